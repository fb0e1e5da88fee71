"""PETSc's CG on the matrix-free operator. Its vectors hold only the nodes that are not empty."""

import math
from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from .._errors import SolveError
from .._grid.memory import fresh_zeros
from .compact import Compact
from .operator import Operator
from .system import Solver, Tabled, configure

Hook = Callable[[np.ndarray, np.ndarray], None]
# Where the void is left out: the share of the largest load that may fall on it, and the iterations after which CG
# takes it that a loaded piece has come loose.
_STRAY, _PATIENCE = 1e-3, 400
# From this tolerance up, a lean solver's result is kept in single precision, unless its squares would not fit in that.
_SINGLE, _SINGLE_RANGE = 1e-4, 1e12


class MatrixFree(Solver):
    """With a diagonal preconditioner. Enough for the regularisation, whose matrix is close to the mass matrix."""

    def __init__(self, system: Tabled, prefix: str = "unvartop_smoothing_", most: int = 20_000) -> None:
        super().__init__(system)
        assert system.elements
        # The matrix is scaled to near 1, so that single precision is safe in any units. A power of 4 rounds nothing.
        self._factor = 4.0 ** -round(math.log(np.abs(system.elements.matrices).max(), 4))
        self.operator = Operator(system, self._factor, exact=True)
        self._vectors = Compact(self.operator)
        self._ksp, self._matrix = PETSc.KSP().create(system.box.comm), PETSc.Mat()
        self._ksp.setType("cg")
        self._ksp.setInitialGuessNonzero(True)
        self._ksp.getPC().setType("python")
        # We set absolute tolerances. The last option spares PETSc a cycle on the load, which it would not use.
        options = {"ksp_divtol": 1e30, "ksp_max_it": most, "ksp_converged_use_initial_residual_norm": True}
        configure(self._ksp, prefix, options)
        self._most = self._ksp.max_it

    def update(self) -> None:
        self._vectors.update()
        hooks = Hooks(self._vectors.multiply, self._preconditioner())
        if self._matrix:
            self._matrix.destroy()
        sizes = [(self._vectors.size, None)] * 2
        self._matrix = PETSc.Mat().createPython(sizes, hooks, comm=self.system.box.comm).setUp()
        self._ksp.getPC().setPythonContext(hooks)

    def _preconditioner(self) -> Hook:
        vectors = self._vectors
        inverse = vectors.of(self.operator.layout.view(self.operator.inverse_bound()))
        return lambda r, z: vectors.add_shared(np.multiply(r, inverse, out=z))

    def solve(self, b: np.ndarray, guess: np.ndarray | None, tolerance: float, transpose: bool = False) -> np.ndarray:
        vectors, comm, has_void = self._vectors, self.system.box.comm, self.operator.elements.live is not None
        self._ksp.setTolerances(max_it=min(self._most, _PATIENCE) if has_void else self._most)
        load, scale = self._load(b)
        if not scale:
            return np.zeros(b.shape)
        first = np.zeros(vectors.size) if guess is None else vectors.of(guess)
        first /= scale
        given, solution = (
            PETSc.Vec().createWithArray(each, self._matrix.sizes[0], comm=comm) for each in (load, first)
        )
        try:
            self._iterate(given, solution, tolerance)
        finally:
            solution.destroy()
            given.destroy()
        first *= scale
        is_single = self.lean and tolerance >= _SINGLE and 1 / _SINGLE_RANGE < scale < _SINGLE_RANGE
        x = np.zeros(b.shape, np.float32 if is_single else float)
        if has_void and guess is not None:
            np.copyto(x, guess, where=~self.system.fixed)
        return vectors.nodal(first, x)

    def _load(self, b: np.ndarray) -> tuple[np.ndarray, float]:
        """As a split vector whose largest entry is 1, and the factor on its solution. Most loads are mostly zero."""
        vectors, block = self._vectors, self.operator.block
        dense = vectors.keep_owned(vectors.of(b))
        largest = max(map(abs, block.extremes(dense)))
        if self.operator.elements.live is not None:
            at = (slice(None), *np.nonzero(b.any(axis=0) & ~vectors.live))
            if block.any(np.abs(b[at] * ~self.system.fixed[at]) > _STRAY * largest):
                raise SolveError("A load acts on the void that was left out.")
        load = fresh_zeros(dense.shape)
        np.divide(dense, largest, out=load, where=dense != 0)
        return load, largest * self._factor

    def _iterate(self, load: PETSc.Vec, solution: PETSc.Vec, tolerance: float) -> None:
        self._until(PETSc.KSP.NormType.UNPRECONDITIONED, tolerance * load.norm(), load, solution)

    def _until(self, norm: int, small: float, load: PETSc.Vec, solution: PETSc.Vec) -> None:
        self._ksp.setOperators(self._matrix)
        self._ksp.setNormType(norm)
        self._ksp.setTolerances(atol=small)
        try:
            self._run(self._ksp, load, solution, 0.0)
        finally:
            self._ksp.reset()  # frees CG's vectors


class Hooks:
    """A matrix and a preconditioner as PETSc calls them, from functions of (input, output) arrays."""

    def __init__(self, multiply: Hook, precondition: Hook) -> None:
        self._multiply, self._precondition = multiply, precondition

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._multiply(x.array_r, y.array)

    def apply(self, _: PETSc.PC, r: PETSc.Vec, z: PETSc.Vec) -> None:
        self._precondition(r.array_r, z.array)
