"""Where a grid is cut into blocks, one for each rank."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._errors import InputError

Cuts = tuple[tuple[int, ...], ...]  # for each axis, the nodes at which its blocks begin and end
_SAMPLES = 24  # of the work, along each axis
_OUTSIDE = 0.3  # the work on a cell outside the design domain, over that on one inside: only the solver leaves it out
_FACE = 2.0  # the same for a cell's face that lies between two blocks


def work_in(contains: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The work for each cell in equal parts of a box, of which the design domain has the points that it `contains`."""
    axes = [a + (b - a) * (np.arange(_SAMPLES) + 0.5) / _SAMPLES for a, b in zip(low, high)]
    x = np.array(np.meshgrid(*axes, indexing="ij"))
    inside = contains(np.pad(x.reshape(len(axes), -1), [(0, 3 - len(axes)), (0, 0)]))
    return np.where(inside, 1.0, _OUTSIDE).reshape(x.shape[1:])


def cuts_of(cells: Sequence[int], ranks: int, work: np.ndarray | None = None) -> Cuts:
    """Equal blocks with the least area between them, unless others leave the busiest rank less of some `work`."""
    equal = tuple(tuple(n * k // count for k in range(count + 1)) for n, count in zip(cells, split(cells, ranks)))
    if work is None:
        return equal
    others = [
        tuple(_even_shares(work, *each) for each in enumerate(zip(cells, parts))) for parts in _splits(cells, ranks)
    ]
    return min([equal, *others], key=lambda cuts: round(most_work(cuts, work)))


def most_work(cuts: Cuts, work: np.ndarray) -> float:
    """That of the busiest block, with its messages, in cells of the design domain."""
    lengths = np.ix_(*map(np.diff, cuts))
    faces = sum(min(len(each) - 2, 2) / length for each, length in zip(cuts, lengths)) * math.prod(lengths)
    for ends, count in zip(cuts, work.shape):
        edges = np.linspace(0, ends[-1], count + 1)
        overlaps = np.diff(np.clip(ends, edges[:-1, None], edges[1:, None]))
        work = np.tensordot(work, overlaps, (0, 0))
    return float((work + _FACE * faces).max())


def _even_shares(work: np.ndarray, axis: int, counts: tuple[int, int]) -> tuple[int, ...]:
    """The cuts of an axis of so many cells into so many layers of equal work. None is thinner than a cell."""
    cells, layers = counts
    done = np.cumsum([0, *np.moveaxis(work, axis, 0).reshape(work.shape[axis], -1).sum(axis=1)])
    ends = np.interp(np.linspace(0, done[-1], layers + 1), done, np.linspace(0, cells, len(done)))
    numbers = np.arange(layers + 1)
    return tuple(
        (numbers + np.maximum.accumulate(np.clip(np.rint(ends) - numbers, 0, cells - layers))).astype(int).tolist()
    )


def split(cells: Sequence[int], ranks: int) -> tuple[int, ...]:
    """The number of blocks along each axis that leaves the least area between them."""
    fitting = list(_splits(cells, ranks))
    if not fitting:
        fewer = next(n for n in range(ranks, 0, -1) if any(_splits(cells, n)))
        raise InputError(
            f"A grid of {' × '.join(map(str, cells))} cells cannot be split into {ranks} blocks, one for each rank. "
            f"Use {fewer} {'ranks' if fewer > 1 else 'rank'}, or more cells."
        )
    return min(reversed(fitting), key=lambda parts: sum((s - 1) / n for s, n in zip(parts, cells)))


def _splits(cells: Sequence[int], ranks: int) -> Iterator[tuple[int, ...]]:
    if len(cells) == 1:
        yield from [(ranks,)] * (ranks <= cells[0])
        return
    for first in range(1, min(ranks, cells[0]) + 1):
        if ranks % first == 0:
            yield from ((first, *rest) for rest in _splits(cells[1:], ranks // first))
