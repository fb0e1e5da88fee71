# %% [markdown]
# # 1. From strong form to UFL
#
# A plate is clamped on its left side, and a traction $t$ pulls its right side down. Its displacement $u$ satisfies
#
# $$-\nabla\cdot(g\,\sigma(u)) = 0, \qquad \sigma = \lambda\,\mathrm{tr}(\varepsilon) I + 2\mu\,\varepsilon,
#   \qquad \varepsilon = \mathrm{sym}\,\nabla u,$$
#
# with $u = 0$ on the left, $g\,\sigma n = t$ on the right, and $g\,\sigma n = 0$ elsewhere. The factor $g(\chi)$ is the
# design: 1 where there is material ($\chi = 1$), and nearly 0 in a hole ($\chi = 0$).
#
# Multiply by a test function $v$ that vanishes on the left, and integrate by parts. The boundary term is known
# wherever $v$ is not zero, which leaves the weak form: for all $v$,
#
# $$\underbrace{\int g\,\sigma(u):\varepsilon(v)\,dx}_{a(u,\,v)} = \underbrace{\int_{right} t\cdot v\,ds}_{L(v)}.$$

# %%
import unvartop_fenicsx as uv

import matplotlib.pyplot as plt
import numpy as np
import ufl
from dolfinx import fem

grid = uv.Grid(cells=(120, 20), size=(6.0, 1.0))
V = fem.functionspace(grid.mesh, ("Lagrange", 1, (2,)))

# %% [markdown]
# UFL lets us write both forms as they stand above. Each is a function, so that the library can hand it $\chi$.

# %%
E, nu = 1.0, 0.3
lam, mu = E * nu / (1 - nu**2), E / (2 * (1 + nu))  # plane stress


def epsilon(u):
    return ufl.sym(ufl.grad(u))


def sigma(u):
    return lam * ufl.tr(epsilon(u)) * ufl.Identity(2) + 2 * mu * epsilon(u)


def a(u, v, chi):
    g = uv.relaxed(chi, exponent=5, contrast=1e-6)
    return g * ufl.inner(sigma(u), epsilon(v)) * ufl.dx


def L(v, chi):
    return ufl.dot(ufl.as_vector([0, -1]), v) * grid.ds("xmax")


problem = uv.Problem(grid, V, a, loads=[L], supports=[uv.Support("xmin")])

# %% [markdown]
# Check before you trust. The compliance $L(u)$ of the full plate is its tip deflection, since the load is 1.
# Beam theory gives $4 (l/h)^3/E$ from bending, and $1.2\,l/(\mu h)$ from shear.

# %%
full = uv.evaluate(problem)
beam = 4 * 6**3 / E + 1.2 * 6 / mu
print(f"finite elements {full.objective:.1f}, beam theory {beam:.1f}")
assert abs(full.objective / beam - 1) < 0.01

# %% [markdown]
# A design is a function $\psi$ that is positive in the material. Two holes of one size cost very different amounts.


# %%
def hole(at):
    return lambda x: np.hypot(x[0] - at[0], x[1] - at[1]) - 0.25


x = V.tabulate_dof_coordinates()[:, :2]
figure, rows = plt.subplots(2, figsize=(8, 4), layout="constrained")
for axes, at in zip(rows, [(1.0, 0.9), (5.0, 0.5)]):
    result = uv.evaluate(problem, hole(at))
    moved = x + 5e-4 * result.states[0].x.array.reshape(-1, 2)
    axes.scatter(*moved[hole(at)(x.T) > 0].T, s=4)
    axes.set(aspect="equal", title=f"a hole at {at}: {result.cost:.3f} times the compliance")
plt.show()

# %% [markdown]
# Finding the cheap places, all at once and from one solve, is the subject of the next lesson.
