"""Where a load or a support acts: on the surface of the space within a region, or failing that, in its volume."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._errors import InputError
from .._failure import together
from .._grid.box import Box
from .._grid.patches import spread_points
from .._grid.regions import Region, ask, is_geometric
from .._grid.samples import Holds, Samples, cast, in_each, joined
from .._shapes.search import BoxTree
from .._shapes.shape import Shape, Union, leaves, members
from .allowed import Allowed

TOUCH = 0.1  # of a cell: a region that comes so near a surface touches it, as a faceted hole does a true cylinder
_RAYS = 6_000  # along each axis, in all
_MOST_GATHERED = 30_000
_LEAST_ACROSS = 24  # points along each side of a shape that acts in the volume


@dataclass(frozen=True)
class Footprint:
    """Points, each with its amount of area or volume. On a surface they have `normals`, and `facing` is n dA."""

    samples: Samples
    amounts: np.ndarray
    normals: np.ndarray
    facing: np.ndarray
    singular: np.ndarray  # which of them are at a point, or in 3D on a line
    on_surface: bool = True  # all of them are
    concentrated: bool = False  # all of them are singular

    def __getitem__(self, chosen: np.ndarray) -> "Footprint":
        arrays = {name: getattr(self, name)[..., chosen] for name in ("amounts", "normals", "facing", "singular")}
        return replace(self, samples=self.samples[chosen], **arrays)

    @property
    def total(self) -> float:
        """Collective."""
        return float(self.samples.box.block.sum(self.amounts.sum()))

    def missed(self, shapes: Sequence[Shape]) -> list[Shape]:
        """Those of some shapes that none of the points touches. Collective."""
        box = self.samples.box
        here = Union(shapes).missed(self.samples.points(), TOUCH * box.cell_edge)
        ranks = box.block.sum(np.bincount(np.array(here, int), minlength=len(shapes)))
        return [shape for shape, count in zip(shapes, ranks) if count == box.comm.size]


def footprint(allowed: Allowed, where: Region, what: str) -> Footprint:
    """It may be empty. Each member of a union acts as it would alone. Collective."""
    if not isinstance(where, Shape):  # a function may give another answer next time
        return _searched(allowed, where, what)
    if where not in allowed.footprints:
        allowed.footprints[where] = _searched(allowed, where, what)
    return allowed.footprints[where]


def _searched(allowed: Allowed, where: Region, what: str) -> Footprint:
    box, holds = allowed.box, allowed.holds
    if not is_geometric(where) or holds is None:
        raise InputError(f"{what} needs its region, and any space or void, to be a side, a shape or a function of x.")
    with together(box.comm):
        ask(box, where, what, box.points_at(np.zeros(box.block.nodes, bool)))  # refuses a shape of another dimension

    if not isinstance(where, Shape):
        region = functools.partial(ask, box, where, what)
        found = _on_surface(allowed, holds, region, None)
        return found if found.total else _within(box, holds, region, None)

    every = members(where)
    surfaces, on_surfaces = _surfaces(allowed, holds, [each for each in every if _dimension(each) >= box.dim - 1])
    groups = [(_merged(surfaces), len(on_surfaces))] if surfaces else []
    for dimension in range(box.dim + 1):
        if alike := [each for each in every if _dimension(each) == dimension and each not in on_surfaces]:
            shape = _union(alike)
            groups.append((_within(box, holds, shape, shape), len(alike)))
    if len(groups) == 1:
        return groups[0][0]
    # An area cannot be weighed against a volume or a point, so each kind gets a share by its number of shapes.
    return _merged([replace(found, amounts=found.amounts * count / (found.total or 1.0)) for found, count in groups])


def gathered(found: Footprint) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Its points [n, axis], amounts, which are singular, and normals, from all ranks. Or some of them. Collective."""
    box = found.samples.box
    mine = found.samples.points()[: box.dim].T, found.amounts, found.singular, found.normals.T
    x, amounts, singular, normals = (np.concatenate(box.comm.allgather(each)) for each in mine)
    order = np.lexsort([*normals.T, *np.round(x / box.cell_edge, 6).T])  # the same on any number of ranks
    some = np.random.default_rng(0).permutation(order)[:_MOST_GATHERED]
    return x[some], amounts[some] * amounts.sum() / (amounts[some].sum() or 1.0), singular[some], normals[some]


