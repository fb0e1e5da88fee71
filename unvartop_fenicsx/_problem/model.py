"""A problem as the inner work sees it. Nothing in it changes, but it reads the user's inputs anew when asked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import ufl
from dolfinx import fem

from .._grid.box import Box
from .._grid.memory import thin
from .._grid.space import Space
from .allowed import Allowed
from .costs import Cost, Total
from .loading import Loading
from .statement import Statement
from .supports import Hold
from .variables import Variables


@dataclass(frozen=True)
class Case:
    loading: Loading
    cost: Cost
    weight: float


@dataclass(frozen=True)
class Prescribed:
    """The supports' values, less the `datum` from which the state is counted. Results have it added back."""

    values: np.ndarray
    datum: float
    moved: bool  # any of the values is not zero


@dataclass(frozen=True)
class Supports:
    """`fixed` is true on the unknowns that are held. `relative` counts the state from their lowest value."""

    space: Space
    holds: Sequence[Hold]
    fixed: np.ndarray
    relative: bool

    def prescribed(self) -> Prescribed:
        """Collective."""
        values, block = self.space.zeros(), self.space.block
        for hold in self.holds:
            values[hold.unknowns] = hold.values()
        datum = block.extremes(values[self.fixed])[0] if self.relative and self.holds else 0.0
        values[self.fixed] -= datum
        return Prescribed(thin(values), datum, block.any(values))


@dataclass(frozen=True)
class Model:
    box: Box
    space: Space
    fields: Mapping[str, int]  # each one's name, and its number of components
    variables: Variables
    allowed: Allowed
    a: ufl.Form  # as stated, without the method's quadrature
    springs: np.ndarray
    inertia: ufl.Form | None  # m(u, v), if the material has a density
    masses: np.ndarray  # that the nodes carry
    supports: Supports
    anchored: np.ndarray  # the unknowns that a support holds, or a term of `a` such as a Robin term
    cases: Sequence[Case]
    total: Total  # J, from the cases' costs
    port: Loading | None  # a mechanism's output
    inputs: Sequence[np.ndarray]  # the values of the user's Constants and Functions
    stated: Statement
    warnings: Sequence[str]  # of shapes that touch nothing

    @property
    def loadings(self) -> list[Loading]:
        return [*(case.loading for case in self.cases), *filter(None, [self.port])]

    def functions(self, states: Sequence[np.ndarray]) -> list[fem.Function]:
        """Collective."""
        return [self.space.function(u, "_".join(self.fields)) for u in states]
