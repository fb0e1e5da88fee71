"""The choices of method, and the voids that a run aims at."""

import dataclasses
from dataclasses import dataclass

from .._advice import switch
from .._errors import InputError, positive, store
from .._manufacturing.making import Making
from .._method.bounds import PRESCRIBED, default_bounds, fullest, published_bounds
from .._method.cutting import check_root_finder
from .._method.schedule import Schedule, targets_of
from .._method.subintegration import Layout
from .._problem.model import Model


@dataclass(frozen=True)
class Settings:
    """The choices of method that decide the designs."""

    tau_length: float
    paper: bool
    root_finder: str | None
    augmented_lagrangian: float | None
    making: Making | None = None

    def __post_init__(self) -> None:
        store(self, paper=bool(self.paper))
        if self.making is not None:
            self.check_default("manufacturing constraints")
        if self.root_finder is not None:
            check_root_finder(self.root_finder)
        if self.augmented_lagrangian is not None:
            store(self, augmented_lagrangian=positive("The augmented Lagrangian's penalty", self.augmented_lagrangian))

    def check_default(self, wanted: str) -> None:
        if self.published:
            given = switch("paper") if self.paper else "the augmented Lagrangian"
            raise InputError(f"The published update has no {wanted}. Leave out {given}.")

    @property
    def published(self) -> bool:
        """Whether steps are taken by the published update, at least at first."""
        return self.paper or self.augmented_lagrangian is not None


def targets_within_reach(model: Model, schedule: Schedule, start: Layout | None, paper: bool) -> list[float]:
    """The schedule's void fractions, once they are known to be within reach."""
    emptiest = (
        published_bounds(model.allowed).layout(-PRESCRIBED) if paper else default_bounds(model.allowed).layout(-1.0)
    )
    least, most = fullest(model.allowed, paper).void, emptiest.void
    if not least <= schedule.void < most:
        raise InputError(
            f"A void fraction of {schedule.void:g} is out of reach: the keep-in and keep-out regions allow only "
            f"{least:.3f} to {most:.3f}. Choose a void between those, or shrink the regions."
        )
    if start and schedule.void < start.void - 0.02:
        raise InputError(
            f"The void {schedule.void:g} is below the starting design's, {start.void:.3f}, and the method only "
            "removes material. Raise it, or start from an earlier step."
        )
    own = start.void if start else least
    targets = targets_of(schedule, own)
    # Steps that would lie within the prescribed void are counted from there instead.
    return targets if targets[0] >= least else targets_of(dataclasses.replace(schedule, start=None), own)
