"""The real window under Xvfb, worked by mouse events at its controls."""

import os
import shutil
import signal
import subprocess
import time
from types import SimpleNamespace

import unvartop_fenicsx as uv
from unvartop_fenicsx._pictures.live import Live
from unvartop_fenicsx._pictures.viewer import FRAMES, Viewer
from unvartop_fenicsx._surfaces.sampling import displacement_name

import numpy as np
import pytest
from helpers import ROOT, cantilever, demo, python, saved

pytestmark = pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs Xvfb")


@pytest.fixture
def opened():
    """Opens a window without entering its event loop, and closes it after the test."""
    windows = []

    def show(window):
        show_plotter = window.plotter.show
        window.plotter.show = lambda **more: show_plotter(interactive_update=True, auto_close=False, **more)
        window.show()
        windows.append(window)
        return window

    yield show
    for window in windows:
        window.plotter.close()


@pytest.fixture
def viewer(opened):
    return opened(Viewer(uv.open_run(ROOT / "tests/data/format-1")))


def click(viewer, label, times=1):
    """Click a button, and say whether the design's half of the window changed."""
    before = viewer.plotter.screenshot()[:, 330:]
    for _ in range(times):
        viewer.plotter.iren._mouse_left_button_click(*viewer.panel.centres[label])
    return (viewer.plotter.screenshot()[:, 330:] != before).any()


def slide(viewer, label, share):
    x, y = viewer.panel.centres[label]
    viewer.plotter.iren._mouse_left_button_click(x + round(268 * (share - 0.5)), y)


def run_until(window, done, note=lambda: None):
    """Let the window's own timer run. Returns what `note` gave meanwhile."""
    notes, deadline = [], time.monotonic() + 60
    while not done():
        assert time.monotonic() < deadline
        window.plotter.iren.process_events()
        notes.append(note())
    return notes


def test_step_slider(viewer):
    full = viewer.mesh.area / 0.8
    slide(viewer, "step", 0)
    assert viewer.position == 0 and viewer.mesh.area == pytest.approx(full, rel=0.02)
    slide(viewer, "step", 0.5)
    assert viewer.position == 1 and viewer.mesh.area == pytest.approx(0.9 * full, rel=0.02)


def test_play_pause_loop_and_frame_time(viewer):
    slide(viewer, "frame time", 1)
    assert viewer.frame_time == pytest.approx(2, abs=0.05)
    click(viewer, "play", 2)
    assert viewer.position == 0 and not viewer.playing
    slide(viewer, "frame time", 0)
    click(viewer, "play")
    assert set(run_until(viewer, lambda: not viewer.playing, lambda: viewer.position)) >= {1, 2}
    assert viewer.panel.widgets["play"].GetRepresentation().GetState() == 0
    click(viewer, "loop")
    click(viewer, "play")
    for position in (2, 0, 1):
        run_until(viewer, lambda position=position: viewer.position == position)
    assert viewer.playing


def test_fields(viewer):
    step = viewer.run.step()
    assert click(viewer, "field") and viewer.mesh["psi"].max() == pytest.approx(step.psi.max())
    assert click(viewer, "field") and viewer.mesh["chi"].mean() == pytest.approx(1 - step.void)
    for case in range(2):
        assert click(viewer, "field")
        assert viewer.mesh[f"displacement, case {case}"].max() == pytest.approx(
            np.linalg.norm(step.state(case), axis=-1).max()
        )
    assert click(viewer, "field") and viewer.field == "design"


def test_styles(viewer):
    for style, edges in (("Wireframe", False), ("Surface", True), ("Surface", False)):
        assert click(viewer, "style")
        look = viewer.plotter.actors["design"].prop
        assert (look.style, look.show_edges) == (style, edges)


def test_deformation_by_case_and_scale(viewer):
    assert click(viewer, "deform")
    rise = viewer.mesh.bounds[3] - 8
    slide(viewer, "scale", 2 / 3)
    assert rise > 0.5 and viewer.mesh.bounds[3] - 8 == pytest.approx(2 * rise, rel=0.05)
    assert click(viewer, "deform") and viewer.mesh.bounds[2] < -1
    assert click(viewer, "deform") and viewer.mesh.bounds[2:4] == (0, 8)


