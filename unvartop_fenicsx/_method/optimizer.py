"""A run of steps: where it starts, which update takes each step, and whether it has converged."""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from .._advice import switch
from .._analysis.analysis import Analysis
from .._analysis.solution import Solution
from .._clock import Clock
from .._errors import InputError, StoppedShortError, positive, store
from .._making.making import Making
from .._making.rules import Rules
from .._problem.model import Model
from .bounds import PRESCRIBED, Bounds, default_bounds, fullest, published_bounds
from .cutting import check_root_finder, cut_to_void, void_resolution
from .default import Default
from .history import History
from .iterate import Cut, Iterate, Memory, Scales
from .load_paths import LoadPaths
from .loop import Loop
from .pads import padded
from .published import Published
from .scales import scales_of
from .schedule import Schedule, targets_of
from .smoothing import Smoothing
from .soft_cut import SoftCut
from .soundness import check_room, judged
from .subintegration import Layout
from .tools import Tools
from .update import StepFailedError

_SMALL = 20_000  # cells: a 2D grid with fewer is solved tightly, so that the number of ranks changes nothing


@dataclass(frozen=True)
class Settings:
    """The choices of method that decide the designs."""

    tau_length: float
    paper: bool
    root_finder: str | None
    augmented_lagrangian: float | None
    making: Making | None = None

    def __post_init__(self) -> None:
        store(self, paper=bool(self.paper))
        if self.making is not None:
            self.check_default("rules for making")
        if self.root_finder is not None:
            check_root_finder(self.root_finder)
        if self.augmented_lagrangian is not None:
            store(self, augmented_lagrangian=positive("The augmented Lagrangian's penalty", self.augmented_lagrangian))

    def check_default(self, wanted: str) -> None:
        if self.published:
            given = switch("paper") if self.paper else "the augmented Lagrangian"
            raise InputError(f"The published update has no {wanted}. Leave out {given}.")

    @property
    def published(self) -> bool:
        """Whether steps are taken by the published update, at least at first."""
        return self.paper or self.augmented_lagrangian is not None


@dataclass(frozen=True)
class Reached:
    """The design that a step ended with. One that is not `finished` is the last sound one of a step that failed."""

    index: int
    target: float
    iterate: Iterate
    sound: bool = True
    finished: bool = True


