"""A sharp cut that obeys the manufacturing constraints."""

import math

import numpy as np

from .._manufacturing.rules import Rules
from .._method.bounds import Bounds
from .._method.cutting import cut_to_void
from .._method.subintegration import Layout

_TRIALS = 6
_NEAR = 0.004  # of the material: so much is left for a last even shift to add, and twice that is near enough


def sharp_cut(
    rules: Rules, bounds: Bounds, repaired: Bounds, field: np.ndarray, void: float, root_finder: str, guess: float
) -> tuple[Layout, float]:
    """As `cut_to_void` within the `repaired` bounds, as far as the rules let those hold. Collective."""
    if not rules:
        return cut_to_void(repaired, field, void, root_finder, guess)
    near, aim, trials = _NEAR * (1 - void), void, list[tuple[float, float, np.ndarray]]()
    fence = np.where(repaired.upper < bounds.upper, repaired.upper, math.inf)
    for _ in range(_TRIALS):
        _, level = cut_to_void(repaired, field, aim, root_finder, trials[-1][1] if trials else guess)
        psi = rules.enforced(np.minimum(field - level, fence), repaired.lower > 0)
        spare = bounds.layout(psi).void - void
        trials.append((max(spare, -3 * spare), level, psi))  # a shift that takes material away would thin the members
        if trials[-1][0] < 2 * near:
            break
        aim = float(np.clip(aim - spare + near, 1e-3, 1 - 1e-3))
    _, level, psi = min(trials, key=lambda trial: trial[0])
    return cut_to_void(bounds, psi, void, root_finder, 0.0)[0], level
