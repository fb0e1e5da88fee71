"""The void fractions at which designs are wanted."""

import math
from dataclasses import dataclass

from .._errors import InputError, count, finite


@dataclass(frozen=True)
class Schedule:
    """Steps from the void fraction `start` to `void`. By default `start` is the starting design's own.

    Step s of n aims at t₀ + (T − t₀) s/n, or with a curvature k at t₀ + (T − t₀)(1 − e^(k s/n))/(1 − e^k).
    A negative k takes large steps first and small ones last.
    """

    void: float
    steps: int = 10
    start: float | None = None
    curvature: float = 0.0

    def __post_init__(self) -> None:
        count("The number of steps", self.steps)
        if not 0 < _fraction("The void", self.void) < 1:
            raise InputError(f"The void must be a fraction above 0 and below 1, such as 0.5, not {self.void:g}.")
        if self.start is not None and not 0 <= _fraction("The starting void", self.start) < 1:
            raise InputError(f"The starting void must be a fraction from 0 to below 1, not {self.start:g}.")
        if self.start is not None and self.void < self.start:
            raise InputError(
                f"The void {self.void:g} is below the starting void {self.start:g}, and the method only removes "
                "material. Raise the one or lower the other."
            )
        if abs(finite("The curvature", self.curvature)) > 100:
            raise InputError(
                f"The curvature must be between -100 and 100, and is best near -2, not {self.curvature:g}."
            )

    def _targets(self, own_void: float) -> list[float]:
        start, k = min(own_void, self.void) if self.start is None else self.start, self.curvature
        times = [step / self.steps for step in range(1, self.steps + 1)]
        shares = [math.expm1(k * time) / math.expm1(k) for time in times] if abs(k) > 1e-12 else times
        return [start + (self.void - start) * share for share in shares]


def _fraction(name: str, value: float) -> float:
    if 1 < finite(name, value) < 100:
        raise InputError(f"{name} is a fraction, not a percentage: write {value / 100:g} for {value:g} %.")
    return value
