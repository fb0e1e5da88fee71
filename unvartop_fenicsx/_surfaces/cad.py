"""A saved step for CAD: as a STEP solid, or in 2D as a DXF outline."""

import importlib.util
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._cad.dxf import write_dxf
from .._cad.outline import curves_of
from .._cad.step import write_step
from .._errors import InputError, PlatformError
from .._meshing.apart import apart
from .._meshing.boundary import Boundary, MeshingError
from .._store.stored import Run, SavedStep, index_of
from .._store.surfaces import stored_surface
from .clean import clean_boundary, images
from .mirror import Mirror
from .surface import height_of

_PATIENCE = 1800.0  # seconds


def write_cad(path: Path, kind: str, run: Run, step: SavedStep, mirror: Sequence[str], thickness: float | None) -> None:
    """`kind` is the ending that the file will have."""
    if not importlib.util.find_spec("ezdxf" if kind == ".dxf" else "OCP"):
        raise PlatformError(f"{kind[1:].upper()} needs the extra step: pip install 'unvartop-fenicsx[step]'")
    cell, unit = (
        math.prod(np.divide(run.size, run.cells)) ** (1 / len(run.cells)),
        index_of(run)["unit"] or "millimeter",
    )
    try:
        if not (surface := clean_boundary(run, step, mirror)):
            raise InputError(
                f"{run.path} has no clean surface to make a CAD part from. A run of a real part makes one as it "
                "ends, and any other does with verify=True, unless it is periodic. For a run of an earlier release, "
                "resume it once."
            )
        if (
            pieces := int((np.bincount(surface.pieces, np.linalg.det(surface.corners)) > 0).sum())
        ) > 1 and kind != ".dxf":
            raise MeshingError(f"it is in {pieces} pieces")
        surface, *exact = (each.moved(1 / cell, np.zeros(each.dim)) for each in (surface, *_exact(run, mirror)))
        if kind == ".dxf":
            write_dxf(path, curves_of(surface, exact), cell, unit)
        else:
            height = height_of(run, thickness) / cell if surface.dim == 2 else 0.0
            apart(_PATIENCE, write_step, path, run.name, unit, cell, surface, exact, height)
    except MeshingError as error:
        raise InputError(
            f"No {kind[1:].upper()} file was written: {error}. Export it as STL, or try another step."
        ) from None


def _exact(run: Run, mirror: Sequence[str]) -> list[Boundary]:
    """The surfaces of the design domain and of the keep-ins."""
    stored = stored_surface(run)
    assert stored
    shapes = filter(None, [stored.regions.room, stored.regions.kept] if stored.regions else [stored.surface])
    return [image for shape in shapes for image in images(shape, Mirror(run, mirror))]
