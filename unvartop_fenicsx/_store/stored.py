"""Reading a run folder. docs/run-folder.md describes the format."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError, RunFolderError
from .._notebook import Drawn
from .._verification.figures import Part, ResponseFigures, from_json
from . import vti

HIDDEN = ("update_x", "update_xi")
FORMAT = 3
PROGRAM = "unvartop-fenicsx"
INDEX = "run.json"
PART, FITTED, SURFACE, NODAL = "part.vti", "part.vtu", "surface.npz", "nodal.npz"
CHECKED = "checked"  # the status of a folder that holds an analysis, and no optimisation
# What the keys that earlier formats lack stand for there.
_SINCE_FORMAT_1: dict[str, Any] = {"origin": None, "up": "y", "unit": None, "space": None, "part": None, "breaches": {}}
_SINCE_FORMAT_2: dict[str, Any] = {"warnings": [], "units": None, "inputs": [], "case_file": ""}


@dataclass(frozen=True)
class SavedStep(Drawn):
    """One saved design. Its arrays are indexed [ix, iy(, iz)], and are read from disk as they are used.

    `index`, `target`, `void`, `objective`, `cost`, `sound` and `responses` are as for a `Step`.

    Attributes:
        frequencies: The lowest natural frequencies, if the goal names a frequency.
        cells: The cells of the grid that it was found on, which may be coarser than its arrays.
        path: Its file.
    """

    index: int
    target: float
    void: float
    cost: float
    objective: float
    sound: bool
    path: Path
    cells: tuple[int, ...] = field(repr=False)
    responses: tuple[ResponseFigures, ...] = field(repr=False)
    frequencies: tuple[float, ...] = field(repr=False)
    _cells: tuple[int, ...] = field(repr=False)
    _fields: dict[str, int] = field(repr=False)
    _offsets: dict[str, int] = field(repr=False)
    _written: int | None = field(repr=False, compare=False)  # the file's time when the run was opened

    @property
    def psi(self) -> np.ndarray:
        """ψ on the nodes."""
        return self._array("psi", 1)[..., 0]

    @property
    def chi(self) -> np.ndarray:
        """χ on the cells."""
        return self._array("chi", 1)[..., 0]

    def state(self, case: int = 0, field: str | None = None) -> np.ndarray:
        """A field of a load case's state on the nodes, with the components last. By default, the first."""
        field = next(iter(self._fields)) if field is None else field
        name = f"{field}_{case}"
        if name not in self._offsets:
            held = ", ".join(name for name in self._offsets if name not in ("psi", "chi", "places", *HIDDEN))
            raise InputError(f"This run has no field {field!r} for load case {case}. It has: {held}.")
        components = self._fields[field]
        return self._array(name, stored_components(components, len(self._cells)))[..., :components]

    def mode(self, number: int = 0) -> np.ndarray:
        """The shape of a natural mode on the nodes, with the components last. They count from 0, the lowest."""
        if f"mode_{number}" not in self._offsets:
            held = (
                f"They count from 0 to {len(self.frequencies) - 1}"
                if self.frequencies
                else "Its goal names no frequency"
            )
            raise InputError(f"This run has no mode {number}. {held}.")
        return self._array(f"mode_{number}", 3)[..., : len(self._cells)]

    def _array(self, name: str, components: int) -> np.ndarray:
        if (written := _time_of(self.path)) is None:
            raise RunFolderError(f"{self.path} is missing, so only that step's figures are left. Choose another step.")
        if written != self._written:
            raise RunFolderError(f"{self.path} has been replaced since its run was opened. Open the run again.")
        shape = vti.array_shape(name, self._cells, components)
        data = np.memmap(self.path, vti.DTYPE, "r", self._offsets[name], shape)
        dim = len(self._cells)
        return np.asarray(data).transpose(*reversed(range(dim)), dim)


@dataclass(frozen=True)
class Run(Drawn):
    """A run folder, as `open_run` found it.

    Attributes:
        path: The folder.
        name: The run's name.
        status: "converged", "unfinished", "checked", or "stopped short:" and why.
        steps: The saved designs. `steps[0]` is the starting one.
        part: The figures of the last sound design, once a run of a ready-made problem has ended.
        breaches: For each manufacturing constraint, the share of that design's volume that violates it. For an
            overhang it is a share of the surface.
        history: A row for each iteration, with the columns of history.csv.
        cells: The grid's number of cells along each axis.
        size: The box's length along each axis.
        origin: The box's lowest corner.
        fields: The name of each field of the state, with its number of components.
        cases: The number of load cases.
        settings: The schedule, the method and the material.
        versions: Those of the packages that wrote it.
    """

    path: Path
    name: str
    status: str
    cells: tuple[int, ...]
    size: tuple[float, ...]
    fields: dict[str, int]
    cases: int
    steps: tuple[SavedStep, ...] = field(repr=False)
    history: list[dict[str, float]] = field(repr=False)
    settings: dict[str, Any] = field(repr=False)
    versions: dict[str, str] = field(repr=False)
    origin: tuple[float, ...] = field(repr=False)
    part: Part | None = field(repr=False)
    breaches: dict[str, float] = field(repr=False)
    _index: dict[str, Any] = field(repr=False)

    def step(self, index: int | None = None) -> SavedStep:
        """The step of that number, counting from the end if negative. By default the last sound one."""
        if not self.steps:
            raise RunFolderError(f"{self.path} holds no design yet. Let the run go on, or resume it.")
        if index is None:
            return [step for step in self.steps if step.sound][-1]
        for step in self.steps:
            if step.index == index:
                return step
        if -len(self.steps) <= index < 0:
            return self.steps[index]
        saved = ", ".join(str(step.index) for step in self.steps)
        raise InputError(f"{self.path} has no step {index}. Its steps are {saved}.")


