"""An optimisation with progress, files and pictures."""

import dataclasses
import os
import shlex
import signal
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mpi4py import MPI

from .._advice import switch
from .._errors import InputError, StoppedShortError
from .._failure import together
from .._method.optimizer import Optimizer, Settings
from .._method.regularization import smoothing_length
from .._method.schedule import Schedule
from .._problem.problem import Problem, Source
from . import child, stl
from .claim import Claim
from .parallel_io import write_stl
from .progress import Progress
from .resuming import check_same
from .resuming import resume as resume_run
from .stored import Run, open_run
from .surface import triangles
from .writer import Writer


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
    if not isinstance(problem, Problem):
        raise InputError("The first two arguments must be a Problem and a Schedule.")
    if resume and overwrite:
        raise InputError("resume keeps the earlier run and overwrite replaces it. Choose one.")
    grid, comm = problem.grid, problem.grid.comm
    settings = Settings(smoothing_length(grid, tau, tau_length), paper, root_finder, augmented_lagrangian)
    progress = Progress(comm.rank == 0)

    with ExitStack() as stack:
        claim = None
        with together(comm):
            if comm.rank == 0:
                claim = Claim(out, name, resume, overwrite)
                stack.callback(claim.release)
        path, earlier = comm.bcast(claim and (claim.path, claim.earlier))
        optimizer = Optimizer(problem, schedule, settings, solver, start)
        told = dataclasses.asdict(schedule) | dataclasses.asdict(settings) | problem._description
        told |= {"tau": round(settings.tau_length / grid._cell_volume ** (1 / grid.dim), 12)}
        told |= {"void_start": told.pop("start"), "hourglass": problem._hourglass, "from_a_design": start is not None}
        writer = Writer(path, name, optimizer, told)
        if earlier:
            check_same(earlier, writer.index)

        analysis, ranks = optimizer.work.analysis, f"{comm.size} rank{'s' * (comm.size > 1)}"
        progress.say(f"{name}: {' × '.join(map(str, grid.cells))} cells, {ranks}, {analysis.solver_name} solver")
        if analysis.note:
            progress.say(analysis.note)
        if claim and not claim.locked:
            progress.say(f"The file system of {path} has no locks: see to it that no other job writes there.")
        resumed = bool(earlier and earlier._index["checkpoint"])
        first = resume_run(earlier, optimizer, writer.index) if resumed else optimizer.begin()
        # Only now, with all input found sound, is anything in the folder changed.
        writer.commit("unfinished", writer.index["loop_seconds"])
        with together(comm):
            if claim:
                claim.clear(keep_steps=resumed)
        if resumed:
            progress.say(f"Resuming after step {first.index}.")
        else:
            writer.save(first)
        if live and comm.rank == 0:
            progress.say(child.watch(path))

        stack.callback(progress.close)
        stopped = _loop(optimizer, writer, progress)
        progress.close()
        if not isinstance(stopped, _InterruptedError):
            _finish(comm, path, progress)
    if stopped:
        raise StoppedShortError(f"{stopped} The last sound design is saved in {path}.")
    return open_run(path)


class _InterruptedError(StoppedShortError):
    pass


def _loop(optimizer: Optimizer, writer: Writer, progress: Progress) -> StoppedShortError | None:
    """Take and save the steps. Returns what stopped them short, if anything did."""
    work, stopped = optimizer.work, None
    work.clock.seconds = defaultdict(float, setup=sum(work.clock.seconds.values()))  # the first solve included
    started = time.perf_counter() - writer.index["loop_seconds"]
    writer.commit("unfinished", time.perf_counter() - started)
    progress.start(work.step, len(optimizer.targets))
    with _deferred_signals(optimizer.problem.grid.comm) as check_signals:

        def on_iteration(row: dict[str, float]) -> None:
            progress.iteration(row)
            check_signals()

        work.on_iteration = on_iteration
        try:
            for step in optimizer.steps():
                with work.clock("save"):
                    writer.save(step)
                    writer.commit("unfinished", time.perf_counter() - started)
                progress.step(step.index, step.void, step.cost, len(step.history), step.sound)
        except StoppedShortError as error:
            stopped = error
            if optimizer.unfinished:
                writer.save(optimizer.unfinished, finished=False)
        writer.commit(f"stopped short: {stopped}" if stopped else "converged", time.perf_counter() - started)
    return stopped


@contextmanager
def _deferred_signals(comm: MPI.Intracomm) -> Iterator[Callable[[], None]]:
    """Note SIGTERM and Ctrl-C, and give a collective check that raises if any rank has had one.

    A second signal acts as it would have.
    """
    received: list[int] = []
    signals = (signal.SIGTERM, signal.SIGINT) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.getsignal(number) or signal.SIG_DFL for number in signals}
    before = {number: handler for number, handler in before.items() if handler != signal.SIG_IGN}

    def note(number: int, _: object) -> None:
        received.append(number)
        signal.signal(number, before[signal.Signals(number)])

    def check() -> None:
        if number := comm.allreduce(max(received, default=0), MPI.MAX):
            raise _InterruptedError(f"interrupted by {signal.Signals(number).name}. Use {switch('resume')} to go on.")

    for number in before:
        signal.signal(number, note)
    try:
        yield check
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _finish(comm: MPI.Intracomm, path: Path, progress: Progress) -> None:
    """Write the surface and the pictures of the last sound design, and say where they are."""
    with together(comm):
        saved = open_run(path)
    design = saved.step()
    if len(saved.cells) == 3:
        share = triangles(saved, design, part=(comm.rank, comm.size))
        write_stl(comm, path / "design.stl", [stl.records(batch) for batch in share])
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
