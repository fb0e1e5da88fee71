# %% [markdown]
# # 2. One iteration by hand
#
# **Aims.** Understand the topological derivative, and know each part of an iteration: the state, that derivative, the
# smoothing, the cut and the subintegration.
#
# ## The problem
#
# A plate is clamped on its left side, and a force pulls its lower right corner down. We are to take away a given share
# $t$ of it, the *void fraction*, and keep it as stiff as we can. As in lesson 1, the design $\chi$ is 1 in material and
# 0 in void, and the objective $J$ is the compliance. With $A$ for the plate's area,
#
# $$\min_\chi\; J = L(u) \quad \text{such that} \quad a(u, v; \chi) = L(v) \;\text{ for all } v,$$
#
# $$\text{and} \quad \int \chi\,dx = (1 - t)\,A.$$

# %%
import unvartop_fenicsx as uv

import matplotlib.pyplot as plt
import numpy as np

grid = uv.Grid(cells=(60, 30), size=(2.0, 1.0))
clamp, force = uv.Support("xmin"), uv.PointLoad(at=(2.0, 0.0), force=(0.0, -1.0))
material = uv.Elastic()  # with a stiffness of 1
problem = uv.compliance(grid, material, supports=[clamp], loads=[force])
uv.plot(problem)

# %% [markdown]
# **Solve** for the state $u$ of the present design, which is the full plate.

# %%
solved = uv.evaluate(problem)
uv.plot(solved, "state", deform=True)

# %% [markdown]
# ## The topological derivative
#
# Where should material go first? We could find out by trying: drill a small hole, solve again, and see how much $J$ has
# risen for each unit of the hole's area. As the hole shrinks, that rise tends to a limit, which is the *topological
# derivative* at that point. It says what the material there is worth.
#
# Trying every point would take a solve for each. But a formula ranks the places in nearly the same order, from the one
# solve that we have. UNVARTOP weakens the material a little, instead of drilling it out. The result is the *relaxed*
# topological derivative,
#
# $$\xi = g'(\chi)\,\sigma(u):\varepsilon(u),$$
#
# which lesson 3 derives. In the full plate, $g'$ is a constant. So $\xi$ is a multiple of the energy that each unit of
# area stores as it deforms: material is worth most where it works hardest. On the left below are 21 trial holes, each
# from a solve of its own. On the right is $\xi$, from one solve.

# %%
places = [(x, y) for x in np.linspace(0.2, 1.8, 7) for y in np.linspace(0.14, 0.86, 3)]


def rise(at, radius=0.06):
    # The design has material where this function of x is positive.
    holed = uv.evaluate(problem, lambda x: np.hypot(x[0] - at[0], x[1] - at[1]) - radius)
    return (holed.objective - solved.objective) / (np.pi * radius**2)


_, (left, right) = plt.subplots(1, 2, figsize=(10, 2.8), layout="constrained")
dots = left.scatter(*np.transpose(places), c=list(map(rise, places)), s=150, norm="log")
left.set(xlim=(0, 2), ylim=(0, 1), aspect=1, title="the rise of J for a unit of a hole's area")
plt.colorbar(dots)
uv.plot(solved, "xi", log=True, ax=right, title="ξ")

# %% [markdown]
# Both say that material is worth most at the top and the bottom near the clamp, and least in the upper right corner.
# $\xi$ also has a sharp peak under the force, where we drilled no hole: there the whole force passes through one point.
#
# ## One iteration
#
# **Normalise** $\xi$ by its largest value, which only sets its units.

# %%
norm = solved.xi.x.array.max()

# %% [markdown]
# **Smooth** it. $\xi$ jumps from cell to cell, which would give a ragged design. So we solve
# $\xi_\tau - (\tau h)^2\,\nabla\cdot\nabla\xi_\tau = \xi$, where $h$ is the cells' size. This is lesson 1's heat
# equation with one more term, and with insulated sides. It spreads $\xi$ as heat spreads, over about $\tau$ cells, so
# $\tau$ is the design's *length scale*.

# %%
xi_tau = uv.regularize(grid, solved.xi / norm, tau=0.5)
uv.plot(grid, xi_tau, log=True, title="smoothed")

