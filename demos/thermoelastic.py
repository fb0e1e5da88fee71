"""Your own coupled problem: a thermal actuator, held and heated at its sides, that pushes its middle down.

    minimise    J = −l·u, the motion of the output port against the wanted direction l
    subject to  ∫ χ_β³ σ(ε(u) − α θ I):ε(v) dx + Σ_port k u·v = 0
                ∫ χ_β³ ∇θ·∇q dx + ∫_bottom χ_β³ h θ q ds = 0   for all (v, q) that vanish on the supports

θ is 1 on the supports. The box is the right half. The form is not symmetric, so the adjoint takes its transpose.
"""

import unvartop_fenicsx as uv

import basix.ufl
import ufl
from dolfinx import fem


def problem(options):
    grid = uv.Grid(options.cells, size=(1.0, options.cells[1] / options.cells[0]))
    Q1 = basix.ufl.element("Lagrange", "quadrilateral", 1)
    W = fem.functionspace(grid.mesh, basix.ufl.mixed_element([basix.ufl.blocked_element(Q1, shape=(2,)), Q1]))
    material, alpha, h = uv.Elastic(young=1.0, poisson=0.3, plane_strain=options.plane_strain), 0.01, 0.5
    bottom = grid.ds("ymin")

    def a(trial, test, chi):
        (u, theta), (v, q) = ufl.split(trial), ufl.split(test)
        sigma = material.stress(uv.strain(u) - alpha * theta * ufl.Identity(2))
        g = uv.relaxed(chi, exponent=3, contrast=1e-3)
        conduction = ufl.dot(ufl.grad(theta), ufl.grad(q))
        return g * (ufl.inner(sigma, uv.strain(v)) + conduction) * ufl.dx + g * h * theta * q * bottom

    port = uv.PointLoad(at=(0, 0), force=(0, -1, 0))  # the components are (u_x, u_y, θ)
    return uv.Problem(
        grid,
        W,
        a,
        supports=[uv.Symmetry("xmin"), uv.Support("xmax", value=(0, 0, 1))],
        output=[port],
        springs=[uv.Spring(port, stiffness=0.02)],
        solid=lambda x: (x[0] <= 0.05) & (x[1] <= 0.05),
        names=["displacement", "temperature"],
    )


demo = uv.Demo(problem, cells=(60, 60), void=0.7, steps=10, tau=1.0)

if __name__ == "__main__":
    demo.main()
