"""The right half of an arch that carries only itself, pinned at its foot.

    minimise    J = L(u), with a given fraction of the box void
    subject to  ∫ χ_β⁵ σ(u):ε(v) dx = L(v) = ∫ χ_β² b·v dx   for all v that vanish on the supports

The load goes with the material, so ξ gains a term for it. Cells are unit squares.
"""

import unvartop_fenicsx as uv


def problem(options):
    grid = uv.Grid(options.cells)
    Lx, Ly = grid.size
    return uv.compliance(
        grid,
        uv.Elastic(young=1.0, poisson=0.3, plane_strain=options.plane_strain),
        supports=[uv.Symmetry("xmin"), uv.Support(lambda x: (x[0] >= 0.95 * Lx) & (x[1] == 0))],
        loads=[uv.BodyForce(force=(0, -1), exponent=2)],
    )


demo = uv.Demo(problem, cells=(80, 80), void=0.8, steps=10, tau=2.0)

if __name__ == "__main__":
    demo.main()
