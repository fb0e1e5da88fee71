"""The surface that is handed over, and what a run says of it."""

import json
import os
import signal
import time

import unvartop_fenicsx as uv
from unvartop_fenicsx._fitted import parts
from unvartop_fenicsx._fitted.examination import cleaned
from unvartop_fenicsx._meshing.apart import apart
from unvartop_fenicsx._meshing.boundary import Boundary, MeshingError
from unvartop_fenicsx._meshing.filling import filled
from unvartop_fenicsx._meshing.remeshing import checked
from unvartop_fenicsx._meshing.solids import exact_surface
from unvartop_fenicsx._meshing.tidying import quality
from unvartop_fenicsx._shapes.facets import faceted

import numpy as np
import pytest
import pyvista
from helpers import start, summary, wait_for

ALUMINIUM = uv.Elastic(70e3, 0.33, density=2.7e-9)


def read(path):
    surface = pyvista.read(path).clean()
    return Boundary(surface.points.astype(float), surface.regular_faces, np.zeros(surface.n_cells, int))


@pytest.fixture(scope="module")
def hook(tmp_path_factory):
    """A 3D run, with a ring that must stay round a loaded bore."""
    space, bore = uv.Box((0, 0, 0), (40, 8, 24)), uv.Cylinder((32, -1, 12), (32, 9, 12), 3.5)
    problem = uv.compliance(
        uv.Grid.around(space, 2),
        ALUMINIUM,
        space=space,
        void=bore,
        solid=uv.Cylinder((32, 0, 12), (32, 8, 12), 6.7),
        supports=[uv.Support("xmin")],
        loads=[uv.Bearing(bore, (0, 0, -500))],
    )
    return problem, uv.run(problem, uv.Goal(fraction=0.45, steps=2), tmp_path_factory.mktemp("hook"))


def test_the_surface_is_even_and_exact(hook):
    _, run = hook
    surface = checked(read(run.path / "design.stl"))
    assert (
        surface.pieces.max() == 0 and len(surface.facets) < 30_000 and np.mean(quality(surface.corners) < 0.17) < 0.01
    )
    assert surface.volume == pytest.approx(run.part.volume, rel=1e-5)
    assert run.part.fraction == pytest.approx(0.45, rel=0.01)
    points = np.vstack([surface.vertices, surface.corners.mean(axis=1)])
    x, y, z = points.T
    radii, is_within = np.hypot(x - 32, z - 12), (y > 1e-3) & (y < 7.999)
    assert np.abs(radii[is_within & (radii < 5)] - 3.5).max() < 0.02
    assert radii[is_within & (radii > 5) & (x > 32)].min() == pytest.approx(6.7, abs=0.1)  # the ring is whole
    assert np.array([points.min(axis=0), points.max(axis=0)])[:, 1] == pytest.approx([0, 8], abs=1e-9)


def test_the_run_folder_holds_the_verification(hook):
    problem, run = hook
    told, on_the_grid = summary(run.path)["part"], uv.analyze(problem, run.step())
    assert told["verified"] and told["cases"][0]["buckling"] > 10 and not on_the_grid.verified
    assert told["cases"][0]["reactions"] == [pytest.approx([0, 0, 500])]
    assert told["cases"][0]["compliance"] == pytest.approx(on_the_grid.cases[0].compliance, rel=0.05)
    mesh = pyvista.read(run.path / "part.vtu")
    assert mesh.n_cells == run.part.elements and mesh.volume == pytest.approx(run.part.volume, rel=0.01)
    assert mesh["stress_0"].max() >= 0.999 * run.part.cases[0].max_stress and "buckling_0" in mesh.point_data


def test_any_step_and_its_mirror_image_export_clean(hook, tmp_path):
    _, run = hook
    assert uv.export(run, tmp_path / "last.stl").read_bytes() == (run.path / "design.stl").read_bytes()
    both = read(uv.export(run, tmp_path / "first.stl", step=1, mirror=["xmin"]))
    assert both.pieces.max() == 0 and len(both.facets) < 60_000
    assert both.volume == pytest.approx(2 * 40 * 8 * 24 * (1 - run.step(1).void), rel=0.02)


def test_a_damaged_surface_file_is_named(hook, tmp_path):
    _, run = hook
    for name in ("run.json", "steps"):
        (tmp_path / name).symlink_to(run.path / name)
    (tmp_path / "surface.npz").write_bytes((run.path / "surface.npz").read_bytes()[:999])
    with pytest.raises(uv.RunFolderError, match=r"surface\.npz is damaged"):
        uv.export(tmp_path, tmp_path / "part.stl")


def post(young=70e3):
    space = uv.Box((0, 0), (4, 100))
    stated = {"supports": [uv.Support("ymin")], "loads": [uv.Force("ymax", (0, -young / 100))], "space": space}
    return uv.compliance(uv.Grid.around(space, 2), uv.Elastic(young), **stated)


def test_a_part_that_buckles_is_a_warning(tmp_path, capsys):
    with pytest.warns(UserWarning, match="THE PART BUCKLES at 0.13"):
        uv.check(post(), tmp_path)
    assert "BUCKLES" in summary(tmp_path)["warnings"][0] and "Only buckling in the plane" in capsys.readouterr().out


