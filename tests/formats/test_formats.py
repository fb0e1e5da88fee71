"""Surface files are read as their specifications say."""

import re
import struct
import zipfile

import unvartop_fenicsx as uv
from unvartop_fenicsx._formats.pinholes import without_pinholes
from unvartop_fenicsx._surfaces.mesh import Mesh, write_3mf

import numpy as np
import pytest
import trimesh
from helpers import ROOT, volume

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SCHEMAS = "http://schemas.microsoft.com/3dmanufacturing"


def read(tmp_path, name, data):
    (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return uv.Surface(tmp_path / name)


# An E of area 11, extruded by 2. A fan from its first corner would cover its two notches.
OUTLINE = [(3, 1), (1, 1), (1, 2), (3, 2), (3, 3), (1, 3), (1, 4), (3, 4), (3, 5), (0, 5), (0, 0), (3, 0)]
POINTS = [(x, y, z) for z in (0, 2) for x, y in OUTLINE]
FACES = [[k, (k + 1) % 12, (k + 1) % 12 + 12, k + 12] for k in range(12)] + [range(11, -1, -1), range(12, 24)]


def obj(gap=" ", shift=0, number=lambda k: k + 1):
    lines = [["v", x + shift, y, z] for x, y, z in POINTS] + [["f", *map(number, face)] for face in FACES]
    return "".join(gap.join(map(str, line)) + "\n" for line in lines)


def ply(encoding):
    head = f"ply\nformat {encoding} 1.0\ncomment no end_header yet\nelement vertex 24\n"
    head += "".join(f"property double {name}\n" for name in "xyz") + "property uchar red\nelement face 14\n"
    head += "property uchar flag\nproperty list uint8 int32 vertex_index\nend_header\n"
    rows = [("dddB", (*point, 255)) for point in POINTS] + [(f"BB{len(f)}i", (1, len(f), *f)) for f in FACES]
    if encoding == "ascii":
        return head + "".join(" ".join(map(str, row)) + "\n" for _, row in rows)
    return head.encode() + b"".join(struct.pack("<>"["big" in encoding] + kinds, *row) for kinds, row in rows)


@pytest.mark.parametrize(
    ("name", "data", "exact"),
    [
        ("a.obj", obj(), 22),
        ("a.obj", obj("\t").replace("\n", " # a remark\r\n"), 22),
        ("a.obj", obj(number=lambda k: f"{k + 1}/1/1 \\\n"), 22),
        ("a.obj", "".join(obj(shift=shift, number=lambda k: k - 24) for shift in (0, 4)), 44),
        *(("a.ply", ply(encoding), 22) for encoding in ("ascii", "binary_little_endian", "binary_big_endian")),
    ],
    ids=range(7),
)
def test_concave_and_mixed_faces(name, data, exact, tmp_path):
    assert volume(read(tmp_path, name, data)) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("a.obj", obj() + "f 1 2 25\n", "names a vertex beyond"),
        ("a.obj", obj() + "f 1 2 -25\n", "names a vertex beyond"),
        ("a.ply", ply("binary_little_endian")[:-9], "cut short"),
        ("a.ply", ply("ascii").replace("vertex 24", "vertex 4000000000"), "cut short"),
    ],
    ids=range(4),
)
def test_a_damaged_mesh_is_refused(name, data, words, tmp_path):
    with pytest.raises(uv.InputError, match=words):
        read(tmp_path, name, data)


@pytest.mark.parametrize(
    ("bodies", "exact"),
    [
        ([(0, 4, slice(3)), (1, 3, slice(None))], 56),  # a few turned faces outside a cavity
        ([(0, 4, slice(0)), (1, 3, slice(2, None))], 56),  # or on the cavity's own wall
        ([(0, 4, slice(None)), (1, 3, slice(0))], 56),  # a hollow body inside out
        ([(0, 4, slice(0)), (0.5, 4.5, slice(None))], 128 - 3.5**3),  # one inside out that overlaps another
        ([(0, 6, slice(0)), (1, 5, slice(None)), (2, 4, slice(0))], 160),  # a body in a cavity
    ],
)
def test_faces_may_be_turned_either_way(bodies, exact, tmp_path):
    meshes = [trimesh.creation.box(bounds=[[low] * 3, [high] * 3]) for low, high, _ in bodies]
    for mesh, (*_, turned) in zip(meshes, bodies):
        mesh.faces[turned] = mesh.faces[turned, ::-1]
    data = trimesh.util.concatenate(meshes).export(file_type="stl")
    assert volume(read(tmp_path, "a.stl", data)) == pytest.approx(exact, rel=0.01)


