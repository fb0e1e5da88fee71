# %% [markdown]
# # 7. Other physics
#
# **Aims.** See how little it takes to optimise for a new equation: a function space, a form and an objective. The
# adjoint and $\xi$ are derived from those.
#
# ## A plate in bending
#
# Mindlin's plate has a deflection $w$ and a rotation $\theta$, in one mixed space:
#
# $$\int g\,\left(\frac{t^3}{12}\,\sigma(\theta):\varepsilon(\varphi)
#   + \frac{5}{6}\,\mu\,t\,(\nabla w - \theta)\cdot(\nabla v - \varphi)\right) dx = \int p\,v\,dx.$$
#
# The shear term takes one point in each cell, or bilinear elements would lock. Material stands for a rib that is a
# hundred times as stiff as the sheet. The plate is clamped all round, under an even pressure.

# %%
import unvartop_fenicsx as uv

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from ufl import div, dot, dx, grad, inner

grid = uv.Grid((48, 48), (1.0, 1.0))
x, steel = ufl.SpatialCoordinate(grid.mesh), uv.Elastic(poisson=0.3)
scalar, vector = (basix.ufl.element("Lagrange", "quadrilateral", 1, shape=shape) for shape in [(), (2,)])
sides = ["xmin", "xmax", "ymin", "ymax"]


def best(problem, void, tau=1.0):
    assert uv.check_xi(problem) < 1e-4
    *_, last = uv.optimize(problem, uv.Schedule(void, steps=3), tau=tau)
    return last


def mindlin(trial, test, chi, t=0.02):
    (w, theta), (v, phi), g = ufl.split(trial), ufl.split(test), uv.relaxed(chi, 3, 1e-2)
    bending = t**3 / 12 * inner(steel.stress(uv.strain(theta)), uv.strain(phi))
    shear = 5 / 6 / 2.6 * t * dot(grad(w) - theta, grad(v) - phi)
    return g * bending * dx + g * shear * dx(degree=1)


V = fem.functionspace(grid.mesh, basix.ufl.mixed_element([scalar, vector]))
clamped, pressure = [uv.Support(side) for side in sides], lambda test, chi: test[0] * dx
plate = uv.Problem(grid, V, mindlin, loads=[pressure], supports=clamped, names=["deflection", "rotation"])
uv.plot(best(plate, 0.4, tau=3.0), "deflection")

# %% [markdown]
# ## A pipe bend
#
# Here *material* is the fluid. In Brinkman's equations the void is a sponge with a drag $\alpha$, which the flow
# avoids:
#
# $$\int \nabla u:\nabla v + \alpha(\chi)\,u\cdot v - p\,\nabla\cdot v - q\,\nabla\cdot u
#   - \delta\,\nabla p\cdot\nabla q\,dx = 0.$$
#
# The last term makes equal orders for $u$ and $p$ stable. The cost is the power that the flow loses.


# %%
def drag(chi):
    return 2.5e4 * 0.1 * (1 - chi) / (0.1 + chi)


def brinkman(trial, test, chi, delta=0.05 / 48**2):
    (u, p), (v, q) = ufl.split(trial), ufl.split(test)
    stokes = inner(grad(u), grad(v)) - p * div(v) - q * div(u) - delta * dot(grad(p), grad(q))
    return stokes * dx + drag(chi) * dot(u, v) * dx


def loss(state, chi):
    u, _ = ufl.split(state)
    return inner(grad(u), grad(u)) * dx + drag(chi) * dot(u, u) * dx


def on_the_walls(x):
    """In at the upper left, out at the lower right, and at rest elsewhere."""
    profile = np.maximum(1 - ((x[:2] - 0.8) / 0.1) ** 2, 0)
    return np.array([profile[1] * (x[0] == 0), -profile[0] * (x[1] == 0)])


