"""The stress of a solved part, and the greatest values that its fields take. All is collective."""

import numpy as np
import ufl
from dolfinx import fem

from .._forms.elasticity import Elastic, mises_squared, stress_components
from .._grid.block import Block
from .._grid.box import Box
from .._grid.jit import compiling
from .._problem.model import Model

_LEAST = 0.2  # the share of material round a node at which its stress counts as the part's


class Stress:
    """Von Mises's stress at the nodes, of the tensor's mean over the material in the cells round each.

    A clamp's edge is singular. So within a cell of the design's grid from a support, which is `times` of these
    cells, the mean is taken over about two of those.
    """

    def __init__(self, model: Model, material: Elastic, psi: np.ndarray, chi: np.ndarray, times: int) -> None:
        box, held = model.box, model.supports.fixed.any(axis=0)
        # A cut cell that a support holds passes its force through its void too, and strains more than its material.
        self._model, self._chi = model, np.where((chi < 0.99) & box.block.to_cells(held & (psi <= 0)), 0.0, chi)
        self._counts, self._passes, self._near = (
            box.round_nodes(self._chi) > _LEAST,
            (times**2 // 8, (times**2 + 1) // 2),
            held,
        )
        for _ in range(times):
            self._near = box.block.grown(self._near)
        self._material = np.where(self._counts, self._summed(self._chi), np.inf)
        parts, centre = ufl.as_vector(stress_components(model.variables.u, material)), np.full((1, box.dim), 0.5)
        with compiling(box.comm) as options:
            self._expression = fem.Expression(parts, centre, box.comm, jit_options=options)

    def __call__(self, u: np.ndarray) -> np.ndarray:
        box, cells = self._model.box, np.flatnonzero(self._chi).astype(np.int32)
        self._model.variables.set_state(u)
        means, cellwise, zero = [], np.zeros(box.block.cells), np.zeros(box.block.nodes)
        for part in self._expression.eval(box.mesh, cells).reshape(-1, 6).T:
            cellwise.flat[cells] = part
            means.append(self._summed(self._chi * cellwise) / self._material if box.block.any(part) else zero)
        return np.sqrt(mises_squared(means))

    def _summed(self, cellwise: np.ndarray) -> np.ndarray:
        sums = [self._model.box.integrate_shapes(cellwise)]
        for _ in range(self._passes[1]):
            sums.append(self._model.box.block.blurred(sums[-1]))
        return np.where(self._near, sums[-1], sums[self._passes[0]])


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
