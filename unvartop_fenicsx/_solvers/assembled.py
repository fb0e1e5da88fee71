"""Solvers on a matrix that DOLFINx assembles: a factorisation, and algebraic multigrid."""

from abc import abstractmethod
from collections.abc import Iterable

import dolfinx.fem.petsc
import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from .._errors import SolveError
from .._grid.block import Block
from .._grid.jit import compiled, compiling
from .._grid.motions import rigid_motions
from .._grid.space import Space
from .system import Solver, System, configure

# GAMG's default Chebyshev smoother turns indefinite on designs with void. SOR needs no eigenvalue estimate.
GAMG: dict[str, object] = {
    "pc_type": "gamg",
    "pc_gamg_reuse_interpolation": False,
    "pc_gamg_threshold": 0.0,
    "pc_gamg_coarse_eq_limit": 1000,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
}


def factoriser() -> str | None:
    """The best package in this PETSc that factorises on any number of ranks."""
    return next((name for name in ("mumps", "superlu_dist") if PETSc.Sys.hasExternalPackage(name)), None)


def set_motions(matrix: PETSc.Mat, motions: Iterable[np.ndarray]) -> None:
    """Tell GAMG the motions that cost no energy, given by their owned entries. Collective."""
    vectors: list[PETSc.Vec] = []
    for motion in motions:
        vector = matrix.createVecRight()
        vector.array[:] = motion
        for earlier in vectors:
            vector.axpy(-vector.dot(earlier), earlier)
        vector.normalize()
        vectors.append(vector)
    matrix.setNearNullSpace(PETSc.NullSpace().create(vectors=vectors, comm=matrix.comm))


def tie_down(block: Block, diagonal: np.ndarray, components: Iterable[int]) -> None:
    """Double, in place, the largest entry of each of these rows of a diagonal [component, owned node]. Collective."""
    for row in (diagonal[component] for component in components):
        if np.argmax(block.comm.allgather(np.abs(row).max())) == block.comm.rank:
            row[np.abs(row).argmax()] *= 2


