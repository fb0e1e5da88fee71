"""The design box, and the choice of its nodes, facets and cells."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem

from .._errors import InputError, count, positive
from .._failure import together, users_code
from .block import Block
from .limits import check_size
from .mesh import block_mesh
from .space import Space

Region = str | Callable[[np.ndarray], Any]
"""A side of the box ("xmin", "xmax", "ymin", ...), or a function from points x of shape (3, n) to n booleans."""

# DOLFINx's number for the facet of a cell that faces each (axis, end).
_FACETS = {2: {(1, 0): 0, (0, 0): 1, (0, -1): 2, (1, -1): 3}}
_FACETS[3] = {(2, 0): 0, (1, 0): 1, (0, 0): 2, (0, -1): 3, (1, -1): 4, (2, -1): 5}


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
        self.spacing = tuple(length / n for length, n in zip(self.size, self.cells))
        self.dim = len(cells)
        self.comm = MPI.COMM_WORLD if comm is None else comm

        check_size(self.comm, self.cells, 1, "multigrid")
        self._block = Block(self.comm, self.cells)
        self._axes = [index * length / n for index, length, n in zip(self._block.indices, self.size, self.cells)]
        self._cell_volume = math.prod(self.spacing)
        self.mesh = block_mesh(self._block, self.cells, self._points())
        # DOLFINx wants the integrals of one kind in a form to share one list of subdomains.
        self._subdomains: dict[str, list[tuple[int, np.ndarray]]] = {"dx": [], "ds": []}

    def dx(self, where: Region) -> ufl.Measure:
        """The measure of the cells whose centres are in a region. Collective."""
        centres = [(axis[:-1] + axis[1:]) / 2 for axis in self._axes]
        return self._measure("dx", np.flatnonzero(self._select(where, "The region of dx", centres)))

    def ds(self, where: Region) -> ufl.Measure:
        """The measure of the boundary facets whose nodes are all in a region. Collective."""
        block, inside = self._block, self._select(where, "The region of ds")
        numbers = np.arange(math.prod(block.cells)).reshape(block.cells)
        pairs = [np.empty((0, 2), int)]
        for (axis, end), facet in _FACETS[self.dim].items():
            if block.indices[axis][end] == (self.cells[axis] if end else 0):
                layer = inside.take([end, end], axis)
                whole = np.logical_and.reduce(list(block.corners(layer))).squeeze(axis)
                cells = numbers[block.face(axis, end)][whole]
                pairs.append(np.column_stack([cells, np.full_like(cells, facet)]))
        facets = np.concatenate(pairs)
        if not block.sum(len(facets)):
            raise InputError("A region holds no whole facet of the box's boundary. Widen it, or refine the grid.")
        return self._measure("ds", facets.ravel())

    def _measure(self, kind: str, entities: np.ndarray) -> ufl.Measure:
        subdomains = self._subdomains[kind]
        subdomains.append((len(subdomains) + 1, entities.astype(np.int32)))
        return ufl.Measure(kind, self.mesh, subdomain_id=len(subdomains), subdomain_data=subdomains)

    def _points(self, axes: Sequence[np.ndarray] | None = None) -> np.ndarray:
        """The block's nodes, or the points of other axes, with shape (3, n)."""
        axes = self._axes if axes is None else axes
        x = np.zeros((3, *map(len, axes)))
        for k, coordinate in enumerate(np.ix_(*axes)):
            x[k] = coordinate
        return x.reshape(3, -1)

    def _side(self, name: str) -> tuple[int, float]:
        """The axis that a side is normal to, and its coordinate there."""
        sides = {f"{'xyz'[k]}{end}": (k, at) for k in range(self.dim) for end, at in (("min", 0), ("max", 1))}
        if name not in sides:
            raise InputError(f"{name!r} is no side of the box. Use one of {', '.join(sides)}.")
        axis, at = sides[name]
        return axis, at * self.size[axis]

    def _select(self, where: Region, what: str, axes: Sequence[np.ndarray] | None = None) -> np.ndarray:
        """The block array that is true in a region, which must not be empty. Collective."""
        axes = self._axes if axes is None else axes
        x = self._points(axes)
        with together(self.comm), users_code(what):
            if isinstance(where, str):
                axis, at = self._side(where)
                mask = np.abs(x[axis] - at) < 1e-6 * self.spacing[axis]
            else:
                mask = np.asarray(where(x))
            if mask.dtype != bool or mask.shape != x.shape[1:]:
                raise InputError(
                    f"{what} must give one boolean for each point, as in lambda x: (x[0] > 1) & (x[1] < 2)."
                )
        if not self._block.any(mask):
            raise InputError(
                f"{what} selects nothing. The box runs from the origin to {self.size}, with nodes "
                f"{self.spacing} apart: move or widen the region, or refine the grid."
            )
        return mask.reshape([len(axis) for axis in axes])

    def _on_nodes(self, source: fem.Function | Callable[[np.ndarray], Any], what: str) -> np.ndarray:
        """The block array of a scalar Function on this mesh, or of a function of x. Collective."""
        with together(self.comm), users_code(what):
            if isinstance(source, fem.Function):
                if source.function_space.mesh is not self.mesh:
                    raise InputError(f"{what} is on another grid. To move a design, save it and pass the saved step.")
                values = Space(self._block, source.function_space).read(source).reshape(self._block.nodes)
            elif callable(source):
                values = np.asarray(source(self._points()), dtype=float).reshape(self._block.nodes)
            else:
                raise InputError(f"{what} cannot be a {type(source).__name__}. Pass a step, or ψ as a function.")
            if not np.isfinite(values).all():
                raise InputError(f"{what} is NaN or infinite at some nodes.")
        return self._block.from_owners(values.copy())

    @cached_property
    def _nodal(self) -> Space:
        """The Q1 space of ψ and ξ_τ."""
        return Space(self._block, fem.functionspace(self.mesh, ("Lagrange", 1)))

    @cached_property
    def _cellwise(self) -> fem.FunctionSpace:
        """The DG0 space of χ. Its unknowns are in the order of a block array."""
        return fem.functionspace(self.mesh, ("DG", 0))

    def _cell_function(self, name: str, values: np.ndarray | float = 0.0) -> fem.Function:
        function = fem.Function(self._cellwise, name=name)
        function.x.array[:] = np.ravel(values)
        return function

    def _mean(self, cellwise: np.ndarray) -> float:
        """The mean of a cell array over the whole grid. Collective."""
        return float(self._block.sum(cellwise.sum())) / math.prod(self.cells)

    def _integrate_shapes(self, cellwise: np.ndarray) -> np.ndarray:
        """∫ f q dx for each Q1 shape function q, of an f that is constant in each cell. Collective."""
        total = np.zeros(self._block.nodes)
        for corner in self._block.corners(total):
            corner += cellwise
        return self._block.add_shared(total) * (self._cell_volume / 2**self.dim)
