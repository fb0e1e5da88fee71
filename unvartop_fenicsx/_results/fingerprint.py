"""What a run folder keeps of its problem: enough to tell it from another, and to draw its supports and loads.

All functions are collective, and give the same on any number of ranks.
"""

from typing import Any

import numpy as np

from .._grid.jit import compiled
from .._problem.problem import Loading, Problem

_MARKS_ALONG = {2: 30, 3: 10}  # the longest side of the box


def fingerprint(problem: Problem) -> dict[str, Any]:
    """Two numbers for each nodal input, which change if any of its values does."""
    grid, space = problem.grid, problem._space
    nodes = np.ravel_multi_index(np.ix_(*grid._block.indices), [n + 1 for n in grid.cells])
    probe = np.sin(np.add.outer(np.arange(1.0, space.components + 1) ** 0.5, 0.7 * nodes))

    def sums(values: np.ndarray) -> list[float]:
        values = np.broadcast_to(values, probe.shape).astype(float)
        return [grid._block.dot(values, values) ** 0.5, grid._block.dot(values, probe)]

    def loads(loading: Loading) -> list[float]:
        problem._set_chi(np.full(grid._block.cells, 0.5))
        return sums(loading.weight * (loading.nodal + space.assemble(compiled(loading.form))))

    return {
        "supports": [sums(problem._fixed), sums(problem._prescribed + problem._datum * problem._fixed)],
        "loads": [loads(case) for case in problem._cases],
        "output port": [loads(problem._output)] if problem._output else [],
        "springs": [sums(problem._springs)],
        "solid region": [sums(problem._solid)],
        "void region": [sums(problem._void)],
    }


def differs(old: list[list[float]], new: list[list[float]]) -> bool:
    """Whether two entries of a fingerprint differ by more than rounding."""
    return len(old) != len(new) or any(not np.allclose(a, b, rtol=0, atol=1e-9 * a[0]) for a, b in zip(old, new))


def marks(problem: Problem) -> list[dict[str, Any]]:
    """Supports and loads as {kind, at, vector}, merged where they would crowd a picture."""
    first = next(iter(problem._fields.values()))
    vectors = first == problem.grid.dim
    found = _merged(problem, "support", problem._fixed[:first] if vectors else problem._fixed.any(axis=0)[None])
    if vectors and len(problem._fields) > 1:
        found += _merged(problem, "support", problem._fixed[first:].any(axis=0)[None])
    for loading in problem._cases:
        found += _merged(problem, "load", loading.surface[:first])
    return found + (_merged(problem, "output", problem._output.surface[:first]) if problem._output else [])


def _merged(problem: Problem, kind: str, values: np.ndarray) -> list[dict[str, Any]]:
    """One mark for each coarse bin that holds non-zero values: their mean, at their mean position."""
    grid = problem.grid
    size = grid._block.extremes(np.abs(values.astype(float)))[1]
    nodes = grid._block.keep_owned((np.abs(values) > 1e-12 * size).any(axis=0))
    x, along = grid._points()[: grid.dim, nodes.ravel()], _MARKS_ALONG[grid.dim]
    bins = np.ravel_multi_index(tuple((x / max(grid.size) * along + 0.4999).astype(int)), [along + 1] * grid.dim)
    columns = [np.ones(len(bins)), *x, *values[:, nodes]]
    totals = grid._block.sum(np.array([np.bincount(bins, c, (along + 1) ** grid.dim) for c in columns]))
    means = (totals[1:, totals[0] > 0] / totals[0, totals[0] > 0]).T
    return [{"kind": kind, "at": row[: grid.dim].tolist(), "vector": row[grid.dim :].tolist()} for row in means]
