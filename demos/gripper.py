"""The lower half of a gripper: a push to the right at the top left closes the jaw at the top right.

    minimise    J = −l·u, the motion of the output port against the wanted direction l
    subject to  ∫ χ_β³ σ(u):ε(v) dx + Σ_ports k u·v = f·v   for all v that vanish on the supports

Each node of a port has a spring k. From Yago, Cante, Lloberas-Valls and Oliver (2020). Cells are unit squares.
"""

import unvartop_fenicsx as uv

import numpy as np


def problem(options):
    grid = uv.Grid(options.cells)
    Lx, Ly = grid.size
    jaw = np.floor(0.9 * Ly + 0.5)  # the nearest row of nodes

    def ports(x):
        return (x[1] > 0.9 * Ly) & ((x[0] < 0.05 * Lx) | ((x[0] >= 0.9 * Lx) & (x[1] <= 0.95 * Ly)))

    def gap(x):
        return (x[0] > 0.8 * Lx) & (x[1] > np.where(x[0] < 0.9 * Lx, 0.8, 0.95) * Ly)

    return uv.mechanism(
        grid,
        uv.Elastic(young=1.0, poisson=0.3, plane_strain=options.plane_strain),
        supports=[uv.Symmetry("ymax"), uv.Support(lambda x: (x[0] == 0) & (x[1] <= 0.1 * Ly))],
        input=uv.NodalLoad(lambda x: (x[0] == 0) & (x[1] >= 0.9 * Ly), force=(1e-4 * Lx, 0)),
        output=uv.NodalLoad(lambda x: (x[0] >= 0.9 * Lx) & (x[1] == jaw), force=(0, 1e-4 * Lx)),
        input_spring=0.01,
        output_spring=0.01,
        solid=ports,
        void=gap,
    )


demo = uv.Demo(problem, cells=(150, 75), void_start=0.0, void=0.85, steps=14, curvature=-2.0, tau=0.5)

if __name__ == "__main__":
    demo.main()
