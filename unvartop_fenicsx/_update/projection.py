"""From the design variable x to ψ by a filter, and from ψ to a relaxed χ by a projection. All is collective."""

import math
from contextlib import suppress

import numpy as np
import numpy.typing as npt
from scipy.optimize import brentq

from .._grid.block import Block
from .._grid.memory import thin
from .._method.bounds import Bounds
from .._method.subintegration import Layout
from .filtering import Filter

_FAR = 40.0  # widths from the boundary: beyond that, χ is 0 or 1 to rounding
_TINY = 1e-9


class Projection:
    """A node's density is g = 1/(1 + e^(−ψ/width)), and a cell's χ is the mean of g over its `free` nodes.

    Taken at the nodes, g makes a member that is thinner than a cell weak for its weight. Keep-in and keep-out regions
    have no free nodes, so the filter treats their walls like the box's sides. `volumes` has each free node's share of
    the box, and `void_range` the void with all of them material and with none. The update's fields have the `dtype`.
    """

    def __init__(self, bounds: Bounds, filter_: Filter, dtype: npt.DTypeLike) -> None:
        box, block = bounds.box, bounds.box.block
        self.bounds, self.block, self._filter = bounds, block, filter_
        self.free, self.dtype = bounds.free, dtype
        full, empty = bounds.layout(1.0), bounds.layout(-1.0)
        self.void_range = full.void, empty.void
        share = (full.chi - empty.chi) / np.maximum(sum(block.corners(self.free.astype(np.int8))), 1)
        self._least, self._node_share = thin(empty.chi.astype(dtype)), share.astype(dtype)
        self.volumes = (self.free * box.integrate_shapes(share) * 2**block.dim / math.prod(box.size)).astype(dtype)
        self._room = np.maximum(box.integrate_shapes(full.chi), _TINY * box.cell_volume).astype(dtype)
        self._filtered_volumes = self._filter(self.volumes)
        self._resolution = max(100 * float(np.finfo(self.volumes.dtype).eps), _TINY)

    def at_nodes(self, load: np.ndarray) -> np.ndarray:
        """A field's values from its vector ∫ f q dx."""
        return load / self._room

    def filtered(self, x: np.ndarray) -> np.ndarray:
        """S x: at each node, the mean of x over the free nodes nearby."""
        return self._ratio(self._filter(self.volumes * x), self._filtered_volumes)

    def weighted_mean(self, weighted: np.ndarray, weights: np.ndarray, least_weight: float) -> np.ndarray:
        """S(weighted)/S(weights)."""
        total = np.maximum(self._filter(self.volumes * weights), least_weight * self._filtered_volumes)
        return self._ratio(self._filter(self.volumes * weighted), total)

    def level(self, field: np.ndarray, width: float, void: float) -> float:
        """The c at which the projection of field − c leaves the void."""
        emptiest = self.void_range[1]
        wanted = np.clip(emptiest - void, _TINY, (emptiest - self.void_range[0]) * (1 - self._resolution))
        with np.errstate(over="ignore"):
            arguments = self.block, self.volumes, np.exp(field / -width), wanted
            with suppress(ValueError):  # x has been moved so as to leave nearly this void
                return width * brentq(_surplus, -0.5, 0.5, arguments, xtol=self._resolution)
            low, high = self.block.extremes(field / width)
            return width * brentq(_surplus, low - _FAR, high + _FAR, arguments, xtol=self._resolution)

    def material(self, psi: np.ndarray, width: float) -> float:
        """The box's share that the projection of ψ fills. It overwrites ψ."""
        psi /= -width
        with np.errstate(over="ignore"):  # far out in the void, which then counts as nothing
            np.exp(psi, out=psi)
        psi += 1
        return self.block.dot(self.volumes, np.reciprocal(psi, out=psi))

    def peaks(self, psi: np.ndarray) -> np.ndarray:
        """The highest ψ round each node, from 0 to 1. It is low all across a member that is thin or faint."""
        return self.block.grown(np.where(self.free, np.clip(psi, 0, 1), self.bounds.lower > 0))

    def relaxed(self, psi: np.ndarray, density: np.ndarray) -> Layout:
        """The design with these densities on its free nodes."""
        chi = np.minimum(self._least + self._node_share * self.block.to_cells(self.free * density, np.add), 1.0)
        return Layout(psi, chi, 1 - self.bounds.box.mean(chi), relaxed=True)

    def _ratio(self, numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
        """Zero far from all free nodes, where both are lost in the solver's error."""
        largest = self.block.extremes(denominator)[1]
        return numerator / np.maximum(denominator, math.sqrt(_TINY) * largest or 1.0)


def _surplus(level: float, block: Block, volumes: np.ndarray, odds: np.ndarray, wanted: float) -> float:
    """The material beyond what is wanted. No closure, since SciPy would keep its arrays until a garbage collection."""
    density = odds * math.exp(level)
    density += 1
    return block.dot(volumes, np.reciprocal(density, out=density)) - wanted
