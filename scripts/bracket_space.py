"""Draw the design domain of demos/bracket.toml, as a CAD program would: a wedge with four bolt holes and a bore."""

from pathlib import Path

import numpy as np
import trimesh
from manifold3d import CrossSection, Manifold

SIDES = 48  # of a hole, whose top radius of -1 means the same as its foot's


def round_the_pin(radius, y, length):
    return Manifold.cylinder(length, radius, -1, SIDES).rotate((-90, 0, 0)).translate((98, y, 52))


# Room for a wrench. Its seat ends in a fillet, since the part would keep a sharp inner corner.
fillet = [(9 + 3 * np.sin(angle), 3 - 3 * np.cos(angle)) for angle in np.linspace(0, np.pi / 2, 7)]
wrench = CrossSection([[(0, 0), *fillet, (12, 70), (0, 70)]]).revolve(SIDES)
profile = CrossSection([[(0, 0), (96, 0), (114, 36), (114, 68), (56, 68), (0, 40)]])
space = profile.extrude(76).rotate((90, 0, 0)).translate((0, 38, 0))
for x, y in (12, -14), (12, 14), (64, -26), (64, 26):
    space -= Manifold.cylinder(70, 4.5, -1, SIDES).translate((x, y, -1))
    space -= wrench.translate((x, y, 12))
space -= round_the_pin(6, -20, 40)
for y in (-44, 14):
    space -= round_the_pin(12, y, 30)  # room for the pin's head and its nut

mesh = space.to_mesh()
trimesh.Trimesh(mesh.vert_properties, mesh.tri_verts).export(Path(__file__).parents[1] / "demos/bracket_space.stl")
