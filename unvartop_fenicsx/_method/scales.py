"""Taking the units of the cost and of ξ from the full box."""

import math

import numpy as np

from .._analysis.analysis import Analysis
from .._analysis.solution import Solution
from .._errors import InputError
from .._grid.box import Box
from .iterate import Scales

_ROUNDING = 1e-10


def scales_of(box: Box, analysis: Analysis, chi: np.ndarray, solution: Solution) -> Scales:
    """The scales, from the solution of the full box. Collective."""
    scales = _measured(box, analysis, chi, solution)
    if not solution.is_compliance:
        # A misfit may be zero in the full box, and its ξ too. Then a design with holes must tell their size.
        holed = chi * (0.5 + 0.5 * box.speckled())
        other = analysis.solve(holed, solution, cut=holed < 0)
        if abs(solution.objective) <= _ROUNDING * abs(other.objective):
            instead = _measured(box, analysis, holed, other)
            scales = instead if scales.reference <= math.sqrt(_ROUNDING) * instead.reference else scales
        analysis.matrix.set_chi(chi)
    if not 0 < scales.norm < math.inf:
        raise InputError(
            "The objective does not respond to the design: ξ is zero or not finite. "
            "Check that it depends on a state that the loads move."
        )
    return scales


def _measured(box: Box, analysis: Analysis, chi: np.ndarray, solution: Solution) -> Scales:
    low, high = analysis.xi.extremes(chi, solution)
    norm = max(high - low, high) or -low
    # A cost that starts at zero is measured against how much the material can change it.
    scale = norm * math.prod(box.size)
    return Scales(abs(solution.objective) if abs(solution.objective) > 1e-14 * scale else scale, min(0.0, low), norm)
