"""STL, checked by trimesh; SVG, PNG and GIF; and the command."""

import re
import shutil
from xml.etree import ElementTree

import unvartop_fenicsx as uv
from unvartop_fenicsx._cli.command import main
from unvartop_fenicsx._surfaces import surface
from unvartop_fenicsx._surfaces.mirror import Mirror
from unvartop_fenicsx._surfaces.sampling import sample

import numpy as np
import pytest
import trimesh
from helpers import ROOT, demo, python, refusal, saved
from PIL import Image

STORED = ROOT / "tests/data/format-1"
COMMAND = ["-c", "from unvartop_fenicsx._cli.command import main; main()"]
DEMOS = sorted(path.stem for path in (ROOT / "demos").glob("*.py"))


def check_solid(path, volume):
    mesh = trimesh.load(path)
    assert mesh.is_watertight and mesh.is_winding_consistent and mesh.area_faces.min() > 0
    # Manifold at the vertices too: the corners round each are joined, across edges, into one fan.
    faces, ends = mesh.face_adjacency, mesh.face_adjacency_edges
    corners = [3 * faces + (mesh.faces[faces] == ends[:, k, None, None]).argmax(axis=2) for k in range(2)]
    fans = trimesh.graph.connected_component_labels(np.concatenate(corners), 3 * len(mesh.faces))
    assert fans.max() + 1 == len(mesh.vertices)
    assert mesh.volume == pytest.approx(volume, rel=0.02)
    return mesh


@pytest.mark.parametrize("name", DEMOS)
@pytest.mark.slow
def test_every_demo_runs_and_gives_a_printable_solid(name, tmp_path):
    cells = "16 8 8" if name.endswith("3d") else "30 20"
    void = {"cloak": "--void 0.3", "shelf": "", "column": "--void 0.3", "large_deflection": "--void 0.3"}.get(
        name, "--void 0.6"
    )
    run = saved(f"{name} --cells {cells} --steps 3 {void}", tmp_path / "run")
    volume = (1 - run.step().void) * np.prod(run.size)
    for mirror, copies in (((), 1), (("xmin", "ymax"), 4)):
        mesh = check_solid(uv.export(run, tmp_path / "a.stl", mirror=mirror, thickness=1.0), copies * volume)
    assert mesh.bounds[0, 0] >= -1.000001 * run.size[0] and mesh.bounds[1, 1] <= 2.000001 * run.size[1]
    if name.endswith("3d"):
        check_solid(run.path / "design.stl", volume)


@pytest.mark.parametrize("seed", range(3))
def test_any_field_gives_a_closed_manifold(seed, tmp_path):
    psi = np.random.default_rng(seed).integers(-1, 2, (7, 6, 5)).astype(float)  # with zeros, and every saddle
    mesh = trimesh.Trimesh(**trimesh.triangles.to_kwargs(surface._closed(psi, True, True, np.zeros(3, int), 0.002)))
    mesh.export(tmp_path / "a.stl")
    check_solid(tmp_path / "a.stl", abs(mesh.volume))


@pytest.mark.slow
def test_ranks_write_one_surface_and_a_run_without_opengl_ends_well(tmp_path, pictures):
    line = "cantilever_3d --cells 14 9 7 --steps 2 --void 0.5 --out run"
    result = python(demo(line), 2, cwd=tmp_path, VTK_DEFAULT_OPENGL_WINDOW="vtkXOpenGLRenderWindow", DISPLAY="")
    assert result.returncode == 0 and "unvartop export run" in result.stdout
    assert (tmp_path / "run/history.png").exists() and not (tmp_path / "run/design.png").exists()
    check_solid(tmp_path / "run/design.stl", 0.5 * 14 * 9 * 7)
    assert python([*COMMAND, "export", tmp_path / "run", "--mirror", "zmin"]).returncode == 0
    pixels = np.array(Image.open(tmp_path / "run/export/step-2-zmin.png")).astype(int)
    assert (pixels[..., 0] - pixels[..., 2] > 80).any() and (pixels[..., 2] - pixels[..., 0] > 60).any()


