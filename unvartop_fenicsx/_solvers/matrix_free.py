"""The matrix-free operator, and CG on it.

Vectors come in two forms. In a *whole* one (solutions, corrections) each block holds the full value of the nodes
that it shares. In a *split* one (loads, residuals, products) the blocks' values add up to it. A product takes whole
to split with no message, and the inner product of a whole and a split vector is a plain sum over all entries.
"""

import dataclasses
import math

import numpy as np
import numpy.typing as npt
from petsc4py import PETSc

from .layout import Layout
from .modal import listed, to_modes
from .native import Library
from .system import Elements, Solver, System


class Operator:
    """A system's matrix, applied cell by cell in single or double precision. Creating it is collective."""

    def __init__(self, system: System, dtype: npt.DTypeLike) -> None:
        assert system.elements
        self.elements, self.block = system.elements, system.space.block
        components = system.space.components
        self.layout = layout = Layout(self.block.nodes, components)
        S = to_modes(self.block.dim, components)
        full, one_point = S @ self.elements.matrices @ S.T
        # One point gives a part of the full matrix. As that part and the rest, no entry is needed twice.
        entries, macro = listed(np.array([one_point, full - one_point]), components)
        self.entries, self._weights = entries.astype(dtype), layout.zeros(dtype, components=2)
        real = "float" if dtype == np.float32 else "double"
        library = Library(self.block.comm, "cells", DIM=layout.dim, NC=components, REAL=real, **{"MATRIX(X)": macro})
        shape = (layout.count, layout.stride, layout.corner_offsets)
        self._apply = library.bind("apply", *shape, self.entries, layout.start(self._weights))

        self.fixed = np.flatnonzero(layout.vector(system.fixed, bool))
        springs = layout.vector(self.block.keep_owned(system.springs * ~system.fixed))
        self._sprung = np.flatnonzero(springs)
        self._springs = springs[self._sprung].astype(dtype)

    def update(self) -> None:
        full, one_point = self.elements.weights
        both, rest = self.layout.cell_view(self._weights)
        both[...], rest[...] = full + one_point, full

    def add_product(self, x: np.ndarray, y: np.ndarray) -> None:
        """y += A x, for a whole x that is zero where fixed."""
        self._apply(self.layout.start(x), self.layout.start(y))
        y[self._sprung] += self._springs * x[self._sprung]
        y[self.fixed] = 0

    def bound(self) -> np.ndarray:
        """A whole diagonal D ≥ A: each cell's diagonal times its largest eigenvalue relative to it. Collective."""
        layout, bounds = self.layout, []
        for matrix in self.elements.matrices:
            diagonal = np.maximum(np.diag(matrix), 1e-30 * np.abs(self.elements.matrices).max())
            largest = np.linalg.eigvalsh(matrix / np.sqrt(np.outer(diagonal, diagonal)))[-1]
            bounds.append(largest * diagonal.reshape(-1, layout.components).max(axis=0))
        around = np.tensordot(np.transpose(bounds), self.elements.weights, 1)
        for axis in range(1, layout.dim + 1):
            around = np.pad(around, [(0, 0)] * axis + [(0, 1)] + [(0, 0)] * (layout.dim - axis))
            lower = (slice(None),) * axis
            around[(*lower, slice(1, None))] += around[(*lower, slice(None, -1))]
        vector = layout.vector(around)
        vector[self._sprung] += self._springs
        self.block.add_shared(layout.view(vector))
        return vector

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        """PETSc's hook. The product is split with all of a shared node at its owner, so that norms are right."""
        y.zeroEntries()
        self.add_product(x.array_r, y.array)
        self.block.keep_owned(self.block.add_shared(self.layout.view(y.array)))


def shell(context: object, rows: Layout, columns: Layout, comm: object) -> PETSc.Mat:
    """A PETSc matrix whose products are a Python object's."""
    matrix = PETSc.Mat().createPython(((rows.size, None), (columns.size, None)), context, comm=comm)
    return matrix.setUp()


class MatrixFree(Solver):
    """CG with a diagonal preconditioner. Enough for the regularisation, whose matrix is close to the mass matrix."""

    def __init__(self, system: System) -> None:
        assert system.elements
        # The matrix is scaled to near 1, so that single precision is safe in any units. A power of 4 rounds nothing.
        self._unit = 4.0 ** round(math.log(np.abs(system.elements.matrices).max(), 4))
        elements = Elements(system.elements.matrices / self._unit, system.elements.weights)
        super().__init__(dataclasses.replace(system, elements=elements, springs=system.springs / self._unit))
        self.operator = Operator(self.system, np.float64)
        layout = self.operator.layout
        self._matrix = shell(self.operator, layout, layout, system.box.comm)
        self._x, self._b = self._matrix.createVecs()
        self._ksp = PETSc.KSP().create(system.box.comm)
        self._ksp.setOperators(self._matrix)
        self._ksp.setType("cg")
        self._ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        self._ksp.setInitialGuessNonzero(True)
        self._ksp.setTolerances(divtol=1e30, max_it=20_000)
        self._precondition(self._ksp.getPC())

    def _precondition(self, pc: PETSc.PC) -> None:
        self._jacobi = _Jacobi(self.operator)
        pc.setType("python")
        pc.setPythonContext(self._jacobi)

    def update(self) -> None:
        self.operator.update()
        self._jacobi.inverse = inverse(self.operator.bound())

    def _solve(self, b: np.ndarray, x: np.ndarray, tolerance: float, transpose: bool) -> np.ndarray:
        layout = self.operator.layout
        layout.view(self._b.array)[...] = self.operator.block.keep_owned(b)
        layout.view(self._x.array)[...] = x * self._unit
        self._run(self._ksp, self._b, self._x, tolerance)
        return layout.view(self._x.array_r) / self._unit


def inverse(diagonal: np.ndarray) -> np.ndarray:
    """1 / diagonal, and zero in the margins."""
    return np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)


class _Jacobi:
    inverse: np.ndarray

    def __init__(self, operator: Operator) -> None:
        self._operator = operator

    def apply(self, _: PETSc.PC, r: PETSc.Vec, z: PETSc.Vec) -> None:
        np.multiply(r.array_r, self.inverse, out=z.array)
        self._operator.block.add_shared(self._operator.layout.view(z.array))
