"""Solving a design again as plain material and void, with none of the package's solvers. It is ψ on a grid's nodes."""

import itertools

from mpi4py import MPI

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import LinearProblem, NonlinearProblem
from scipy import ndimage
from ufl import div, dot, grad, inner

DIRECT = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}


def voxels(psi, times):
    """Whether there is material at the centre of each cell of a grid that is so many times finer."""
    centres = np.meshgrid(*[(np.arange((n - 1) * times) + 0.5) / times for n in psi.shape], indexing="ij")
    return ndimage.map_coordinates(psi, centres, order=1) > 0


def voxel_matrix(corners, poisson=0.3):
    """The stiffness of a unit square in plane stress, or of a unit cube, for E = 1."""
    dim = corners.shape[1]
    lame, mu = poisson / (1 + poisson) / (1 - (dim - 1) * poisson), 0.5 / (1 + poisson)
    matrix = 0
    for point in itertools.product(0.5 + np.array([-0.5, 0.5]) / 3**0.5, repeat=dim):
        factors = np.where(corners, point, 1 - np.array(point))
        G = (2 * corners - 1) * factors.prod(axis=1, keepdims=True) / factors
        matrix += lame * np.einsum("ai,bj->aibj", G, G) + mu * np.einsum("aj,bi->aibj", G, G)
        matrix += mu * np.einsum("ak,bk,ij->aibj", G, G, np.eye(dim))
    return matrix.reshape(corners.size, -1) / len(corners)


def homogenised(material, strains):
    """The energies [strain, strain] of periodic voxels, by CG with the full cell's inverse as its preconditioner."""
    dim, axes = material.ndim, tuple(range(1, material.ndim + 1))
    corners = np.array(list(itertools.product((0, 1), repeat=dim)))
    matrix = voxel_matrix(corners)

    def by_voxel(u):
        return np.concatenate([np.roll(u, tuple(-corner), axes) for corner in corners])

    def forces(motions, weights):
        parts = (np.tensordot(matrix, motions, 1) * weights).reshape(len(corners), dim, *material.shape)
        return sum(np.roll(part, tuple(corner), axes) for part, corner in zip(parts, corners))

    impulses = np.zeros((dim, dim, *material.shape))
    impulses[(..., *[0] * dim)] = np.eye(dim)
    spectrum = np.array([np.fft.rfftn(forces(by_voxel(each), 1), axes=axes) for each in impulses])
    green = np.linalg.pinv(np.moveaxis(spectrum, (1, 0), (-2, -1)))
    green[(0,) * dim] = 0

    def preconditioned(r):
        return np.fft.irfftn(np.einsum("...ij,j...->i...", green, np.fft.rfftn(r, axes=axes)), material.shape, axes)

    def state(strain):
        linear = (corners @ strain).reshape(-1, *[1] * dim)
        r = -forces(linear, material)
        u, p = np.zeros_like(r), preconditioned(r)
        energy = first = np.vdot(r, p)
        while energy > 1e-8 * first:
            image = forces(by_voxel(p), material)
            length = energy / np.vdot(p, image)
            u, r = u + length * p, r - length * image
            z, last = preconditioned(r), energy
            energy = np.vdot(r, z)
            p = z + energy / last * p
        return by_voxel(u) + linear

    states = [state(np.array(strain, float)) for strain in strains]
    return (
        np.array([[np.vdot(u * material, np.tensordot(matrix, v, 1)) for u in states] for v in states]) / material.size
    )


