"""What makes a problem unfit to run. All functions here are collective."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import ufl
from ufl.algorithms import expand_derivatives

from .._errors import InputError
from .._forms.adjoint import applied, depends_on
from .._grid.block import Block
from .._grid.box import Box
from .._grid.motions import rigid_motions
from .loading import Loading
from .model import Model
from .variables import Variables


def field_names(names: Sequence[str] | None, fields: Sequence[int]) -> dict[str, int]:
    """Each field's name and number of components."""
    if names is None:
        names = ["state"] if len(fields) == 1 else [f"state{index}" for index in range(len(fields))]
    plain = all(isinstance(name, str) and re.fullmatch(r"\w+", name, re.ASCII) for name in names)
    if isinstance(names, str) or not plain or not len(names) == len(set(names)) == len(fields):
        raise InputError(f"names must be a list of {len(fields)} different ASCII words, one a field, not {names!r}.")
    return dict(zip(names, fields))


def largest_vector(box: Box, loading: Loading) -> np.ndarray:
    """The size that a load's vector can have: in the full box, the empty one, or one with holes."""
    designs = (1.0, 0.0, box.speckled()) if loading.follows_design else (1.0,)
    return np.max([np.abs(loading.vector_at(chi)) for chi in designs], axis=0)


def check_load(name: str, load: Loading, box: Box, void: np.ndarray, fixed: np.ndarray, may_change: bool) -> None:
    """A load that is zero for now is let pass if it `may_change`."""
    block, vector = box.block, largest_vector(box, load)
    if block.any(~np.isfinite(vector)):
        raise InputError(f"{name} is NaN or infinite somewhere. Check its coefficients.")
    if not (size := block.extremes(vector)[1]):
        if may_change:
            return
        raise InputError(f"{name} is zero. Give it a size, or leave it out.")
    if not block.any((vector > 1e-12 * size) & ~fixed):
        raise InputError(f"{name} acts only on fixed degrees of freedom, so it does nothing. Move it off the support.")
    loaded = (np.abs(load.surface()) > 1e-12 * size).any(axis=0)
    stranded = loaded & ~block.grown(~void) if block.any(loaded & ~void) else loaded
    if block.any(stranded):
        raise InputError(f"{name} acts in a keep-out region, as at {box.example(stranded)}. Move it, or shrink `void`.")


def check_inputs(block: Block, inputs: Sequence[np.ndarray]) -> None:
    if block.any(np.array([not np.isfinite(values).all() for values in inputs])):
        raise InputError("A Constant or Function in the forms holds NaN or infinity. Check its values.")


def check_design_matters(model: Model) -> None:
    if not any(depends_on(form, model.variables.chi) for form in model.forms):
        raise InputError("No form depends on chi, so the design changes nothing. Scale a by relaxed(chi, ...).")


def resistances(variables: Variables, a: ufl.Form) -> dict[int, Loading]:
    """For each component whose uniform change some term of `a` resists, such as a Robin term: that resistance."""
    (v, u), found = a.arguments(), {}
    for component, unit in enumerate(np.eye(variables.space.components)):
        uniform = ufl.as_tensor(unit.reshape(u.ufl_shape).tolist()) if u.ufl_shape else ufl.as_ufl(1.0)
        if not (resistance := expand_derivatives(applied(variables.integrated(a), v, uniform))).empty():
            found[component] = Loading(variables, [resistance])
    return found


def anchored(
    box: Box, variables: Variables, a: ufl.Form, resisted: Mapping[int, Loading], fixed: np.ndarray
) -> np.ndarray:
    """The unknowns that a support holds, or one of those resistances."""
    held = fixed.copy()
    for component, resistance in resisted.items():
        reaction = largest_vector(box, resistance)[component]
        held[component] |= reaction > 1e-12 * box.block.extremes(reaction)[1]
        if not box.block.any(held[component]):
            held[component] = _coupled(variables, a, component, fixed)
    return held


def _coupled(variables: Variables, a: ufl.Form, component: int, fixed: np.ndarray) -> np.ndarray:
    """The nodes where a uniform change both drives free unknowns and is driven by them, as a pressure at an outlet."""
    space, block = variables.space, variables.space.block
    v, uniform, rough = ufl.TestFunction(space.V), space.zeros(), space.zeros()
    uniform[component] = 1.0
    rough[component] = block.from_owners(np.random.default_rng(block.comm.rank).normal(size=block.nodes))
    found = np.ones(block.nodes, bool)
    for arguments in ((v, variables.u), (variables.u, v)):
        action = Loading(variables, [applied(variables.integrated(a), *arguments)])
        variables.set_state(rough)
        sizes = [block.extremes(np.abs(each))[1] for each in action.vector_at(1.0)]
        variables.set_state(uniform)
        reactions = np.abs(action.vector_at(1.0)) * ~fixed
        found &= np.any([each > 1e-9 * size for each, size in zip(reactions, sizes)], axis=0)
    return found


def outline_warnings(block: Block, terms: Iterable[Loading]) -> list[str]:
    """A term on the design's outline is one that is far greater in a cut cell than in material or void."""
    for term in (each for each in terms if each.follows_design):
        void, cut, material = (block.extremes(np.abs(term.vector_at(chi)))[1] for chi in (0.0, 0.5, 1.0))
        if cut > 2 * max(void, material):
            return [
                "A term acts on the design's own boundary. It is evaluated correctly, but the update cannot steer by "
                "it, since it takes intermediate densities for boundary. So the design may be far from the best. "
                "Compare it with one of your own, by uv.evaluate."
            ]
    return []


def check_supports(model: Model) -> None:
    box, void = model.box, ~model.allowed.firm & (not model.islands)
    held = (model.anchored | (model.springs > 0)) & ~void
    nodes = held.any(axis=0)
    motions = rigid_motions(model.space.fields, box.points_at(nodes), box, without=model.floating)
    if not motions:
        return
    values = np.array([motion[held[:, nodes]] for motion in motions.values()])
    gram = box.block.sum(values @ values.T)
    # A motion is free if what it does at the supports can be undone by the motions before it.
    ranks = [0, *(np.linalg.matrix_rank(gram[:n, :n], 1e-11 * max(gram.max(), 1)) for n in range(1, len(gram) + 1))]
    if free := [name for name, gain in zip(motions, np.diff(ranks)) if not gain]:
        aside = " Supports in a keep-out region hold nothing." * box.block.any(model.supports.fixed & void)
        raise InputError(f"The supports leave the body free: {', '.join(free)}. Add a Support that stops it.{aside}")
