"""A load case's cost, which is a function of its functionals, and J, which is a function of the cases' costs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import ufl
from ufl.algorithms.analysis import extract_type
from ufl.core.expr import Expr

from .._errors import InputError
from .._failure import users_code
from .._forms.adjoint import applied
from .._forms.coefficients import Literal
from .._grid.box import Box
from .functionals import Compliance, Functional, Integral, Measured, Motion, State, combined
from .load_forms import in_cells, spread
from .loading import Loading, Thermal
from .site import Forces
from .stating import called, checked
from .terms import Expression, IntegralTerm, PointTerm
from .variables import Variables

# From some values, to a function of them and its derivative by each.
Formula: TypeAlias = Callable[[np.ndarray], tuple[float, np.ndarray]]
OwnCost: TypeAlias = Callable[[Expr, Expr], ufl.Form | Expr]
Combine: TypeAlias = str | Callable[[list[Expr]], Expr]

_HEED = 16  # a case that is 1/16 below the worst steers the design 1/e as much


@dataclass(frozen=True)
class Cost:
    """`shortfall` says what is wrong with a value that is no solution at all, and is otherwise empty."""

    functionals: Sequence[Functional]
    formula: Formula
    expressions: Sequence[ufl.Form | Expr] = ()  # all in which the user may have a Constant
    shortfall: Callable[[float], str] = lambda value: ""

    @property
    def is_compliance(self) -> bool:
        return all(isinstance(each, Compliance) for each in self.functionals)

    def measure(self, state: State) -> tuple[Measured, np.ndarray]:
        """The cost, and its slope by each functional. Collective."""
        parts = [functional.measure(state) for functional in self.functionals]
        value, slopes = self.formula(np.array([part.value for part in parts]))
        return combined(value, zip(slopes, parts)), slopes


@dataclass(frozen=True)
class Total:
    """`steering` has the weights by which the cases move the design. They are J's derivatives where J is smooth."""

    formula: Formula
    steering: Callable[[np.ndarray], np.ndarray]
    expressions: Sequence[Expr] = ()


def cost_of(box: Box, variables: Variables, loading: Loading, own: OwnCost | None, port: Loading | None) -> Cost:
    """The user's own cost less the motion of the output port, or with neither, the compliance. Collective."""
    if own is None:
        if port is None and loading.thermal:
            return _elastic_energy(box, variables, loading, loading.thermal)
        if port is None:
            return Cost([Compliance(variables, loading)], _weighted_sum([1.0]))
        return Cost([Motion(variables, port)], _weighted_sum([-1.0]), shortfall=_wrong_way)
    stated = called("The cost", own, (variables.u,), variables.chi)
    stated = IntegralTerm(stated) if isinstance(stated, ufl.Form) and not stated.empty() else stated
    found = extract_type(stated, (IntegralTerm, PointTerm)) if isinstance(stated, Expr) else ()
    terms = sorted(found, key=lambda term: term.count())
    functionals = [_functional(box, variables, term) for term in terms]
    if port and terms:
        terms.append(Literal(box.mesh, 0.0))
        functionals.append(Motion(variables, port))
        stated = stated - terms[-1]
    formula = _weighted_sum([1.0]) if isinstance(stated, IntegralTerm) else Expression(box, "The cost", stated, terms)
    return Cost(functionals, formula, [stated, *(functional.form for functional in functionals)])


def total_of(box: Box, combine: Combine, weights: Sequence[float]) -> Total:
    """J from the cases' costs, each times its weight. Collective."""
    weight = np.array(weights)
    if callable(combine):
        costs = [Literal(box.mesh, 0.0) for _ in weights]
        with users_code("combine"):
            stated = combine([Literal(box.mesh, each) * cost for each, cost in zip(weights, costs)])
        formula = Expression(box, "combine", stated, costs)
        return Total(formula, lambda values: formula(values)[1], [stated])
    if combine == "sum":
        return Total(_weighted_sum(weights), lambda values: weight)
    if combine != "worst":
        raise InputError(f"combine must be 'sum', 'worst', or a function of the list of costs, not {combine!r}.")

    def worst(values: np.ndarray) -> tuple[float, np.ndarray]:
        index = np.argmax(weight * values)
        return float(weight[index] * values[index]), weight * (np.arange(len(weight)) == index)

    def nearly_worst(values: np.ndarray) -> np.ndarray:
        """Following the worst case alone would give up the others in turn."""
        top = (weight * values).max()
        shares = np.exp(_HEED * (weight * values - top) / (abs(top) or 1.0))
        return weight * shares / shares.sum()

    return Total(worst, nearly_worst)


def _elastic_energy(box: Box, variables: Variables, loading: Loading, thermal: Thermal) -> Cost:
    """∫ (ε − ε₀):C(ε − ε₀) dx = L(u) − 2 L₀(u) + L₀(ε₀ x), where L₀ is the thermal part of L.

    L(u) alone would count a free expansion, which strains nothing, and so would reward any design that is soft.
    """
    expanded = Literal(box.mesh, thermal.strain) * ufl.SpatialCoordinate(box.mesh)
    held = Integral(variables, applied(thermal.loading.form, expanded))
    return Cost([Compliance(variables, loading), Motion(variables, thermal.loading), held], _weighted_sum([1, -2, 1]))


def _functional(box: Box, variables: Variables, term: Any) -> Functional:
    if isinstance(term, IntegralTerm):
        if extract_type(term.form, (IntegralTerm, PointTerm)):
            raise InputError("An integrand cannot hold an integral or a point value. Multiply it out into several.")
        return Integral(variables, variables.integrated(checked(box, "The cost", term.form, (), variables.chi)))
    if term.function is not variables.u:
        raise InputError("value_at takes the state that the cost was given, and no other Function.")
    weights = spread(box, [in_cells(box, term.point, "point")], [1.0])
    nodes, component = np.nonzero(weights), range(term.component, term.component + 1)
    return Motion(variables, Loading(variables, [Forces(component, np.ones(1), nodes, weights[nodes])]))


def _weighted_sum(weights: Sequence[float]) -> Formula:
    return lambda values: (float(sum(w * value for w, value in zip(weights, values))), np.array(weights))


def _wrong_way(value: float) -> str:
    remedy = "Try softer springs, a contrast nearer 0.01, or other supports"
    return f"the output still does not move the wanted way. {remedy}" if value >= 0 else ""
