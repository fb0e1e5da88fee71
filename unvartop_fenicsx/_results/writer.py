"""Writing a run folder. docs/results.md describes the format.

`run.json` is the one record of what is saved. It is replaced whole after a step's file is on the disk, so a run
that dies at any moment leaves a folder that opens. The other small files are made from it.
"""

import csv
import dataclasses
import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from .. import _platform
from .._failure import together
from .._method.optimizer import Optimizer, Step
from .._method.state import COLUMNS
from .files import write_text, writing
from .fingerprint import fingerprint, marks
from .parallel_io import write_vti
from .stored import FORMAT, INDEX, PROGRAM, stored_components


class Writer:
    """Saves an optimiser's steps. All methods are collective."""

    def __init__(self, path: Path, name: str, optimizer: Optimizer, settings: dict[str, Any]) -> None:
        self.path, self._optimizer, problem = path, optimizer, optimizer.problem
        self._comm = problem.grid.comm
        self.index: dict[str, Any] = {
            "program": PROGRAM,
            "format": FORMAT,
            "name": name,
            "status": "unfinished",
            "versions": _platform.versions(),
            "cells": list(problem.grid.cells),
            "size": list(problem.grid.size),
            "fields": problem._fields,
            "cases": len(problem._cases),
            "settings": json.loads(json.dumps(settings, default=lambda value: np.asarray(value).tolist())),
            "fingerprint": fingerprint(problem),
            "marks": marks(problem),
            "loop_seconds": 0.0,
            "steps": [],
            "checkpoint": None,
            "history": [],
        }

    def save(self, step: Step, finished: bool = True) -> None:
        """Add a step. A run resumes from the last one that is `finished`."""
        problem, work = self._optimizer.problem, self._optimizer.work
        arrays = {"psi": step._psi[None], "chi": step._chi[None]}
        for case, state in enumerate(step._states):
            parts = np.split(state + problem._datum, np.cumsum(problem._space.fields)[:-1])
            for name, part in zip(problem._fields, parts):
                padding = stored_components(len(part), problem.grid.dim) - len(part)
                arrays[f"{name}_{case}"] = np.concatenate([part, np.zeros_like(part[:padding])]) if padding else part
        file = f"steps/{step.index:04}.vti"
        with together(self._comm), writing(self.path / file):
            if self._comm.rank == 0:
                (self.path / "steps").mkdir(exist_ok=True)
        offsets, size = write_vti(problem.grid, self.path / file, arrays)

        told = ("index", "target", "void", "cost", "objective", "multiplier", "sound")
        entry = {key: getattr(step, key) for key in told} | {"file": file, "bytes": size, "offsets": offsets}
        self.index["steps"].append(entry)
        if finished:
            self.index["checkpoint"] = {"step": step.index, "rows": len(work.rows), **dataclasses.asdict(work.memory)}

    def commit(self, status: str, loop_seconds: float) -> None:
        """Record what has been saved, and the run's status."""
        self.index |= {"status": status, "loop_seconds": loop_seconds, "history": self._optimizer.work.rows}
        with together(self._comm):
            if self._comm.rank == 0:
                write_text(self.path / INDEX, json.dumps(self.index))
                if self.index["steps"]:
                    write_text(self.path / "history.csv", self._history())
                    write_text(self.path / "series.pvd", self._series())
                    write_text(self.path / "summary.json", json.dumps(self._summary(), indent=2) + "\n")

    def _history(self) -> str:
        text = io.StringIO()
        table = csv.DictWriter(text, COLUMNS, lineterminator="\n")
        table.writeheader()
        table.writerows(self.index["history"])
        return text.getvalue()

    def _series(self) -> str:
        lines = "".join(f'<DataSet timestep="{s["index"]}" file="{s["file"]}"/>\n' for s in self.index["steps"])
        return f'<?xml version="1.0"?>\n<VTKFile type="Collection">\n<Collection>\n{lines}</Collection>\n</VTKFile>\n'

    def _summary(self) -> dict[str, Any]:
        index, work = self.index, self._optimizer.work
        design = [step for step in index["steps"] if step["sound"]][-1]
        return {
            **{key: index[key] for key in ("format", "name", "status")},
            **{key: design[key] for key in ("void", "cost", "objective")},
            "design": design["file"],
            "step": design["index"],
            "iterations": len(index["history"]),
            "cells": index["cells"],
            "ranks": self._comm.size,
            "solver": work.analysis.solver_name,
            "krylov_iterations": work.analysis.solver.iterations,
            "loop_seconds": index["loop_seconds"],
            "seconds": work.clock.seconds,
        }
