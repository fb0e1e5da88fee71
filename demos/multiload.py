"""A bracket, clamped on the left, that is pulled up at its top right corner or down at its bottom right.

    minimise    J = f₁·u₁ + f₂·u₂, with a given fraction of the box void
    subject to  ∫ χ_β⁵ σ(uᵢ):ε(v) dx = fᵢ·v   for all v that vanish on the supports

From Yago, Cante, Lloberas-Valls and Oliver (2020). Cells are unit squares.
"""

import unvartop_fenicsx as uv


def problem(options):
    grid = uv.Grid(options.cells)
    Lx, Ly = grid.size
    up = uv.PointLoad(at=(Lx, Ly), force=(0, 0.01 * Lx))
    down = uv.PointLoad(at=(Lx, 0), force=(0, -0.01 * Lx))
    return uv.compliance(
        grid,
        uv.Elastic(young=1.0, poisson=0.3, plane_strain=options.plane_strain),
        supports=[uv.Support("xmin")],
        loads=[up, down] if options.together else [uv.LoadCase([up]), uv.LoadCase([down])],
    )


demo = uv.Demo(
    problem, cells=(50, 50), void=0.55, steps=11, tau=0.5, flags={"together": "apply both loads at once, as one case"}
)

if __name__ == "__main__":
    demo.main()
