"""Designs as the user sees them, and as the user may give them."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from dolfinx import fem

from .._advice import naming
from .._analysis.solution import Solution
from .._errors import InputError
from .._failure import together, users_code
from .._grid.box import Box
from .._grid.space import Space
from .._grid.transfer import stretched
from .._notebook import Drawn
from .._problem.allowed import Allowed, allowed_by
from .._problem.model import Model
from .._shapes.shape import Shape
from .bounds import PRESCRIBED, default_bounds, fullest, is_published
from .subintegration import Layout, layout_of

_SIGNS = "ψ must be positive in material and negative in void"


@dataclass(frozen=True, eq=False)
class Design(Drawn):
    """A layout of material on a grid. Each Function is made on first use, which is collective.

    Attributes:
        psi (Function): The level set function ψ on the nodes, which is positive in material.
        chi (Function): The density χ: the share of each cell that is material.
        void: The void fraction of the whole box.
    """

    void: float
    _box: Box
    _layout: Layout

    def __repr__(self) -> str:
        return f"Design(void={self.void:.4f})"

    @functools.cached_property
    def psi(self) -> fem.Function:
        return self._box.nodal.function(self._layout.psi, "psi")

    @functools.cached_property
    def chi(self) -> fem.Function:
        return self._box.cell_function("chi", self._layout.chi)


@dataclass(frozen=True, eq=False, repr=False)
class SolvedDesign(Design):
    objective: float
    _model: Model
    _solution: Solution

    @functools.cached_property
    def states(self) -> list[fem.Function]:
        """The state u of each load case."""
        return self._model.functions(self._solution.states)


class Saved(Protocol):
    """A saved step."""

    @property
    def psi(self) -> np.ndarray: ...


Source: TypeAlias = Saved | Design | Shape | fem.Function | Callable[[np.ndarray], Any] | None


def layout_from(allowed: Allowed, source: Any, paper: bool = False) -> Layout:
    """The design that a user means by a `Source`, with the prescribed regions imposed. Collective."""
    box = allowed.box
    if source is None:
        return fullest(allowed, paper)
    if isinstance(source, Design):
        psi = on_nodes(box, source.psi, "The design")
    elif isinstance(source, Shape):
        psi = shaped(box, source).room.psi
    elif hasattr(type(source), "psi"):
        with together(box.comm):
            psi = resampled(box, source.psi)
    else:
        psi = level_set(box, source, "The design")
    psi = box.block.from_owners(np.array(psi)) if box.block.periodic else psi
    # A design of this problem stays as it is, whichever update made it.
    if not (paper or is_published(allowed, psi)):
        return default_bounds(allowed).layout(psi)
    psi = np.where(allowed.solid & (psi <= 0), PRESCRIBED, np.where(allowed.void & (psi >= 0), -PRESCRIBED, psi))
    return layout_of(box, psi)


def shaped(box: Box, design: Shape) -> Allowed:
    """A design that is given as a shape, as if it were a space. Collective."""
    with naming({id(design): "The design"}):
        return allowed_by(box, None, None, design)


def level_set(box: Box, source: Any, what: str) -> np.ndarray:
    """ψ on the nodes. A density would pass for a ψ with little or no void, so it is refused. Collective."""
    psi = on_nodes(box, source, what)
    low, high = box.block.extremes(psi)
    empty_cells = box.block.any(functools.reduce(np.maximum, box.block.corners(psi)) == 0)
    if low >= 0 and (empty_cells or low < 0.5 < high <= 1 + 1e-6):
        raise InputError(
            f"{what} runs from {low:g} to {high:g}, like a density, but {_SIGNS}. Subtract the density's threshold, "
            f"such as {high / 2:g}."
        )
    return psi


def on_nodes(box: Box, source: Any, what: str) -> np.ndarray:
    """The block array of a scalar Q1 Function, or of a function of x. Booleans count as ±1. Collective."""
    with together(box.comm), users_code(what):
        if isinstance(source, fem.Function):
            values = _read(box, source, what)
        elif callable(source) and not hasattr(source, "ufl_shape"):
            values = np.asarray(source(box.points()))
            values = np.where(values, 1.0, -1.0) if values.dtype == bool else values.astype(float)
        else:
            raise InputError(f"{what} cannot be a {type(source).__name__}. Pass a step, or ψ as a function of x.")
        values = values.reshape(box.block.nodes)
        if not np.isfinite(values).all():
            raise InputError(f"{what} is NaN or infinite at some nodes.")
    return box.block.from_owners(values)


def resampled(box: Box, psi: np.ndarray) -> np.ndarray:
    """On the block's nodes, the ψ of a whole other grid that is stretched over the box. Reads only that part."""
    if psi.ndim != box.dim:
        raise InputError(f"The saved design is {psi.ndim}D, but the grid is {box.dim}D.")
    return stretched(box, [n - 1 for n in psi.shape], psi.__getitem__)


def _read(box: Box, function: fem.Function, what: str) -> np.ndarray:
    V = function.function_space
    if V.mesh is not box.mesh:
        raise InputError(f"{what} is on another grid. To move a design, save it and pass the saved step.")
    element = V.ufl_element()
    if function.ufl_shape or element.degree != 1 or element.discontinuous:
        raise InputError(
            f'{what} must be a scalar Function in ("Lagrange", 1), not one such as χ: {_SIGNS}. '
            "Pass the step itself, or its psi."
        )
    return Space(box.block, V).read(function)
