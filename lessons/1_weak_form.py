# %% [markdown]
# # 1. From an equation to its weak form
#
# **Aims.** Turn a differential equation into a weak form, solve that by finite elements, and state the problem of
# finding the best design. You need calculus and some Python, and nothing else.
#
# ## Heat in a rod
#
# A rod runs from $x = 0$ to $x = 1$. Its temperature is $u(x)$, and its conductivity is $k$. By Fourier's law, the heat
# that flows to the right is $-k\,u'$. If a source makes the heat $r$ in each unit of length, that flow must grow at the
# rate $r$:
#
# $$-(k\,u')' = r.$$
#
# The equation needs a *boundary condition* at each end, and there are two kinds.
#
# - We can prescribe the temperature. Let the left end be cooled, so that $u(0) = 0$.
# - Or we can prescribe the flow. Let the heat $q$ come in at the right end, so that $k\,u'(1) = q$. An insulated end
#   has $q = 0$.
#
# This is the *strong form*. It asks for a second derivative at every point, which fails where $k$ jumps, as it will at
# the edge of a design. So we ask for less.
#
# **Step 1.** Multiply the equation by any function $v(x)$, and integrate over the rod:
#
# $$-\int_0^1 (k\,u')'\,v\,dx = \int_0^1 r\,v\,dx.$$
#
# We call $v$ a *test function*. If this holds for every $v$, the equation holds too. For if it failed somewhere, a $v$
# with a narrow bump just there would show it.
#
# **Step 2.** Integrate by parts. The product rule says that $(k\,u'\,v)' = (k\,u')'\,v + k\,u'\,v'$. Integrating that
# gives
#
# $$-\int_0^1 (k\,u')'\,v\,dx = \int_0^1 k\,u'\,v'\,dx - k\,u'(1)\,v(1) + k\,u'(0)\,v(0).$$
#
# **Step 3.** Use the boundary conditions. At the right end we know that $k\,u'(1) = q$. At the left end we do not know
# $u'$, so we allow only test functions with $v(0) = 0$. That removes the last term, and leaves the *weak form*: find a
# $u$ with $u(0) = 0$ such that
#
# $$\int_0^1 k\,u'\,v'\,dx = \int_0^1 r\,v\,dx + q\,v(1) \quad \text{for all } v \text{ with } v(0) = 0.$$
#
# We write it as $a(u, v) = L(v)$. The left side, $a$, is called a *bilinear form*, since it is linear in $u$ and in
# $v$, and the right side, $L$, is the *load*. Notice where each boundary condition went. The flow is a term of $L$, and
# is called a *natural* condition. The temperature restricts $u$ and $v$ themselves, and is called an *essential*, or
# *Dirichlet*, condition.
#
# ## Finite elements
#
# Divide the rod into cells of length $h$. Their ends are the *nodes*. Give each node $i$ a hat function $\varphi_i$,
# which is 1 at that node, 0 at all others, and straight in between. Write $u = \sum_j u_j\,\varphi_j$, where the
# numbers $u_j$ are unknown, and take each hat in turn as the test function, except that of node 0, where $v$ must
# vanish. Since $a$ is linear in $u$, we have $a(u, \varphi_i) = \sum_j u_j\,a(\varphi_j, \varphi_i)$. That gives linear
# equations:
#
# $$\sum_j K_{ij}\,u_j = f_i, \qquad K_{ij} = a(\varphi_j, \varphi_i), \qquad f_i = L(\varphi_i).$$
#
# In one cell, two hats are not zero. Their slopes are $-1/h$ and $1/h$. So over that cell,
# $\int k\,\varphi_i'\,\varphi_j'\,dx$ is $k/h$ for a hat with itself, and $-k/h$ for one with the other. Each hat has
# the area $h/2$ there, so $\int r\,\varphi_i\,dx = r\,h/2$. We can thus add up $K$ and $f$ cell by cell, which is
# called *assembly*.

# %%
import unvartop_fenicsx as uv

import matplotlib.pyplot as plt
import numpy as np
import ufl
from dolfinx import fem, mesh
from scipy.sparse.linalg import spsolve


