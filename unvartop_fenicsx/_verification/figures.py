"""What an engineer reads of a part. This needs neither DOLFINx nor MPI."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._units.systems import written

BINDS = 0.03  # a limit with less to spare decides the design
_UNVERIFIED = "Unverified: these figures come from the grid's cells, and not from a mesh that fits the part."
_STRESS_CAVEAT = (
    "At a notch or in a thin wall, the stress can be twice what the grid finds. "
    "Buckling is not checked, unless the goal names it."
)
# The figures of the table, and what kind of quantity each is.
_COLUMNS = {
    "name": None, "force": "force", "moment": "moment", "compliance": "energy", "max_displacement": "length",
    "max_stress": "stress", "max_stress_at": "place", "max_temperature": "temperature", "output": "energy",
    "buckling": None,
}  # fmt: skip
_IN_HEAT = {"force": "power", "energy": "thermal compliance"}
_FAR = 10.0
_LOOSE = 0.1  # a limit that binds with more to spare does so since the cells hold no lighter design


@dataclass(frozen=True, kw_only=True)
class CaseFigures:
    """A part's figures under one load case. Those that do not belong to its physics are None.

    Attributes:
        name: The load case's name.
        force: The total force that was applied, or for heat, the total flow.
        moment: The loads' total moment about the origin.
        compliance: The work of the loads.
        max_displacement: The greatest length of the displacement.
        max_stress: The peak von Mises stress, away from the places where it is singular.
        max_stress_at: The place of that peak.
        max_temperature: The peak temperature.
        output: For a mechanism, the output port's displacement times the vector that was given for it.
        buckling: The lowest positive multiple of the loads at which the part buckles, or None if none was found.
        reactions: If the part is verified, each support's force on it.
        stress_change: If it is verified, the share by which `max_stress` rose when the mesh was last refined.
        singular_stress: The peak at a clamp's edge, a sharp inner corner or a point load, if it is above `max_stress`.
            Such a stress grows without bound as the elements shrink.
        singular_stress_at: The place of that peak.
    """

    name: str
    force: tuple[float, ...]
    moment: tuple[float, ...] | None = None
    compliance: float
    max_displacement: float | None = None
    max_stress: float | None = None
    max_stress_at: tuple[float, ...] | None = None
    max_temperature: float | None = None
    output: float | None = None
    buckling: float | None = None
    reactions: tuple[tuple[float, ...], ...] | None = None
    stress_change: float | None = None
    singular_stress: float | None = None
    singular_stress_at: tuple[float, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Part:
    """The figures of a design as it is exported, with empty void and no penalisation.

    All are plain numbers, in the problem's units.

    Attributes:
        volume: The material's volume.
        fraction: The volume fraction: that volume over the design domain's, less its keep-outs.
        mass: The mass, or None if the material has no density.
        outside: The share of the part that lies outside the design domain, or in a keep-out.
        cases: The figures of each load case.
        frequencies: The lowest natural frequencies in cycles per unit time, if they were asked for.
        safety_factor: The material's strength over the highest `max_stress`.
        verified: Whether it was solved on a mesh that fits its surface.
        elements: If so, the number of quadratic elements in that mesh.
        refine: If not, how many times each cell of the grid was divided along each axis.
        notes: Why it is not verified, and what else to know of the figures.
        units: The problem's system of units, if it names one.
    """

    volume: float
    fraction: float
    mass: float | None = None
    outside: float
    refine: int
    cases: tuple[CaseFigures, ...]
    frequencies: tuple[float, ...] | None = None
    verified: bool = False
    elements: int | None = None
    notes: tuple[str, ...] = ()
    units: str | None = None
    safety_factor: float | None = None


@dataclass(frozen=True, kw_only=True)
class ResponseFigures:
    """The value of one of a goal's responses for a design, in the worst load case.

    Attributes:
        name: The response's name.
        value: Its value, as a plain number in the problem's units.
        bound: The constraint's limit, or None if the response is the objective.
        margin: The share of that limit which is to spare. It is negative if the constraint is violated.
        binds: Whether the constraint is active, and so decides the design.
        kind: The kind of quantity, such as "stress", if the problem names its units.
        units: That system of units.
    """

    name: str
    value: float
    bound: float | None = None
    margin: float | None = None
    binds: bool = False
    kind: str | None = None
    units: str | None = None

    def __str__(self) -> str:
        if self.bound is None or self.margin is None:
            return shown(self)
        return f"{shown(self)} (limit {written(self.bound, self.kind, self.units)}: {margin_of(self)})"


def margin_of(limit: ResponseFigures) -> str:
    margin = limit.margin or 0.0
    verdict = f"broken by {-margin:.1%}" if margin < 0 else f"{margin:.1%} to spare"
    if margin < -_FAR:
        return "broken many times over"
    if limit.binds and margin > _LOOSE:
        return f"{verdict}, yet lighter designs failed. Smaller cells may save more"
    return "far from it" if margin > _FAR else f"{'binds, ' * limit.binds}{verdict}"


def shown(response: ResponseFigures) -> str:
    return f"{response.name} {written(response.value, response.kind, response.units)}"


def kind_in(kind: str | None, is_heat: bool) -> str | None:
    """What a figure of a structure is in a problem of heat."""
    return _IN_HEAT.get(kind or "", kind) if is_heat else kind


def _written(part: Part, value: Any, kind: str | None) -> str:
    return written(value, kind_in(kind, any(case.max_temperature is not None for case in part.cases)), part.units)


def to_json(part: Part) -> dict[str, Any]:
    """Without what is None, but for `buckling`, where that means something."""
    return dataclasses.asdict(
        part, dict_factory=lambda pairs: {key: value for key, value in pairs if value is not None or key == "buckling"}
    )


def from_json(told: Mapping[str, Any]) -> Part:
    def frozen(value: Any) -> Any:
        if isinstance(value, dict):
            return CaseFigures(**{key: frozen(each) for key, each in value.items()})
        return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value

    return Part(**{key: frozen(value) for key, value in told.items()})


def table(part: Part) -> list[list[str]]:
    """A row of headings, and one for each case."""
    columns = [key for key in _COLUMNS if any(getattr(case, key) is not None for case in part.cases)]
    renamed = {"moment": "moment about 0"} | ({"force": "heat"} if "max_temperature" in columns else {})
    headings = [renamed.get(key, key.replace("_", " ")) for key in columns]
    rows = [[_written(part, getattr(case, key), _COLUMNS[key]) for key in columns] for case in part.cases]
    return [headings, *rows] if rows else []


def remarks(part: Part) -> list[str]:
    """What a reader must know beside the table."""
    stressed = [case for case in part.cases if case.max_stress is not None]
    if not part.verified:
        return [_UNVERIFIED, *[_STRESS_CAVEAT] * bool(stressed), *part.notes]
    found = [f"Verified on {part.elements:,} quadratic elements that fit its surface."]
    if changes := [case.stress_change for case in stressed if case.stress_change is not None]:
        change = max(changes, key=abs)
        found.append(f"The mesh's last refinement changed a peak stress by {change:+.1%}, so allow for as much error.")
    for case in stressed:
        if case.singular_stress is not None:
            size, place = (
                _written(part, case.singular_stress, "stress"),
                _written(part, case.singular_stress_at, "place"),
            )
            found.append(
                f"In '{case.name}' the stress reaches {size} at {place}, where it grows without limit as the elements "
                "shrink: at the edge of a support, a sharp inner corner or a point load."
            )
    if any(len(case.force) == 2 for case in stressed):
        found.append("Only buckling in the plane is checked. A thin plate may buckle out of it far sooner.")
    return [*found, *part.notes]


def reactions_table(part: Part) -> list[list[str]]:
    """A row of headings, and one for each case, if the part is verified."""
    rows = [
        [case.name, *(_written(part, each, "force") for each in case.reactions)]
        for case in part.cases
        if case.reactions
    ]
    return [["reactions", *(f"support {number}" for number in range(1, len(rows[0])))], *rows] if rows else []


def amounts(part: Part) -> str:
    found = [f"volume {_written(part, part.volume, 'volume')}"]
    found += [f"mass {_written(part, part.mass, 'mass')}"] if part.mass else []
    found += [
        f"{part.fraction:.1%} of the design domain",
        *[f"{part.outside:.1%} of it outside the design domain"] * (part.outside > 0.005),
    ]
    found += [f"frequencies {_written(part, part.frequencies, 'frequency')}"] if part.frequencies else []
    found += [f"a safety factor of {part.safety_factor:.3g} on yield"] if part.safety_factor else []
    return ", ".join(found)
