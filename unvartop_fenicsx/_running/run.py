"""An optimisation with progress, files and pictures."""

import dataclasses
import os
import shlex
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from mpi4py import MPI

from .._errors import InputError, StoppedShortError
from .._failure import together
from .._method.design import Source, layout_from
from .._method.history import History
from .._method.optimizer import Optimizer, Reached, Settings
from .._method.schedule import Schedule
from .._method.smoothing import smoothing_length
from .._method.update import Row
from .._pictures import child
from .._problem.model import Model
from .._problem.problem import Problem, model_of
from .._store.claim import Claim
from .._store.parallel_io import write_records
from .._store.stored import Run, open_run
from .._store.writer import Writer, new_index
from .._surfaces import stl
from .._surfaces.surface import triangles
from .progress import Progress
from .resuming import resumed
from .signals import InterruptedRunError, deferred_signals


def run(
    problem: Problem,
    schedule: Schedule,
    out: str | os.PathLike[str] | None = None,
    *,
    tau: float | None = None,
    tau_length: float | None = None,
    paper: bool = False,
    root_finder: str | None = None,
    augmented_lagrangian: float | None = None,
    solver: str = "auto",
    start: Source = None,
    resume: bool = False,
    overwrite: bool = False,
    live: bool = False,
    name: str = "run",
) -> Run:
    """`optimize`, saving each step to a run folder, which it draws and returns. Collective.

    If it stops short, it saves and draws the last sound design, and then raises `StoppedShortError`.
    SIGTERM and Ctrl-C stop it in that way at the next iteration, without the drawing.

    Args:
        out: The folder, which must be new or empty. By default a new one, runs/NAME-N.
        resume: Go on from the last finished step in `out`, or in the latest runs/NAME-N. With none, start afresh.
        overwrite: Replace an earlier run in `out`.
        live: Show the design and the curves in a window as the run goes.
        name: The run's name in its folder and its pictures.

    The other arguments are those of `optimize`.
    """
    model, name = model_of(problem), str(name)
    if resume and overwrite:
        raise InputError("resume keeps the earlier run and overwrite replaces it. Choose one.")
    box, comm = model.box, model.box.comm
    settings = Settings(smoothing_length(box, tau, tau_length), paper, root_finder, augmented_lagrangian)
    progress = Progress(comm.rank == 0)

    with ExitStack() as stack:
        claim = None
        with together(comm):
            if comm.rank == 0:
                claim = Claim(out, name, resume, overwrite)
                stack.callback(claim.release)
        path, earlier = comm.bcast(claim and (claim.path, claim.earlier))
        if claim and not claim.locked:
            progress.say(f"The file system of {path} has no locks: see to it that no other job writes there.")
        layout = None if start is None else layout_from(model.allowed, start)
        optimizer = Optimizer(model, schedule, settings, solver, layout)
        index = new_index(model, name, _told(model, schedule, settings) | {"from_a_design": start is not None})
        progress.introduce(name, model, optimizer.loop.analysis)

        taken_up = resumed(earlier, model, optimizer, index) if earlier else None
        first, index = taken_up or (optimizer.begin(), index)
        # Only now, with all input found sound, is anything in the folder changed.
        writer = Writer(path, box, index)
        writer.commit("unfinished", index["loop_seconds"], index["history"], _job(optimizer))
        with together(comm):
            if claim:
                claim.clear(keep_steps=bool(taken_up))
        if taken_up:
            progress.say(f"Resuming after step {first.index}.")
        else:
            writer.save(first, rows=0)
        if live and comm.rank == 0:
            progress.say(child.watch(path))

        stack.callback(progress.close)
        stopped = _take_steps(optimizer, first, writer, progress)
        progress.close()
        if not isinstance(stopped, InterruptedRunError):
            _finish(comm, path, progress)
    if stopped:
        raise StoppedShortError(f"{stopped} The last sound design is saved in {path}.")
    return open_run(path)


def _told(model: Model, schedule: Schedule, settings: Settings) -> dict[str, Any]:
    """The settings that a run folder keeps."""
    told = dataclasses.asdict(schedule) | dataclasses.asdict(settings) | dict(model.description)
    told |= {"tau": round(settings.tau_length / model.box.cell_edge, 12)}
    told["void_start"] = told.pop("start")
    return told | {"hourglass": model.variables.hourglass}


def _job(optimizer: Optimizer) -> dict[str, Any]:
    analysis = optimizer.loop.analysis
    return {
        "ranks": optimizer.box.comm.size,
        "solver": analysis.solver_name,
        "krylov_iterations": analysis.solver.iterations,
        "seconds": optimizer.clock.seconds,
    }


def _take_steps(optimizer: Optimizer, first: Reached, writer: Writer, progress: Progress) -> StoppedShortError | None:
    """Take and save the steps. Returns what stopped them short, if anything did."""
    box, clock, stopped = optimizer.box, optimizer.clock, None
    clock.merge("setup")  # the first solve included
    started = time.perf_counter() - writer.index["loop_seconds"]

    def commit(status: str) -> None:
        writer.commit(status, time.perf_counter() - started, history.rows, _job(optimizer))

    def watch(row: Row) -> None:
        progress.iteration(row)
        check_signals()

    history = History(box, writer.index["history"], watch)
    commit("unfinished")
    progress.start(first.index, len(optimizer.targets))
    with deferred_signals(box.comm) as check_signals:
        try:
            for reached in optimizer.steps(first, history):
                with clock("save"):
                    writer.save(reached, len(history.rows))
                    commit("unfinished")
                if reached.finished:
                    progress.step(reached, len(history.of_step(reached.index)))
        except StoppedShortError as error:
            stopped = error.with_traceback(None)
        commit(f"stopped short: {stopped}" if stopped else "converged")
    return stopped


def _finish(comm: MPI.Intracomm, path: Path, progress: Progress) -> None:
    """Write the surface and the pictures of the last sound design, and say where they are."""
    with together(comm):
        saved = open_run(path)
    design = saved.step()
    if len(saved.cells) == 3:
        share = triangles(saved, design, part=(comm.rank, comm.size))
        write_records(comm, path / "design.stl", stl.header, [stl.records(batch) for batch in share])
    if comm.rank == 0:
        outcome = "Converged" if saved.status == "converged" else "Last sound design"
        progress.say(f"{outcome}: void {design.void:.4f}, cost {design.cost:.6g}, {len(saved.history)} iterations.")
        if trouble := child.call("report", path):
            progress.say(f"The design is saved, but not drawn: {trouble}")
            progress.say(f"To draw it, copy the folder to a desktop and run: unvartop export {shlex.quote(str(path))}")
        pictures = [str(path / file) for file in ("design.png", "history.png") if (path / file).exists()]
        progress.say(f"Run folder: {path}\nPictures:   {', '.join(pictures) or 'none'}")
    # The other ranks sleep rather than spin, which leaves their cores to the drawing.
    request = comm.Ibarrier()
    while not request.Test():
        time.sleep(0.02)
