"""∫ q g′ a(u, w) for every Q1 shape function q, from tabulated cell tensors. This is most of ξ."""

import itertools

import numpy as np

from .._grid.block import Block, tensor_power
from .layout import Layout
from .modal import listed, to_modes
from .native import Library


class EnergyKernel:
    """For tensors [rule, corner, row, column]. Collective."""

    def __init__(self, block: Block, tensors: np.ndarray) -> None:
        components = tensors.shape[-1] // 2**block.dim
        self._block, self._layout = block, Layout(block.nodes, components)
        S = to_modes(block.dim, components)
        entries, macro = listed(np.einsum("qk,rkab->rqab", to_modes(block.dim, 1), S @ tensors @ S.T), components)
        macros = {"DIM": block.dim, "NC": components, "REAL": "double", "TENSOR(X)": macro}
        shape = (self._layout.count, self._layout.stride, self._layout.corner_offsets)
        self._energy = Library(block.comm, "cells", **macros).bind("energy", *shape, entries)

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
        return moments.reshape(-1, 2**block.dim) @ np.linalg.inv(tensor_power(shapes, block.dim))

    def _local(self, slopes: np.ndarray, u: np.ndarray, w: np.ndarray) -> np.ndarray:
        layout = self._layout
        weights, state, result = layout.zeros(components=2), layout.vector(u), layout.zeros(components=1)
        layout.cell_view(weights)[...] = slopes
        self._energy(*map(layout.start, (weights, state, state if w is u else layout.vector(w), result)))
        return layout.view(result)[0]
