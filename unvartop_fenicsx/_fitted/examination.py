"""A design as the part that is handed over: its clean surface, and its figures, verified if they can be.

All is collective.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from .._advice import warn
from .._errors import InputError, SolveError
from .._manufacturing.making import Making
from .._meshing.boundary import Boundary, MeshingError
from .._meshing.cleaning import Regions
from .._method.design import Source, layout_from, shaped
from .._problem.model import Model
from .._problem.problem import Problem, model_of
from .._shapes.section import flattened
from .._shapes.shape import Shape
from .._solvers.choice import free_solvers
from .._verification.analysis import PartSolver, check_within, refinement_of_part
from .._verification.figures import Part
from .parts import regions_of, surface_of_design, surface_of_room, surface_of_shape, verified
from .points import interpolation
from .verifying import Verification

Examined = np.ndarray | Shape | None  # ψ on the block's nodes, a shape, or the whole design domain


@dataclass(frozen=True)
class Cleaned:
    """Rank 0 has the `regions`. Without a `surface`, `trouble` says why."""

    surface: Boundary | None = None
    regions: Regions | None = None
    trouble: Exception | None = None


@dataclass(frozen=True)
class Examination:
    """A part's figures, and its fields on the grid's nodes, by load case or by mode, up to a little beyond it."""

    clean: Cleaned
    part: Part
    states: list[np.ndarray]
    stresses: list[np.ndarray]
    modes: list[np.ndarray]
    warnings: list[str]
    verification: Verification | None = None
    buckling_modes: dict[int, np.ndarray] = field(default_factory=dict)
    trouble: Exception | None = None  # that kept it from being verified


def analyze(
    problem: Problem,
    design: Source = None,
    *,
    refine: int | None = None,
    solver: str = "auto",
    frequencies: bool = False,
    verify: bool = False,
) -> Part:
    """The figures of a design as a part, with empty void and no penalty. Collective.

    Args:
        problem: One that `compliance`, `vibration`, `mechanism` or `heat` has made.
        design: A step, or any design that `evaluate` takes. By default, the full design domain. A shape, such as a
            `Surface` that was redrawn in CAD, is taken as it is, even where it leaves the design domain. For a 2D
            problem it may be the extruded plate.
        refine: How many times to divide each cell along each axis. By default it is 4 in 2D and 2 in 3D, as far as
            that stays within a million cells, and 1 if anything in the problem belongs to its grid's mesh or nodes.
        solver: "auto", "direct", "amg" or "multigrid".
        frequencies: Find the four lowest natural frequencies too, as it always does for `vibration`.
        verify: Solve its clean surface on a mesh that fits it, as a run does at its end. If that fails, there is a
            warning, and the figures are the grid's.
    """
    model = model_of(problem)
    shape: Examined = None
    if design is not None:
        shape = (
            flattened(design, model.box.dim) if isinstance(design, Shape) else layout_from(model.allowed, design).psi
        )
    clean = cleaned(model, shape, None) if verify and model.stated.material else Cleaned()
    examination = examined(model, shape, clean, bool(verify), frequencies, refine, solver)
    free_solvers(model.box)
    for warning in examination.warnings:
        warn(warning)
    return examination.part


def cleaned(model: Model, design: Examined, making: Making | None) -> Cleaned:
    if model.box.block.periodic:
        return Cleaned(trouble=MeshingError("a fitted mesh would not match on its periodic sides"))
    try:
        if isinstance(design, Shape):
            check_within(model.box, design)
            return Cleaned(surface_of_shape(model, design))
        regions = regions_of(model, making)
        surface = surface_of_room(model, regions) if design is None else surface_of_design(model, design, regions)
        return Cleaned(surface, regions)
    except MeshingError as error:
        return Cleaned(trouble=error.with_traceback(None))


def examined(
    model: Model,
    design: Examined,
    clean: Cleaned,
    verify: bool | None,
    frequencies: bool,
    refine: int | None = None,
    solver: str = "auto",
) -> Examination:
    """With `verify` None, it is verified if it has a clean surface and the machine can afford it."""
    trouble = clean.trouble
    if clean.surface and verify is not False:
        try:
            found = verified(model, clean.surface, frequencies, insist=bool(verify))
            return _on_the_grid(model, design, clean, found)
        except (MeshingError, InputError, SolveError) as error:
            trouble = error.with_traceback(None)

    refine = refine or (refinement_of_part(model, design, frequencies) if trouble else None)
    solved = PartSolver(model, refine, solver, frequencies)(design)
    notes = [f"The part could not be verified: {str(trouble).rstrip('.')}."] if trouble and verify is not False else []
    warnings = solved.warnings + notes * bool(verify or isinstance(trouble, InputError))
    if model.box.block.any(model.allowed.beside_slits) and not isinstance(design, np.ndarray):
        place = model.box.example(model.allowed.beside_slits)
        notes.append(f"The slit at {place} is narrower than the cells, and may be solved as if it were welded shut.")
    part = _completed(model, replace(solved.part, notes=tuple(notes)))
    return Examination(
        clean, part, solved.states(), solved.surface_stresses(), solved.shapes(), warnings, trouble=trouble
    )


def _completed(model: Model, part: Part) -> Part:
    strength = getattr(model.stated.material, "strength", None)
    stress = max((case.max_stress or 0.0 for case in part.cases), default=0.0)
    return replace(part, units=model.stated.units, safety_factor=strength / stress if strength and stress else None)


def _on_the_grid(model: Model, design: Examined, clean: Cleaned, found: Verification) -> Examination:
    box, room, part = model.box, model.allowed.room, _completed(model, found.part)
    if isinstance(design, Shape):
        own = shaped(box, design).room
        part = replace(part, outside=box.mean(np.maximum(own.filled - room.filled, 0)) / box.mean(own.filled))
        psi = own.psi
    else:
        psi = room.psi if design is None else design
    near = box.block.grown(box.block.grown(psi > 0))
    shapes = interpolation(found.mesh, box.points_at(near)[: box.dim].T)

    def sampled(nodal: np.ndarray) -> np.ndarray:
        values = np.zeros((nodal.shape[1], *box.block.nodes))
        values[:, near] = (shapes @ nodal).T
        return values

    stresses = [np.maximum(sampled(stress[:, None])[0], 0) for stress in found.stresses]
    states, modes = list(map(sampled, found.states)), list(map(sampled, found.modes))
    buckled = {case: sampled(mode) for case, mode in found.buckling_modes.items()}
    return Examination(clean, part, states, stresses, modes, [], found, buckled)
