"""Pictures that need no OpenGL: a 2D design, and the curves of a run."""

import math
from pathlib import Path
from typing import Any

import contourpy
import matplotlib.path
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Polygon, Rectangle
from matplotlib.ticker import MaxNLocator

from .._grid.refining import refined
from .._meshing.solids import loops_of
from .._store.files import atomic
from .._store.stored import CHECKED, Run, SavedStep, index_of
from .._store.surfaces import stored_surface
from .._surfaces.clean import clean_boundary
from .._surfaces.mirror import Mirror
from .._units.systems import labelled, unit_for, written
from .._verification.figures import shown
from .colouring import Colouring
from .fonts import legible, verbatim
from .marks import COLOURS, Mark, marks, symbols

MATERIAL = "#22262b"
_MOST_TO_REFINE = 250_000  # nodes. Beyond that a cell is too small to see


def caption(run: Run, step: SavedStep) -> str:
    if run.status == CHECKED:
        return run.name
    amount = f"{fraction(run, step):.1%} of the design domain" if index_of(run)["space"] else f"void {step.void:.3f}"
    figures = f"{amount}, cost {step.cost:.4g}"
    if units := index_of(run)["units"]:
        figures = ", ".join([written(*material_of(run, step), units), *map(shown, step.responses)])
    return f"{run.name}, step {step.index}: {figures}{', coarse grid' * (step.cells != run.cells)}"


def material_of(run: Run, step: SavedStep) -> tuple[float, str]:
    """A step's mass, or without a density its volume, and which of the two it is."""
    is_the_part = run.part and index_of(run)["part"]["step"] == step.index
    volume = (1 - step.void) * math.prod(run.size) * (run.settings.get("thickness") or 1.0)
    volume, density = run.part.volume if run.part and is_the_part else volume, run.settings.get("density")
    return (density * volume, "mass") if density else (volume, "volume")


def fraction(run: Run, step: SavedStep) -> float:
    """The share of the space, or else of the box, that is material."""
    return (1 - step.void) * math.prod(run.size) / (index_of(run)["space"] or math.prod(run.size))


def nodes_2d(box: Mirror) -> np.ndarray:
    """The coordinates [ix, iy, axis] of a mirrored 2D box's nodes."""
    axes = (np.linspace(a, b, n + 1) for a, b, n in zip(box.low, box.high, box.cells))
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def design_figure(
    run: Run,
    step: SavedStep,
    box: Mirror,
    motion: np.ndarray | float = 0.0,
    room: float = 0.0,
    colouring: Colouring | None = None,
) -> Figure:
    """A 2D design in a figure of its own shape."""
    low, high = _frame(run, box, room)
    figure = Figure(figsize=np.maximum(8 * (high - low) / max(high - low), (5, 1)) + 0.8, dpi=110, layout="constrained")
    draw_design(axes := figure.subplots(), run, step, box, motion, room, colouring)
    title = caption(run, step)
    axes.set_title(legible(title), **verbatim(title))
    return figure