def _dimension(shape: Shape) -> int:
    """0 for a point, 1 for a line, and so on."""
    return max(int(np.count_nonzero(np.ptp(leaf.bounds, axis=0))) for leaf in leaves(shape))


def _union(shapes: Sequence[Shape]) -> Shape:
    return Union(shapes) if len(shapes) > 1 else shapes[0]


def _merged(parts: list[Footprint]) -> Footprint:
    """Collective."""
    parts = [part for part in parts if part.total] or parts
    return Footprint(
        samples=joined(parts[0].samples.box, [part.samples for part in parts]),
        amounts=np.hstack([part.amounts for part in parts]),
        normals=np.hstack([part.normals for part in parts]),
        facing=np.hstack([part.facing for part in parts]),
        singular=np.hstack([part.singular for part in parts]),
        on_surface=all(part.on_surface for part in parts),
        concentrated=all(part.concentrated for part in parts),
    )


def _surfaces(allowed: Allowed, holds: Holds, shapes: list[Shape]) -> tuple[list[Footprint], set[Shape]]:
    """The space's surface within some shapes, and those shapes that meet it. Collective.

    The rays are spread over all of the shapes and may miss a small one, so the rest is searched again.
    """
    found, rest = [], shapes
    while rest and (new := _on_surface(allowed, holds, shape := _union(rest), shape)).total:
        found.append(new)
        missed = new.missed(rest)
        rest = missed if len(missed) < len(rest) else []
    return found, set(shapes) - set(rest)


def _within(box: Box, holds: Holds, region: Holds, shape: Shape | None) -> Footprint:
    """In the space's volume. Collective."""
    concentrated = shape is not None and _dimension(shape) < box.dim - 1
    with together(box.comm):
        samples, amounts = _in_volume(box, shape)
        flat = any(_dimension(leaf) < box.dim for leaf in leaves(shape))  # it may lie on the surface, to either side
        nudges = itertools.product((-TOUCH, TOUCH) if flat else (0,), repeat=box.dim)
        chosen = shape.distance(samples.points()) <= 1e-3 * box.cell_edge if shape else region(samples.points())
        chosen[chosen] = np.any([samples[chosen].moved(np.array(nudge)).within(holds) for nudge in nudges], axis=0)
    none, singular = np.zeros(samples.place.shape), np.full(len(samples), concentrated)
    return Footprint(samples, amounts, none, none, singular, on_surface=False, concentrated=concentrated)[chosen]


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

        chosen = touched_by(shape or region, samples.points(), np.pad(normals, [(0, 3 - box.dim), (0, 0)]), touch)
    # The rays along each axis see the share n_k of an area, and the squares of those sum to 1.
    areas = np.abs(normals * facing).sum(axis=0)
    return Footprint(samples, areas, normals, facing, np.zeros(len(samples), bool))[chosen]


def touched_by(region: Holds, x: np.ndarray, outward: np.ndarray, touch: float) -> np.ndarray:
    """Which points of a surface a region touches. It does so across a gap, but not beyond its rim, however near."""
    if not isinstance(region, Shape):
        return region(x) | region(x + touch * outward) | region(x - touch * outward)
    gap = region.distance(x).clip(max=2 * touch)
    left = np.minimum(region.distance(x + gap * outward), region.distance(x - gap * outward))
    return region(x) | ((gap <= touch) & (left <= 0.5 * gap))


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
    parts = list(leaves(shape))
    reach = math.hypot(*box.spacing) / 2 + TOUCH * box.cell_edge
    for number, close in BoxTree(np.array([part.bounds for part in parts])).near(x, reach):
        near[close] |= parts[number].distance(x[:, close]) <= reach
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
    parts, amounts, shapes = [], [], list(leaves(shape))
    for leaf in list[Shape | None](shapes) or [None]:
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
        parts.append(samples)
        amounts.append(np.full(len(samples), np.prod(np.where(high > low, (high - low) / counts, 1))))
    samples, owners = joined(box, parts), np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    x, once = samples.points(), np.ones(len(samples), bool)
    if len(shapes) > 1:  # where two overlap, the earlier one counts
        for number, near in BoxTree(np.array([leaf.bounds for leaf in shapes])).near(x, TOUCH * box.cell_edge):
            later = near[owners[near] > number]
            once[later] &= ~shapes[number](x[:, later])
    return samples[once], np.concatenate(amounts)[once]
