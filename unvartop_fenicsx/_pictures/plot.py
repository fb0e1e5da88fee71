"""One call that draws a problem, a design or a field on Matplotlib's axes."""

import io
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from .._errors import InputError, PlatformError, UnvartopError, count, positive
from .._notebook import Drawn
from .._store.stored import Run, SavedStep, open_run
from .._surfaces.mirror import Mirror
from .._surfaces.sampling import displacement, sample, visible_scale
from . import child, plots
from .colouring import Colouring, colouring
from .export import frames
from .fonts import fonts_for, legible

if TYPE_CHECKING:
    from .._store.unsaved import Unsaved

_GREEK = {"psi": "ψ", "chi": "χ", "xi": "ξ", "xi_tau": "ξ_τ"}


def plot(
    thing: Any,
    field: Any = None,
    *,
    ax: Axes | None = None,
    case: int = 0,
    deform: bool | float = False,
    log: bool = False,
    cmap: Any = None,
    limits: tuple[float, float] | None = None,
    title: str | None = None,
    mirror: tuple[str, ...] = (),
    up: str | None = None,
) -> Axes:
    """Draw something, or a field on it, and return the axes. Collective, unless it is of a run folder.

    Args:
        thing: A grid; a problem, with its supports, loads and solid; a step, an evaluation or another design; a run
            or a saved step.
        field: "psi", "chi", "state", the name of one of the state's fields, "xi" of an evaluation, or "stress" of a
            run's last design. Or any Function or UFL expression on the grid. A vector shows its length. ψ, χ and ξ fill
            a 2D box, and all else the material. In 3D each is shown on the material's surface.
        ax: The axes to draw on. By default, those of a new figure. In 3D they get a rendered picture.
        case: The load case of the state, the stress and the deformation.
        deform: Move the shape by its displacement times this factor. With True, by a tenth of the box at most.
        log: Colour by the logarithm.
        cmap: A colour map of Matplotlib's, or its name.
        limits: The values at the two ends of the colour map.
        title: In place of the usual one.
        mirror: The sides to mirror about, such as ["xmin"].
        up: The axis that points upward in 3D.
    """
    run, step = _as_run(thing)
    box, case = Mirror(run, mirror), count("The load case", case, least=0)
    shown = (
        _plain(thing, box.dim)
        if field is None
        else _coloured(*_values(thing, run, step, field, case), step, log, cmap, limits)
    )
    factor = visible_scale(run, step, case) if deform is True else positive("deform", deform) if deform else 0.0
    if box.dim == 3 and (trouble := child.opengl_trouble()):
        raise PlatformError(trouble)
    if ax is None:
        import matplotlib.pyplot as plt  # slow to import, and chooses a backend

        ax = plt.figure(figsize=_size(box), layout="constrained").subplots()
    if box.dim == 3:
        ax.imshow(np.array(next(frames(run, box, [(step, factor)], case, up, shown, captioned=False))))
        ax.set_axis_off()
    else:
        nodes = plots.nodes_2d(box)
        motion = (
            factor * sample(box, displacement(run, step, case), nodes.reshape(-1, 2)).reshape(nodes.shape)
            if factor
            else 0.0
        )
        plots.draw_design(ax, run, step, box, motion, 0.0, shown)
    text = plots.caption(run, step) if title is None else title
    ax.set_title(legible(text), parse_math=title is not None, fontfamily=list(fonts_for(text)))
    return ax


def png(thing: Drawn) -> bytes | None:
    """For a notebook. None if it cannot be drawn, or only by all ranks together."""
    try:
        if not isinstance(thing, Run | SavedStep) and _unsaved(thing).box.comm.size > 1:
            return None
        figure, data = Figure(figsize=_size(Mirror(_as_run(thing)[0])), layout="constrained"), io.BytesIO()
        plot(thing, ax=figure.subplots())
    except UnvartopError:
        return None
    figure.savefig(data, format="png", dpi=90, bbox_inches="tight")
    return data.getvalue()


