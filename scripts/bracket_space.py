"""Draw the space of demos/bracket.toml, as a CAD program would: a wedge with four bolt holes and a bore for a pin."""

from pathlib import Path

import trimesh
from manifold3d import CrossSection, Manifold

SIDES = 48  # of a hole, whose top radius of -1 means the same as its foot's
profile = CrossSection([[(0, 0), (90, 0), (90, 16), (110, 44), (110, 64), (86, 64), (0, 20)]])
space = profile.extrude(60).rotate((90, 0, 0)).translate((0, 30, 0))
for x in (12, 68):
    for y in (-20, 20):
        space -= Manifold.cylinder(70, 4.5, -1, SIDES).translate((x, y, -1))
        space -= Manifold.cylinder(70, 8, -1, SIDES).translate((x, y, 8))  # room for the wrench
for y in (-40, 10):  # a fork grips the lug from both sides
    space -= Manifold.cube((40, 30, 40)).translate((80, y, 34))
space -= Manifold.cylinder(40, 6, -1, SIDES).rotate((90, 0, 0)).translate((98, 20, 52))

mesh = space.to_mesh()
trimesh.Trimesh(mesh.vert_properties, mesh.tri_verts).export(Path(__file__).parents[1] / "demos/bracket_space.stl")
