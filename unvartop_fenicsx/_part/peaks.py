"""The stress of a solved part, and the greatest values that its fields take. All is collective."""

import itertools

import numpy as np
import ufl
from dolfinx import fem

from .._forms.elasticity import Elastic, stress_components
from .._grid.block import Block
from .._grid.box import Box
from .._grid.jit import compiling
from .._problem.model import Model

_LEAST = 0.2  # the share of material round a node at which its stress counts as the part's


class Stress:
    """Von Mises's stress at the nodes, of the tensor's mean over the material in the cells round each."""

    def __init__(self, model: Model, material: Elastic, psi: np.ndarray, chi: np.ndarray) -> None:
        box = model.box
        # A cut cell that a support holds passes its force through its void too, and strains more than its material.
        chi = np.where((chi < 0.99) & box.block.to_cells(model.supports.fixed.any(axis=0) & (psi <= 0)), 0.0, chi)
        self._model, self._chi, self._material = model, chi, box.integrate_shapes(chi)
        self.counts = box.round_nodes(chi) > _LEAST
        parts, centre = ufl.as_vector(stress_components(model.variables.u, material)), np.full((1, box.dim), 0.5)
        with compiling(box.comm) as options:
            self._expression = fem.Expression(parts, centre, box.comm, jit_options=options)

    def __call__(self, u: np.ndarray) -> np.ndarray:
        box, cells = self._model.box, np.flatnonzero(self._chi).astype(np.int32)
        self._model.variables.set_state(u)
        means, cellwise = [], np.zeros(box.block.cells)
        for part in self._expression.eval(box.mesh, cells).reshape(-1, 6).T:
            cellwise.flat[cells] = part
            means.append(box.integrate_shapes(self._chi * cellwise) / np.where(self.counts, self._material, np.inf))
        xx, yy, zz, xy, yz, zx = means
        return np.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (xy**2 + yz**2 + zx**2))


def narrow_supports(model: Model) -> np.ndarray:
    """The held nodes that make a point, or in 3D a line: they are on no facet that is held at all its nodes."""
    block, held, broad = model.box.block, model.supports.fixed.any(axis=0), np.zeros(model.box.block.nodes, bool)
    for across in range(block.dim):
        ends = [(slice(None),) if axis == across else (slice(None, -1), slice(1, None)) for axis in range(block.dim)]
        whole = np.all([held[corner] for corner in itertools.product(*ends)], axis=0)
        for corner in itertools.product(*ends):
            broad[corner] |= whole
    for hold in model.supports.holds:
        broad[hold.unknowns[1:]] |= hold.broad
    return held & ~block.add_shared(broad, np.maximum)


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
