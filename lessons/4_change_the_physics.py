# %% [markdown]
# # 4. Change the physics
#
# **Aims.** Change a term of a weak form, and foresee what that does to the state, to $\xi$ and to the design.
#
# The optimiser knows no physics. Here it cools a chip in a plate, whose left side is held at zero temperature. Only the
# chip makes heat. With lesson 1's temperature $u$ and a conductivity $k = 1$, the state equation and the objective are
#
# $$\int g(\chi)\,k\,\nabla u\cdot\nabla v\,dx = \int_{\mathrm{chip}} v\,dx,
#   \qquad J = \int_{\mathrm{chip}} u\,dx.$$
#
# Then one more term lets the right side lose heat to the air, at a rate that is $c$ times its temperature:
# $-g\,k\,\nabla u\cdot n = g\,c\,u$. That is *convection*. The factor $g$ on the right lets only material lose heat.

# %%
import unvartop_fenicsx as uv

import matplotlib.pyplot as plt
import numpy as np
import ufl
from dolfinx import fem

grid = uv.Grid(cells=(40, 40), size=(1.0, 1.0))
V = fem.functionspace(grid.mesh, ("Lagrange", 1))


def chip(x):
    return (abs(x[0] - 0.6) < 0.09) & (abs(x[1] - 0.5) < 0.09)


def conduction(u, v, chi):
    return uv.relaxed(chi, 3, 1e-3) * ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx


c = fem.Constant(grid.mesh, 20.0)  # a Constant can change without a new compilation


def with_convection(u, v, chi):
    return conduction(u, v, chi) + uv.relaxed(chi, 3, 1e-3) * c * u * v * grid.ds("xmax")


def heating(v, chi):
    return v * grid.dx(chip)


def cost(u, chi):
    return u * grid.dx(chip)


def stated(a, load=heating):
    return uv.Problem(grid, V, a, loads=[load], cost=cost, supports=[uv.Support("xmin")], solid=chip)


def best(a):
    *_, last = uv.optimize(stated(a), uv.Schedule(void=0.75, steps=3))
    return last


# %%
assert uv.check_xi(stated(with_convection)) < 1e-5
insulated, cooled = best(conduction), best(with_convection)
assert cooled.objective < insulated.objective
_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
uv.plot(insulated, "state", ax=left, cmap="plasma", title=f"conduction: J = {insulated.objective:.2e}")
uv.plot(cooled, "state", ax=right, cmap="plasma", title=f"with convection: J = {cooled.objective:.2e}")

# %% [markdown]
# ## Exercises
#
# 1. Below which $c$ will the material no longer go to the right side?
# 2. Make the material conduct five times better along $(1, 1)$ than across. Which way will the strut lean?
# 3. Let the material heat itself, like a resistor. Which term does $\xi$ gain, and where is it now negative?
# 4. Add a flow to the right. Why does the state trail downstream, and the adjoint upstream?
# 5. Put $u^4$ in the state equation, for radiation. Why is it refused in a bilinear form, and what will do?
#
# ## Answers
#
# **1.** A strut of width $b$ has the resistance $0.51/b$ to the left, and $(0.31 + 1/c)/b$ to the right. So the two
# ways are about equal at $c = 5$, and well below that the right one is not worth its material.

# %%
c.value = 0.5
weak = best(with_convection)
on_the_right = np.isclose(V.tabulate_dof_coordinates()[:, 0], 1)
assert (cooled.psi.x.array[on_the_right] > 0).any() and (weak.psi.x.array[on_the_right] < 0).all()

# %% [markdown]
# **2.** Along the direction that conducts well, so from the chip it runs down to the left.


# %%
def layered(u, v, chi):
    k = ufl.as_matrix([[3, 2], [2, 3]])
    return uv.relaxed(chi, 3, 1e-3) * ufl.dot(k * ufl.grad(u), ufl.grad(v)) * ufl.dx


leaning, x = best(layered), V.tabulate_dof_coordinates()
assert x[(leaning.psi.x.array > 0) & (x[:, 0] < 0.1), 1].mean() < 0.4
uv.plot(leaning)

# %% [markdown]
# **3.** With $\int r\,\chi\,v\,dx$ in the load, $\xi = g'\,\nabla u\cdot\nabla w - r\,w$. It is negative where
# little heat flows: behind the chip, material only adds heat.

# %%
resistor = uv.evaluate(stated(conduction, lambda v, chi: heating(v, chi) + 0.05 * chi * v * ufl.dx))
assert resistor.xi.x.array.min() < 0 < resistor.xi.x.array.max()
uv.plot(resistor, "xi", limits=(-0.002, 0.002))

# %% [markdown]
# **4.** The adjoint swaps $u$ and $v$, which turns the flow round. The state says where the chip's heat goes, and
# the adjoint says from where heat would reach the chip.

# %%
flowing = uv.evaluate(stated(lambda u, v, chi: conduction(u, v, chi) + 20 * u.dx(0) * v * ufl.dx))
state, adjoint = flowing.states[0], flowing.adjoints[0]
assert np.average(x[:, 0], weights=adjoint.x.array) < 0.6 < np.average(x[:, 0], weights=state.x.array)
_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
uv.plot(grid, state, ax=left, title="the state")
uv.plot(grid, adjoint, ax=right, title="the adjoint")

# %% [markdown]
# **5.** A bilinear form stands for a matrix, so it must be linear in $u$. Give the same expression as a
# `residual`, and Newton's method solves it.


# %%
def radiating(u, v, chi):
    return conduction(u, v, chi) + 1e6 * u**4 * v * grid.ds("xmax")


cold = [uv.Support("xmin")]
hot = uv.Problem(grid, V, residual=radiating, loads=[heating], cost=cost, supports=cold)
assert uv.evaluate(hot).objective < uv.evaluate(stated(conduction)).objective