def index_of(run: Run) -> dict[str, Any]:
    """What `run.json` held."""
    return run._index  # noqa: SLF001


def hidden_of(step: SavedStep) -> list[np.ndarray]:
    """The arrays that the default update goes on from, or none if the step was not saved with them."""
    return [step._array(name, 1)[..., 0] for name in HIDDEN if name in step._offsets]  # noqa: SLF001


def real_part(run: Run) -> SavedStep | None:
    """The last sound design with its states as a part, if those were saved and are still there."""
    told = index_of(run)["part"]
    if not told or not (run.path / told["file"]).exists():
        return None
    entry = next(entry for entry in index_of(run)["steps"] if entry["index"] == told["step"])
    return _saved_step(run.path, entry | told, run.cells, run.fields | {"stress": 1})


def stress_of(run: Run, step: SavedStep, case: int | None = None) -> np.ndarray | None:
    """A step's stress [ix, iy(, iz), 1] in one load case or in the worst at each node, if it was saved."""
    part = real_part(run)
    if not (
        part and run.part and part.index == step.index and any(each.max_stress is not None for each in run.part.cases)
    ):
        return None
    return np.max([part.state(each, "stress") for each in (range(run.cases) if case is None else [case])], axis=0)


def buckling_modes_of(run: Run) -> dict[int, np.ndarray]:
    """The last design's lowest, as [ix, iy(, iz), axis], for each load case in which verification found one."""
    part = real_part(run)
    if not part:
        return {}
    cases = [case for case in range(run.cases) if f"buckling_{case}" in part._offsets]  # noqa: SLF001
    return {case: part._array(f"buckling_{case}", 3)[..., : len(run.cells)] for case in cases}  # noqa: SLF001


def places_of(step: SavedStep) -> np.ndarray | None:
    """[ix, iy(, iz), 1]: −1 on the nodes that are held, and 1 on those with a load. Only the first step has it."""
    return step._array("places", 1) if "places" in step._offsets else None  # noqa: SLF001


def present(run: Run, needed: SavedStep | None = None) -> list[SavedStep]:
    """The steps whose files have not been deleted, and one that is `needed` anyway: reading it will say so."""
    return [step for step in run.steps if step.path.exists() or step is needed]


def stored_components(components: int, dim: int) -> int:
    """VTK wants three components of a vector, in 2D too."""
    return 3 if components == dim else components


def open_run(path: str | os.PathLike[str]) -> Run:
    """Open the run folder at `path`, whatever number of ranks wrote it. Needs neither DOLFINx nor MPI."""
    folder = Path(path)
    index = _read_index(folder)
    try:
        cells = tuple(index["cells"])
        steps = tuple(_saved_step(folder, entry, cells, index["fields"]) for entry in index["steps"])
        size, origin = tuple(index["size"]), tuple(index["origin"] or [0.0] * len(cells))
        told = {key: index[key] for key in ("name", "status", "fields", "cases", "history", "settings", "breaches")}
        told |= {"origin": origin, "part": index["part"] and from_json(index["part"]["figures"])}
        return Run(folder, cells=cells, size=size, steps=steps, versions=index["versions"], _index=index, **told)
    except (KeyError, TypeError) as error:
        raise RunFolderError(f"{folder / INDEX} is damaged ({error!r}). Restore it from a copy.") from None


def _read_index(folder: Path) -> dict[str, Any]:
    try:
        index = json.loads((folder / INDEX).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        reason = f"it has no {INDEX}" if folder.is_dir() else "there is no such folder"
        raise RunFolderError(f"{folder} is not a run folder: {reason}.") from None
    except OSError as error:
        raise RunFolderError(f"Cannot read {folder / INDEX}: {error.strerror}.") from None
    except ValueError:
        raise RunFolderError(f"{folder / INDEX} is truncated or damaged. Restore it from a copy.") from None
    if not isinstance(index, dict) or index.get("program") != PROGRAM:
        raise RunFolderError(f"{folder} is not a run folder: its {INDEX} is another program's.")
    if index.get("format") not in range(1, FORMAT + 1):
        raise RunFolderError(
            f"{folder} has format {index.get('format')}, but this release reads up to {FORMAT}. "
            f"Install a newer {PROGRAM}."
        )
    return _SINCE_FORMAT_1 | _SINCE_FORMAT_2 | index


def _saved_step(folder: Path, entry: dict[str, Any], cells: tuple[int, ...], fields: dict[str, int]) -> SavedStep:
    path = folder / entry["file"]
    written = _time_of(path)
    if written is not None and path.stat().st_size != entry["bytes"]:
        raise RunFolderError(f"{path} is truncated. Copy it again, or delete it to do without that step.")
    numbers = {key: entry[key] for key in ("index", "target", "void", "cost", "objective", "sound")}
    numbers["cells"] = tuple(entry.get("memory", {}).get("cells") or cells)
    numbers["responses"] = tuple(ResponseFigures(**each) for each in entry.get("responses", ()))
    numbers["frequencies"] = tuple(entry.get("frequencies") or ())
    return SavedStep(**numbers, path=path, _cells=cells, _fields=fields, _offsets=entry["offsets"], _written=written)


def _time_of(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return None
