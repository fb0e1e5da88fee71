"""A quarter of a deck bridge: a solid deck under pressure, on a footing at each corner.

    minimise    J = L(u), with a given fraction of the box void
    subject to  ∫ χ_β⁵ σ(u):ε(v) dx = L(v) = −∫_deck p n·v ds   for all v that vanish on the supports

Cells are unit cubes. To see it whole: unvartop view RUN --mirror xmin zmin
"""

import unvartop_fenicsx as uv


def problem(options):
    grid = uv.Grid(options.cells)
    Lx, Ly, Lz = grid.size
    return uv.compliance(
        grid,
        uv.Elastic(young=1.0, poisson=0.3),
        supports=[
            uv.Symmetry("xmin"),
            uv.Symmetry("zmin"),
            uv.Support(lambda x: (x[0] >= 0.9 * Lx) & (x[1] == 0) & (x[2] >= 0.6 * Lz)),
        ],
        loads=[uv.Pressure("ymax", 1.0)],
        solid=lambda x: x[1] >= min(0.95 * Ly, Ly - 1),
    )


demo = uv.Demo(problem, cells=(72, 36, 18), void=0.85, steps=12, curvature=-2.0, tau=1.0)

if __name__ == "__main__":
    demo.main()
