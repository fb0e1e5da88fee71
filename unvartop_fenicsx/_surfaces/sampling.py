"""A saved step's fields at any points of a mirrored box."""

import numpy as np
from scipy import ndimage

from .._errors import InputError
from .._store.stored import Run, SavedStep
from .mirror import Mirror


def sample(box: Mirror, nodal: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Interpolate an array [ix, iy(, iz), component]. A vector's component across a mirror changes sign."""
    place, sign = box.fold(points)
    components = np.moveaxis(nodal, -1, 0)
    values = np.column_stack([ndimage.map_coordinates(c, place.T, order=1, mode="nearest") for c in components])
    return values * sign if len(components) == box.dim else values


def sample_cells(box: Mirror, cellwise: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The values of the cells that the points are in."""
    return cellwise[tuple(np.minimum(box.fold(points)[0].astype(int), np.subtract(cellwise.shape, 1)).T)]


def displacement_name(run: Run) -> str | None:
    """The first field that is a vector, if any is."""
    return next((name for name, components in run.fields.items() if components == len(run.cells)), None)


def displacement(run: Run, step: SavedStep, case: int) -> np.ndarray:
    name = displacement_name(run)
    if name is None:
        raise InputError(f"{run.path} has no displacement to move the design by.")
    return step.state(case, name)


def visible_scale(run: Run, step: SavedStep, case: int) -> float:
    """The factor that makes the material's largest displacement a tenth of the box."""
    layers = zip(np.moveaxis(displacement(run, step, case), -2, 0), np.moveaxis(step.psi, -1, 0))
    largest = max(np.linalg.norm(u[psi > 0], axis=-1).max(initial=0.0) for u, psi in layers)
    return 0.1 * max(run.size) / largest if largest else 1.0