def rod(conductivities, r, q):
    """The temperature at the nodes, from a conductivity for each cell."""
    n = len(conductivities)
    h, K, f = 1 / n, np.zeros((n + 1, n + 1)), np.zeros(n + 1)
    for i, k in enumerate(conductivities):
        K[i : i + 2, i : i + 2] += k / h * np.array([[1, -1], [-1, 1]])
        f[i : i + 2] += r * h / 2
    f[-1] += q  # the natural condition
    u = np.zeros(n + 1)  # the essential one: node 0 stays at zero
    u[1:] = np.linalg.solve(K[1:, 1:], f[1:])
    return u


# %% [markdown]
# For $k = 1$, $r = 2$ and $q = 1$, integrating the strong form twice gives $u = 3x - x^2$. Four cells are exact at the
# nodes, and close between them. A notebook shows each picture by itself. In a script, add `plt.show()` or
# `plt.savefig("name.png")` after it.

# %%
nodes, x = np.linspace(0, 1, 5), np.linspace(0, 1, 100)
u = rod([1, 1, 1, 1], r=2, q=1)
assert np.allclose(u, 3 * nodes - nodes**2)
axes = plt.figure(figsize=(5, 3), layout="constrained").subplots()
axes.plot(x, 3 * x - x**2, label="exact")
axes.plot(nodes, u, "o--", label="four cells")
axes.set(xlabel="x", ylabel="u")
axes.legend()

# %% [markdown]
# ## Heat in a plate
#
# In two dimensions, the slope $u'$ becomes the gradient $\nabla u = (\partial u/\partial x, \partial u/\partial y)$.
# The flow is the vector $-k\,\nabla u$, and what spreads out from a point must be the source there. The *divergence*
# $\nabla\cdot w = \partial w_1/\partial x + \partial w_2/\partial y$ of a vector $w$ measures that, so
#
# $$-\nabla\cdot(k\,\nabla u) = r.$$
#
# Let $u = 0$ on the left side. On the rest of the boundary, the heat $k\,\nabla u\cdot n = q$ comes in, where $n$ is
# the unit vector that points outward. We take the same three steps. The product rule is now
#
# $$\nabla\cdot(v\,k\,\nabla u) = v\,\nabla\cdot(k\,\nabla u) + k\,\nabla u\cdot\nabla v.$$
#
# By the divergence theorem, the integral of its left side over the plate is $\int v\,k\,\nabla u\cdot n\,ds$. Here $ds$
# means an integral along the boundary, and $dx$ one over the area. That boundary term vanishes on the left side, where
# $v = 0$, and elsewhere it is $\int q\,v\,ds$. So the weak form is
#
# $$\int k\,\nabla u\cdot\nabla v\,dx = \int r\,v\,dx + \int q\,v\,ds.$$
#
# From here on, DOLFINx does the assembly. We write the forms in its language, UFL, just as they stand above. The
# *function space* `V` is made of the hat functions of a grid of rectangles, which DOLFINx calls Lagrange elements of
# degree 1. Multiplying by `ufl.dx` integrates over the area, and by `grid.ds(...)` along part of the boundary.
# `fem.form` compiles a form, so that it can be assembled. The *trial function* stands for the unknown $u$. DOLFINx
# calls each unknown number $u_j$ a *dof*, or degree of freedom.

# %%
grid = uv.Grid(cells=(40, 40), size=(1.0, 1.0))
V = fem.functionspace(grid.mesh, ("Lagrange", 1))  # hat functions, of degree 1
trial, test = ufl.TrialFunction(V), ufl.TestFunction(V)
k, r, q = 1.0, 2.0, 1.0

bilinear = k * ufl.dot(ufl.grad(trial), ufl.grad(test)) * ufl.dx
load = r * test * ufl.dx + q * test * grid.ds("xmax")  # "xmax" is the right side

# The edges on the left, which have dimension 1, and u = 0 on their dofs.
left = mesh.locate_entities_boundary(grid.mesh, 1, lambda x: np.isclose(x[0], 0))
cold = fem.dirichletbc(0.0, fem.locate_dofs_topological(V, 1, left), V)

