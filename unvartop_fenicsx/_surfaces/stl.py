"""Binary STL."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .._formats.stl import RECORD


def header(count: int) -> bytes:
    return b"unvartop-fenicsx".ljust(80) + count.to_bytes(4, "little")


def records(triangles: np.ndarray) -> np.ndarray:
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    result = np.zeros(len(triangles), RECORD)
    result["normal"], result["vertices"] = (
        normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300),
        triangles,
    )
    return result


def write(path: Path, batches: Iterable[np.ndarray]) -> None:
    """Write triangles as they come."""
    count = 0
    with path.open("wb") as file:
        file.write(header(0))
        for batch in batches:
            file.write(records(batch).tobytes())
            count += len(batch)
        file.seek(0)
        file.write(header(count))
