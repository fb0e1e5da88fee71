"""Where a load or a support acts: on the surface of the space within a region, or failing that, in its volume."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .._failure import together
from .._grid.box import Box
from .._grid.patches import spread_points
from .._grid.regions import Region, ask, is_geometric
from .._grid.samples import Holds, Samples, cast, in_each, joined
from .._shapes.shape import Shape, leaves
from .allowed import Allowed

TOUCH = 0.1  # of a cell: a region that comes so near a surface touches it, as a faceted hole does a true cylinder
_RAYS = 6_000  # along each axis, in all
_LEAST_ACROSS = 24  # points along each side of a shape that acts in the volume


@dataclass(frozen=True)
class Footprint:
    """Points, each with its amount of area or volume. On a surface they have `normals`, and `facing` is n dA."""

    samples: Samples
    amounts: np.ndarray
    normals: np.ndarray
    facing: np.ndarray
    on_surface: bool = True
    concentrated: bool = False  # it is a point, or in 3D a line

    def __getitem__(self, chosen: np.ndarray) -> "Footprint":
        parts = (self.samples[chosen], self.amounts[chosen], self.normals[:, chosen], self.facing[:, chosen])
        return Footprint(*parts, self.on_surface, self.concentrated)

    @property
    def total(self) -> float:
        """Collective."""
        return float(self.samples.box.block.sum(self.amounts.sum()))


def footprint(allowed: Allowed, where: Region, what: str) -> Footprint:
    """It may be empty. Collective."""
    box, holds = allowed.box, allowed.holds
    if not is_geometric(where) or holds is None:
        raise InputError(f"{what} needs its region, and any space or void, to be a side, a shape or a function of x.")
    with together(box.comm):
        ask(box, where, what, box.points_at(np.zeros(box.block.nodes, bool)))  # refuses a shape of another dimension

    def region(x: np.ndarray) -> np.ndarray:
        return ask(box, where, what, x)

    shape = where if isinstance(where, Shape) else None
    extents = [int(np.count_nonzero(np.ptp(leaf.bounds, axis=0))) for leaf in leaves(shape)]
    concentrated = max(extents, default=box.dim) < box.dim - 1
    if not concentrated and (found := _on_surface(allowed, holds, region, shape)).total:
        return found
    with together(box.comm):
        samples, amounts = _in_volume(box, shape)
        flat = min(extents, default=box.dim) < box.dim  # such a shape may lie on the surface, to either side of it
        nudges = itertools.product((-TOUCH, TOUCH) if flat else (0,), repeat=box.dim)
        chosen = shape.distance(samples.points()) <= 1e-3 * box.cell_edge if shape else region(samples.points())
        chosen[chosen] = np.any([samples[chosen].moved(np.array(nudge)).within(holds) for nudge in nudges], axis=0)
    return Footprint(samples, amounts, 0 * samples.place, 0 * samples.place, False, concentrated)[chosen]


def _on_surface(allowed: Allowed, holds: Holds, region: Holds, shape: Shape | None) -> Footprint:
    box, cells = allowed.box, _cells_near(allowed, shape)
    count = int(np.clip(_RAYS / (box.block.sum(cells.shape[1]) + 1), 8, 1024))
    across, touch = spread_points(box.dim - 1, count), TOUCH * box.cell_edge
    parts: list[tuple[Samples, np.ndarray, np.ndarray]] = []
    with together(box.comm):
        for axis, unit in enumerate(np.eye(box.dim)[..., None]):
            rays, area = cast(box, holds, cells, axis, across), box.cell_volume / box.spacing[axis] / across.shape[1]
            near = shape.distance(rays.crossings.points()) <= touch if shape else np.ones(len(rays.sign), bool)
            parts.append((rays.crossings[near], _normals(rays.crossings[near], holds), area * unit * rays.sign[near]))
            for end, sign in zip(rays.ends, (-1, 1)):
                parts.append((end, np.tile(sign * unit, len(end)), np.tile(sign * area * unit, len(end))))
        samples = joined(box, [part[0] for part in parts])
        normals, facing = np.hstack([part[1] for part in parts]), np.hstack([part[2] for part in parts])

        # A region touches a surface across a gap. Beyond its rim it does not, however near it is.
        x, outward = samples.points(), np.pad(normals, [(0, 3 - box.dim), (0, 0)])
        if shape:
            gap = shape.distance(x).clip(max=2 * touch)
            left = np.minimum(shape.distance(x + gap * outward), shape.distance(x - gap * outward))
            chosen = region(x) | ((gap <= touch) & (left <= 0.5 * gap))
        else:
            chosen = region(x) | region(x + touch * outward) | region(x - touch * outward)
    # The rays along each axis see the share n_k of an area, and the squares of those sum to 1.
    return Footprint(samples, np.abs(normals * facing).sum(axis=0), normals, facing)[chosen]


def _cells_near(allowed: Allowed, shape: Shape | None) -> np.ndarray:
    """The cells [axis, n] in which the space's surface may meet a shape."""
    box, block, depth = allowed.box, allowed.box.block, allowed.room.depth
    wanted = ~block.to_cells(np.isinf(depth)) | (block.to_cells(depth > 0) & block.to_cells(np.abs(depth) < 0.01))
    for index, n in zip(np.ix_(*(index[:-1] for index in block.indices)), box.cells):
        wanted |= ((index == 0) | (index == n - 1)) & (allowed.room.filled > 0)
    cells = np.array(np.nonzero(wanted))
    if not shape:
        return cells
    x, near = in_each(box, cells, np.full((box.dim, 1), 0.5)).points(), np.zeros(cells.shape[1], bool)
    reach = math.hypot(*box.spacing) / 2 + TOUCH * box.cell_edge
    for leaf in leaves(shape):
        low, high = leaf.bounds[..., None]
        close = ((x[: box.dim] > low - reach) & (x[: box.dim] < high + reach)).all(axis=0)
        near[close] |= leaf.distance(x[:, close]) <= reach
    return cells[:, near]


