"""Your own problem: keep a patch of a heated plate cool. The cost is not the compliance, so it needs an adjoint.

    minimise    J = ∫_patch θ² dx, with a given fraction of the box void
    subject to  ∫ χ_β³ ∇θ·∇v dx = ∫_patch v dx   for all v that vanish on the two sinks

The library derives the adjoint and ξ from the three forms below.
"""

import unvartop_fenicsx as uv

import ufl
from dolfinx import fem


def problem(options):
    grid = uv.Grid(options.cells, size=(1.0, options.cells[1] / options.cells[0]))
    Ly = grid.size[1]
    V = fem.functionspace(grid.mesh, ("Lagrange", 1))

    def patch(x):
        return (abs(x[0] - 0.75) <= 0.1) & (abs(x[1] - 0.6 * Ly) <= 0.1 * Ly)

    def sinks(x):
        return ((x[0] == 0) & (x[1] >= 0.8 * Ly)) | ((x[1] == 0) & (x[0] >= 0.2) & (x[0] <= 0.4))

    dx_patch = grid.dx(patch)

    def a(theta, v, chi):
        return uv.relaxed(chi, exponent=3, contrast=1e-3) * ufl.dot(ufl.grad(theta), ufl.grad(v)) * ufl.dx

    def L(v, chi):
        return v * dx_patch

    def J(theta, chi):
        return theta**2 * dx_patch

    return uv.Problem(grid, V, a, loads=[L], cost=J, supports=[uv.Support(sinks)], solid=patch, names=["temperature"])


demo = uv.Demo(problem, cells=(80, 80), void=0.75, steps=10, tau=1.0, elastic=False)

if __name__ == "__main__":
    demo.main()
