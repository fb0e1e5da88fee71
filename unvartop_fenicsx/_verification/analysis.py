"""Solving a design as the part that it is. docs/parts.md says how, and how well. All is collective."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._analysis.analysis import Analysis
from .._analysis.modes import COUNT, Modes, Vibration
from .._analysis.solution import Solution, SolvedCase
from .._connectivity.load_paths import LoadPaths
from .._connectivity.pieces import touching_pieces
from .._errors import InputError, count
from .._forms.coefficients import Literal
from .._forms.elasticity import Elastic
from .._grid.box import Box
from .._grid.grid import Grid, box_of, finer
from .._grid.limits import check_size
from .._grid.refining import refined
from .._memory import resident
from .._method.design import shaped
from .._method.subintegration import true_share
from .._problem.allowed import Allowed, allowed_by
from .._problem.body import RealBody
from .._problem.building import build
from .._problem.model import Model
from .._shapes.shape import Shape
from .cracks import saddles, with_open_cracks
from .figures import CaseFigures, Part
from .peaks import Stress, in_material, peak
from .singular import discount, singular_points
from .variants import is_portable, refinement, unpenalised

_EMPTY = 1e-8  # the void's share of the stiffness: enough to keep the matrix regular
_SHOWS_CRACKS = 4  # the refinement from which a slit of two nodes is a crack, and no gap that was designed
_SLIVER = 0.2  # of a cell
_TOLERANCE, _OF_MODES = 1e-6, 3e-4


@dataclass(frozen=True)
class Solved:
    """A part's figures, and its fields on the finer grid's nodes, each as a list by load case or by mode."""

    part: Part
    model: Model
    analysis: Analysis
    psi: np.ndarray
    solution: Solution
    stresses: list[np.ndarray]
    modes: list[np.ndarray]
    warnings: list[str]

    def states(self) -> list[np.ndarray]:
        """On the problem's own grid."""
        return [self.coarse(u) for u in self.solution.states]

    def shapes(self) -> list[np.ndarray]:
        """The modes, on the problem's own grid."""
        return [self.coarse(mode).copy() for mode in self.modes]

    def coarse(self, field: np.ndarray) -> np.ndarray:
        """A field on the nodes of the problem's own grid."""
        every: Any = ..., *[slice(None, None, self.part.refine)] * self.model.box.dim
        return field[every]

    def surface_stresses(self) -> list[np.ndarray]:
        """On the problem's own grid, and carried a cell into the void, to be interpolated on the surface."""
        block, stresses = self.model.box.block, []
        for stress in self.stresses:
            for _ in range(self.part.refine + 1):
                known = block.blurred(np.sign(stress))
                stress = np.where(stress > 0, stress, block.blurred(stress) / np.maximum(known, 1e-30))
            stresses.append(self.coarse(stress))
        return stresses


