"""The stiffest cantilever: clamped on the left, and pulled down at the lower right corner.

The displacement u satisfies div(χ_β⁵ σ(u)) = 0, with χ_β = 1 in material and nearly 0 in void. In weak form:

    minimise    J = f·u, with a given fraction of the box void
    subject to  ∫ χ_β⁵ σ(u):ε(v) dx = f·v   for all v that vanish on the supports

From Yago, Cante, Lloberas-Valls and Oliver (2020). Cells are unit squares.
"""

import unvartop_fenicsx as uv


def problem(options):
    grid = uv.Grid(options.cells)
    Lx, Ly = grid.size
    return uv.compliance(
        grid,
        uv.Elastic(young=1.0, poisson=0.3, plane_strain=options.plane_strain),
        supports=[uv.Support("xmin")],
        loads=[uv.PointLoad(at=(Lx, 0), force=(0, -0.01 * Lx))],
    )


demo = uv.Demo(problem, cells=(100, 50), void=0.5, steps=10, tau=0.5)

if __name__ == "__main__":
    demo.main()
