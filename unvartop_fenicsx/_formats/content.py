"""What every reader returns, and the limits on its size."""

import math
from typing import NamedTuple

import numpy as np

from .._errors import InputError

MOST_BYTES = 250_000_084  # a binary STL of the most triangles
MOST_TRIANGLES = 5_000_000
MOST_COPIES = 20_000  # of bodies, in a 3MF or STEP assembly
MOST_LEVELS = 100  # of assemblies within assemblies
METRES = {"micron": 1e-6, "millimeter": 1e-3, "centimeter": 1e-2, "meter": 1.0, "inch": 0.0254, "foot": 0.3048}


class Content(NamedTuple):
    corners: np.ndarray  # [triangle, corner, xyz]
    unit: str | None = None  # the one that the file states, by its name in METRES


def unit_of(metres: float) -> str | None:
    """The name of the unit that is so long, if there is one."""
    return next((name for name, length in METRES.items() if math.isclose(length, metres, rel_tol=1e-3)), None)


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"takes {size / 1e6:,.0f} MB, beyond the limit of {MOST_BYTES / 1e6:.0f}. Export it coarser.")


def check_triangles(count: int) -> None:
    if count > MOST_TRIANGLES:
        raise InputError(f"has {count:,} triangles, beyond the limit of {MOST_TRIANGLES:,}. Export it coarser.")


def check_copies(count: int) -> None:
    if count > MOST_COPIES:
        raise InputError(f"places {count:,} bodies, beyond the limit of {MOST_COPIES:,}. Export fewer, or merge them.")


def check_level(level: int) -> None:
    if level > MOST_LEVELS:
        raise InputError(f"has an assembly that holds itself, or is nested beyond the limit of {MOST_LEVELS} levels.")