class Optimizer:
    """Call `begin` or `resume`, and then `steps`. All methods are collective."""

    def __init__(self, model: Model, schedule: Schedule, settings: Settings, solver: str, start: Layout | None) -> None:
        self._model, self._settings, self._solver, self._start = model, settings, solver, start
        self.box, self.targets, self.clock = model.box, _targets(model, schedule, start, settings.paper), Clock()
        self.schedule, self.notes = schedule, list[str]()
        self.cheaply_spent = 0.0  # so many of the history's iterations do not count, as a coarser grid made them cheap
        self._set_up()

    @property
    def analysis(self) -> Analysis:
        return self.loop.analysis

    @property
    def bounds(self) -> Bounds:
        """Of the default update's designs."""
        return self._tools.soft.bounds

    @property
    def step_count(self) -> int | None:
        """None if it is not known beforehand."""
        return len(self.targets)

    def _set_up(self) -> None:
        """Read the problem's inputs."""
        model, settings = self._model, self._settings
        with self.clock("setup"):
            tight = self.box.dim == 2 and (
                settings.published or bool(settings.making) or math.prod(self.box.cells) < _SMALL
            )
            analysis = Analysis(model, self._solver, self.clock, halo=0 if tight or settings.published else 1)
            smooth = Smoothing(self.box, settings.tau_length, analysis.solver_name == "direct", tight)
            self.loop = Loop(analysis, smooth, self.clock)
            self._equip(np.zeros(self.box.block.nodes, bool))

    def _equip(self, kept: np.ndarray) -> None:
        """Make the default update's tools. The `kept` nodes are to be material, besides the problem's own."""
        model, settings = self._model, self._settings
        self._paths = LoadPaths(model, self.loop.analysis.prescribed, kept)
        if not settings.paper:
            check_room(model, self._paths)
            making, material = settings.making or Making(), self._material()
            bounds = padded(default_bounds(model.allowed).packed(kept), self._paths, 1 - material)
            rules = Rules(model, making, bounds.lower, material)
            rules.check_reach(making, self._paths.forced, self._paths.anchors, material)
            lower = np.minimum(rules.kept, bounds.upper) if rules else bounds.lower
            soft, self.notes = SoftCut(Bounds(self.box, lower, bounds.upper)), rules.notes
            self._tools = Tools(soft, self._paths, rules, settings.root_finder or "anderson-bjorck")

    def _material(self) -> float:
        """The share of the box that the last design is to have."""
        return 1 - self.targets[-1]

    def begin(self) -> Reached:
        """Solve the full box, which sets the scales, and then the starting design if there is one."""
        now = self._full_box()
        if start := self._start:
            now = self.loop.solve(Cut(start, 0.0, start.void, Memory()), now.scales)
            if self._settings.published:  # it goes on from the design's λ
                field = self._published(start.void, 0).smoothed(now, self.loop.smooth)
                _, level = cut_to_void(published_bounds(self._model.allowed), field, start.void, "bisection", 0.0)
                now = dataclasses.replace(now, multiplier=level)
        return Reached(0, now.layout.void, now)

    def resume(self, index: int, cut: Cut, scales: Scales | None, near: Solution | None = None) -> Reached:
        """Solve the design that a step ended with again. Without `scales`, they are taken anew."""
        return Reached(index, cut.target, self.loop.solve(cut, scales or self._full_box().scales, near))

    def _full_box(self) -> Iterate:
        full, analysis = fullest(self._model.allowed, self._settings.paper), self.loop.analysis
        solution = analysis.solve(full.chi)
        with self.clock("setup"):
            scales = scales_of(self.box, analysis, full.chi, solution)
        return self.loop.sense(Cut(full, 0.0, full.void, Memory()), scales, solution)

    def steps(self, reached: Reached, history: History) -> Iterator[Reached]:
        """The steps after that one. Raises `StoppedShortError` unless the last is a sound design at its void."""
        now, done = reached.iterate, reached.index
        del reached
        for index, target in list(enumerate(self.targets, 1))[done:]:
            now = self._refreshed(index - 1, now)
            try:
                now = self._step(index, now, history)
            except StepFailedError as error:
                if sound := error.sound or self._halfway(index, now, history):
                    yield Reached(index, target, sound, finished=False)
                raise self._stopped(index, f"at a void of {target:.3f}, {str(error).rstrip('.')}") from None
            yield Reached(index, target, now, sound=not now.memory.jumped_from)
        self._check_end(now)

    def _refreshed(self, index: int, now: Iterate) -> Iterate:
        """A step's design, solved anew if the problem's inputs have changed."""
        if not self.loop.analysis.inputs.outdated():
            return now
        del self.loop  # so that two solvers are not held at once
        self._set_up()
        return self.resume(index, now, None).iterate

    def _step(self, index: int, start: Iterate, history: History) -> Iterate:
        settings, target = self._settings, self.targets[index - 1]

        def taken(update: Published | Default) -> Iterate:
            return self._taken(index, start, update, history)

        if settings.paper:
            return taken(self._published(target, len(history.rows)))
        # The augmented Lagrangian belongs to the published update, which is therefore kept for as long as it works.
        if settings.augmented_lagrangian and start.memory.pace is None:
            with suppress(StepFailedError):
                if not (new := taken(self._published(target, len(history.rows)))).memory.jumped_from:
                    return new
            history.discard(len(history.of_step(index)))
        spent = round(len(history.rows) - self.cheaply_spent)
        return taken(Default(self._tools, start, target, index == len(self.targets), spent))

    def _taken(self, index: int, start: Iterate, update: Published | Default, history: History) -> Iterate:
        new = self.loop.step(index, start, update, history)
        return judged(self._model, self._paths, start, new, bool(self._settings.making))

    def _halfway(self, index: int, start: Iterate, history: History) -> Iterate | None:
        """A sound design between the start of a step that failed and its void, if one can be had."""
        void = self.targets[index - 1]
        for _ in range(0 if self._settings.paper else 3):
            history.discard(len(history.of_step(index)))
            void = 1 - math.sqrt((1 - start.layout.void) * (1 - void))
            update = Default(self._tools, start, void, False, len(history.rows))
            with suppress(StepFailedError):
                new = self._taken(index, start, update, history)
                if not new.memory.jumped_from:
                    return new
        return None

    def _published(self, target: float, spent: int) -> Published:
        bounds, settings = _bounds(self._model, self._settings.paper), self._settings
        return Published(bounds, target, settings.root_finder or "bisection", settings.augmented_lagrangian, spent)

    def _check_end(self, now: Iterate) -> None:
        last, void = len(self.targets), now.layout.void
        if sound := now.memory.jumped_from:
            change = f"from {sound[1]:.3g} at a void of {sound[0]:.3f}, the cost has gone to {now.cost:.3g}"
            raise self._stopped(last, f"the design is broken: {change}")
        if abs(void - self.targets[-1]) > max(void_resolution(self.box), 1e-3):
            raise self._stopped(last, f"the void came to {void:.4f}, not {self.targets[-1]:.4f}")
        if shortfall := self._model.cases[0].cost.shortfall(now.cost):
            raise StoppedShortError(f"in step {last} of {last}, {shortfall}.")

    def _stopped(self, index: int, reason: str) -> StoppedShortError:
        remedy = ""
        if self._settings.paper:
            remedy = f" The published iteration often does this: leave out {switch('paper')} for the default one."
        return StoppedShortError(f"in step {index} of {len(self.targets)}, {reason}.{remedy}")


def _bounds(model: Model, paper: bool) -> Bounds:
    return (published_bounds if paper else default_bounds)(model.allowed)


def _targets(model: Model, schedule: Schedule, start: Layout | None, paper: bool) -> list[float]:
    """The schedule's void fractions, once they are known to be within reach."""
    least, most = fullest(model.allowed, paper).void, _bounds(model, paper).layout(-PRESCRIBED if paper else -1.0).void
    if not least <= schedule.void < most:
        raise InputError(
            f"A void of {schedule.void:g} is out of reach: the prescribed regions count in it, and leave from "
            f"{least:.3f} to {most:.3f}. Choose a void between those, or shrink the regions."
        )
    if start and schedule.void < start.void - 0.02:
        raise InputError(
            f"The void {schedule.void:g} is below the starting design's, {start.void:.3f}, and the method only "
            "removes material. Raise it, or start from an earlier step."
        )
    own = start.void if start else least
    targets = targets_of(schedule, own)
    # Steps that would lie within the prescribed void are counted from there instead.
    return targets if targets[0] >= least else targets_of(dataclasses.replace(schedule, start=None), own)
