"""The design box, as the user states it."""

import copy
import math
from collections.abc import Sequence

from mpi4py import MPI

import numpy as np
import ufl
from ufl.core.expr import Expr

from .._errors import InputError, count, point, positive
from .._failure import from_root
from .._notebook import Drawn
from .._shapes.shape import Shape
from .box import Box
from .measures import Measures
from .regions import Region
from .splitting import cuts_of, work_in


class Grid(Drawn):
    """A box of equal quadrilaterals or hexahedra, of which each MPI rank holds one block. Collective.

    It has `cells`, `size`, `origin`, `spacing`, `dim` and `comm`, and `mesh`, for DOLFINx's spaces and constants.

    Args:
        cells: How many there are along each axis.
        size: The box's length along each. By default the cells have unit edges.
        comm: The ranks that share it. By default, all.
        origin: Its lowest corner. By default, zero.
    """

    _work: np.ndarray | None = None  # for each cell in equal parts of the box, if that is known to differ

    def __init__(
        self,
        cells: Sequence[int],
        size: Sequence[float] | None = None,
        *,
        comm: MPI.Intracomm | None = None,
        origin: Sequence[float] | None = None,
    ) -> None:
        size = cells if size is None else size
        if np.ndim(cells) != 1 or len(cells) not in (2, 3) or np.shape(size) != np.shape(cells):
            raise InputError(f"A grid takes 2 or 3 cell counts and as many lengths, not {cells} and {size}.")
        origin = point("The origin", [0.0] * len(cells) if origin is None else origin)
        if len(origin) != len(cells):
            raise InputError(f"The origin of a {len(cells)}D grid needs {len(cells)} numbers, not {origin}.")
        cells = tuple(count("Each cell count", n) for n in cells)
        size = tuple(positive("Each side of the box", length) for length in size)
        self.comm = MPI.COMM_WORLD if comm is None else comm
        self._take(Box(self.comm, cells, size, origin, cuts_of(cells, self.comm.size, self._work)))

    def __repr__(self) -> str:
        return f"Grid(cells={self.cells}, size={self.size})"

    def _take(self, box: Box) -> None:
        self._box, self._measures = box, Measures(box)
        self.cells, self.size, self.origin = box.cells, box.size, box.origin
        self.spacing, self.dim, self.mesh = box.spacing, box.dim, box.mesh

    @classmethod
    def around(cls, shape: Shape, cell: float, *, comm: MPI.Intracomm | None = None) -> "Grid":
        """The grid that just holds a shape. Its cells' edges are `cell`, or as little less as makes them fit.

        The ranks get blocks of about equal work, so those that hold little of the shape are larger.
        """
        if not isinstance(shape, Shape):
            raise InputError(f"A grid is fitted round a shape, such as uv.Surface('part.stl'), not {shape!r}.")
        (low, high), cell = shape.bounds, positive("The cell's edge", cell)
        if (thinnest := (high - low).min()) < cell * (1 - 1e-6):
            raise InputError(
                f"The shape measures {' × '.join(f'{side:g}' for side in high - low)}, so it is thinner than a cell of "
                f"{cell:g}. "
                + (f"Use cells of {thinnest / 4:g} or less, and check" if thinnest else "Check")
                + " its units."
            )
        grid, comm = cls.__new__(cls), MPI.COMM_WORLD if comm is None else comm
        grid._work = from_root(comm, lambda: work_in(shape, low, high)) if comm.size > 1 else None  # noqa: SLF001
        cls.__init__(grid, [math.ceil(side / cell - 1e-4) for side in high - low], high - low, comm=comm, origin=low)
        return grid

    def dx(self, where: Region) -> ufl.Measure:
        """The measure of the cells whose centres are in a region. Collective."""
        return self._measures.dx(where)

    def ds(self, where: Region) -> ufl.Measure:
        """The measure of the box's boundary within a region. A facet counts by its share in there. Collective."""
        return self._measures.ds(where)

    def outline(self, chi: Expr) -> Expr:
        """The design's boundary per unit volume: ∫ f ds over that boundary is `f * grid.outline(chi) * dx`.

        It is right on average over the cut cells. The update cannot steer by such a term, and warns of it.
        """
        return 6 * chi * (1 - chi) / self._box.cell_edge


def finer(grid: Grid, times: int) -> Grid:
    """The same box and blocks, with each cell divided so many times along each axis. Collective."""
    fine, block = copy.copy(grid), box_of(grid).block
    cuts = tuple(tuple(times * end for end in ends) for ends in block.cuts)
    fine._take(Box(grid.comm, tuple(times * n for n in grid.cells), grid.size, grid.origin, cuts))  # noqa: SLF001
    return wrapped(fine, block.periodic)


def with_cells(grid: Grid, cells: Sequence[int]) -> Grid:
    """The same box with other numbers of cells, and no periodic axis. Collective."""
    other = copy.copy(grid)
    Grid.__init__(other, cells, grid.size, comm=grid.comm, origin=grid.origin)
    return other


def wrapped(grid: Grid, axes: Sequence[int]) -> Grid:
    """The same grid and mesh, periodic along these axes."""
    if tuple(axes) == box_of(grid).block.periodic:
        return grid
    periodic = copy.copy(grid)
    periodic._box = box_of(grid).wrapped(axes)  # noqa: SLF001
    return periodic


def box_of(grid: Grid) -> Box:
    if not isinstance(grid, Grid):
        raise InputError(
            f"The grid must be a uv.Grid, not a {type(grid).__name__}: the method needs a box of equal cells. "
            "Make one with uv.Grid(cells, size), whose DOLFINx mesh is grid.mesh, and shape it with void=."
        )
    return grid._box  # noqa: SLF001
