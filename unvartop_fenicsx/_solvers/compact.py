"""Vectors that leave the void out, as PETSc's CG and the eigensolver hold them."""

import numpy as np

from .layout import GROUP
from .operator import Operator
from .sequence import Sparse


class Compact:
    """An exact operator on vectors that hold only the nodes of its runs. Creating and updating one are collective.

    Such a vector has each component in turn, with a group of zeros before and after. `size` is its length, and
    `live` is as the elements have it, but never None.
    """

    def __init__(self, operator: Operator) -> None:
        self.operator, self._layout, self._block = operator, operator.layout, operator.block
        self._faces = operator.sequencer.faces(self._layout)
        self._compact_faces = {side: places.copy() for side, places in self._faces.items()}
        self.add_shared, self._springs = operator.sequencer.add_shared(self._compact_faces), Sparse()
        self._add_springs = operator.sequencer.add_sparse(self._springs)

    def update(self) -> None:
        """Take up the elements' present weights. Older vectors mean nothing now."""
        operator, layout = self.operator, self._layout
        operator.update()
        self._groups = operator.runs.groups()
        self._ranks = np.cumsum(np.pad(self._groups, (0, layout.margin // GROUP + 1)), dtype=np.int32)
        self._stride = GROUP + operator.runs.length
        self.size = layout.components * self._stride + GROUP
        self._kept = np.repeat(self._groups, GROUP)[: layout.node_count].reshape(layout.nodes)
        self.live = self._kept if operator.elements.live is None else operator.elements.live
        self._is_live = self.live[self._kept]

        for side, places in self._faces.items():
            self._compact_faces[side][:] = self._places(places)
        foreign = [places for (_, end), places in self._compact_faces.items() if end]
        self._idle = np.concatenate([self._places(operator.fixed), *foreign, [0]])
        rows, columns, values = operator.extra.entries
        self._springs.take(self._places(rows), self._places(columns), values)

    def of(self, nodal: np.ndarray, compact: np.ndarray | None = None) -> np.ndarray:
        """A block array's values, in a new vector or in one that is zero. They are zero where fixed or empty."""
        compact = np.zeros(self.size) if compact is None else compact
        for values, part in zip(nodal, self._parts(compact)):
            np.multiply(values[self._kept], self._is_live, out=part)
        compact[self._places(self.operator.fixed)] = 0
        return compact

    def nodal(self, compact: np.ndarray, nodal: np.ndarray | None = None) -> np.ndarray:
        """A vector's values, in a new block array or in a given one, which keeps its own where the nodes are empty."""
        nodal = np.zeros((self._layout.components, *self._layout.nodes)) if nodal is None else nodal
        for values, part in zip(nodal, self._parts(compact)):
            values[self.live] = part[self._is_live]
        return nodal

    def keep_owned(self, compact: np.ndarray) -> np.ndarray:
        """Zero, in place, what is fixed or another block's. That makes a whole vector a split one."""
        compact[self._idle] = 0
        return compact

    def multiply(self, x: np.ndarray, y: np.ndarray) -> None:
        """y = A x, split with all of a shared node at its owner, so that norms are right. Collective."""
        y.fill(0)
        self.operator.apply(self._stride, self._ranks, x, y)
        self._add_springs(x, y)
        self.add_shared(y)
        self.keep_owned(y)

    def _parts(self, compact: np.ndarray) -> np.ndarray:
        return compact[GROUP:].reshape(-1, self._stride)[:, : len(self._is_live)]

    def _places(self, places: np.ndarray) -> np.ndarray:
        """From those in a vector of all nodes. What is left out goes to the first of the zeros."""
        component, node = np.divmod(places - self._layout.margin, self._layout.stride)
        group, within = np.divmod(node, GROUP)
        return (component * self._stride + GROUP * self._ranks[group].astype(np.int64) + within) * self._groups[group]
