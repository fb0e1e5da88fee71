"""A Michell arch, pinned at its lower corners, whose middle is pulled down to the left or down to the right.

    minimise    J = f₁·u₁ + f₂·u₂, with a given fraction of the box void
    subject to  ∫ χ_β⁵ σ(uᵢ):ε(v) dx = fᵢ·v   for all v that vanish on the supports

From Yago, Cante, Lloberas-Valls and Oliver (2020). Cells are unit squares.
"""

import unvartop_fenicsx as uv


def problem(options):
    grid = uv.Grid(options.cells)
    Lx, Ly = grid.size
    middle = ((Lx + 1) // 2, 0)  # the nearest node
    left = uv.PointLoad(at=middle, force=(-0.01 * Lx, -0.02 * Lx))
    right = uv.PointLoad(at=middle, force=(0.01 * Lx, -0.02 * Lx))
    return uv.compliance(
        grid,
        uv.Elastic(young=1.0, poisson=0.3, plane_strain=options.plane_strain),
        supports=[uv.Support(lambda x: ((x[0] == 0) | (x[0] == Lx)) & (x[1] == 0))],
        loads=[left, right] if options.together else [uv.LoadCase([left]), uv.LoadCase([right])],
    )


demo = uv.Demo(
    problem, cells=(200, 100), void=0.6, steps=24, tau=0.5, flags={"together": "apply both loads at once, as one case"}
)

if __name__ == "__main__":
    demo.main()