class PartSolver:
    """Solves one design after another, each from the last one's states."""

    def __init__(
        self, coarse: Model, refine: int | None = None, solver: str = "auto", frequencies: bool = False
    ) -> None:
        stated = self._stated = coarse.stated
        if stated.material is None:
            raise InputError("Only a ready-made problem, such as compliance, has a part's figures. Use uv.evaluate.")
        times = self._times = refinement(stated) if refine is None else count("refine", refine)
        if times > 1 and not is_portable(stated):
            raise InputError("This problem has a NodalLoad, a form, a Constant, a Function or tags: refine must be 1.")
        self._vibrates = frequencies or not stated.cases
        check_memory(coarse, self._vibrates, times)
        self._grid: Grid = finer(stated.grid, times) if times > 1 else stated.grid
        self._box, self._coarse_box, self._solver = box_of(self._grid), coarse.box, solver
        self.allowed = allowed_by(self._box, None, stated.void, stated.space) if times > 1 else coarse.allowed
        self._contrast = Literal(self._box.mesh, _EMPTY)
        self._set_up: tuple[Model, float, Analysis, Vibration | None] | None = None
        self._solution: Solution | None = None
        self._modes: Modes | None = None

    def __call__(self, design: np.ndarray | Shape | None) -> Solved:
        """The design is ψ on the nodes of the problem's own block, a shape, or the whole space."""
        box, stated, allowed = self._box, self._stated, self.allowed
        psi, chi, own = material_of(allowed, design, self._times)
        volume, thickness = box.mean(chi) * math.prod(box.size), stated.thickness or 1.0
        if box.dim == 2 and self._times >= _SHOWS_CRACKS:
            may_crack = saddles(design, self._times) if isinstance(design, np.ndarray) else True
            chi = np.where(may_crack, with_open_cracks(own or allowed, psi, chi), chi)
        covering = None if own else self._covering_the_loads(chi)
        model, chi = (self._built(chi, own), chi) if covering is None else (self._whole, covering)
        contrast = stated.description["contrast"] if _needs_the_void(model, chi) else _EMPTY
        loose, warnings = _loose_pieces(model, chi) if self._vibrates else (False, [])
        analysis, vibration = self._analysis(model, float(getattr(contrast, "value", contrast)))
        tolerance = _TOLERANCE**2 if analysis.prescribed.moved else _TOLERANCE
        # A trace of material conducts far better than void, so where heat must cross that, it would shorten the way.
        conducting = np.where(loose, 0.0, chi) if contrast is _EMPTY else np.clip(5 * chi - 2, 0, 1)
        self._solution = solution = analysis.solve(conducting, self._solution, tolerance)
        self._modes = vibration(self._modes, _OF_MODES) if vibration else None

        heated = allowed.room.psi if stated.space else np.ones_like(psi)  # with no space, a source fills the box
        where, stresses = psi if contrast is _EMPTY else heated, []
        cases = [_balance(model, analysis, *each) for each in enumerate(solution.cases)]
        if isinstance(stated.material, Elastic):
            stress_of = Stress(model, stated.material, psi, chi, self._times)
            stresses = [stress_of(u, case) for case, u in enumerate(solution.states)]
        for number, (figures, u) in enumerate(zip(cases, solution.states)):
            values = in_material(box.block, where, u)
            if stresses:
                points = singular_points(model, range(number, number + 1))
                stresses[number] *= discount(self._coarse_box, points, box.axes)
                figures["max_stress"], figures["max_stress_at"] = peak(box, stresses[number])
                figures["max_displacement"] = box.block.extremes(np.linalg.norm(values, axis=0))[1]
            else:
                figures["max_temperature"] = box.block.extremes(values)[1]

        part = Part(
            volume=volume * thickness,
            fraction=volume / allowed.volume,
            mass=stated.density and stated.density * volume * thickness,
            outside=box.mean(np.maximum(chi - allowed.room.filled, 0)) / box.mean(chi),
            refine=self._times,
            cases=tuple(CaseFigures(**figures) for figures in cases),
            frequencies=self._modes.frequencies if self._modes else None,
        )
        modes = self._modes.shapes if self._modes else []
        return Solved(part, model, analysis, psi, solution, stresses, modes, warnings)

    def _built(self, chi: np.ndarray, own: Allowed | None) -> Model:
        return build(unpenalised(self._stated, self._grid, self._contrast), RealBody(self.allowed, chi, own))

    @cached_property
    def _whole(self) -> Model:
        """With the loads and supports on the whole space, which serves every design that covers the loads."""
        return self._built(self.allowed.room.filled, None)

    def _covering_the_loads(self, chi: np.ndarray) -> np.ndarray | None:
        """χ with the slivers of the design domain that are under a load, if the design covers all loads with those."""
        box, model, filled = self._box, self._whole, self.allowed.room.filled
        loaded = np.any([model.masses.nodal, *(loading.surface().any(axis=0) for loading in model.loadings)], axis=0)
        sprung = model.supports.sprung().any(axis=0) & (box.round_nodes(chi) > 0)
        chi = np.where(box.block.to_cells(loaded | sprung) & (filled < _SLIVER), np.maximum(chi, filled), chi)
        return None if box.block.any(loaded & (box.round_nodes(chi - 0.5 * filled) <= 0)) else chi

    def _analysis(self, model: Model, contrast: float) -> tuple[Analysis, Vibration | None]:
        if not self._set_up or self._set_up[0] is not model or self._set_up[1] != contrast:
            self._set_up, self._contrast.value = None, contrast  # so that two solvers are not held at once
            analysis = Analysis(model, self._solver, halo=self._times + 1)
            self._set_up = model, contrast, analysis, Vibration(model, analysis) if self._vibrates else None
        return self._set_up[2:]


def check_memory(model: Model, frequencies: bool, times: int | None = None) -> None:
    """Refuse a ready-made problem whose part could not be solved in the memory that is free."""
    stated, box = model.stated, model.box
    cells = [(times or refinement(stated)) * n for n in box.cells]
    demands = stated.demands(modes=COUNT if frequencies or not stated.cases else 0)
    try:
        check_size(box.comm, cells, model.space.components, "multigrid", demands, resident() - box.resident_before)
    except InputError as error:
        finer = "The part's figures are found on finer cells. " * (tuple(cells) != tuple(box.cells))
        raise InputError(f"{finer}{error}") from None


