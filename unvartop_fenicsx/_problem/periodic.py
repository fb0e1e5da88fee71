"""Periodic sides, and the fields that may float between them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._grid.box import Box
from .loading import Loading


@dataclass(frozen=True)
class Periodic:
    """The box repeats along an `axis`, "x", "y" or "z": the state and the design are equal on its two sides.

    List it among the supports. A component of the state that no support holds is given a mean of zero.
    """

    axis: str

    def __post_init__(self) -> None:
        if self.axis not in ("x", "y", "z"):
            raise InputError(f'Periodic takes one axis, "x", "y" or "z", not {self.axis!r}. For two, give two.')


def periodic_axes(supports: Sequence[Any], dim: int) -> list[int]:
    axes = sorted({"xyz".index(each.axis) for each in supports if isinstance(each, Periodic)})
    if dim in axes:
        raise InputError('A 2D grid has no z, so it cannot be Periodic("z").')
    return axes


def floating_components(box: Box, held: np.ndarray, felt: Sequence[int]) -> tuple[int, ...]:
    """In a periodic box, those that nothing holds, and whose level no nonlinear form has `felt`. Collective."""
    components = range(len(held)) if box.block.periodic else ()
    return tuple(k for k in components if k not in felt and not box.block.any(held[k]))


def check_balance(box: Box, floating: Sequence[int], loadings: Iterable[Loading]) -> None:
    """With nothing to react against, the loads must add up to zero, whatever the design. Collective."""
    for number, loading in enumerate(loadings, 1) if floating else ():
        vectors = [loading.vector_at(chi) for chi in (1.0, box.speckled())]
        totals = loading.totals(np.concatenate(vectors)).reshape(2, -1)  # together, since one may be mere rounding
        if unbalanced := [k for k in floating if totals[:, k].any()]:
            raise InputError(
                f"No support holds component {unbalanced[0]} of the state, and the loads of case {number} do not "
                "add up to zero there. Add a Support, or balance the loads."
            )
