"""Taking up a saved run."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._advice import switch
from .._driver.driver import Driver, Reached
from .._errors import RunFolderError
from .._failure import together
from .._grid.measures import Uncovered
from .._method.design import resampled
from .._method.iterate import Cut, Memory, Scales
from .._method.subintegration import layout_of
from .._problem.model import Model
from .._store.fingerprint import differs
from .._store.stored import Run, hidden_of, index_of, present

Index = dict[str, Any]


def resumed(earlier: Run, model: Model, driver: Driver, new: Index) -> tuple[Reached, Index] | None:
    """The last finished step whose file is left, and the index up to it. None if there is none. Collective.

    `new` is the index that a fresh run would have. If its settings are not the earlier run's, it is refused.
    """
    old, box = index_of(earlier), model.box
    corrected = _is_corrected(old, model)
    _check_same(earlier, new, ("loads", "output port") if corrected else ())
    checkpoint = old["checkpoint"] or {"step": -1}
    left = box.comm.bcast([step for step in present(earlier) if step.index <= checkpoint["step"]])
    if not left:
        return None
    saved = left[-1]
    entries = [entry for entry in old["steps"] if entry["index"] <= saved.index]
    with together(box.comm):
        psi, *hidden = (resampled(box, each) for each in (saved.psi, *hidden_of(saved)))
    layout = dataclasses.replace(layout_of(box, psi), hidden=np.array(hidden) if hidden else None)
    memory = _taken(Memory, entries[-1].get("memory", checkpoint))
    cut = Cut(layout, entries[-1]["multiplier"], saved.target, memory)
    reached = driver.resume(saved.index, cut, None if corrected else _taken(Scales, checkpoint))

    # Forms cannot be compared across versions of UFL, but what they compute can.
    cost, error = reached.iterate.cost, 10 * driver.analysis.tolerance(reached.iterate.solution)
    if not (corrected or memory.cells) and abs(cost - saved.cost) > max(1e-5, error) * max(abs(saved.cost), 1):
        raise _refusal(
            earlier, f"the forms changed: the saved design's relative objective was {saved.cost:.6g}, now {cost:.6g}"
        )
    history = [row for row in old["history"] if row["step"] <= saved.index]
    checkpoint = checkpoint | dataclasses.asdict(reached.iterate.scales) | {"step": saved.index, "rows": len(history)}
    kept = {"steps": entries, "history": history, "checkpoint": checkpoint, "loop_seconds": old["loop_seconds"]}
    return reached, new | kept


def _taken(kind: Any, checkpoint: Mapping[str, Any]) -> Any:
    return kind(**{each.name: checkpoint[each.name] for each in dataclasses.fields(kind) if each.name in checkpoint})


def _is_corrected(old: Index, model: Model) -> bool:
    """Whether the run was begun by a release that left out the facets in which this problem's patches end."""
    partial = any(isinstance(each, Uncovered) for form in model.forms for each in form.coefficients())
    return partial and not old.get("partial_facets")


def _check_same(earlier: Run, index: Index, excused: tuple[str, ...]) -> None:
    before = index_of(earlier)
    old, new = ({key: i[key] for key in ("cells", "size", "fields")} | i["settings"] for i in (before, index))
    old["origin"], new["origin"] = list(earlier.origin), index["origin"]
    changed = [key for key in new if old.get(key) != new[key]]
    if "cells" in changed:  # all that is measured on the grid changes with it
        changed = [key for key in changed if key not in ("size", "tau_length")]
    elif "tau" in changed:
        changed = [key for key in changed if key != "tau_length"]
    found = [f"{key.replace('_', ' ')} was {old.get(key)}, and is now {new[key]}" for key in changed]
    known = [(file["checksum"], file["scale"]) for file in before.get("files", [])]
    if files := [file["name"] for file in index["files"] if (file["checksum"], file["scale"]) not in known]:
        found = [f"the surface file {name} changed" for name in dict.fromkeys(files)]
    elif "cells" not in changed:
        prints = {
            key: sums for key, sums in index["fingerprint"].items() if key in before["fingerprint"].keys() - excused
        }
        found += [f"the {key} changed" for key, sums in prints.items() if differs(before["fingerprint"][key], sums)]
    if found:
        raise _refusal(earlier, "; ".join(found))


def _refusal(earlier: Run, what: str) -> RunFolderError:
    return RunFolderError(
        f"Cannot resume {earlier.path}: {what}. Change that back, or start afresh: in another folder, or with "
        f"{switch('overwrite')} in place of {switch('resume')}."
    )
