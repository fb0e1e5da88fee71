"""The record of a run's iterations."""

from collections.abc import Callable, Sequence

from .._grid.box import Box
from .iterate import Cut, Iterate

Row = dict[str, float]
COLUMNS = ("step", "iteration", "target", "cost", "void", "multiplier", "design_change", "multiplier_change", "kept")


class History:
    """`watch` is shown each new row."""

    def __init__(self, box: Box, rows: Sequence[Row], watch: Callable[[Row], None]) -> None:
        self._box, self.rows, self._watch = box, [dict(row) for row in rows], watch

    def record(self, step: int, start: Iterate, old: Iterate, new: Cut) -> Row:
        """Count an iteration. As published, its row has the cost before the cut, and the void after it. Collective."""
        change = self._box.norm(new.layout.chi - old.layout.chi) / self._box.norm(start.layout.chi)
        drift = (new.multiplier - old.multiplier) / new.multiplier if new.multiplier else 0.0
        number = self.rows[-1]["iteration"] + 1 if self.rows and self.rows[-1]["step"] == step else 1
        values = (step, number, new.target, old.cost, new.layout.void, new.multiplier, change, drift, 1)
        self.rows.append(dict(zip(COLUMNS, values)))
        self._watch(self.rows[-1])
        return self.rows[-1]

    def discard(self, last: int) -> None:
        """Mark so many of the last rows as having led nowhere."""
        for row in self.rows[len(self.rows) - last :]:
            row["kept"] = 0

    def of_step(self, step: int) -> list[Row]:
        return [dict(row) for row in self.rows if row["step"] == step]