def _periodic_matrix(space: Space, mine: np.ndarray, cover: fem.Form) -> tuple[PETSc.Mat, np.ndarray]:
    """One in which DOLFINx's unknowns on opposite sides have the same row, and the rows of those that are `mine`."""
    block, size = space.block, space.V.dofmap.bs
    numbers = np.add.outer(np.arange(space.components), space.components * block.numbering(block.nodes))
    rows = np.empty(numbers.size, PETSc.IntType)
    rows[space.dofs] = numbers
    matrix = PETSc.Mat().create(block.comm)
    matrix.setSizes([(np.count_nonzero(mine), None)] * 2, bsize=size)
    matrix.setType("aij")
    matrix.setLGMap(*[PETSc.LGMap().create(rows[::size] // size, bsize=size, comm=block.comm)] * 2)
    matrix.setUp()
    dolfinx.fem.petsc.assemble_matrix(matrix, cover)  # for its pattern
    matrix.assemble()
    return matrix, numbers[mine] - matrix.getOwnershipRange()[0]


class Assembled(Solver):
    system: System
    ksp: PETSc.KSP

    def __init__(self, system: System) -> None:
        super().__init__(system)
        if system.elements and system.elements.uniform:  # then one pass can take both quadrature rules
            with compiling(system.box.comm) as options:
                self._form = cover = [fem.form(system.form, jit_options=options)]
        else:  # any one part may reach only some cells, so the pattern is the mass matrix's
            self._form, cover = compiled(system.form), compiled(ufl.inner(*system.form.arguments()) * ufl.dx)
        space = system.space
        self._mine = space.block.keep_owned(np.ones(space.dofs.shape, bool))
        if space.block.periodic:
            self.matrix, self._dofs = _periodic_matrix(space, self._mine, *cover)
        else:
            self.matrix = dolfinx.fem.petsc.create_matrix(*cover)
            self._mine = space.dofs < self.matrix.getLocalSize()[0]
            self._dofs = space.dofs[self._mine]
        self.matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        self._x, self._b = self.matrix.createVecs()

    def update(self) -> None:
        system, matrix = self.system, self.matrix
        matrix.zeroEntries()
        for part in self._form:
            dolfinx.fem.petsc.assemble_matrix(matrix, part)
        if system.couplings is not None and system.couplings.nnz:
            rows, columns = (
                system.space.dofs.flat[each][:, None].astype(PETSc.IntType) for each in system.couplings.coords
            )
            matrix.setValuesLocalRCV(rows, columns, system.couplings.data[:, None], PETSc.InsertMode.ADD_VALUES)
        matrix.assemble()
        # Fixed unknowns keep their diagonal entry, so that they are scaled like the rest in any units.
        diagonal = matrix.getDiagonal()
        diagonal.array[:] += self.owned(system.springs)
        diagonal.array[(diagonal.array_r == 0) & (self.owned(system.fixed) > 0)] = 1.0
        if system.floating:
            tie_down(system.space.block, diagonal.array.reshape(-1, system.space.components).T, system.floating)
        matrix.zeroRowsColumnsLocal(system.space.dofs[system.fixed & self._mine].astype(PETSc.IntType))
        matrix.setDiagonal(diagonal)
        diagonal.destroy()

    def owned(self, nodal: np.ndarray) -> np.ndarray:
        """A block array's entries that this rank owns, in the matrix's order."""
        values = np.empty(self._dofs.size)
        values[self._dofs] = nodal[self._mine]
        return values

    def nodal(self, x: PETSc.Vec) -> np.ndarray:
        """A vector as a block array."""
        values = self.system.space.zeros()
        values[self._mine] = x.array_r[self._dofs]
        return self.system.space.block.add_shared(values)

    def solve(self, b: np.ndarray, guess: np.ndarray | None, tolerance: float, transpose: bool = False) -> np.ndarray:
        system, block = self.system, self.system.space.block
        b = np.where(system.fixed, 0.0, b)
        if not (scale := block.extremes(np.abs(b))[1]):
            return np.zeros(b.shape)
        self._b.array[:] = self.owned(b) / scale
        self._x.array[:] = 0 if guess is None else self.owned(np.where(system.fixed, 0.0, guess)) / scale
        self._run_on(self._b, self._x, tolerance, transpose and not system.symmetric)
        return scale * self.nodal(self._x)

    @abstractmethod
    def restart(self) -> None:
        """Make a new `ksp`. One whose factorisation has failed may refuse all others."""

    @abstractmethod
    def _run_on(self, b: PETSc.Vec, x: PETSc.Vec, tolerance: float, transpose: bool) -> None: ...


class Direct(Assembled):
    """One factorisation a design, shared by all load cases and adjoints."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.restart()

    def restart(self) -> None:
        system, package = self.system, factoriser()
        self.ksp = PETSc.KSP().create(system.box.comm)
        self.ksp.setOperators(self.matrix)
        self.ksp.setType("preonly")
        pc = self.ksp.getPC()
        if package is None and system.box.comm.size > 1:
            pc.setType("redundant")
        else:
            pc.setType("cholesky" if system.symmetric and package == "mumps" else "lu")
            pc.setFactorSolverType(package or "petsc")
        if system.symmetric:
            self.matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
            self.matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        # Room for the pivots that a design with void delays.
        configure(self.ksp, "unvartop_direct_", {"mat_mumps_icntl_14": 60} if package == "mumps" else {})

    def _run_on(self, b: PETSc.Vec, x: PETSc.Vec, tolerance: float, transpose: bool) -> None:
        self._run(self.ksp, b, x, tolerance, transpose)
        # A singular matrix may factorise without complaint, since rounding hides its zero pivot.
        residual = b.duplicate()
        (self.matrix.multTranspose if transpose else self.matrix.mult)(x, residual)
        residual.axpy(-1.0, b)
        error = residual.norm() / b.norm()
        residual.destroy()
        if not error < 1e-3:
            raise SolveError(
                f"A linear solve failed: the matrix is singular (relative residual {error:.1g}). Check that the "
                "form is well posed in material and in void, and that the supports hold the body."
            )


class Amg(Assembled):
    """CG, or GMRES if the form is not symmetric, with PETSc's smoothed aggregation and a warm start."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        motions = rigid_motions(system.space.fields, system.box.points(), system.box)
        set_motions(self.matrix, (self.owned(m.reshape(system.fixed.shape)) for m in motions.values()))
        self._adjoint: PETSc.KSP | None = None
        self.restart()

    def restart(self) -> None:
        self.ksp = self._krylov(self.matrix)

    def _krylov(self, matrix: PETSc.Mat) -> PETSc.KSP:
        ksp = PETSc.KSP().create(self.system.box.comm)
        ksp.setOperators(matrix)
        ksp.setInitialGuessNonzero(True)
        krylov = {"ksp_type": "cg"} if self.system.symmetric else {"ksp_type": "gmres", "ksp_gmres_restart": 100}
        limits = {"ksp_norm_type": "unpreconditioned", "ksp_max_it": 2000, "ksp_divtol": 1e30}
        configure(ksp, f"unvartop_amg_{krylov['ksp_type']}_", GAMG | krylov | limits)
        return ksp

    def update(self) -> None:
        super().update()
        if self._adjoint:
            self._adjoint.destroy()
            self._adjoint = None

    def _run_on(self, b: PETSc.Vec, x: PETSc.Vec, tolerance: float, transpose: bool) -> None:
        if transpose and not self._adjoint:  # SOR has no transpose, so the adjoint gets a hierarchy of its own
            matrix = self.matrix.transpose(PETSc.Mat())
            matrix.setNearNullSpace(self.matrix.getNearNullSpace())
            self._adjoint = self._krylov(matrix)
            matrix.destroy()
        self._run(self._adjoint if transpose else self.ksp, b, x, tolerance)