def _size(box: Mirror) -> tuple[float, float]:
    width, height = box.high[:2] - box.low[:2]
    return 7.0, 4.9 if box.dim == 3 else float(np.clip(5.6 * height / width + 1, 2, 5))


def _unsaved(thing: Any) -> "Unsaved":
    if not isinstance(thing, Drawn):
        remedy = " Name what to draw it on: uv.plot(grid, field)." * hasattr(thing, "ufl_shape")
        raise InputError(f"plot takes a grid, a problem, a design or a run, not a {type(thing).__name__}.{remedy}")
    from .._store.unsaved import Unsaved  # needs DOLFINx

    return Unsaved(thing)  # type: ignore[arg-type]


def _as_run(thing: Any) -> tuple[Run, SavedStep]:
    if isinstance(thing, SavedStep):
        return open_run(thing.path.parent.parent), thing
    run = thing if isinstance(thing, Run) else _unsaved(thing).run()
    return run, run.step()


def _is_design(thing: Any) -> bool:
    return isinstance(thing, Run) or hasattr(type(thing), "psi")


def _plain(thing: Any, dim: int) -> Colouring | None:
    """A design is of one colour. A problem's design domain is pale, and its keep-ins dark."""
    colours = ListedColormap(["#c9c5b8", plots.MATERIAL if dim == 2 else "#5b6570"])
    return None if _is_design(thing) else Colouring("", _unsaved(thing).solid(), Normalize(-0.01, 0.01), colours)


def _values(thing: Any, run: Run, step: SavedStep, field: Any, case: int) -> tuple[str, np.ndarray, bool]:
    """The field's name, its values [ix, iy(, iz), component], and whether those are by cell."""
    saved = isinstance(thing, Run | SavedStep)
    if hasattr(field, "ufl_shape") and not saved:
        return getattr(field, "name", " "), *_unsaved(thing).values(field)
    names = ["psi", "chi", *["state", *run.fields] * bool(run.fields)] * _is_design(thing)
    names += ["stress"] * saved + ["xi"] * hasattr(type(thing), "xi")
    if not isinstance(field, str) or field not in names:
        ways = ", ".join([*dict.fromkeys(names), *["a Function or a UFL expression"] * (not saved)])
        remedy = " For ξ, plot uv.evaluate(problem, design)." * (str(field) == "xi")
        raise InputError(f"This {type(thing).__name__} has no field '{field!s:.40}' to plot. It takes {ways}.{remedy}")
    if field == "xi":
        return _values(thing, run, step, thing.xi, case)
    if field in ("psi", "chi"):
        return field, getattr(step, field)[..., None], field == "chi"
    if field == "stress":
        return field, colouring(run, step, case).values, False
    name = field if field in run.fields else next(iter(run.fields))
    return name, step.state(case, name), False


def _coloured(
    name: str,
    values: np.ndarray,
    by_cell: bool,
    step: SavedStep,
    log: bool,
    cmap: Any,
    limits: tuple[float, float] | None,
) -> Colouring:
    """ψ and ξ have peaks, which are left to run off the scale. A field of both signs is white at zero."""
    values = values if values.shape[-1] == 1 else np.linalg.norm(values, axis=-1, keepdims=True)
    whole = name in _GREEK
    seen = values if whole or by_cell or not (step.psi > 0).any() else values[step.psi > 0]
    low, high = np.percentile(seen, (1, 99) if name in ("psi", "xi") and not log else (0, 100))
    if signed := low < 0 < high and not log and (whole or min(-low, high) > 0.02 * (high - low)):
        high = min(-low, high) if name == "psi" else max(-low, high)
    low, high = limits or (max(low, 1e-5 * high) if log else -high if signed else low, high)
    usual = "RdBu_r" if signed else {"chi": "Greys", "stress": "turbo"}.get(name, "viridis")
    norm = LogNorm(low, high, clip=True) if log else Normalize(low, high)
    return Colouring(_GREEK.get(name, name), values, norm, cmap or usual, by_cell, whole)
