"""A case file, as the calls of the Python API that it stands for."""

import functools
import itertools
import math
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from .._errors import InputError
from .._failure import together
from .._forms.elasticity import Elastic
from .._forms.heat import Conductor
from .._grid.grid import Grid
from .._joints.convection import Convection
from .._manufacturing.making import Making, checked
from .._method.schedule import checked_steps
from .._pictures.child import UP_AXES
from .._problem.allowed import ADD_TO_SPACE
from .._problem.loads import PointMass
from .._problem.problem import Problem
from .._problem.standard import compliance, heat, vibration
from .._responses.goal import RESPONSES, Goal
from .._shapes.section import flattened
from .._shapes.shape import Shape
from .._shapes.surface import Surface
from .._units.systems import checked_units
from .goal import LIMITS, GoalReader
from .loads import load_cases
from .material import material_of
from .shapes import Shapes, check_units
from .supports import support_of, thermal_support_of
from .table import Table, axis, coordinates, truth, word
from .text import decoded, tables
from .values import Values

KEYS = {
    "[part]": ("space", "void", "solid", "cell", "thickness", "units"),
    "[material]": ("young", "poisson", "density", "conductivity", "name", "strength", "expansion"),
    "[[support]]": ("on", "at", "hold", "move", "temperature", "kind", "stiffness", "convection"),
    "[[load]]": (
        "on", "at", "force", "bearing", "moment", "pressure", "gravity", "heat", "heating", "case", "every_case",
        "through", "spin", "axis", "temperature_change",
    ),
    "[[mass]]": ("on", "at", "mass", "through"),
    "[[limit]]": (*LIMITS, "case", "on", "at"),
    "[goal]": ("best", "fraction", "mass", *LIMITS, "safety_factor"),
    "[making]": ("mirror", "extrude", "draw", "build", "overhang", "min_member", "cyclic", "axis"),
    "[run]": ("steps", "tau_length", "coarse_first", "up", "verify"),
}  # fmt: skip
_HOMES = {key: table for table, keys in KEYS.items() for key in keys if table not in ("[[mass]]", "[[limit]]")}
_LARGE = 200_000  # cells, from which a coarser grid goes first
_ELASTIC = (
    "hold",
    "move",
    "stiffness",
    "force",
    "bearing",
    "moment",
    "pressure",
    "gravity",
    "spin",
    "temperature_change",
)
_THERMAL = ("temperature", "convection", "heat", "heating")