@pytest.mark.parametrize(("clicks", "swings_back"), [(1, False), (2, True)])
def test_animation_over_the_scale(viewer, clicks, swings_back):
    click(viewer, "animate", clicks)
    slide(viewer, "frame time", 0)
    click(viewer, "play")
    tops = run_until(viewer, lambda: not viewer.playing, lambda: round(viewer.mesh.bounds[3], 4))
    assert viewer.position == 2 and len(set(tops)) >= FRAMES / 4
    assert (tops != sorted(tops)) == swings_back


@pytest.mark.parametrize(
    "line", ["heat_sink --cells 12 8", pytest.param("cantilever_3d --cells 12 8 4", marks=pytest.mark.thorough)]
)
def test_mirrors_and_the_state_in_2d_and_3d(line, opened, tmp_path):
    viewer = opened(Viewer(saved(f"{line} --steps 1 --void 0.1", tmp_path)))
    assert click(viewer, "field", 3) and viewer.mesh[viewer.field].max() > 0
    for axis, length in enumerate(viewer.run.size):
        low, high = viewer.mesh.bounds[2 * axis : 2 * axis + 2]
        assert click(viewer, f"mirror {'xyz'[axis]}min") and viewer.mesh.bounds[2 * axis] == pytest.approx(-high)
        assert click(viewer, f"mirror {'xyz'[axis]}max")
        assert viewer.mesh.bounds[2 * axis + 1] == pytest.approx(2 * length - low)
        click(viewer, f"mirror {'xyz'[axis]}min")
        click(viewer, f"mirror {'xyz'[axis]}max")
    assert viewer.box.about == []


def test_the_live_window_follows_the_folder(opened, tmp_path):
    live = opened(Live(saved("cantilever --cells 20 10 --steps 1 --void 0.1", tmp_path)))
    before = live.plotter.screenshot()
    saved("cantilever --cells 20 10 --steps 3 --void 0.3", tmp_path, overwrite=True)
    run_until(live, lambda: len(live.run.steps) == 4)
    assert live._curves["void"][0].y == pytest.approx([0, 0.1, 0.2, 0.3], abs=1e-3)
    assert (live.plotter.screenshot() != before).any()


@pytest.mark.slow
def test_live_on_a_demo_opens_a_window_or_says_why_not(screen, tmp_path):
    line = f"cantilever --cells 20 10 --steps 2 --void 0.2 --live --overwrite --out {tmp_path}"
    assert "no display" in python(demo(line), DISPLAY="", WAYLAND_DISPLAY="").stdout
    assert python(demo(line), DISPLAY=screen).returncode == 0
    window = subprocess.run(["pgrep", "-f", f"tasks watch {tmp_path}"], capture_output=True, text=True).stdout.split()
    assert len(window) == 1
    os.kill(int(window[0]), signal.SIGTERM)


@pytest.mark.slow
def test_modes_swing_and_stress_is_shown(opened, tmp_path):
    problem = cantilever(uv.Grid((24, 12)), material=uv.Elastic(density=1.0))
    viewer = opened(Viewer(uv.run(problem, uv.Goal(best="frequency", fraction=0.7, steps=1), tmp_path)))
    assert click(viewer, "field", 4) and viewer.field == "stress" and viewer.mesh["field"].max() > 0
    assert click(viewer, "deform", 2) and viewer.deform == "mode 0"
    click(viewer, "animate", 2)
    slide(viewer, "frame time", 0)
    click(viewer, "play")
    tips = run_until(
        viewer, lambda: not viewer.playing, lambda: viewer.mesh.points[viewer.mesh.points[:, 0].argmax(), 1]
    )
    assert np.ptp(tips) > 2


def test_a_verified_part_shows_how_it_buckles(opened, tmp_path):
    strut = cantilever(uv.Grid((40, 4)), material=uv.Elastic(1e4), loads=[uv.Force("xmax", (-1, 0))])
    viewer = opened(Viewer(uv.check(strut, tmp_path)))
    straight = viewer.mesh.points.copy()
    assert click(viewer, "deform", 2) and viewer.deform == "buckling, case 0"
    assert np.abs(viewer.mesh.points - straight)[:, 1].max() == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"state": 2}, "state"),
        ({"velocity": 2}, None),
        ({"state0": 1, "state1": 2}, None),
        ({"t": 1, "displacement": 2}, "displacement"),
    ],
)
def test_only_a_displacement_deforms(fields, name):
    assert displacement_name(SimpleNamespace(fields=fields, cells=(4, 4))) == name
