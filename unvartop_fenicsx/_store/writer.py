"""Writing a run folder. docs/run-folder.md describes the format.

`run.json` is the one record of what is saved. It is replaced whole after a step's file is on the disk, so a run
that dies at any moment leaves a folder that opens. The other small files are made from it.
"""

import csv
import dataclasses
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import _platform
from .._advice import case_file
from .._driver.driver import Reached
from .._failure import together
from .._fitted.examination import Cleaned, Examination
from .._fitted.verifying import Verification
from .._formats.content import unit_of
from .._method.history import COLUMNS
from .._method.subintegration import Layout
from .._problem.model import Model
from .._shapes.surface import scaled_unit
from .._slips.slips import file_warnings
from .._slips.units import length_unit
from .._units.systems import SYSTEMS
from .._update.lagrangian import Verified
from .._verification.figures import to_json
from .files import atomic, write_text, writing
from .fingerprint import fingerprint
from .inputs import inputs_in_words
from .marks import marks, places
from .parallel_io import write_vti
from .stored import CHECKED, FITTED, FORMAT, HIDDEN, INDEX, NODAL, PART, PROGRAM, stored_components
from .surfaces import StoredSurface, save_surface
from .vtu import write_vtu


def new_index(model: Model, name: str, settings: Mapping[str, Any], up: str) -> dict[str, Any]:
    """`run.json` before anything is saved. Collective."""
    return {
        "program": PROGRAM,
        "format": FORMAT,
        "name": name,
        "status": "unfinished",
        "versions": _platform.versions(),
        "cells": list(model.box.cells),
        "size": list(model.box.size),
        "origin": list(model.box.origin),
        "up": up,
        "unit": _unit(model),
        "units": model.stated.units,
        "space": None if model.stated.space is None else model.allowed.volume,
        "files": [
            {"name": file.path.name, "checksum": file.checksum, "scale": file.scale} for file in model.stated.files
        ],
        "fields": dict(model.fields),
        "cases": len(model.cases),
        "settings": json.loads(json.dumps(settings, default=_plain)),
        "fingerprint": fingerprint(model),
        "partial_facets": True,
        "marks": marks(model),
        "inputs": inputs_in_words(model.stated),
        "case_file": case_file(),
        "loop_seconds": 0.0,
        "steps": [],
        "checkpoint": None,
        "part": None,
        "has_surface": False,
        "breaches": {},
        "history": [],
        "warnings": file_warnings(model),
    }


def _unit(model: Model) -> str | None:
    """Of the coordinates: as the problem or a surface file states it, or else as the material shows it."""
    if model.stated.units:
        return unit_of(SYSTEMS[model.stated.units].metres)
    stated = next(filter(None, map(scaled_unit, model.stated.files)), None)
    return stated or unit_of(length_unit(model.stated) or 0.0)


def _plain(value: Any) -> Any:
    """An array or a Constant as numbers. What varies in space is left to the check of the cost."""
    value = getattr(value, "value", value)
    return np.asarray(value).tolist() if isinstance(value, np.ndarray | np.generic) else "an expression"


