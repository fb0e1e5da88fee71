"""A design, and χ from ψ by subintegration."""

import functools
from dataclasses import dataclass

import numpy as np
from dolfinx import fem

from .._grid.block import tensor_power
from .._grid.grid import Grid

PRESCRIBED = 1e-3  # |ψ| on the nodes of prescribed solid and void, and on all nodes at the start
_CHUNK = 256  # cells at a time, so that their values at the Gauss points stay in the cache


@dataclass(frozen=True, eq=False)
class Design:
    """A layout of material. `psi` (Q1) is positive in it, `chi` (DG0) is its share of each cell.

    Each Function is made when it is first asked for, which is collective.
    """

    void: float
    _grid: Grid
    _psi: np.ndarray
    _chi: np.ndarray

    def __repr__(self) -> str:
        return f"Design(void={self.void:.4f})"

    @functools.cached_property
    def psi(self) -> fem.Function:
        return self._grid._nodal.function(self._psi, "psi")

    @functools.cached_property
    def chi(self) -> fem.Function:
        return self._grid._cell_function("chi", self._chi)


def design_of(grid: Grid, psi: np.ndarray) -> Design:
    """The design of a nodal block array. Collective."""
    corners = list(grid._block.corners(psi))
    low, high = functools.reduce(np.minimum, corners), functools.reduce(np.maximum, corners)
    chi = (low > 0).astype(float)
    crossed = np.nonzero((low <= 0) & (high >= 0))
    chi[crossed] = material_share(np.column_stack([corner[crossed] for corner in corners]))
    return Design(1 - grid._mean(chi), grid, psi, chi)


def material_share(corners: np.ndarray) -> np.ndarray:
    """χ = Σ w H(ψ) over 6 Gauss points an axis, with H(0) = ½, for cells whose ψ is given as [cell, corner]."""
    shapes, weights = _gauss_rule(corners.shape[1])
    chi = np.empty(len(corners))
    for first in range(0, len(corners), _CHUNK):
        cells = slice(first, first + _CHUNK)
        chi[cells] = 0.5 + 0.5 * (np.sign(corners[cells] @ shapes) @ weights)
    # A cell whose points all agree is not cut, however the weights' sum rounds.
    chi[chi < 1e-9] = 0.0
    chi[chi > 1 - 1e-9] = 1.0
    return chi


@functools.cache
def _gauss_rule(corners: int) -> tuple[np.ndarray, np.ndarray]:
    """The shape functions [corner, point] and the weights, which sum to 1."""
    points, weights = np.polynomial.legendre.leggauss(6)
    dim = corners.bit_length() - 1
    return tensor_power(np.array([1 - points, 1 + points]) / 2, dim), tensor_power(weights / 2, dim)
