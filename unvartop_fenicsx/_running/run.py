"""An optimisation with progress, files and pictures."""

import dataclasses
import gc
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from mpi4py import MPI

from .._driver.driver import Driver, Reached
from .._driver.grids import Rebuild, stages_of
from .._driver.settings import Settings
from .._errors import InputError, InterruptedRunError, StoppedShortError
from .._failure import together
from .._manufacturing.making import Making, checked
from .._method.design import Source, layout_from
from .._method.history import History, Row
from .._method.schedule import Schedule
from .._method.smoothing import smoothing_length
from .._pictures import child
from .._problem.model import Model
from .._problem.problem import Problem, model_of
from .._responses.goal import Goal, described, names, with_safety_factor
from .._slips.slips import goal_warnings, problem_warnings
from .._solvers.choice import free_solvers
from .._store.claim import Claim
from .._store.fingerprint import goal_fingerprint
from .._store.stored import Run, open_run
from .._store.writer import Writer, new_index
from .._verification.analysis import check_memory
from .finishing import add_warnings, hand_over
from .progress import Progress
from .resuming import resumed
from .signals import deferred_signals


def run(
    problem: Problem,
    schedule: Schedule | Goal,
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
    up: str = "y",
    making: Making | None = None,
    coarse_first: bool | Rebuild = False,
    verify: bool | None = None,
) -> Run:
    """`optimize`, saving each step to a run folder, which it returns. Collective.

    It ends with the figures of the last design, if the problem is a ready-made one, with pictures and a report.
    If it stops short, it saves and draws the last sound design, and then raises `StoppedShortError`.
    SIGTERM and Ctrl-C stop it in that way at the next iteration, without the drawing.

    Args:
        out: The folder, which must be new or empty. By default a new one, runs/NAME-N.
        resume: Go on from the last finished step in `out`, or in the latest runs/NAME-N. With none, start afresh.
        overwrite: Replace an earlier run in `out`.
        live: Show the design and the curves in a window as the run goes.
        name: The run's name in its folder and its pictures.
        up: The axis that points upward in 3D pictures.
        verify: Solve the exported part on a mesh that fits it. By default that is done if the machine can afford
            it, and the problem stands for a real part: it has a `space`, or a modulus other than 1.

    The other arguments are those of `optimize`.
    """
    model, name, up = model_of(problem), str(name), child.checked_up(up)
    if resume and overwrite:
        raise InputError("resume keeps the earlier run and overwrite replaces it. Choose one.")
    box, comm, schedule = model.box, model.box.comm, with_safety_factor(schedule, model)
    making = checked(making, model.box.dim)
    settings = Settings(smoothing_length(box, tau, tau_length), paper, root_finder, augmented_lagrangian, making)
    progress = Progress(comm.rank == 0)

    with ExitStack() as stack:
        claim, path, earlier = stack.enter_context(claimed(comm, out, name, resume, overwrite, progress))
        _check_memory(model, schedule)
        layout = None if start is None else layout_from(model.allowed, start, settings.paper)
        driver = Driver(stages_of(model, schedule, settings, solver, layout, coarse_first), verify, progress.say)
        more = {"from_a_design": start is not None, "goal": described(schedule)}
        index = new_index(model, name, _told(model, driver.schedule, settings) | more, up)
        index["fingerprint"] |= goal_fingerprint(model, schedule)
        progress.introduce(name, model, driver.analysis, driver.notes)
        progress.warn(warnings := problem_warnings(model) + goal_warnings(model, schedule))
        index["warnings"] += warnings

        writer = Writer(path, model, index)

        def first(driver: Driver) -> Reached:
            taken_up = resumed(earlier, model, driver, index) if earlier else None
            reached, writer.index = taken_up or (driver.begin(), index)
            # Only now, with all input found sound, is anything in the folder changed.
            writer.commit(_job(driver), status="unfinished")
            with together(comm):
                if claim:
                    claim.clear(keep_steps=bool(taken_up))
            if taken_up:
                progress.say(f"Resuming after step {reached.index}.")
            else:
                writer.save(reached, rows=0)
            if live and comm.rank == 0:
                progress.say(child.watch(path))
            return reached

        stack.callback(progress.close)
        stopped = _take_steps(driver, first(driver), writer, progress)
        progress.close()
        examined = driver.verifier.examination if driver.verifier else None
        add_warnings(writer, progress, driver.verifier.warnings if driver.verifier else [])
        del driver
        free_solvers(box)  # so that two are not held at once
        if not isinstance(stopped, InterruptedRunError):
            stopped = hand_over(model, writer, making, verify, examined, progress) or stopped
    if stopped:
        raise StoppedShortError(f"{stopped} The last sound design is saved in {path}.")
    return open_run(path)


