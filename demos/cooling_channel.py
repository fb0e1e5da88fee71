"""Flow that carries heat: channels that cool a heated plate. The material is the coolant, and the void is the plate.

    minimise    J = ∫ θ dx, the plate's mean temperature, with a given fraction of the box solid
    subject to  Re (u·∇)u − Δu + α u + ∇p = 0,   div u = 0,   Pe u·∇θ − div(κ ∇θ) = 1

A fixed pressure drives the coolant from the middle of the left side to the middle of the right. The drag α is 0 in the
coolant and 25,000 in the plate, which conducts four times as well. All fields are of first order, so the pressure is
stabilised, and the heat gets some diffusion along the flow. There is no published figure for this box.

A finite drag leaves the plate slightly porous. A design can make use of that: its middle channel may end at a thin
wall, which the coolant seeps through. A real plate would need an orifice there.
"""

import unvartop_fenicsx as uv

import basix.ufl
import ufl
from dolfinx import fem
from ufl import div, dot, dx, grad, inner

RE, PE, PRESSURE = 20, 200, 1500


def problem(options):
    grid = uv.Grid(options.cells, size=(1.0, 1.0))
    Q1, h = basix.ufl.element("Lagrange", "quadrilateral", 1), grid.spacing[0]
    W = fem.functionspace(grid.mesh, basix.ufl.mixed_element([basix.ufl.blocked_element(Q1, shape=(2,)), Q1, Q1]))

    def residual(state, test, chi):
        (u, p, theta), (v, q, r) = ufl.split(state), ufl.split(test)
        drag, kappa = 2.5e4 * (1 - chi) / (1 + 10 * chi), 4 - 3 * chi
        momentum = dot(RE * grad(u) * u + drag * u, v) + inner(grad(u), grad(v)) - p * div(v)
        mass = q * div(u) + h**2 / (20 + h**2 * drag) * dot(grad(p), grad(q))
        upwind = r + h / 2 * dot(u, grad(r)) / ufl.sqrt(dot(u, u) + (6 / (PE * h)) ** 2)
        heat = (PE * dot(u, grad(theta)) - 1) * upwind + kappa * dot(grad(theta), grad(r))
        return (momentum + mass + heat) * dx

    def inlet(x):
        return (x[0] == 0) & (abs(x[1] - 0.5) < 0.1 + h / 2)

    def walls(x):
        return ((x[0] % 1 == 0) | (x[1] % 1 == 0)) & (abs(x[1] - 0.5) > 0.1 - h / 2)

    return uv.Problem(
        grid,
        W,
        residual=residual,
        loads=[uv.Traction(inlet, (PRESSURE, 0))],
        cost=lambda state, chi: ufl.split(state)[2] * dx,
        supports=[uv.Support(walls, components=[0, 1]), uv.Support(inlet, components=[1, 3])],
        names=["velocity", "pressure", "temperature"],
    )


demo = uv.Demo(problem, cells=(60, 60), void=0.55, steps=1, tau=1.0, elastic=False)

if __name__ == "__main__":
    demo.main()
