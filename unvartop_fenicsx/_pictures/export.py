"""A saved step as PNG, GIF, STL or SVG."""

import os
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from .._errors import InputError, count, positive
from .._store.files import atomic
from .._store.stored import Run, SavedStep, open_run, present
from .._surfaces import stl
from .._surfaces.mirror import Mirror
from .._surfaces.sampling import displacement, sample, visible_scale
from .._surfaces.surface import triangles
from . import plots

FORMATS = (".png", ".gif", ".stl", ".svg")


def export(
    run: Run | str | os.PathLike[str],
    path: str | os.PathLike[str],
    *,
    step: int | None = None,
    mirror: Sequence[str] = (),
    thickness: float | None = None,
    animate: str = "steps",
    case: int = 0,
    scale: float | None = None,
    frame_time: float | None = None,
) -> Path:
    """Write a design to `path`, in the format of its ending. Not collective: one rank is enough, and more do no harm.

    Args:
        run: A run, or its folder.
        path: A .png, .gif, .stl or (in 2D) .svg file. STL and SVG are in the problem's units.
        step: The step's number. By default the last sound one. A GIF of the steps ends with it.
        mirror: The sides to mirror about, such as ["xmin"].
        thickness: How far a 2D design is extruded for STL. By default a twentieth of the box's longer side.
        animate: What a GIF shows: the "steps", or the "motion" under load case `case`.
        case: The load case of the motion.
        scale: The factor on the motion. By default it makes the largest a tenth of the box.
        frame_time: Seconds for each frame of a GIF.
    """
    if not isinstance(run, Run | str | os.PathLike):
        raise InputError(
            f"export takes a run or its folder, not a {type(run).__name__}. Save the steps with uv.run, and then "
            "choose one with step=."
        )
    run, path = run if isinstance(run, Run) else open_run(run), Path(path)
    kind, saved, box = path.suffix.lower(), run.step(step), Mirror(run, mirror)
    if kind not in FORMATS or (kind == ".svg" and box.dim == 3):
        raise InputError(f"Cannot export {path.name}: the ending must be .png, .gif, .stl, or for a 2D run .svg.")
    if animate not in ("steps", "motion"):
        raise InputError(f"animate must be 'steps' or 'motion', not {animate!r}.")
    sizes = {"The thickness": thickness, "The scale": scale, "The frame time": frame_time}
    thickness, scale, frame_time = (None if value is None else positive(name, value) for name, value in sizes.items())
    case = count("The load case", case, least=0)

    with atomic(path, tag=uuid.uuid4().hex) as scratch:
        if kind == ".stl":
            stl.write(scratch, triangles(run, saved, mirror, thickness))
        elif kind == ".svg":
            scratch.write_text(plots.outline_svg(saved, box))
        elif kind == ".png":
            next(_frames(run, box, [(saved, 0.0)], case)).save(scratch)
        else:
            if animate == "steps":
                shots, seconds = [(each, 0.0) for each in present(run, saved) if each.index <= saved.index], 0.4
            else:
                peak = scale or visible_scale(run, saved, case)
                shots, seconds = [(saved, peak * np.sin(np.pi * k / 24) ** 2) for k in range(24)], 0.06
            first, *rest = _frames(run, box, shots, case)
            first.save(scratch, save_all=True, append_images=rest, duration=1000 * (frame_time or seconds), loop=0)
    return path


def _frames(run: Run, box: Mirror, shots: Sequence[tuple[SavedStep, float]], case: int) -> Iterator[Image.Image]:
    """A picture of each (step, factor on its displacement), all from one view."""
    peak = max(factor for _, factor in shots)

    def motion(step: SavedStep, factor: float, points: np.ndarray) -> np.ndarray:
        flat = points.reshape(-1, box.dim)
        return factor * sample(box, displacement(run, step, case), flat).reshape(points.shape) if peak else 0 * points

    if box.dim == 2:
        room = 0.1 * max(run.size) * peak / visible_scale(run, shots[0][0], case) if peak else 0.0
        for step, factor in shots:
            figure = plots.design_figure(run, step, box, motion(step, factor, plots.nodes_2d(box)), room)
            yield Image.fromarray(plots.pixels(figure))
        return

    from . import scene  # slow to import, and needed only here

    plotter, shown = scene.offscreen((1000, 700)), None
    scene.add_surroundings(plotter, run, box)
    plotter.add_axes()
    for step, factor in shots:
        if step is not shown:
            shown, mesh = step, scene.material(run, step, box)
        moved = mesh.copy()
        moved.points = mesh.points + motion(step, factor, mesh.points)
        scene.add_surface(plotter, moved, box.dim)
        plotter.add_text(plots.caption(run, step), position="upper_edge", font_size=11, name="caption")
        yield Image.fromarray(plotter.screenshot())
    plotter.close()
