"""What a run says as it goes: a bar on a terminal or in a notebook, and plain lines in a log."""

import math
import sys
import time
from pathlib import Path

import numpy as np
from tqdm import tqdm

from .._advice import warn
from .._analysis.analysis import Analysis
from .._driver.driver import Reached
from .._method.design import layout_from
from .._problem.model import Model
from .._units.systems import written
from .._update.lagrangian import Verified
from .._verification.figures import Part, amounts, kind_in, remarks, shown, table
from .cell import Cell, in_notebook

_QUIET_SECONDS = 30  # the longest that a log goes without a line, if iterations are that quick


class Progress:
    """Speaks only if `speaks`, which is true on one rank."""

    def __init__(self, speaks: bool) -> None:
        self._speaks, self._spoke = speaks, time.monotonic()
        self._steps: int | None = None
        self._model: Model | None = None  # if it names its units
        self._bar: tqdm | Cell | None = None

    def say(self, line: str) -> None:
        if self._speaks:
            tqdm.write(line)
            sys.stdout.flush()
            self._spoke = time.monotonic()

    def warn(self, warnings: list[str]) -> None:
        for warning in warnings if self._speaks else ():
            warn(warning)

    def introduce(self, name: str, model: Model, analysis: Analysis, notes: list[str]) -> None:
        """Say what is about to be solved, and the total load that each case really has. Collective."""
        box, ranks = model.box, f"{model.box.comm.size} rank{'s' * (model.box.comm.size > 1)}"
        self.say(f"{name}: {' × '.join(map(str, box.cells))} cells, {ranks}, {analysis.solver_name} solver")
        for note in filter(None, [analysis.note, *notes]):
            self.say(note)
        self.thin_walls(model)
        self._model = model if model.stated.units else None
        if model.stated.cell:  # whose load cases are unit strains
            return
        full = layout_from(model.allowed, None).chi
        for number, (case, stated) in enumerate(zip(model.cases, model.stated.cases), 1):
            vector = case.loading.vector_at(full)
            totals, name = _totals(model, case.loading.totals(vector)), f" ({stated.name})" * bool(stated.name)
            if model.stated.units and len(vector) > 1 and (moment := case.loading.moment(vector, box)).any():
                totals += f", moment about 0 {written(moment.tolist(), 'moment', model.stated.units)}"
            whole = "the full box" if model.stated.space is None else "the full design domain"
            self.say(f"Load case {number}{name}: {totals}{f', in {whole}' * case.loading.follows_design}")

    def part(self, part: Part) -> None:
        rows = table(part)
        widths = [max(map(len, column)) for column in zip(*rows)]
        self.say(f"The part: {amounts(part)}")
        for row in rows:
            self.say("  " + "  ".join(text.ljust(width) for text, width in zip(row, widths)).rstrip())
        for remark in remarks(part):
            self.say(f"  {remark}")

    def thin_walls(self, model: Model) -> None:
        """Collective."""
        share, place = model.allowed.too_thin()
        if model.stated.space is not None and share * model.allowed.volume > 2 * model.box.cell_volume:
            self.say(
                f"Note: {share:.2%} of the design domain, as at {place}, is thinner than a cell, and gets no material."
            )

    def start(self, path: Path, done: int, steps: int | None) -> None:
        self._steps = steps
        if self._speaks and in_notebook():
            self._bar = Cell(path, done, steps)
        elif self._speaks and sys.stdout.isatty():
            self._bar = tqdm(total=steps, initial=done, unit="step", file=sys.stdout, dynamic_ncols=True)

    def iteration(self, row: dict[str, float]) -> None:
        text = f"iteration {row['iteration']}, {self.amount(row['void'])}, {self._cost} {row['cost']:.5g}"
        if self._bar is not None:
            self._bar.set_postfix_str(text)
        elif time.monotonic() - self._spoke > _QUIET_SECONDS:
            self.say(f"  in step {row['step']}: {text}")

    def step(self, reached: Reached, iterations: int) -> None:
        index, sound = reached.index, reached.sound
        void, cost = reached.iterate.layout.void, reached.iterate.cost
        if self._bar is not None:
            self._bar.update()
        else:
            step = f"step {index:{len(str(self._steps))}}/{self._steps}" if self._steps else f"step {index}"
            verified = reached.iterate.responses if isinstance(reached.iterate, Verified) else ()
            cells = reached.iterate.memory.cells
            aside = (f" on {' × '.join(map(str, cells))} cells" if cells else "") + ", unsound" * (not sound)
            figures = "".join(f"  {shown(each):{len(each.name) + (11 if self._model else 7)}}" for each in verified)
            amount = self.amount(void).ljust(13 if self._model else 0)
            figures = f"{self._cost} {cost:{'<6.4g' if self._model else '<9.6g'}}{figures}"
            self.say(f"{step}  {amount}  {figures}  {iterations} iterations{aside}")

    def amount(self, void: float) -> str:
        """Of a design's material: with units, its mass or its volume."""
        if not self._model:
            return f"void {void:.4f}"
        stated = self._model.stated
        volume = (1 - void) * math.prod(self._model.box.size) * (stated.thickness or 1.0)
        kind, amount = ("mass", stated.density * volume) if stated.density else ("volume", volume)
        return f"{kind} {written(amount, kind, stated.units)}"

    @property
    def _cost(self) -> str:
        return "relative compliance" if self._model and self._model.cases and not self._model.port else "cost"

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


def _totals(model: Model, sums: np.ndarray) -> str:
    """The sums of a load's components, field by field."""
    if units := model.stated.units:
        is_heat = len(sums) == 1
        return f"total {'heat' if is_heat else 'force'} {written(sums.tolist(), kind_in('force', is_heat), units)}"
    numbers = iter(f"{total:.6g}" for total in sums)
    parts = []
    for name, size in model.fields.items():
        values = ", ".join(next(numbers) for _ in range(size))
        parts.append(f"total force ({values})" if size == model.box.dim else f"total load {values}")
        parts[-1] += f" on {name}" * (len(model.fields) > 1)
    return "; ".join(parts)
