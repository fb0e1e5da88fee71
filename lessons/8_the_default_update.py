# %% [markdown]
# # 8. The default update
#
# **Aims.** See why the published cut can fail, and write the core of the update that the library uses in its place.
#
# The cut of lesson 2 removes material all at once. But $\xi$ is a derivative, and holds only for a small change. A
# member that carries little may be the only one that can carry it, and $\xi$ says so only when that member is gone. The
# default update lets a member fade first. As it weakens its strain grows, and so does its $\xi$, which can still save
# it.
#
# ## A relaxed design
#
# We keep a hidden variable $x$ on the nodes, between −1 and 1. The smoothing $S$ of lesson 5 makes it a level set
# function $\psi$. Then a smooth step of width $s$ takes the place of the sharp cut, and gives a density $\rho$:
#
# $$\psi = S\,x - c, \qquad \rho = \frac{1}{1 + e^{-\psi/s}}.$$
#
# The constant $c$ sets the volume. As $s$ shrinks, the design becomes sharp.

# %%
import unvartop_fenicsx as uv

import matplotlib.pyplot as plt
import numpy as np
import ufl
from dolfinx import fem
from scipy.optimize import brentq
from scipy.sparse.linalg import factorized, spsolve
from scipy.special import expit

axes = plt.figure(figsize=(5, 2.6), layout="constrained").subplots()
for s in 0.4, 0.12:
    axes.plot(np.linspace(-1, 1), expit(np.linspace(-1, 1) / s), label=f"s = {s}")
axes.set(xlabel="ψ", ylabel="ρ")
axes.legend()

# %% [markdown]
# The problem is the cantilever of lesson 5. A cell's $\chi$ is the mean of $\rho$ over its nodes, and its stiffness
# goes as $\chi^3$. `solve` returns the compliance, and $\xi$ at the nodes.

# %%
grid, material, fraction = uv.Grid((60, 30)), uv.Elastic(), 0.4
V = fem.functionspace(grid.mesh, ("Lagrange", 1, (2,)))
Q, C = (fem.functionspace(grid.mesh, each) for each in [("Lagrange", 1), ("DG", 0)])
u, chi, p, q = fem.Function(V), fem.Function(C), ufl.TrialFunction(Q), ufl.TestFunction(Q)

clamp = fem.dirichletbc(np.zeros(2), fem.locate_dofs_geometrical(V, lambda x: x[0] < 0.5), V)
(corner,) = fem.locate_dofs_geometrical(V, lambda x: (x[0] > 59.5) & (x[1] < 0.5))
f = -1.0 * (np.arange(u.x.array.size) == 2 * corner + 1)


def energy(u, v):
    return ufl.inner(material.stress(uv.strain(u)), uv.strain(v))


a = fem.form((1e-6 + chi**3) * energy(ufl.TrialFunction(V), ufl.TestFunction(V)) * ufl.dx)
source = fem.form(3 * chi**2 * energy(u, u) * q * ufl.dx)
areas = fem.assemble_vector(fem.form(q * ufl.dx)).array  # that each node stands for
helmholtz = fem.form((p * q + ufl.dot(ufl.grad(p), ufl.grad(q))) * ufl.dx)
factor = factorized(fem.assemble_matrix(helmholtz).to_scipy().tocsc())


def smooth(field):
    return factor(areas * field)


def solve(rho):
    chi.x.array[C.dofmap.list.ravel()] = rho[Q.dofmap.list].mean(axis=1)
    u.x.array[:] = spsolve(fem.assemble_matrix(a, bcs=[clamp]).to_scipy().tocsr(), f)
    return f @ u.x.array, fem.assemble_vector(source).array / areas


# %% [markdown]
# ## One move
#
# At the optimum, $\xi$ equals the price of material $\lambda$ all along the boundary. So we raise $x$ where $\xi$ is
# above $\lambda$, and lower it elsewhere. Three things make that robust:
#
# 1. Only the boundary can move. So we average $\xi$ with the weight $b = \rho\,(1 - \rho)$, which is large just there:
#    $\bar\xi = S(b\,\xi)/S\,b$.
# 2. $\xi$ spans many orders of magnitude. So the direction is its *relative* difference from the price,
#    $d = 2\,(\bar\xi - \lambda)/(\bar\xi + \lambda)$, clipped to ±1.
# 3. Each node has its own step size $\eta$. It grows while the node keeps its direction, and shrinks when it
#    overshoots.
#
# We choose $\lambda$ so that the move keeps the volume.


