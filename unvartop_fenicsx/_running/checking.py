"""A look at a problem before it is optimised, or at a design that was made elsewhere."""

import os
from collections.abc import Sequence
from typing import Any

from .._connectivity.load_paths import LoadPaths
from .._connectivity.soundness import check_room
from .._errors import InputError
from .._failure import together
from .._fitted.examination import Cleaned, cleaned, examined
from .._fitted.parts import is_real
from .._manufacturing.making import Making, checked
from .._manufacturing.rules import Rules
from .._method.bounds import default_bounds, fullest
from .._method.design import shaped
from .._method.subintegration import layout_of
from .._pictures import child
from .._problem.model import Model
from .._problem.problem import Problem, model_of
from .._shapes.section import flattened
from .._shapes.shape import Shape
from .._slips.slips import problem_warnings
from .._store.stored import CHECKED, Run, open_run
from .._store.writer import Writer, new_index
from .._verification.analysis import check_memory, check_within
from .finishing import add_warnings, draw, inspect_making, record
from .progress import Progress
from .run import claimed


def check(
    problem: Problem,
    out: str | os.PathLike[str] | None = None,
    *,
    design: Shape | None = None,
    overwrite: bool = False,
    name: str = "check",
    up: str = "y",
    frequencies: bool = False,
    making: Making | None = None,
    verify: bool | None = None,
) -> Run:
    """Draw a problem's supports and loads, and analyse its full design domain, or a given design. Collective.

    It writes a run folder with that one design, its figures and a report. The folder of an earlier check is replaced
    without asking.

    Args:
        problem: One that `compliance`, `vibration`, `mechanism` or `heat` has made.
        out: The folder. By default a new one, runs/NAME-N.
        design: A shape to analyse as it is, such as a `Surface` that was redrawn in CAD.
        overwrite: Replace an optimisation that the folder holds.
        name: Its name in the folder and the pictures.
        up: The axis that points upward in 3D pictures.
        frequencies: Find the lowest natural frequencies too.
        making: Manufacturing constraints, to report how well the shape obeys each.
        verify: Solve it on a mesh that fits it. By default, as `run` does.
    """
    up = child.checked_up(up)
    return check_model(model_of(problem), out, design, overwrite, str(name), up, frequencies, making, verify)


def check_model(
    model: Model,
    out: str | os.PathLike[str] | None,
    design: Shape | None,
    overwrite: bool,
    name: str,
    up: str,
    frequencies: bool,
    making: Making | None,
    verify: bool | None,
    goal_warnings: Sequence[str] = (),
) -> Run:
    box, progress = model.box, Progress(model.box.comm.rank == 0)
    if model.stated.material is None or not isinstance(design, Shape | None):
        raise InputError(
            "check takes a problem from compliance, vibration, mechanism or heat, and a design only as a shape."
        )
    making = checked(making, box.dim)
    check_memory(model, frequencies)
    if design:
        check_within(box, design := flattened(design, box.dim))
        layout = layout_of(box, shaped(box, design).room.psi)
    else:
        check_room(model, LoadPaths(model, model.supports.prescribed()))
        progress.thin_walls(model)
        for note in Rules(model, making, default_bounds(model.allowed).lower, 1.0).notes if making else ():
            progress.say(note)
        layout = fullest(model.allowed, paper=False)

    with claimed(box.comm, out, name, False, overwrite, progress) as (claim, path, _):
        writer = Writer(path, model, new_index(model, name, model.stated.description, up))
        writer.commit({"ranks": box.comm.size}, status=CHECKED)
        with together(box.comm):
            if claim:
                claim.clear(keep_steps=False)
        entry: dict[str, Any] = {
            "index": 0,
            "target": layout.void,
            "cost": 1.0,
            "objective": 0.0,
            "multiplier": 0.0,
            "sound": True,
        }
        writer.add(entry, layout, [])
        add_warnings(writer, progress, [*problem_warnings(model), *goal_warnings])
        draw(box.comm, path, "setup", progress)
        if (path / "setup.png").exists():
            progress.say(
                f"{name}: {' × '.join(map(str, box.cells))} cells. The set-up is drawn in {path / 'setup.png'}"
            )

        wanted = is_real(model.stated) if verify is None else verify
        clean = cleaned(model, design, None) if wanted else Cleaned()
        found = examined(model, design, clean, verify, frequencies)
        writer.commit(steps=[])
        entry |= {"objective": sum(case.compliance for case in found.part.cases), "frequencies": found.part.frequencies}
        writer.add(entry, layout, found.states, found.modes)
        record(model, writer, progress, 0, layout, found)
        inspect_making(model, design, making, writer, progress)
        draw(box.comm, path, "report", progress)
        progress.say(f"Report: {path / 'report.html'}")
    return open_run(path)
