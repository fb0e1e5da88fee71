"""Taking the units of the cost and of ξ from the full box."""

import math

import numpy as np

from .._analysis.analysis import Analysis
from .._analysis.solution import Solution
from .._errors import InputError
from .._grid.box import Box
from .iterate import Scales


def scales_of(box: Box, analysis: Analysis, chi: np.ndarray, solution: Solution) -> Scales:
    """Collective."""
    scales = _measured(box, analysis, chi, solution)
    if not 0 < scales.norm < math.inf:
        raise InputError(
            "The cost does not respond to the design: ξ is zero or not finite where the box is full. "
            "Check that the cost depends on a state that the loads move."
        )
    return scales


def reference_of(box: Box, analysis: Analysis, chi: np.ndarray, solution: Solution) -> float:
    """|J₁| alone. Collective."""
    if not (reference := _measured(box, analysis, chi, solution).reference):
        raise InputError("The full box's cost is zero, so no cost is relative to it. Use the objective.")
    return reference


def _measured(box: Box, analysis: Analysis, chi: np.ndarray, solution: Solution) -> Scales:
    low, high = box.block.extremes(analysis.xi.function(chi, solution).x.array)
    norm = max(high - low, high) or -low
    # A cost that starts at zero is measured against how much the material can change it.
    scale = norm * math.prod(box.size)
    return Scales(abs(solution.objective) if abs(solution.objective) > 1e-14 * scale else scale, min(0.0, low), norm)
