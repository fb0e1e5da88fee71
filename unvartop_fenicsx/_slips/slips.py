"""All the warnings about a problem, a goal and a solved part."""

from collections import defaultdict
from collections.abc import Sequence

from .._advice import name_of
from .._meshing.boundary import WALL, Boundary
from .._problem.model import Model
from .._problem.statement import Statement
from .._responses.goal import Goal, limits_of
from .._shapes.surface import warnings_of
from .._units.systems import written
from .._verification.figures import Part, ResponseFigures
from .regions import region_warnings
from .units import is_normalised, unit_warnings

UNVERIFIED_LIMITS = (
    "The part is not verified. Its limits were checked on the grid's cells alone, so it may not meet them."
)
_LARGE = 0.1  # of the part's length: a displacement that a linear analysis no longer describes


def problem_warnings(model: Model) -> list[str]:
    stated = model.stated
    return [
        *model.warnings,
        *unit_warnings(stated),
        *_material_warnings(stated),
        *_case_warnings(stated),
        *region_warnings(stated),
    ]


def file_warnings(model: Model) -> list[str]:
    """These were given when each file was read."""
    return [warning for file in model.stated.files for warning in warnings_of(file)]


def goal_warnings(model: Model, goal: object) -> list[str]:
    young = getattr(model.stated.material, "young", None)
    if not (isinstance(goal, Goal) and isinstance(young, float)) or is_normalised(model.stated):
        return []
    if any(each.response == "stress" and (each.at_most or 0.0) > young for each in limits_of(goal)):
        return [f"max_stress is above young, {young:g}. Are they in the same unit?"]
    return []


def limit_warnings(responses: Sequence[ResponseFigures], part: Part) -> list[str]:
    if part.verified or all(each.bound is None for each in responses):
        return []
    return [UNVERIFIED_LIMITS]


def part_warnings(model: Model, part: Part) -> list[str]:
    if is_normalised(model.stated):
        return []
    found = [
        f"THE PART BUCKLES at {case.buckling:.3g} times the load of {case.name}. It will not hold."
        for case in part.cases
        if case.buckling is not None and case.buckling < 1
    ]
    largest, length = max((case.max_displacement or 0.0 for case in part.cases), default=0.0), max(model.box.size)
    if largest > _LARGE * length:
        moved = written(float(f"{largest:.3g}"), "length", model.stated.units)
        found.append(
            f"The part moves by {moved}, which is {largest / length:.0%} of its length. The analysis is linear, "
            "and holds only for small displacements. Check the units of Young's modulus and of the loads."
        )
    return found


def cavity_warnings(surface: Boundary | None) -> list[str]:
    """A cavity round a keep-out is taken to be wanted."""
    if not surface or surface.dim == 2:
        return []
    volumes = surface.shell_volumes * ~surface.shells_with(WALL)
    if volumes.min() >= 0:
        return []
    corners = surface.corners[surface.pieces == volumes.argmin()].reshape(-1, 3)
    place = ", ".join(f"{x:.3g}" for x in (corners.min(axis=0) + corners.max(axis=0)) / 2)
    return [
        f"The part has a sealed cavity, at ({place}). No tool can reach it, no powder can leave it, and some meshers "
        "fill it. Give it a keep-out that leads to the outside, or use the manufacturing constraint draw."
    ]


def _material_warnings(stated: Statement) -> list[str]:
    if not (stated.material and stated.material.name):
        return []
    return [
        f"The table's values for {stated.material.name} are typical ones. Check them against your supplier's: a cast, "
        "welded or printed part can be far weaker."
    ]


def _case_warnings(stated: Statement) -> list[str]:
    found, spellings = [], defaultdict[str, set[str]](set)
    for case in stated.cases:
        if case.name is not None:
            spellings[str(case.name).casefold()].add(str(case.name))
        elif len(stated.cases) > 1 and (tables := name_of(case, "")):  # in Python, such a case is made on purpose
            found.append(
                f"{tables} has no case, so it acts alone, and not with the named cases. Give it a case, or to add it "
                "to each of them, every_case = true."
            )
    for names in spellings.values():
        if len(names) > 1:
            found.append(
                f"The cases {' and '.join(map(repr, sorted(names)))} differ only in letter case, and are solved apart. "
                "For loads that act together, spell the name alike."
            )
    return found
