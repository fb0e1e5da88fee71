"""A heat sink in 3D: a cube is heated evenly, and a tree of conductor drains it through a patch at x = 0.

    minimise    J = ½ ∫ r θ dx, with a given fraction of the box void
    subject to  ∫ χ_β³ κ ∇θ·∇v dx = ∫ r v dx   for all v that vanish on the sink

Cells are unit cubes.
"""

import unvartop_fenicsx as uv


def problem(options):
    grid = uv.Grid(options.cells)
    Lx, Ly, Lz = grid.size

    def sink(x):
        return (x[0] == 0) & (abs(x[1] - Ly / 2) <= max(0.05 * Ly, 0.5)) & (abs(x[2] - Lz / 2) <= max(0.05 * Lz, 0.5))

    return uv.heat(grid, uv.Conductor(conductivity=1.0), supports=[uv.Support(sink)], loads=[uv.HeatSource(1.0)])


demo = uv.Demo(problem, cells=(40, 40, 40), void=0.9, steps=12, tau=1.0, elastic=False)

if __name__ == "__main__":
    demo.main()
