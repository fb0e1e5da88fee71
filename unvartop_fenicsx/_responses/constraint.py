"""A goal's responses, each with what is asked of it."""

import math
from dataclasses import dataclass, replace

from .._errors import InputError
from .._problem.cell import is_modulus
from .._verification.figures import BINDS, ResponseFigures
from .buckling import Buckling
from .displacement import Deflection, Displacement
from .frequency import Frequency
from .functional import Functional
from .goal import AT_LEAST, Goal, Wanted, case_numbers, cases_text, limits_of
from .homogenized import Homogenized
from .response import BuiltIn, Context, Response
from .stress import Stress
from .temperature import Temperature

_NAMED = {
    "stress": Stress,
    "displacement": Deflection,
    "compliance": Functional,
    "temperature": Temperature,
    "frequency": Frequency,
}
_TINY = 1e-300


@dataclass(frozen=True)
class Constraint:
    """A response that is to be at most its `bound`, or with a `sign` of −1, at least. With none, it is the objective.

    One that is always above some `zero` is measured by ratios, and any other by differences.
    """

    name: str
    response: Response
    bound: float | None
    sign: int
    zero: float | None
    units: str | None

    def violation(self, value: float) -> float:
        """Relative to the bound, on a scale that is logarithmic far from it. It is negative within the bound."""
        assert self.bound is not None
        if self.zero is None:
            return math.asinh(self.sign * (value - self.bound) / self._size(value))
        return self.sign * math.log(max(value - self.zero, _TINY) / self._size(value))

    def slope(self, value: float) -> float:
        """The derivative of the violation by the value, or for the objective, of its relative change."""
        if self.zero is None and self.bound is not None:
            return self.sign / math.hypot(self._size(value), value - self.bound)
        return self.sign / (abs(value - (self.zero or 0.0)) or 1.0)

    def figures(self, value: float) -> ResponseFigures:
        kind = self.response.kind if self.units and isinstance(self.response, BuiltIn) else None
        found = ResponseFigures(name=self.name, value=value, kind=kind, units=self.units)
        if self.bound is None:
            return found
        margin = float(self.sign * (self.bound - value) / self._size(value))
        return replace(found, bound=self.bound, margin=margin, binds=margin < BINDS)

    def _size(self, value: float) -> float:
        return abs((self.bound or 0.0) - (self.zero or 0.0)) or abs(value) or 1.0


def constraints_of(context: Context, goal: Goal) -> list[Constraint]:
    """The limits, and then the best response, unless that is the mass or the problem's own cost. Collective."""
    found = []
    for limit in limits_of(goal):
        bound, sign = (limit.at_least, -1) if limit.at_most is None else (limit.at_most, 1)
        only = case_numbers(limit, context.model.stated.cases)
        its = constraint(replace(context, only=only) if only else context, limit.response, bound, sign, limit.name)
        found.append(its if limit.name or not only else replace(its, name=f"{its.name} in {cases_text(limit)}"))
    best = "frequency" if goal.best == "stiffness" and not context.model.cases else goal.best
    if best not in ("stiffness", "mass"):
        found.append(constraint(context, best, sign=-1 if best in AT_LEAST else 1))
    return found


def constraint(
    context: Context, wanted: Wanted, bound: float | None = None, sign: int = 1, name: str | None = None
) -> Constraint:
    """Collective."""
    prescribed = context.analysis.prescribed
    response: Response
    zero: float | None = None
    if isinstance(wanted, Response):
        response = wanted
    elif context.model.stated.cell:
        if not callable(wanted):
            raise InputError(f"A unit cell has no {wanted}. Give a function of its tensor, such as lambda C: C[0, 0].")
        response = Homogenized(context, wanted)
        zero = 0.0 if is_modulus(wanted, len(context.model.cases)) and (bound is None or bound > 0) else None
    elif isinstance(wanted, Displacement):
        response, zero = Deflection(context, wanted), 0.0
    elif isinstance(wanted, str) and wanted == "buckling":
        response, zero = Buckling(context, bound), 0.0
    elif not isinstance(wanted, str):
        response = Functional(context, wanted, sign)
    else:
        response = _NAMED[wanted](context)
        zero = {"temperature": prescribed.datum, "compliance": None if prescribed.moved else 0.0}.get(wanted, 0.0)
    if zero is not None and bound is not None and bound <= zero:
        raise InputError(f"The limit on {response.name} must be above its value at the supports, {zero:g}.")
    return Constraint(name or response.name, response, bound, sign, zero, context.model.stated.units)
