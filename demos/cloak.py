"""A thermal cloak: a ring round an insulating disc leads the heat past, so that from outside no disc is seen.

Heat flows from θ = 1 on the left to θ = 0 on the right. Without the disc, the plate would have θ₀ = 1 − x.

    minimise    J = (∫_outside (θ − θ₀)² dx / ∫_outside θ₀² dx)^½, with a given fraction of the box void
    subject to  ∫ κ ∇θ·∇v dx = 0   for all v that vanish on the left and the right

Outside, κ = 1. In the ring the design chooses between a conductor, with κ = 5, and void, with κ = 0.05.
"""

import unvartop_fenicsx as uv

import numpy as np
import ufl
from dolfinx import fem

DISC, RING = 0.15, 0.35  # radii


def problem(options):
    grid = uv.Grid(options.cells, size=(1.0, 1.0))
    V = fem.functionspace(grid.mesh, ("Lagrange", 1))
    undisturbed = 1 - ufl.SpatialCoordinate(grid.mesh)[0]

    def radius(x):
        return np.hypot(x[0] - 0.5, x[1] - 0.5)

    inside, outside = grid.dx(lambda x: radius(x) < RING), grid.dx(lambda x: radius(x) >= RING)

    def a(theta, v, chi):
        flow = ufl.dot(ufl.grad(theta), ufl.grad(v))
        return 5 * uv.relaxed(chi, exponent=3, contrast=0.01) * flow * inside + flow * outside

    def J(theta, chi):
        return ufl.sqrt(uv.integral((theta - undisturbed) ** 2 * outside) / uv.integral(undisturbed**2 * outside))

    return uv.Problem(
        grid,
        V,
        a,
        cost=J,
        supports=[uv.Support("xmin", value=1.0), uv.Support("xmax", value=0.0)],
        solid=lambda x: radius(x) >= RING,
        void=lambda x: radius(x) <= DISC,
        names=["temperature"],
    )


demo = uv.Demo(problem, cells=(80, 80), void=0.28, steps=3, tau=1.0, elastic=False)

if __name__ == "__main__":
    demo.main()
