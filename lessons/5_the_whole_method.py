# %% [markdown]
# # 5. The whole method in plain DOLFINx
#
# **Aims.** Write UNVARTOP from its equations, with nothing of the library, and arrive at the library's numbers.
#
# The problem is a cantilever of unit cells: clamped on the left, and pulled down at its lower right corner.
#
# ## Spaces
#
# The displacement $u$ and the level set $\psi$ are bilinear. The design $\chi$ is constant in each cell, and so is a
# flag that says whether the boundary cuts the cell.

# %%
from mpi4py import MPI

import matplotlib.pyplot as plt
import numpy as np
import ufl
from dolfinx import fem, mesh
from scipy.sparse.linalg import factorized, spsolve

nx, ny, void, steps, tau = 60, 30, 0.5, 10, 0.5
domain = mesh.create_rectangle(MPI.COMM_SELF, [(0, 0), (nx, ny)], (nx, ny), mesh.CellType.quadrilateral)
V = fem.functionspace(domain, ("Lagrange", 1, (2,)))
Q = fem.functionspace(domain, ("Lagrange", 1))
C = fem.functionspace(domain, ("DG", 0))
u, psi, chi, is_cut = fem.Function(V), fem.Function(Q), fem.Function(C), fem.Function(C)

# %% [markdown]
# ## Boundary conditions
#
# A force at a point is no integral, so it goes straight into the load vector.

# %%
clamp = fem.dirichletbc(np.zeros(2), fem.locate_dofs_geometrical(V, lambda x: np.isclose(x[0], 0)), V)
(corner,) = fem.locate_dofs_geometrical(V, lambda x: np.isclose(x[0], nx) & np.isclose(x[1], 0))
f = np.zeros(u.x.array.size)
f[2 * corner + 1] = -1.0

# %% [markdown]
# ## The state, and the topological derivative
#
# As in lesson 3, the stiffness goes as $g = \chi_\beta^m$, with $\chi_\beta = \chi + (1 - \chi)\,\beta$. Void keeps
# $\beta^m = 10^{-6}$ of it, so that the equations have one solution. The state equation and $\xi$ are then
#
# $$\int \chi_\beta^m\,\sigma(u):\varepsilon(v)\,dx = f\cdot v,$$
#
# $$\xi = m\,\chi_\beta^{m-1} (1 - \beta)\,\sigma(u):\varepsilon(u).$$
#
# An integral over a cell is computed as a weighted sum of values at a few places, its *Gauss points*. A cut cell has
# one, at its centre, and any other cell has $2 \times 2$.

# %%
m, nu = 5, 0.3
beta = 1e-6 ** (1 / m)
chi_beta = chi + (1 - chi) * beta


def energy(u, v):
    """σ(u):ε(v) in plane stress, with E = 1."""
    return (ufl.inner(ufl.sym(ufl.grad(u)), ufl.grad(v)) + nu / (1 - nu) * ufl.div(u) * ufl.div(v)) / (1 + nu)


def integral(integrand):
    """A form for each rule. In one form, FFCx 0.11 would mix up their points."""
    return fem.form([(1 - is_cut) * integrand * ufl.dx(degree=3), is_cut * integrand * ufl.dx(degree=1)])


a = integral(chi_beta**m * energy(ufl.TrialFunction(V), ufl.TestFunction(V)))
xi = m * chi_beta ** (m - 1) * (1 - beta) * energy(u, u)


def solve():
    """Find u for the present design, and return its compliance."""
    K = sum(fem.assemble_matrix(part, bcs=[clamp]).to_scipy().tocsr() for part in a)
    u.x.array[:] = spsolve(K, f)
    return f @ u.x.array


# %% [markdown]
# ## The smoothing
#
# Multiply $\xi_\tau - \tau^2\,\nabla\cdot\nabla\xi_\tau = \xi$ by a test function $q$, and integrate by parts. With no
# flux through the sides, there is no boundary term and no essential condition:
#
# $$\int \xi_\tau\,q + \tau^2\,\nabla\xi_\tau\cdot\nabla q\,dx = \int \xi\,q\,dx.$$
#
# The matrix never changes, so we factorise it once.

# %%
p, q = ufl.TrialFunction(Q), ufl.TestFunction(Q)
helmholtz = fem.form((p * q + tau**2 * ufl.dot(ufl.grad(p), ufl.grad(q))) * ufl.dx)
smooth = factorized(fem.assemble_matrix(helmholtz).to_scipy().tocsc())
source = integral(xi * q)