class Case:
    """A case file that has been read. `names` has what its objects are called in it, by their ids. Collective."""

    def __init__(self, path: Path) -> None:
        self.names: dict[int, str] = {}
        with together(MPI.COMM_WORLD):
            self.text = decoded(path)
            self._top = Table("The file", tables(self.text), [name.strip("[]") for name in KEYS], _HOMES)
            self._values = Values(self._table("[part]").take("units", checked_units, None))
            self._shapes = Shapes(path.parent, self._values)
            self._read_part(self._table("[part]"))
            acting = [table for name in ("[[support]]", "[[load]]") for table in self._each(name, needed=False)]
            speaks_of_heat = any(key in table for table in acting for key in _THERMAL)
            self._material = material_of(self._table("[material]"), self._values, speaks_of_heat)
            self._check_physics(acting)
            self._read_set_up()
            self._read_run(self._table("[run]"))
            self.making = self._making(self._table("[making]"))

    @property
    def has_goal(self) -> bool:
        return "goal" in self._top

    def goal(self) -> Goal:
        physics = (
            "heat" if isinstance(self._material, Conductor) else "forces" if "loads" in self._stated else "no [[load]]"
        )
        reader, limits = (
            GoalReader(physics, self._values, self._place, self.names),
            self._each("[[limit]]", needed=False),
        )
        with together(MPI.COMM_WORLD):
            return reader.goal(self._table("[goal]"), limits, self._best, bool(self._material.density), **self._steps)

    def settings(self, problem: Problem) -> dict[str, Any]:
        """The arguments of `run` that decide the designs."""
        coarse_first = math.prod(problem.grid.cells) >= _LARGE if self._coarse_first is None else self._coarse_first
        return {"tau_length": self._tau_length, "making": self.making, "coarse_first": coarse_first}

    def design(self, path: str) -> Shape:
        """A surface that is to be checked. For a 2D case it may be extruded along z, as a run's STL is."""
        with together(MPI.COMM_WORLD):
            design = Surface(path, units=self._values.units)
            if design.dim < self._dim:
                raise InputError(f"{path} is flat, but the case is 3D.")
            shape = flattened(design, self._dim)
            if design.dim == self._dim:
                check_units(design, self._space, self._cell, "Export it {:.6g} times as large.")
            if np.ptp((shape | self._space).bounds, axis=0).max() > 3 * np.ptp(self._space.bounds, axis=0).max():
                raise InputError(f"{path} lies far from the design domain. Export both in the same frame and units.")
        return shape

    def problem(self, design: Shape | None = None) -> Problem:
        """On a grid that holds the design too."""
        with self._table("[part]").blamed("cell"):
            grid = Grid.around(self._space, self._cell)
            if design and (np.abs((design | self._space).bounds - self._space.bounds) > 0.05 * self._cell).any():
                grid = Grid.around(self._space | design, self._cell)
        if isinstance(self._material, Elastic):
            return (compliance if "loads" in self._stated else vibration)(grid, self._material, **self._stated)
        return heat(grid, self._material, **self._stated)

    def _read_part(self, part: Table) -> None:
        length = self._values.above_zero("length")
        self._cell, self._space = part.take("cell", length), part.take("space", self._shapes)
        self._dim, shape = self._space.dim, functools.partial(self._shapes.beside, self._space, self._cell)
        self._stated: dict[str, Any] = {
            "space": self._space,
            "void": part.take("void", shape, None),
            "solid": part.take(
                "solid", functools.partial(shape, remedy=f"Check its place and units. {ADD_TO_SPACE}"), None
            ),
        }
        self.names |= {id(shape): f"[part] {key}" for key, shape in self._stated.items() if shape}
        if self._dim == 3 and "thickness" in part:
            raise InputError("[part] thickness is for 2D, and the design domain is 3D. Leave it out.")
        if self._dim == 2 and self._values.units and "thickness" not in part:
            raise InputError("[part] needs the key thickness, since a 2D design domain stands for a plate.")
        self._stated["thickness"] = part.take("thickness", length, 1.0) if self._dim == 2 else None
        self._stated["units"] = self._values.units

    def _check_physics(self, tables: list[Table]) -> None:
        material = self._material
        foreign, needed = (_ELASTIC, "young") if isinstance(material, Conductor) else (_THERMAL, "a conductivity")
        for table, key in itertools.product(tables, foreign):
            if key in table and material.name:
                raise InputError(
                    f"{table.name} {key} is for a structure, but the case has one of {', '.join(_THERMAL)} too. It "
                    "solves one or the other. To warm a structure, give a load a temperature_change."
                )
            if key in table:
                raise InputError(f"{table.name} {key} needs a [material] with {needed}.")

    def _read_set_up(self) -> None:
        """The supports, the loads and the masses."""
        self._stated["supports"] = [self._support(table) for table in self._each("[[support]]")]
        goals = [self._table("[goal]"), *self._each("[[limit]]", needed=False)]
        self._best = goals[0].take("best", word("stiffness", "mass", *RESPONSES), "stiffness")
        self.vibrates = self._best == "frequency" or any("min_frequency" in each for each in goals)
        if self.vibrates and not (isinstance(self._material, Elastic) and self._material.density):
            raise InputError("[goal] names a frequency, which needs young and a density in [material].")
        moves = any(
            np.any(each.temperature if isinstance(each, Convection) else each.value)
            for each in self._stated["supports"]
        )
        if "load" in self._top or not (self.vibrates or moves):
            self._stated["loads"] = load_cases(self._each("[[load]]"), self._dim, self._values, self._place, self.names)
        elif not self.vibrates:
            self._stated["loads"] = []
        if "mass" in self._top:
            self._stated["masses"] = [self._mass(table) for table in self._each("[[mass]]")]

    def _read_run(self, run: Table) -> None:
        self._tau_length = run.take(
            "tau_length", lambda given: _not_negative(self._values.number("length")(given)), None
        )
        self.up = run.take("up", word(*UP_AXES), "z")
        self._coarse_first = run.take("coarse_first", truth, None)
        self.verify = run.take("verify", truth, None)
        self._steps = {"steps": run.take("steps", checked_steps)} if "steps" in run else {}

    def _table(self, name: str) -> Table:
        return Table(name, self._top.take(name.strip("[]"), default={}), KEYS[name], _HOMES)

    def _each(self, name: str, needed: bool = True) -> list[Table]:
        given = self._top.take(name.strip("[]"), default=[])
        given = [given] if isinstance(given, dict) else given
        if not isinstance(given, list) or (needed and not given):
            raise InputError(f"The file needs at least one {name} table.")
        return [Table(f"{name} {n}", each, KEYS[name], _HOMES) for n, each in enumerate(given, 1)]

    def _place(self, table: Table) -> tuple[Shape, str]:
        void = self._stated["void"]
        place = functools.partial(self._shapes.place, self._space, void, self._cell)
        if table.one_of("on", "at") == "on":
            return table.take("on", place), f"{table.name} on"
        return table.take("at", lambda at: place({"box": [coordinates(self._dim)(at)] * 2})), f"{table.name} at"

    def _support(self, table: Table) -> Any:
        where, name = self._place(table)
        support = (thermal_support_of if isinstance(self._material, Conductor) else support_of)(
            table, where, self._values
        )
        self.names[id(support)] = name
        return support

    def _making(self, table: Table) -> Making | None:
        converters: dict[str, Any] = {
            "overhang": self._values.number("angle"),
            "min_member": self._values.number("length"),
        }
        converters["axis"] = axis(self._dim)
        rules = {
            key: table.take(key, converters.get(key, lambda given: given)) for key in KEYS["[making]"] if key in table
        }
        with table.blamed():
            return checked(Making(**rules), self._dim)

    def _mass(self, table: Table) -> PointMass:
        if isinstance(self._material, Conductor):
            raise InputError(f"{table.name} needs a [material] with young.")
        (where, name), amount = self._place(table), table.take("mass", self._values.above_zero("mass"))
        self.names[id(mass := PointMass(where, amount, table.take("through", coordinates(self._dim), None)))] = name
        return mass


def _not_negative(value: float) -> float:
    if value < 0:
        raise InputError(f"It must not be negative, but is {value:g}. Use 0 for no smoothing.")
    return value