def _normals(samples: Samples, holds: Holds) -> np.ndarray:
    """Outward, as the mean of the directions in which a short step leaves the region."""
    box, total = samples.box, np.zeros(samples.place.shape)
    reach = 2 if box.dim == 3 else 6
    for step in itertools.product(range(-reach, reach + 1), repeat=box.dim):
        if math.gcd(*step) == 1:
            direction = np.divide(step, math.hypot(*step))
            total -= np.outer(direction, samples.moved(0.03 * min(box.spacing) * direction / box.spacing).within(holds))
    return total / np.maximum(np.linalg.norm(total, axis=0), 1e-9)


def _in_volume(box: Box, shape: Shape | None) -> tuple[Samples, np.ndarray]:
    """The block's share of a lattice of points in each part of a shape, or in the whole box, and their amounts."""
    parts, amounts, earlier = [], [], list[Shape]()
    for leaf in list[Shape | None](leaves(shape)) or [None]:
        ends = (leaf.bounds - box.origin) / box.spacing if leaf else np.outer([0, 1], box.cells)
        low, high = np.clip(ends, 0, box.cells)
        counts = np.where(high > low, np.maximum(np.ceil(2 * (high - low)), _LEAST_ACROSS), 1)
        axes = [a + (np.arange(n) + 0.5) / n * (b - a) for a, b, n in zip(low, high, counts)]
        cell_of = [np.minimum(at.astype(int), n - 1) - first for at, n, first in zip(axes, box.cells, box.block.start)]
        mine = [(cell >= 0) & (cell < n) for cell, n in zip(cell_of, box.block.cells)]
        at, cells = (
            np.array(np.meshgrid(*(each[m] for each, m in zip(lines, mine)), indexing="ij")).reshape(box.dim, -1)
            for lines in (axes, cell_of)
        )
        samples = Samples(box, cells, at - cells - np.reshape(box.block.start, (-1, 1)))
        for other in earlier:
            samples = samples[~other(samples.points())]
        earlier += [leaf] if leaf else []
        parts.append(samples)
        amounts.append(np.full(len(samples), np.prod(np.where(high > low, (high - low) / counts, 1))))
    return joined(box, parts), np.concatenate(amounts)
