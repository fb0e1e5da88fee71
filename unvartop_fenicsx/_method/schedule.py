"""The void fractions at which designs are wanted."""

import math
from dataclasses import dataclass

from .._errors import InputError, count, finite, store

MOST_STEPS = 10_000


@dataclass(frozen=True)
class Schedule:
    """The void fractions of a run's steps. A void fraction is the share of the whole box that is not material.

    Args:
        void: The void fraction T to reach.
        steps: The number n of designs on the way.
        start: The void fraction t₀ at which the steps begin. By default, that of the starting design.
        curvature: With 0, the steps are equal. With a curvature k, step s aims at
            t₀ + (T − t₀)(1 − e^(k s/n))/(1 − e^k). A negative k takes large steps first and small ones last.
    """

    void: float
    steps: int = 10
    start: float | None = None
    curvature: float = 0.0

    def __post_init__(self) -> None:
        void, curvature = _fraction("The void", self.void), finite("The curvature", self.curvature)
        start = None if self.start is None else _fraction("The starting void", self.start)
        store(self, void=void, steps=checked_steps(self.steps), start=start, curvature=curvature)
        if not 0 < void < 1:
            raise InputError(f"The void must be a fraction above 0 and below 1, such as 0.5, not {void:g}.")
        if start is not None and not 0 <= start < 1:
            raise InputError(f"The starting void must be a fraction from 0 to below 1, not {start:g}.")
        if start is not None and void < start:
            raise InputError(
                f"The void {void:g} is below the starting void {start:g}, and the method only removes "
                "material. Raise the one or lower the other."
            )
        if abs(curvature) > 100:
            raise InputError(f"The curvature must be between -100 and 100, and is best near -2, not {curvature:g}.")


def checked_steps(given: object) -> int:
    return count("The number of steps", given, most=MOST_STEPS)


def targets_of(schedule: Schedule, own_void: float) -> list[float]:
    """The void that each step aims at, from a starting design with `own_void`."""
    start, k = min(own_void, schedule.void) if schedule.start is None else schedule.start, schedule.curvature
    times = [step / schedule.steps for step in range(1, schedule.steps + 1)]
    shares = [math.expm1(k * time) / math.expm1(k) for time in times] if abs(k) > 1e-12 else times
    return [start + (schedule.void - start) * share for share in shares]


def _fraction(name: str, given: float) -> float:
    if 1 < (value := finite(name, given)) < 100:
        raise InputError(f"{name} is a fraction, not a percentage: write {value / 100:g} for {value:g} %.")
    return value