def refinement_of_part(model: Model, design: np.ndarray | Shape | None, frequencies: bool) -> int:
    """For a part that is solved only once. The solver skips the void, so only the memory goes by the box's cells."""
    box = model.box
    share = box.mean(box.block.to_cells(design > 0) if isinstance(design, np.ndarray) else model.allowed.room.filled)
    try:
        check_memory(model, frequencies, times := refinement(model.stated, share))
    except InputError:
        return refinement(model.stated)
    return times


def check_within(box: Box, design: Shape) -> None:
    if design.dim != box.dim:
        raise InputError(f"The design is {design.dim}D, but the grid is {box.dim}D.")
    if (np.maximum(box.origin - design.bounds[0], design.bounds[1] - box.end) > np.divide(box.spacing, 2)).any():
        raise InputError(f"The design reaches beyond the grid, which runs {box.span()}. Check its frame and units.")


def material_of(
    allowed: Allowed, design: np.ndarray | Shape | None, times: int
) -> tuple[np.ndarray, np.ndarray, Allowed | None]:
    """ψ, χ, and for a shape, its own surface."""
    box = allowed.box
    if isinstance(design, np.ndarray):
        psi = refined(design, times)
        if not box.block.any(psi > 0):
            raise InputError("The design has no material.")
        return psi, true_share(box, psi), None
    if design:
        check_within(box, design)
    own = shaped(box, design) if design else None
    room = (own or allowed).room
    return room.psi, np.where(room.filled < 1e-3, 0.0, room.filled), own


def _needs_the_void(model: Model, chi: np.ndarray) -> bool:
    """Whether heat must cross the void. A force that must is refused."""
    block, paths = model.box.block, LoadPaths(model, model.supports.prescribed())
    touched = block.to_nodes(chi > 0)
    pieces = touching_pieces(block, np.where(touched, 1.0, -1.0))
    loaded = np.any([model.masses.nodal, *(case.loading.vector_at(chi).any(axis=0) for case in model.cases)], axis=0)
    roles, stranded = paths(pieces, touched), loaded & ~touched & ~paths.anchors
    if not isinstance(model.stated.material, Elastic):
        return block.any(stranded | (loaded & ~roles.working[pieces.nodes]))
    if block.any(stranded):
        raise InputError(
            f"A load acts where the design has no material, as at {model.box.example(stranded)}. To load only what the "
            "design covers, give the load's place as a shape."
        )
    if not roles.carried or block.any(loaded & touched & ~roles.working[pieces.nodes]):
        raise InputError("The design does not join every load to supports that can bear it. Look for a gap in it.")
    return False


def _loose_pieces(model: Model, chi: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The cells of the pieces that no support holds, and a warning. They would float in the void, with low modes."""
    box, block = model.box, model.box.block
    touched = block.to_nodes(chi > 0)
    pieces = touching_pieces(block, np.where(touched, 1.0, -1.0))
    held = block.sum(np.bincount(pieces.nodes[touched & model.anchored.any(axis=0)], minlength=pieces.count + 1)) > 0
    loose = touched & ~held[pieces.nodes]
    if not block.any(loose):
        return block.to_cells(loose), []
    piece = f"The design has a piece that no support holds, at {box.example(loose)}"
    if any(block.any(loose & case.loading.vector_at(chi).any(axis=0)) for case in model.cases):
        raise InputError(f"{piece}, so it has no natural frequency. Join it to the rest.")
    return block.to_cells(loose), [f"{piece}. The frequencies are those of the rest."]


def _balance(model: Model, analysis: Analysis, number: int, solved: SolvedCase) -> dict[str, Any]:
    """A case's name, its total load, and the work that is done on it."""
    block, loading = model.box.block, model.cases[number].loading
    elastic = isinstance(model.stated.material, Elastic)
    # Where a support moves, it does work too.
    work = analysis.energy(solved.u) if analysis.prescribed.moved else block.dot(loading.vector(), solved.u)
    return {
        "name": model.stated.cases[number].name or f"case {number + 1}",
        "force": tuple(loading.totals(loading.vector()).tolist()),
        "moment": tuple(loading.moment(loading.vector(), model.box).tolist()) if elastic else None,
        "compliance": solved.cost if loading.thermal else work,
        "output": block.dot(model.port.vector(), solved.u) if model.port else None,
    }
