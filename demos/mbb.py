"""The right half of the MBB beam: on rollers at its ends, and pressed down at the middle of its top.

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
        supports=[uv.Symmetry("xmin"), uv.Support(lambda x: (x[0] == Lx) & (x[1] == 0), components=[1])],
        loads=[uv.PointLoad(at=(0, Ly), force=(0, -0.01 * Lx))],
    )


demo = uv.Demo(problem, cells=(150, 50), void=0.6, steps=10, tau=1.0)

if __name__ == "__main__":
    demo.main()
