"""What a run folder keeps of its problem: enough to tell it from another.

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
from .._problem.cell import trial_value
from .._problem.costs import cost_of
from .._problem.functionals import State
from .._problem.loading import Loading
from .._problem.model import Model
from .._problem.restraints import NodalSprings
from .._responses.displacement import Displacement
from .._responses.goal import Goal, Wanted, limits_of
from .._responses.response import Response

_PROBE_SIZES = (1e-6, 1e-3, 1.0, 1e3)  # of the states at which a function is tried, since its units are unknown


def fingerprint(model: Model) -> dict[str, Any]:
    """Two numbers for each nodal input, which change if any of its values does."""
    fixed, held = model.supports.fixed, model.supports.prescribed()
    sums = functools.partial(_sums, model.box, probe := _probe(model))

    def loads(loading: Loading, weight: float = 1.0) -> list[float]:
        return sums(weight * loading.vector_at(0.5))

    return {
        "supports": [sums(fixed), sums(held.values + held.datum * fixed)],
        "loads": [loads(case.loading, case.weight) for case in model.cases],
        "periodic sides": [[1.0, axis] for axis in model.box.block.periodic],
        "output port": [loads(model.port)] if model.port else [],
        "springs": [sums(model.springs)],
        "masses": [sums(model.masses.nodal), *([1.0, *each.centre] for each in model.masses.remote)],
        "supports' springs": [sums(_spring_forces(model, each, probe)) for each in model.supports.springs],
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
        if model.stated.cell:
            return [[abs(value := trial_value(response, len(model.cases))), value]]
        model.variables.set_chi(model.box.speckled())
        cost, values = cost_of(model.box, model.variables, model.cases[0].loading, response, None), []
        for size in _PROBE_SIZES:
            state = State(size * (1.5 + probe), 0 * probe, symmetric=True, energy=None)
            with suppress(InputError):  # the function may have no value there
                value = cost.measure(state)[0].value
                values.append([abs(value), value])
        return values

    responses = {"best response": wanted.best}
    for number, limit in enumerate(limits_of(wanted), 1):
        responses[f"response of limit {number}" + (f" ({limit.name})" if limit.name else "")] = limit.response
    return {name: numbers(response) for name, response in responses.items()}


def _spring_forces(model: Model, springs: NodalSprings, probe: np.ndarray) -> np.ndarray:
    forces = model.space.zeros()
    springs.add_to(forces, springs.value + np.arange(1.0, len(probe) + 1))
    return forces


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
