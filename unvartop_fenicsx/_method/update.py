"""What the loop asks of a way to update the design. published.py and safeguards.py are the two ways."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._errors import SolveError
from .._grid.box import Box
from .iterate import Cut, Iterate

Row = dict[str, float]


@dataclass(frozen=True)
class Verdict:
    """The design to go on from, or to end the step with. The last `discarded` iterations have led nowhere."""

    iterate: Iterate
    done: bool = False
    discarded: int = 0


class StepFailedError(Exception):
    """A step cannot be finished. `sound` is the last sound design, if the step got beyond where it began."""

    def __init__(self, reason: str, sound: Iterate | None = None, discarded: int = 0) -> None:
        super().__init__(reason)
        self.sound, self.discarded = sound, discarded


class Update(Protocol):
    """Takes one step, so each step has a new one. All methods are collective."""

    def cut(self, now: Iterate) -> Cut:
        """The next design, from the present one's ξ_τ."""

    def test(self, new: Iterate, row: Row) -> Verdict:
        """Judge that design, now that it is solved. May raise `StepFailedError`."""

    def recover(self, error: SolveError) -> Verdict:
        """The same if it could not be solved."""


def least_shift(box: Box, cut: Cut, load: np.ndarray, material: np.ndarray, shift: float) -> float:
    """Just enough shift for the design's boundary to stand clear of empty void, where ξ is near 0.

    The published shift also holds material in place. Damping does that too, and both freeze a mechanism.
    """
    if not cut.memory.damped:
        return shift
    block, void = box.block, box.integrate_shapes(np.ones(box.block.cells)) - material
    boundary = material * void
    at_boundary = block.dot(load, boundary) / (block.dot(material + void, boundary) + 1e-9 * box.cell_volume**3)
    typical = block.dot(np.abs(load), material) / block.dot(material + void, material)
    return max(shift, min(0.0, 2 * at_boundary - 0.3 * typical))
