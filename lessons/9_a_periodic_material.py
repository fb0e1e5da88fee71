# %% [markdown]
# # 9. A periodic material
#
# **Aims.** Find the conductivity of a material from one of its cells, and design a cell that reaches the best
# conductivity that any can have.
#
# A material that repeats one small cell behaves, on a large scale, like a uniform one. To find its conductivity along
# $x$, we give the temperature a mean slope of 1 in that direction, and measure the flow. The temperature is then
# $x + u$, where $u$ is a ripple that is the same in every cell. So $u$ is *periodic*: equal on opposite sides of the
# cell.
#
# There is no source, so the weak form of lesson 1 is $\int g\,\nabla(x + u)\cdot\nabla v\,dx = 0$. It has no boundary
# term: the test functions are periodic too, and what leaves through one side comes in through the other. With $e$ for
# the unit vector along $x$, we move the known part to the right:
#
# $$\int g\,\nabla u\cdot\nabla v\,dx = -\int g\,e\cdot\nabla v\,dx.$$
#
# In a cell of unit area, the *homogenised* conductivity is $k = \int g\,|e + \nabla u|^2\,dx$. No temperature is
# prescribed, so $u$ is known only up to a constant. The library makes its mean zero.

# %%
import unvartop_fenicsx as uv

import numpy as np
import ufl
from dolfinx import fem

grid = uv.Grid((40, 40), (1.0, 1.0))
V, e = fem.functionspace(grid.mesh, ("Lagrange", 1)), ufl.as_vector([1, 0])


def g(chi):
    return uv.relaxed(chi, exponent=1, contrast=1e-6)


by_hand = uv.Problem(
    grid,
    V,
    lambda u, v, chi: g(chi) * ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx,
    loads=[lambda v, chi: -g(chi) * ufl.dot(e, ufl.grad(v)) * ufl.dx],
    supports=[uv.Periodic("x"), uv.Periodic("y")],
    cost=lambda u, chi: g(chi) * (e + ufl.grad(u)) ** 2 * ufl.dx,
    hourglass=1,  # integrate the cut cells in full
)
holed = uv.Box((0, 0), (1, 1)) - uv.Ball((0.5, 0.5), 0.3)
solved = uv.evaluate(by_hand, holed)
uv.plot(solved, "state", title=f"the ripple u, and k = {solved.objective:.3f}")

# %% [markdown]
# ## The ready-made cell
#
# `uv.unit_cell` solves that problem for each direction. That gives the whole conductivity matrix $C$, of which our $k$
# is the first entry. Its objective may be any function of $C$. We ask for the highest mean of the two conductivities.

# %%
cell = uv.unit_cell(grid, uv.Conductor(1.0), cost=lambda C: -np.trace(C) / 2)
C = uv.homogenize(cell, holed)
print(C.round(3))
assert abs(C[0, 0] / solved.objective - 1) < 0.02

# %% [markdown]
# How good can a cell be? Hashin and Shtrikman proved that, in 2D, no material with the volume fraction $f$ that is
# alike in both directions conducts better than $f/(2 - f)$. For $f = 0.4$, that is 0.25.

# %%
*_, best = uv.optimize(cell, uv.Schedule(void=0.6, steps=2), tau=1.5)
k = np.trace(uv.homogenize(cell, best)) / 2
assert 0.97 < k / 0.25 < 1.01
uv.plot(best, title=f"k = {k:.3f}")

# %% [markdown]
# ## Exercises
#
# 1. A cell is made of layers, with a share $f$ of material. What is its conductivity along the layers, and across them?
# 2. Maximise the conductivity along $x$, while that along $y$ is at least 0.15. What do you expect to see?
#
# ## Answers
#
# **1.** Along the layers, they conduct side by side, which gives $f$. Across them, the heat must cross the void, which
# gives nearly zero.

# %%
layers = uv.homogenize(cell, uv.Box((0, 0.3), (1, 0.7)))
assert np.allclose(np.diag(layers), [0.4, 0], atol=1e-3)

# %% [markdown]
# **2.** Thick layers along $x$, with just enough bridges between them.

# %%
along_x = uv.unit_cell(grid, uv.Conductor(1.0), cost=lambda C: -C[0, 0])
goal = uv.Goal(fraction=0.4, steps=2, limits=[uv.Limit(lambda C: C[1, 1], at_least=0.15)])
*_, bridged = uv.optimize(along_x, goal, tau=1.5)
C = uv.homogenize(along_x, bridged)
assert C[0, 0] > k and C[1, 1] > 0.149
uv.plot(bridged, title=f"{C[0, 0]:.3f} along x, and {C[1, 1]:.3f} along y")
