"""Reading the triangles of a surface file, in the format that its ending names."""

import difflib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .._errors import InputError
from . import obj, ply, step, stl, three_mf
from .content import Content, check_bytes, check_triangles

READERS: dict[str, Callable[[bytes], Content]] = {
    ".stl": stl.read,
    ".obj": obj.read,
    ".ply": ply.read,
    ".3mf": three_mf.read,
    ".step": step.read,
    ".stp": step.read,
}


def bytes_of(path: Path) -> bytes:
    try:
        if not path.is_file():
            names = {each.name.lower(): each.name for each in path.parent.glob("*")}
            close = difflib.get_close_matches(path.name.lower(), names, 1)
            raise InputError("is no file. " + (f"Did you mean {names[close[0]]}?" if close else "Check its path."))
        if path.suffix.lower() not in READERS:
            raise InputError(f"is of no kind that can be read. Export it as one of {', '.join(READERS)}.")
        check_bytes(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from None


def read(data: bytes, ending: str) -> Content:
    try:
        corners, unit = READERS[ending](data)
    except InputError:
        raise
    except MemoryError:
        raise InputError("does not fit into the memory that is free. Export it coarser.") from None
    except Exception as error:  # whatever a parser makes of a damaged file
        raise InputError(f"is damaged, or no {ending[1:].upper()} file ({error}). Export it again.") from None
    check_triangles(len(corners))
    if not len(corners):
        raise InputError("holds no triangle, so it is no solid. Export the solid itself, as a mesh.")
    if not np.isfinite(corners).all():
        raise InputError("has a coordinate that is NaN or infinite. Export it again.")
    return Content(corners.astype(float), unit)
