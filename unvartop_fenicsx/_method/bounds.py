"""Limits on ψ at the nodes, which hold at whatever level a field is cut."""

from dataclasses import dataclass

import numpy as np

from .._grid.box import Box
from .._problem.allowed import Allowed
from .subintegration import Layout, layout_of

PRESCRIBED = 1e-3  # |ψ| on the nodes of prescribed solid and void, and on all nodes at the start


@dataclass(frozen=True)
class Bounds:
    """ψ is kept from `lower` to `upper`, which are infinite where it is free. Where they cross, `upper` holds."""

    box: Box
    lower: np.ndarray
    upper: np.ndarray

    def clip(self, psi: np.ndarray | float) -> np.ndarray:
        return np.minimum(np.maximum(psi, self.lower), self.upper)

    def layout(self, psi: np.ndarray | float) -> Layout:
        """Collective."""
        return layout_of(self.box, self.clip(psi))

    def filled(self, nodes: np.ndarray, psi: float = PRESCRIBED) -> "Bounds":
        """With these nodes in material too, as far as `upper` lets them be."""
        return Bounds(self.box, np.where(nodes, np.maximum(self.lower, psi), self.lower), self.upper)

    def freed(self, nodes: np.ndarray, original: "Bounds") -> "Bounds":
        """With these nodes filled no more than they were."""
        return Bounds(self.box, np.where(nodes, original.lower, self.lower), self.upper)

    def emptied(self, nodes: np.ndarray, psi: float = -PRESCRIBED) -> "Bounds":
        """With these nodes in void too, unless they must be material."""
        return Bounds(self.box, self.lower, np.where(nodes, self.clip(psi), self.upper))


def published_bounds(allowed: Allowed) -> Bounds:
    """ψ is ±10⁻³ on the prescribed nodes."""
    given, psi = allowed.solid | allowed.void, np.where(allowed.solid, PRESCRIBED, -PRESCRIBED)
    return Bounds(allowed.box, np.where(given, psi, -np.inf), np.where(given, psi, np.inf))


def default_bounds(allowed: Allowed) -> Bounds:
    """Material may also grow out from a prescribed solid by less than a cell."""
    published = published_bounds(allowed)
    return Bounds(allowed.box, published.lower, np.where(allowed.solid, np.inf, published.upper))