def rehearse(
    problem: Problem, goal: Goal, *, tau_length: float | None, making: Making | None, coarse_first: bool
) -> list[str]:
    """Refuse all that `run` would before its first solve, and return the warnings about the goal. Collective."""
    model = model_of(problem)
    settings = Settings(smoothing_length(model.box, None, tau_length), False, None, None, making)
    _check_memory(model, wanted := with_safety_factor(goal, model))
    stages_of(model, wanted, settings, "auto", None, coarse_first)
    gc.collect()  # so that two solvers are not held at once
    free_solvers(model.box)
    return goal_warnings(model, wanted)


def _check_memory(model: Model, wanted: Schedule | Goal) -> None:
    """A run ends by solving its part on finer cells, which may take more memory than the steps do."""
    if model.stated.material:
        check_memory(model, isinstance(wanted, Goal) and names(wanted, "frequency"))


@contextmanager
def claimed(
    comm: MPI.Intracomm,
    out: str | os.PathLike[str] | None,
    name: str,
    resume: bool,
    overwrite: bool,
    progress: Progress,
) -> Iterator[tuple[Claim | None, Path, Run | None]]:
    """Rank 0's claim on a folder, the folder, and the run in it if resuming. Collective."""
    with together(comm):
        claim = Claim(out, name, resume, overwrite) if comm.rank == 0 else None
    try:
        path, earlier = comm.bcast(claim and (claim.path, claim.earlier))
        if claim and not claim.locked:
            progress.say(f"The file system of {path} has no locks: see to it that no other job writes there.")
        yield claim, path, earlier
    finally:
        if claim:
            claim.release()


def _told(model: Model, schedule: Schedule, settings: Settings) -> dict[str, Any]:
    """The settings that a run folder keeps."""
    told = dataclasses.asdict(schedule) | dataclasses.asdict(settings) | dict(model.stated.description)
    told |= {"tau": round(settings.tau_length / model.box.cell_edge, 12)}
    told["making"] = settings.making and str(settings.making)
    told["void_start"] = told.pop("start")
    return told | {"hourglass": model.variables.hourglass}


def _job(driver: Driver) -> dict[str, Any]:
    analysis = driver.analysis
    return {
        "ranks": driver.box.comm.size,
        "solver": analysis.solver_name,
        "krylov_iterations": analysis.solver.iterations,
        "seconds": driver.clock.seconds,
    }


def _take_steps(driver: Driver, first: Reached, writer: Writer, progress: Progress) -> Exception | None:
    """Take and save the steps. Returns what stopped them short, if anything did."""
    box, clock, stopped = driver.box, driver.clock, None
    clock.merge("setup")  # the first solve included
    started = time.perf_counter() - writer.index["loop_seconds"]

    def commit(status: str) -> None:
        writer.commit(_job(driver), status=status, loop_seconds=time.perf_counter() - started, history=history.rows)

    def watch(row: Row) -> None:
        progress.iteration(row)
        check_signals()

    history = History(box, writer.index["history"], watch)
    commit("unfinished")
    progress.start(writer.path, first.index, driver.step_count)
    steps = driver.steps(first, history)
    del first  # its fields are large
    with deferred_signals(box.comm) as check_signals:
        try:
            for reached in steps:
                with clock("save"):
                    writer.save(reached, len(history.rows))
                    commit("unfinished")
                if reached.finished:
                    progress.step(reached, len(history.of_step(reached.index)))
                del reached
        except (StoppedShortError, InterruptedRunError) as error:
            stopped = error.with_traceback(None)
        commit(f"stopped short: {stopped}" if stopped else "converged")
    return stopped