def mesh_object(number, *spans, more=""):
    """Bars of unit section, each between two values of x."""
    mesh = trimesh.util.concatenate([trimesh.creation.box(bounds=[(a, 0, 0), (b, 1, 1)]) for a, b in spans])
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in mesh.vertices)
    faces = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in mesh.faces)
    mesh = f"<mesh><vertices>{vertices}</vertices><triangles>{faces}</triangles></mesh>"
    return f'<object id="{number}" name="Body" {more}>{mesh}</object>'


def use(tag, number, x=0, stretch=1, more=""):
    return f'<{tag} objectid="{number}" transform="{stretch} 0 0 0 1 0 0 0 1 {x} 0 0" partnumber="A" {more}/>'


def assembly(number, components):
    return f'<object id="{number}"><components>{components}</components></object>'


def model(objects, items="", more=""):
    spaces = f'xmlns="{SCHEMAS}/core/2015/02" xmlns:q="{SCHEMAS}/production/2015/06" xmlns:s="{SCHEMAS}/slice/2015/07"'
    return f"<model {spaces} {more}><resources>{objects}</resources><build>{items}</build></model>"


def package(tmp_path, root, files=()):
    relationship = f'<Relationship Target="/3D/Top%20Level.model" Type="{SCHEMAS}/2013/01/3dmodel"/>'
    files = {"3D/top level.model": root, "_rels/.rels": f"<Relationships>{relationship}</Relationships>", **dict(files)}
    with zipfile.ZipFile(tmp_path / "a.3mf", "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return uv.Surface(tmp_path / "a.3mf")


BAR, ELSEWHERE = mesh_object(1, (0, 2)), 'q:path="/3D/b.model"'
TWO_PARTS = BAR + mesh_object(2, (1.5, 4)) + assembly(3, use("component", 1) + use("component", 2))
BAMBU = '<config><object id="3"><part id="1" subtype="normal_part"/><part id="2" subtype="{}"/></object></config>'
PRUSA = """<config><object id="1"><volume firstid="0" lastid="11"/><volume firstid="12" lastid="23">
<metadata key="volume_type" value="{}"/></volume></object></config>"""
CURA = '><metadatagroup><metadata name="cura:infill_mesh">True</metadata></metadatagroup'


@pytest.mark.parametrize(
    ("root", "files", "span", "exact"),
    [
        (model(BAR, use("item", 1) + use("item", 1, 5)), {}, (0, 7), 4),
        (model(BAR, use("item", 1) + use("item", 1, 1, -1)), {}, (-1, 2), 3),
        (
            model(BAR, use("item", 1) + use("item", 1, 5, more=ELSEWHERE), 'requiredextensions="q"'),
            {"3D/b.model": model(mesh_object(1, (0, 1)))},
            (0, 6),
            3,
        ),
        (
            model(assembly(2, use("component", 1, 1, more=ELSEWHERE)), use("item", 2, 0, 3)),
            {"3D/b.model": model(mesh_object(1, (0, 1)))},
            (3, 6),
            3,
        ),
        (model(BAR + mesh_object(2, (3, 4), more='type="support"'), use("item", 1) + use("item", 2)), {}, (0, 2), 2),
        (model(BAR + mesh_object(2, (3, 4), more=CURA), use("item", 1) + use("item", 2)), {}, (0, 2), 2),
        *(
            (model(TWO_PARTS, use("item", 3)), {"Metadata/model_settings.config": BAMBU.format(kind)}, (0, end), end)
            for kind, end in {"negative_part": 1.5, "modifier_part": 2, "normal_part": 4}.items()
        ),
        *(
            (
                model(mesh_object(1, (0, 2), (1.5, 4)), use("item", 1)),
                {"Metadata/Slic3r_PE_model.config": PRUSA.format(kind)},
                (0, end),
                end,
            )
            for kind, end in {"NegativeVolume": 1.5, "SupportBlocker": 2}.items()
        ),
    ],
    ids=range(11),
)
def test_3mf_bodies(root, files, span, exact, tmp_path):
    shape = package(tmp_path, root, files)
    assert (*shape.bounds[:, 0], volume(shape)) == pytest.approx((*span, exact), rel=0.01)


DOUBLING = "".join(assembly(n + 1, use("component", n) + use("component", n, 2**n)) for n in range(1, 40))


@pytest.mark.parametrize(
    ("root", "words"),
    [
        (model(BAR, use("item", 1), 'requiredextensions="q s"'), "requires .*slice.* extension"),
        (model(BAR + DOUBLING, use("item", 40)), "triangles, beyond the limit"),
        (model(BAR + DOUBLING, use("item", 17)), "65,536 bodies, beyond the limit"),
        (model(assembly(1, use("component", 1)), use("item", 1)), "holds itself"),
        (model(BAR, use("item", 2)), "object 2 that it does not hold"),
    ],
    ids=range(5),
)
def test_a_3mf_is_refused_before_its_copies_are_made(root, words, tmp_path):
    with pytest.raises(uv.InputError, match=words):
        package(tmp_path, root)


WEDGE = (ROOT / "tests/data/wedge-in-inches.step").read_text()


def with_entities(text):
    return WEDGE.replace("DATA;", f"DATA;\n{text}", 1)


def test_a_step_files_unit_is_its_products_whatever_comes_first(tmp_path):
    stray = """#9001=(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNIT_ASSIGNED_CONTEXT((#9002))
    REPRESENTATION_CONTEXT('',''));
    #9002=(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.CENTI.,.METRE.));"""
    shape = read(tmp_path, "a.step", with_entities(stray))
    assert shape.unit == "inch" and volume(shape) == pytest.approx(1, rel=0.02)


def test_a_step_assemblys_copies_are_counted_first(tmp_path):
    usage = "#{}=NEXT_ASSEMBLY_USAGE_OCCURRENCE('a;#1','','',#{},#{},$);\n"
    usages = "".join(usage.format(9000 + n, 8000 + n // 10, 8001 + n // 10) for n in range(90))
    with pytest.raises(uv.InputError, match="1,000,000,000 bodies, beyond the limit"):
        read(tmp_path, "a.step", with_entities(usages))


def test_a_3mf_that_needs_zip64_gets_it(tmp_path, monkeypatch):
    ball = trimesh.creation.icosphere(2)
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 5000)
    write_3mf(tmp_path / "a.3mf", Mesh(ball.vertices, ball.faces), "inch")
    shape = uv.Surface(tmp_path / "a.3mf")
    assert shape.unit == "inch" and volume(shape) == pytest.approx(ball.volume, rel=0.01)


@pytest.mark.parametrize(
    ("scale", "material", "unit"),
    [
        (1 / 25.4, uv.Elastic(), "inch"),
        (2, uv.Elastic(), "millimeter"),
        (None, uv.Elastic(7e10, density=2700), "meter"),
    ],
)
def test_a_3mf_that_we_write_has_the_unit_of_its_coordinates(scale, material, unit, tmp_path):
    space = package(tmp_path, model(BAR, use("item", 1)))
    space = uv.Surface(space.path, scale) if scale else uv.Box(*space.bounds)
    grid = uv.Grid.around(space, space.bounds[1, 1] / 2)
    bar = uv.compliance(grid, material, space=space, supports=[uv.Support("xmin")], loads=[uv.Force("xmax", (1, 0, 0))])
    uv.export(uv.check(bar, tmp_path / "run"), tmp_path / "out.3mf")
    text = zipfile.ZipFile(tmp_path / "out.3mf").read("3D/3dmodel.model").decode()
    assert re.search(r'unit="(\w+)"', text)[1] == unit


def test_a_tiny_hole_from_a_cad_kernel_is_closed_and_a_large_one_is_not():
    ball = trimesh.creation.icosphere(2)
    tiny, large = ball.faces[0], ball.faces[-1]
    ball.vertices[tiny] = 0.999 * ball.vertices[tiny].mean(axis=0) + 0.001 * ball.vertices[tiny]
    closed = without_pinholes(ball.vertices[ball.faces[1:-1]])
    assert len(closed) == len(ball.faces) + 1
    whole = trimesh.Trimesh(**trimesh.triangles.to_kwargs(np.vstack([closed, [ball.vertices[large]]])))
    assert whole.is_watertight and whole.is_winding_consistent
