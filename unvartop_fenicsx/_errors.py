"""The exceptions that the library raises on purpose, and the checks of single numbers."""

import math
import numbers
from typing import Any

import numpy as np


class UnvartopError(Exception):
    """The base of our exceptions. Each is raised on all ranks, and names the cause and the remedy."""


class InputError(UnvartopError, ValueError):
    """A setting, a problem or a form that cannot be run."""


class PlatformError(UnvartopError):
    """The installation or the launcher cannot run the package."""


class RunFolderError(UnvartopError):
    """A run folder cannot be read, written or resumed."""


class SolveError(UnvartopError):
    """A linear solve failed."""


class StoppedShortError(UnvartopError):
    """The optimisation did not reach its target with a sound design."""


class InterruptedRunError(Exception):
    """A signal has stopped a run. No step may take this for a failure of its own."""


def finite(name: str, value: Any) -> float:
    """Return `value` as a float, or refuse it."""
    value = _plain(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        remedy = " It is read once, so it cannot be a Constant or a Function." * hasattr(value, "ufl_shape")
        raise InputError(
            f"{name} must be a finite number, not {type(value).__name__ if remedy else repr(value)}.{remedy}"
        )
    return float(value)


def positive(name: str, value: Any) -> float:
    """Return `value` as a float above zero, or refuse it."""
    if (number := finite(name, value)) <= 0:
        raise InputError(f"{name} must be above 0, not {number:g}.")
    return number


def count(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    """Return `value` as a whole number, or refuse it."""
    value = _plain(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value).is_integer() or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if (number := int(float(value))) > most:
        raise InputError(f"{name} is {number:,}, beyond the limit of {most:,}.")
    return number


def point(name: str, value: Any) -> tuple[float, ...]:
    """Return `value` as 2 or 3 floats, or refuse it."""
    if not isinstance(value, list | tuple | np.ndarray) or np.ndim(value) == 0 or len(value) not in (2, 3):
        raise InputError(f"{name} needs 2 or 3 numbers, not {value!r}.")
    return tuple(finite(f"Each number of {name[0].lower()}{name[1:]}", each) for each in value)


def axis_points(name: str, value: Any) -> tuple[tuple[float, ...], ...]:
    """Return an axis as two different 3D points, or as one 2D point, or refuse it."""
    is_list = isinstance(value, list | tuple | np.ndarray) and len(value) > 0
    given = value if is_list and isinstance(value[0], list | tuple | np.ndarray) else [value]
    points = tuple(point(f"A point of {name[0].lower()}{name[1:]}", each) for each in given)
    if list(map(len, points)) not in ([2], [3, 3]) or len(set(points)) < len(points):
        raise InputError(f"{name} takes two different points in 3D, and one point in 2D, not {value!r}.")
    return points


def store(frozen: object, **checked: Any) -> None:
    """Let a frozen dataclass keep its fields as they came out of their checks."""
    for name, value in checked.items():
        object.__setattr__(frozen, name, value)


def _plain(value: Any) -> Any:
    """Python's own number for NumPy's, or for an array of one."""
    return value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
