"""Whether the pieces of a design carry its loads."""

from dataclasses import dataclass

import numpy as np

from .._grid.motions import rigid_motions
from .._problem.model import Model, Prescribed
from .pieces import Pieces


@dataclass(frozen=True)
class Roles:
    """What each piece does, by its number."""

    carried: bool  # every force is on a piece that bears it
    working: np.ndarray  # it bears loads: the supports hold it, or they balance one another
    mounted: np.ndarray  # it touches a support, or there is none
    needed: np.ndarray  # it has a force or prescribed solid


class LoadPaths:
    """A force must reach a support through material. Heat need not, since void conducts. Collective.

    `forced` and `heated` are true on the nodes with a load of either kind, and `anchors` on those with a support.
    With `islands`, the void carries every load.
    """

    def __init__(self, model: Model, prescribed: Prescribed, kept: np.ndarray | bool = False) -> None:
        box, space, self._block, self._solid = model.box, model.space, model.box.block, model.allowed.solid | kept
        vectors = [loading.surface() for loading in model.loadings]
        if model.stated.masses or not vectors:  # a mass is shaken every way
            vectors += [np.multiply.outer(axis, model.masses.nodal) for axis in np.eye(box.dim)]
        self.islands = model.islands
        loads = np.array([load * ~model.supports.fixed * (not model.islands) for load in vectors])
        loads = np.array([load / (self._block.extremes(np.abs(load))[1] or 1) for load in loads])
        loads[np.abs(loads) < 1e-12] = 0
        forces = [component for field in space.fields_of(box.dim) for component in field]
        self.forced, self.heated = loads[:, forces].any(axis=(0, 1)), np.delete(loads, forces, 1).any(axis=(0, 1))
        self.anchors = model.anchored.any(axis=0)
        self._has_supports = self._block.any(self.anchors)
        self.volume_loads = any(loading.form.integrals_by_type("cell") for loading in model.loadings)
        self._unloaded, self._floating = not model.cases, len(model.floating)
        loads[:, np.delete(range(space.components), forces)] = 0

        # Only the nodes with a load or a support matter, each at its owner.
        marked = self._block.keep_owned(self.anchors | self.forced | self.heated)
        self._nodes = np.nonzero(marked)
        motions = np.array(list(rigid_motions(space.fields, box.points_at(marked), box).values()))
        held = np.einsum("ncd,idn->icn", model.supports.held_directions(marked, model.anchored), motions)
        self._grip = np.einsum("icn,jcn->nij", held, held)
        self._work = np.einsum("icn,lcn->nil", motions, loads[:, :, marked])
        self._force = np.abs(loads[:, :, marked]).sum(axis=(0, 1))
        self._driven = ((np.abs(prescribed.values) + np.abs(prescribed.pull) > 0).any(axis=0) | self.heated)[marked]

    def __call__(self, pieces: Pieces, touched: np.ndarray | None = None) -> Roles:
        """A support counts only on the nodes that are `touched`, if those are given."""
        block, piece = self._block, pieces.nodes[self._nodes]

        def total(values: np.ndarray, where: np.ndarray = piece) -> np.ndarray:
            sums = np.zeros((pieces.count + 1, *values.shape[1:]))
            np.add.at(sums, where, values)
            return block.sum(sums)

        force = total(self._force)
        stiffness, motions = np.linalg.eigh(
            total(self._grip, piece if touched is None else piece * touched[self._nodes])
        )
        free = stiffness <= 1e-11 * np.maximum(stiffness[:, -1:], 1)
        pushed = np.abs(motions.transpose(0, 2, 1) @ total(self._work)).max(axis=2) > 1e-6 * force[:, None]
        bears = ~(free & pushed).any(axis=1)
        bears[0] = False

        # A piece that stands on a support with nothing to carry is as useless as an island.
        stands = ~free.all(axis=1) & ((total(self._driven) > 0) | (self.volume_loads & ~free.any(axis=1)))
        working = bears & ((force > 0) | stands)
        if (self._unloaded or self._floating) and not working.any():  # what only vibrates, or floats, is one piece
            working[np.argmax(pieces.sizes * bears * (free.sum(axis=1) <= self._floating))] = True
            working[0] = False
        solid = block.sum(np.bincount(pieces.nodes[self._solid], minlength=pieces.count + 1))
        carried = bears[force > 0].all() and (working.any() or not self._unloaded)
        mounted = ~free.all(axis=1) | (not self._has_supports)
        return Roles(bool(carried), working, mounted, (force > 0) | (solid > 0))