def draw_design(
    axes: Axes,
    run: Run,
    step: SavedStep,
    box: Mirror,
    motion: np.ndarray | float,
    room: float,
    colouring: Colouring | None,
) -> None:
    """A 2D design with its supports and loads. Its nodes move by `motion`, for which `room` is left all round."""
    extent, x = box.high - box.low, nodes_2d(box) + motion
    axes.add_patch(Rectangle(tuple(box.low), *extent, fill=False, edgecolor="0.75", linewidth=0.8, zorder=0))
    loops = _loops(run, step, box, x if room or np.any(motion) else None)
    paths = (matplotlib.path.Path(loop, closed=True) for loop in loops)
    outline = axes.add_patch(PathPatch(matplotlib.path.Path.make_compound_path(*paths), color=MATERIAL, linewidth=0))
    if colouring:
        values, style = colouring.values[..., 0], {"cmap": colouring.map, "norm": colouring.norm}
        field: Artist
        if colouring.by_cell:
            corners = (refined(x[..., axis], len(values) // run.cells[0]) for axis in (0, 1))
            field = axes.pcolormesh(*corners, box.cellwise(values), **style)
        elif not colouring.title:  # it marks regions
            levels = np.linspace(colouring.norm.vmin or 0, colouring.norm.vmax or 0, colouring.map.N + 1)
            field = axes.contourf(x[..., 0], x[..., 1], box.nodal(values), levels, extend="both", **style)
        else:
            field = axes.pcolormesh(x[..., 0], x[..., 1], box.nodal(values), shading="gouraud", **style)
        if not colouring.whole:
            field.set_clip_path(outline)
        outline.set_visible(False)
        if colouring.title:
            bar = axes.figure.colorbar(field, cax=axes.inset_axes((1.03, 0, 0.03, 1)))
            bar.set_label(legible(colouring.title), **verbatim(colouring.title))
    for mark in marks(run, box):
        if (mark.tail == mark.tip).all():
            axes.plot(*mark.tip, "s" if mark.kind == "support" else "o", color=COLOURS[mark.kind], markersize=4)
        else:
            axes.add_patch(Polygon(_arrow(mark, max(extent)), color=COLOURS[mark.kind], linewidth=0, zorder=3))
    for kind, _, line in symbols(run, box):
        axes.plot(*line.T, color=COLOURS[kind], linewidth=1.4, zorder=3)
    low, high = _frame(run, box, room, *([] if room else loops))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set(xlabel=labelled("x", index_of(run)["units"]), ylabel=labelled("y", index_of(run)["units"]))


def _loops(run: Run, step: SavedStep, box: Mirror, moved: np.ndarray | None = None) -> list[np.ndarray]:
    """The closed outlines of a 2D design: its clean ones, or else ψ = 0 on the nodes, which may have `moved`."""
    stored = stored_surface(run)
    if moved is None and stored and stored.step == step.index and (clean := clean_boundary(run, step, box.about)):
        return [clean.vertices[[*loop, loop[0]]] for loop in loops_of(clean.facets)]
    x = nodes_2d(box) if moved is None else moved
    # ψ = 0 is curved within a cell. One straight line for it would cut off a keep-out's corner.
    times = 4 if x[..., 0].size < _MOST_TO_REFINE else 1
    fields = (refined(each, times) for each in (x[..., 0], x[..., 1], box.nodal(step.psi)))
    filled = contourpy.contour_generator(*fields, fill_type="OuterOffset")
    pieces: Any = filled.filled(0, np.inf)
    return [loop for points, cuts in zip(*pieces) for loop in np.split(points, cuts[1:-1])]


def _frame(run: Run, box: Mirror, room: float, *points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A picture's corners, with a margin round the box, its supports and loads, and any further points."""
    ends = [end for mark in marks(run, box) for end in (mark.tail, mark.tip)]
    reach = np.vstack([box.low - room, box.high + room, *ends, *points, *(line for *_, line in symbols(run, box))])
    return reach.min(axis=0) - 0.02 * max(box.high - box.low), reach.max(axis=0) + 0.02 * max(box.high - box.low)


def _arrow(mark: Mark, scale: float) -> np.ndarray:
    """The outline of an arrow, or for a support, of its head alone."""
    length = np.linalg.norm(mark.tip - mark.tail)
    along = (mark.tip - mark.tail) / length
    half = [(0.022, 0.009)] if mark.kind == "support" else [(0.022, 0.009), (0.022, 0.002), (length / scale, 0.002)]
    outline = np.array([(0, 0), *half, *((back, -side) for back, side in reversed(half))])
    return mark.tip + scale * outline @ [-along, (-along[1], along[0])]


def history_figure(run: Run, size: tuple[float, float] = (7, 5)) -> Figure:
    """Cost and void by iteration, with a dot for each saved design."""
    figure = Figure(figsize=size, dpi=110, layout="constrained")
    rows = run.history
    ends = [sum(row["step"] <= step.index for row in rows) for step in run.steps]
    # A row has the cost of the design before its cut, and the void after it.
    for axes, name, first in zip(figure.subplots(2, sharex=True), ("cost", "void"), (0, 1)):
        saved = [getattr(step, name) for step in run.steps]
        axes.plot(
            np.arange(len(rows)) + first, [row[name] for row in rows], color="0.7", linewidth=0.8, label="during a step"
        )
        axes.plot(ends, saved, "o", markersize=4, label="saved design")
        axes.set_ylabel({"cost": "relative objective (cost)", "void": "void fraction"}[name])
        axes.grid(color="0.92")
        if name == "cost":
            _scale_past_spikes(axes, saved, [row[name] for row in rows])
    axes.set_xlabel("iteration")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="lower right")
    return figure


def _scale_past_spikes(axes: Axes, saved: list[float], iterations: list[float]) -> None:
    """An iteration's spike runs off the top. If a saved design has one, the scale is logarithmic."""
    low, high, typical = min(saved), max(saved), float(np.median(np.abs(saved)))
    if max(high, -low) > 10 * typical > 0:
        axes.set_yscale("log") if low > 0 else axes.set_yscale("symlog", linthresh=typical)
    else:
        span, usual = high - low or 1, float(np.quantile(iterations or saved, 0.85))
        axes.set_ylim(low - 0.08 * span, np.clip(usual + 0.1 * span, high + 0.5 * span, high + 3 * span))


def trade_off_figure(run: Run) -> Figure:
    """The cost of each sound step, and each of its goal's responses, over its material."""
    steps, responses = [step for step in run.steps if step.sound], run.step().responses
    figure = Figure(figsize=(7, 3.6 + 1.6 * len(responses)), dpi=110, layout="constrained")
    rows, mass = figure.subplots(1 + len(responses), sharex=True, squeeze=False)[:, 0], run.part and run.part.mass
    material = np.array([fraction(run, step) for step in steps]) * (mass / fraction(run, steps[-1]) if mass else 100)
    per_mass, mass_unit = unit_for(mass or 0.0, "mass" if mass else None, index_of(run)["units"])
    units = [(1.0, ""), *(unit_for(each.value, each.kind, each.units) for each in responses)]
    curves = np.array([[step.cost, *(each.value for each in step.responses)] for step in steps]).T
    names, bounds = (
        ["relative objective", *(each.name for each in responses)],
        [None, *(r.bound for r in responses)],
    )
    for axes, values, name, bound, (factor, unit) in zip(rows, curves, names, bounds, units):
        axes.plot(per_mass * material[:-1], factor * values[:-1], "o-", markersize=5)
        axes.plot(per_mass * material[-1], factor * values[-1], "*", markersize=13, color="C0")
        axes.set_ylabel(legible(labelled(name, unit)), **verbatim(name))
        axes.grid(color="0.92")
        if bound is not None:
            axes.axhline(factor * bound, color=COLOURS["load"], linestyle="--")
    rows[-1].set_xlabel(labelled("mass", mass_unit) if mass else "material, % of the design domain")
    rows[-1].set_xlim(left=0)
    return figure


def save_history(run: Run, path: Path) -> None:
    with atomic(path) as scratch:
        history_figure(run).savefig(scratch)


def pixels(figure: Figure) -> np.ndarray:
    """A figure as RGB rows."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3]


def with_title(picture: np.ndarray, title: str) -> np.ndarray:
    """RGB rows with a line of text along their top. VTK's own would lack most scripts, and typeset dollar signs."""
    height, width = picture.shape[:2]
    figure = Figure(figsize=(width / 100, height / 100), dpi=100)
    figure.figimage(picture)
    figure.text(
        0.5,
        1 - 10 / height,
        legible(title),
        ha="center",
        va="top",
        fontsize=min(15, 1.2 * width / max(len(title), 1)),
        **verbatim(title),
    )
    return pixels(figure)


def outline_svg(run: Run, step: SavedStep, box: Mirror) -> str:
    """The outline of a 2D design as one filled path. A unit of the problem is drawn as a millimetre."""
    loops = _loops(run, step, box)
    # SVG's y runs downward.
    path = "\n".join("M" + " L".join(f"{a:.7g},{0 - b:.7g}" for a, b in loop[:-1]) + " Z" for loop in loops)
    width, height = box.high - box.low
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.7g}mm" height="{height:.7g}mm" '
        f'viewBox="{box.low[0]:.7g} {-box.high[1]:.7g} {width:.7g} {height:.7g}">\n'
        f'<path fill="{MATERIAL}" fill-rule="evenodd" d="{path}"/>\n</svg>\n'
    )