# %%
def surplus(psi, s):
    """The volume fraction beyond the one that is wanted."""
    return np.average(expit(psi / s), weights=areas) - fraction


def projected(x, s):
    """ψ, with the constant c that gives the right volume, and that c."""
    field = smooth(x)
    c = brentq(lambda c: surplus(field - c, s), -9, 9)
    return field - c, c


def direction(xi, psi, s, eta):
    b = expit(psi / s) * expit(-psi / s) + 0.004  # the constant lets new holes open
    mean = np.maximum(smooth(b * xi) / smooth(b), 0)

    def towards(log_price):
        return np.clip(2 * (mean - np.exp(log_price)) / (mean + np.exp(log_price)), -1, 1)

    return towards(brentq(lambda price: surplus(psi + eta * towards(price), s), -30, 30))


def optimised(growth=1.5, shrinkage=0.4):
    """ψ and the compliance in each iteration, from a uniform density."""
    x, last, eta, s, history = 0 * areas, 0 * areas, np.full(areas.size, 0.45), 0.4, []
    for _ in range(30):
        psi, c = projected(x, s)
        compliance, xi = solve(expit(psi / s))
        history.append((psi, s, compliance))
        d = direction(xi, psi, s, eta)
        eta = np.clip(eta * np.where(d * last < 0, shrinkage, growth), 0.015, 0.45)
        x, last, s = np.clip(x - c + eta * d, -1, 1), d, max(0.75 * s, 0.12)
    return history


history, nodes = optimised(), Q.tabulate_dof_coordinates().T[:2]
_, row = plt.subplots(1, 4, figsize=(11, 1.9), layout="constrained")
for axes, number in zip(row, (1, 3, 6, 29)):
    psi, s, compliance = history[number]
    axes.tripcolor(*nodes, expit(psi / s), shading="gouraud", cmap="Greys", clim=(0, 1))
    axes.set(aspect=1, xticks=[], yticks=[], title=f"iteration {number}: J = {compliance:.0f}")

# %% [markdown]
# ## Against the library
#
# The design that we hand over is the sharp one, $\psi > 0$. The library adds more to these moves: it takes steps,
# removes members that are too faint to survive the cut, and repairs loose pieces. On an easy problem, that changes
# little.

# %%
load = uv.PointLoad(at=(60, 0), force=(0, -1))
problem = uv.compliance(grid, material, supports=[uv.Support("xmin")], loads=[load])


def sharp(history):
    psi = fem.Function(Q)
    psi.x.array[:] = history[-1][0]
    return uv.cut(problem, psi, void=1 - fraction)[0]


*_, theirs = uv.optimize(problem, uv.Schedule(void=1 - fraction, steps=1))
ours, library = (uv.analyze(problem, each).cases[0].compliance for each in (sharp(history), theirs))
print(f"compliance of the sharp design: ours {ours:.1f}, the library's {library:.1f}")
assert abs(ours / library - 1) < 0.05
uv.plot(sharp(history))

# %% [markdown]
# ## Exercises
#
# 1. Why does a member of density ½ and twice the width not do as well as a solid one?
# 2. Keep every step size at 0.45. What happens near the end?
#
# ## Answers
#
# **1.** It has the same volume, but $2 \cdot (1/2)^3 = 1/4$ of the stiffness. That is the purpose of the exponent.
#
# **2.** A node on the boundary overshoots, and turns back, again and again. The design comes to rest more slowly.

# %%
fixed = optimised(growth=1, shrinkage=1)
adaptive, constant = (np.abs(each[-1][0] - each[-2][0]).mean() for each in (history, fixed))
print(f"The last move changes ψ by {adaptive:.4f} on average, and with a fixed step by {constant:.4f}.")
assert adaptive < constant
