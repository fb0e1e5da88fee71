"""Limits on ψ at the nodes, which hold at whatever level a field is cut."""

from dataclasses import dataclass

import numpy as np

from .._grid.box import Box
from .._grid.fitting import FARTHEST
from .._problem.allowed import Allowed
from .subintegration import Layout, layout_of

PRESCRIBED = 1e-3  # |ψ| on the nodes of prescribed solid and void, and on all nodes at the start
_SLOPE = 0.5  # of ψ across a wall, in a cell: gentle, so that material which is wanted there reaches it


@dataclass(frozen=True)
class Bounds:
    """ψ is kept from `lower` to `upper`, which are infinite where it is free. Where they cross, `upper` holds."""

    box: Box
    lower: np.ndarray
    upper: np.ndarray

    @property
    def free(self) -> np.ndarray:
        """The nodes that may be material or void."""
        return (self.lower <= 0) & (self.upper > 0)

    def clip(self, psi: np.ndarray | float) -> np.ndarray:
        return np.minimum(np.maximum(psi, self.lower), self.upper)

    def layout(self, psi: np.ndarray | float) -> Layout:
        """Collective."""
        return layout_of(self.box, self.clip(psi))

    def filled(self, nodes: np.ndarray, psi: float = PRESCRIBED) -> "Bounds":
        """With these nodes in material too, as far as `upper` lets them be."""
        lower = np.where(nodes, np.maximum(self.lower, psi), self.lower) if nodes.any() else self.lower
        return Bounds(self.box, lower, self.upper)

    def packed(self, nodes: np.ndarray) -> "Bounds":
        """The same, and right up to any wall."""
        return Bounds(
            self.box, np.where(nodes & (self.upper < np.inf), self.upper, self.filled(nodes).lower), self.upper
        )

    def released(self, psi: np.ndarray) -> np.ndarray:
        """ψ with the nodes that a wall holds down, or a solid up, at their neighbours' value again. Collective."""
        block, free = self.box.block, self.free
        if not block.any(free & ((psi >= self.upper) | (psi <= self.lower))):
            return psi
        highest, lowest = block.beside(psi, np.maximum, -np.inf), block.beside(psi, np.minimum, np.inf)
        psi = np.where(free & (psi >= self.upper), np.maximum(psi, highest), psi)
        return np.where(free & (psi <= self.lower), np.minimum(psi, lowest), psi)

    def freed(self, nodes: np.ndarray, original: "Bounds") -> "Bounds":
        """With these nodes filled no more than they were."""
        return Bounds(self.box, np.where(nodes, original.lower, self.lower), self.upper)

    def emptied(self, nodes: np.ndarray, psi: float = -PRESCRIBED) -> "Bounds":
        """With these nodes in void too, unless they must be material."""
        return Bounds(self.box, self.lower, np.where(nodes, self.clip(psi), self.upper) if nodes.any() else self.upper)


def published_bounds(allowed: Allowed) -> Bounds:
    """ψ is ±10⁻³ on the prescribed nodes."""
    given, psi = allowed.solid | allowed.void, np.where(allowed.solid, PRESCRIBED, -PRESCRIBED)
    return Bounds(allowed.box, np.where(given, psi, -np.inf), np.where(given, psi, np.inf))


def default_bounds(allowed: Allowed) -> Bounds:
    """ψ = 0 keeps within the room and outside the solid, between the nodes too.

    A node outside the room has its value fixed, so that material which comes up to a wall ends exactly there. The
    nodes beside a slit are void, so that no cell reaches across it.
    """
    upper = _SLOPE * np.maximum(allowed.room.depth, -FARTHEST)
    upper[allowed.beside_slits] = -PRESCRIBED
    upper = np.broadcast_to(np.inf, upper.shape) if (upper == np.inf).all() else upper
    return Bounds(
        allowed.box, np.where(upper > 0, np.minimum(_SLOPE * np.minimum(allowed.kept, FARTHEST), upper), upper), upper
    )


def fullest(allowed: Allowed, paper: bool) -> Layout:
    """The design that fills the room. Collective."""
    plain = paper or not allowed.box.block.any(allowed.room.depth < np.inf)
    return published_bounds(allowed).layout(PRESCRIBED) if plain else default_bounds(allowed).layout(1.0)


def is_published(allowed: Allowed, psi: np.ndarray) -> bool:
    """Whether a design has its prescribed nodes as the published update leaves them. Collective."""
    return not allowed.box.block.any(published_bounds(allowed).clip(psi) != psi)
