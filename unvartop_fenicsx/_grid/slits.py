"""Gaps that are too narrow for the grid. The cut cells on the two sides of one share nodes, and so pass a force."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from .._failure import together
from .._shapes.facets import facets_of, spread_over
from .._shapes.shape import Shape
from .block import Block
from .box import Box
from .samples import Holds, Samples

_REACH = 2  # cells: material that is joined within this distance of a node only has a small hole or a notch there
_HAIR, _ACROSS = 1e-4, 0.2  # cells: the narrowest slit that is found, and a step that crosses any which the fit misses


def in_slits(block: Block, material: np.ndarray) -> np.ndarray:
    """The void nodes with material on two sides that is not joined nearby. Collective."""
    padded = block.padded(material, [_REACH] * block.dim, False)
    found = block.grown(material) & ~material
    for reach in range(1, _REACH + 1):  # the cheap test first
        trimmed = padded[tuple(slice(_REACH - reach, n - _REACH + reach) for n in padded.shape)]
        windows = np.lib.stride_tricks.sliding_window_view(trimmed, (2 * reach + 1,) * block.dim)
        found[found] = _has_two_sides(windows[found])
    return found


def _has_two_sides(windows: np.ndarray) -> np.ndarray:
    """Whether the neighbours of each window's middle node belong to more than one piece of that window."""
    dim, middle = windows.ndim - 1, windows.shape[1] // 2
    along_edges = np.zeros((3,) * (dim + 1), bool)
    along_edges[1] = ndimage.generate_binary_structure(dim, 1)
    labels, count = ndimage.label(windows, along_edges)
    neighbours = labels[:, *[slice(middle - 1, middle + 2)] * dim].reshape(len(windows), 3**dim)
    return neighbours.max(axis=1) > np.where(neighbours > 0, neighbours, count + 1).min(axis=1)


def with_hairlines(box: Box, shapes: Sequence[Shape], holds: Holds, cells: np.ndarray) -> np.ndarray:
    """Those of some cells that a slit passes through, between their nodes. Collective.

    No probe would hit it, so it is sought along the faces of the shapes that bound the region.
    """
    block, area = box.block, np.zeros(box.block.cells)
    first = np.add(box.origin, np.multiply(block.start, box.spacing))
    with together(box.comm):
        for shape in shapes:
            facets = (facets_of(shape, _HAIR**0.5 * box.cell_edge) - first) / box.spacing
            points, normals, amounts = spread_over(facets, 0.5, np.array([np.zeros(box.dim), block.cells]))
            for way in (normals, -normals):
                beside = points + _HAIR * way
                index = np.floor(beside).astype(int)
                chosen = ((index >= 0) & (index < np.reshape(block.cells, (-1, 1)))).all(axis=0)
                chosen[chosen] = cells[tuple(index[:, chosen])]
                samples = Samples(box, index, beside - index)
                chosen[chosen] = ~samples[chosen].within(holds)
                for step in (_ACROSS, -_ACROSS):
                    chosen[chosen] = samples[chosen].moved(step * way[:, chosen]).within(holds)
                np.add.at(area, tuple(index[:, chosen]), amounts[chosen])
    return area > math.pi * _ACROSS  # more than the wall of a fine hole
