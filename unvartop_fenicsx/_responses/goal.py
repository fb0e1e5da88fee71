"""What the user asks of the part."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal, TypeAlias

from .._advice import name_of
from .._errors import InputError, finite, positive, store
from .._method.bounds import default_bounds
from .._method.schedule import MOST_STEPS, Schedule, checked_steps
from .._method.subintegration import Layout
from .._problem.loads import LoadCase
from .._problem.model import Model
from .._shapes.primitives import Box
from .._units.systems import written
from .displacement import Displacement
from .response import Response

Wanted: TypeAlias = str | Displacement | Response | Callable[..., Any]
RESPONSES = ("stress", "displacement", "compliance", "temperature", "frequency", "buckling")
AT_LEAST = ("frequency", "buckling")  # these are the better, the greater they are
_LEAST = 0.02  # of the space: a walk towards the lightest part goes no further


@dataclass(frozen=True)
class Limit:
    """A constraint: a `response` must be `at_most` or `at_least` a value.

    The response is "stress", "displacement", "compliance", "temperature", "frequency" or "buckling"; a `Displacement`
    at a place; a function of (u, chi), or of a unit cell's tensor, like the problem's objective; or a `Response`.

    It holds in every load case, unless `case` gives a load case's name, its number from 0, or a list of those.
    `name` labels it in the results.
    """

    response: Wanted
    _: KW_ONLY
    at_most: float | None = None
    at_least: float | None = None
    name: str | None = None
    case: str | int | Sequence[str | int] | None = None

    def __post_init__(self) -> None:
        if self.case is not None:
            store(self, case=tuple(self.case) if isinstance(self.case, list | tuple) else (self.case,))
            if not self.case or self.response == "frequency" or isinstance(self.response, Response):
                raise InputError(
                    "A limit's case takes at least one load case, and is not for a frequency or a Response."
                )
        check_wanted("A limit's response", self.response, RESPONSES)
        if (self.at_most is None) == (self.at_least is None):
            raise InputError("A limit takes one of at_most and at_least. For both, give two limits.")
        own = not isinstance(self.response, str | Displacement)
        given = "at_most" if self.at_least is None else "at_least"
        if not own and given != (usual := "at_least" if self.response in AT_LEAST else "at_most"):
            raise InputError(f"A limit on {self.response} takes {usual}.")
        check = finite if own or self.response == "temperature" else positive
        store(self, **{given: check(f"The limit on {'a response' if own else self.response}", getattr(self, given))})


@dataclass(frozen=True, kw_only=True)
class Goal:
    """An objective and its constraints. Give it to `run` or `optimize` in place of a `Schedule`.

    A constraint holds in every load case: for the part's verified figures, or if it is not verified, for the grid's.

    Args:
        best: The objective. "stiffness" stands for the problem's own, and "mass" asks for the lightest design. Any
            response that a `Limit` takes will do too. A frequency or a buckling factor is maximised, and all else
            minimised.
        fraction: The volume fraction: the material's share of the design domain, less its keep-outs. Not with "mass".
            With "free" the objective chooses it, which suits a problem where more material is not always better.
        mass: The amount of material as a mass, in place of `fraction`.
        schedule: The amount of material as the void fractions of a `Schedule`, in place of `fraction`.
        steps: The number of designs on the way, each lighter than the last by the same factor. With "mass" the final
            volume is not known, so each step keeps the share 0.1^(1/steps) of the material, until a constraint binds.
        max_stress: The limit on the peak von Mises stress.
        max_displacement: The limit on the length of the displacement, anywhere.
        max_compliance: The limit on the work of the loads.
        max_temperature: The limit on the peak temperature.
        min_frequency: The limit on the lowest natural frequency, in cycles per unit time.
        min_buckling: The limit on the lowest linear buckling factor. Without it, the lightest version of a real part
            gets a limit of 1 if it would buckle.
        limits: Any other constraints.
        safety_factor: The stress is at most the material's strength over this. It is the least buckling factor too,
            unless `min_buckling` is given.
    """

    best: Wanted = "stiffness"
    fraction: float | Literal["free"] | None = None
    mass: float | None = None
    schedule: Schedule | None = None
    steps: int = 8
    max_stress: float | None = None
    max_displacement: float | None = None
    max_compliance: float | None = None
    max_temperature: float | None = None
    min_frequency: float | None = None
    min_buckling: float | None = None
    limits: Sequence[Limit] = ()
    safety_factor: float | None = None

    def __post_init__(self) -> None:
        check_wanted("best", self.best, ("stiffness", "mass", *RESPONSES))
        store(self, steps=checked_steps(self.steps))
        if not isinstance(self.limits, list | tuple) or not all(isinstance(each, Limit) for each in self.limits):
            raise InputError("limits must be a list of uv.Limit, even of one.")
        amounts, limited = sum(each is not None for each in (self.fraction, self.mass, self.schedule)), limits_of(self)
        if self.best == "mass":
            if amounts or not (limited or self.safety_factor):
                raise InputError('best = "mass" takes a limit, such as max_stress, in place of a fraction or a mass.')
        elif amounts != 1 or not isinstance(self.schedule, Schedule | None):
            raise InputError(
                "A goal takes one of fraction, mass and schedule, to say how much material there is to be."
            )
        if self.safety_factor is not None:
            store(self, safety_factor=positive("The safety factor", self.safety_factor))
        if self.mass is not None:
            store(self, mass=positive("The mass", self.mass))
        if self.fraction not in (None, "free"):
            store(self, fraction=(fraction := positive("The fraction", self.fraction)))
            if fraction >= 1:
                hint = f": write {fraction / 100:g} for {fraction:g} %" * (1 < fraction < 100)
                raise InputError(f"The fraction must be below 1{hint}.")


def limits_of(goal: Goal) -> list[Limit]:
    found = []
    for name in RESPONSES:
        key, side = ("min", "at_least") if name in AT_LEAST else ("max", "at_most")
        if (bound := getattr(goal, f"{key}_{name}")) is not None:
            found.append(Limit(name, **{side: bound}))
    return [*found, *goal.limits]


def with_safety_factor(wanted: Schedule | Goal, model: Model) -> Schedule | Goal:
    """With the limits that its safety factor stands for."""
    if not isinstance(wanted, Goal) or not (factor := wanted.safety_factor):
        return wanted
    if not (strength := getattr(model.stated.material, "strength", None)) or not model.cases:
        raise InputError("A safety factor needs loads, and a material with a strength. Give one, or name a material.")
    stress = min(strength / factor, wanted.max_stress or math.inf)
    return replace(wanted, safety_factor=None, max_stress=stress, min_buckling=wanted.min_buckling or factor)


def case_numbers(limit: Limit, cases: Sequence[LoadCase]) -> tuple[int, ...]:
    """Of the load cases that a limit is for. Empty if it is for all."""
    known: dict[Any, int] = {case.name: number for number, case in enumerate(cases) if case.name is not None}
    given: Any = limit.case or ()
    for each in given:
        if each not in known and not (isinstance(each, int) and 0 <= each < len(cases)):
            listing = f"There are {', '.join(map(repr, known))}" if known else "No load case has a name"
            raise InputError(
                f"{name_of(limit, 'A limit')} is for the load case {each!r}, and there is none such. {listing}."
            )
    return tuple(sorted({known.get(each, each) for each in given}))


def cases_text(limit: Limit) -> str:
    given: Any = limit.case or ()
    return " and ".join(each if isinstance(each, str) else f"case {each + 1}" for each in given)


def has_responses(goal: Goal) -> bool:
    """Whether it asks for more than the problem's own cost."""
    return goal.best != "stiffness" or bool(limits_of(goal))


