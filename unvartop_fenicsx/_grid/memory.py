"""Two ways to hold less of the system's memory."""

import ctypes
import mmap

import numpy as np

_LARGE = 1e6  # bytes


def thin(values: np.ndarray) -> np.ndarray:
    """A copy in fresh pages, to which the system gives no memory where only zeros lie."""
    if values.nbytes < _LARGE:
        return values
    copy = np.frombuffer(mmap.mmap(-1, values.nbytes, flags=mmap.MAP_PRIVATE), values.dtype).reshape(values.shape)
    where = np.nonzero(values)
    copy[where] = values[where]
    return copy


def forget(values: np.ndarray) -> None:
    """Give the system back an array's pages until they are next written. Its values are then of no use."""
    first = -values.ctypes.data % mmap.PAGESIZE
    if values.nbytes >= _LARGE:
        whole_pages = (values.nbytes - first) // mmap.PAGESIZE * mmap.PAGESIZE
        ctypes.CDLL(None).madvise(
            ctypes.c_void_p(values.ctypes.data + first), ctypes.c_size_t(whole_pages), mmap.MADV_DONTNEED
        )
