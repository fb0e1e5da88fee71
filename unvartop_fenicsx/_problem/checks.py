"""What makes a problem unfit to run. All functions here are collective."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import ufl
from ufl.algorithms import expand_derivatives

from .._errors import InputError
from .._grid.jit import compiled
from .._grid.motions import rigid_motions
from .forms import applied, depends_on

if TYPE_CHECKING:
    from .problem import Problem


def field_names(names: Sequence[str] | None, fields: Sequence[int]) -> dict[str, int]:
    """Each field's name and number of components."""
    if names is None:
        names = ["state"] if len(fields) == 1 else [f"state{index}" for index in range(len(fields))]
    plain = all(isinstance(name, str) and re.fullmatch(r"\w+", name, re.ASCII) for name in names)
    if isinstance(names, str) or not plain or not len(names) == len(set(names)) == len(fields):
        raise InputError(f"names must be a list of {len(fields)} different ASCII words, one a field, not {names!r}.")
    return dict(zip(names, fields))


def check_regions(problem: "Problem") -> None:
    both = problem._solid & problem._void
    if problem.grid._block.any(both):
        raise InputError(f"The solid and void regions overlap, as at {_example(problem, both)}. Shrink one of them.")


def largest_vector(problem: "Problem", form: ufl.Form) -> np.ndarray:
    """The size of a linear form's vector with material everywhere or nowhere, whichever is larger."""
    L, sizes = compiled(form), []
    for chi in (1.0, 0.0) if depends_on(form, problem._chi) else (1.0,):
        problem._set_chi(np.full(problem.grid._block.cells, chi))
        sizes.append(np.abs(problem._space.assemble(L)))
    return np.max(sizes, axis=0)


def check_load(problem: "Problem", name: str, vector: np.ndarray, surface: np.ndarray) -> None:
    block = problem.grid._block
    if block.any(~np.isfinite(vector)):
        raise InputError(f"{name} is NaN or infinite somewhere. Check its coefficients.")
    if not block.any(vector):
        raise InputError(f"{name} is zero. Give it a size, or leave it out.")
    size = block.extremes(np.abs(vector))[1]
    if not block.any((np.abs(vector) > 1e-12 * size) & ~problem._fixed):
        raise InputError(f"{name} acts only on fixed degrees of freedom, so it does nothing. Move it off the support.")
    loaded = (np.abs(surface) > 1e-12 * size).any(axis=0)
    stranded = loaded & ~block.grown(~problem._void) if block.any(loaded & ~problem._void) else loaded
    if block.any(stranded):
        raise InputError(
            f"{name} acts in the prescribed void, as at {_example(problem, stranded)}. Move it, or shrink the void."
        )


def check_forms(problem: "Problem") -> None:
    block, chi = problem.grid._block, problem._chi
    forms = [problem._a, problem._cost, *(case.form for case in problem._cases)]
    if not any(depends_on(form, chi) for form in forms):
        raise InputError("No form depends on chi, so the design changes nothing. Scale a by relaxed(chi, ...).")
    for form in forms:
        values = [constant.value for constant in form.constants()]
        values += [coefficient.x.array for coefficient in form.coefficients()]
        if block.any(np.array([not np.isfinite(value).all() for value in values])):
            raise InputError("A Constant or Function in the forms holds NaN or infinity. Check its values.")
    for number, case in enumerate(problem._cases, 1):
        if problem._homogeneous and case.form.empty() and not block.any(case.nodal * ~problem._fixed):
            raise InputError(f"The loads of case {number} cancel to zero. Change one, or put them in separate cases.")


def anchored(problem: "Problem") -> np.ndarray:
    """The unknowns that a support holds, or a term of `a` that resists a uniform change, such as a Robin term."""
    space, held = problem._space, problem._fixed.copy()
    v, u = problem._a.arguments()
    for component, unit in enumerate(np.eye(space.components)):
        uniform = ufl.as_tensor(unit.reshape(u.ufl_shape).tolist()) if u.ufl_shape else ufl.as_ufl(1.0)
        resistance = expand_derivatives(applied(problem._a, v, uniform))
        if not resistance.empty():
            reaction = largest_vector(problem, resistance)[component]
            held[component] |= reaction > 1e-12 * space.block.extremes(reaction)[1]
    return held


def check_supports(problem: "Problem") -> None:
    grid, space = problem.grid, problem._space
    held = ((problem._anchored | (problem._springs > 0)) & ~problem._void).reshape(space.components, -1)
    nodes = held.any(axis=0)
    motions = rigid_motions(space.fields, grid._points()[:, nodes], grid.size)
    values = np.array([motion[held[:, nodes]] for motion in motions.values()])
    gram = grid._block.sum(values @ values.T)
    # A motion is free if what it does at the supports can be undone by the motions before it.
    ranks = [0, *(np.linalg.matrix_rank(gram[:n, :n], 1e-11 * max(gram.max(), 1)) for n in range(1, len(gram) + 1))]
    if free := [name for name, gain in zip(motions, np.diff(ranks)) if not gain]:
        aside = " Supports in the prescribed void hold nothing." * grid._block.any(problem._fixed & problem._void)
        raise InputError(f"The supports leave the body free: {', '.join(free)}. Add a Support that stops it.{aside}")


def _example(problem: "Problem", nodes: np.ndarray) -> str:
    """The coordinates of the first of some nodes."""
    grid = problem.grid
    mine = [tuple(x) for x in grid._points()[: grid.dim, nodes.ravel()].T[:1]]
    first = min(point for points in grid.comm.allgather(mine) for point in points)
    return f"({', '.join(f'{x:g}' for x in first)})"
