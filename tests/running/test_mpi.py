"""Several ranks, and unfit installations. Every run has a time limit."""

import pytest
from helpers import ROOT, SMALL, THOROUGH, demo, python, summary

SCRIPT = """
import unvartop_fenicsx as uv
from mpi4py import MPI

def region(x):
    if MPI.COMM_WORLD.rank == 1 and WHERE == "region":
        raise ValueError("mine alone")
    return x[0] == 0

def problem(options):
    grid = uv.Grid(options.cells)
    if WHERE == f"rank {grid.comm.rank}":
        raise ValueError("mine alone")
    return uv.compliance(grid, uv.Elastic(), supports=[uv.Support(region)], loads=[uv.PointLoad((20, 0), (0, 1))])

uv.Demo(problem, cells=(20, 10), void=0.3).main()
"""


def one_message(result, status, words):
    assert result.returncode == status, result.stderr
    assert result.stderr.count(words) == 1 and "Traceback" not in result.stderr


ON_THREE = "(test_solvers and not deep) or pieces or tiny or mending" + " or multiload or ranks_do_not" * THOROUGH


@pytest.mark.parametrize(
    ("ranks", "marks", "only"),
    [
        (2, "parallel and not slow", ""),
        pytest.param(2, "parallel and slow", "", marks=pytest.mark.slow),
        pytest.param(3, "parallel", ON_THREE, marks=pytest.mark.slow),
    ],
)
@pytest.mark.alone
def test_the_parallel_tests(ranks, marks, only):
    arguments = ["-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", "-m", marks, "-k", only]
    result = python(arguments, ranks, cwd=ROOT, timeout=900)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.alone
@pytest.mark.slow
def test_eight_ranks_give_the_result_of_one_and_speak_once(tmp_path, pictures):
    results = [python(demo(f"{SMALL} --steps 1 --void 0.1 --out {ranks}"), ranks, cwd=tmp_path) for ranks in (1, 8)]
    assert [result.returncode for result in results] == [0, 0]
    assert results[1].stdout.count("step 1/1") == 1 and "8/design.png" in results[1].stdout
    assert summary(tmp_path / "8")["ranks"] == 8
    assert summary(tmp_path / "8")["cost"] == pytest.approx(summary(tmp_path / "1")["cost"], rel=1e-8)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("cantilever --void 0,5", "decimal point"),
        ("cantilever --cells 1 1", "cannot be split into 2 blocks"),
        ("cantilever --out /dev/null/run", "Cannot write to"),
        ("cantilever_3d --cells 800 800 800", "GB of memory"),
        ("l_shape --void-start 0 --void 0.2", "out of reach"),
    ],
)
def test_a_refusal_is_said_once(line, words, tmp_path):
    one_message(python(demo(line), 2, cwd=tmp_path, timeout=60), 2, words)


def test_an_error_in_a_users_region_on_one_rank(tmp_path):
    one_message(python(["-c", f"WHERE = 'region'{SCRIPT}"], 2, cwd=tmp_path, timeout=60), 2, "mine alone")


@pytest.mark.parametrize("rank", [0, 1])
def test_an_exception_on_one_rank_ends_all(rank, tmp_path):
    result = python(["-c", f"WHERE = 'rank {rank}'{SCRIPT}"], 2, cwd=tmp_path, timeout=60)
    assert result.returncode != 0 and result.stderr.count("ValueError: mine alone") == 1


def test_a_failed_solve_ends_all(tmp_path):
    limit = "-unvartop_multigrid_ksp_max_it 1"
    result = python(demo(f"{SMALL} --solver multigrid"), 2, cwd=tmp_path, timeout=120, PETSC_OPTIONS=limit)
    one_message(result, 2, "A linear solve failed")


def test_another_mpis_launcher(tmp_path):
    result = python(demo(SMALL), cwd=tmp_path, OMPI_COMM_WORLD_SIZE="4", OMPI_COMM_WORLD_RANK="0")
    one_message(result, 2, "4 separate copies")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        ("import dolfinx; dolfinx.__version__ = '0.10.0'", "but this is 0.10.0"),
        ("from petsc4py import PETSc; PETSc.ScalarType = complex", "complex128"),
        ("import sys; sys.modules['dolfinx'] = None", "pip install dolfinx-solver-real"),
    ],
)
def test_an_unfit_stack(spoil, words, tmp_path):
    script = f"from mpi4py import MPI; {spoil}; import unvartop_fenicsx as uv; uv.Grid((4, 4))"
    one_message(python(["-c", script], 2, cwd=tmp_path, timeout=60), 2, words)


def test_a_killed_compile_leaves_no_lock(tmp_path):
    script = "import unvartop_fenicsx as uv, ufl; g = uv.Grid((4, 4)); uv.regularize(g, ufl.as_ufl(1.0))"
    assert python(["-c", script], XDG_CACHE_HOME=str(tmp_path)).returncode == 0
    marks = list(tmp_path.rglob("*.c.cached"))
    for mark in marks:
        mark.unlink()
    assert marks and python(["-c", script], 2, timeout=60, XDG_CACHE_HOME=str(tmp_path)).returncode == 0
