"""The force of a pin: a pressure on the half of a bore that it pushes, which falls as a cosine."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._errors import InputError

Total = Callable[[Any], Any]  # sums over the ranks, if the points are shared among them


def pin_forces(
    name: str, force: np.ndarray, normals: np.ndarray, amounts: np.ndarray, total: Total = np.asarray
) -> np.ndarray:
    """[point, axis]. What a pressure cannot carry, such as a force along the bore, is spread as the pressure is."""
    axis = bore_axis(normals, amounts, total)
    across = force - axis * (axis @ force)
    pushes = -normals * (amounts * np.maximum(-normals @ across, 0))[:, None]
    area, pushed = total(amounts.sum()), total(pushes.sum(axis=0)) @ across
    if pushed <= 0.02 * area * (across @ across) or across @ across <= 1e-6 * (force @ force):
        raise InputError(
            f"{name} finds no wall for a pin to push on. Its place must be a bore, or the half of one that the force "
            "points at. For any other surface, or along a bore, give a plain force."
        )
    pushes *= across @ across / pushed
    sizes = np.linalg.norm(pushes, axis=1)
    return pushes + np.outer(sizes / total(sizes.sum()), force - total(pushes.sum(axis=0)))


def bore_axis(normals: np.ndarray, amounts: np.ndarray, total: Total = np.asarray) -> np.ndarray:
    """The one direction that the normals lack, or zero if there is none, as in 2D."""
    sizes, axes = np.linalg.eigh(total(normals.T * amounts @ normals))
    return axes[:, 0] * (len(sizes) == 3 and sizes[0] < 0.25 * sizes[1])
