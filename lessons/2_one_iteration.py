# %% [markdown]
# # 2. One iteration by hand
#
# UNVARTOP asks of each point how much the cost would rise if its material were taken away, and takes it where the
# answer is least. We do that once, on a cantilever.

# %%
import unvartop_fenicsx as uv

import matplotlib.pyplot as plt
import numpy as np

grid = uv.Grid(cells=(60, 30), size=(2.0, 1.0))
problem = uv.compliance(
    grid, uv.Elastic(), supports=[uv.Support("xmin")], loads=[uv.PointLoad(at=(2.0, 0.0), force=(0.0, -1.0))]
)


def show(function, title, transform=lambda values: values[:, 0], **style):
    """Colour the point of each of a function's unknowns by its value."""
    x = function.function_space.tabulate_dof_coordinates()
    values = transform(function.x.array.reshape(len(x), -1))
    _, axes = plt.subplots(figsize=(6.5, 2.8), layout="constrained")
    plt.colorbar(axes.tripcolor(x[:, 0], x[:, 1], values, shading="gouraud", **style))
    axes.set(aspect="equal", title=title)
    plt.show()


def logarithm(values):
    return np.log10(np.maximum(values[:, 0], 1e-6))


# %% [markdown]
# **Solve** the state $u$ for the present design, which is the full box.

# %%
solved = uv.evaluate(problem)
show(solved.states[0], "|u|", lambda u: np.linalg.norm(u, axis=1))

# %% [markdown]
# **The pseudo-energy** $\xi = -\partial\mathcal{L}/\partial\chi$ is what material is worth at a point. For compliance
# it is $g'(\chi)\,\sigma(u):\varepsilon(u)$, a multiple of the strain energy density. We **shift and normalise** it,
# which only sets its units. It is never negative here, so the shift is zero.

# %%
values = solved.xi.x.array
shift, norm = min(0.0, values.min()), max(values.max() - values.min(), values.max())
show(solved.xi, "log₁₀ ξ", logarithm)

# %% [markdown]
# **Smooth** it by solving $\xi_\tau - (\tau h)^2 \Delta \xi_\tau = \xi$. Features under $\tau$ cells vanish,
# and the result is continuous, so that its level lines are smooth.

# %%
xi_tau = uv.regularize(grid, (solved.xi - shift * solved.chi) / norm, tau=0.5)
show(xi_tau, "log₁₀ ξ_τ", logarithm)

# %% [markdown]
# **Cut** it at the level $\lambda$ that leaves the void we want: $\psi = \xi_\tau - \lambda$. The void grows with
# $\lambda$, so bisection finds the level. It is the Lagrange multiplier of the volume: the price of material.

# %%
design, level = uv.cut(problem, xi_tau, void=0.15)
print(f"λ = {level:.3g} leaves a void of {design.void:.4f}")
show(design.psi, "ψ: material where it is positive", cmap="RdBu_r", vmin=-level, vmax=level)

# %% [markdown]
# **Subintegrate**: $\chi$ is the share of each cell in which $\psi > 0$. Only the cells that the boundary crosses
# lie between 0 and 1.

# %%
chi = uv.subintegrate(grid, design.psi)
show(chi, "χ", cmap="Greys")
print(f"The compliance is now {uv.evaluate(problem, design).cost:.3f} times the full box's.")

# %% [markdown]
# The new design has a new state, so the method repeats this until the design settles, and then asks for more void.
# The library's own first iteration is the one that we just did.

# %%
step = next(uv.optimize(problem, uv.Schedule(void=0.15, steps=1), tau=0.5, paper=True))
assert np.isclose(step.history[0]["multiplier"], level)
print(f"After {len(step.history)} iterations it has settled at {step.cost:.3f}.")
