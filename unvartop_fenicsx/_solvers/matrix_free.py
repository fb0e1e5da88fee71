"""PETSc's CG on the matrix-free operator. Its vectors hold only the nodes that are not empty."""

import math
from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from .._errors import SolveError
from .operator import Operator
from .system import Solver, Tabled, configure

Hook = Callable[[np.ndarray, np.ndarray], None]
# Where the void is left out: the share of the largest load that may fall on it, and the iterations after which CG
# takes it that a loaded piece has come loose.
_STRAY, _PATIENCE = 1e-3, 400


class MatrixFree(Solver):
    """With a diagonal preconditioner. Enough for the regularisation, whose matrix is close to the mass matrix."""

    def __init__(self, system: Tabled, prefix: str = "unvartop_smoothing_", most: int = 20_000) -> None:
        super().__init__(system)
        assert system.elements
        # The matrix is scaled to near 1, so that single precision is safe in any units. A power of 4 rounds nothing.
        self._factor = 4.0 ** -round(math.log(np.abs(system.elements.matrices).max(), 4))
        self.operator = Operator(system, self._factor, exact=True)
        self._vectors = _Vectors(self.operator)
        self._ksp, self._matrix = PETSc.KSP().create(system.box.comm), PETSc.Mat()
        self._ksp.setType("cg")
        self._ksp.setInitialGuessNonzero(True)
        self._ksp.getPC().setType("python")
        # We set absolute tolerances. The last option spares PETSc a cycle on the load, which it would not use.
        options = {"ksp_divtol": 1e30, "ksp_max_it": most, "ksp_converged_use_initial_residual_norm": True}
        configure(self._ksp, prefix, options)
        self._most = self._ksp.max_it

    def update(self) -> None:
        self.operator.update()
        size, hooks = self.operator.layout.components * self.operator.runs.length, self._hooks()
        if self._matrix:
            self._matrix.destroy()
        self._matrix = PETSc.Mat().createPython([(size, None)] * 2, hooks, comm=self.system.box.comm).setUp()
        self._ksp.getPC().setPythonContext(hooks)

    def _hooks(self) -> "Hooks":
        layout, block = self.operator.layout, self.operator.block
        assert self.operator.elements.live is None  # so a compact vector has all the nodes
        inverse = layout.start(self.operator.inverse_bound()).reshape(layout.components, -1)[:, : layout.count].ravel()

        def precondition(r: np.ndarray, z: np.ndarray) -> None:
            nodal = np.multiply(r, inverse, out=z).reshape(layout.components, -1)[:, : layout.node_count]
            block.add_shared(nodal.reshape(-1, *layout.nodes))

        return Hooks(self._vectors.multiply, precondition)

    def solve(self, b: np.ndarray, guess: np.ndarray | None, tolerance: float, transpose: bool = False) -> np.ndarray:
        live, vectors = self.operator.elements.live, self._vectors
        self._ksp.setTolerances(max_it=self._most if live is None else min(self._most, _PATIENCE))
        solution, load = self._matrix.createVecs()
        try:
            # PETSc forgets their norms on leaving, even if a debugger holds them.
            with load as given, solution as first:
                if not (scale := vectors.compress_load(b, given)):
                    return np.zeros(b.shape)
                given *= self._factor / scale
                if guess is not None:
                    vectors.compress(guess, first)
                    first /= scale
            self._iterate(load, solution, tolerance)
            solution.scale(scale)
            x = np.zeros(b.shape) if guess is None or live is None else np.where(self.system.fixed, 0.0, guess)
            np.copyto(x, vectors.expand(solution.array_r), where=True if live is None else live)
            return x
        finally:
            solution.destroy()
            load.destroy()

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


class _Vectors:
    """The passage between PETSc's compact vectors and the operator's."""

    def __init__(self, operator: Operator) -> None:
        layout, self._operator, self._block = operator.layout, operator, operator.block
        x, self._y = layout.zeros(), layout.zeros()
        self._nodal_x, self._nodal_y = layout.view(x), layout.view(self._y)
        self._expand = operator.bind("expand", layout.start(x))
        self._compress = operator.bind("compress", layout.start(self._y))
        sequencer = operator.sequencer
        self._add_product = sequencer.chained([operator.product(x, self._y), sequencer.add_shared(layout, self._y)])

    def compress(self, nodal: np.ndarray, compact: np.ndarray) -> None:
        """Of a whole vector. What is fixed is left out."""
        self._nodal_y[...], self._y[self._operator.fixed] = nodal, 0
        self._compress(compact)
        self._y.fill(0)

    def compress_load(self, nodal: np.ndarray, compact: np.ndarray) -> float:
        """The same as a split one, and without any stray load on the void. Returns its largest entry. Collective."""
        load, live = self._nodal_y, self._operator.elements.live
        load[...], self._y[self._operator.fixed] = nodal, 0
        largest, stray = max(map(abs, self._block.extremes(load))), np.zeros(0)
        if live is not None:
            void = load.any(axis=0) & ~live
            stray, load[:, void] = load[:, void], 0
        self._block.keep_owned(load)
        self._compress(compact)
        self._y.fill(0)
        if live is not None and self._block.any(np.abs(stray) > _STRAY * largest):
            raise SolveError("A load acts on the void that was left out.")
        return largest

    def expand(self, compact: np.ndarray) -> np.ndarray:
        self._expand(compact)
        return self._nodal_x

    def multiply(self, x: np.ndarray, y: np.ndarray) -> None:
        """The product is split with all of a shared node at its owner, so that norms are right."""
        self._expand(x)
        self._add_product()
        self._y[self._operator.fixed] = 0
        self._block.keep_owned(self._nodal_y)
        self._compress(y)
