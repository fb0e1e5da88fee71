"""The design box, as the user states it."""

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np
import ufl

from .._errors import InputError, count, positive
from .box import Box
from .measures import Measures
from .regions import Region


class Grid:
    """The box from the origin to `size`, in equal quadrilaterals or hexahedra, a block to a rank. Collective.

    Without `size`, the cells have unit edges. `mesh` is the DOLFINx mesh, for function spaces and constants.
    """

    def __init__(
        self, cells: Sequence[int], size: Sequence[float] | None = None, *, comm: MPI.Intracomm | None = None
    ) -> None:
        size = cells if size is None else size
        if np.ndim(cells) != 1 or len(cells) not in (2, 3) or np.shape(size) != np.shape(cells):
            raise InputError(f"A grid takes 2 or 3 cell counts and as many lengths, not {cells} and {size}.")
        self.cells = tuple(count("Each cell count", n) for n in cells)
        self.size = tuple(positive("Each side of the box", length) for length in size)
        self.comm = MPI.COMM_WORLD if comm is None else comm
        self._box = box = Box(self.comm, self.cells, self.size)
        self.spacing, self.dim, self.mesh = box.spacing, box.dim, box.mesh
        self._measures = Measures(box)

    def dx(self, where: Region) -> ufl.Measure:
        """The measure of the cells whose centres are in a region. Collective."""
        return self._measures.dx(where)

    def ds(self, where: Region) -> ufl.Measure:
        """The measure of the box's boundary within a region. A facet counts by its share in there. Collective."""
        return self._measures.ds(where)


def box_of(grid: Grid) -> Box:
    if not isinstance(grid, Grid):
        raise InputError(
            f"The grid must be a uv.Grid, not a {type(grid).__name__}: the method needs a box of equal cells. "
            "Make one with uv.Grid(cells, size), whose DOLFINx mesh is grid.mesh, and shape it with void=."
        )
    return grid._box  # noqa: SLF001
