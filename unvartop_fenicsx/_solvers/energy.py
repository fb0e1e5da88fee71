"""∫ q g′ a(u, w) for every Q1 shape function q, from tabulated cell tensors. This is most of ξ."""

import itertools
from collections.abc import Iterator

import numpy as np

from .._grid.block import Block, tensor_power
from .layout import CellValues, Layout, Runs
from .modal import listed, to_modes
from .native import Library


class EnergyKernel:
    """A cell adds Σ mix[test, weight, sum] · slopes[weight] · w·tensors[sum]·u to each mode of q. Collective."""

    def __init__(self, block: Block, tensors: np.ndarray, mix: np.ndarray) -> None:
        components = tensors.shape[-1] // 2**block.dim
        self._block, self._layout = block, Layout(block.nodes, components)
        S, self._runs = to_modes(block.dim, components), Runs(self._layout)
        entries, macro = listed(S @ tensors @ S.T, components)
        macros = {"DIM": block.dim, "NC": components, "REAL": "double", "SUMS": len(tensors), "TENSOR(X)": macro}
        factors, macros["MIX(X)"] = listed(mix)
        shape = (self._runs.table, self._layout.stride, self._layout.corner_offsets)
        self._energy = Library(block.comm, "cells", **macros).bind("energy", *shape, entries, factors)

    def __call__(self, slopes: CellValues, u: np.ndarray, w: np.ndarray) -> np.ndarray:
        """The integral for each node's shape function."""
        return self._block.add_shared(self._local(slopes, *self._vectors(u, w)))

    def at_gauss_points(self, slopes: CellValues, u: np.ndarray, w: np.ndarray) -> Iterator[tuple[tuple, np.ndarray]]:
        """The integrand times its weight, as [ix, iy(, iz), Gauss point], for one slice of the cells at a time."""
        block, states, apart = self._block, self._vectors(u, w), CellValues(self._block.nodes, len(slopes.cells))
        shapes = (1 + np.array([[1, -1], [-1, 1]]) / 3**0.5) / 2
        to_points = np.linalg.inv(tensor_power(shapes, block.dim))
        # Every second cell along each axis has its nodes to itself, so there the sums are by cell and corner.
        for parity in itertools.product((0, 1), repeat=block.dim):
            cells = tuple(slice(first, None, 2) for first in parity)
            apart.cells[:, *cells] = slopes.cells[:, *cells]
            moments = np.stack([corner[cells] for corner in block.corners(self._local(apart, *states))], -1)
            apart.cells[:, *cells] = 0
            yield cells, moments @ to_points

    def _vectors(self, u: np.ndarray, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        state = self._layout.vector(u)
        return state, state if w is u else self._layout.vector(w)

    def _local(self, slopes: CellValues, state: np.ndarray, adjoint: np.ndarray) -> np.ndarray:
        layout, result = self._layout, self._layout.zeros(components=1)
        used = (slopes.flat[:, : layout.node_count] != 0).any(axis=0)
        self._runs.cover(used | np.roll(used, 1))  # each cell's first corner, and the next node, which takes its carry
        self._energy(slopes.vector, *map(layout.start, (state, adjoint, result)))
        return layout.view(result)[0]
