"""∫ q g′ a(u, w) for every Q1 shape function q, from tabulated cell tensors. This is most of ξ."""

import itertools

import numpy as np

from .._grid.block import Block, tensor_power
from .layout import Layout, Runs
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

    def __call__(self, slopes: np.ndarray, u: np.ndarray, w: np.ndarray) -> np.ndarray:
        """The integral for each node's shape function."""
        return self._block.add_shared(self._local(slopes, u, w))

    def at_gauss_points(self, slopes: np.ndarray, u: np.ndarray, w: np.ndarray) -> np.ndarray:
        """The integrand times its weight, as [cell, Gauss point]."""
        block = self._block
        moments = np.empty((*block.cells, 2**block.dim))
        # Every second cell along each axis has its nodes to itself, so there the sums are by cell and corner.
        for parity in itertools.product((0, 1), repeat=block.dim):
            cells, apart = tuple(slice(first, None, 2) for first in parity), np.zeros_like(slopes)
            apart[:, *cells] = slopes[:, *cells]
            moments[cells] = np.stack([corner[cells] for corner in block.corners(self._local(apart, u, w))], -1)
        shapes = (1 + np.array([[1, -1], [-1, 1]]) / 3**0.5) / 2
        to_points = np.linalg.inv(tensor_power(shapes, block.dim))
        for plane in moments:  # in place, since the whole is large
            plane[...] = plane @ to_points
        return moments.reshape(-1, 2**block.dim)

    def _local(self, slopes: np.ndarray, u: np.ndarray, w: np.ndarray) -> np.ndarray:
        layout = self._layout
        weights, state, result = layout.zeros(components=len(slopes)), layout.vector(u), layout.zeros(components=1)
        layout.cell_view(weights)[...] = slopes
        used = np.zeros(layout.nodes, bool)  # each cell's first corner, and the next node, which takes its carry
        used[(slice(None, -1),) * layout.dim] = slopes.any(axis=0)
        self._runs.cover(used | np.roll(used, 1))
        self._energy(*map(layout.start, (weights, state, state if w is u else layout.vector(w), result)))
        return layout.view(result)[0]
