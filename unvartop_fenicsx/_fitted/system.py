"""The weak forms on a fitted mesh, solved by DOLFINx, MUMPS and SLEPc. All is collective.

Fields go in and come out whole, as [node, component].
"""

from contextlib import ExitStack
from typing import Any, NamedTuple

from mpi4py import MPI

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import assemble_matrix
from petsc4py import PETSc
from scipy import sparse

from .._errors import SolveError
from .._forms.buckling import geometric_stiffness
from .._forms.elasticity import Elastic, stiffness
from .._forms.expansion import stress_components, warm_stress
from .._forms.heat import Conductor, conduction
from .._forms.vibration import inertia
from .._grid.jit import compiled, compiling
from .._solvers.assembled import factoriser
from .elements import Elements

_RESIDUAL = 1e-5
_MATTERS = 100.0  # the highest buckling factor that is always found
_EIGEN_TOLERANCE, _RESTARTS = 6e-3, 15  # an eigenvalue's error is about the square of its residual


class Carried(NamedTuple):
    """The mass matrix of what a part carries: `spread`, plus the outer square of each field in `remote`."""

    spread: sparse.csr_array | None
    remote: list[np.ndarray]


class System(ExitStack):
    """The stiffness matrix with some springs, factorised. Use it in a `with`, which frees its memory."""

    def __init__(
        self,
        comm: MPI.Intracomm,
        elements: Elements,
        material: Elastic | Conductor,
        thickness: float,
        springs: sparse.csr_array,
    ) -> None:
        super().__init__()
        self._comm, self._elements, self._material, self._thickness = comm, elements, material, thickness
        dim, mine = elements.dim, slice(None if comm.rank == 0 else 0)
        geometry = ufl.Mesh(basix.ufl.element("Lagrange", elements.kind.name, 2, shape=(dim,)))
        self._mesh = mesh.create_mesh(comm, elements.cells[mine].astype(np.int64), geometry, elements.nodes[mine])
        self._components = dim if isinstance(material, Elastic) else 1
        V = fem.functionspace(self._mesh, ("Lagrange", 2, (dim,)) if isinstance(material, Elastic) else ("Lagrange", 2))
        self._u, self._trial, self._test = fem.Function(V), ufl.TrialFunction(V), ufl.TestFunction(V)

        # The unknowns are the mesh's nodes in another order.
        self._cells = elements.cells[self._mesh.topology.original_cell_index]
        self._local = np.empty(len(self._u.x.array) // self._components, int)
        self._local[V.dofmap.list] = self._cells
        self._owned = self._local[: V.dofmap.index_map.size_local]
        self._order = np.concatenate(comm.allgather(self._owned))

        weak_form: Any = stiffness if isinstance(material, Elastic) else conduction
        self._K = self._assembled(weak_form(self._trial, self._test, self._number(thickness), material), 2, springs)
        self._ksp = self._kept(PETSc.KSP().create(comm))
        self._ksp.setOperators(self._K)
        self._ksp.setType("preonly")
        self._ksp.getPC().setType("cholesky" if factoriser() == "mumps" else "lu")
        self._ksp.getPC().setFactorSolverType(factoriser() or "petsc")

    def solve(self, forces: np.ndarray) -> np.ndarray:
        with ExitStack() as stack:
            f, u, residual = (self._K.createVecRight() for _ in range(3))
            for vector in (f, u, residual):
                stack.callback(vector.destroy)
            f.array[:] = forces[self._owned].ravel()
            try:
                self._ksp.solve(f, u)
            except PETSc.Error as error:
                raise SolveError(f"the factorisation failed with PETSc's error {error.ierr}") from None
            self._K.mult(u, residual)
            residual.axpy(-1.0, f)
            if self._ksp.getConvergedReason() < 0 or not residual.norm() <= _RESIDUAL * f.norm():
                raise SolveError("the solve on the fitted mesh did not converge")
            return self._whole(u)

    def stress(self, u: np.ndarray, thermal_strain: float) -> np.ndarray:
        """Its six components at the nodes: extrapolated from the Gauss points of each cell, and averaged."""
        elements, count = self._elements, self._mesh.topology.index_map(self._elements.dim).size_local
        assert isinstance(self._material, Elastic)
        gauss, _ = basix.make_quadrature(elements.kind, 2)
        self._u.x.array[:] = u[self._local].ravel()
        with compiling(self._comm) as options:
            components = ufl.as_vector(stress_components(self._u, self._material, self._thermal(thermal_strain)))
            expression = fem.Expression(components, gauss, self._comm, jit_options=options)
        at_gauss = expression.eval(self._mesh, np.arange(count, dtype=np.int32)).reshape(count, len(gauss), 6)
        linear = basix.create_element(basix.ElementFamily.P, elements.kind, 1)
        at_nodes, known = (linear.tabulate(0, each)[0, :, :, 0] for each in (elements.element.points, gauss))
        values = np.pad(at_nodes @ np.linalg.inv(known) @ at_gauss, [(0, 0), (0, 0), (0, 1)], constant_values=1)
        values *= elements.straight.volumes[self._mesh.topology.original_cell_index[:count], None, None]
        sums = [np.bincount(self._cells[:count].ravel(), each.ravel(), len(u)) for each in np.moveaxis(values, 2, 0)]
        *totals, weights = np.sum(self._comm.allgather(np.array(sums, float)), axis=0)
        return np.array(totals) / weights

    def buckling(self, u: np.ndarray, thermal_strain: float, most: float) -> tuple[float, np.ndarray] | None:
        """The lowest positive factor on a state's loads and its mode, or None if there is none below `most`.

        Under tension alone, the search may not get so far. It then settles for the factors that matter.
        """
        assert isinstance(self._material, Elastic)
        self._u.x.array[:] = u[self._local].ravel()
        stress = self._number(-self._thickness) * warm_stress(self._u, self._material, self._thermal(thermal_strain))

        def lowest(shift: float, most: float) -> tuple[float, np.ndarray] | None:
            softening = self._assembled(geometric_stiffness(self._trial, self._test, stress), 3)
            # The shift makes the tolerance mean something where nothing buckles.
            softening.axpy(shift, self._K, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            (value,), (mode,) = self._largest(softening, 1)
            return (1 / (value - shift), mode) if value - shift > 1 / most else None

        try:
            return lowest(1 / most, most)
        except SolveError:
            most = min(most, _MATTERS)
            return lowest(_MATTERS / most, most)

    def vibration(self, masses: Carried, count: int) -> tuple[tuple[float, ...], list[np.ndarray]]:
        """The lowest natural frequencies, and their modes."""
        form = inertia(self._trial, self._test, self._number(self._thickness), self._material.density or 0.0)
        matrix = self._assembled(form, 4, masses.spread)
        if masses.remote:
            columns = self._kept(
                PETSc.Mat().createDense((matrix.getSizes()[0], (None, len(masses.remote))), comm=self._comm)
            )
            columns.setUp().getDenseArray()[...] = np.transpose([each[self._owned].ravel() for each in masses.remote])
            columns.assemble()
            matrix = PETSc.Mat().createLRC(matrix, columns, None, None)
        values, modes = self._largest(matrix, count)
        return tuple(value**-0.5 / (2 * np.pi) for value in values), modes

    def _largest(self, A: PETSc.Mat, count: int) -> tuple[list[float], list[np.ndarray]]:
        """Of A φ = μ K φ, with each mode's largest motion 1. It frees A."""
        from slepc4py import SLEPc

        with ExitStack() as stack:
            eps, vector = SLEPc.EPS().create(self._comm), self._K.createVecRight()
            for each in (A, eps, vector):
                stack.callback(each.destroy)
            eps.setOperators(A, self._K)
            eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
            eps.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
            eps.setDimensions(count, 16 + 2 * count)
            eps.setTolerances(_EIGEN_TOLERANCE, _RESTARTS)
            spare = eps.getST().getKSP()
            stack.callback(spare.destroy)
            stack.callback(eps.getST().setKSP, spare)  # or SLEPc would free our factorisation along with itself
            eps.getST().setKSP(self._ksp)
            eps.solve()
            if eps.getConverged() < count:
                raise SolveError("the modes on the fitted mesh did not converge")
            pairs = [(eps.getEigenpair(number, vector).real, self._whole(vector)) for number in range(count)]
        return [pair[0] for pair in pairs], [mode / np.linalg.norm(mode, axis=1).max() for _, mode in pairs]

    def _assembled(self, form: ufl.Form, degree: int, more: sparse.csr_array | None = None) -> PETSc.Mat:
        """The form's matrix, plus one that is given by the nodes' numbers."""
        rule = {"quadrature_degree": degree}
        (ready,) = compiled(ufl.Form([integral.reconstruct(metadata=rule) for integral in form.integrals()]))
        matrix = self._kept(assemble_matrix(ready))
        matrix.assemble()
        if more is not None:
            order = (self._components * self._order[:, None] + np.arange(self._components)).ravel()
            rows = sparse.csr_array(sparse.csr_array(more)[order[slice(*matrix.getOwnershipRange())]][:, order])
            rows.sort_indices()
            csr = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
            extra = PETSc.Mat().createAIJ(matrix.getSizes(), csr=csr, comm=self._comm)
            matrix.axpy(1.0, extra, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
            extra.destroy()
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        return matrix

    def _whole(self, vector: PETSc.Vec) -> np.ndarray:
        field = np.empty((len(self._order), self._components))
        field[self._order] = np.concatenate(self._comm.allgather(vector.array_r)).reshape(field.shape)
        return field

    def _thermal(self, strain: float) -> fem.Constant | None:
        return self._number(strain) if strain else None

    def _number(self, value: float) -> fem.Constant:
        return fem.Constant(self._mesh, float(value))

    def _kept(self, thing: Any) -> Any:
        self.callback(thing.destroy)
        return thing