K = fem.assemble_matrix(fem.form(bilinear), bcs=[cold]).to_scipy().tocsr()  # as a sparse matrix of SciPy
f = fem.assemble_vector(fem.form(load)).array
cold.set(f)  # those dofs' equations are now u = 0
u = fem.Function(V, name="u")
u.x.array[:] = spsolve(K, f)  # the numbers at the nodes
uv.plot(grid, u)

# %% [markdown]
# Nothing here varies with $y$, so the plate must agree with the rod.

# %%
x = V.tabulate_dof_coordinates()[:, 0]
assert np.allclose(u.x.array, 3 * x - x**2)

# %% [markdown]
# ## A design
#
# Now let the plate be made of two things: a metal that conducts well, and *void*, which hardly conducts. A *design* is
# a function $\chi$ that is 1 in the metal and 0 in the void. The conductivity is $g(\chi)\,k$, where $g(1) = 1$, and
# $g(0)$ is small but not zero, so that the equation still has a solution. `uv.relaxed` is such a $g$. In a cell that is
# only partly metal, it goes nearly as $\chi$ to the power `exponent`.
#
# `uv.Problem` takes the forms as functions of $\chi$, and then assembles and solves them for any design. Here $k = 1$,
# and the whole plate is heated with $r = 1$. A short piece of its left side is cooled, and the rest is insulated, so
# $q = 0$. A `uv.Box` is a rectangle between two corners. With no width, it is a line.
#
# We try two rectangles of metal as designs. The pictures show only the metal. The void is far hotter, and counts in the
# mean.


# %%
def a(u, v, chi):
    g = uv.relaxed(chi, exponent=3, contrast=1e-2)  # g(0) is the contrast
    return g * ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx


def L(v, chi):
    return v * ufl.dx


sink = uv.Support(uv.Box((0, 0.4), (0, 0.6)))  # u = 0 there
problem = uv.Problem(grid, V, a, loads=[L], supports=[sink])
for shape in uv.Box((0, 0), (0.3, 1)), uv.Box((0, 0.35), (1, 0.65)):
    solved = uv.evaluate(problem, shape)
    uv.plot(solved, "state", title=f"mean temperature {solved.objective:.1f}")

# %% [markdown]
# ## The optimisation problem
#
# Both designs use 30 % of metal, and one is much cooler. Which is the coolest of all? That is a problem of *topology
# optimisation*:
#
# $$\min_\chi\; J = L(u) \quad \text{such that} \quad a(u, v; \chi) = L(v) \;\text{ for all } v,$$
#
# $$\text{and} \quad \int \chi\,dx = 0.3.$$
#
# The number $J$ is the *objective*. Here it is $\int u\,dx$, which in a plate of unit area is the mean temperature. The
# weak form is the *state equation*, and its solution $u$ is the *state*. The $\chi$ after the semicolon says that $a$
# depends on the design. The last condition is the *volume constraint*. The library solves this problem: it removes 70 %
# of the plate in three steps, and we keep the last design. The next lesson shows how.

# %%
*_, best = uv.optimize(problem, uv.Schedule(void=0.7, steps=3))
assert best.objective < solved.objective / 2
uv.plot(best, "state", title=f"mean temperature {best.objective:.1f}")

