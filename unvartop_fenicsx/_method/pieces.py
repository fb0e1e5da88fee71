"""The connected pieces of a design: whether loads reach supports, and which pieces are loose."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from .._grid.block import Block
from .._grid.motions import rigid_motions
from .._problem.model import Model, Prescribed


@dataclass(frozen=True)
class Pieces:
    """`labels` numbers each node's piece, with 0 for void. `loose` and `needed` are indexed by that number."""

    carried: bool  # every load reaches supports that can bear it
    labels: np.ndarray
    loose: np.ndarray  # the supports do not hold it, or it does nothing
    needed: np.ndarray  # it has a load or prescribed solid


class Connectivity:
    """Follows the material from a problem's loads to its supports."""

    def __init__(self, model: Model, prescribed: Prescribed) -> None:
        box, space, self._block, self._solid = model.box, model.space, model.box.block, model.allowed.solid
        self._volume_loads = any(loading.form.integrals_by_type("cell") for loading in model.loadings)
        loads = np.array([loading.surface() * ~model.supports.fixed for loading in model.loadings])
        loads = np.array([load / (self._block.extremes(np.abs(load))[1] or 1) for load in loads])
        loads[np.abs(loads) < 1e-12] = 0

        # Only the nodes with a load or a support matter, each at its owner.
        marked = self._block.keep_owned(model.anchored.any(axis=0) | loads.any(axis=(0, 1)))
        self._nodes = np.nonzero(marked)
        motions = np.array(list(rigid_motions(space.fields, box.points_at(marked), box.size).values()))
        held = motions * model.anchored[:, marked]
        self._grip = np.einsum("icn,jcn->nij", held, held)
        self._work = np.einsum("icn,lcn->nil", motions, loads[:, :, marked])
        self._load_size = np.abs(loads[:, :, marked]).sum(axis=(0, 1))
        self._moved = (prescribed.values != 0).any(axis=0)[marked]

    def __call__(self, psi: np.ndarray, corners: bool = False) -> Pieces:
        """Nodes are joined along the cells' edges, or with `corners` across cells too. Collective."""
        block = self._block
        labels, count = label_pieces(block, psi > 0, corners)
        # A load just outside the material still acts on it, through a cut cell.
        on = labels[self._nodes]
        beside = np.where(on > 0, on, block.grown(labels)[self._nodes])

        def total(values: np.ndarray, piece: np.ndarray = beside) -> np.ndarray:
            sums = np.zeros((count + 1, *values.shape[1:]))
            np.add.at(sums, piece, values)
            return block.sum(sums)

        load = total(self._load_size)
        stiffness, motions = np.linalg.eigh(total(self._grip, beside if corners else on))
        free = stiffness <= 1e-11 * np.maximum(stiffness[:, -1:], 1)
        # Loads that balance each other may leave a piece free to move in ways on which they do no work.
        pushed = np.abs(motions.transpose(0, 2, 1) @ total(self._work)).max(axis=2) > 1e-6 * load[:, None]
        bears = ~free.all(axis=1) & ~(free & pushed).any(axis=1)
        bears[0] = False
        carried = bool(bears.any() and bears[load > 0].all())

        # Unless volumes are loaded, a piece that stands on a support with no load is as useless as an island.
        held = (~free.any(axis=1) & self._volume_loads) | (bears & (load > 0)) | (total(self._moved) > 0)
        held[0] = True
        if count and not held[1:].any():  # then the largest piece is the one to join the others to
            sizes = block.sum(np.bincount(labels[block.owned].ravel(), minlength=count + 1))
            held[1:] = sizes[1:] == sizes[1:].max()
        solid = block.sum(np.bincount(labels[self._solid], minlength=count + 1))
        return Pieces(carried, labels, ~held, (load > 0) | (solid > 0))


def label_pieces(block: Block, material: np.ndarray, corners: bool) -> tuple[np.ndarray, int]:
    """Number the pieces from 1, alike on all ranks; void is 0. Collective."""
    labels, found = ndimage.label(material, np.ones((3,) * block.dim) if corners else None)
    if block.comm.size == 1:
        return labels, found
    labels[material] += block.comm.scan(found) - found
    at_owner = block.from_owners(labels.copy())
    differ = labels != at_owner
    pairs = np.concatenate(block.comm.allgather(np.unique([labels[differ], at_owner[differ]], axis=1)), axis=1)
    count = int(block.sum(found)) + 1
    graph = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    found, merged = connected_components(graph, directed=False)
    return merged[labels], found - 1
