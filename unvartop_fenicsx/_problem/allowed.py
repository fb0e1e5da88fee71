"""Where the design is not free."""

from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .._grid.box import Box
from .._grid.regions import Region, nodes_in


@dataclass(frozen=True)
class Allowed:
    """The nodes that stay material, and those that stay void."""

    box: Box
    solid: np.ndarray
    void: np.ndarray


def allowed_by(box: Box, solid: Region | None, void: Region | None) -> Allowed:
    """Collective."""

    def nodes(where: Region | None, what: str) -> np.ndarray:
        return np.zeros(box.block.nodes, bool) if where is None else nodes_in(box, where, what, False)

    allowed = Allowed(box, nodes(solid, "The solid region"), nodes(void, "The void region"))
    if box.block.any(both := allowed.solid & allowed.void):
        raise InputError(f"The solid and void regions overlap, as at {box.example(both)}. Shrink one of them.")
    return allowed
