# %% [markdown]
# # 3. The adjoint of a mechanism
#
# **Aims.** Derive an adjoint problem and its $\xi$ on paper, and check them in two independent ways.
#
# A *compliant mechanism* is one piece that bends in a useful way. In this *inverter*, a push on the left is to move the
# right side back towards it. A spring at the input stands for the motor that pushes, and one at the output for the
# thing that is moved.
#
# We work with the assembled equations of lesson 1, $K u = f$. The vector $u$ lists the nodes' displacements, $f$ is the
# push, and the matrix $K$ depends on the design $\chi$. A spring adds its stiffness to one entry on the diagonal of
# $K$. Let the vector $l$ be a unit force at the output, in the direction that it should move. Then $l\cdot u$ is that
# motion, and we minimise $J = -l\cdot u$.
#
# We need to know how $J$ changes with the design. A small change $\delta\chi$ changes the matrix by $\delta K$, and the
# state by $\delta u$. The load stays the same, so $(K + \delta K)(u + \delta u) = f$. Multiply that out, subtract
# $K u = f$, and drop $\delta K\,\delta u$, which is a product of two small things. That leaves
#
# $$K\,\delta u + \delta K\,u = 0, \qquad \delta J = -l\cdot\delta u.$$
#
# Finding $\delta u$ takes a solve, and another for each cell that we might change. The *adjoint method* avoids that.
# Define a vector $w$, the **adjoint**, by $K^T w = -l$. The *transpose* $K^T$ is $K$ with its rows and columns swapped.
# Writing out the sums shows that $(K^T w)\cdot z = w\cdot(K z)$ for any vector $z$. So
#
# $$\delta J = (K^T w)\cdot\delta u = w\cdot(K\,\delta u) = -w\cdot(\delta K\,u).$$
#
# The unknown $\delta u$ is gone, and one solve for $w$ serves every cell. Here $K$ is symmetric, so $w$ is just the
# displacement under the force $-l$.
#
# Last, read $u$ and $w$ as the functions that have these values at the nodes. Since $K_{ij} = a(\varphi_j, \varphi_i)$,
# we have $w\cdot K u = a(u, w) = \int g(\chi)\,\sigma(u):\varepsilon(w)\,dx$, apart from the springs. Only $g$ depends
# on the design. So $\delta J = -\int \xi\,\delta\chi\,dx$, where
#
# $$\xi = g'(\chi)\,\sigma(u):\varepsilon(w).$$
#
# So $\xi$ is how much $J$ rises when material is removed. Let the *contrast* $\alpha$ be the share of the stiffness
# that void keeps, and let the *exponent* $m$ be large enough that a half-full cell has much less than half of the
# stiffness. With $\beta = \alpha^{1/m}$, the library's $g$ is $(\chi + (1 - \chi)\,\beta)^m$. In material,
# $g' = m\,(1 - \beta)$. The inverter is symmetric, so we model its lower half, whose top may slide but not rise. The
# cells have a size of 1.

# %%
import unvartop_fenicsx as uv

import numpy as np
import ufl
from dolfinx import fem

grid = uv.Grid(cells=(40, 20))
material, m, alpha = uv.Elastic(), 3, 1e-2
supports = [uv.Symmetry("ymax"), uv.Support(lambda x: (x[0] == 0) & (x[1] <= 2))]
f = uv.PointLoad(at=(0, 20), force=(1, 0))
wanted = uv.PointLoad(at=(40, 20), force=(-1, 0))  # l
ports = {"input": f, "output": wanted, "input_spring": 0.1, "output_spring": 0.1}
inverter = uv.mechanism(grid, material, supports=supports, exponent=m, contrast=alpha, **ports)
derived = uv.evaluate(inverter)
uv.plot(inverter)

# %% [markdown]
# **By hand.** The state and the adjoint are two *load cases*: one structure, under one load at a time. We solve both,
# and put them into the formula for $\xi$.


# %%
def a(u, v, chi):
    return uv.relaxed(chi, m, alpha) * ufl.inner(material.stress(uv.strain(u)), uv.strain(v)) * ufl.dx


minus_l = uv.PointLoad(at=(40, 20), force=(1, 0))
cases, springs = [uv.LoadCase([f]), uv.LoadCase([minus_l])], [uv.Spring(f, 0.1), uv.Spring(wanted, 0.1)]
u, w = uv.evaluate(uv.Problem(grid, inverter.V, a, loads=cases, supports=supports, springs=springs)).states

slope = m * (1 - alpha ** (1 / m))  # g′ at χ = 1
xi = fem.Function(derived.xi.function_space)
formula = slope * ufl.inner(material.stress(uv.strain(u)), uv.strain(w))
xi.interpolate(fem.Expression(formula, xi.function_space.element.interpolation_points))  # evaluate it in each cell

# %% [markdown]
# **Against UFL.** The library was given only the forms, and differentiated them.

# %%
print("largest difference in w:", np.abs(w.x.array - derived.adjoints[0].x.array).max())
print("largest difference in ξ:", np.abs(xi.x.array - derived.xi.x.array).max())
assert np.allclose(xi.x.array, derived.xi.x.array)

# %% [markdown]
# **Against finite differences**, which are slopes taken from two nearby values. `check_xi` moves $\chi$ in random
# directions, solves again, and compares the change of $J$ with $-\int \xi\,\delta\chi\,dx$.

# %%
error = uv.check_xi(inverter)
print(f"relative difference from finite differences: {error:.1e}")
assert error < 1e-5

# %% [markdown]
# Unlike that of compliance, this $\xi$ has both signs. Where it is negative, material does harm: it carries the push
# straight through to the output. That is so only in the full block. Once the straight path is cut, the material at the
# two ports is worth keeping.

# %%
uv.plot(derived, "xi")

# %% [markdown]
# Optimised, the output moves against the push.

# %%
*_, last = uv.optimize(inverter, uv.Schedule(void=0.7, steps=4))
assert derived.objective > 0 > last.objective
uv.plot(last, "state", deform=True, mirror=["ymax"])

# %% [markdown]
# ## Exercises
#
# 1. Show that compliance, $J = f\cdot u$, needs no second solve.
# 2. The output's horizontal motion $u_o$ is to come as near as it can to $-0.5$, so $J = (u_o + 0.5)^2$. What is the
#    adjoint, in terms of the $w$ above?
#
# ## Answers
#
# **1.** Now $\delta J = f\cdot\delta u$, so the adjoint solves $K^T w = f$. Since $K$ is symmetric, $w = u$. That gives
# the formula of lesson 2.

# %%
stiffest = uv.evaluate(uv.compliance(grid, material, supports=supports, loads=[f]))
assert np.allclose(stiffest.adjoints[0].x.array, stiffest.states[0].x.array)

# %% [markdown]
# **2.** By the chain rule, the adjoint's load is $2 (u_o + 0.5)$ times that of $J = u_o$, which was $-l$. The equation
# is linear, so the adjoint is that multiple of $w$. It vanishes when the wish is met.


# %%
def misfit(u, chi):
    return (uv.value_at(u, (40, 20))[0] + 0.5) ** 2


aimed = uv.evaluate(uv.Problem(grid, inverter.V, a, loads=[f], supports=supports, springs=springs, cost=misfit))
assert np.allclose(aimed.adjoints[0].x.array, 2 * (derived.objective + 0.5) * w.x.array)