V = fem.functionspace(grid.mesh, basix.ufl.mixed_element([vector, scalar]))
walls = [uv.Support(side, components=[0, 1], value=on_the_walls) for side in sides]
datum = uv.Support(lambda x: (x[0] == 1) & (x[1] == 1), components=[2])
bend = uv.Problem(grid, V, brinkman, supports=[*walls, datum], cost=loss, names=["velocity", "pressure"])
uv.plot(best(bend, 0.75), "velocity")

# %% [markdown]
# ## A section in torsion
#
# A bar that is twisted warps out of its plane by $\omega$. Its shear strain is $\gamma = \nabla\omega + r^\perp$, where
# $r^\perp = (-y, x)$ is taken from the axis. The warping makes the energy least, and that energy is the stiffness $K$:
#
# $$\int g\,\nabla\omega\cdot\nabla v\,dx = -\int g\,r^\perp\cdot\nabla v\,dx, \qquad K = \int g\,|\gamma|^2\,dx.$$
#
# Here the load depends on the design too. We minimise $-K$, and get a tube.

# %%
turn = ufl.as_vector([0.5 - x[1], x[0] - 0.5])


def g(chi):
    return uv.relaxed(chi, 3, 1e-4)


section = uv.Problem(
    grid,
    fem.functionspace(grid.mesh, scalar),
    lambda omega, v, chi: g(chi) * dot(grad(omega), grad(v)) * dx,
    loads=[lambda v, chi: -g(chi) * dot(turn, grad(v)) * dx],
    cost=lambda omega, chi: -g(chi) * (grad(omega) + turn) ** 2 * dx,
    supports=[uv.Support(lambda x: (x[0] == 0) & (x[1] == 0.5))],  # the warping is fixed but for a constant
    names=["warping"],
)
tube = best(section, 0.6)
uv.plot(tube, "warping")

# %% [markdown]
# ## A body of revolution
#
# With $x$ as the radius $r$, a ring has the hoop strain $u_r/r$, and the volume $2\pi r\,dx$. This cap rests on its
# rim, and is pressed at its middle. The void fraction is that of the section, not of the body.


# %%
def revolved(u, v, chi):
    def strain(u):
        e = uv.strain(u)
        return ufl.as_matrix([[e[0, 0], e[0, 1], 0], [e[0, 1], e[1, 1], 0], [0, 0, u[0] / x[0]]])

    return uv.relaxed(chi, 3, 1e-6) * inner(steel.stress(strain(u)), strain(v)) * 2 * np.pi * x[0] * dx


def pressed(v, chi):
    return -v[1] * 2 * np.pi * x[0] * grid.ds(lambda x: (x[1] == 1) & (x[0] <= 0.25))


rim = uv.Support(lambda x: (x[1] == 0) & (x[0] >= 0.9), components=[1])
cap = uv.Problem(
    grid, fem.functionspace(grid.mesh, vector), revolved, loads=[pressed], supports=[uv.Symmetry("xmin"), rim]
)
uv.plot(best(cap, 0.7), mirror=["xmin"])

# %% [markdown]
# ## Exercises
#
# 1. Check the plate. A thin clamped square of unit side sags by $0.00126\,p/D$ at its middle, where
#    $D = E t^3/(12 (1 - \nu^2))$.
# 2. Check the section. A solid square of unit side has $K = 0.1406$. What does the tube keep of that?
# 3. The cap stands on rollers. What keeps its legs from spreading, as those of a plane frame would?
#
# ## Answers
#
# **1.** The deflection is the state's first field.

# %%
sag = uv.evaluate(plate).states[0].sub(0).collapse().x.array.max()
assert abs(sag / (0.00126 * 12 * (1 - 0.3**2) / 0.02**3) - 1) < 0.02

# %% [markdown]
# **2.** The cost of the full box is $-K$. With 40 % of the material, the tube keeps well over half.

# %%
assert abs(-uv.evaluate(section).objective / 0.1406 - 1) < 0.005
print(f"The tube keeps {-tube.cost:.0%} of the stiffness.")
assert tube.cost < -0.55

# %% [markdown]
# **3.** The hoop strain: to spread, the rim would have to stretch. So the design needs no tie, and has a ring instead.
