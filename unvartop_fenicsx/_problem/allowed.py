"""Where the design is not free. All is collective."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from .._advice import name_of
from .._errors import InputError
from .._failure import together
from .._grid.box import Box
from .._grid.fitting import ON_EDGE, Fit, by_nodes, fitted
from .._grid.regions import Region, ask, is_geometric, nodes_in
from .._grid.samples import Holds, Samples
from .._grid.slits import in_slits, with_hairlines
from .._shapes.shape import Shape, leaves

ADD_TO_SPACE = "`solid` keeps material only within the design domain. To extend the part, add its shape to `space` too."
_THICK = 0.7  # cells: a solid with a node this deep in it is no thin lining


@dataclass(frozen=True)
class Allowed:
    """`solid` and `void` are the nodes that the published update holds. The rest is true between the nodes too.

    `room` is the space less its void, and `holds` says which points are in it, unless it is known only at the nodes.
    `kept` is the depth in the solid.
    """

    box: Box
    solid: np.ndarray
    void: np.ndarray
    room: Fit
    holds: Holds | None
    kept: np.ndarray
    shapes: tuple[Shape, ...] = ()  # the primitives and files that bound the room
    footprints: dict[Shape, Any] = field(default_factory=dict, init=False)  # those that have been found on the room

    @cached_property
    def volume(self) -> float:
        """Of the room."""
        return self.box.mean(self.room.filled) * math.prod(self.box.size)

    @cached_property
    def firm(self) -> np.ndarray:
        """The nodes of the cells whose centres can be material."""
        block = self.box.block
        return block.to_nodes(reduce(np.add, block.corners(self.room.psi)) > 0)

    @cached_property
    def in_slits(self) -> np.ndarray:
        """The nodes in slits of the design domain that the grid would weld shut."""
        return in_slits(self.box.block, self.room.depth > 2 * ON_EDGE) & (self.room.depth < 0)

    @cached_property
    def beside_slits(self) -> np.ndarray:
        """The nodes of the design domain that must be void for its slits to stay open."""
        block, inside = self.box.block, self.room.depth > 0
        beside = block.grown(self.in_slits)
        if self.holds and self.shapes:
            # Where a node lies in the slit or on its wall, its cells are cut already.
            whole = ~block.to_cells(self.room.depth < 0)
            beside |= block.to_nodes(with_hairlines(self.box, self.shapes, self.holds, whole))
        return beside & inside

    def too_thin(self) -> tuple[float, str]:
        """The share of the room in walls thinner than a cell, where no material can be, and one such place."""
        box = self.box
        lost = self.room.filled * ~box.block.to_cells(self.firm)
        share = box.mean(lost) / box.mean(self.room.filled)
        most = box.block.to_nodes(lost) >= box.block.extremes(lost)[1]
        return share, box.example(most) if share else ""


def allowed_by(box: Box, solid: Region | None, void: Region | None, space: Region | None = None) -> Allowed:
    if box.block.periodic:
        return _joined(box, allowed_by(box.plain, solid, void, space))
    given = {"The design domain": space, "The void region": void, "The solid region": solid}
    regions = [(where, name_of(where, what)) for what, where in given.items()]
    # A shape may well lie between the nodes. Anything else must select some.
    _, in_void, in_solid = (
        None if where is None or isinstance(where, Shape) else nodes_in(box, where, what, False)
        for where, what in regions
    )
    if in_solid is not None and in_void is not None and box.block.any(both := in_solid & in_void):
        raise InputError(f"The solid and void regions overlap, as at {box.example(both)}. Shrink one of them.")

    room, holds = _fit(box, regions[0], regions[1], ON_EDGE)
    free, not_solid = _fit(box, (None, ""), regions[2], -ON_EDGE)
    kept = -free.depth
    if solid is not None and holds and not_solid:
        # A cell cannot hold both faces of a thin lining, so there it is filled up to the wall.
        lined = _lined(box, room, free, lambda x: holds(x) & ~not_solid(x))
        thin = ~box.block.grown((room.depth > 0) & (kept > _THICK))
        kept = np.where(lined & thin, np.maximum(kept, room.depth), kept)
    if not box.block.any(room.depth > ON_EDGE):
        raise InputError(
            f"{regions[0][1]}, less any void, holds no node of the grid, which runs {box.span()}. Check the units "
            "and places, or if its walls are thinner than a cell, use smaller cells."
        )
    if isinstance(solid, Shape) and not box.block.any((kept > -np.inf) & (room.depth > -np.inf)):
        raise InputError(
            f"{regions[2][1]} lies outside the design domain, or is too small for the cells. {ADD_TO_SPACE}"
        )

    void_nodes = in_void if in_void is not None and space is None else room.depth <= 0
    solid_nodes = (kept > 0 if in_solid is None else in_solid) & ~void_nodes
    kept = np.where(solid_nodes, np.maximum(kept, ON_EDGE), kept)
    kept = np.broadcast_to(-np.inf, kept.shape) if solid is None else kept
    return Allowed(box, solid_nodes, void_nodes, room, holds, kept, (*leaves(space), *leaves(void)))


def _joined(box: Box, plain: Allowed) -> Allowed:
    """What is prescribed on one periodic side holds on the other too."""

    def both(nodal: np.ndarray, pick: np.ufunc) -> np.ndarray:
        return box.block.add_shared(nodal.copy(), pick)

    void, room = both(plain.void, np.maximum), replace(plain.room, depth=both(plain.room.depth, np.minimum))
    solid = both(plain.solid, np.maximum) & ~void
    return replace(plain, box=box, solid=solid, void=void, room=room, kept=both(plain.kept, np.maximum))


def _lined(box: Box, room: Fit, free: Fit, in_both: Holds) -> np.ndarray:
    """The nodes of the cells at a wall that have some solid between them and that wall."""
    block, inside = box.block, room.depth > 0
    nodes = block.to_nodes((free.filled < 1) & block.to_cells(~inside) & block.to_cells(inside)) & inside
    around = block.padded(room.psi, [1] * box.dim, np.nan)
    rises = [
        np.diff(around, axis=axis)[tuple(slice(None) if k == axis else slice(1, -1) for k in range(box.dim))]
        for axis in range(box.dim)
    ]
    inward = np.array(
        [np.nanmean([np.delete(rise, end, axis)[nodes] for end in (0, -1)], 0) for axis, rise in enumerate(rises)]
    )
    to_wall = Samples(box, np.array(np.nonzero(nodes)), -inward / (np.linalg.norm(inward, axis=0) + 1e-9))
    with together(box.comm):
        ways = (
            replace(to_wall, place=to_wall.place * (room.psi[nodes] + 0.1) * share) for share in np.linspace(0, 1, 16)
        )
        nodes[nodes.copy()] = np.any([way.within(in_both) for way in ways], axis=0)
    return nodes


Named = tuple[Region | None, str]


def _fit(box: Box, within: Named, without: Named, on_edge: float) -> tuple[Fit, Holds | None]:
    """The fit of one region less another."""
    terms = [(where, what, wanted) for (where, what), wanted in ((within, True), (without, False)) if where is not None]

    def holds(x: np.ndarray) -> np.ndarray:
        inside = np.ones(x.shape[1], bool)
        for where, what, wanted in terms:
            inside[inside] = ask(box, where, what, x[:, inside]) == wanted
        return inside

    if not terms:
        return Fit(np.broadcast_to(np.inf, box.block.nodes), np.broadcast_to(1.0, box.block.cells)), holds
    if all(is_geometric(where) for where, *_ in terms):
        try:
            return fitted(box, holds, on_edge), holds
        except InputError:  # a function that looks the nodes up in an array can tell of no other point
            if all(isinstance(where, Shape) for where, *_ in terms):
                raise
    inside = np.all([nodes_in(box, where, what, False) == wanted for where, what, wanted in terms], axis=0)
    return by_nodes(box, inside, on_edge), None
