"""The shapes of a case file, and whether they belong together."""

import functools
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._formats.content import METRES
from .._shapes.face import Face, is_open, lies_on
from .._shapes.primitives import Ball, Box, Cylinder
from .._shapes.section import Section
from .._shapes.shape import Shape, ShapeList, check_extent, leaves, members
from .._shapes.surface import Surface
from .table import Table, above_zero, coordinates
from .values import Values

Reader = Callable[[Path, float | None], Shape]  # of a file, with the scale that was given
_RADII = ("radius", "inner_radius")
_FACTORS = (25.4, 1000.0, 10.0, 1 / 25.4, 0.001, 0.1)  # between the units that CAD programs save in


class Shapes:
    """Reads each file once. Paths are relative to `folder`."""

    def __init__(self, folder: Path, values: Values) -> None:
        self._folder, self._values = folder, values
        self._faces: dict[tuple[Path, float | None], Face] = {}
        self._files: dict[tuple[Path, float | None], Surface] = {}
        self._count = 0

    def __call__(self, given: Any, level: int = 0, file: Reader | None = None) -> Shape:
        file = file or self._solid
        if isinstance(given, list) and given and all(isinstance(each, str | dict | list) for each in given):
            check_extent(self._count + len(given), level + 1)
            shapes = [self(each, level + 1, file) for each in given]
            return ShapeList(shapes) if len(shapes) > 1 else shapes[0]
        self._count += 1
        check_extent(self._count, level)
        if isinstance(given, str):
            return file(self._path(given), None)
        if not isinstance(given, dict):
            raise InputError(f'{given!r} is no shape. Write "part.stl", or such as {{ box = [[0, 0, 0], [1, 1, 1]] }}.')
        table = Table("A shape", given, ("file", "scale", "box", "cylinder", "ball", *_RADII))
        kind = table.one_of("file", "box", "cylinder", "ball")
        table = Table(f"A {kind}", given, (kind, *{"file": ["scale"], "box": []}.get(kind, _RADII)))
        if kind == "file":
            return file(self._path(given["file"]), table.take("scale", above_zero, None))
        if kind == "ball":
            return self._round(table, functools.partial(Ball, coordinates(2, 3)(given["ball"])))
        if not isinstance(ends := given[kind], list) or len(ends) != 2 or not isinstance(ends[0], list):
            raise InputError(f"A {kind} takes two points, as in [[0, 0, 0], [1, 1, 1]], not {ends!r}.")
        a, b = map(coordinates(2, 3), ends)
        return Box(a, b) if kind == "box" else self._round(table, functools.partial(Cylinder, a, b))

    def _round(self, table: Table, of_radius: Callable[[float], Ball | Cylinder]) -> Shape:
        length = self._values.above_zero("length")
        whole, inner = of_radius(table.take("radius", length)), table.take("inner_radius", length, None)
        if inner is None:
            return whole
        if inner >= whole.radius:
            raise InputError(f"{table.name} has an inner_radius of {inner:g}, which must be below its radius.")
        if isinstance(whole, Ball):
            return whole - of_radius(inner)
        beyond = np.subtract(whole.end, whole.start)  # so that the bore leaves no film at the ends
        return whole - Cylinder(list(whole.start - beyond), list(whole.end + beyond), inner)

    def place(self, space: Shape, void: Shape | None, cell: float, given: Any) -> Shape:
        """As `beside`, where a file may hold faces, which enclose nothing."""
        return self.beside(
            space, cell, given, file=functools.partial(self._face, space - void if void else space, cell)
        )

    def _path(self, name: Any) -> Path:
        if not isinstance(name, str) or not name.isprintable():
            raise InputError(f"{name!r} is no path. Write it in quotes, with forward slashes.")
        return self._folder / Path(name.replace("\\", "/")).expanduser()

    def _solid(self, path: Path, scale: float | None) -> Surface:
        if (path, scale) not in self._files:
            self._files[path, scale] = Surface(path, scale or 1.0, None if scale else self._values.units)
        return self._files[path, scale]

    def _face(self, room: Shape, cell: float, path: Path, scale: float | None) -> Shape:
        """A file that is closed is a solid. So is one with small holes, unless it lies on the part's surface."""
        if (path, scale) in self._files:
            return self._files[path, scale]
        if (path, scale) not in self._faces:
            self._faces[path, scale] = Face(path, scale or 1.0, None if scale else self._values.units)
        face = self._faces[path, scale]
        is_flat = np.ptp(face.bounds[:, 2]) <= 1e-6 * np.ptp(face.bounds, axis=0).max()
        if not is_open(face) or (room.dim == 2 and is_flat):
            return self._solid(path, scale)
        if room.dim == 2:
            return Section(face)
        if not (is_flat or lies_on(face, room, cell / 4)):
            with suppress(InputError):
                return self._solid(path, scale)
        return face

    def beside(
        self,
        space: Shape,
        cell: float,
        given: Any,
        remedy: str = "Check its place and units.",
        file: Reader | None = None,
    ) -> Shape:
        """A shape that is to meet the space. A file that seems to be in another unit is refused, unless scaled."""
        shape = self(given, file=file)
        unscaled = {each for (_, scale), each in [*self._files.items(), *self._faces.items()] if scale is None}
        if shape.dim != space.dim:
            raise InputError(
                f"It is {shape.dim}D, but the design domain is {space.dim}D. A flat file, or 2 numbers a point, is 2D."
            )
        for surface in (leaf for leaf in leaves(shape) if isinstance(leaf, Surface) and leaf in unscaled):
            check_units(
                surface, space, cell, "Write {{ file = ..., scale = {:.6g} }}, or to keep it as it is, scale = 1."
            )
        for number, member in enumerate(members(shape), 1):
            if not _overlap(member.bounds, space.bounds, cell):
                which = "" if member is shape else f"Shape {number} of the list is {member!r}. "
                raise InputError(
                    f"{which}It touches nothing: it lies {_span(member)}, and the design domain {_span(space)}. "
                    f"{remedy}"
                )
        return shape


def check_units(file: Surface, space: Shape, cell: float, remedy: str) -> None:
    """`remedy` takes the factor that would make the file fit."""
    for other in leaves(space):
        if isinstance(other, Surface) and file.unit and other.unit and file.unit != other.unit:
            factor = METRES[file.unit] / METRES[other.unit]
            raise InputError(
                f"{file.path.name} has the unit {file.unit}, but the design domain {other.unit}. "
                f"{remedy.format(factor)}"
            )
    size, whole = (np.ptp(each.bounds, axis=0).max() for each in (file, space))
    if _overlap(file.bounds, space.bounds, cell) and min(2 * cell, whole / 20) < size < 5 * whole:
        return
    fitting = [f for f in _FACTORS if _overlap(f * file.bounds, space.bounds, cell) and cell < f * size < 1.5 * whole]
    if fitting:
        factor = max(fitting, key=lambda f: f * size)
        raise InputError(
            f"{file.path.name} seems to be in other units: it lies {_span(file)}, and the design domain "
            f"{_span(space)}. {remedy.format(factor)}"
        )


def _overlap(a: np.ndarray, b: np.ndarray, slack: float) -> bool:
    return bool(((a[0] <= b[1] + slack) & (b[0] <= a[1] + slack)).all())


def _span(shape: Shape) -> str:
    return "from ({}) to ({})".format(*(", ".join(f"{x:.4g}" for x in end) for end in shape.bounds))
