"""A problem on one grid: its solver, its updates, and how it takes one step. All is collective."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._analysis.analysis import Analysis
from .._analysis.solution import Solution
from .._clock import Clock
from .._connectivity.load_paths import LoadPaths
from .._connectivity.pads import padded
from .._connectivity.repair import Repair
from .._connectivity.soundness import check_room, with_soundness
from .._errors import InputError, SolveError
from .._manufacturing.making import Making
from .._manufacturing.rules import Rules
from .._method.bounds import Bounds, default_bounds, fullest, published_bounds
from .._method.cutting import cut_to_void
from .._method.history import History
from .._method.iterate import Cut, Iterate, Memory, Scales, StepFailedError, solved, with_xi
from .._method.loop import Published
from .._method.scales import scales_of
from .._method.schedule import Schedule
from .._method.smoothing import Smoothing
from .._method.subintegration import Layout
from .._problem.model import Model
from .._responses.displacement import Deflection
from .._responses.goal import Goal, Limit, has_responses, schedule_for
from .._update.filtering import Filter
from .._update.lagrangian import Lagrangian
from .._update.projection import Projection
from .._update.tuned import EXPONENT
from .._update.update import Update
from .._verification.variants import with_exponent_at_most
from .settings import Settings, targets_within_reach

_SMALL = 20_000  # cells: a 2D grid with fewer is solved tightly, so that the number of ranks changes nothing


class Stage:
    """`targets` has the void of each step, and `notes` are for the user."""

    def __init__(
        self, model: Model, wanted: Schedule | Goal, settings: Settings, solver: str, start: Layout | None
    ) -> None:
        self.schedule = schedule_for(model, wanted, start)
        if len(voids := set(model.box.comm.allgather(self.schedule.void))) > 1:
            raise InputError(
                f"The ranks were given different void fractions, from {min(voids):.9g} to {max(voids):.9g}. A "
                "Function's array holds one rank's part alone: use a design's `void`, or sum over the ranks."
            )
        self.goal = wanted if isinstance(wanted, Goal) else Goal(schedule=wanted)
        self.has_responses = has_responses(self.goal) or not model.cases
        if self.has_responses or self.goal.fraction == "free":
            settings.check_default("constraints, frequency or free volume")
        self.model = with_exponent_at_most(model, EXPONENT) if self.has_responses else model
        self.box, self.settings, self.start, self._solver = model.box, settings, start, solver
        self.targets = targets_within_reach(self.model, self.schedule, start, settings.paper)
        self.clock, self.notes = Clock(), list[str]()
        self._set_up()

    @property
    def bounds(self) -> Bounds:
        """Of the default update's designs."""
        return self.update.projection.bounds

    def begin(self) -> Iterate:
        """Solve the full box, which sets the scales, and then the starting design if there is one."""
        now = self._full_box()
        if start := self.start:
            now = solved(self.analysis, Cut(start, 0.0, start.void, Memory()), now.scales)
            if self.settings.published:  # it goes on from the design's λ
                bounds, field = published_bounds(self.model.allowed), self._published.smoothed(now)
                now = replace(now, multiplier=cut_to_void(bounds, field, start.void, "bisection", 0.0)[1])
        return self._verified(now)

    def resume(self, cut: Cut, scales: Scales | None, near: Solution | None = None) -> Iterate:
        """Solve the design that a step ended with again. Without `scales`, they are taken anew."""
        return self._verified(solved(self.analysis, cut, scales or self._full_box().scales, near))

    def refreshed(self, now: Iterate) -> Iterate:
        """A step's design, solved anew if the problem's inputs have changed."""
        if not self.analysis.inputs.outdated():
            return now
        self._set_up()
        return self.resume(now, None)

    def add_limit(self, limit: Limit) -> None:
        self.goal = replace(self.goal, limits=[*self.goal.limits, limit])
        self._set_up()

    def step(self, index: int, start: Iterate, void: float, last: bool, history: History) -> Iterate:
        """Raises `StepFailedError` if it comes to no design."""
        if self.settings.paper:
            return self._published_step(index, start, void, history)
        # The augmented Lagrangian belongs to the published update, which is therefore kept for as long as it works.
        if self.settings.augmented_lagrangian and start.memory.erosion is None:
            with suppress(StepFailedError):
                new = self._published_step(index, start, void, history)
                if not new.memory.jumped_from:
                    return new
            history.discard(len(history.of_step(index)))
        new = self.update.step(index, start, void, last, history)
        follows_a_step = start.memory.erosion is not None
        if follows_a_step and new.solution.is_compliance and not self.has_responses:  # a compliance grows steadily
            return self.checked(start, new)
        return new

    def checked(self, start: Iterate, new: Iterate) -> Iterate:
        """A design of the default update, marked if its compliance has jumped since the start.

        A high exponent makes a thin member look lost, as most of its cells are cut. So a new jump counts only if it
        is still there at the exponent that the update steers by.
        """
        paths = self.update.repair.paths
        marked = with_soundness(self.model, paths, start, new)
        if start.memory.jumped_from or not marked.memory.jumped_from:
            return marked
        with self.analysis.matrix.exponent_at_most(EXPONENT):
            before, after = (solved(self.analysis, each, each.scales, near=each.solution) for each in (start, new))
        return marked if with_soundness(self.model, paths, before, after).memory.jumped_from else new

    def _published_step(self, index: int, start: Iterate, void: float, history: History) -> Iterate:
        try:
            new = self._published.step(index, start, void, history)
        except SolveError as error:
            raise StepFailedError(str(error)) from None
        return with_soundness(self.model, self._paths, start, new)

    def _verified(self, now: Iterate) -> Iterate:
        return self.update.lagrangian.verified(now) if self.has_responses else now

    def _full_box(self) -> Iterate:
        if not self.model.cases:  # its cost is that of the verified frequency
            full = self.bounds.layout(1.0)
            unscaled = solved(self.analysis, Cut(full, 0.0, full.void, Memory()), Scales(1.0, 0.0, 1.0))
            return replace(unscaled, scales=Scales(self._verified(unscaled).cost, 0.0, 1.0))
        full = fullest(self.model.allowed, self.settings.paper)
        solution = self.analysis.solve(full.chi)
        with self.clock("setup"):
            scales = scales_of(self.box, self.analysis, full.chi, solution)
        return with_xi(self.analysis, Cut(full, 0.0, full.void, Memory()), scales, solution)

    def _set_up(self) -> None:
        """Read the problem's inputs, and make the solvers and the updates."""
        model, settings, box = self.model, self.settings, self.box
        for name in ("analysis", "update", "_published"):  # so that two solvers are not held at once
            vars(self).pop(name, None)
        with self.clock("setup"):
            tight = box.dim == 2 and (settings.published or bool(settings.making) or math.prod(box.cells) < _SMALL)
            self.analysis = Analysis(model, self._solver, self.clock, halo=0 if tight or settings.published else 1)
            direct = self.analysis.solver_name == "direct"
            if settings.published:
                self._paths = LoadPaths(model, self.analysis.prescribed)
                self._published = Published(
                    self.analysis,
                    Smoothing(box, settings.tau_length, direct, tight),
                    (published_bounds if settings.paper else default_bounds)(model.allowed),
                    settings.root_finder or "bisection",
                    settings.augmented_lagrangian,
                )
            if not settings.paper:
                self.update = self._default_update(Filter(box, settings.tau_length, direct, tight), tight)

    def _default_update(self, filter_: Filter, tight: bool) -> Update:
        model, making = self.model, self.settings.making or Making()
        lagrangian = Lagrangian(model, self.analysis, self.goal, self._solver)
        kept = np.zeros(self.box.block.nodes, bool)  # the nodes that must be material for a response to mean anything
        for each in lagrangian.responses:
            if isinstance(each.response, Deflection):
                kept |= each.response.kept
        paths = LoadPaths(model, self.analysis.prescribed, kept)
        check_room(model, paths)

        material = 1 - self.targets[0 if lagrangian.lightest else -1]
        bounds = padded(default_bounds(model.allowed).packed(kept), paths, 1 - material)
        rules = Rules(model, making, bounds.lower, material)
        rules.check_reach(making, paths.forced, paths.anchors, material)
        self.notes = rules.notes
        if rules:
            bounds = Bounds(self.box, np.minimum(rules.kept, bounds.upper), bounds.upper)
        repair = Repair(bounds, paths, rules, self.settings.root_finder or "anderson-bjorck")
        projection = Projection(bounds, filter_, np.float64 if tight else np.float32)
        return Update(self.analysis, projection, repair, lagrangian)
