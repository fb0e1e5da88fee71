"""STEP and DXF files, read back as a CAD program would."""

import sys

import unvartop_fenicsx as uv
from unvartop_fenicsx._cad.charts import Faces
from unvartop_fenicsx._cad.edges import Edges
from unvartop_fenicsx._cad.occ import parts_of
from unvartop_fenicsx._meshing.boundary import Boundary

import numpy as np
import pytest
import trimesh
from helpers import summary

ezdxf = pytest.importorskip("ezdxf")
NAME = "it's\nENDSEC; ü\\"


def lever(dim, **stated):
    """With a bore at each end."""

    def cylinder(x, radius):
        return uv.Ball((x, 0), radius) if dim == 2 else uv.Cylinder((x, 0, 0), (x, 0, 8), radius)

    space = uv.Box((-10, -10, 0)[:dim], (50, 10, 8)[:dim])
    stated = {
        "space": space,
        "solid": cylinder(0, 8) | cylinder(42, 6),
        "void": cylinder(0, 5) | cylinder(42, 3),
    } | stated
    return uv.compliance(
        uv.Grid.around(space, 1 if dim == 2 else 2),
        uv.Elastic(70e3, 0.33),
        thickness=8 if dim == 2 else None,
        supports=[uv.Support(cylinder(0, 5))],
        loads=[uv.Force(cylinder(42, 3), (0, -500, 0)[:dim])],
        **stated,
    )


def read_back(path):
    """Its volume, and the surface of each of its faces. It must be one valid solid."""
    from OCP.BRepAdaptor import BRepAdaptor_Surface
    from OCP.BRepCheck import BRepCheck_Analyzer
    from OCP.BRepGProp import BRepGProp
    from OCP.GProp import GProp_GProps
    from OCP.STEPControl import STEPControl_Reader
    from OCP.TopAbs import TopAbs_FACE, TopAbs_SOLID
    from OCP.TopoDS import TopoDS

    reader, measures = STEPControl_Reader(), GProp_GProps()
    reader.ReadFile(str(path))
    reader.TransferRoots()
    (solid,) = parts_of(reader.OneShape(), TopAbs_SOLID)
    assert BRepCheck_Analyzer(solid).IsValid()
    BRepGProp.VolumeProperties_s(solid, measures)
    return measures.Mass(), [BRepAdaptor_Surface(TopoDS.Face(face)) for face in parts_of(solid, TopAbs_FACE)]


def radii(faces):
    return {round(face.Cylinder().Radius(), 6) for face in faces if face.GetType().name == "GeomAbs_Cylinder"}


def test_a_part_comes_back_as_one_solid_with_true_bores(tmp_path):
    run = uv.run(lever(3), uv.Schedule(0.5, 2), tmp_path / "run", name=NAME)
    uv.export(run, tmp_path / "part.step")
    volume, faces = read_back(tmp_path / "part.step")
    assert volume == pytest.approx(trimesh.load(tmp_path / "run/design.stl").volume, rel=0.01)
    assert radii(faces) >= {3, 5} and len(faces) < 200
    assert (tmp_path / "part.step").read_text("ascii").splitlines().count("ENDSEC;") == 2

    uv.check(lever(3), tmp_path / "back", design=uv.Surface(tmp_path / "part.step"))
    ours, back = (summary(tmp_path / name)["part"]["cases"][0]["compliance"] for name in ("run", "back"))
    assert back == pytest.approx(ours, rel=0.03)


@pytest.mark.slow
def test_a_flat_part_is_an_outline_of_arcs_lines_and_splines(tmp_path, monkeypatch):
    run = uv.run(lever(2), uv.Schedule(0.5, 2), tmp_path / "run", name=NAME)
    uv.export(run, tmp_path / "part.step")
    volume, faces = read_back(tmp_path / "part.step")
    assert volume == pytest.approx(run.part.volume, rel=0.01) and radii(faces) >= {3, 5} and len(faces) < 80

    uv.export(run, tmp_path / "part.dxf")
    drawing = ezdxf.readfile(tmp_path / "part.dxf")
    curves = drawing.modelspace()
    assert not drawing.audit().has_errors and drawing.units == ezdxf.units.MM
    assert {curve.dxftype() for curve in curves} <= {"LINE", "ARC", "CIRCLE", "SPLINE"}
    assert sorted(each.dxf.radius for each in curves.query("CIRCLE")) == pytest.approx([3, 5])
    paths = [ezdxf.path.make_path(curve) for curve in curves if curve.dxftype() != "CIRCLE"]
    ends = np.array([end for path in paths for end in (path.start, path.end)])
    assert (
        np.sum(np.linalg.norm(ends[:, None] - ends, axis=2) < 1e-5, axis=1) == 2
    ).all()  # a cutter needs closed loops

    monkeypatch.setitem(sys.modules, "OCP", None)
    with pytest.raises(uv.PlatformError, match=r"unvartop-fenicsx\[step\]"):
        uv.export(run, tmp_path / "other.step")


def test_what_is_not_one_solid_is_refused_and_leaves_no_file(tmp_path):
    space = uv.Box((0, 0), (20, 4)) | uv.Box((0, 6), (20, 10))
    stated = {"space": space, "thickness": 1, "supports": [uv.Support("xmin")], "loads": [uv.Force("xmax", (9, 0))]}
    run = uv.check(uv.compliance(uv.Grid.around(space, 1), uv.Elastic(70e3, 0.3), **stated), tmp_path / "run")
    with pytest.raises(uv.InputError, match="it is in 2 pieces"):
        uv.export(run, tmp_path / "part.step")
    assert [each.name for each in tmp_path.iterdir()] == ["run"]


def test_a_face_of_one_facet_keeps_its_three_corners():
    """With two it would be a lens, which CAD cannot draw if it is thin."""
    ball = trimesh.creation.icosphere(2)
    surface = Boundary(np.array(ball.vertices), np.array(ball.faces), np.ones(len(ball.faces), int))
    faces = Faces((np.arange(len(ball.faces)) == 0).astype(int), [np.ones(3), ball.face_normals[0]])
    edges = Edges(surface, faces, np.zeros(len(ball.vertices), int))
    assert set(edges.corners) == set(ball.faces[0]) and [len(loop) for loop in edges.loops()[1]] == [3]
