"""The traps of clusters, shells and notebooks, with mocks for the machines that we lack."""

import errno
import fcntl
import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import unvartop_fenicsx as uv
from mpi4py import MPI

import pytest
from helpers import ROOT, SMALL, cantilever, demo, python, saved, start, summary, wait_for

COMMAND = ["-c", "from unvartop_fenicsx._cli.command import main; main()"]
GRID = ["-c", "import unvartop_fenicsx as uv; uv.Grid((4, 4))"]
NO_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
int fcntl(int file, int command, void *argument) {
  if (command == 6 || command == 7) return errno = ENOSYS, -1; /* F_SETLK, F_SETLKW */
  return ((int (*)(int, int, void *))dlsym(RTLD_NEXT, "fcntl"))(file, command, argument);
}
int fcntl64(int file, int command, void *argument) { return fcntl(file, command, argument); }
int flock(int file, int operation) { return errno = ENOSYS, -1; }
"""


def test_the_lock_holds_where_folders_cannot_be_locked(tmp_path, monkeypatch):
    from unvartop_fenicsx._store.claim import Claim

    flock = fcntl.flock
    monkeypatch.setattr(fcntl, "flock", lambda f, how: stat.S_ISDIR(os.fstat(_number(f)).st_mode) or flock(f, how))
    claim = Claim(tmp_path, "run", False, False)
    with pytest.raises(uv.RunFolderError, match="Another run"):
        saved(SMALL, tmp_path, resume=True)
    claim.release()
    assert not list(tmp_path.iterdir())


def _number(file):
    return file if isinstance(file, int) else file.fileno()


def test_a_file_system_without_locks(tmp_path):
    library = tmp_path / "no_locks.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", library, "-ldl"], input=NO_LOCKS, text=True, check=True)
    line = demo(f"{SMALL} --steps 1 --void 0.1 --out run")
    result = python(line, 2, cwd=tmp_path, LD_PRELOAD=str(library), ROMIO_HINTS=_independent_writes(tmp_path))
    assert result.returncode == 0 and "has no locks" in result.stdout, result.stderr
    assert 1 - uv.open_run(tmp_path / "run").step().chi.mean() == pytest.approx(0.1, abs=1e-3)


def _independent_writes(folder):
    (folder / "hints").write_text("romio_cb_write disable\n")
    return str(folder / "hints")


@pytest.mark.parallel
def test_the_users_messages_are_left_alone():
    comm = MPI.COMM_WORLD
    sent = comm.isend("mine", (comm.rank + 1) % comm.size, tag=0)
    assert uv.evaluate(cantilever(), solver="multigrid").objective > 0
    assert comm.recv(source=(comm.rank - 1) % comm.size) == "mine"
    sent.wait()


@pytest.mark.parametrize("first", ["", "import petsc4py.PETSc; "])
def test_nohup_holds(first, tmp_path):
    script = f"{first}import runpy; runpy.run_path({str(ROOT / 'demos/cantilever.py')!r}, run_name='__main__')"
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    process = start(["-c", script, "--steps", "4", "--void", "0.2", "--out", tmp_path])
    signal.signal(signal.SIGHUP, before)
    wait_for(tmp_path / "steps/0001.vti", process)
    process.send_signal(signal.SIGHUP)
    out, err = process.communicate(timeout=120)
    assert process.returncode == 0 and "UCX" not in out + err


def test_a_serial_run_in_a_slurm_shell_and_copies_on_purpose():
    marks = {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "0"}
    assert "UNVARTOP_SEPARATE_COPIES=1" in python(GRID, **marks).stderr
    assert python(GRID, SLURM_PTY_PORT="4000", **marks).returncode == 0
    assert python(GRID, UNVARTOP_SEPARATE_COPIES="1", **marks).returncode == 0


def test_doctor_keeps_the_users_settings_and_shows_the_launchers_error(tmp_path, monkeypatch):
    from unvartop_fenicsx._cli import doctor

    (tmp_path / "mpirun").write_text('#!/bin/sh\necho "no slots for $OMPI_MCA_btl $HYDRA_IFACE" >&2; exit 1\n')
    (tmp_path / "mpirun").chmod(0o755)
    for name, value in {"PATH": str(tmp_path), "OMPI_MCA_btl": "self", "HYDRA_IFACE": "lo"}.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(uv.PlatformError, match="no slots for self lo"):
        doctor._launcher()


def test_a_name_with_a_slash_resumes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paths = [saved(f"{SMALL} --steps 1 --void 0.1", None, name="sweep/a", resume=True).path for _ in range(2)]
    assert paths == [Path("runs/sweep/a-1")] * 2


def test_a_percent_sign_in_a_flags_help(capsys):
    with pytest.raises(SystemExit, match="0"):
        uv.Demo(cantilever, cells=(2, 2), void=0.5, flags={"light": "10 % less load"}).main(["--help"])
    assert "10 % less load" in capsys.readouterr().out


def test_a_script_imports_its_neighbours(tmp_path):
    (tmp_path / "mine.py").write_text("import neighbour")
    (tmp_path / "neighbour.py").write_text("print('found')")
    assert python([*COMMAND, "run", tmp_path / "mine.py"]).stdout == "found\n"


def test_export_syncs_as_windows_allows(tmp_path, monkeypatch):
    def fsync(descriptor):
        if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF, "Bad file descriptor")

    monkeypatch.setattr(os, "fsync", fsync)
    assert uv.export(ROOT / "tests/data/format-1", tmp_path / "part.stl").stat().st_size > 1000


def test_advice_is_spelt_for_its_reader_and_a_demo_runs_in_a_notebook(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    small = uv.Demo(lambda options: cantilever(), cells=(12, 6), void=0.1, steps=1)
    with monkeypatch.context() as notebook:
        notebook.setattr(sys, "argv", ["ipykernel_launcher.py", "-f", "kernel.json"])
        small.main()
    (folder,) = tmp_path.glob("runs/*")
    assert summary(folder)["status"] == "converged"
    with pytest.raises(SystemExit):
        small.main(["--out", str(folder)])
    assert "--resume" in capsys.readouterr().err
    with pytest.raises(uv.RunFolderError, match=r"resume=True.*overwrite=True"):
        uv.run(cantilever(), uv.Schedule(0.1), folder)


@pytest.mark.parametrize("first", ["from dolfinx import fem", "from petsc4py import PETSc"])
def test_imports_work_in_any_order(first):
    result = python(["-c", f"{first}; {GRID[1]}"])
    assert result.returncode == 0, result.stderr
