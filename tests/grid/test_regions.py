"""The box's sides, patches on them, and its size."""

from pathlib import Path

import unvartop_fenicsx as uv
from unvartop_fenicsx._grid import limits
from unvartop_fenicsx._memory import resident

import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import cantilever


def integral(grid, form):
    return grid.comm.allreduce(fem.assemble_scalar(fem.form(form)))


@pytest.mark.parallel
def test_the_far_sides_are_exactly_at_size():
    for cells, size in [((60, 20), (0.12, 0.04)), ((11, 29, 7), (0.19, 0.57, 0.23))]:
        grid = uv.Grid(cells, size)
        assert np.max(grid.comm.allgather(grid.mesh.geometry.x.max(axis=0)), axis=0)[: grid.dim].tolist() == list(size)


@pytest.mark.parallel
@pytest.mark.parametrize("n", [2, 3, 20, 24, 25])
def test_a_patch_has_its_whole_area_on_any_grid(n):
    plane, solid = uv.Grid((2 * n, n), (2.0, 1.0)), uv.Grid((2 * n, n, n + 1), (2.0, 1.0, 1.0))
    patches = [
        (plane, lambda x: np.isclose(x[0], 2) & (x[1] > 0.4) & (x[1] < 0.6), 0.2),
        (plane, lambda x: (x[1] == 1) & (x[0] > 1.97), 0.03),
        (plane, lambda x: x[0] > 1.999, 1.0),
        (solid, lambda x: (x[0] == 2) & (abs(x[1] - 0.43) < 0.06) & (abs(x[2] - 0.71) < 0.1), 0.024),
        (solid, lambda x: (x[1] == 0) & (np.hypot(x[0] - 1.1, x[2] - 0.4) < 0.13), np.pi * 0.13**2),
    ]
    for grid, where, area in patches:
        assert integral(grid, 1 * grid.ds(where)(degree=2)) == pytest.approx(area, rel=2e-3)


@pytest.mark.parallel
def test_a_patch_round_a_corner():
    grid = uv.Grid((7, 5), (2.0, 1.0))
    ds, n = grid.ds(lambda x: (x[0] > 1.55) & (x[1] > 0.33)), ufl.FacetNormal(grid.mesh)
    assert [integral(grid, part * ds) for part in n] == pytest.approx([0.67, 0.45], rel=1e-3)


def test_a_run_says_each_cases_total_force(tmp_path, capsys):
    patch = uv.Traction(lambda x: (x[0] == 2) & (abs(x[1] - 0.5) < 0.125), (0, -4))
    cases = [uv.LoadCase([patch]), uv.LoadCase([uv.PointLoad((2, 0), (3, 0))])]
    uv.run(cantilever(loads=cases), uv.Schedule(0.1, 1), tmp_path)
    assert "Load case 1: total force (0, -1)\nLoad case 2: total force (3, 0)\n" in capsys.readouterr().out


def test_the_memory_check_counts_the_mesh_once_and_can_be_overridden(monkeypatch):
    read, cells = Path.read_text, (400, 400)
    budget, before = 1.05 * limits.memory(cells, 2, "multigrid"), resident()

    def machine(path, **how):
        if path.name != "meminfo":
            return read(path, **how)
        return f"MemAvailable: {int(budget - min(resident() - before, budget / 2)) // 1024} kB"

    monkeypatch.setattr(Path, "read_text", machine)
    problem = cantilever(uv.Grid(cells))
    assert uv.evaluate(problem, solver="multigrid").objective > 0
    with pytest.raises(uv.InputError, match="UNVARTOP_MEMORY_GB"):
        uv.Grid((900, 900))
    monkeypatch.setenv("UNVARTOP_MEMORY_GB", "inf")
    assert uv.Grid((900, 900)).dim == 2
