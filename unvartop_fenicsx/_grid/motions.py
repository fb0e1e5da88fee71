"""The motions that cost no energy: translations and rotations of a vector field, and constants of any other."""

from collections.abc import Sequence

import numpy as np

from .box import Box


def rigid_motions(fields: Sequence[int], x: np.ndarray, box: Box, without: Sequence[int] = ()) -> dict[str, np.ndarray]:
    """Each motion's name and its values [component, point] at the points `x`, all of a size near 1.

    Left out are the rotations that would tear periodic sides apart, and the constants of the components `without`.
    """
    dim, first = box.dim, 0
    motions: dict[str, np.ndarray] = {}
    arms = [(x[k] - box.origin[k] - box.size[k] / 2) / max(box.size) for k in range(dim)]

    def motion(parts: dict[int, np.ndarray | float]) -> np.ndarray:
        values = np.zeros((sum(fields), x.shape[1]))
        for component, part in parts.items():
            values[first + component] = part
        return values

    for index, components in enumerate(fields):
        of = f" of field {index}" if len(fields) > 1 else ""
        shifted = [k for k in range(components) if first + k not in without]
        if components == dim:
            motions |= {f"translation in {'xyz'[k]}{of}": motion({k: 1.0}) for k in shifted}
            for axis, (i, j) in {"z": (0, 1)}.items() if dim == 2 else zip("xyz", ((1, 2), (2, 0), (0, 1))):
                if not {i, j} & {*box.block.periodic}:
                    motions[f"rotation about {axis}{of}"] = motion({i: -arms[j], j: arms[i]})
        else:
            for k in shifted:
                which = f" in component {k}" if components > 1 else ""
                motions[f"a uniform change{which}{of}"] = motion({k: 1.0})
        first += components
    return motions
