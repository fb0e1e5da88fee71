"""χ from ψ: the share of each cell that is material."""

import functools
from dataclasses import dataclass

import numpy as np

from .._grid.block import tensor_power
from .._grid.box import Box

_CHUNK = 256  # cells at a time, so that their values at the Gauss points stay in the cache


@dataclass(frozen=True)
class Layout:
    """A design as block arrays: ψ on the nodes, χ on the cells, and the void fraction 1 − mean χ.

    A `relaxed` one has intermediate densities, and no cut cells: all take the full quadrature.
    """

    psi: np.ndarray
    chi: np.ndarray
    void: float
    relaxed: bool = False
    hidden: np.ndarray | None = None  # [2, nodes]: the x and the ξ that the default update goes on from

    def cut_cells(self) -> np.ndarray:
        """The cells that take the one-point rule."""
        return (self.chi > 0) & (self.chi < 1) & (not self.relaxed)


def layout_of(box: Box, psi: np.ndarray) -> Layout:
    """Collective."""
    has_void = box.block.to_cells(psi <= 0)
    chi, crossed = 1.0 - has_void, np.nonzero(has_void & box.block.to_cells(psi >= 0))
    chi[crossed] = material_share(np.column_stack([corner[crossed] for corner in box.block.corners(psi)]))
    return Layout(psi, chi, 1 - box.mean(chi))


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


def true_share(box: Box, psi: np.ndarray) -> np.ndarray:
    """χ without the steps that Gauss points give it: in each of 4 parts an axis, the share that a plane would leave."""
    corners, at = list(box.block.corners(psi)), (np.arange(4) + 0.5) / 4
    has_void = box.block.to_cells(psi <= 0)
    chi, crossed = 1.0 - has_void, np.nonzero(has_void & box.block.to_cells(psi > 0))
    line, rise = np.array([1 - at, at]), np.outer([-0.25, 0.25], np.ones(4))
    rises = [
        functools.reduce(np.kron, [rise if k == axis else line for k in range(box.dim)]) for axis in range(box.dim)
    ]
    values = np.column_stack([corner[crossed] for corner in corners])
    shares = []
    for part in np.array_split(values, 1 + len(values) // (16 * _CHUNK)):
        span = sum(np.abs(part @ each) for each in rises) + 1e-300
        shares.append(np.clip(0.5 + part @ tensor_power(line, box.dim) / span, 0, 1).mean(axis=1))
    chi[crossed] = np.concatenate(shares)
    return np.where(chi < 1e-3, 0.0, chi)
