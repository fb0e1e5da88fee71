"""Cutting a field at the level λ that leaves the wanted void."""

import functools
import math
from collections.abc import Callable

import numpy as np

from .._errors import InputError
from .._grid.box import Box
from .bounds import Bounds
from .subintegration import Layout, material_share

ROOT_FINDERS = ("bisection", "regula-falsi", "anderson-bjorck")
VOID_TOLERANCE = 1e-4


class Levels:
    """The designs ψ = field − λ of one nodal field, within some bounds."""

    def __init__(self, bounds: Bounds, field: np.ndarray) -> None:
        self._box, self._block, self._bounds, self._field = bounds.box, bounds.box.block, bounds, field
        held = np.where(bounds.upper <= 0, -np.inf, np.where(bounds.lower > 0, np.inf, field))
        self._low, self._high = (self._block.to_cells(held, pick).ravel() for pick in (np.minimum, np.maximum))
        nodes = np.arange(field.size, dtype=np.int32).reshape(field.shape)
        first, *_ = views = list(self._block.corners(nodes))
        self._first_node, self._offsets = first.ravel(), np.array([view.flat[0] for view in views])
        self._flat = [each.ravel() for each in (field, bounds.lower, bounds.upper)]
        self._last: tuple[float, np.ndarray, np.ndarray] = (math.nan, self._offsets, self._offsets)

    def void(self, level: float) -> float:
        """The void fraction at a level. Only the cells that it crosses are subintegrated. One reduction."""
        full = self._low > level
        crossed = np.flatnonzero((self._high >= level) & ~full)
        nodes = self._first_node[crossed, None] + self._offsets
        field, lower, upper = (each[nodes] for each in self._flat)
        shares = material_share(np.minimum(np.maximum(field - level, lower), upper))
        self._last = (level, crossed, shares)
        return 1 - float(self._block.sum(np.count_nonzero(full) + shares.sum())) / math.prod(self._box.cells)

    def layout(self, level: float) -> Layout:
        """Collective."""
        if level != self._last[0]:
            self.void(level)
        _, crossed, shares = self._last
        chi = (self._low > level).astype(float)
        chi[crossed] = shares
        return Layout(self._bounds.clip(self._field - level), chi.reshape(self._block.cells), 1 - self._box.mean(chi))


def cut_to_void(
    bounds: Bounds, field: np.ndarray, target: float, root_finder: str, guess: float = math.nan
) -> tuple[Layout, float]:
    """The design ψ = field − λ whose void is nearest the target, and its λ. Collective."""
    box = bounds.box

    def search(field: np.ndarray, guess: float) -> tuple[Layout, float]:
        levels, (low, high) = Levels(bounds, field), box.block.extremes(field)
        level = find_root(lambda at: target - levels.void(at), (low, target), (high, target - 1), guess, root_finder)
        return levels.layout(level), level

    layout, level = search(field, guess)
    if abs(layout.void - target) > void_resolution(box):
        # The field is flat at this level, as in a bar under uniform tension, so that any choice of nodes is as
        # good as another. Open a hole from the middle of the box, away from the loads and supports on its sides.
        layout, level = search(field - 1e-2 * max(abs(level), 1e-6) * bump(box), math.nan)
    return layout, level


def bump(box: Box) -> np.ndarray:
    """A field that is 1 in the middle of the box, and 0 on its sides."""
    waves = np.ix_(*(np.sin(np.pi * index / n) for index, n in zip(box.block.indices, box.cells)))
    return functools.reduce(np.multiply, waves)


def with_void(bounds: Bounds, psi: np.ndarray, void: float) -> Layout:
    """A design from another grid, cut anew only if its void has changed. Collective."""
    layout = bounds.layout(psi)
    return (
        layout
        if abs(layout.void - void) < 5 * VOID_TOLERANCE
        else cut_to_void(bounds, psi, void, ROOT_FINDERS[-1], 0.0)[0]
    )


def void_resolution(box: Box) -> float:
    """How closely a void can be met: on a tiny grid, mirrored Gauss points that change side at once move it more."""
    return max(VOID_TOLERANCE, 0.25 / math.prod(box.cells))


def check_root_finder(name: str) -> None:
    if name not in ROOT_FINDERS:
        raise InputError(f"There is no root finder {name!r}. Use one of {', '.join(ROOT_FINDERS)}.")


def find_root(
    c: Callable[[float], float], first: tuple[float, float], second: tuple[float, float], guess: float, method: str
) -> float:
    """A level where |c| ≤ 1e-4, for a falling c between two ends (λ, c). If c jumps past zero, the nearer side.

    The bracket is not narrowed down to rounding errors, which differ with the number of ranks. Where c is
    still far from zero the field is flat, and the solver's own error is what must not decide.
    """
    (x1, c1), (x2, c2) = first, second
    floor = 1e-14 * max(abs(x1), abs(x2))
    best, nearest, trials = (x1 + x2) / 2, math.inf, 0
    while abs(x2 - x1) > max((1e-7 if nearest > 2e-3 else 1e-11) * max(abs(x1), abs(x2)), floor):
        if trials == 0 and x1 < guess < x2:
            x = guess
        elif method == "bisection" or trials > 10_000:  # the secant methods can crawl
            x = (x1 + x2) / 2
        else:
            x = x1 - c1 * (x2 - x1) / (c2 - c1)
        value, trials = c(x), trials + 1
        if abs(value) <= VOID_TOLERANCE:
            return x
        if abs(value) < nearest - 1e-12:
            best, nearest = x, abs(value)

        if method == "anderson-bjorck":
            if value * c2 <= 0:
                x1, c1 = x2, c2
            else:
                c1 *= 1 - value / c2 if value / c2 < 1 else 0.5
            x2, c2 = x, value
        elif value > 0:
            x1, c1 = x, value
        else:
            x2, c2 = x, value
    return best
