"""The closed surface ψ = 0 of a saved design, a slab at a time.

Each cell is split into six tetrahedra. That leaves no ambiguous case, so the surface is a manifold whatever ψ is;
marching cubes does not promise this. Every vertex lies on ψ = 0. The caps come from the same split of the box's faces.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._grid.refining import refined
from .._store.stored import Run, SavedStep
from .mirror import Mirror

_SLAB_NODES = 500_000
_MARGIN = 0.002  # of an edge: vertices stay this far from nodes, so that they stay apart in single precision


def triangles(
    run: Run,
    step: SavedStep,
    mirror: Sequence[str] = (),
    thickness: float | None = None,
    part: tuple[int, int] = (0, 1),
    finest: float = 2e6,
) -> Iterator[np.ndarray]:
    """Batches [triangle, vertex, xyz], anticlockwise from outside. A 2D design is extruded to `thickness`.

    `part` = (k, n) gives the k-th of n shares of the surface, and reads only that share of ψ. ψ is multilinear in
    a cell, so a coarse grid is refined, to about `finest` cells, for its thin members to keep their volume.
    """
    box = Mirror(run, mirror)
    refine = int(np.clip((finest / math.prod(run.cells)) ** (1 / 3), 1, 4 if box.dim == 3 else 3))
    first, spacing = refine * box.first, box.spacing / refine
    # Far from zero, single precision needs a wider margin.
    margin = np.clip(2.5e-7 * (np.abs([box.low, box.high]) / spacing).max(), _MARGIN, 0.1)
    if box.dim == 2:
        if part[0]:
            return
        psi = refined(box.nodal(step.psi), refine)
        slab = _closed(np.stack([psi, psi], axis=-1), True, True, np.append(first, 0), margin)
        yield slab * np.append(spacing, height_of(run, thickness)) + np.append(box.origin, 0)
        return
    layers = int(box.cells[2])
    depth = max(1, min(_SLAB_NODES // (refine**3 * math.prod(box.cells[:2])), layers // part[1]))
    for low in range(0, layers, depth)[part[0] :: part[1]]:
        psi = refined(box.nodal(step.psi, slice(low, low + depth + 1)), refine)
        slab = _closed(psi, low == 0, low + depth >= layers, first + np.array([0, 0, refine * low]), margin)
        yield slab * spacing + box.origin


def height_of(run: Run, thickness: float | None) -> float:
    """How far a 2D design is extruded."""
    return thickness or run.settings.get("thickness") or max(run.size) / 20


def _closed(psi: np.ndarray, bottom: bool, top: bool, first: np.ndarray, margin: float) -> np.ndarray:
    """A slab's triangles in units of its cells, with caps on its sides, and on its ends in z if asked."""
    batches = list(_march(psi, (0, 1, 2), None, first, margin))
    for axis, end in itertools.product(range(3), (0, -1)):
        if axis < 2 or (top if end else bottom):
            normal = np.eye(3, dtype=int)[axis]
            origin = first + normal * (psi.shape[axis] - 1 if end else 0)
            plane = tuple(other for other in range(3) if other != axis)
            batches += _march(psi.take([end], axis), plane, tuple(normal * (1 if end else -1)), origin, margin)
    return np.concatenate([np.empty((0, 3, 3)), *batches])


def _march(
    psi: np.ndarray, axes: tuple[int, ...], outward: tuple[int, ...] | None, first: np.ndarray, margin: float
) -> Iterator[np.ndarray]:
    """The triangles of the cells along `axes`: in a volume where ψ = 0, and on a face, `outward` given, where ψ > 0."""
    sizes = [n - (axis in axes) for axis, n in enumerate(psi.shape)]
    inside = psi > 0
    shifts = itertools.product(*[(0, 1) if axis in axes else (0,) for axis in range(3)])
    corners = [inside[tuple(slice(s, s + n) for s, n in zip(shift, sizes))] for shift in shifts]
    wanted = functools.reduce(np.logical_or, corners)
    cells = np.argwhere(wanted if outward else wanted & ~functools.reduce(np.logical_and, corners))

    for order in itertools.permutations(axes):
        simplex = np.cumsum([np.zeros(3, int), *np.eye(3, dtype=int)[list(order)]], axis=0)
        values = psi[tuple(np.moveaxis(cells[:, None] + simplex, -1, 0))]
        cases = (values > 0) @ (1 << np.arange(len(simplex)))
        for case in np.unique(cases):
            at = cells[cases == case]
            for start, end in _case_edges(tuple(map(tuple, simplex)), int(case), outward):
                edges = zip(simplex[start], simplex[end] - simplex[start])
                yield np.stack([(at + a + first) + _zero(psi, at + a, step, margin) for a, step in edges], axis=1)


def _zero(psi: np.ndarray, nodes: np.ndarray, step: np.ndarray, margin: float) -> np.ndarray:
    """The way from some nodes in material to ψ = 0, along a step. On a diagonal, ψ is a Bézier curve."""
    moves = np.diag(step)[step != 0]
    if not len(moves):
        return np.zeros(nodes.shape)
    controls = [
        np.mean([psi[tuple((nodes + sum(chosen)).T)] for chosen in itertools.combinations(moves, k)], axis=0)
        for k in range(len(moves) + 1)
    ]
    share = controls[0] / (controls[0] - controls[-1]) if len(moves) == 1 else np.full(len(nodes), 0.5)
    for halving in range(2, 13 if len(moves) > 1 else 0):
        curve = controls
        while len(curve) > 1:
            curve = [a + share * (b - a) for a, b in itertools.pairwise(curve)]
        share = share + np.where(curve[0] > 0, 1.0, -1.0) / 2**halving
    return np.clip(share, margin, 1 - margin)[:, None] * step


@functools.cache
def _case_edges(simplex: tuple, case: int, outward: tuple[int, ...] | None) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each triangle of a case, the inner and outer ends of the three edges that its vertices are on."""
    points = np.array(simplex, dtype=float)
    ins, outs = ([k for k in range(len(points)) if case >> k & 1 == side] for side in (1, 0))
    if outward:  # walk round the face's triangle
        polygon = []
        for a, b in ((0, 1), (1, 2), (2, 0)):
            polygon += [(a, a)] * (a in ins) + [(a, b) if a in ins else (b, a)] * ((a in ins) != (b in ins))
    else:
        polygon = [(a, b) for a in ins for b in outs]
        polygon[2:] = polygon[:1:-1]  # puts a quadrilateral's corners in order
    found = []
    for k in range(1, len(polygon) - 1):
        start, end = np.transpose([polygon[0], polygon[k], polygon[k + 1]])
        a, b, c = (points[start] + points[end]) / 2
        away = outward or points[outs].mean(axis=0) - points[ins].mean(axis=0)
        turn = 1 if np.cross(b - a, c - a) @ away > 0 else -1
        found.append((start[::turn], end[::turn]))
    return found