def names(goal: Goal, response: str) -> bool:
    return response in (goal.best, *(each.response for each in limits_of(goal)))


def check_wanted(what: str, given: Any, known: Sequence[str]) -> None:
    if isinstance(given, type):
        raise InputError(f"{what} is the class {given.__name__}. Give an instance of it: {given.__name__}().")
    if not (
        given in known if isinstance(given, str) else isinstance(given, Displacement | Response) or callable(given)
    ):
        raise InputError(
            f"{what} must be one of {', '.join(known)}, a uv.Displacement, a function of (u, chi) or a uv.Response, "
            f"not {given!r}."
        )


def schedule_for(model: Model, wanted: Schedule | Goal, start: Layout | None) -> Schedule:
    """Collective."""
    if isinstance(wanted, Schedule):
        return wanted
    if not isinstance(wanted, Goal):
        raise InputError(
            f"The second argument must be a Schedule, such as uv.Schedule(void=0.5), or a Goal, not {wanted!r}."
        )
    if wanted.schedule:
        return wanted.schedule
    least, most = (1 - default_bounds(model.allowed).layout(psi).void for psi in (-1.0, 1.0))
    first = 1 - start.void if start else most
    if wanted.best == "mass":
        material = least + _LEAST * (first - least)
        return _geometric(first, material, min(math.ceil(wanted.steps * math.log10(first / material)), MOST_STEPS))
    if wanted.fraction == "free":  # it begins halfway
        return Schedule(round(1 - (first if start else (least + most) / 2), 9), 1)
    stated, whole = model.stated, math.prod(model.box.size)
    if wanted.mass is None:
        name, amount, of_box = "fraction", float(wanted.fraction or 0.0), whole / model.allowed.volume
    elif stated.density is None:
        raise InputError("A mass needs the material's density. Give one, or ask for a fraction.")
    else:
        name, amount, of_box = "mass", wanted.mass, whole * stated.density * (stated.thickness or 1.0)
    if not least < (material := amount / of_box) < most:
        asked, low, high = (
            written(each, name * (name == "mass"), stated.units) for each in (amount, least * of_box, most * of_box)
        )
        raise InputError(
            f"A {name} of {asked} is out of reach: the keep-ins have {low}, and the whole design domain {high}. Choose "
            "one between those, and check the units."
        )
    return _geometric(first, material, wanted.steps)


def _geometric(first: float, last: float, steps: int) -> Schedule:
    """Rounded, since a resumed run must come to the same numbers on any ranks."""
    return Schedule(round(1 - last, 9), steps, curvature=round(math.log(last / first), 4))


def described(wanted: Schedule | Goal) -> str | None:
    """What is asked beyond the problem's own cost, in words."""
    if not isinstance(wanted, Goal) or not has_responses(wanted):
        return None
    bounds = (
        f"{each.name or _name(each.response)} at "
        + (f"least {each.at_least:.9g}" if each.at_most is None else f"most {each.at_most:.9g}")
        + f" in {cases_text(each)}" * bool(each.case)
        for each in limits_of(wanted)
    )
    return ", ".join([f"best {_name(wanted.best)}", *bounds])


def _name(wanted: Wanted) -> str:
    if isinstance(wanted, Displacement):
        return f"displacement at {wanted.where if isinstance(wanted.where, Box) else 'a place'}"
    if isinstance(wanted, Response):
        return wanted.name
    return wanted if isinstance(wanted, str) else getattr(wanted, "__name__", "response").strip("<>")
