"""A whole surface with shared vertices: thinning it, and writing it as 3MF."""

import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._errors import InputError

_SCHEMAS, _CORE = "http://schemas.openxmlformats.org/package/2006", "http://schemas.microsoft.com/3dmanufacturing"
_PACKAGE = {
    "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/content-types">'
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>',
    "_rels/.rels": f'<Relationships xmlns="{_SCHEMAS}/relationships">'
    f'<Relationship Target="/3D/3dmodel.model" Id="rel0" Type="{_CORE}/2013/01/3dmodel"/></Relationships>',
}
_LONGEST_LINE = 72  # bytes, of a vertex or a triangle
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


@dataclass(frozen=True)
class Mesh:
    vertices: np.ndarray
    faces: np.ndarray


def merged(batches: Iterable[np.ndarray]) -> Mesh:
    """Vertices that single precision cannot tell apart are one, as a reader of the STL would have them."""
    corners = np.concatenate([batch.astype(np.float32) for batch in batches]).reshape(-1, 3) + np.float32(0)
    _, first, numbers = np.unique(corners.view("V12").ravel(), return_index=True, return_inverse=True)
    return Mesh(corners[first], numbers.reshape(-1, 3))


def thinned(mesh: Mesh, tolerance: float) -> Mesh:
    """With fewer triangles, still closed, and within the tolerance of where it was."""
    import manifold3d

    solid = manifold3d.Manifold(manifold3d.Mesh(mesh.vertices, mesh.faces.astype(np.uint32)))
    result = solid.simplify(tolerance).to_mesh()
    if not len(result.tri_verts):
        raise InputError(f"A tolerance of {tolerance:g} leaves nothing of the part. Choose a smaller one.")
    return Mesh(np.array(result.vert_properties[:, :3]), np.array(result.tri_verts))


def write_3mf(path: Path, mesh: Mesh, unit: str) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in _PACKAGE.items():
            archive.writestr(name, _DECLARATION + text)
        # Not every slicer reads ZIP64, so only a model that may need it gets it.
        large = _LONGEST_LINE * (len(mesh.vertices) + len(mesh.faces)) > zipfile.ZIP64_LIMIT
        with archive.open("3D/3dmodel.model", "w", force_zip64=large) as model:
            head = f'<model unit="{unit}" xmlns="{_CORE}/core/2015/02"><resources><object id="1" type="model"><mesh>'
            model.write((_DECLARATION + head).encode())
            for tag, line, rows in (
                ("vertices", '<vertex x="%.9g" y="%.9g" z="%.9g"/>\n', mesh.vertices),
                ("triangles", '<triangle v1="%d" v2="%d" v3="%d"/>\n', mesh.faces),
            ):
                model.write(f"<{tag}>".encode())
                for part in np.array_split(rows, 1 + len(rows) // 100_000):
                    model.write((line * len(part) % tuple(part.ravel().tolist())).encode())
                model.write(f"</{tag}>".encode())
            model.write(b'</mesh></object></resources><build><item objectid="1"/></build></model>')
