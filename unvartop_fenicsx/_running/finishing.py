"""What ends a run: the part's true figures, its surface, the pictures and the report. All is collective."""

import shlex
import time
from pathlib import Path

from mpi4py import MPI

import numpy as np

from .._errors import InputError, RunFolderError, SolveError, StoppedShortError
from .._failure import together
from .._manufacturing.breaches import breaches
from .._manufacturing.making import Making, breach_lines
from .._manufacturing.rules import extent
from .._method.design import resampled
from .._method.subintegration import layout_of, true_share
from .._pictures import child
from .._problem.model import Model
from .._slips.slips import part_warnings
from .._store.parallel_io import write_records
from .._store.stored import open_run
from .._store.writer import Writer
from .._surfaces import stl
from .._surfaces.surface import triangles
from .._verification.analysis import PartSolver, Solved
from .._verification.figures import Part
from .progress import Progress

_FAR_SOFTER = 3.0  # finer cells alone can double the compliance under a point load


def hand_over(model: Model, writer: Writer, making: Making | None, progress: Progress) -> StoppedShortError | None:
    """Of the last sound design. Returns what stops the run short after all, if the part is not what was designed."""
    comm, path = model.box.comm, writer.path
    with together(comm):
        saved = open_run(path)
        design = saved.step()
        psi = resampled(model.box, design.psi)
    failed_exports = []
    if len(saved.cells) == 3 or model.stated.thickness:
        share = triangles(saved, design, part=(comm.rank, comm.size))
        try:
            write_records(comm, path / "design.stl", stl.header, [stl.records(batch) for batch in share])
        except RunFolderError as error:
            failed_exports.append(str(error))
    # One who brings a shape wants it printed.
    if model.stated.space is not None and (trouble := _in_child(comm, "3mf", path)):
        failed_exports.append(f"design.3mf could not be written: {trouble}")
    add_warnings(writer, progress, failed_exports)
    outcome = "Converged" if saved.status == "converged" else "Last sound design"
    progress.say(f"{outcome}: void {design.void:.4f}, cost {design.cost:.6g}, {len(saved.history)} iterations.")
    for response in design.responses:
        progress.say(f"  {response}")
    solved = stopped = None
    if model.stated.material:
        try:
            solved = PartSolver(model, frequencies=bool(design.frequencies))(psi)
        except (InputError, SolveError) as error:
            progress.say(f"The design is saved, but the part's true figures are not to be had. {error}")
        else:
            writer.save_part(design.index, layout_of(model.box, psi), solved)
            writer.commit()
            progress.part(solved.part)
            add_warnings(writer, progress, part_warnings(solved))
            if saved.status == "converged" and (stopped := _far_softer(model, design.objective, solved.part)):
                writer.commit(status=f"stopped short: {stopped}")
    inspect_making(model, psi, solved, making, writer, progress)
    draw(comm, path, "report", progress)
    pictures = [str(path / file) for file in ("design.png", "history.png") if (path / file).exists()]
    progress.say(f"Run folder: {path}\nPictures:   {', '.join(pictures) or 'none'}")
    if (path / "report.html").exists():
        progress.say(f"Report:     {path / 'report.html'}")
    return stopped


def _far_softer(model: Model, objective: float, part: Part) -> StoppedShortError | None:
    """Compare the part's compliance with that of the design that steered the run, if that was the objective."""
    stated = model.stated
    is_compliance = stated.combine == "sum" and not (stated.output or any(case.cost for case in stated.cases))
    verified = stated.factor * sum(case.weight * its.compliance for case, its in zip(stated.cases, part.cases))
    if not (is_compliance and verified > _FAR_SOFTER * objective > 0):
        return None
    return StoppedShortError(
        f"the exported part has {verified / objective:.1f} times the compliance of the design on the grid, which "
        "passes a force across a gap that is finer than a cell. Use smaller cells."
    )


def inspect_making(
    model: Model, psi: np.ndarray, solved: Solved | None, making: Making | None, writer: Writer, progress: Progress
) -> None:
    """Record and say how far a design breaks each rule, on the finer cells of its part if it has one."""
    if making:
        box, psi = (solved.model.box, solved.psi) if solved else (model.box, psi)
        writer.commit(breaches=breaches(box, psi, true_share(box, psi), making, extent(model)))
        for line in breach_lines(writer.index["breaches"]):
            progress.say(f"  {line}")


def add_warnings(writer: Writer, progress: Progress, warnings: list[str]) -> None:
    """Give some warnings, and keep them for the report."""
    progress.warn(warnings)
    writer.commit(warnings=[*writer.index["warnings"], *warnings])


def draw(comm: MPI.Intracomm, path: Path, task: str, progress: Progress) -> None:
    if trouble := _in_child(comm, task, path):
        progress.say(f"The design is saved, but not drawn: {trouble}")
        progress.say(f"To draw it, copy the folder to a desktop and run: unvartop export {shlex.quote(str(path))}")


def _in_child(comm: MPI.Intracomm, task: str, path: Path) -> str:
    """Let rank 0 run a task in a process of its own. Returns what went wrong, or nothing."""
    trouble = child.call(task, path) if comm.rank == 0 else ""
    # The other ranks sleep rather than spin, which leaves their cores to the task.
    request = comm.Ibarrier()
    while not request.Test():
        time.sleep(0.02)
    return comm.bcast(trouble)
