"""Primitives, their combinations, and surface files as people save them."""

import zipfile

import unvartop_fenicsx as uv
from unvartop_fenicsx._formats import content

import numpy as np
import pytest
import trimesh
from helpers import ROOT, volume

BLOCK = trimesh.creation.box((1, 2, 3))


def read(tmp_path, data, name="part.stl"):
    (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return uv.Surface(tmp_path / name)


def stl(*meshes):
    corners = np.concatenate([mesh.triangles for mesh in meshes]).reshape(-1, 3)
    return trimesh.Trimesh(corners, np.arange(len(corners)).reshape(-1, 3), process=False).export(file_type="stl")


@pytest.mark.parametrize(
    ("shape", "exact"),
    [
        (uv.Box((1, 2, 3), (0, 0, 0)) - uv.Ball((0, 0, 0), 1), 6 - np.pi / 6),
        (uv.Cylinder((0, 0, 0), (1, 2, 2), 0.5), 0.75 * np.pi),
        (uv.Ball((0, 0), 1) & uv.Box((0, 0), (5, 5)), np.pi / 4),
        (uv.Box((0, 0), (2, 1)) | uv.Box((1, 0), (2, 3)), 4),
    ],
)
def test_primitives_and_their_combinations(shape, exact):
    assert volume(shape) == pytest.approx(exact, rel=0.01)


ASCII, BINARY = BLOCK.export(file_type="stl_ascii"), BLOCK.export(file_type="stl")


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.STL", b"solid but binary".ljust(80) + BINARY[80:] + b"\n"),
        ("a.stl", b"\xff\xfe\xc3" * 26 + b"  " + BINARY[80:]),
        ("a.stl", ASCII.upper().replace("\n", "\r\n")),
        ("a.stl", ASCII.replace("solid", "solid 顶点 vertex block")),
        ("a.stl", ASCII.replace(".", ",")),
        ("a.stl", ASCII.encode("utf-16")),
        ("a.stl", stl(trimesh.Trimesh(BLOCK.vertices, BLOCK.faces[:, ::-1]))),
        ("a.stl", stl(trimesh.Trimesh(BLOCK.vertices, np.vstack([BLOCK.faces[:5, ::-1], BLOCK.faces[5:]])))),
        *((f"a.{kind}", BLOCK.export(file_type=kind)) for kind in ("obj", "ply", "3mf")),
    ],
    ids=lambda value: value if len(value) < 9 else "",
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_block_however_it_was_saved(name, data, tmp_path):
    shape = read(tmp_path, data, name)
    assert shape.bounds == pytest.approx(BLOCK.bounds) and volume(shape) == pytest.approx(6)
    assert shape(np.array([[0.5, 0.5], [1, 0], [0, 1.6]])).tolist() == [True, False]  # an edge belongs to it
    assert shape.distance(np.array([[0, 2.5], [0, 0], [0, 0]])) == pytest.approx([0, 2])


@pytest.mark.parametrize(("shifts", "exact"), [((0, 0.5), 9), ((0, 1, 2), 18), ((0, 3), 12)])
def test_bodies_that_overlap_touch_or_stand_apart(shifts, exact, tmp_path):
    bodies = [BLOCK.copy().apply_translation((shift, 0, 0)) for shift in shifts]
    assert volume(read(tmp_path, stl(*bodies))) == pytest.approx(exact, rel=0.01)


def test_a_cavity_stays_and_a_small_hole_is_closed_with_a_warning(tmp_path):
    outer, inner = trimesh.creation.icosphere(3), trimesh.creation.icosphere(3, 0.5)
    inner.invert()
    assert volume(read(tmp_path, stl(outer, inner))) == pytest.approx(outer.volume + inner.volume, rel=0.01)
    with pytest.warns(UserWarning, match="not closed"):
        holed = read(tmp_path, stl(trimesh.Trimesh(outer.vertices, outer.faces[8:])))
    assert volume(holed) == pytest.approx(outer.volume, rel=0.01)


def test_a_flat_file_is_2d_and_a_stated_unit_is_kept(tmp_path):
    flat = read(tmp_path, stl(trimesh.Trimesh([(0, 0, 5), (2, 0, 5), (0, 2, 5), (2, 2, 5)], [(0, 1, 2), (1, 2, 3)])))
    assert flat.dim == 2 and volume(flat) == 4 and flat(np.array([[1.0], [1], [0]])).all()
    step = uv.Surface(ROOT / "tests/data/wedge-in-inches.step")
    assert step.unit == "inch" and volume(step) == pytest.approx(1, rel=0.02)
    assert uv.Surface(step.path, scale=25.4).bounds == pytest.approx(25.4 * step.bounds)


SOUP = trimesh.Trimesh(np.random.default_rng(0).random((90, 3)), np.arange(90).reshape(-1, 3))


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("a.stl", stl(SOUP), "no solid"),
        ("a.stl", bytes(84), "no triangle"),
        ("a.stl", b"", "no triangle"),
        ("a.stl", BINARY[:-60], "cut short"),
        ("a.stl", ASCII[:-200], "cut short"),
        ("a.stl", bytes(80) + (10**9).to_bytes(4, "little") + bytes(100), "beyond the limit"),
        ("a.3mf", b"no zip", "damaged"),
        ("a.step", b"ISO-10303-21;", "cut short"),
        ("a.sldprt", b"x", "Export it as"),
    ],
    ids=lambda value: value if len(value) < 20 and isinstance(value, str) else "",
)
def test_a_file_that_is_no_solid_is_refused(name, data, words, tmp_path):
    with pytest.raises(uv.InputError, match=f"{name} .*{words}"):
        read(tmp_path, data, name)


def test_a_file_that_is_too_large_or_missing_is_refused_at_once(tmp_path, monkeypatch):
    with (tmp_path / "huge.stl").open("wb") as file:
        file.truncate(content.MOST_BYTES + 1)
    with pytest.raises(uv.InputError, match="beyond the limit"):
        uv.Surface(tmp_path / "huge.stl")
    with pytest.raises(uv.InputError, match=r"Did you mean huge\.stl"):
        uv.Surface(tmp_path / "Huge.STL")
    monkeypatch.setattr(content, "MOST_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "packed.3mf", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("3D/3dmodel.model", bytes(100_000))
    with pytest.raises(uv.InputError, match="beyond the limit"):
        uv.Surface(tmp_path / "packed.3mf")
