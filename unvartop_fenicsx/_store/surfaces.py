"""A run folder's clean surface, and the regions from which that of any other step can be made."""

import zipfile
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import RunFolderError
from .._meshing.boundary import Boundary
from .._meshing.cleaning import Regions
from .files import atomic
from .stored import SURFACE, Run, index_of


@dataclass(frozen=True)
class StoredSurface:
    """That of the step `step`. If it was verified, `stress` has von Mises's as [load case, vertex]."""

    step: int
    surface: Boundary
    stress: np.ndarray
    regions: Regions | None


def save_surface(folder: Path, stored: StoredSurface) -> None:
    with atomic(folder / SURFACE) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, **_flattened(stored))


def stored_surface(run: Run) -> StoredSurface | None:
    path = run.path / SURFACE
    if not index_of(run).get("has_surface") or not path.exists():
        return None
    try:
        with np.load(path) as file:
            arrays = {name: array if (array := file[name]).ndim else array.item() for name in file}
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        raise RunFolderError(f"{path} is damaged. Copy it again, or delete it to export the grid's surface.") from None

    def built(kind: Any, prefix: str, **parts: Any) -> Any:
        mine = {each.name: arrays.get(prefix + each.name) for each in fields(kind)}
        return kind(**mine | parts) if any(name.startswith(prefix) for name in arrays) else None

    exact = {name: built(Boundary, f"regions.{name}.") for name in ("room", "kept")}
    return built(StoredSurface, "", surface=built(Boundary, "surface."), regions=built(Regions, "regions.", **exact))


def _flattened(thing: Any, prefix: str = "") -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for name, value in ((each.name, getattr(thing, each.name)) for each in fields(thing)):
        if isinstance(value, Boundary | Regions):
            arrays |= _flattened(value, f"{prefix}{name}.")
        elif value is not None:
            arrays[prefix + name] = value
    return arrays
