"""From a problem and a design to a clean surface, and on to its verification. All is collective."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import cast

from mpi4py import MPI

import numpy as np

from .._failure import from_root, together
from .._forms.elasticity import Elastic
from .._manufacturing.making import Making
from .._memory import free_memory
from .._meshing.apart import Result, attempted
from .._meshing.boundary import KEPT, Boundary, MeshingError
from .._meshing.cleaning import Regions, clean_surface, even_surface
from .._meshing.filling import filled
from .._meshing.solids import exact_surface
from .._method.subintegration import true_share
from .._platform import local_ranks
from .._problem.model import Model
from .._problem.periodic import Periodic
from .._problem.statement import Statement
from .._shapes.primitives import Box
from .._shapes.shape import Shape
from .._verification.variants import is_portable
from .verifying import Verification, verify

_MOST_CELLS = 5_000_000  # of a grid whose surface is cleaned
_MOST_CUT_CELLS = 400_000
_BYTES = 7_000  # for an unknown of a fitted mesh
_QUICK = 1_500_000  # unknowns: more are solved only if the user asks for verification


def is_real(stated: Statement) -> bool:
    """Whether a problem stands for a part. The paper's have a plain box, and a material whose numbers are 1.

    A periodic design keeps the grid's own surface, which tiles.
    """
    material = stated.material
    modulus = material.young if isinstance(material, Elastic) else getattr(material, "conductivity", 1.0)
    is_periodic = any(isinstance(each, Periodic) for each in stated.supports)
    return not is_periodic and (stated.space is not None or (isinstance(modulus, float) and modulus != 1))


def regions_of(model: Model, making: Making | None) -> Regions | None:
    """On rank 0. A region that is a function, or whose file is not closed, is known by its depth alone."""
    box, stated = model.box, model.stated
    if math.prod(box.cells) > _MOST_CELLS:
        raise MeshingError(f"its grid has over {_MOST_CELLS:,} cells")
    room_depth, kept_depth = (_gathered(model, each) for each in (model.allowed.room.depth, model.allowed.kept))
    if box.comm.rank:
        return None
    whole: Shape = Box(box.origin, box.end)
    room, kept, is_exact = exact_surface(whole, box.cell_edge), None, False
    if isinstance(stated.space, Shape | None) and isinstance(stated.void, Shape | None):
        space = stated.space or whole
        space = space if (np.abs((space | whole).bounds - whole.bounds) < 1e-3 * box.cell_edge).all() else space & whole
        with suppress(MeshingError):
            room, is_exact = exact_surface(space - stated.void if stated.void else space, box.cell_edge), True
    if isinstance(stated.solid, Shape):
        with suppress(MeshingError):
            kept = exact_surface(stated.solid, box.cell_edge, KEPT)
    fillets = not (stated.output or (making and making.build))  # they would stiffen a hinge, or overhang
    origin, spacing, may_thin = np.array(box.origin), np.array(box.spacing), not (making and making.min_member)
    return Regions(origin, spacing, room_depth, kept_depth, room, is_exact, kept, fillets, may_thin)


def surface_of_design(model: Model, psi: np.ndarray, regions: Regions | None) -> Boundary:
    box, share = model.box, true_share(model.box, psi)
    cut = box.mean((share > 0) & (share < 1)) * math.prod(box.cells)
    if cut > _MOST_CUT_CELLS:
        raise MeshingError(f"it cuts over {_MOST_CUT_CELLS:,} cells")
    volume, whole = box.mean(share) * math.prod(box.size), _gathered(model, psi)
    if box.dim == 2:  # no mesher is needed
        return from_root(box.comm, lambda: clean_surface(whole, cast(Regions, regions), volume))
    return _meshed(box.comm, 5 * cut + math.prod(box.cells) / 10, clean_surface, whole, regions, volume)


def surface_of_shape(model: Model, shape: Shape) -> Boundary:
    box = model.box
    exact = from_root(box.comm, lambda: exact_surface(shape, box.cell_edge))
    return _even(model, exact)


def surface_of_room(model: Model, regions: Regions | None) -> Boundary:
    box = model.box
    if not box.comm.bcast(regions and regions.room_is_exact):
        return surface_of_design(model, np.minimum(model.allowed.room.psi / 2, 1.0), regions)
    return _even(model, box.comm.bcast(regions and regions.room))


def verified(model: Model, surface: Boundary, frequencies: bool, insist: bool) -> Verification:
    """Raises `MeshingError` if it cannot be done."""
    box, stated = model.box, model.stated
    if not is_portable(replace(stated, space=None, void=None, solid=None)):
        raise MeshingError("it has a NodalLoad, a form, a Constant, a Function or tags, which exist only on the grid")
    ranks = local_ranks()
    with together(box.comm):
        affordable = free_memory(ranks, 0.0) / _BYTES * box.comm.size / ranks
    most = box.comm.allreduce(affordable if insist else min(affordable, _QUICK), MPI.MIN)
    cells = _meshed(box.comm, len(surface.facets), filled, surface, box.cell_edge)
    return verify(model, surface, cells, frequencies or not stated.cases, most)


def _even(model: Model, exact: Boundary) -> Boundary:
    box = model.box
    if box.dim == 2:
        return even_surface(exact, box.cell_edge)
    return _meshed(box.comm, len(exact.facets) + math.prod(box.cells) / 2, even_surface, exact, box.cell_edge)


def _meshed(comm: MPI.Intracomm, size: float, function: Callable[..., Result], *arguments: object) -> Result:
    """A mesher gets several times as long as it needs for a task of this size."""
    return from_root(comm, lambda: attempted(60 + size / 1000, function, *arguments))


def _gathered(model: Model, nodal: np.ndarray) -> np.ndarray:
    """The whole array on rank 0, within ±2."""
    box = model.box
    parts = box.comm.gather((box.block.start, np.clip(nodal, -2, 2).astype(np.float32)))
    whole = np.empty(np.add(box.cells, 1) * (parts is not None), np.float32)
    for first, part in parts or ():
        whole[tuple(map(slice, first, np.add(first, part.shape)))] = part
    return whole
