"""What the loop asks of a way to update the design. published.py and default.py are the two ways."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._errors import SolveError
from .iterate import Cut, Iterate
from .smoothing import Smoothing

Row = dict[str, float]


@dataclass(frozen=True)
class Verdict:
    """The design to go on from, or to end the step with.

    The last `discarded` iterations have led nowhere; if that is −1, all of the step's have.
    """

    iterate: Iterate
    done: bool = False
    discarded: int = 0


class StepFailedError(Exception):
    """A step cannot be finished. `sound` is the last sound design, if the step got beyond where it began."""

    def __init__(self, reason: str, sound: Iterate | None = None) -> None:
        super().__init__(reason)
        self.sound = sound


class Update(Protocol):
    """Takes one step, so each step has a new one. All methods are collective."""

    def smoothed(self, now: Iterate, smooth: Smoothing) -> np.ndarray:
        """ξ_τ of the present design."""

    def cut(self, now: Iterate, field: np.ndarray) -> Cut:
        """The next design, from that ξ_τ."""

    def test(self, new: Iterate, row: Row) -> Verdict:
        """Judge that design, now that it is solved. May raise `StepFailedError`."""

    def recover(self, error: SolveError) -> Verdict:
        """The same if it could not be solved."""
