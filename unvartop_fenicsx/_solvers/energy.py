"""∫ q g′ a(u, w) for every Q1 shape function q, from tabulated cell tensors. This is most of ξ."""

import numpy as np

from .._grid.block import Block
from .layout import Layout
from .modal import listed, to_modes
from .native import Library


class EnergyKernel:
    """For tensors [rule, corner, row, column]. Collective."""

    def __init__(self, block: Block, tensors: np.ndarray) -> None:
        components = tensors.shape[-1] // 2**block.dim
        self._block, self._layout = block, Layout(block.nodes, components)
        S = to_modes(block.dim, components)
        self._entries, macro = listed(np.einsum("qk,rkab->rqab", to_modes(block.dim, 1), S @ tensors @ S.T))
        macros = {"DIM": block.dim, "NC": components, "REAL": "double", "TENSOR(X)": macro}
        self._library = Library(block.comm, "cells", **macros)

    def __call__(self, slopes: np.ndarray, u: np.ndarray, w: np.ndarray) -> np.ndarray:
        layout = self._layout
        weights, state, result = layout.zeros(components=2), layout.vector(u), layout.zeros(components=1)
        layout.cell_view(weights)[...] = slopes
        vectors = (weights, state, state if w is u else layout.vector(w), result)
        self._library.energy(
            layout.count, layout.stride, layout.corner_offsets, self._entries, *map(layout.start, vectors)
        )
        return self._block.add_shared(layout.view(result)[0])
