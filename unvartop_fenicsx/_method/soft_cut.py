"""The soft cut: χ rises from 0 to 1 over a range of ψ, so that ξ feels a member fade before it is gone."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from .._grid.block import Block
from .._grid.memory import thin
from .bounds import Bounds
from .smoothing import Smoothing
from .subintegration import Layout

_FAR = 40.0  # times the softness: beyond that, χ is 0 or 1 to rounding
_FARTHEST = 300.0  # and beyond that, the exponentials could overflow


class _Extreme(NamedTuple):
    chi: np.ndarray
    void: float


class SoftCut:
    """χ is the mean of 1/(1 + e^(−ψ/softness)) over a cell's free nodes, between the least and the most allowed.

    Taken at the nodes, it makes a member that is thinner than a cell weak for its weight. `volumes` has each node's
    share of the box, and `room` is ∫ q dx over the space that material may take. All is collective.
    """

    def __init__(self, bounds: Bounds) -> None:
        self.bounds, self._box, block = bounds, bounds.box, bounds.box.block
        self.least, self.most = (_Extreme(thin(each.chi), each.void) for each in map(bounds.layout, (-1.0, 1.0)))
        self.free = (bounds.lower <= 0) & (bounds.upper > 0)
        self._each = (self.most.chi - self.least.chi) / np.maximum(sum(block.corners(self.free.astype(np.int8))), 1)
        self.volumes = self._box.integrate_shapes(self._each) * self.free * (2**block.dim / math.prod(self._box.size))
        self.room = self._box.integrate_shapes(self.most.chi)
        self._smooth_room: np.ndarray | None = None

    def __call__(self, field: np.ndarray, softness: float, void: float) -> Layout:
        """The design ψ = field − level that has the void."""
        block = self._box.block
        values, volumes = field[block.owned].ravel() / softness, self.volumes[block.owned].ravel()
        most = float(block.sum(volumes.sum()))
        wanted = float(np.clip(self.least.void - void, 1e-6 * most, (1 - 1e-6) * most))
        low, high = np.clip(block.extremes(values), -_FARTHEST, _FARTHEST)
        odds = np.exp(-values.clip(low, high))  # against material, at level zero
        level = brentq(_excess, low - _FAR, high + _FAR, (block, volumes, odds, wanted))
        psi = field - level * softness
        chi = np.minimum(self.least.chi + self._each * sum(block.corners(expit(psi / softness) * self.free)), 1.0)
        return Layout(psi, chi, 1 - self._box.mean(chi), soft=True)

    def boundary(self, grey: np.ndarray) -> np.ndarray:
        """Each node's share of the boundary, where `grey` is neither 0 nor 1."""
        shares = (grey * (1 - grey) + 1e-100) * self.volumes
        return shares / self._box.block.dot(shares, np.ones_like(shares))

    def smoothed_shape(self, smooth: Smoothing, chi: np.ndarray) -> np.ndarray:
        """2χ − 1 smoothed, over a cell at least, with the walls of a prescribed void treated like the box's sides."""
        if self._smooth_room is None:
            self._smooth_room = np.maximum(smooth(self.room), 0.2)
        shape = smooth(self._box.integrate_shapes(2 * chi - self.most.chi), even=True) / self._smooth_room
        return self._box.block.blurred(shape)


def _excess(level: float, block: Block, volumes: np.ndarray, odds: np.ndarray, wanted: float) -> float:
    """No closure, since SciPy would keep that and its arrays until the next garbage collection."""
    shares = odds * math.exp(level)
    shares += 1
    return float(block.sum(np.divide(volumes, shares, out=shares).sum())) - wanted
