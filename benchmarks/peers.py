"""The 3D cantilever by this package, by SIMP in plain DOLFINx, and by SIMP in pyMOTO with its multigrid. On one core.

    python benchmarks/peers.py                  64 × 32 × 32 cells. It needs pyMOTO: pip install pymoto

The methods differ, so compare what one design iteration takes: a solve, the sensitivities, a filter and an update.
Each tool runs in a process of its own, so that its peak memory is its own. Let nothing else run meanwhile.
"""

import argparse
import json
import math
import resource
import subprocess
import sys
import time

import unvartop_fenicsx as uv
from mpi4py import MPI
from unvartop_fenicsx._solvers.assembled import GAMG

import numpy as np
import ufl
from common import prepared
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from petsc4py import PETSc
from scipy.ndimage import gaussian_filter

MATERIAL, EXPONENT, FLOOR, MOVE = 0.12, 3, 1e-6, 0.2
TOLERANCE, ITERATIONS = 1e-4, 20  # of SIMP. Its later iterations have more contrast, and are no cheaper


def ours(cells):
    """Like the others, it returns the iterations and their seconds."""
    for size in ((12, 8, 8), cells):  # the first compiles
        problem, schedule, settings = prepared(f"cantilever_3d --solver multigrid --cells {' '.join(map(str, size))}")
        started = time.perf_counter()
        iterations = sum(len(step.history) for step in uv.optimize(problem, schedule, **settings))
    return iterations, time.perf_counter() - started


def optimality_criteria(x, slope):
    low, high = 1e-12, 1e12
    while high > 1.001 * low:
        multiplier = math.sqrt(low * high)
        new = np.clip(x * np.sqrt(np.maximum(-slope, 0) / multiplier), np.maximum(x - MOVE, 0), np.minimum(x + MOVE, 1))
        low, high = (multiplier, high) if new.mean() > MATERIAL else (low, multiplier)
    return new


def with_dolfinx(cells):
    """An assembled matrix, and PETSc's CG with GAMG and the rigid-body modes."""
    box = mesh.create_box(MPI.COMM_SELF, [(0, 0, 0), cells], cells, mesh.CellType.hexahedron)
    V, Q = fem.functionspace(box, ("Lagrange", 1, (3,))), fem.functionspace(box, ("DG", 0))
    rho, u, f = fem.Function(Q), fem.Function(V), fem.Function(V)
    nodes, cell_of = V.tabulate_dof_coordinates(), tuple(Q.tabulate_dof_coordinates().astype(int).T)
    f.x.array[1::3] = -1 / cells[2] * (np.isclose(nodes[:, 0], cells[0]) & np.isclose(nodes[:, 1], 0))
    clamp = fem.dirichletbc(np.zeros(3), np.flatnonzero(np.isclose(nodes[:, 0], 0)).astype(np.int32), V)

    def energy(u, v):
        return ufl.inner(uv.Elastic(1.0, 0.3).stress(uv.strain(u)), uv.strain(v))

    dx = ufl.dx(metadata={"quadrature_degree": 2})
    a = fem.form((FLOOR + rho**EXPONENT) * energy(ufl.TrialFunction(V), ufl.TestFunction(V)) * dx)
    slope = fem.form(-EXPONENT * rho ** (EXPONENT - 1) * energy(u, u) * ufl.TestFunction(Q) * dx)
    K, ksp = petsc.create_matrix(a), PETSc.KSP().create(box.comm)
    modes = [np.tile(axis, (len(nodes), 1)) for axis in np.eye(3)] + [np.cross(axis, nodes) for axis in np.eye(3)]
    modes = np.linalg.qr(np.column_stack([mode.ravel() for mode in modes]))[0].T.copy()
    K.setNearNullSpace(PETSc.NullSpace().create(vectors=[PETSc.Vec().createWithArray(mode) for mode in modes]))
    K.setOption(PETSc.Mat.Option.SPD, True)
    ksp.setType("cg")
    for option, value in GAMG.items():
        PETSc.Options()[option] = value
    ksp.setFromOptions()
    ksp.setTolerances(rtol=TOLERANCE)
    ksp.setInitialGuessNonzero(True)

    x, by_rho, started = np.full(cells, MATERIAL), np.zeros(cells), time.perf_counter()
    for _ in range(ITERATIONS):
        rho.x.array[:] = gaussian_filter(x, 1)[cell_of]
        K.zeroEntries()
        petsc.assemble_matrix(K, a, [clamp]).assemble()
        ksp.setOperators(K)
        ksp.solve(f.x.petsc_vec, u.x.petsc_vec)
        assert ksp.getConvergedReason() > 0
        by_rho[cell_of] = fem.assemble_vector(slope).array
        x = optimality_criteria(x, gaussian_filter(by_rho, 1))
    return ITERATIONS, time.perf_counter() - started


def with_pymoto(cells):
    """Its CG and geometric multigrid, which halves the grid for as long as it can and has more than 4 cells across."""
    import pymoto

    domain = pymoto.VoxelDomain(*cells)
    levels = [pymoto.solvers.GeometricMultigrid(domain)]
    while not ((coarse := levels[-1].sub_domain).size % 2).any() and coarse.size.min() > 4:
        levels.append(pymoto.solvers.GeometricMultigrid(coarse))
        levels[-2].inner_level = levels[-1]
    clamped = (3 * domain.nodes[0].reshape(-1, 1) + np.arange(3)).ravel()
    f = np.zeros(3 * domain.nnodes)
    f[3 * domain.nodes[-1, 0] + 1] = -1 / cells[2]

    x = pymoto.Signal("x", np.full(domain.nel, MATERIAL))
    with pymoto.Network() as network:
        stiffness = pymoto.MathExpression(f"{FLOOR} + inp0^{EXPONENT}")(pymoto.FilterConv(domain, radius=2.4)(x))
        K = pymoto.AssembleStiffness(domain, bc=clamped)(stiffness)
        solver = pymoto.solvers.CG(preconditioner=levels[0], tol=TOLERANCE)
        u = pymoto.LinSolve(symmetric=True, solver=solver)(K, f)
        compliance = pymoto.EinSum("i,i->")(u, f)

    started = time.perf_counter()
    for _ in range(ITERATIONS):
        compliance.sensitivity = 1.0
        network.sensitivity()
        x.state = optimality_criteria(x.state, x.sensitivity)
        network.reset()
        network.response()
    return ITERATIONS, time.perf_counter() - started


TOOLS = {"This package": ours, "Plain DOLFINx, with GAMG": with_dolfinx, "pyMOTO, with its multigrid": with_pymoto}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cells", type=int, nargs=3, default=(64, 32, 32))
    parser.add_argument("--tool", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.tool:
        iterations, seconds = TOOLS[options.tool](tuple(options.cells))
        return print(json.dumps([seconds / iterations, 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss]))
    print("| | Seconds an iteration | Over ours | Peak memory, MB |\n|---|---|---|---|")
    first = None
    for tool in TOOLS:
        output = subprocess.check_output([sys.executable, *sys.argv, "--tool", tool])
        seconds, peak = json.loads(output.splitlines()[-1])
        first = first or seconds
        print(f"| {tool} | {seconds:.2f} | {seconds / first:.0f} | {peak / 1e6:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
