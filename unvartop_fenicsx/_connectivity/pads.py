"""Keeping material under the loads."""

from .._errors import InputError
from .._method.bounds import Bounds
from .load_paths import LoadPaths

_FOR_HEAT = 0.5  # the most of the last design's material that is spent on pads for heat, which can do without


def padded(bounds: Bounds, paths: LoadPaths, void: float) -> Bounds:
    """The bounds, with the cells at each loaded node kept solid. Collective.

    However lightly a load strains the material under it, that material is needed.
    """
    block = bounds.box.block
    for_forces = bounds.packed(block.grown(paths.forced))
    if (most := for_forces.layout(-1.0).void) <= void:
        raise InputError(
            f"The cells under the forces must be material, and leave a void of at most {most:.3f}, not {void:g}. Ask "
            "for less void, or refine the grid. For a load that goes with the material, use BodyForce."
        )
    for_all = for_forces.packed(block.grown(paths.heated))
    return for_all if most - for_all.layout(-1.0).void < _FOR_HEAT * (most - void) else for_forces
