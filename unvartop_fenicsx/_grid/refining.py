"""A field on a finer grid. This needs neither DOLFINx nor MPI."""

import numpy as np


def refined(nodal: np.ndarray, times: int) -> np.ndarray:
    """A multilinear field on the nodes of cells that are so many times as small."""
    for axis, n in enumerate(nodal.shape if times > 1 else ()):
        lower, rest = np.divmod(np.arange(times * (n - 1) + 1), times)
        share = (rest / times).reshape(-1, *[1] * (nodal.ndim - axis - 1))
        nodal = (1 - share) * nodal.take(lower, axis) + share * nodal.take(lower + 1, axis, mode="clip")
    return nodal