def test_a_part_that_cannot_be_meshed_is_labelled_unverified(tmp_path, monkeypatch, capsys):
    def fails(*_):
        raise MeshingError("the mesher crashed")

    monkeypatch.setattr(parts, "attempted", fails)
    run = uv.check(post(), tmp_path)
    assert not run.part.verified and run.part.notes == ("The part could not be verified: the mesher crashed.",)
    assert "Unverified" in capsys.readouterr().out
    assert json.loads((tmp_path / "summary.json").read_text())["part"]["verified"] is False


def test_verification_can_be_declined(tmp_path):
    part = uv.check(post(), tmp_path, verify=False).part
    assert not part.verified and not part.notes


def test_a_mesh_that_cannot_be_afforded_is_not_solved(monkeypatch):
    monkeypatch.setattr(parts, "free_memory", lambda *_: 1e5)
    with pytest.warns(UserWarning, match="can afford 14"):
        assert not uv.analyze(post(), verify=True).verified


def test_a_saw_cut_is_solved_open():
    """It is half a cell wide. Welded shut, the block would be 80 times as stiff."""
    space, cut = uv.Box((0, 0), (60, 30)), uv.Box((15, 14.4), (60, 15.4))
    stated = {"supports": [uv.Support("ymin")], "loads": [uv.Force(uv.Box((50, 30), (60, 30)), (0, -1000))]}
    problem = uv.compliance(uv.Grid.around(space, 2), uv.Elastic(210e3), space=space, void=cut, thickness=12, **stated)
    (case,) = uv.analyze(problem, verify=True).cases
    assert case.max_displacement == pytest.approx(0.11, rel=0.05) and case.singular_stress_at[0] == pytest.approx(15)


def test_a_hole_that_was_drawn_twice_leaves_no_film():
    plate, pin = uv.Box((0, 0, 0), (20, 20, 4)), uv.Cylinder((10, 10, -5), (10, 10, 9), 4)
    surface = exact_surface((plate | pin) - uv.Cylinder((10, 10, -6), (10.001, 10, 10), 4), 1.0)
    assert surface.pieces.max() == 0 and surface.vertices[:, 2].max() == 4


def test_a_surface_that_cuts_itself_is_refused():
    (one, facets), (other, _) = (faceted(uv.Box((at,) * 3, (at + 2,) * 3), 0.1) for at in (0, 0.7))
    with pytest.raises(MeshingError, match="cuts itself"):
        checked(Boundary(np.vstack([one, other * (1, 1.1, 1.3)]), np.vstack([facets, facets + 8]), np.zeros(24, int)))


def test_a_triangle_that_is_folded_over_within_a_plane_is_removed():
    """It cuts no other, and is neither convex nor concave. But it spoils the plane's face in CAD."""
    vertices, facets = faceted(uv.Box((0, 0, 0), (2, 2, 2)), 0.1)
    corners = vertices[facets[0]]
    start, end, apex = np.roll(facets[0], -np.linalg.norm(corners - np.roll(corners, -1, axis=0), axis=1).argmax())
    beyond = 0.55 * (vertices[start] + vertices[end]) - 0.1 * vertices[apex]
    fan = [(start, end, 8), (end, apex, 8), (apex, start, 8)]
    mended = checked(Boundary(np.vstack([vertices, beyond]), np.vstack([facets[1:], fan]), np.zeros(14, int)))
    assert np.abs(mended.bends).max() == pytest.approx(90) and mended.volume == pytest.approx(8)


def test_a_mesher_ends_with_its_run(tmp_path):
    beating = f"import time\nwhile True: open({str(tmp_path / 'beat')!r}, 'w').close(); time.sleep(0.01)"
    run = start(["-c", f"from unvartop_fenicsx._meshing.apart import apart; apart(60, exec, {beating!r})"])
    wait_for(tmp_path / "beat", run)
    os.kill(run.pid, signal.SIGKILL)
    run.communicate()
    time.sleep(0.5)
    (tmp_path / "beat").unlink()
    time.sleep(0.5)
    assert not (tmp_path / "beat").exists()


def test_a_mesher_that_fails_or_never_ends_costs_nothing():
    with pytest.raises(MeshingError, match="crashed: AttributeError"):
        apart(60, filled, None, 1.0)
    with pytest.raises(MeshingError, match="did not end"):
        apart(0.01, filled, None, 1.0)


def test_fillets_take_no_material_from_members_with_a_least_size():
    grid = uv.Grid((40, 40))
    model = uv.compliance(grid, uv.Elastic(), supports=[uv.Support("xmin")], loads=[uv.Force("xmax", (1, 0))])._model
    psi = 1.7 - np.minimum(*np.abs(np.indices((41, 41)) % 20 - 10))  # bars that are 3.4 thick

    def thickness(making):
        x, y = cleaned(model, psi, making).surface.vertices.T
        return np.ptp(y[(np.abs(x - 20) < 2) & (np.abs(y - 10) < 4)])

    assert thickness(None) < 3.38 < thickness(uv.Making(min_member=3))
