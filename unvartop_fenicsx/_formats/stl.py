"""STL, binary or as text."""

import re

import numpy as np

from .._errors import InputError
from .content import Content, check_triangles

RECORD = np.dtype([("normal", "<f4", 3), ("vertices", "<f4", (3, 3)), ("attribute", "<u2")])


def read(data: bytes) -> Content:
    """Binary files may begin with "solid" too, and have bytes to spare. So it is the size that tells."""
    count = int.from_bytes(data[80:84], "little")
    if data[:2] in (b"\xff\xfe", b"\xfe\xff") and len(data) != 84 + 50 * count:
        data = data.decode("utf-16", "replace").encode()
    elif len(data) >= 84 + 50 * count:
        return Content(np.frombuffer(data, RECORD, count, 84)["vertices"])
    if b"\0" in data[80:1000]:
        check_triangles(count)
        raise InputError(f"is cut short: it has {(len(data) - 84) // 50:,} of its {count:,} triangles. Copy it again.")
    text = data.lower()
    vertices = re.findall(rb"(?:^|(?<=\s))vertex\s+([-+.\d]\S*\s+\S+\s+\S+)", text)
    if len(vertices) % 3 or text.rfind(b"endsolid") < text.rfind(b"endloop"):
        raise InputError("is cut short: it does not end with 'endsolid'. Copy it again.")
    # Nothing else in an STL has a comma, so it can only be a decimal one.
    return Content(np.array(b" ".join(vertices).replace(b",", b".").split(), dtype=float).reshape(-1, 3, 3))
