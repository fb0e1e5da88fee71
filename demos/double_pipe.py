"""Stokes flow: two inlets and two outlets, far enough apart for the pipes to merge. The material is the fluid.

    minimise    J = ½ ∫ (|∇u|² + α |u|²) dx, with a third of the box fluid
    subject to  −Δu + α u + ∇p = 0 and div u = 0, with parabolic flows through the four ports

The drag α is 0 in the fluid and 25,000 in the wall. Velocity and pressure are both of first order, so the pressure is
stabilised. Borrvall and Petersson (2003) published J = 23.87, for a design whose walls are partly porous.
"""

import unvartop_fenicsx as uv

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from ufl import div, dot, dx, grad, inner


def ports(x):
    """A sixth wide, at a quarter and at three quarters of the height."""
    return np.maximum(1 - (12 * (abs(x[1] - 0.5) - 0.25)) ** 2, 0)


def problem(options):
    grid = uv.Grid(options.cells, size=(1.5, 1.0))
    Q1 = basix.ufl.element("Lagrange", "quadrilateral", 1)
    W = fem.functionspace(grid.mesh, basix.ufl.mixed_element([basix.ufl.blocked_element(Q1, shape=(2,)), Q1]))
    stabilisation = 0.05 * grid.spacing[0] ** 2

    def drag(chi):
        return 2.5e4 * (1 - chi) / (1 + 10 * chi)

    def a(trial, test, chi):
        (u, p), (v, q) = ufl.split(trial), ufl.split(test)
        momentum = inner(grad(u), grad(v)) + drag(chi) * dot(u, v) - p * div(v)
        return (momentum - q * div(u) - stabilisation * dot(grad(p), grad(q))) * dx

    def J(state, chi):
        u, _ = ufl.split(state)
        return (inner(grad(u), grad(u)) + drag(chi) * dot(u, u)) / 2 * dx

    supports = [uv.Support(side, components=[0, 1]) for side in ("xmin", "xmax", "ymin", "ymax")]
    supports += [uv.Support(side, components=[0], value=ports) for side in ("xmin", "xmax")]
    supports += [uv.Support(lambda x: (x[0] == 1.5) & (abs(x[1] - 0.25) < 0.51 * grid.spacing[1]), components=[2])]
    return uv.Problem(grid, W, a, cost=J, supports=supports, names=["velocity", "pressure"], hourglass=1)


demo = uv.Demo(problem, cells=(108, 72), void=2 / 3, steps=6, tau=1.0, elastic=False)

if __name__ == "__main__":
    demo.main()
