"""A nonlinear state: a cantilever of rubber, which its load bends by a third of its length.

    minimise    J = f·u, with a given fraction of the box void
    subject to  ∫ χ_β³ ∂W/∂F : ∇v dx = f·v   for all v that vanish on the left side

Here F = I + ∇u, and W is the energy of a neo-Hookean solid. UFL derives the residual from W, and the Jacobian, the
adjoint and ξ from that. The box and the load's place are Buhl, Pedersen and Sigmund's (2000). As in their results, the
design is symmetric under a small load, and under a large one its tip hangs from the rest.
"""

import unvartop_fenicsx as uv

import ufl
from dolfinx import fem

MU, LAMBDA = 0.385, 0.330  # E = 1 and ν = 0.3, in plane stress


def problem(options):
    grid = uv.Grid(options.cells, size=(4.0, 1.0))
    V = fem.functionspace(grid.mesh, ("Lagrange", 1, (2,)))

    def residual(u, v, chi):
        F = ufl.Identity(2) + ufl.grad(u)
        log_J = ufl.ln(ufl.det(F))
        W = MU / 2 * (ufl.inner(F, F) - 2) - MU * log_J + LAMBDA / 2 * log_J**2
        return ufl.derivative(uv.relaxed(chi, exponent=3, contrast=1e-6) * W * ufl.dx, u, v)

    force = 1e-6 if options.small_load else 0.004
    tip = uv.Traction(lambda x: (x[0] == 4) & (abs(x[1] - 0.5) <= 0.1), (0, -force / 0.2))
    return uv.Problem(grid, V, residual=residual, loads=[tip], supports=[uv.Support("xmin")], names=["displacement"])


demo = uv.Demo(
    problem,
    cells=(120, 30),
    void=0.5,
    steps=5,
    tau=1.0,
    flags={"small_load": "a load under which the cantilever is linear"},
)

if __name__ == "__main__":
    demo.main()