def by_field(fields: Mapping[str, int], states: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
    """Each field of each load case's state, by the name that its array has."""
    ends = np.cumsum(list(fields.values()))[:-1]
    return {f"{name}_{case}": part for case, u in enumerate(states) for name, part in zip(fields, np.split(u, ends))}


class Writer:
    """Adds steps to a run's index. All methods are collective."""

    def __init__(self, path: Path, model: Model, index: dict[str, Any]) -> None:
        self.path, self._model, self._box, self.index = path, model, model.box, index
        self._job: dict[str, Any] = {}

    def save(self, reached: Reached, rows: int) -> None:
        """Add a step, which the history reached with so many rows. A run resumes from the last finished one."""
        now, memory = reached.iterate, dataclasses.asdict(reached.iterate.memory)
        entry: dict[str, Any] = {
            "index": reached.index,
            "target": reached.iterate.target,
            "cost": now.cost,
            "objective": now.solution.objective,
        }
        entry |= {"multiplier": now.multiplier, "sound": bool(reached.sound), "memory": memory}
        if isinstance(now, Verified):
            entry |= {"responses": [dataclasses.asdict(each) for each in now.responses], "frequencies": now.frequencies}
        self.add(entry, now.layout, now.solution.states, now.modes if isinstance(now, Verified) else ())
        if reached.finished:
            self.index["checkpoint"] = {"step": reached.index, "rows": rows, **dataclasses.asdict(now.scales), **memory}

    def add(
        self, entry: Mapping[str, Any], layout: Layout, states: Sequence[np.ndarray], modes: Sequence[np.ndarray] = ()
    ) -> None:
        more = {f"mode_{number}": mode for number, mode in enumerate(modes)}
        more |= {} if layout.hidden is None else dict(zip(HIDDEN, layout.hidden[:, None]))
        more |= {} if entry["index"] else {"places": places(self._model)[None]}
        written = self._write(f"steps/{entry['index']:04}.vti", layout, states, more)
        self.index["steps"].append({**entry, "void": layout.void, **written})

    def save_part(self, step: int, layout: Layout, found: Examination) -> None:
        """Add the figures and fields of a step's design as a part."""
        stresses = {f"stress_{case}": each[None] for case, each in enumerate(found.stresses)}
        buckled = {f"buckling_{case}": mode for case, mode in found.buckling_modes.items()}
        written = self._write(PART, layout, found.states, stresses | buckled)
        with together(self._box.comm):
            if found.verification and self._box.comm.rank == 0:
                write_vtu(self.path / FITTED, found.verification, next(iter(self.index["fields"])))
                with atomic(self.path / NODAL) as scratch, scratch.open("wb") as file:
                    np.savez_compressed(file, **found.verification.nodal)  # type: ignore[arg-type]
        self.commit(part={"step": step, "figures": to_json(found.part), **written})

    def save_surface(self, step: int, clean: Cleaned, found: Verification | None) -> None:
        """Add a step's clean surface if it has one, with the stress on it if that is known."""
        with together(self._box.comm):
            if clean.surface and self._box.comm.rank == 0:
                stress = found.stress_at(clean.surface.vertices) if found else np.zeros(0)
                save_surface(self.path, StoredSurface(step, clean.surface, stress, clean.regions))
        self.commit(has_surface=clean.surface is not None)

    def _write(
        self, file: str, layout: Layout, states: Sequence[np.ndarray], more: Mapping[str, np.ndarray]
    ) -> dict[str, Any]:
        arrays = {"psi": layout.psi[None], "chi": layout.chi[None]} | by_field(self.index["fields"], states)
        for name, part in (arrays | dict(more)).items():
            padding = stored_components(len(part), self._box.dim) - len(part)
            arrays[name] = np.concatenate([part, np.zeros_like(part[:padding])]) if padding else part
        with together(self._box.comm), writing(self.path / file):
            if self._box.comm.rank == 0:
                (self.path / file).parent.mkdir(exist_ok=True)
        offsets, size = write_vti(self._box, self.path / file, arrays)
        return {"file": file, "bytes": size, "offsets": offsets}

    def commit(self, job: Mapping[str, Any] | None = None, **changes: Any) -> None:
        """Record what has been saved, with changes to the index. `job` is what the summary says of this job alone."""
        self.index |= changes
        self._job |= job or {}
        with together(self._box.comm):
            if self._box.comm.rank == 0:
                write_text(self.path / INDEX, json.dumps(self.index))
                if self.index["part"] or (self.index["steps"] and self.index["status"] != CHECKED):
                    write_text(self.path / "history.csv", self._history())
                    write_text(self.path / "series.pvd", self._series())
                    write_text(self.path / "summary.json", json.dumps(self._summary() | self._job, indent=2) + "\n")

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
            "warnings": index["warnings"],
            "loop_seconds": index["loop_seconds"],
            **({"units": index["units"]} if index["units"] else {}),
            **({"responses": design["responses"]} if "responses" in design else {}),
            **({"making": index["breaches"]} if index["breaches"] else {}),
            **({"part": index["part"]["figures"] | {"file": PART}} if index["part"] else {}),
        }
