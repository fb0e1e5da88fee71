"""Looking round each node, as far as a length. All is collective."""

import itertools

import numpy as np
from scipy import ndimage

from .._grid.box import Box


def distance_to(box: Box, nodes: np.ndarray, most: float) -> np.ndarray:
    """From each node to the nearest of some, or `most` if that is less."""
    widths = np.minimum(np.ceil(most / np.array(box.spacing)), box.cells).astype(int)
    others = ~box.block.padded(nodes, widths, False)
    if others.all():
        return np.full(nodes.shape, most)
    own = tuple(slice(width, width + n) for width, n in zip(widths, nodes.shape))
    return np.minimum(ndimage.distance_transform_edt(others, box.spacing)[own], most)


def highest_within(box: Box, values: np.ndarray, radius: float) -> np.ndarray:
    """The greatest value in the ball round each node, which is taken as rows along the last axis."""
    spacing, radius = np.array(box.spacing), radius * (1 + 1e-6)
    widths = (radius / spacing).astype(int)
    padded, result = box.block.padded(values, widths, -np.inf), np.full(values.shape, -np.inf)
    offsets = np.array(list(itertools.product(*(range(-width, width + 1) for width in widths[:-1]))))
    left = radius**2 - ((offsets * spacing[:-1]) ** 2).sum(axis=1)
    lengths = np.where(left < 0, -1, np.sqrt(np.abs(left)) // spacing[-1]).astype(int)
    for length in np.unique(lengths[lengths >= 0]):
        rows = ndimage.maximum_filter1d(padded, 2 * length + 1)[..., widths[-1] : widths[-1] + values.shape[-1]]
        for first in offsets[lengths == length] + widths[:-1]:
            np.maximum(result, rows[tuple(map(slice, first, first + values.shape[:-1]))], out=result)
    return result
