"""Writing a run folder. docs/results.md describes the format.

`run.json` is the one record of what is saved. It is replaced whole after a step's file is on the disk, so a run
that dies at any moment leaves a folder that opens. The other small files are made from it.
"""

import csv
import dataclasses
import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import _platform
from .._failure import together
from .._grid.box import Box
from .._method.history import COLUMNS
from .._method.optimizer import Reached
from .._method.update import Row
from .._problem.model import Model
from .files import write_text, writing
from .fingerprint import fingerprint, marks
from .parallel_io import write_vti
from .stored import FORMAT, INDEX, PROGRAM, stored_components


def new_index(model: Model, name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """`run.json` before anything is saved. Collective."""
    return {
        "program": PROGRAM,
        "format": FORMAT,
        "name": name,
        "status": "unfinished",
        "versions": _platform.versions(),
        "cells": list(model.box.cells),
        "size": list(model.box.size),
        "fields": dict(model.fields),
        "cases": len(model.cases),
        "settings": json.loads(json.dumps(settings, default=_plain)),
        "fingerprint": fingerprint(model),
        "partial_facets": True,
        "marks": marks(model),
        "loop_seconds": 0.0,
        "steps": [],
        "checkpoint": None,
        "history": [],
    }


def _plain(value: Any) -> Any:
    """An array or a Constant as numbers. What varies in space is left to the check of the cost."""
    value = getattr(value, "value", value)
    return np.asarray(value).tolist() if isinstance(value, np.ndarray | np.generic) else "an expression"


class Writer:
    """Adds steps to a run's index. All methods are collective."""

    def __init__(self, path: Path, box: Box, index: dict[str, Any]) -> None:
        self.path, self._box, self.index = path, box, index

    def save(self, reached: Reached, rows: int) -> None:
        """Add a step, which the history reached with so many rows. A run resumes from the last finished one."""
        now, fields = reached.iterate, self.index["fields"]
        arrays = {"psi": now.layout.psi[None], "chi": now.layout.chi[None]}
        for case, state in enumerate(now.solution.states):
            for name, part in zip(fields, np.split(state, np.cumsum(list(fields.values()))[:-1])):
                padding = stored_components(len(part), self._box.dim) - len(part)
                arrays[f"{name}_{case}"] = np.concatenate([part, np.zeros_like(part[:padding])]) if padding else part
        file = f"steps/{reached.index:04}.vti"
        with together(self._box.comm), writing(self.path / file):
            if self._box.comm.rank == 0:
                (self.path / "steps").mkdir(exist_ok=True)
        offsets, size = write_vti(self._box, self.path / file, arrays)

        memory = dataclasses.asdict(now.memory)
        entry = {"index": reached.index, "target": reached.target, "void": now.layout.void, "cost": now.cost}
        entry |= {"objective": now.solution.objective, "multiplier": now.multiplier, "sound": bool(reached.sound)}
        self.index["steps"].append(entry | {"memory": memory, "file": file, "bytes": size, "offsets": offsets})
        if reached.finished:
            passed_on = dataclasses.asdict(now.scales) | memory
            self.index["checkpoint"] = {"step": reached.index, "rows": rows, **passed_on}

    def commit(self, status: str, loop_seconds: float, history: list[Row], job: Mapping[str, Any]) -> None:
        """Record what has been saved, and the run's status. `job` is what the summary says of this job alone."""
        self.index |= {"status": status, "loop_seconds": loop_seconds, "history": history}
        with together(self._box.comm):
            if self._box.comm.rank == 0:
                write_text(self.path / INDEX, json.dumps(self.index))
                if self.index["steps"]:
                    write_text(self.path / "history.csv", self._history())
                    write_text(self.path / "series.pvd", self._series())
                    write_text(self.path / "summary.json", json.dumps(self._summary() | dict(job), indent=2) + "\n")

    def _history(self) -> str:
        text = io.StringIO()
        table = csv.DictWriter(text, COLUMNS, lineterminator="\n")
        table.writeheader()
        table.writerows(self.index["history"])
        return text.getvalue()

    def _series(self) -> str:
        steps = [step for step in self.index["steps"] if (self.path / step["file"]).exists()]
        lines = "".join(f'<DataSet timestep="{s["index"]}" file="{s["file"]}"/>\n' for s in steps)
        return f'<?xml version="1.0"?>\n<VTKFile type="Collection">\n<Collection>\n{lines}</Collection>\n</VTKFile>\n'

    def _summary(self) -> dict[str, Any]:
        index = self.index
        design = [step for step in index["steps"] if step["sound"]][-1]
        return {
            **{key: index[key] for key in ("format", "name", "status")},
            **{key: design[key] for key in ("void", "cost", "objective")},
            "design": design["file"],
            "step": design["index"],
            "iterations": len(index["history"]),
            "cells": index["cells"],
            "loop_seconds": index["loop_seconds"],
        }
