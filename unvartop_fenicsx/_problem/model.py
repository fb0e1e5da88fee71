"""A problem as the inner work sees it. Nothing in it changes, but it reads the user's inputs anew when asked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from scipy import sparse

from .._grid.box import Box
from .._grid.memory import thin
from .._grid.motions import rigid_motions
from .._grid.space import Space
from .allowed import Allowed
from .costs import Cost, Total
from .loading import Loading
from .masses import Masses
from .restraints import NodalSprings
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
    """The supports' values, less the `datum` from which the state is counted. Results have it added back.

    `pull` has the forces of the supports' springs on a state of zero, and `stored` twice their energy then.
    """

    values: np.ndarray
    datum: float
    moved: bool  # any of the values is not zero
    pull: np.ndarray | float = 0.0
    stored: float = 0.0


@dataclass(frozen=True)
class Supports:
    """`fixed` is true on the unknowns that are held. `relative` counts the state from the supports' lowest value."""

    space: Space
    holds: Sequence[Hold]
    fixed: np.ndarray
    relative: bool
    springs: Sequence[NodalSprings] = ()
    guides: Sequence[NodalSprings] = ()  # which stop motions that no load drives, and are no place to mount a part

    @property
    def nodes(self) -> np.ndarray:
        """Those that a support acts on."""
        return self.fixed.any(axis=0) | self.sprung().any(axis=0)

    @property
    def rigid_nodes(self) -> np.ndarray:
        return self.fixed.any(axis=0) | self.sprung(only_rigid=True).any(axis=0)

    def sprung(self, only_rigid: bool = False) -> np.ndarray:
        """True on the unknowns that springs act on."""
        acted = np.zeros(self.fixed.shape, bool)
        for each in self.springs:
            acted[each.unknowns] |= each.stiffness.any(axis=2).T & (each.is_rigid or not only_rigid)
        return acted

    def held_directions(self, nodes: np.ndarray, anchored: np.ndarray | None = None) -> np.ndarray:
        """[node, component, component]: matrices of a size near 1, which are singular along what is not held."""
        plain = self.fixed if anchored is None else self.fixed | (anchored & ~self.sprung())
        matrices = plain[:, nodes].T[:, None] * np.eye(len(plain))
        numbers = np.cumsum(nodes, dtype=np.int32).reshape(nodes.shape) - 1 if self.springs else nodes
        for each in (*self.springs, *self.guides):
            stiffness = each.stiffness[nodes[each.nodes]]
            matrices[numbers[each.nodes][nodes[each.nodes]]] += stiffness / stiffness.max(axis=(1, 2), keepdims=True)
        return matrices

    @cached_property
    def matrix(self) -> sparse.coo_array | None:
        """Of the springs on the nodes that this rank owns, by the entries of a flat block array."""
        if not self.springs:
            return None
        block, count = self.space.block, len(self.fixed)
        mine, total = block.keep_owned(np.ones(block.nodes, bool)), sparse.coo_array((self.fixed.size,) * 2)
        for each in (*self.springs, *self.guides):
            unknowns = np.ravel_multi_index(each.nodes, block.nodes)[:, None] + mine.size * np.arange(count)
            rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None])
            values = each.stiffness * mine[each.nodes][:, None, None]
            total = total + sparse.coo_array((values.ravel(), (rows.ravel(), columns.ravel())), total.shape)
        return sparse.coo_array(total)

    def at_rest(self) -> np.ndarray:
        """A state to start from: no motion, and each scalar field at the mean of its prescribed values. Collective."""
        block, rest = self.space.block, self.space.zeros()
        values = self.prescribed().values
        for (k,) in self.space.fields_of(1):
            rest[k] = block.dot(values[k], self.fixed[k]) / max(block.dot(1.0 * self.fixed[k], self.fixed[k]), 1)
        return rest

    def prescribed(self) -> Prescribed:
        """Collective."""
        values, block = self.space.zeros(), self.space.block
        for hold in self.holds:
            values[hold.unknowns] = hold.values()
        lowest = min([block.extremes(values[self.fixed])[0], *(each.value.min() for each in self.springs)])
        datum = float(lowest) if self.relative and (self.holds or self.springs) else 0.0
        values[self.fixed] -= datum
        if not any((each.value != datum).any() for each in self.springs):
            return Prescribed(thin(values), datum, block.any(values))
        pull, stored = self.space.zeros(), 0.0
        for each in self.springs:
            each.add_to(own := self.space.zeros(), each.value - datum)
            pull += own
            stored += block.sum(own[block.owned].reshape(len(own), -1).sum(axis=1)) @ (each.value - datum)
        return Prescribed(thin(values), datum, True, thin(pull), float(stored))


@dataclass(frozen=True)
class Guides:
    """The `free` motions, as combinations of the plain shifts and turns, and the point and direction that stop each."""

    free: np.ndarray | tuple[()] = ()
    stops: Sequence[tuple[np.ndarray, np.ndarray]] = ()

    def motions_at(self, box: Box, x: np.ndarray) -> np.ndarray:
        """[motion, component, point], at the points [axis, n]."""
        return np.tensordot(self.free, list(rigid_motions([box.dim], x, box).values()), 1)


@dataclass(frozen=True)
class Model:
    box: Box
    space: Space
    fields: Mapping[str, int]  # each one's name, and its number of components
    variables: Variables
    allowed: Allowed
    a: ufl.Form  # as stated, without the method's quadrature; or the Jacobian of the residual
    residual: ufl.Form | None  # if the state equation is not linear
    islands: bool  # void is a medium, so the design need not be one piece
    springs: np.ndarray
    inertia: ufl.Form | None  # m(u, v), if the material has a density
    masses: Masses
    supports: Supports
    anchored: np.ndarray  # the unknowns that a support holds, or a term of `a` such as a Robin term
    floating: tuple[int, ...]  # the components that nothing holds, between periodic sides. Their mean is zero
    cases: Sequence[Case]
    total: Total  # J, from the cases' costs
    port: Loading | None  # a mechanism's output
    inputs: Sequence[np.ndarray]  # the values of the user's Constants and Functions
    stated: Statement
    warnings: Sequence[str]  # of shapes that touch nothing, and of terms that the update cannot steer by
    guides: Guides

    @property
    def loadings(self) -> list[Loading]:
        return [*(case.loading for case in self.cases), *filter(None, [self.port])]

    @property
    def forms(self) -> list[ufl.Form]:
        """Of the state equation, the loads and the costs."""
        costs = (each.form for case in self.cases for each in case.cost.functionals)
        return [self.residual or self.a, *(loading.form for loading in self.loadings), *costs]

    def functions(self, states: Sequence[np.ndarray]) -> list[fem.Function]:
        """Collective."""
        return [self.space.function(u, "_".join(self.fields)) for u in states]