def dissipation(step, size, inflow, sharp):
    """Of Stokes flow, with Taylor–Hood elements. The drag is that of each cell's χ, or if `sharp`, of the sign of ψ."""
    cells = np.array(step.chi.shape)
    box = mesh.create_rectangle(MPI.COMM_SELF, [(0, 0), size], cells, mesh.CellType.quadrilateral)
    design = fem.Function(fem.functionspace(box, ("Lagrange", 1) if sharp else ("DG", 0)))
    values, shift = (step.psi, 0.5) if sharp else (step.chi, 0.0)
    design.interpolate(lambda x: values[*(x[:2].T / size * cells + shift).astype(int).T])
    drag = 2.5e4 * (ufl.conditional(design > 0, 0, 1) if sharp else (1 - design) / (1 + 10 * design))

    elements = [basix.ufl.element("Lagrange", "quadrilateral", *each) for each in ((2,), (1,))]
    W = fem.functionspace(box, basix.ufl.mixed_element([basix.ufl.blocked_element(elements[0], (2,)), elements[1]]))
    (u, p), (v, q), dx = ufl.TrialFunctions(W), ufl.TestFunctions(W), ufl.dx(degree=11)
    V, _ = W.sub(0).collapse()
    ports = fem.Function(V)
    ports.interpolate(lambda x: np.array([inflow(x), 0 * x[0]]))
    box.topology.create_connectivity(1, 2)
    walls = fem.locate_dofs_topological((W.sub(0), V), 1, mesh.exterior_facet_indices(box.topology))
    a = (inner(grad(u), grad(v)) + drag * dot(u, v) - p * div(v) - q * div(u) - 1e-10 * p * q) * dx
    options = {"petsc_options": DIRECT | {"ksp_error_if_not_converged": True}, "petsc_options_prefix": "flow_"}
    flow = LinearProblem(a, fem.Constant(box, 0.0) * q * dx, bcs=[fem.dirichletbc(ports, walls, W.sub(0))], **options)
    u, _ = ufl.split(flow.solve())
    return fem.assemble_scalar(fem.form((grad(u) ** 2 + drag * u**2) / 2 * dx))


def deflection(material, force):
    """Of the tip of large_deflection's cantilever, on a mesh of the material's voxels alone."""
    box = mesh.create_rectangle(MPI.COMM_SELF, [(0, 0), (4, 1)], material.shape, mesh.CellType.quadrilateral)
    labels, _ = ndimage.label(material)
    cells, largest = np.arange(material.size, dtype=np.int32), labels == np.bincount(labels[material]).argmax()
    places = (mesh.compute_midpoints(box, 2, cells)[:, :2] * material.shape[1]).astype(int)
    body, *_ = mesh.create_submesh(box, 2, cells[largest[*places.T]])

    V, x = fem.functionspace(body, ("Lagrange", 1, (2,))), ufl.SpatialCoordinate(body)
    u, load = fem.Function(V), fem.Constant(body, 0.0)
    tip = ufl.conditional(ufl.And(x[0] > 3.9999, abs(x[1] - 0.5) < 0.1), 1.0, 0.0)
    sag = -tip * u[1] / fem.assemble_scalar(fem.form(tip * ufl.ds)) * ufl.ds
    F = ufl.Identity(2) + grad(u)
    W = 0.385 / 2 * (F**2 - 2) - 0.385 * ufl.ln(ufl.det(F)) + 0.330 / 2 * ufl.ln(ufl.det(F)) ** 2
    clamp = fem.dirichletbc(np.zeros(2), fem.locate_dofs_geometrical(V, lambda x: x[0] < 1e-9), V)
    options = DIRECT | {"snes_linesearch_type": "basic", "snes_max_it": 15, "snes_rtol": 1e-7}
    residual = ufl.derivative(W * ufl.dx(degree=3) - load * sag, u)
    problem = NonlinearProblem(residual, u, bcs=[clamp], petsc_options=options, petsc_options_prefix="rubber_")

    done, stride = 0.0, 4e-4
    while done < force:
        last, load.value = u.x.array.copy(), min(done + stride, force)
        problem.solve()
        if problem.solver.getConvergedReason() > 0:
            done, stride = float(load.value), 1.3 * stride
        else:
            u.x.array[:], stride = last, stride / 3
            assert stride > 1e-7, "Newton's method has stalled"
    return fem.assemble_scalar(fem.form(sag))
