"""The least thickness: the material is made of balls of that diameter, which lie within the space."""

import functools

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit

from .._errors import InputError
from .._grid.box import Box
from .balls import distance_to, highest_within
from .making import Making, axis_of, way_of
from .rule import HEAVY, Rule

# Lengths are in cells.
FEWEST = 2  # across a member
_SLOPING = 0.8  # of the thickness: what a prop has, which is measured along its layers, until balls are added
_BULGE = 0.1  # on the balls' radius: a round member loses so much between the nodes
_AT_A_WALL, _AT_A_SUPPORT, _ELSEWHERE = 0.2, 0.5, 0.8  # how far the surface may stand out from the balls


class Member(Rule):
    """`depth` is that of the room, in cells. In its `thin_walls`, where no ball fits, material is left as it is."""

    def __init__(self, box: Box, depth: np.ndarray, supports: list[np.ndarray], making: Making) -> None:
        assert making.min_member
        self.name, self._box, self._supports = f"min_member {making.min_member:g}", box, supports
        self._radius, self._cell = radius, cell = making.min_member / 2, max(box.spacing)
        # The radius among the nodes. One of whole cells would make a ball end in single nodes.
        self._nodal = max(radius, (radius // cell + 0.25) * cell) * (_SLOPING if making.build else 1)
        held = functools.reduce(np.logical_or, supports, np.zeros(depth.shape, bool))
        self._plates = [way for way in (making.build, making.draw) if way and way_of(way)]
        ends = (axis for axis in range(box.dim) if "xyz"[axis] != making.extrude)  # an extrusion's ends are cut
        self._walled = [axis for axis in ends if axis not in box.block.periodic]
        if 2 * radius < FEWEST * cell * (1 - 1e-6):
            raise InputError(
                f"{self.name} is less than {FEWEST} cells of {cell:.3g}, which the grid cannot hold. Ask for "
                f"{FEWEST * cell:.3g} or more, or use cells of {2 * radius / FEWEST:.3g} or less."
            )
        too_thick = InputError(f"{self.name} fits nowhere in the design domain. Ask for less, and check its unit.")
        if 2 * radius > min(box.size[axis] for axis in [*self._walled, *box.block.periodic]) * (1 + 1e-6):
            raise too_thick

        walls = self._from_walls(depth)
        sides = [np.minimum(x - low, high - x) for x, low, high in zip(np.ix_(*box.axes), box.origin, box.end)]
        clearance = functools.reduce(np.minimum, [walls, *(sides[axis] for axis in self._walled)])
        self._centres = clearance > min(radius, self._nodal) - 0.95 * cell
        if not box.block.any(self._centres):
            raise too_thick
        # A centre that is a little too near a wall stands for a ball further in.
        slope = np.array(np.gradient(box.block.padded(walls, [1] * box.dim, radius), *box.spacing))
        slope = slope[:, *[slice(1, -1)] * box.dim]
        self._inward = slope / (np.linalg.norm(slope, axis=0) + 1e-9) * np.maximum(radius - walls, 0)
        self._slack = np.where(
            box.block.grown(held), _AT_A_SUPPORT, np.interp(clearance, (0, radius), (_AT_A_WALL, _ELSEWHERE))
        )

        self._corner = radius * (box.dim**0.5 - 1) + cell  # how far a square corner lies beyond all balls
        self._unreached = (depth > 0) & ~self._near(self._centres, max(radius, self._nodal))
        self.thin_walls = self._unreached & self._near(
            self._stranded(self._unreached, ~self._unreached & (depth > 0)), 2 * self._corner
        )

    def nearest(self, field: np.ndarray, weights: np.ndarray) -> np.ndarray:
        opened = self._footed(highest_within(self._box, self._eroded(field, weights), self._nodal))
        opened = np.maximum(opened, self._box.block.extremes(field)[0])
        return np.where(self.thin_walls | (weights == 0) | (weights >= HEAVY), field, np.minimum(opened, field))

    def steered(self, xi: np.ndarray, weights: np.ndarray, psi: np.ndarray) -> np.ndarray:
        """The mean over the material within about a ball, so that a thin member is judged as a whole."""
        block, share = self._box.block, expit(psi / 0.3) * (weights > 0) + 1e-3
        total = xi * share
        for _ in range(round(2 * (self._radius / self._cell) ** 2 / (block.dim + 2))):
            total, share = block.blurred(total), block.blurred(share)
        return total / share

    def enforced(self, psi: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The nodes of a ball may span more or less than its diameter, so the surface is held near true balls."""
        heavy, opened = weights >= HEAVY, self.nearest(psi, np.minimum(weights, 1))
        centres = (self._eroded(psi, weights) > 0) | self._centres_for(self._stranded(heavy, opened > 0))
        balls = self._balls(centres)
        held = np.where(self.thin_walls, opened, np.clip(opened, balls, self._footed(balls) + self._slack))
        return np.where(heavy, np.maximum(held, np.minimum(psi, _BULGE)), held)

    def closure(self, kept: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """A support that lies wholly in a corner is kept too, since no ball would ever touch it."""
        cornered = (held for held in self._supports if not self._box.block.any(held & ~self._unreached))
        bare = functools.reduce(np.logical_or, cornered, self.broken(kept))
        corners = self._unreached & self._near(bare & self._unreached, self._corner)
        return np.where(
            self._near(self._centres_for(bare), max(self._radius, self._nodal)) | corners,
            np.maximum(kept, _BULGE),
            kept,
        )

    def broken(self, shape: np.ndarray) -> np.ndarray:
        return self._stranded(shape > 0, self.nearest(shape, np.ones(shape.shape)) > 0)

    def _near(self, nodes: np.ndarray, reach: float) -> np.ndarray:
        return distance_to(self._box, nodes, reach + self._cell) <= reach + 1e-6 * self._cell

    def _stranded(self, nodes: np.ndarray, covered: np.ndarray) -> np.ndarray:
        """Those of some nodes that are more than a corner of what is covered."""
        return nodes & ~self._near(covered, self._corner)

    def _from_walls(self, depth: np.ndarray) -> np.ndarray:
        """From each node to the nearest wall of the room within the box, as far as it matters."""
        most = self._radius + 2 * self._cell
        found = [distance_to(self._box, depth <= at, most) + (at - 0.1) * self._cell for at in (-0.5, 0.1, 0.6)]
        return np.where(depth > 0, functools.reduce(np.minimum, found), -self._cell)

    def _eroded(self, field: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The least value in each ball that fits."""
        lowest = -highest_within(self._box, np.where(weights > 0, -field, -np.inf), self._nodal)
        return np.where(self._centres, lowest, -np.inf)

    def _footed(self, field: np.ndarray) -> np.ndarray:
        """On a build plate or a flat mould half, material stands with its full width, and not on a ball's tip."""
        for plate in self._plates:
            height = int(self._radius / self._box.spacing[axis_of(plate)]) + 2
            field = self._box.block.along_rays(axis_of(plate), functools.partial(_stood, way_of(plate), height), field)
        return field

    def _centres_for(self, thin: np.ndarray) -> np.ndarray:
        """The centres that are nearest to the middle of some thin material."""
        box, most, found = self._box, self._radius + self._corner, np.zeros(thin.shape, bool)
        if not box.block.any(thin):
            return found
        depth = distance_to(box, ~thin, most)
        middle = thin & (depth >= box.block.grown(depth) - 0.5 * self._cell)
        gaps = np.ceil(distance_to(box, self._centres, 2 * most) / self._cell * 2 - 1e-6) / 2
        for gap in np.arange(0, most / self._cell, 0.5):
            if box.block.any(these := middle & (gaps == gap)):
                found |= self._near(these, gap * self._cell)
        return found & self._centres

    def _balls(self, centres: np.ndarray) -> np.ndarray:
        """Their depth in cells. Each is moved towards its neighbours, so as not to step from node to node."""
        box, block, radius, cell = self._box, self._box.block, self._radius, self._cell
        x, count = box.points()[: box.dim].reshape(box.dim, *block.nodes), block.blurred(centres * 1.0)
        moved = np.array([block.blurred(each * centres) for each in x]) / np.maximum(count, 1e-9)
        for axis in block.periodic:  # where x jumps, the mean of its phase takes the place of its own
            phase = np.exp(2j * np.pi * x[axis] / box.size[axis])
            moved[axis] = x[axis] + np.angle(block.blurred(phase * centres) / phase) * box.size[axis] / (2 * np.pi)
        moved += self._inward
        for axis in self._walled:
            moved[axis] = moved[axis].clip(box.origin[axis] + radius, box.end[axis] - radius)
        widths = np.ceil((radius + 4 * cell) / np.array(box.spacing)).astype(int)
        lattice = [x[0] + h * np.arange(-n, len(x) + n) for x, h, n in zip(box.axes, box.spacing, widths)]
        shifts = block.padded(np.where(centres, moved - x, np.nan), widths, np.nan)
        points = (box.points(lattice)[: box.dim] + shifts.reshape(box.dim, -1)).T
        distance, tree = np.full(block.nodes, 0.3 * cell), KDTree(points[~np.isnan(points[:, 0])])
        distance[~centres], _ = tree.query(x[:, ~centres].T, distance_upper_bound=radius + 2.5 * cell)
        return np.clip((radius - distance) / cell + _BULGE, -2, 1)


def _stood(way: int, height: int, rows: np.ndarray) -> np.ndarray:
    foot = rows[:, ::way][:, :height][:, ::-1]
    np.maximum.accumulate(foot, axis=1, out=foot)
    return rows