# %% [markdown]
# **Cut** it: keep the material that is worth more than some level $\lambda$, and remove the rest. The new design is
# where the *level set function* $\psi = \xi_\tau - \lambda$ is positive. A higher $\lambda$ leaves more void, so
# bisection finds the level that gives the void fraction we want. Think of $\lambda$ as the price of material. In the
# language of optimisation, it is the *Lagrange multiplier* of the volume constraint. It has nothing to do with the
# $\lambda$ of Hooke's law.

# %%
design, level = uv.cut(problem, xi_tau, void=0.15)
print(f"λ = {level:.3g} leaves a void of {design.void:.4f}")
uv.plot(design, "psi", title="material where ψ is positive")

# %% [markdown]
# **Measure how full each cell is**, which the paper calls *subintegration*: $\chi$ is the share of each cell in which
# $\psi > 0$. Only the cells that the boundary crosses, the *cut cells*, lie between 0 and 1.

# %%
chi = uv.subintegrate(grid, design.psi)
uv.plot(grid, chi, cmap="Greys")
print(f"The compliance is now {uv.evaluate(problem, design).cost:.3f} times the full plate's.")

# %% [markdown]
# The new design has a new state, so the method repeats this until the design settles, which ends a *step*. The next
# step asks for more void, and a `uv.Schedule` says how much, and in how many steps. With `paper=True` the library runs
# this method just as [its authors published it](../method.md), and its first iteration is the one that we just did. A
# result's `cost` is its objective over the full plate's.

# %%
step = next(uv.optimize(problem, uv.Schedule(void=0.15, steps=1), tau=0.5, paper=True))
assert np.isclose(step.history[0]["multiplier"], level)
print(f"After {len(step.history)} iterations it has settled at {step.cost:.3f}.")
uv.plot(step)

# %% [markdown]
# ## Exercises
#
# 1. $\lambda$ is the price of material. Use it to predict how much the compliance rises if the void grows by 0.01. Mind
#    that we divided $\xi$ by `norm`, and that the plate's area is 2.
# 2. Cut once, straight to a void of 0.6. Why does the method take steps instead?
# 3. What does a larger $\tau$ do to the finished design?
#
# ## Answers
#
# **1.** Taking material away costs $\int \xi\,dx$ over what is taken. At the boundary $\xi_\tau = \lambda$, so the
# price of a volume is $\lambda$ times `norm`, the largest $\xi$, by which we divided. That is only the first order, and
# $\xi$ falls steeply across the boundary, so expect the right size and no more.

# %%
after = next(uv.optimize(problem, uv.Schedule(void=0.16, steps=1), tau=0.5, paper=True))
predicted, found = step.multiplier * norm * 0.01 * np.prod(grid.size), after.objective - step.objective
print(f"predicted {predicted:.2f}, found {found:.2f}")
assert 1 / 4 < found / predicted < 4

# %% [markdown]
# **2.** $\xi$ is right only for a small change. In the full plate the middle carries little, so all of it goes at once.
# Then nothing ties the top to the bottom. In steps, the middle works harder as it thins, so its $\xi$ rises and saves
# it.

# %%
rash = uv.evaluate(problem, uv.cut(problem, xi_tau, void=0.6)[0])
*_, patient = uv.optimize(problem, uv.Schedule(void=0.6, steps=12), tau=0.5, paper=True)
assert rash.cost > 3 * patient.cost
uv.plot(rash, title=f"one cut: {rash.cost:.3g}")
uv.plot(patient, title=f"in steps: {patient.cost:.3g}")

# %% [markdown]
# **3.** It leaves fewer and thicker members, and so fewer cut cells. Here we use the library's default update, a
# gentler variant that lesson 8 explains, since the published one does not always settle.

# %%
*_, fine = uv.optimize(problem, uv.Schedule(void=0.6, steps=6), tau=0.5)
*_, smooth = uv.optimize(problem, uv.Schedule(void=0.6, steps=6), tau=3.0)
# A cut cell is one whose χ is no whole number.
cut_cells = [np.count_nonzero(each.chi.x.array % 1) for each in (fine, smooth)]
assert cut_cells[1] < cut_cells[0]
uv.plot(smooth, title=f"τ = 3: {cut_cells[1]} cut cells, not {cut_cells[0]}")
