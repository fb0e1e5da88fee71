"""A case file's [[load]] tables, gathered into load cases."""

from collections.abc import Callable
from typing import Any

from .._errors import InputError
from .._problem.loads import Bearing, Force, Gravity, HeatFlow, HeatSource, Load, LoadCase, Moment, Pressure
from .._problem.statement import check_case_count
from .._shapes.shape import Shape
from .table import Table, number, numbers, truth

Place = Callable[[Table], tuple[Shape, str]]  # gives a table's shape, and what that is called


def load_cases(tables: list[Table], dim: int, place: Place, names: dict[int, str]) -> list[LoadCase]:
    """In the order in which they are first named. `names` gains what the file calls each load, by its id."""
    cases: dict[str | None, list[Load]] = {}
    in_every_case, unnamed = list[Load](), list[str]()
    for table in tables:
        loads = _loads(table, dim, place, names)
        if table.take("every_case", truth, False):
            if "case" in table:
                raise InputError(f"{table.name} has both case and every_case. Leave one out.")
            in_every_case += loads
            continue
        for name in table.take("case", _names, [None]):
            cases.setdefault(name, []).extend(loads)
        check_case_count(len(cases))
        if "case" not in table:
            unnamed.append(table.name)
    named: list[str | None] = [name for name in cases if name is not None]
    for name in named or [None]:
        cases.setdefault(name, []).extend(in_every_case)
    found = [LoadCase(loads, name=name) for name, loads in cases.items()]
    names |= {id(case): " and ".join(unnamed) for case in found if case.name is None}
    return found


def _loads(table: Table, dim: int, place: Place, names: dict[int, str]) -> list[Load]:
    vector = numbers(dim)
    placed: dict[str, Any] = {
        "force": (Force, vector),
        "bearing": (Bearing, vector),
        "moment": (Moment, vector if dim == 3 else _moment_in_plane),
        "pressure": (Pressure, number),
        "heat": (HeatFlow, number),
    }
    everywhere: dict[str, Any] = {"gravity": (Gravity, vector), "heating": (HeatSource, number)}
    loads = {key: kind(table.take(key, convert)) for key, (kind, convert) in everywhere.items() if key in table}
    names |= {id(load): f"{table.name} {key}" for key, load in loads.items()}
    if keys := [key for key in placed if key in table]:
        where, name = place(table)
        for key in keys:
            kind, convert = placed[key]
            loads[key] = kind(where, table.take(key, convert))
            names[id(loads[key])] = f"{name}, the {key},"
    elif not loads:
        raise InputError(f"{table.name} needs one of {', '.join([*placed, *everywhere])}.")
    elif "on" in table or "at" in table:
        raise InputError(f"{table.name} {next(iter(loads))} acts on the whole part. Leave out its place.")
    return list(loads.values())


def _moment_in_plane(given: Any) -> float:
    if not isinstance(given, list):
        return number(given)
    *in_plane, about_z = numbers(1, 3)(given)
    if any(in_plane):
        raise InputError("In 2D a moment turns about z: give one number.")
    return about_z


def _names(given: Any) -> list[str]:
    names = given if isinstance(given, list) else [given]
    if not names or not all(isinstance(name, str | int) and str(name).strip() for name in names):
        raise InputError(f'It takes a name, such as "up", or a list of names, not {given!r}.')
    return list(dict.fromkeys(str(name).strip() for name in names))
