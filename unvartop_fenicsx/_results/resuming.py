"""Taking up a saved run."""

from typing import Any

from .._advice import spelt
from .._errors import RunFolderError
from .._method.optimizer import Optimizer, Step
from .._problem.design import design_of
from .fingerprint import differs
from .stored import Run


def check_same(earlier: Run, index: dict[str, Any]) -> None:
    """Refuse to resume with the settings of `index` if they are not the earlier run's."""
    old, new = ({key: i[key] for key in ("cells", "size", "fields")} | i["settings"] for i in (earlier._index, index))
    changed = [key for key in new if old.get(key) != new[key]]
    if "cells" in changed:  # all that is measured on the grid changes with it
        changed = [key for key in changed if key not in ("size", "tau_length")]
    elif "tau" in changed:
        changed = [key for key in changed if key != "tau_length"]
    found = [f"{key.replace('_', ' ')} was {old.get(key)}, and is now {new[key]}" for key in changed]
    if "cells" not in changed:
        before = earlier._index["fingerprint"]
        found += [f"the {key} changed" for key, sums in index["fingerprint"].items() if differs(before[key], sums)]
    if found:
        raise _refusal(earlier, "; ".join(found))


def resume(earlier: Run, optimizer: Optimizer, index: dict[str, Any]) -> Step:
    """Put the optimiser, and the new `index`, where the earlier run last finished a step. Collective."""
    grid, memory = optimizer.problem.grid, dict(earlier._index["checkpoint"])
    number, rows = memory.pop("step"), memory.pop("rows")
    entries = [entry for entry in earlier._index["steps"] if entry["index"] <= number]
    saved = earlier.step(number)
    design = design_of(grid, saved._resample(grid.cells, grid._block.indices))
    step = optimizer.resume(number, design, entries[-1]["multiplier"], memory, earlier.history[:rows])
    # Forms cannot be compared across versions of UFL, but what they compute can.
    if abs(step.cost - saved.cost) > max(1e-5, 10 * optimizer.work.analysis.tolerance) * max(abs(saved.cost), 1):
        raise _refusal(earlier, f"the forms changed: the saved design's cost was {saved.cost:.6g}, now {step.cost:.6g}")
    index |= {
        "steps": entries,
        "checkpoint": earlier._index["checkpoint"],
        "loop_seconds": earlier._index["loop_seconds"],
    }
    return step


def _refusal(earlier: Run, what: str) -> RunFolderError:
    return RunFolderError(
        f"Cannot resume {earlier.path}: {what}. Use the same settings, or start a new run from its design "
        f"with {spelt('start=open_run(...).step()', '--start-from')}."
    )
