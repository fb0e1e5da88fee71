"""The exceptions that the library raises on purpose, and the checks of single numbers."""

import math
import numbers
from typing import Any


class UnvartopError(Exception):
    """The base of our exceptions. Each is raised on all ranks, and names the cause and the remedy."""


class InputError(UnvartopError, ValueError):
    """A setting, a problem or a form that cannot be run."""


class PlatformError(UnvartopError):
    """The installation or the launcher is unfit."""


class RunFolderError(UnvartopError):
    """A run folder cannot be read, written or resumed."""


class SolveError(UnvartopError):
    """A linear solve failed."""


class StoppedShortError(UnvartopError):
    """The optimisation did not reach its target with a sound design."""


def finite(name: str, value: Any) -> float:
    """Return `value` as a float, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    """Return `value` as a float above zero, or refuse it."""
    if finite(name, value) <= 0:
        raise InputError(f"{name} must be above 0, not {value:g}.")
    return float(value)


def count(name: str, value: Any) -> int:
    """Return `value` as a whole number of at least 1, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}.")
    return int(value)
