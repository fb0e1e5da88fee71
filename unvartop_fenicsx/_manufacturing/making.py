"""The rules for making, as the user states them. This needs neither DOLFINx nor MPI."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError, axis_points, count, finite, positive, store

OVERHANG = 45.0
_MOST_SECTORS = 64
_DIRECTED = ("extrude", "draw", "build")


@dataclass(frozen=True, kw_only=True)
class Making:
    """Manufacturing constraints, which every design of a run obeys.

    Args:
        mirror: Axes, such as ["x"]. The design is symmetric about the design domain's mid-plane normal to each.
        extrude: An axis along which the section is constant.
        draw: For casting and milling, with no undercut and no cavity. With "+z" or "-z", one mould half leaves that way
            from a flat one. With "z", two halves leave both ways, and their parting surface need not be flat.
        build: For printing without supports. With "+z", the part grows from a plate at the design domain's lowest z.
        overhang: The least angle of a downward face to that plate, in degrees. It is 45 by default.
        min_member: The minimum member size, as a length.
        cyclic: The number of equal sectors round an axis, as in a wheel. The loads need not be symmetric.
        axis: That axis: two points, or in 2D one. By default it runs along z, through the middle of the design domain.
    """

    mirror: Sequence[str] = ()
    extrude: str | None = None
    draw: str | None = None
    build: str | None = None
    overhang: float | None = None
    min_member: float | None = None
    cyclic: int | None = None
    axis: Sequence[float] | Sequence[Sequence[float]] | None = None

    def __post_init__(self) -> None:
        axes = [self.mirror] if isinstance(self.mirror, str) else self.mirror
        if not isinstance(axes, list | tuple):
            raise InputError(f'mirror takes a list of axes, such as ["x"], not {axes!r}.')
        store(self, mirror=tuple(sorted({_direction("mirror", axis, signed=False) for axis in axes})))
        for name in _DIRECTED:
            if (given := getattr(self, name)) is not None:
                store(self, **{name: _direction(name, given, signed=name != "extrude")})
        if self.min_member is not None:
            store(self, min_member=positive("min_member", self.min_member))
        if self.build:
            angle = finite("overhang", OVERHANG if self.overhang is None else self.overhang)
            if not 10 <= angle <= 90:
                raise InputError(f"overhang is an angle to the plate, from 10 to 90 degrees, not {angle:g}.")
            store(self, build=self.build.rjust(2, "+"), overhang=angle)
        elif self.overhang is not None:
            raise InputError('overhang needs the direction in which the part is built, such as build = "+z".')
        if self.cyclic is not None:
            store(self, cyclic=count("cyclic, the number of sectors,", self.cyclic, least=2, most=_MOST_SECTORS))
            store(self, axis=None if self.axis is None else axis_points("The axis of cyclic", self.axis))
            self._check_cyclic()
        elif self.axis is not None:
            raise InputError("axis needs the number of sectors round it, such as cyclic = 5.")
        self._check_together()

    def _check_cyclic(self) -> None:
        """A direction must be the same in every sector. A mirror's plane must hold the axis, or be square to it."""
        along = np.abs(cyclic_axis(self, np.zeros(3))[1])
        ways = [*(("mirror", each) for each in self.mirror), *((name, getattr(self, name)) for name in _DIRECTED)]
        for name, way in (each for each in ways if each[1]):
            may_cross = name == "mirror" or (self.cyclic == 2 and len(way) == 1)
            if along[axis_of(way)] < 1 - 1e-6 and not (may_cross and along[axis_of(way)] < 1e-3):
                raise InputError(
                    f'{name} "{way}" contradicts cyclic {self.cyclic}, whose sectors each face another way. Give it '
                    "along their axis."
                )

    def _check_together(self) -> None:
        one_way = {name: way for name in ("draw", "build") if len(way := getattr(self, name) or "") == 2}
        for name, way in one_way.items():
            if way[1] in self.mirror and way[1] != self.extrude:
                remedy = f'Draw both ways, with "{way[1]}"' if name == "draw" else "Build along another axis"
                raise InputError(
                    f'mirror "{way[1]}" contradicts {name} "{way}", which treats the two sides differently. {remedy}.'
                )
        if len(set(one_way.values())) == 2 and len({way[1] for way in one_way.values()}) == 1:
            raise InputError(f'draw "{self.draw}" contradicts build "{self.build}". Give both the same direction.')

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def __str__(self) -> str:
        told = vars(self) | {"mirror": " ".join(self.mirror), "axis": self.axis and " to ".join(map(str, self.axis))}
        return ", ".join(f"{name} {value:{'g' * isinstance(value, float)}}" for name, value in told.items() if value)


def _direction(name: str, given: Any, signed: bool) -> str:
    text = given.strip().lower().replace("−", "-") if isinstance(given, str) else ""
    if not re.fullmatch("[-+]?[xyz]" if signed else "[xyz]", text):
        ways = '"+z", "-z" or "z", or the same with x or y' if signed else '"x", "y" or "z"'
        raise InputError(f"{name} takes {ways}, not {given!r}.")
    return text


def axis_of(direction: str) -> int:
    return "xyz".index(direction[-1])


def cyclic_axis(making: Making, middle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A point of it and its direction, with three numbers each."""
    points = np.array([np.pad(each, (0, 3 - len(each))) for each in np.array(making.axis or [middle], float)])
    along = points[1] - points[0] if len(points) > 1 else np.eye(3)[2]
    return points[0], along / np.linalg.norm(along)


def way_of(direction: str) -> int:
    """1 or −1, or 0 for both ways."""
    return {"+": 1, "-": -1}.get(direction[0], 0)


def checked(making: Making | None, dim: int) -> Making | None:
    """The rules, or None if there are none."""
    if not isinstance(making, Making | None):
        raise InputError(f'making must be a uv.Making, such as uv.Making(draw="+z"), not {making!r}.')
    for name, given in vars(making or Making()).items():
        if dim == 2 and "z" in str(given):
            raise InputError(
                f"{name} names the axis z, but the problem is 2D, and constant along z anyway. Use x or y."
            )
    if making and making.axis and np.shape(making.axis)[1] != dim:
        raise InputError(
            f"The axis of cyclic takes {'two points of 3' if dim == 3 else 'one point of 2'} numbers here."
        )
    return making or None


def breach_lines(breaches: Mapping[str, float]) -> list[str]:
    how = {"build": "of the surface overhangs by more than 5° beyond the limit", "draw": "of the volume is undercut"}
    return [
        f"{rule}: {share:.2%} {how.get(rule.split()[0], 'of the volume breaks the rule')}"
        for rule, share in breaches.items()
    ]
