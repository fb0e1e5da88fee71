"""CalculiX solves our deck unchanged, and finds what we do."""

import re
import shutil
import subprocess

import unvartop_fenicsx as uv

import numpy as np
import pytest
import pyvista
from helpers import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX, which is Debian's calculix-ccx")
STEEL = uv.Elastic(200e3, 0.3, density=8e-9, expansion=1e-5)


def link(dim):
    """On a pin and a tilted seat, with a carried mass."""

    def cylinder(x, radius):
        return uv.Ball((x, 0), radius) if dim == 2 else uv.Cylinder((x, 0, -1), (x, 0, 9), radius)

    ramp = uv.Cylinder((40, -14, 3)[:dim], (42, -6, 3)[:dim], 20)
    space, end = uv.Box((-8, -8, 0)[:dim], (48, 8, 6)[:dim]) - ramp, uv.Box((48, 0, 0)[:dim], (48, 8, 6)[:dim])
    down, far = -np.eye(dim)[1], np.array([60, 4, 9.0])[:dim]
    cases = {
        "*STEP\nünder": [uv.Force(end, 100 * down, through=far)],
        "hot": [uv.TemperatureChange(9), uv.Gravity(1e5 * down)],
    }
    return uv.compliance(
        uv.Grid.around(space, 2),
        STEEL,
        space=space,
        void=cylinder(0, 4),
        thickness=1 if dim == 2 else None,
        supports=[uv.Pin(cylinder(0, 4)), uv.Sliding(ramp, value=0.001 * down), uv.ElasticSupport("xmin", 2e4)],
        loads=[uv.LoadCase(loads, name=name) for name, loads in cases.items()],
        masses=[uv.PointMass(end, 1e-4, through=far), uv.PointMass("xmin", 1e-5)],
    )


def fin(dim):
    supports = [uv.Support("xmin", value=60), uv.Convection("ymax", 2, 20)]
    stated = {"supports": supports, "loads": [uv.HeatFlow("xmax", 9000)], "thickness": 3 if dim == 2 else None}
    return uv.heat(uv.Grid((12, 5, 3)[:dim], (24, 10, 6)[:dim]), uv.Conductor(50), **stated)


@pytest.mark.parametrize(
    ("make", "dim"), [pytest.param(link, 3, marks=pytest.mark.thorough), (link, 2), (fin, 3), (fin, 2)]
)
def test_calculix_agrees(make, dim, tmp_path):
    run = uv.check(make(dim), tmp_path / "run", name="a\n*part", frequencies=make is link)
    uv.export(run, tmp_path / "part.inp")
    said = subprocess.run(["ccx", "part"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert "*ERROR" not in said and "Job finished" in said, said

    printed, ours = (tmp_path / "part.dat").read_text(), pyvista.read(tmp_path / "run/part.vtu")
    tables = re.findall(r"(?:displacements|temperatures) .*\n\n((?: +\d.*\n)+)", printed)
    for number in range(run.cases):
        wanted = ours[f"{next(iter(run.fields))}_{number}"].reshape(ours.n_points, -1)[:, :dim]
        found = np.loadtxt(tables[number].splitlines())[:, 1 : 1 + wanted.shape[1]]
        assert np.abs(found - wanted).max() < 0.01 * np.abs(wanted).max()
    if make is link and dim == 3:
        lowest = float(re.search(r"CYCLES/TIME.*\n\n(.*)", printed)[1].split()[3])
        assert lowest == pytest.approx(run.part.frequencies[0], rel=0.01)


def test_a_run_with_no_mesh_says_so(tmp_path):
    for ending, cause in {"inp": "not verified", "step": "no clean surface"}.items():
        with pytest.raises(uv.InputError, match=cause):
            uv.export(ROOT / "tests/data/format-2", tmp_path / f"part.{ending}")
    assert not list(tmp_path.iterdir())
