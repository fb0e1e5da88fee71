"""Solving a surface on finer and finer meshes, until its peak stress has converged. All is collective."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._analysis.modes import COUNT
from .._errors import InputError
from .._forms.elasticity import Elastic, mises_squared
from .._grid.box import Box
from .._meshing.boundary import Boundary, MeshingError
from .._meshing.filling import Simplices
from .._problem.model import Model
from .._verification.figures import CaseFigures, Part
from .elements import Elements
from .nodal import nodal_model
from .places import Places, Sampler
from .points import interpolation, transfer
from .stating import Stated
from .system import System

_AT_BORDERS, _AT_PEAKS = 2, 3  # the most refinements
_CONVERGED = 0.015  # a change of the peak stress that ends them
_NEAR_THE_PEAK = 0.8  # of it: cells with more stress are refined
_AT_THE_PEAK = 0.9  # and if none with more than this may be, the refinement ends
_AT_A_CORNER = 1.1  # of a limit: the most that is allowed at a sharp inner corner, whose peak is very narrow
_MOST_MARKED = 500  # cells in one refinement
# The longest edge that is still halved, in cells of the grid. Finer elements would feel the kinks between the facets.
_FINEST = {2: 0.25, 3: 1.25}
_ENOUGH = 600_000  # unknowns, of all solves together, after which only one more follows


@dataclass(frozen=True)
class Verification:
    """A part's figures, and its fields on the nodes of the last mesh, by load case or by mode."""

    part: Part
    mesh: Elements
    states: list[np.ndarray]
    stresses: list[np.ndarray]
    limited_stresses: list[np.ndarray]  # as a constraint counts them: less at a sharp corner, and not at a clamp's edge
    buckling_modes: dict[int, np.ndarray]
    modes: list[np.ndarray]
    nodal: dict[str, np.ndarray]  # what other solvers need of the mesh, its supports and its loads

    def stress_at(self, x: np.ndarray) -> np.ndarray:
        """[load case, point], at the closest points of the part."""
        shapes = interpolation(self.mesh, x if self.stresses else x[:0])
        return np.array([shapes @ stress for stress in self.stresses], np.float32)

    def peaks_at_nodes(self, box: Box, cases: Sequence[int]) -> np.ndarray:
        """At each node of a block, the highest limited stress among the mesh's nodes that it is the nearest to.

        It is −1 where there is no such node.
        """
        indices = np.rint((self.mesh.nodes - box.origin) / box.spacing).astype(int) - box.block.start
        mine, peaks = ((indices >= 0) & (indices < box.block.nodes)).all(axis=1), -np.ones(box.block.nodes)
        np.maximum.at(peaks, tuple(indices[mine].T), np.max([self.limited_stresses[k][mine] for k in cases], axis=0))
        return peaks


def verify(model: Model, surface: Boundary, cells: Simplices, vibrates: bool, most: float) -> Verification:
    """No mesh gets more than `most` unknowns."""
    sampler = Sampler(model)

    def stated_on(mesh: Elements) -> Stated:
        return Stated(Places(model, mesh, sampler))

    stated = _fine_at_borders(stated_on, Elements(cells, surface))
    if stated.zero.size > most:
        raise MeshingError(f"its mesh has {stated.zero.size:,} unknowns, and the machine can afford {most:,.0f}")
    with _system(stated) as system:
        solved = _Solved(stated, system, None)
        modes = _Modes(stated, system, solved, vibrates)  # they need no finer mesh
    spent = stated.zero.size
    for count in range(_AT_PEAKS if solved.stresses else 0):
        if not solved.unsettled.any() or (count and spent > _ENOUGH):
            break
        finer = stated.mesh.refined(solved.near_peaks())
        if model.space.components * len(finer.nodes) > most:
            break
        stated = stated_on(finer)
        with _system(stated) as system:
            solved = _Solved(stated, system, solved)
        spent += stated.zero.size
    return solved.finished(modes)


def _fine_at_borders(stated_on: Callable[[Elements], Stated], mesh: Elements) -> Stated:
    """Refined at the borders of loads and supports, and at sharp inner corners."""
    for _ in range(_AT_BORDERS):
        stated = stated_on(mesh)
        coarse = stated.places.coarse | stated.coarse_at_corners
        if not coarse.any():
            return stated
        mesh = mesh.refined(coarse)
        mesh.ancestors = np.arange(len(mesh.cells))
    return stated_on(mesh)


def _system(stated: Stated) -> System:
    model = stated.places.model
    assert model.stated.material
    return System(model.box.comm, stated.mesh, model.stated.material, stated.places.thickness, stated.springs())


class _Modes:
    """`buckling` has the lowest factor and its mode, for each load case that has one.

    A factor that would strain the material by 1 means nothing, and nor does one of a part that is free to move.
    """

    def __init__(self, stated: Stated, system: System, solved: "_Solved", vibrates: bool) -> None:
        material: Any = stated.places.model.stated.material
        self.mesh, self.buckling, is_free = stated.mesh, {}, bool(stated.floating.motions)
        for number, (u, peak) in enumerate(zip(solved.states, solved.peaks)):
            if (
                peak
                and not is_free
                and (found := system.buckling(u, stated.thermal_strains[number], material.young / peak))
            ):
                self.buckling[number] = found
        if vibrates and is_free:
            raise InputError("The design has a piece that no support holds, so it has no natural frequency. Join it.")
        self.frequencies: tuple[float, ...] | None
        self.frequencies, self.shapes = system.vibration(stated.masses(), COUNT) if vibrates else (None, [])


