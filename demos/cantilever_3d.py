"""A cantilever in 3D: clamped at x = 0, and pulled down along the lower edge of its free end.

    minimise    J = f·u, with a given fraction of the box void
    subject to  ∫ χ_β⁵ σ(u):ε(v) dx = f·v   for all v that vanish on the supports

This is the default case of the SIMP code TopOpt_in_PETSc. Cells are unit cubes.
"""

import unvartop_fenicsx as uv


def problem(options):
    grid = uv.Grid(options.cells)
    Lx, Ly, Lz = grid.size
    return uv.compliance(
        grid,
        uv.Elastic(young=1.0, poisson=0.3),
        supports=[uv.Support("xmin")],
        loads=[uv.LineLoad(start=(Lx, 0, 0), end=(Lx, 0, Lz), force=(0, -1 / Lz, 0))],
    )


demo = uv.Demo(problem, cells=(64, 32, 32), void=0.88, steps=12, curvature=-2.0, tau=1.0)

if __name__ == "__main__":
    demo.main()
