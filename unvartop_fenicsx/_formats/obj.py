"""Wavefront OBJ."""

import re
from array import array

import numpy as np

from .._errors import InputError
from .content import Content
from .polygons import triangulated


def read(data: bytes) -> Content:
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    text = re.sub(r"\\[ \t]*(\r\n?|\n)(?![ \t]*[a-zA-Z#])", " ", text)  # a backslash continues a line
    coordinates, indices, sizes = array("d"), array("q"), array("q")
    for line in text.splitlines():
        keyword, *words = line.partition("#")[0].split() or [""]
        if keyword == "v":
            x, y, z = (float(word.replace(",", ".")) for word in words[:3])
            coordinates.extend((x, y, z))
        elif keyword == "f":
            numbers = [int(word.partition("/")[0]) for word in words]
            so_far = len(coordinates) // 3  # a negative number counts back from its own line
            indices.extend(number + so_far if number < 0 else number - 1 for number in numbers)
            sizes.append(len(numbers))
        elif keyword == "surf":
            raise InputError("has free-form surfaces, which cannot be read. Export it as a mesh of polygons.")
    return Content(triangulated(np.array(coordinates).reshape(-1, 3), np.array(indices), np.array(sizes)))
