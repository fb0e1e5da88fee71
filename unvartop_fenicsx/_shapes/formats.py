"""Reading the triangles of a surface file, as people's programs save them."""

import io
import re
import zipfile
from collections.abc import Callable
from typing import Any

import numpy as np

from .._errors import InputError

MOST_BYTES, MOST_TRIANGLES = 250_000_084, 5_000_000  # the first is a binary STL of the second
METRES = {"micron": 1e-6, "millimeter": 1e-3, "centimeter": 1e-2, "meter": 1.0, "inch": 0.0254, "foot": 0.3048}
STL_RECORD = np.dtype([("normal", "<f4", 3), ("vertices", "<f4", (3, 3)), ("attribute", "<u2")])

# The corners [triangle, corner, xyz], and the unit that the file states, by its name in METRES.
Content = tuple[np.ndarray, str | None]


def read(data: bytes, ending: str) -> Content:
    """An error says what is wrong, to follow the file's name."""
    try:
        corners, unit = READERS[ending](data)
    except InputError:
        raise
    except Exception as error:  # whatever a parser makes of a damaged file
        raise InputError(f"is damaged, or no {ending[1:].upper()} file ({error}). Export it again.") from None
    check_count(len(corners))
    if not len(corners):
        raise InputError("holds no triangle, so it is no solid. Export the solid itself, as a mesh.")
    if not np.isfinite(corners).all():
        raise InputError("has a coordinate that is NaN or infinite. Export it again.")
    return corners.astype(float), unit


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"takes {size / 1e6:,.0f} MB, beyond the limit of {MOST_BYTES / 1e6:.0f}. Export it coarser.")


def check_count(triangles: int) -> None:
    if triangles > MOST_TRIANGLES:
        raise InputError(f"has {triangles:,} triangles, beyond the limit of {MOST_TRIANGLES:,}. Export it coarser.")


def _stl(data: bytes) -> Content:
    """Binary files may begin with "solid" too, and have bytes to spare. So it is the size that tells."""
    count = int.from_bytes(data[80:84], "little")
    if data[:2] in (b"\xff\xfe", b"\xfe\xff") and len(data) != 84 + 50 * count:
        data = data.decode("utf-16", "replace").encode()
    elif len(data) >= 84 + 50 * count:
        return np.frombuffer(data, STL_RECORD, count, 84)["vertices"], None
    if b"\0" in data[80:1000]:
        check_count(count)
        raise InputError(f"is cut short: it has {(len(data) - 84) // 50:,} of its {count:,} triangles. Copy it again.")
    text = data.lower()
    vertices = re.findall(rb"(?:^|(?<=\s))vertex\s+([-+.\d]\S*\s+\S+\s+\S+)", text)
    if len(vertices) % 3 or text.rfind(b"endsolid") < text.rfind(b"endloop"):
        raise InputError("is cut short: it does not end with 'endsolid'. Copy it again.")
    # Nothing else in an STL has a comma, so it can only be a decimal one.
    return np.array(b" ".join(vertices).replace(b",", b".").split(), dtype=float).reshape(-1, 3, 3), None


def _by_trimesh(data: bytes, kind: str) -> np.ndarray:
    import trimesh

    scene: Any = trimesh.load_scene(io.BytesIO(data), kind, process=False, skip_materials=True)
    meshes = [mesh.triangles for mesh in scene.dump() if isinstance(mesh, trimesh.Trimesh)]
    return np.concatenate([np.empty((0, 3, 3)), *meshes])


def _obj(data: bytes) -> Content:
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    return _by_trimesh(text.encode(), "obj"), None


def _ply(data: bytes) -> Content:
    if count := re.search(rb"element face (\d+)", data[:10_000]):
        check_count(int(count[1]))
    return _by_trimesh(data, "ply"), None


def _3mf(data: bytes) -> Content:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        with archive.open(min((name for name in archive.namelist() if name.endswith(".model")), key=len)) as model:
            stated = re.search(rb"<model[^>]*\sunit=.(\w+)", model.read(10_000))
    return _by_trimesh(data, "3mf"), stated[1].decode() if stated else "millimeter"


def _step(data: bytes) -> Content:
    try:
        import cascadio
    except ImportError:
        raise InputError("needs the STEP reader: pip install cascadio. Or export it as STL.") from None
    if b"END-ISO-10303-21" not in data[-1000:]:
        raise InputError("is cut short, or no STEP file. Export it again.")
    # A circle gets 60 sides or more, whatever its size.
    meshed = cascadio.to_glb_bytes(data, tol_linear=0.005, tol_angular=0.2, tol_relative=True, use_parallel=False)
    unit = _step_unit(data.decode("latin-1").upper())
    return _by_trimesh(meshed, "glb") / METRES[unit], unit


def _step_unit(text: str) -> str:
    """OpenCascade gives metres, but the user's coordinates are in the unit that the file was drawn in."""
    context = re.search(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\s*\(\s*\(([^)]*)", text)
    for number in re.findall(r"#\d+", context[1] if context else ""):
        entity = re.search(rf"{number}\s*=([^;]*LENGTH_UNIT[^;]*)", text)
        if entity:
            words = {"INCH": "inch", "FOOT": "foot", "MICRO": "micron", "MILLI": "millimeter", "CENTI": "centimeter"}
            return next((unit for word, unit in words.items() if word in entity[1]), "meter")
    return "millimeter"


READERS: dict[str, Callable[[bytes], Content]] = {
    ".stl": _stl,
    ".obj": _obj,
    ".ply": _ply,
    ".3mf": _3mf,
    ".step": _step,
    ".stp": _step,
}
