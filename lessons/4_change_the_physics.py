# %% [markdown]
# # 4. Change the physics
#
# The optimiser knows no physics. Here it cools a chip at the middle of a plate, which is held at zero temperature
# along its left side:
#
# $$\int g(\chi)\,\kappa\nabla\theta\cdot\nabla v\,dx = \int_{chip} v\,dx, \qquad J = \int_{chip} \theta\,dx.$$
#
# Then one more term lets the right side lose heat to the air, $-g\,\kappa\nabla\theta\cdot n = g\,h\,\theta$.

# %%
import unvartop_fenicsx as uv

import matplotlib.pyplot as plt
import ufl
from dolfinx import fem

grid = uv.Grid(cells=(50, 50), size=(1.0, 1.0))
V = fem.functionspace(grid.mesh, ("Lagrange", 1))


def chip(x):
    return (abs(x[0] - 0.6) < 0.09) & (abs(x[1] - 0.5) < 0.09)


def conduction(theta, v, chi):
    return uv.relaxed(chi, 3, 1e-3) * ufl.dot(ufl.grad(theta), ufl.grad(v)) * ufl.dx


def with_convection(theta, v, chi):
    h = 20.0
    return conduction(theta, v, chi) + uv.relaxed(chi, 3, 1e-3) * h * theta * v * grid.ds("xmax")


def heating(v, chi):
    return v * grid.dx(chip)


def cost(theta, chi):
    return theta * grid.dx(chip)


# %%
x = V.tabulate_dof_coordinates()
_, columns = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
results = []
for axes, a in zip(columns, [conduction, with_convection]):
    problem = uv.Problem(grid, V, a, loads=[heating], cost=cost, supports=[uv.Support("xmin")], solid=chip)
    assert uv.check_xi(problem) < 1e-5
    *_, last = uv.optimize(problem, uv.Schedule(void=0.75, steps=8), tau=1.0)
    axes.tricontourf(x[:, 0], x[:, 1], last.psi.x.array, [0, 1e9], colors="k")
    axes.set(aspect="equal", title=f"{a.__name__}: J = {last.objective:.2e}")
    results.append(last.objective)
plt.show()
assert results[1] < results[0]

# %% [markdown]
# ## Exercises
#
# 1. Lower $h$ until the material no longer goes to the right side. Estimate that value first, by comparing the
#    thermal resistances of the two ways out.
# 2. Make the material conduct five times better along $(1, 1)$ than across: replace `ufl.grad(theta)` by
#    `ufl.as_matrix([[3, 2], [2, 3]]) * ufl.grad(theta)`. Which way will the strut lean?
# 3. Let the material heat itself, like a resistor, by adding `0.05 * chi * v * ufl.dx` to the load. Write down the
#    term that $\xi$ gains. Where is $\xi$ now negative? (`uv.evaluate(problem).xi` will tell.)
# 4. Add a flow to the right, `5 * theta.dx(0) * v * ufl.dx`. The form is no longer symmetric: compare `states[0]` with
#    `adjoints[0]`, and explain why one trails downstream and the other upstream.
# 5. Put `theta**4` in the state equation, for radiation. Why does the library refuse it, when it accepts `theta**4`
#    in the cost?