def test_svg_has_the_designs_area_the_right_way_up(tmp_path):
    run = saved("l_shape --cells 30 30 --steps 2 --void 0.5", tmp_path / "run")
    path = ElementTree.parse(uv.export(run, tmp_path / "a.svg", mirror=["xmin"])).getroot()[0].get("d")
    loops = [np.array(re.findall(r"([-\d.e]+),([-\d.e]+)", loop), dtype=float).T for loop in path.split("Z")[:-1]]
    area = sum(x @ np.roll(y, 1) - y @ np.roll(x, 1) for x, y in loops) / 2
    assert abs(area) == pytest.approx(900, rel=0.02)
    x, y = np.hstack(loops)
    assert abs(x[y < -20]).max() < 14  # the upright is at the top


def test_a_refused_file_does_not_cost_the_others(tmp_path, capsys):
    files = [str(tmp_path / name) for name in ("a.inp", "a.svg")]
    assert "not verified" in refusal(capsys, "export", str(ROOT / "tests/data/format-1"), *files)
    assert [path.name for path in tmp_path.iterdir()] == ["a.svg"]


def test_png_shows_supports_on_the_left_and_the_load_below(tmp_path):
    run = saved("cantilever --cells 20 10 --steps 1 --void 0.1", tmp_path / "run")
    pixels = np.array(Image.open(uv.export(run, tmp_path / "a.png"))).astype(int)
    red, blue = (
        np.argwhere(pixels[..., a] - pixels[..., b] > 100).mean(axis=0) / pixels.shape[:2] for a, b in ((0, 2), (2, 0))
    )
    assert (red > 0.7).all() and blue[1] < 0.2


@pytest.mark.parametrize(("animate", "frames"), [("steps", 3), ("motion", 24)])
@pytest.mark.slow
def test_gif(animate, frames, tmp_path):
    main(["export", str(STORED), str(tmp_path / "a.gif"), "--animate", animate, "--case", "1"])
    assert Image.open(tmp_path / "a.gif").n_frames == frames


def test_displacements_are_mirrored():
    run = uv.open_run(STORED)
    u, box = run.step().state(), Mirror(run, ["xmin", "ymax"])
    found = sample(box, u, np.array([[9.0, 3], [-9, 3], [9, 13], [-9, 13]]))
    assert found == pytest.approx(u[9, 3] * np.array([[1, 1], [-1, 1], [1, -1], [-1, -1]]))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("export RUN a.obj", "ending must be"),
        ("export RUN a.png --step 9", "Its steps are 0, 1, 2"),
        ("export RUN a.png --mirror zmin", "Cannot mirror"),
        ("export RUN a.stl --thickness 0", "above 0"),
        ("export RUN a.gif --animate motion --case 2", "load case 2"),
        ("export RUN nowhere/a.stl", "Cannot write"),
        ("view nowhere", "no such folder"),
        ("copy nothing", "no demo"),
    ],
)
def test_the_command_refuses(line, words, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        main([str(STORED) if word == "RUN" else word for word in line.split()])
    assert stop.value.code == 2 and words in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_list_copy_and_run_a_demo(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main(["demos"])
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == sorted(
        [*DEMOS, "bracket", "crank", "wheel"]
    )
    main(["copy", "michell"])
    for arguments, status in (("copy michell", 2), ("run michell.py --cells 20 10 --steps 1 --void 0.1 --together", 0)):
        with pytest.raises(SystemExit) as stop:
            main(arguments.split())
        assert stop.value.code == status
    assert uv.open_run("runs/michell-1").cases == 1


@pytest.mark.slow
def test_export_needs_no_dolfinx_and_doctor_says_how_to_get_it(tmp_path):
    command = "from unvartop_fenicsx._cli.command import main; main()"
    without = f"import sys; sys.modules['dolfinx'] = sys.modules['mpi4py'] = None; {command}"
    out = shutil.copytree(STORED, tmp_path / "run")
    assert python(["-c", without, "export", out]).returncode == 0
    assert sorted(path.suffix for path in (out / "export").iterdir()) == [".3mf", ".gif", ".png", ".stl", ".svg"]
    result = python(["-c", without, "doctor"])
    assert result.returncode == 1 and "conda" in result.stdout


def test_doctor():
    result = python([*COMMAND, "doctor"])
    assert result.returncode == 0, result.stdout
    assert [line.split()[1] for line in result.stdout.splitlines()] == [
        "versions",
        "launcher",
        "solvers",
        "compiler",
        "solve",
        "OpenGL",
    ]
