"""A load case's cost: a function of its responses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import ufl
from ufl.core.expr import Expr

from .._grid.box import Box
from .loading import Loading
from .responses import Compliance, Integral, Motion, Response
from .stating import called, checked
from .variables import Variables

Formula = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""From some values, to a function of them and its derivative by each."""


@dataclass(frozen=True)
class Cost:
    """`shortfall` says what is wrong with a value that is no solution at all, and is otherwise empty."""

    responses: Sequence[Response]
    formula: Formula
    shortfall: Callable[[float], str] = lambda value: ""


def weighted_sum(weights: Sequence[float]) -> Formula:
    return lambda values: (float(sum(w * value for w, value in zip(weights, values))), np.array(weights))


def cost_of(
    box: Box, variables: Variables, loading: Loading, own: Callable[[Expr, Expr], ufl.Form] | None, port: Loading | None
) -> Cost:
    """The user's own cost less the motion of the output port, or with neither, the compliance. Collective."""
    terms: list[tuple[Response, float]] = [(Motion(variables, port), -1.0)] if port else []
    if own is not None:
        form = checked(box, "The cost", called("The cost", own, (variables.u,), variables.chi), (), variables.chi)
        terms.append((Integral(variables, variables.integrated(form)), 1.0))
    responses, signs = zip(*terms or [(Compliance(variables, loading), 1.0)])
    if port and own is None:
        return Cost(responses, weighted_sum(signs), _wrong_way)
    return Cost(responses, weighted_sum(signs))


def _wrong_way(value: float) -> str:
    remedy = "Try softer springs, a contrast nearer 0.01, or larger steps at first"
    return f"the output still does not move the wanted way. {remedy}" if value >= 0 else ""
