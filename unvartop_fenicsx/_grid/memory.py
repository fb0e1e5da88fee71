"""Two ways to hold less of the system's memory."""

import ctypes
import mmap

import numpy as np


def thin(values: np.ndarray) -> np.ndarray:
    """A copy in fresh pages, to which the system gives no memory where only zeros lie."""
    if values.nbytes < 1e6:
        return values
    copy = np.frombuffer(mmap.mmap(-1, values.nbytes, flags=mmap.MAP_PRIVATE), values.dtype).reshape(values.shape)
    where = np.nonzero(values)
    copy[where] = values[where]
    return copy


def give_back() -> None:
    """Return the gaps between arrays, which glibc would keep. Taking them again is dear."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
