"""The body that loads and supports act on, and how their footprints fall to its nodes. All is collective."""

from functools import cached_property

import numpy as np
from scipy import sparse

from .._errors import InputError
from .._grid.regions import Region
from .._shapes.shape import Shape, ShapeList, Union
from .allowed import Allowed
from .footprints import Footprint, footprint

_INWARD = 0.21  # of a cell: a support holds the nodes nearest its surface, with this preference for those in material
_THINLY = 0.05  # a node that has less material round it would give way under its share of a load


class Body:
    """The space. Its cut cells are penalised, so loads go to the nodes that are well within it."""

    def __init__(self, allowed: Allowed) -> None:
        self.allowed, self.box = allowed, allowed.box
        self._found: dict[Shape, Footprint] = {}
        self.warnings: list[str] = []

    @cached_property
    def bearing(self) -> np.ndarray:
        """How fit each node is to take a load."""
        return (self.allowed.firm & ~self.allowed.in_slits) * self.box.round_nodes(self.allowed.room.filled) ** 4

    def footprint(self, where: Region, what: str) -> Footprint:
        if not isinstance(where, Shape):
            return self._find(where, what)
        if where not in self._found:
            self._found[where] = self._find(where, what)
        return self._found[where]

    def whole_area(self, where: Region, what: str) -> float:
        """Of a place on the design domain, whether a design covers it or not."""
        return self.footprint(where, what).total

    def _find(self, where: Region, what: str) -> Footprint:
        whole = footprint(self.allowed, where, what)
        if not whole.total:
            raise InputError(
                f"{what} touches nothing: its place meets neither the design domain's surface nor its volume. That "
                f"lies {self.box.span()}. Check the place's coordinates and units."
            )
        borne = whole[whole.samples.shapes() @ self.bearing.ravel() > 0]
        if borne.total < 0.5 * whole.total:
            raise InputError(f"{what} acts on a wall that is thinner than a cell. Use smaller cells.")
        for idle in borne.missed(where.parts) if isinstance(where, Union) else ():
            cause = "touches nothing" if whole.missed([idle]) else "acts on a wall that is thinner than a cell"
            message = f"{what} has a shape that {cause}: {idle!r}. Check its place and its size."
            if isinstance(where, ShapeList):
                raise InputError(message)
            self.warnings.append(message)
        return borne

    def shares(self, found: Footprint) -> sparse.csr_array:
        """[point, node]: how each point's load is shared out."""
        shares = found.samples.shapes() * self.bearing.ravel()
        return sparse.csr_array(shares / np.maximum(shares.sum(axis=1), 1e-300)[:, None])

    def spread(self, found: Footprint) -> np.ndarray:
        """Each node's share of the whole."""
        block = self.box.block
        return block.add_shared((found.amounts / found.total @ self.shares(found)).reshape(block.nodes))

    def singular(self, found: Footprint) -> np.ndarray:
        """The block array that is true on the nodes which take a load at a point, or in 3D along a line."""
        block = self.box.block
        return block.add_shared((1.0 * found.singular @ self.shares(found)).reshape(block.nodes)) > 0

    def nearest(self, found: Footprint) -> np.ndarray:
        """The block array that is true on the node nearest each point."""
        nodes, offsets = found.samples.moved(-_INWARD * found.normals).corners()
        distance, mask = np.linalg.norm(offsets, axis=0), np.zeros(self.box.block.nodes, bool)
        if not found.on_surface:
            distance += 9 * (self.bearing.flat[nodes] == 0) * ~found.normals.any(axis=0)[:, None]
        mask.flat[nodes[np.arange(len(nodes)), distance.argmin(axis=1)]] = True
        # Where a face along the grid reaches the part's edge, the cut cells there are held whole.
        level = ((np.abs(offsets) < 0.49) & (np.abs(found.normals[..., None]) > 0.999)).any(axis=0)
        mask.flat[nodes[level & (self.allowed.room.depth.flat[nodes] < 0)]] = True
        return self.box.block.add_shared(mask, np.maximum)


class RealBody(Body):
    """A design, of which `filled` is the share of each cell. Loads and supports act where it covers their footprint.

    Where it covers none of one, they act on its `own` surface, if it came as a shape.
    """

    def __init__(self, allowed: Allowed, filled: np.ndarray, own: Allowed | None) -> None:
        super().__init__(allowed)
        self._material, self._own = self.box.round_nodes(filled), own

    @cached_property
    def bearing(self) -> np.ndarray:
        return np.minimum(self._material / _THINLY, 1) ** 2

    def whole_area(self, where: Region, what: str) -> float:
        return footprint(self.allowed, where, what).total

    def _find(self, where: Region, what: str) -> Footprint:
        whole = footprint(self.allowed, where, what)
        shapes, room = whole.samples.shapes(), self.box.round_nodes(self.allowed.room.filled)
        least = np.where(whole.singular, 0.05, 0.5)
        covered = whole[shapes @ self._material.ravel() > least * (shapes @ room.ravel())]
        if self._own and not (covered.total and covered.on_surface):
            own = footprint(self._own, where, what)
            covered = own if own.total and (own.on_surface or not covered.total) else covered
        if not covered.total:
            raise InputError(f"{what} does not touch the design. Check that the two are in one frame and one unit.")
        return covered
