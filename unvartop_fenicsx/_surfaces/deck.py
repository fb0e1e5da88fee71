"""The verified mesh, with its material, supports and load cases, as an input deck for CalculiX or Abaqus."""

import itertools
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy import linalg

from .._errors import InputError, RunFolderError
from .._store.stored import NODAL, Run, SavedStep, index_of
from .._units.systems import SYSTEMS

_FACES = {2: (2, 3, 1), 3: (3, 4, 2, 1)}  # the number of the face across from each corner
_TEMPERATURE = 11  # its degree of freedom
Lines = Iterator[str]


def write_deck(path: Path, run: Run, step: SavedStep, mirror: Sequence[str]) -> None:
    if mirror:
        raise InputError("A deck has the part as it was solved, with its planes of symmetry. Leave out the mirror.")
    if not (run.part and run.part.verified and index_of(run)["part"]["step"] == step.index):
        raise InputError(
            f"Step {step.index} of {run.path} was not verified, so it has no mesh for a deck. Only a run's last step "
            "is verified, and with a Young's modulus of 1 only if you ask for verify=True. For another step, export "
            "its STL, and check that with --design."
        )
    try:
        with np.load(run.path / NODAL) as file:
            arrays = dict(file)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        raise RunFolderError(f"{run.path / NODAL} is missing or damaged. Copy it again, or resume the run.") from None
    with path.open("w", encoding="ascii") as deck:
        deck.writelines(f"{line}\n" for line in _Deck(run, arrays).lines())


