"""A window that follows a run folder as steps are saved to it."""

from contextlib import suppress

import pyvista as pv

from .._errors import RunFolderError
from .._store.stored import INDEX, Run, open_run
from .._surfaces.mirror import Mirror
from . import plots, scene


class Live:
    """The latest design, beside the curves of cost and void."""

    def __init__(self, run: Run, mirror: tuple[str, ...] = ()) -> None:
        self.run, self._box, self._seen = run, Mirror(run, mirror), 0
        self.plotter = pv.Plotter(shape=(1, 2), col_weights=[3, 2], window_size=[1250, 560], border=False)
        self._curves = {}
        self.plotter.subplot(0, 1)
        for name, colour, bottom in (("cost", "#d62728", 0.5), ("void", "#1f77b4", 0.0)):
            chart = pv.Chart2D(size=(1, 0.5), loc=(0, bottom), x_label="step", y_label=name)
            self._curves[name] = (
                chart.line([0, 1], [0, 0], color=colour, width=2),
                chart.scatter([0], [0], color=colour),
            )
            self.plotter.add_chart(chart)
        self.plotter.subplot(0, 0)
        scene.add_surroundings(self.plotter, run, self._box)
        self.refresh()

    def show(self) -> None:
        """Open the window, and return when it is closed."""
        scene.every(self.plotter, 300, self.refresh)
        self.plotter.show(title=f"unvartop, live: {self.run.path}")

    def refresh(self) -> None:
        """Draw again if the folder has changed."""
        with suppress(OSError, RunFolderError):  # the run may be replacing its files just now
            changed = (self.run.path / INDEX).stat().st_mtime_ns
            if changed != self._seen:
                run = open_run(self.run.path)
                self._draw(run)
                self.run, self._seen = run, changed

    def _draw(self, run: Run) -> None:
        step = run.step(-1)
        scene.add_surface(self.plotter, scene.material(run, step, self._box), self._box.dim)
        text = f"{plots.caption(run, step)} ({run.status.partition(':')[0]})"
        scene.add_caption(self.plotter, text)
        for name, curves in self._curves.items():
            for curve in curves:
                curve.update([each.index for each in run.steps], [getattr(each, name) for each in run.steps])
        self.plotter.render()
