"""A run's pictures, and the one page that holds them with its figures. It fetches nothing."""

from collections.abc import Sequence

import numpy as np
from PIL import Image

from .._pictures import plots
from .._pictures.colouring import by_places, colouring
from .._pictures.export import frames
from .._pictures.symbols import MEANINGS
from .._store.files import atomic, write_text
from .._store.stored import Run, index_of, real_part
from .._surfaces.mirror import Mirror
from .._units.materials import PROPERTIES
from .._units.systems import written
from .._verification import figures
from .fields import shown_cases
from .markup import asset, element, image, table
from .verdict import verdict

_KINDS = {key: kind for key, (kind, _) in PROPERTIES.items()}
_KINDS |= {"size": "place", "origin": "place", "thickness": "length", "tau_length": "length"}
_COLOURS = "Supports are blue, and loads red. The colours on a surface are right to about a cell."
_GREEN = "The wanted motion is green."
_STEERING = (
    "The steps on the way are estimates from the grid: only the last one can be verified. The objective is the "
    "problem's own, such as the compliance, which the grid overstates. The cost is that over the full design domain's."
)
_HOW_VERIFIED = (
    "These are figures of the exported surface, by a linear analysis. Stress is von Mises's, at the nodes. The "
    "buckling factor is that of a part with no imperfection."
)
_HOW = (
    "These are figures of the part as exported: linear, and solved on cells of {cell}. Stress is von Mises's, of the "
    "tensor's mean over the cells round a node. It has no limit at a point load or a point support, so it is faded "
    "out near those. At a clamp's edge it has none either, so there the mean is wider. At a sharp inner corner it "
    "grows as the cells shrink."
)


def draw_setup(run: Run) -> None:
    """The starting design with its supports and loads. In 3D it is also shown turned over."""
    first, up = run.steps[0], index_of(run)["up"]
    if first.path.exists():
        ups = [up, f"-{up}".replace("--", "")][: len(run.cells) - 1]
        views = [next(frames(run, Mirror(run), [(first, 0.0)], up=each, field=by_places(first))) for each in ups]
        both = Image.new("RGB", (sum(view.width for view in views), max(view.height for view in views)), "white")
        for view, left in zip(views, np.cumsum([0, views[0].width]).tolist()):
            both.paste(view, (left, 0))
        _save(run, "setup.png", both)


def draw_all(run: Run) -> None:
    """Drawing may fail, or without OpenGL crash the process. So the page is written again as it gains."""
    write_text(run.path / "report.html", _page(run, "", []))
    view = _view(run)
    write_text(run.path / "report.html", _page(run, view, []))
    if run.history:
        plots.save_history(run, run.path / "history.png")
    box, shot = Mirror(run), [(run.step(), 0.0)]
    _save(run, "design.png", still := next(frames(run, box, shot)))
    if not (run.path / "setup.png").exists():
        draw_setup(run)
    if real_part(run) and run.cases:
        _save(run, "stress.png", still := next(frames(run, box, shot, field=colouring(run, run.step()))))
    write_text(run.path / "report.html", _page(run, view, [still]))


def _save(run: Run, name: str, picture: Image.Image) -> None:
    with atomic(run.path / name) as scratch:
        picture.save(scratch)


def _view(run: Run) -> str:
    from .scene import scene_data  # slow to import

    told, arrays = scene_data(run)
    scripts = {' type="application/json" id="scene-data"': told, ' type="text/plain" id="scene-arrays"': arrays}
    scripts[""] = "\n".join([f"/*\n{asset('three.LICENSE')}*/", asset("three.min.js"), asset("scene.js")])
    some = [element("p", "The view has the load cases with the highest stress.", "note")] * (
        len(shown_cases(run)) < run.cases
    )
    return "\n".join([asset("view.html"), *some, *(f"<script{kind}>{text}</script>" for kind, text in scripts.items())])


