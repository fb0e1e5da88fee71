"""What an engineer reads of a part. This needs neither DOLFINx nor MPI."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

BINDS = 0.03  # a limit with less to spare decides the design
STRESS_CAVEAT = (
    "The stress is a mean over cells. It can be under half of that at the part's surface, and buckling is not checked."
)
RESERVE = 0.15  # how much too stiff a part comes out, if all its material is in cut cells and those are not divided


@dataclass(frozen=True, kw_only=True)
class CaseFigures:
    """A part under one load case. Figures that do not belong to its physics are None.

    `force` is the total that was really applied, or for heat, the total flow. `moment` is the loads' total about
    the origin. `max_stress` is von Mises's, and is found at `max_stress_at`. `output` is a mechanism's work l·u at its
    output port.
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


@dataclass(frozen=True, kw_only=True)
class Part:
    """The figures of a design as it is exported, with empty void and unpenalised cut cells.

    `fraction` is its volume over that of the space less its void, and `outside` the share of it that is not in
    there. `mass` is None without a density. It was solved on cells that are `refine` times as small as the grid's.
    `frequencies`, if they were asked for, are the lowest natural ones, in cycles per unit time.
    """

    volume: float
    fraction: float
    mass: float | None = None
    outside: float
    refine: int
    cases: tuple[CaseFigures, ...]
    frequencies: tuple[float, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class ResponseFigures:
    """What a goal's response comes to for a design: its true value, in the worst load case.

    A limit has a `bound`. `margin` is the share of that which is to spare, and is negative if the limit is broken.
    One that `binds` decides the design. For what is only to be best, they are None, None and False.
    """

    name: str
    value: float
    bound: float | None = None
    margin: float | None = None
    binds: bool = False

    def __str__(self) -> str:
        if self.bound is None or self.margin is None:
            return f"{self.name} {written(self.value)}"
        verdict = f"broken by {-self.margin:.1%}" if self.margin < 0 else f"{self.margin:.1%} to spare"
        if self.binds and self.margin > BINDS + RESERVE:
            verdict += ", yet lighter designs failed. Smaller cells may save more"
        return f"{self.name} {written(self.value)} (limit {written(self.bound)}: {'binds, ' * self.binds}{verdict})"


def to_json(part: Part) -> dict[str, Any]:
    return dataclasses.asdict(
        part, dict_factory=lambda pairs: {key: value for key, value in pairs if value is not None}
    )


def from_json(told: Mapping[str, Any]) -> Part:
    def tuples(case: Mapping[str, Any]) -> dict[str, Any]:
        return {key: tuple(value) if isinstance(value, list) else value for key, value in case.items()}

    return dataclasses.replace(Part(**tuples(told)), cases=tuple(CaseFigures(**tuples(case)) for case in told["cases"]))


def table(part: Part) -> list[list[str]]:
    """A row of headings, and one for each case."""
    if not (rows := to_json(part)["cases"]):
        return []
    headings = [key.replace("_", " ").replace("moment", "moment about 0") for key in rows[0]]
    return [headings, *([written(value) for value in row.values()] for row in rows)]


def amounts(part: Part) -> str:
    mass, outside = f", mass {written(part.mass)}" if part.mass else "", f", {part.outside:.1%} of it outside the space"
    amount = f"volume {written(part.volume)}{mass}, {part.fraction:.1%} of the space{outside * (part.outside > 0.005)}"
    return amount + (f", frequencies {written(part.frequencies)}" if part.frequencies else "")


def written(value: Any) -> str:
    if isinstance(value, tuple | list):
        return f"({', '.join(map(written, value))})" if len(value) > 1 else written(value[0])
    return value if isinstance(value, str) else f"{float(f'{value:.4g}'):g}"
