"""What a run folder keeps of its problem: enough to tell it from another, and to draw its supports and loads.

All functions are collective, and give the same on any number of ranks.
"""

import functools
import zlib
from contextlib import suppress
from typing import Any

import numpy as np

from .._errors import InputError
from .._grid.box import Box
from .._method.schedule import Schedule
from .._problem.body import Body
from .._problem.costs import cost_of
from .._problem.functionals import State
from .._problem.loading import Loading
from .._problem.model import Model
from .._responses.displacement import Displacement
from .._responses.goal import Goal, Wanted, limits_of
from .._responses.response import Response

_PROBE_SIZES = (1e-6, 1e-3, 1.0, 1e3)  # of the states at which a function is tried, since its units are unknown
_MARKS_ALONG = {2: 30, 3: 10}  # the longest side of the box


def fingerprint(model: Model) -> dict[str, Any]:
    """Two numbers for each nodal input, which change if any of its values does."""
    fixed, held = model.supports.fixed, model.supports.prescribed()
    sums = functools.partial(_sums, model.box, _probe(model))

    def loads(loading: Loading, weight: float = 1.0) -> list[float]:
        return sums(weight * loading.vector_at(0.5))

    return {
        "supports": [sums(fixed), sums(held.values + held.datum * fixed)],
        "loads": [loads(case.loading, case.weight) for case in model.cases],
        "output port": [loads(model.port)] if model.port else [],
        "springs": [sums(model.springs)],
        "masses": [sums(model.masses)],
        "solid region": [sums(model.allowed.solid)],
        "void region": [sums(model.allowed.void)],
        "regions' surfaces": [sums(np.clip(depth, -1, 1)) for depth in (model.allowed.room.depth, model.allowed.kept)],
    }


def goal_fingerprint(model: Model, wanted: Schedule | Goal) -> dict[str, Any]:
    """Numbers for each response of a goal, which change with its kind, its place, or what its function computes."""
    if not isinstance(wanted, Goal):
        return {}
    probe = _probe(model)

    def numbers(response: Wanted) -> list[list[float]]:
        if isinstance(response, str):
            return [[float(zlib.crc32(response.encode()))]]
        if isinstance(response, Response):  # only by its name: a change of its code goes unnoticed
            return numbers(response.name)
        if isinstance(response, Displacement):
            body = Body(model.allowed)
            return [_sums(model.box, probe, body.spread(body.footprint(response.where, "A Displacement's place")))]
        model.variables.set_chi(model.box.speckled())
        cost, values = cost_of(model.box, model.variables, model.cases[0].loading, response, None), []
        for size in _PROBE_SIZES:
            state = State(size * (1.5 + probe), 0 * probe, lambda u: u, symmetric=True, moved=False)
            with suppress(InputError):  # the function may have no value there
                value = cost.measure(state)[0].value
                values.append([abs(value), value])
        return values

    responses = {"best response": wanted.best}
    for number, limit in enumerate(limits_of(wanted), 1):
        responses[f"response of limit {number}" + (f" ({limit.name})" if limit.name else "")] = limit.response
    return {name: numbers(response) for name, response in responses.items()}


def _probe(model: Model) -> np.ndarray:
    """A state with no pattern, from −1 to 1."""
    box = model.box
    nodes = np.ravel_multi_index(np.ix_(*box.block.indices), [n + 1 for n in box.cells])
    return np.sin(np.add.outer(np.arange(1.0, model.space.components + 1) ** 0.5, 0.7 * nodes))


def _sums(box: Box, probe: np.ndarray, values: np.ndarray) -> list[float]:
    values = np.broadcast_to(values, probe.shape).astype(float)
    return [box.block.dot(values, values) ** 0.5, box.block.dot(values, probe)]


def differs(old: list[list[float]], new: list[list[float]]) -> bool:
    """Whether two entries of a fingerprint differ by more than rounding."""
    if list(map(len, old)) != list(map(len, new)):
        return True
    return any(not np.allclose(a, b, rtol=0, atol=1e-9 * a[0]) for a, b in zip(old, new))


def marks(model: Model) -> list[dict[str, Any]]:
    """Supports and loads as {kind, at, vector}, merged where they would crowd a picture."""
    box, fixed, first = model.box, model.supports.fixed, model.space.fields[0]
    vectors = first == box.dim
    found = _merged(box, "support", fixed[:first] if vectors else fixed.any(axis=0)[None])
    if vectors and len(model.fields) > 1:
        found += _merged(box, "support", fixed[first:].any(axis=0)[None])
    for case in model.cases:
        vector = case.loading.surface()
        for forces in (each for each in case.loading.forces if each.centroid is not None and vectors):
            own = forces.add_to(model.space.zeros())
            vector, total = vector - own, case.loading.totals(own)[:first].tolist()
            vector[np.abs(vector) <= 1e-9 * np.abs(own)] = 0
            found.append({"kind": "load", "at": np.asarray(forces.centroid).tolist(), "vector": total, "total": True})
        found += _merged(box, "load", vector[:first])
    found += _merged(box, "load", model.masses[None])
    return found + (_merged(box, "output", model.port.surface()[:first]) if model.port else [])


def places(model: Model) -> np.ndarray:
    """−1 on the nodes that are held, and 1 on those with a load."""
    loaded = np.any([model.masses, *(loading.surface().any(axis=0) for loading in model.loadings)], axis=0)
    return np.where(loaded, 1.0, -1.0 * model.supports.fixed.any(axis=0))


def _merged(box: Box, kind: str, values: np.ndarray) -> list[dict[str, Any]]:
    """One mark for each coarse bin that holds non-zero values: their mean, at their mean position."""
    size = box.block.extremes(np.abs(values.astype(float)))[1]
    nodes = box.block.keep_owned((np.abs(values) > 1e-12 * size).any(axis=0))
    x, along = box.points_at(nodes)[: box.dim], _MARKS_ALONG[box.dim]
    bins = np.ravel_multi_index(
        tuple(((x.T - box.origin).T / max(box.size) * along + 0.4999).astype(int)), [along + 1] * box.dim
    )
    columns = [np.ones(len(bins)), *x, *values[:, nodes]]
    totals = box.block.sum(np.array([np.bincount(bins, c, (along + 1) ** box.dim) for c in columns]))
    means = (totals[1:, totals[0] > 0] / totals[0, totals[0] > 0]).T
    return [{"kind": kind, "at": row[: box.dim].tolist(), "vector": row[box.dim :].tolist()} for row in means]
