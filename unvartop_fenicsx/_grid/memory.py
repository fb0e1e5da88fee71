"""Ways to hold less of the system's memory."""

import ctypes
import math
import mmap
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import numpy.typing as npt

_LARGE = 1e6  # bytes
_MMAP_THRESHOLD = -3  # as in malloc.h


def fresh_zeros(shape: Sequence[int], dtype: npt.DTypeLike = float) -> np.ndarray:
    """Zeros to which the system gives no memory but where they are overwritten."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _LARGE:
        return np.zeros(shape, dtype)
    return np.frombuffer(mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE), dtype).reshape(shape)


def thin(values: np.ndarray) -> np.ndarray:
    """A copy that takes no memory where only zeros lie."""
    if values.nbytes < _LARGE:
        return values
    copy = fresh_zeros(values.shape, values.dtype)
    np.copyto(copy, values, where=values != 0)
    return copy


def give_back_freed_arrays() -> None:
    """From now on. The GNU C library would keep those of up to 32 MB, which saves time but adds a sixth to a peak."""
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_MMAP_THRESHOLD, int(_LARGE))


def forget(values: np.ndarray) -> None:
    """Give the system back an array's pages until they are next written. Its values are then of no use."""
    first = -values.ctypes.data % mmap.PAGESIZE
    if values.nbytes >= _LARGE:
        whole_pages = (values.nbytes - first) // mmap.PAGESIZE * mmap.PAGESIZE
        ctypes.CDLL(None).madvise(
            ctypes.c_void_p(values.ctypes.data + first), ctypes.c_size_t(whole_pages), mmap.MADV_DONTNEED
        )
