"""The stress of a solved part, and the greatest values that its fields take. All is collective."""

import itertools

import numpy as np
import ufl
from dolfinx import fem

from .._forms.elasticity import Elastic, mises_squared
from .._forms.expansion import stress_components
from .._grid.block import Block
from .._grid.box import Box
from .._grid.jit import compiling
from .._problem.model import Model

_LEAST = 0.2  # the share of material round a node at which its stress counts as the part's
# On cells that are so much finer, the kinks of the outline at the design's nodes have peaks of their own. The mean is
# then taken over one more layer of cells.
_SHOWS_KINKS = 4
_CHUNK = 5_000  # cells at a time


class Stress:
    """Von Mises's stress at the nodes in material. A node just outside it has the stress at the surface next to it.

    The tensor at a node is the mean over the material round it of what each cell has at that corner. A clamp's edge is
    singular. So within a cell of the design's grid from a support, which is `times` of these cells, the mean is taken
    over about two of those.
    """

    def __init__(self, model: Model, material: Elastic, psi: np.ndarray, chi: np.ndarray, times: int) -> None:
        box, held = model.box, model.supports.rigid_nodes
        # A cut cell that a support holds passes its force through its void too, and strains more than its material.
        self._chi = np.where((chi < 0.99) & box.block.to_cells(held & (psi <= 0)), 0.0, chi)
        self._model, self._psi, self._near = model, psi, held
        self._passes, self._has_kinks = (times**2 + 1) // 2, times >= _SHOWS_KINKS
        for _ in range(times):
            self._near = box.block.grown(self._near)
        self._inside = (psi > 0) & (box.round_nodes(self._chi) > _LEAST)
        self._material = np.maximum(self._blurred(box.integrate_shapes(self._chi) * 2**box.dim / box.cell_volume), 1e-9)
        parts = ufl.as_vector(stress_components(model.variables.u, material, model.variables.thermal_strain))
        corners = np.array([corner[::-1] for corner in itertools.product((0.0, 1.0), repeat=box.dim)])
        with compiling(box.comm) as options:
            self._expression = fem.Expression(parts, corners, box.comm, jit_options=options)

    def __call__(self, u: np.ndarray, case: int) -> np.ndarray:
        box, block = self._model.box, self._model.box.block
        self._model.variables.set_state(u, case)
        sums, cells = np.zeros((6, *block.nodes)), np.flatnonzero(self._chi).astype(np.int32)
        for some in np.array_split(cells, 1 + len(cells) // _CHUNK):
            at = np.unravel_index(some, block.cells)
            values = self._expression.eval(box.mesh, some).reshape(len(some), 2**box.dim, 6).T * self._chi[at]
            for number, corner in enumerate(block.corners(sums)):
                np.moveaxis(corner, 0, -1)[at] += values[:, number].T
        for each in block.add_shared(sums):
            np.divide(self._blurred(each), self._material, out=each)
        return self._at_the_surface(np.sqrt([mises_squared(list(layer)) for layer in sums.swapaxes(0, 1)]))

    def _blurred(self, nodal: np.ndarray) -> np.ndarray:
        block = self._model.box.block
        wide = narrow = block.blurred(nodal) if self._has_kinks else nodal
        for _ in range(self._passes - self._has_kinks):
            wide = block.blurred(wide)
        return np.where(self._near, wide, narrow)

    def _at_the_surface(self, stress: np.ndarray) -> np.ndarray:
        psi, found = self._psi, stress * self._inside
        for axis, way in itertools.product(range(psi.ndim), (1, -1)):
            inner, outer = ((slice(None),) * axis + (part,) for part in (slice(None, -1), slice(1, None))[::way])
            crossed = self._inside[inner] & (psi[outer] <= 0)
            share = psi[inner][crossed] / (psi[inner][crossed] - psi[outer][crossed])
            between = (1 - share) * stress[inner][crossed] + share * stress[outer][crossed]
            found[outer][crossed] = np.maximum(found[outer][crossed], between)
        return self._model.box.block.add_shared(found, np.maximum)


def peak(box: Box, values: np.ndarray) -> tuple[float, tuple[float, ...]]:
    """The greatest of some nodal values that are not negative, and the first node that has it, but for rounding."""
    top = box.block.extremes(values)[1]
    mine = box.points_at(values >= top * (1 - 1e-4))[: box.dim].T[:1].tolist()
    return top, tuple(min(point for points in box.comm.allgather(mine) for point in points))


def in_material(block: Block, psi: np.ndarray, field: np.ndarray) -> np.ndarray:
    """A field's values [component, n] at the nodes in material, and where the cells' edges leave it."""
    values = [field[:, psi > 0]]
    for axis in range(block.dim):
        lower, upper = ((slice(None),) * axis + (part,) for part in (slice(None, -1), slice(1, None)))
        crossed = (psi[lower] > 0) != (psi[upper] > 0)
        share = psi[lower][crossed] / (psi[lower][crossed] - psi[upper][crossed])
        values.append((1 - share) * field[:, *lower][:, crossed] + share * field[:, *upper][:, crossed])
    return np.hstack(values)
