"""The design variable x, and one move of it along the filtered ξ. All is collective."""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from .._manufacturing.rules import Rules
from .._method.iterate import Iterate
from .._method.subintegration import Layout
from . import tuned
from .projection import Projection

_ORDERS = 25.0  # λ is sought within e to this power of the noise, on either side of zero


class Descent:
    """x is from −1 to 1 on each node, and ψ = S x. `multiplier` is the volume's λ.

    Faint members are eroded further than the rest: in proportion to the erosion, but within the range `pruning`.
    """

    def __init__(
        self,
        projection: Projection,
        rules: Rules,
        x: np.ndarray,
        width: float,
        start: Iterate,
        pruning: tuple[float, float],
        pace: float,
    ) -> None:
        self._projection, self._block, self._rules = projection, projection.block, rules
        self.x, self.psi, self.width = x, projection.filtered(x), width
        self.erosion, self.multiplier = start.memory.erosion or 0.0, float(start.multiplier)
        self._pruning, self._pace = pruning, pace
        self._applied = np.array([self.erosion, np.clip(self.erosion, 0, pruning[1])])
        self.restart()

    def restart(self) -> None:
        """Forget the step sizes."""
        self._step = np.full(self.psi.shape, tuned.BRISK.move, np.float32)
        self._direction = np.zeros(self.psi.shape, np.float32)

    def relaxed(self, void: float) -> Layout:
        """Filter x, impose the manufacturing constraints, and shift it so that it leaves the void."""
        self._applied = self._erosions()
        filtered = np.clip(self._projection.filtered(self.x), -1, 1)
        allowed = self._rules.nearest(filtered)
        self.psi = allowed - self._projection.level(allowed, self.width, void)
        self.x = self.x + self.psi - filtered
        return self._projection.relaxed(self.psi, self._eroded())

    def move(self, xi: np.ndarray, void: float, limit: float) -> None:
        """Raise x where the filtered ξ is above λ, and lower it elsewhere. λ is such that this leaves the void."""
        field, noise = self._in_units_of_noise(xi)
        surplus = functools.cache(functools.partial(self._surplus, field, void, limit))
        order = _root(surplus, math.asinh(self.multiplier / noise))
        self.multiplier = noise * math.sinh(order) if abs(order) < _ORDERS else self.multiplier

        direction = _direction(field, math.sinh(order))
        turn = direction * self._direction
        np.multiply(self._step, tuned.SHRINKAGE, out=self._step, where=turn < 0)
        np.multiply(self._step, tuned.GROWTH, out=self._step, where=turn > 0)
        np.clip(self._step, *tuned.STEP_RANGE, out=self._step)
        self._direction[...] = direction
        self.x = self._moved(direction, limit)

    def free_void(self, xi: np.ndarray, limit: float) -> float:
        """The void that a move leaves if λ = 0."""
        least, most = self._projection.void_range
        void = most - self.material_after(_direction(self._in_units_of_noise(xi)[0], 0.0), limit)
        return float(np.clip(void, least + tuned.SPARE * (most - least), most - tuned.SPARE * (most - least)))

    def erode(self, excess: float, sharp: Iterate) -> None:
        """Bring the relaxed design's cost towards that of the sharp one, which is higher by the share `excess`.

        A sharp design that wants more material has lost faint members, which count for less once they are eroded.
        One that is much stiffer has thin members that the projection undervalues, so those are dilated instead.
        Where material is a burden, eroding would lower the relaxed cost still further, so the way is reversed.
        """
        change = np.clip(tuned.EROSION_GAIN * (excess - tuned.EXCESS), -1, 1)
        boundary = _boundary(_projected(self.psi / self.width)) * self._projection.free
        worth = self.multiplier if sharp.solution.is_compliance else self._block.dot(sharp.xi, boundary)
        way = -1 if excess < math.inf and worth < 0 else 1
        least = tuned.EROSION_GAIN * min(excess + tuned.SHORTFALL, 0.0) if sharp.solution.is_compliance else 0.0
        self.erosion = way * float(np.clip(way * self.erosion + change, least, tuned.MOST_EROSION))

    def has_faint_members(self, sharp_psi: np.ndarray) -> bool:
        """Whether the relaxed design has a density of over a tenth where the sharp one has no material nearby."""
        near_material = self._block.grown(sharp_psi > 0)
        return self._block.any(self._projection.free & (self._eroded() > 0.1) & ~near_material)

    def material_after(self, direction: np.ndarray, limit: float) -> float:
        """An estimate, as if ψ changed as x does."""
        psi = self._moved(direction, limit)
        psi -= self.x
        psi += self.psi
        return self._projection.material(psi, self.width)

    def _surplus(self, field: np.ndarray, void: float, limit: float, order: float) -> float:
        """The material that a move leaves beyond what is wanted, if λ = sinh(order)."""
        return self.material_after(_direction(field, math.sinh(order)), limit) - self._projection.void_range[1] + void

    def _in_units_of_noise(self, xi: np.ndarray) -> tuple[np.ndarray, float]:
        """The filtered ξ, and the size below which it counts as zero."""
        projection, density = self._projection, _projected(self.psi / self.width)
        field = self._rules.steered(self._filtered_xi(xi, density), self.psi)
        shares = _boundary(density) * projection.volumes
        noise = tuned.NOISE * self._block.dot(np.abs(field), shares) / self._block.dot(shares, projection.free) or 1.0
        return field / noise, noise

    def _moved(self, direction: np.ndarray, limit: float) -> np.ndarray:
        x = self._step * direction
        np.clip(x, -limit, limit, out=x)
        x += self.x
        return np.clip(x, -1, 1, out=x)

    def _erosions(self) -> np.ndarray:
        """Of the boundary, and of faint members. Neither changes by more than the pace in an iteration."""
        wanted = np.array([self.erosion, np.clip(self.erosion, *self._pruning)])
        return np.clip(wanted, self._applied - self._pace, self._applied + self._pace)

    def _eroded(self) -> np.ndarray:
        """The density that is solved. The boundary is set back by the erosion, and that of a faint member further."""
        erosion, share = (self._applied if self._pace < math.inf else self._erosions()).tolist()
        setback = share * np.maximum(tuned.FIRM - self._projection.peaks(self.psi), 0) if share else 0.0
        return _projected((self.psi - setback) / self.width - erosion)

    def _filtered_xi(self, xi: np.ndarray, density: np.ndarray) -> np.ndarray:
        """The slope of the objective and the perimeter by x, over that of the volume."""
        projection, block = self._projection, self._block
        filled = np.where(projection.free, density, projection.bounds.lower > 0)
        curvature = 1 - 2 * block.blurred(block.blurred(filled))
        weights = _boundary(density)
        weighted = _boundary(self._eroded()) * projection.at_nodes(xi)
        share = tuned.PERIMETER if self.multiplier > 0 else tuned.PERIMETER_OF_A_BURDEN
        weighted -= share * abs(self.multiplier) * weights * curvature
        return projection.weighted_mean(weighted, weights, tuned.INTERIOR)


