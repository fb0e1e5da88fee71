"""Stanford PLY, binary or as text."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._errors import InputError
from .content import Content, check_triangles
from .polygons import triangulated

_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4"}
_BYTE_ORDERS: dict[str, Any] = {"binary_little_endian": "<", "binary_big_endian": ">", "ascii": "="}
Column = tuple[np.ndarray, np.ndarray]  # a property's values, row after row, and how many each row has


@dataclass
class _Element:
    """A table. Each property has the type of its values, and if it is a list, the type of its length."""

    name: str
    rows: int
    properties: dict[str, tuple[np.dtype, np.dtype | None]] = field(default_factory=dict)


def read(data: bytes) -> Content:
    end = re.search(rb"(?<=[\r\n])end_header[ \t]*(\r\n|\n|\r)", data)
    if not end:
        raise ValueError("it has no header")
    encoding, elements = _header(data[: end.start()].decode("latin-1"))
    body = data[end.end() :]
    if encoding == "ascii":  # from here on, text is a binary file of doubles
        body = np.array(body.replace(b",", b".").split(), float).tobytes()

    tables, offset = dict[str, dict[str, Column]](), 0
    for element in elements:
        if element.name == "face":
            check_triangles(element.rows)
        if element.rows and element.properties and not {"vertex", "face"} <= tables.keys():
            tables[element.name], offset = _table(element, body, offset)
    if "face" not in tables:
        return Content(np.empty((0, 3, 3)))
    vertices = np.column_stack([tables["vertex"][axis][0] for axis in "xyz"]).astype(float)
    indices, sizes = tables["face"].get("vertex_indices") or tables["face"]["vertex_index"]
    return Content(triangulated(vertices, indices.astype(int), sizes))


def _header(text: str) -> tuple[str, list[_Element]]:
    encoding, elements = "", list[_Element]()

    def type_of(name: str) -> np.dtype:
        return np.dtype(float if encoding == "ascii" else _TYPES.get(name, name)).newbyteorder(_BYTE_ORDERS[encoding])

    for line in text.splitlines():
        match line.split():
            case ["format", name, _]:
                encoding = name
            case ["element", name, rows]:
                elements.append(_Element(name, int(rows)))
            case ["property", "list", length, kind, name]:
                elements[-1].properties[name] = type_of(kind), type_of(length)
            case ["property", kind, name]:
                elements[-1].properties[name] = type_of(kind), None
    return encoding, elements


def _table(element: _Element, body: bytes, offset: int) -> tuple[dict[str, Column], int]:
    """An element's columns, and the offset of what follows it."""
    first, end = _row(element, body, offset)
    if all(length is None for _, length in element.properties.values()) or element.rows > len(body):
        _check_within(body, offset + (end - offset) * element.rows)
    if alike := _rows_alike(element, first, body, offset):
        return alike, offset + (end - offset) * element.rows
    rows = []
    for _ in range(element.rows):
        row, offset = _row(element, body, offset)
        rows.append(row)
    columns = [(np.concatenate(parts), np.array([len(part) for part in parts])) for parts in zip(*rows)]
    return dict(zip(element.properties, columns)), offset


def _row(element: _Element, body: bytes, offset: int) -> tuple[list[np.ndarray], int]:
    """The values of each property in one row, and the offset of the next."""
    values = []
    for kind, length in element.properties.values():
        count = 1
        if length is not None:
            _check_within(body, offset + length.itemsize)
            count = max(int(np.frombuffer(body, length, 1, offset)[0]), 0)
            offset += length.itemsize
        _check_within(body, offset + count * kind.itemsize)
        values.append(np.frombuffer(body, kind, count, offset))
        offset += count * kind.itemsize
    return values, offset


def _rows_alike(element: _Element, first: list[np.ndarray], body: bytes, offset: int) -> dict[str, Column] | None:
    """All rows at once, if their lists are as long as the first row's."""
    layout: list[tuple] = []
    lengths = {}
    for (name, (kind, length)), values in zip(element.properties.items(), first):
        if length is not None:
            layout.append((f"length of {name}", length))
            lengths[f"length of {name}"] = len(values)
        layout.append((name, kind, (len(values),)))
    if offset + np.dtype(layout).itemsize * element.rows > len(body):
        return None
    rows = np.frombuffer(body, np.dtype(layout), element.rows, offset)
    if any((rows[name] != length).any() for name, length in lengths.items()):
        return None
    return {name: (rows[name].ravel(), np.full(len(rows), rows[name].shape[1])) for name in element.properties}


def _check_within(body: bytes, end: int) -> None:
    if end > len(body):
        raise InputError("is cut short: it holds less than its header says. Copy it again.")
