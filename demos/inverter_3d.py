"""A quarter of an inverter in 3D: held by the rim at x = 0, where a push along the axis draws the far end back.

    minimise    J = −l·u, the motion of the output port against the wanted direction l
    subject to  ∫ χ_β³ σ(u):ε(v) dx + Σ_ports k u·v = f·v   for all v that vanish on the supports

Cells are unit cubes. To see it whole: unvartop view RUN --mirror ymax zmax
"""

import unvartop_fenicsx as uv


def problem(options):
    grid = uv.Grid(options.cells)
    Lx, Ly, Lz = grid.size

    def near_axis(x):
        return (x[1] >= 0.9 * Ly) & (x[2] >= 0.9 * Lz)

    # The ports' springs keep their stiffness beside the box's, however many nodes share it.
    spring = 0.001 * Lx / ((Ly // 10 + 1) * (Lz // 10 + 1))
    return uv.mechanism(
        grid,
        uv.Elastic(young=1.0, poisson=0.3),
        supports=[
            uv.Symmetry("ymax"),
            uv.Symmetry("zmax"),
            uv.Support(lambda x: (x[0] == 0) & ((x[1] <= 0.1 * Ly) | (x[2] <= 0.1 * Lz))),
        ],
        input=uv.NodalLoad(lambda x: (x[0] == 0) & near_axis(x), force=(1, 0, 0)),
        output=uv.NodalLoad(lambda x: (x[0] == Lx) & near_axis(x), force=(-1, 0, 0)),
        input_spring=spring,
        output_spring=spring,
        solid=lambda x: near_axis(x) & ((x[0] <= 0.05 * Lx) | (x[0] >= 0.95 * Lx)),
    )


demo = uv.Demo(problem, cells=(48, 24, 24), void=0.9, steps=10, curvature=-2.0, tau=1.0)

if __name__ == "__main__":
    demo.main()
