"""How much material the part is to have."""

import math
from dataclasses import dataclass

from .._errors import InputError, count, positive, store
from .._problem.model import Model
from .bounds import default_bounds
from .schedule import Schedule
from .subintegration import Layout


@dataclass(frozen=True, kw_only=True)
class Goal:
    """The best part that has a `fraction` of the space less its void, or a `mass`. It stands in for a `Schedule`.

    Each of the `steps` on the way removes the same share of what is left.
    """

    fraction: float | None = None
    mass: float | None = None
    steps: int = 8

    def __post_init__(self) -> None:
        store(self, steps=count("The number of steps", self.steps))
        if (self.fraction is None) == (self.mass is None):
            raise InputError("A goal takes one of fraction and mass, to say how much material there is to be.")
        if self.mass is not None:
            store(self, mass=positive("The mass", self.mass))
        elif (fraction := positive("The fraction", self.fraction)) >= 1:
            hint = f": write {fraction / 100:g} for {fraction:g} %" * (1 < fraction < 100)
            raise InputError(f"The fraction must be below 1{hint}.")
        else:
            store(self, fraction=fraction)


def schedule_for(model: Model, wanted: Schedule | Goal, start: Layout | None) -> Schedule:
    """Collective."""
    if isinstance(wanted, Schedule):
        return wanted
    if not isinstance(wanted, Goal):
        raise InputError(
            f"The second argument must be a Schedule, such as uv.Schedule(void=0.5), or a Goal, not {wanted!r}."
        )
    stated, whole = model.stated, math.prod(model.box.size)
    if wanted.mass is None:
        name, amount, of_box = "fraction", wanted.fraction or 0.0, whole / model.allowed.volume
    elif stated.density is None:
        raise InputError("A mass needs the material's density. Give one, or ask for a fraction.")
    else:
        name, amount, of_box = "mass", wanted.mass, whole * stated.density * (stated.thickness or 1.0)
    least, most = (1 - default_bounds(model.allowed).layout(psi).void for psi in (-1.0, 1.0))
    if not least < (material := amount / of_box) < most:
        raise InputError(
            f"A {name} of {amount:g} is out of reach: what must stay solid has {least * of_box:.4g}, and the whole "
            f"space {most * of_box:.4g}. Choose one between those, and check the units."
        )
    # Rounded, since a resumed run must come to the same numbers on any ranks.
    curvature = math.log(material / (1 - start.void if start else most))
    return Schedule(round(1 - material, 9), wanted.steps, curvature=round(curvature, 4))