def _page(run: Run, view: str, stills: Sequence[Image.Image]) -> str:
    """A still picture stands in for the view on paper, and where a browser cannot draw that."""
    body = [element("h1", run.name), *verdict(run), element("h2", "The part" if run.part else "The design"), view]
    body += [image(still, "The design", "still") for still in stills]
    body += [*_figures(run), *_trade_off(run), *_inputs(run), *_to_repeat(run)]
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
    head += f"{element('title', run.name)}<style>{asset('page.css')}</style>"
    return "\n".join([f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>', *body, "</body></html>\n"])


def _figures(run: Run) -> list[str]:
    if not (part := run.part):
        return [element("p", str(each)) for each in run.step().responses if each.bound is None]
    cell = " × ".join(written(side / n / part.refine, "length", part.units) for side, n in zip(run.size, run.cells))
    note = _HOW_VERIFIED if part.verified else _HOW.format(cell=cell)
    note = note if any(each.max_stress is not None for each in part.cases) else note.partition(" Stress")[0]
    rows: list[Sequence[str]] = list(figures.table(part))
    return [
        element("h2", "Figures"),
        element("p", f"The part has {figures.amounts(part)}."),
        table(list(zip(*rows)) if rows and 1 < len(rows) < len(rows[0]) else rows),  # whichever way it is narrower
        table(figures.reactions_table(part)),
        *(element("p", remark) for remark in figures.remarks(part)),
        element("p", note, "note"),
    ]


def _trade_off(run: Run) -> list[str]:
    if len(run.steps) < 2:
        return []
    units = index_of(run)["units"]
    rows = [["step", "material", "objective", "cost", *(each.name for each in run.step().responses)]]
    for step in run.steps:
        amount = written(*plots.material_of(run, step), units) if units else f"{plots.fraction(run, step):.1%}"
        rows.append([f"{step.index}{', coarse grid' * (step.cells != run.cells)}", amount])
        rows[-1] += [written(step.objective), written(step.cost)]
        rows[-1] += [written(each.value, each.kind, units) for each in step.responses]
    curves = Image.fromarray(plots.pixels(plots.trade_off_figure(run)))
    return [
        element("h2", "The trade-off"),
        image(curves, "Each figure over the material"),
        table(rows),
        element("p", _STEERING, "note"),
    ]


def _inputs(run: Run) -> list[str]:
    index, path = index_of(run), run.path / "setup.png"
    drawn = {mark.get("symbol") for mark in index["marks"]}
    legend = [_COLOURS, *[_GREEN] * any(mark["kind"] == "output" for mark in index["marks"])]
    legend += [meaning for symbol, meaning in MEANINGS.items() if symbol in drawn]
    told: dict[str, object] = {"material": run.settings.get("name")}
    told |= {key: run.settings.get(key) for key in (*PROPERTIES, "thickness", "goal", "making", "tau_length")}
    told |= {"cells": " × ".join(map(str, run.cells)), "size": run.size, "origin": run.origin}
    rows = [
        [key.replace("_", " "), written(value, _KINDS.get(key), index["units"])]
        for key, value in told.items()
        if value is not None
    ]
    return [
        element("h2", "The inputs"),
        image(Image.open(path), "The design domain, its supports and its loads") if path.exists() else "",
        element("p", " ".join(legend), "note"),
        table([["input", "what", "where"], *index["inputs"]], ""),
        table([["setting", "value"], *rows], ""),
    ]


def _to_repeat(run: Run) -> list[str]:
    index = index_of(run)
    files = dict.fromkeys((file["name"], file["checksum"][:16]) for file in index.get("files", []))
    return [
        element("h2", "To repeat it"),
        table([["program", "version"], *([name, str(version)] for name, version in run.versions.items())], ""),
        table([["surface file", "its SHA-256 begins"], *files], ""),
        element("pre", index["case_file"]) if index["case_file"] else "",
    ]