def _projected(values: np.ndarray) -> np.ndarray:
    """1/(1 + e^−values), in place."""
    with np.errstate(over="ignore"):
        np.exp(np.negative(values, out=values), out=values)
    values += 1
    return np.reciprocal(values, out=values)


def _boundary(density: np.ndarray) -> np.ndarray:
    """The projection's slope, which is large on the boundary alone."""
    return density * (1 - density) + tuned.INTERIOR


def _direction(field: np.ndarray, multiplier: float) -> np.ndarray:
    """The relative difference of ξ from λ, both in units of the noise. Bounded, as ξ is huge across a broken member."""
    direction, size = field - multiplier, np.abs(field)
    size += abs(multiplier) + 1
    direction /= size
    direction *= 2
    return np.clip(direction, -1, 1, out=direction)


def _root(falling: Callable[[float], float], guess: float) -> float:
    """Of a falling function, by strides from the guess that double. Without one, it is the nearer end of the range."""
    near = float(np.clip(guess, -_ORDERS, _ORDERS))
    stride = math.copysign(0.25, falling(near))
    while falling(far := float(np.clip(near + stride, -_ORDERS, _ORDERS))) * stride > 0:
        if abs(far) == _ORDERS:
            return far
        near, stride = far, 2 * stride
    # SciPy would keep a function, and so its arrays, until a garbage collection. It lets go of arguments at once.
    return float(brentq(lambda order, function: function(order), near, far, (falling,), xtol=1e-3))
