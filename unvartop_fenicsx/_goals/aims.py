"""A goal's responses, each with what is asked of it."""

import functools
from dataclasses import dataclass

from .._errors import InputError
from .._part.figures import BINDS, ResponseFigures
from .displacement import Deflection, Displacement
from .frequency import Frequency
from .functionals import Functional
from .goal import Limit, Wanted
from .response import Response, Setting
from .stress import Stress
from .temperature import Temperature

_NAMED = {
    "stress": Stress,
    "displacement": Deflection,
    "compliance": Functional,
    "temperature": Temperature,
    "frequency": Frequency,
}


@dataclass(frozen=True)
class Aim:
    """A response that is to be kept within its `bound`, or if it has none, made as good as can be."""

    name: str
    response: Response
    bound: float | None = None

    def unit(self, value: float) -> float:
        """What a change of a value, counted from the datum, is measured against."""
        return abs(value if self.response.positive else self.bound or value) or 1.0

    def figures(self, value: float, reserve: float) -> ResponseFigures:
        if self.bound is None:
            return ResponseFigures(name=self.name, value=value)
        size = abs(self.bound - self.response.datum) or abs(value) or 1.0
        margin = float(self.response.sign * (self.bound - value) / size)
        return ResponseFigures(
            name=self.name, value=value, bound=self.bound, margin=margin, binds=margin < BINDS + reserve
        )


def aims_of(setting: Setting, limits: list[Limit], best: Wanted | None) -> list[Aim]:
    """The limits, and then the best response if there is one. Collective."""
    named = functools.cache(lambda name: _NAMED[name](setting))

    def aim(wanted: Wanted, bound: float | None = None, sign: int = 1, name: str | None = None) -> Aim:
        if isinstance(wanted, Displacement):
            response: Response = Deflection(setting, wanted)
        else:
            response = named(wanted) if isinstance(wanted, str) else Functional(setting, wanted, sign)
        if response.positive and bound is not None and bound <= response.datum:
            raise InputError(f"The limit on {response.name} must be above the supports', {response.datum:g}.")
        return Aim(name or response.name, response, bound)

    bounds = [(each.at_least, -1) if each.at_most is None else (each.at_most, 1) for each in limits]
    aims = [aim(each.response, *bound, each.name) for each, bound in zip(limits, bounds)]
    return aims if best is None else [*aims, aim(best)]
