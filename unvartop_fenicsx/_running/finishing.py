"""What ends a run: the part's surface and figures, the pictures and the report. All is collective."""

import shlex
from pathlib import Path

from mpi4py import MPI

import numpy as np

from .._errors import InputError, RunFolderError, SolveError, StoppedShortError
from .._failure import from_root, together
from .._fitted.examination import Cleaned, Examination, Examined, cleaned, examined
from .._fitted.parts import is_real
from .._grid.grid import box_of, finer
from .._grid.refining import refined
from .._manufacturing.breaches import breaches
from .._manufacturing.making import Making, breach_lines
from .._manufacturing.rules import extent
from .._method.design import resampled, shaped
from .._method.subintegration import Layout, layout_of, true_share
from .._pictures import child
from .._problem.allowed import allowed_by
from .._problem.model import Model
from .._shapes.section import flattened
from .._shapes.shape import Shape
from .._shapes.surface import Surface
from .._slips.slips import cavity_warnings, limit_warnings, part_warnings
from .._store.parallel_io import write_records
from .._store.stored import Run, open_run
from .._store.writer import Writer
from .._surfaces import stl
from .._surfaces.clean import clean_solid
from .._surfaces.surface import triangles
from .._verification.cell import CellSolver
from .._verification.figures import Part
from .._verification.variants import refinement
from .progress import Progress

_FAR_SOFTER = 3.0  # finer cells alone can double the compliance under a point load


def hand_over(
    model: Model,
    writer: Writer,
    making: Making | None,
    verify: bool | None,
    known: Examination | None,
    progress: Progress,
) -> StoppedShortError | None:
    """Of the last sound design, whose examination may be `known` already.

    Returns what stops the run short after all, if the part is not what was designed.
    """
    comm, path = model.box.comm, writer.path
    with together(comm):
        saved = open_run(path)
        design = saved.step()
        psi = resampled(model.box, design.psi)
    outcome = "Converged" if saved.status == "converged" else "Last sound design"
    figures = "" if model.stated.units else f": void {design.void:.4f}, cost {design.cost:.6g}"
    progress.say(f"{outcome}{figures}, {'after ' * (not figures)}{len(saved.history)} iterations.")
    for response in design.responses:
        progress.say(f"  {response}")

    wanted = verify or is_real(model.stated)
    clean = known.clean if known else cleaned(model, psi, making) if wanted else Cleaned()
    if clean.trouble:
        progress.say(f"The surface is the grid's own, since no clean one could be made: {clean.trouble}.")
    writer.save_surface(design.index, clean, None)
    add_warnings(writer, progress, _write_surfaces(model, path) + cavity_warnings(clean.surface))

    stopped = None
    if model.stated.material:
        try:
            examination = known or examined(model, psi, clean, verify, frequencies=bool(design.frequencies))
        except (InputError, SolveError) as error:
            progress.say(f"The design is saved, but the part's figures could not be computed. {error}")
        else:
            record(model, writer, progress, design.index, layout_of(model.box, psi), examination)
            add_warnings(writer, progress, limit_warnings(design.responses, examination.part) if wanted else [])
            if saved.status == "converged" and (stopped := _far_softer(model, design.objective, examination.part)):
                writer.commit(status=f"stopped short: {stopped}")
    if model.stated.cell:
        _homogenize(model, psi, writer, progress)
    exported = _exported(model, path) if making and clean.surface else None
    inspect_making(model, exported or psi, making, writer, progress)
    draw(comm, path, "report", progress)
    pictures = [str(path / file) for file in ("design.png", "stress.png", "history.png") if (path / file).exists()]
    progress.say(f"Run folder: {path}\nPictures:   {', '.join(pictures) or 'none'}")
    if (path / "report.html").exists():
        progress.say(f"Report:     {path / 'report.html'}")
    return stopped


def record(model: Model, writer: Writer, progress: Progress, step: int, layout: Layout, found: Examination) -> None:
    """Save a part's figures and fields, and say them."""
    writer.save_part(step, layout, found)
    writer.save_surface(step, found.clean, found.verification)
    progress.part(found.part)
    add_warnings(writer, progress, [*found.warnings, *part_warnings(model, found.part)])


def _homogenize(model: Model, psi: np.ndarray, writer: Writer, progress: Progress) -> None:
    try:
        tensor = CellSolver(model)(psi)
    except (InputError, SolveError) as error:
        progress.say(f"The design is saved, but its homogenised tensor could not be computed. {error}")
        return
    writer.commit(homogenized=tensor.tolist())
    progress.say("The homogenised tensor, as plain material and void:")
    for case, row in zip(model.stated.cases, np.where(np.abs(tensor) < 1e-6 * tensor.max(), 0, tensor)):
        progress.say(f"  {case.name:2}" + "".join(f"{entry:12.4g}" for entry in row))


def _write_surfaces(model: Model, path: Path) -> list[str]:
    """The STL, and for one who brings a shape and so wants it printed, the 3MF. Returns what went wrong."""
    comm, failed = model.box.comm, []
    if model.box.dim == 3 or model.stated.thickness:
        with together(comm):
            saved = open_run(path)
        try:
            _write_stl(comm, saved)
        except RunFolderError as error:
            failed.append(str(error))
    if model.stated.space is not None and (trouble := from_root(comm, lambda: child.call("3mf", path))):
        failed.append(f"design.3mf could not be written: {trouble}")
    return failed


def _write_stl(comm: MPI.Intracomm, saved: Run) -> None:
    """Without a clean surface, each rank writes its share of the grid's."""
    if solid := from_root(comm, lambda: clean_solid(saved, saved.step(), (), None)):
        batches = iter([solid.corners][comm.rank :])
    else:
        batches = triangles(saved, saved.step(), part=(comm.rank, comm.size))
    write_records(comm, saved.path / "design.stl", stl.header, [stl.records(batch) for batch in batches])


def _exported(model: Model, path: Path) -> Shape | None:
    with together(model.box.comm):
        solid = Surface(path / "design.stl") if (path / "design.stl").exists() else None
    return solid and flattened(solid, model.box.dim)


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


def inspect_making(model: Model, design: Examined, making: Making | None, writer: Writer, progress: Progress) -> None:
    """Record and say how far a design breaks each manufacturing constraint, on finer cells if they are affordable."""
    if not making:
        return
    stated = model.stated
    times = refinement(stated) if stated.material else 1
    box = box_of(finer(stated.grid, times)) if times > 1 else model.box
    if isinstance(design, np.ndarray):
        psi = refined(design, times)
    else:
        psi = (shaped(box, design) if design else allowed_by(box, None, stated.void, stated.space)).room.psi
    writer.commit(breaches=breaches(box, psi, true_share(box, psi), making, extent(model)))
    for line in breach_lines(writer.index["breaches"]):
        progress.say(f"  {line}")


def add_warnings(writer: Writer, progress: Progress, warnings: list[str]) -> None:
    """Give some warnings, and keep them for the report."""
    warnings = [each for each in warnings if each not in writer.index["warnings"]]
    progress.warn(warnings)
    writer.commit(warnings=[*writer.index["warnings"], *warnings])


def draw(comm: MPI.Intracomm, path: Path, task: str, progress: Progress) -> None:
    if trouble := from_root(comm, lambda: child.call(task, path)):
        progress.say(f"The design is saved, but not drawn: {trouble}")
        progress.say(f"To draw it, copy the folder to a desktop and run: unvartop export {shlex.quote(str(path))}")