class _Deck:
    def __init__(self, run: Run, arrays: Mapping[str, np.ndarray]) -> None:
        assert run.part
        self._run, self._part, self._arrays, self._nodes = run, run.part, arrays, arrays["nodes"]
        self._dim, self._is_heat = self._nodes.shape[1], "conductivity" in run.settings
        self._new_nodes, self._new_elements = (
            itertools.count(len(self._nodes) + 1),
            itertools.count(len(arrays["cells"]) + 1),
        )
        self._prescribed: list[str] = []
        self._taken = arrays["held"][:, 0].tolist()  # the nodes that are held, or that lead an equation

    def lines(self) -> Lines:
        units = index_of(self._run)["units"]
        yield from ("*HEADING", f"Part {_plain(self._run.name)}")
        yield f"** From unvartop-fenicsx. The units are {SYSTEMS[units].name if units else 'those of its input'}."
        yield from self._mesh()
        yield from self._material()
        yield from self._held()
        yield from self._springs()
        frequencies = self._part.frequencies
        if frequencies and self._dim == 2 and (self._arrays["masses"].any() or self._arrays["remote_masses"].size):
            frequencies = None
            yield "** The frequencies are left out, since CalculiX takes no point masses on plane elements."
        yield from self._masses() if frequencies else ()
        yield from ("*BOUNDARY", *self._prescribed) if self._prescribed else ()
        for number, case in enumerate(self._part.cases):
            yield from (f"** Load case {number + 1}: {_plain(case.name)}", "*STEP")
            yield from self._heat_step(number) if self._is_heat else self._static_step(number)
            yield "*END STEP"
        if frequencies:
            yield from ("*STEP", "*FREQUENCY", str(len(frequencies)), "*NODE FILE", "U", "*END STEP")

    def _mesh(self) -> Lines:
        plane = "CPE6" if self._run.settings.get("plane_strain") else "CPS6"
        if self._is_heat and self._dim == 2:
            yield "** For Abaqus, make the elements' type DC2D6."
        yield "*NODE, NSET=PART"
        yield from (_row(number, *x) for number, x in enumerate(self._nodes.tolist(), 1))
        yield f"*ELEMENT, TYPE={plane if self._dim == 2 else 'DC3D10' if self._is_heat else 'C3D10'}, ELSET=PART"
        yield from (_row(number, *cell) for number, cell in enumerate((self._arrays["cells"] + 1).tolist(), 1))

    def _material(self) -> Lines:
        told = self._run.settings
        yield "*MATERIAL, NAME=MATERIAL"
        if not self._is_heat:
            yield from ("*ELASTIC", _row(float(told["young"]), float(told["poisson"])))
        elif np.ndim(told["conductivity"]):
            kappa = np.eye(3) * told["conductivity"][0][0]
            kappa[: self._dim, : self._dim] = told["conductivity"]
            yield from ("*CONDUCTIVITY, TYPE=ANISO", _row(*kappa[np.tril_indices(3)].tolist()))
        else:
            yield from ("*CONDUCTIVITY", _row(told["conductivity"]))
        for key in ("density", "expansion"):
            yield from (f"*{key.upper()}", _row(told[key])) if told.get(key) else ()
        yield "*SOLID SECTION, ELSET=PART, MATERIAL=MATERIAL"
        yield from [_row(told["thickness"] or 1.0)] * (self._dim == 2)
        if self._is_heat or self._arrays["warming"].any():
            yield from ("*INITIAL CONDITIONS, TYPE=TEMPERATURE", "PART, 0.")

    def _held(self) -> Lines:
        """A direction that is no axis takes an equation. Its value is the multiple of a node that has moved by 1."""
        unit = None
        for node, group in itertools.groupby(self._arrays["held"], lambda row: int(row[0]) + 1):
            rows = np.array(list(group))
            leading = linalg.qr(rows[:, 3:], pivoting=True)[2][: len(rows)]
            for axis, (value, *factors) in zip(
                leading.tolist(), np.linalg.solve(rows[:, 3:][:, leading], rows[:, 2:]).tolist()
            ):
                others = [(node, k + 1, each) for k, each in enumerate(factors) if k != axis and abs(each) > 1e-9]
                if not others:
                    freedom = _TEMPERATURE if self._is_heat else axis + 1
                    self._prescribed.append(_row(node, freedom, freedom, value))
                    continue
                if value and not unit:
                    yield from ("*NODE", _row(unit := next(self._new_nodes), *[0.0] * self._dim))
                    self._prescribed.append(_row(unit, 1, 1, 1.0))
                yield from _equation([(node, axis + 1, 1.0), *others, *[(unit or 0, 1, -value)] * bool(value)])

    def _springs(self) -> Lines:
        length = float(np.ptp(self._nodes, axis=0).max())
        for node, stiffness, value, *direction in self._arrays["springs"].tolist():
            ground, element, way = (
                next(self._new_nodes),
                next(self._new_elements),
                np.pad(direction, (0, 3 - self._dim)),
            )
            yield from ("*NODE", _row(ground, *(self._nodes[int(node)] + 0.02 * length * way[: self._dim])))
            yield from (f"*ELEMENT, TYPE=SPRINGA, ELSET=SPRING{element}", _row(element, int(node) + 1, ground))
            yield from (f"*SPRING, ELSET=SPRING{element}", "", f"{stiffness:.9e}")
            self._prescribed += [_row(ground, k, k, each) for k, each in enumerate(value * way, 1)]

    def _masses(self) -> Lines:
        masses = self._arrays["masses"]
        carried = [(int(node) + 1, masses[node]) for node in np.flatnonzero(masses > 1e-6 * masses.max())]
        for (mass, *centre), links in zip(self._arrays["remote_masses"].tolist(), self._arrays["links"]):
            carried.append((next(self._new_nodes), mass))
            yield from ("*NODE", _row(carried[-1][0], *centre))
            yield from self._linked(carried[-1][0], links)
        for (node, mass), element in zip(carried, self._new_elements):
            yield from (f"*ELEMENT, TYPE=MASS, ELSET=MASS{element}", _row(element, node))
            yield from (f"*MASS, ELSET=MASS{element}", _row(mass))

    def _linked(self, centre: int, links: np.ndarray) -> Lines:
        """CalculiX cannot eliminate a node that has a mass, so each equation leads with a node of the surface."""
        factors = np.hstack([links.reshape(self._dim, -1), -np.eye(self._dim)])
        used = np.flatnonzero(np.abs(factors).max(axis=0) > 1e-7 * np.abs(links).max())
        nodes, axes = np.divmod(used, self._dim)
        may_lead = (nodes < len(self._nodes)) & ~np.isin(nodes, self._taken)
        leading = linalg.qr(factors[:, used] * may_lead, pivoting=True)[2][: self._dim]
        self._taken += nodes[leading].tolist()
        unknowns = np.column_stack([np.where(nodes < len(self._nodes), nodes + 1, centre), axes + 1]).tolist()
        for first, row in zip(leading, np.linalg.solve(factors[:, used[leading]], factors[:, used]).tolist()):
            others = (k for k, factor in enumerate(row) if k not in leading and abs(factor) > 1e-9)
            yield from _equation([(*unknowns[k], row[k]) for k in (first, *others)])

    def _static_step(self, number: int) -> Lines:
        forces = self._arrays["forces"][number]
        yield from ("*STATIC", "*CLOAD, OP=NEW")
        yield from (_row(node + 1, k + 1, float(forces[node, k])) for node, k in _large(forces))
        if self._arrays["warming"].any():
            yield from ("*TEMPERATURE", f"PART, {_row(float(self._arrays['warming'][number]))}")
        yield from ("*NODE FILE", "U, RF", "*EL FILE", "S", "*NODE PRINT, NSET=PART", "U")

    def _heat_step(self, number: int) -> Lines:
        flows, films = self._arrays["forces"][number], self._arrays["films"].tolist()
        yield from ("*HEAT TRANSFER, STEADY STATE", "1., 1.", "*CFLUX, OP=NEW")
        yield from (_row(node + 1, _TEMPERATURE, float(flows[node, 0])) for node, _ in _large(flows))
        yield from ["*FILM, OP=NEW"] * bool(films)
        yield from (f"{int(cell) + 1}, F{_FACES[self._dim][int(side)]}, {_row(*rest)}" for cell, side, *rest in films)
        yield from ("*NODE FILE", "NT", "*NODE PRINT, NSET=PART", "NT")


def _equation(terms: list[tuple[int, int, float]]) -> Lines:
    yield from ("*EQUATION", str(len(terms)))
    yield from (_row(*itertools.chain(*terms[first : first + 3])) for first in range(0, len(terms), 3))


def _large(values: np.ndarray) -> Iterable[list[int]]:
    """The indices of those that are more than rounding."""
    return np.argwhere(np.abs(values) > 1e-7 * np.abs(values).max()).tolist()


def _row(*numbers: float) -> str:
    return ", ".join(str(each) if isinstance(each, int) else f"{each:#.12g}" for each in numbers)


def _plain(text: str) -> str:
    """On one line, of a length and in letters that any solver reads."""
    return text.encode("unicode_escape").decode()[:70]