# %% [markdown]
# ## The same for a structure
#
# The later lessons also use elasticity. It has the same shape as heat, with a vector in place of each number. The
# unknown $u = (u_1, u_2)$ is how far each point moves. Its gradient is the matrix of the derivatives
# $\partial u_i/\partial x_j$. A turn deforms nothing, so only the symmetric part of that matrix counts. This is the
# *strain*, $\varepsilon_{ij} = (\partial u_i/\partial x_j + \partial u_j/\partial x_i)/2$. For example,
# $\varepsilon_{11}$ is the share by which the material is stretched along $x$.
#
# | | Heat | Elasticity |
# |---|---|---|
# | The state $u$ | The temperature | The displacement of each point |
# | Its slope | The gradient $\nabla u$ | The strain $\varepsilon(u)$ |
# | The material's law | The flow is $-k\,\nabla u$ | The stress $\sigma(u)$ is in proportion to the strain |
# | $a(u, v)$ | $\int g\,k\,\nabla u\cdot\nabla v\,dx$ | $\int g\,\sigma(u):\varepsilon(v)\,dx$ |
# | An essential condition | A temperature | A clamp, where $u = 0$ |
# | A natural condition | Heat that comes in | A force on the boundary |
# | $L(u)$ | The mean temperature | The work of the forces, which is called the *compliance* |
#
# The stress is a matrix too, and gives the force that each unit of area passes on within the material. The colon
# multiplies two matrices entry by entry, and adds up the products. A stiff structure moves little, so it has a low
# compliance. `uv.compliance` states that problem, with these forms built in.
#
# ## Exercises
#
# 1. The left half of a rod has $k = 1$, and the right half $k = 1/4$. With $r = 0$ and $q = 1$, what is $u(1)$?
# 2. Let the rod's right end lose heat to the air, so that $k\,u'(1) = -c\,u(1)$. Which form gets the new term? Solve it
#    on the plate, with $c = 1$ and $r = 2$.
# 3. If you know Hooke's law: write the bilinear form of elasticity in UFL, and check it against beam theory. That
#    says that a force of 1 bends a beam of length $l$ and height 1 by $4\,l^3/E + 1.2\,l/\mu$,
#    for Young's modulus $E$ and the shear modulus $\mu$.
#
# ## Answers
#
# **1.** The flow is 1 everywhere, so the slope is $1/k$. That gives $u(1) = 1/2 + 4/2$. The weak form needs no special
# care at the jump.

# %%
assert np.isclose(rod([1, 1, 0.25, 0.25], r=0, q=1)[-1], 2.5)

# %% [markdown]
# **2.** In step 3, the boundary term is now $c\,u(1)\,v(1)$. It contains $u$, so it belongs to $a$. The exact solution
# is $u = 3x/2 - x^2$. A load that does not depend on $\chi$ may be a plain form, and without a design, `uv.evaluate`
# solves the full plate.


# %%
def cooled(u, v, chi):
    return a(u, v, chi) + u * v * grid.ds("xmax")


problem = uv.Problem(grid, V, cooled, loads=[2 * test * ufl.dx], supports=[cold])
assert np.allclose(uv.evaluate(problem).states[0].x.array, 1.5 * x - x**2)

# %% [markdown]
# **3.** Hooke's law is $\sigma = \lambda\,\mathrm{tr}(\varepsilon)\,I + 2\mu\,\varepsilon$, where tr is the sum of the
# diagonal, and $I$ the identity matrix. The constants $\lambda$ and $\mu$ follow from Young's modulus $E$, the
# stiffness in a pull, and Poisson's ratio $\nu$, which says how much the material narrows then.

# %%
E, nu = 1.0, 0.3
lam, mu = E * nu / (1 - nu**2), E / (2 * (1 + nu))  # for a thin plate


def elasticity(u, v, chi):
    strain = ufl.sym(ufl.grad(u))
    stress = lam * ufl.tr(strain) * ufl.Identity(2) + 2 * mu * strain
    return uv.relaxed(chi, 3, 1e-6) * ufl.inner(stress, ufl.sym(ufl.grad(v))) * ufl.dx


bar = uv.Grid(cells=(120, 20), size=(6.0, 1.0))
W = fem.functionspace(bar.mesh, ("Lagrange", 1, (2,)))  # a vector at each node
clamp, force = uv.Support("xmin"), uv.Traction("xmax", (0, -1))
beam = uv.evaluate(uv.Problem(bar, W, elasticity, loads=[force], supports=[clamp]))
theory = 4 * 6**3 / E + 1.2 * 6 / mu
print(f"finite elements {beam.objective:.1f}, beam theory {theory:.1f}")
assert abs(beam.objective / theory - 1) < 0.01
uv.plot(beam, "state", deform=True)