def smoothed():
    return smooth(sum(fem.assemble_vector(part).array for part in source))


# %% [markdown]
# ## The cut
#
# $\chi$ is the share of a cell where $\psi = \xi_\tau - \lambda$ is positive, by $6 \times 6$ Gauss points. The void
# grows with $\lambda$, so bisection finds the level. It tries the last level first.

# %%
points, weights = np.polynomial.legendre.leggauss(6)
line = np.array([1 - points, 1 + points]) / 2
shapes, weights = np.kron(line, line), np.kron(weights, weights) / 4


def cut(xi_tau, target, level):
    """Set ψ and χ to the design that has the target void, and return its level."""
    low, high = xi_tau.min(), xi_tau.max()
    level = level if low < level < high else (low + high) / 2
    while True:
        psi.x.array[:] = xi_tau - level
        share = np.round((psi.x.array[Q.dofmap.list] @ shapes > 0) @ weights, 12)
        missing = target - (1 - share.mean())
        if abs(missing) <= 1e-4:
            break
        low, high = (level, high) if missing > 0 else (low, level)
        level = (low + high) / 2
    cells = C.dofmap.list.ravel()
    chi.x.array[cells], is_cut.x.array[cells] = share, (share > 0) & (share < 1)
    return level


# %% [markdown]
# ## The loop
#
# The full box gives the units of the objective and of $\xi$. A step then takes at least four iterations, and ends when
# the design and the level have settled to 10 %.

# %%
chi.x.array[:] = 1.0
reference, level, results = solve(), 0.0, []
gauss = 0.5 + np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)]) / 12**0.5
norm = fem.Expression(xi, gauss).eval(domain, np.arange(nx * ny, dtype=np.int32)).max()

for target in void * np.arange(1, steps + 1) / steps:
    size = np.linalg.norm(chi.x.array)
    for iteration in range(1, 20):
        old_chi, old_level = chi.x.array.copy(), level
        level = cut(smoothed() / norm, target, level)
        cost = solve() / reference
        if iteration >= 4 and max(np.linalg.norm(chi.x.array - old_chi) / size, 1 - old_level / level) <= 0.1:
            break
    results.append((iteration, cost, level))
    print(f"void {target:.2f}: cost {cost:.6f} after {iteration} iterations")

x = Q.tabulate_dof_coordinates()
plt.figure(figsize=(6, 3)).subplots(subplot_kw={"aspect": 1}).tricontourf(*x.T[:2], psi.x.array, [0, 1], colors="k")

# %% [markdown]
# ## Against the library
#
# That was all. With `paper=True` the library does the same, and agrees in every step.

# %%
import unvartop_fenicsx as uv

load = uv.PointLoad(at=(nx, 0), force=(0, -1))
problem = uv.compliance(uv.Grid((nx, ny)), uv.Elastic(), supports=[uv.Support("xmin")], loads=[load])
theirs = list(uv.optimize(problem, uv.Schedule(void, steps), tau=tau, paper=True))
assert np.allclose(results, [(len(step.history), step.cost, step.multiplier) for step in theirs], rtol=1e-6, atol=0)
uv.plot(theirs[-1])

# %% [markdown]
# ## Exercises
#
# 1. What does the smoothing do to the mean of $\xi$?
# 2. The compliance of the last design depends on $m$, though only cut cells feel it. By how much?
#
# ## Answers
#
# **1.** Nothing. Take $q = 1$ in the weak form: the gradient's term vanishes, and $\int \xi_\tau\,dx = \int \xi\,dx$.

# %%
xi_tau = fem.Function(Q)
xi_tau.x.array[:] = smoothed()
assert np.isclose(fem.assemble_scalar(fem.form(xi_tau * ufl.dx)), sum(map(fem.assemble_scalar, integral(xi))))

# %% [markdown]
# **2.** Make each cut cell as stiff as it is full, as $m = 1$ would. The real part is stiffer than the one that steers
# the design, which is why a run ends with an analysis of its own.

# %%
penalised = solve()
chi.x.array[:] **= 1 / m
print(f"The penalty adds {penalised / solve() - 1:.1%} to the compliance.")
assert solve() < penalised