class _Solved:
    """The load cases on one mesh. `before` has them on the last one."""

    def __init__(self, stated: Stated, system: System, before: "_Solved | None") -> None:
        self._stated, self._mesh, self._model = stated, stated.mesh, stated.places.model
        moved = sum((each.forces(stated.zero) for each in stated.supports), stated.zero)
        floating = stated.floating
        self._as_held = [system.solve(floating.balanced(each) + moved) for each in stated.forces]
        self.states = list(map(floating.without, self._as_held))
        elastic = isinstance(self._model.stated.material, Elastic)
        tensors = (system.stress(*each) for each in zip(self.states, stated.thermal_strains) if elastic)
        self.stresses = [np.sqrt(mises_squared(list(tensor))) for tensor in tensors]
        self._regular, self._limited = [], []
        for case, stress in enumerate(self.stresses):
            clear = stated.regular(case)
            regular = clear & ~stated.at_corners
            self._regular.append(stress * regular if regular.any() else stress)
            self._limited.append(np.maximum(self._regular[-1], stress * clear / _AT_A_CORNER))
        self.peaks = np.array([stress.max() for stress in self._regular])
        self.changes = np.full(len(self.peaks), np.nan)  # of each peak, when the cells at it were last refined
        if before:
            changes = (self.peaks - before.peaks) / np.maximum(self.peaks, 1e-300)
            self.changes = np.where(before.unsettled | (np.abs(changes) > _CONVERGED), changes, before.changes)

        mesh, finest = self._mesh, _FINEST[self._mesh.dim] * stated.places.cell
        self._may_split = mesh.straight.longest_edges > finest
        shares = [each[mesh.cells] / (peak or 1.0) for each, peak in zip(self._regular, self.peaks)]
        self._shares = np.reshape(shares, (len(shares), *mesh.cells.shape))
        is_coarse = (self._shares.max(axis=2) * self._may_split > _AT_THE_PEAK).any(axis=1)
        self.unsettled: np.ndarray = is_coarse & ~(np.abs(self.changes) < _CONVERGED)

    def near_peaks(self) -> np.ndarray:
        """The cells to refine. Of many, those whose stress is both high and uneven."""
        shares = self._shares[self.unsettled].max(axis=0)
        hottest, spread = shares.max(axis=1), np.ptp(shares, axis=1)
        urgency = (hottest > _NEAR_THE_PEAK) * self._may_split * (hottest + np.minimum(spread, 0.5) / 4)
        return urgency > np.sort(urgency)[-min(_MOST_MARKED, len(urgency))]

    def finished(self, modes: _Modes) -> Verification:
        stated, model, surface = self._stated, self._model, self._mesh.surface
        cases = []
        for number, u in enumerate(self.states):
            figures = replace(self._balance(number), buckling=modes.buckling.get(number, [None])[0])
            hottest = replace(figures, max_temperature=float(u.max()))
            cases.append(self._with_stress(figures, number) if self.stresses else hottest)
        volume = surface.volume * stated.places.thickness
        part = Part(
            volume=volume,
            fraction=surface.volume / model.allowed.volume,
            mass=model.stated.density and model.stated.density * volume,
            outside=0.0,
            refine=1,
            cases=tuple(cases),
            frequencies=modes.frequencies,
            verified=True,
            elements=len(self._mesh.cells),
            notes=tuple(stated.notes()),
        )
        onto = transfer(modes.mesh, self._mesh)
        buckled = {number: onto @ mode for number, (_, mode) in modes.buckling.items()}
        fields = self.states, self.stresses, self._limited, buckled, [onto @ each for each in modes.shapes]
        return Verification(part, self._mesh, *fields, nodal_model(stated))

    def _balance(self, number: int) -> CaseFigures:
        stated, u, forces = self._stated, self._as_held[number], self._stated.forces[number]
        reactions = [each.forces(u) for each in stated.supports]
        scale = np.abs(forces).sum() + sum(np.abs(each.sum(axis=0)).sum() for each in reactions)
        x, padded = (np.pad(each, [(0, 0), (0, 3 - each.shape[1])]) for each in (self._mesh.nodes, forces))
        moment = _rounded(np.cross(x, padded).sum(axis=0), scale * np.abs(x).max())[2 * (self._mesh.dim == 2) :]
        return CaseFigures(
            name=self._model.stated.cases[number].name or f"case {number + 1}",
            force=_rounded(forces.sum(axis=0), scale),
            moment=moment if self.stresses else None,
            compliance=float(np.vdot(forces, u))
            + sum(each.work(u) for each in stated.supports)
            - stated.free_work(number, u),
            output=float(np.vdot(stated.output, u)) if self._model.port else None,
            reactions=tuple(_rounded(each.sum(axis=0), scale) for each in reactions),
        )

    def _with_stress(self, figures: CaseFigures, number: int) -> CaseFigures:
        stress, regular, nodes = self.stresses[number], self._regular[number], self._mesh.nodes
        size = np.abs(nodes).max()
        figures = replace(
            figures,
            max_displacement=float(np.linalg.norm(self.states[number], axis=1).max()),
            max_stress=float(regular.max()),
            max_stress_at=_rounded(nodes[regular.argmax()], size),
            stress_change=None if np.isnan(self.changes[number]) else float(self.changes[number]),
        )
        if stress.max() <= (1 + _CONVERGED) * regular.max():
            return figures
        at = _rounded(nodes[stress.argmax()], size)
        return replace(figures, singular_stress=float(stress.max()), singular_stress_at=at)


def _rounded(values: np.ndarray, scale: float) -> tuple[float, ...]:
    """What is only rounding is zero."""
    return tuple(np.where(np.abs(values) > 1e-6 * scale, values, 0.0).tolist())
