"""What the update asks of a rule for making."""

from abc import ABC, abstractmethod

import numpy as np

HEAVY = 1e6  # the weight of a node that must be material


class Rule(ABC):
    """Changes fields on the block's nodes. A node whose weight is 0 is no concern of the rule's. All is collective."""

    name: str  # as the user gave it

    @abstractmethod
    def nearest(self, field: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """A field near this one that obeys the rule at every level."""

    def steered(self, xi: np.ndarray, weights: np.ndarray, psi: np.ndarray) -> np.ndarray:
        """ξ_τ, shared among the nodes that the rule ties together in the design ψ."""
        return self.nearest(xi, weights)

    @abstractmethod
    def enforced(self, psi: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """A design that obeys the rule, from one that nearly does, with its heavy nodes still material."""

    def closure(self, kept: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """A level set of what must be material, whatever the design, if that of `kept` must."""
        return self.enforced(kept, weights)

    def broken(self, shape: np.ndarray) -> np.ndarray:
        """The nodes at which a shape, given as its depth in cells, breaks the rule."""
        changed = self.enforced(shape, np.ones(shape.shape))
        return (changed * shape < 0) & (np.abs(changed - shape) > 0.5)
