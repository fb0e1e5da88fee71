"""A run of steps: where it starts, which update takes each step, and whether it has converged."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._advice import switch
from .._analysis.analysis import Analysis
from .._clock import Clock
from .._errors import InputError, StoppedShortError, positive, store
from .._problem.model import Model
from .cutting import PRESCRIBED, check_root_finder, cut_to_void, uniform, void_resolution
from .history import History
from .iterate import Cut, Iterate, Memory, Scales
from .loop import Loop
from .pieces import Connectivity
from .published import Published
from .safeguards import RECOVERS, Expectation, Guarded
from .scales import scales_of
from .schedule import Schedule, targets_of
from .smoothing import Smoothing
from .subintegration import Layout
from .update import StepFailedError, Update


@dataclass(frozen=True)
class Settings:
    """The choices of method that decide the designs."""

    tau_length: float
    paper: bool
    root_finder: str | None
    augmented_lagrangian: float | None

    def __post_init__(self) -> None:
        store(self, paper=bool(self.paper))
        if self.root_finder is not None:
            check_root_finder(self.root_finder)
        if self.augmented_lagrangian is not None:
            store(self, augmented_lagrangian=positive("The augmented Lagrangian's penalty", self.augmented_lagrangian))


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
        self.targets, self.clock = _targets(model, schedule, start), Clock()
        self._set_up()

    def _set_up(self) -> None:
        """Read the problem's inputs."""
        model = self._model
        with self.clock("setup"):
            analysis = Analysis(model, self._solver, self.clock)
            smooth = Smoothing(model.box, self._settings.tau_length, direct=analysis.solver_name == "direct")
            self.loop = Loop(model.box, analysis, smooth, self.clock)
            self._connectivity = Connectivity(model, analysis.prescribed)
            on_volumes = (np.abs(each.vector_at(0.0) - each.surface()) for each in model.loadings)
            own = any(type(each).__name__ == "Integral" for case in model.cases for each in case.cost.responses)
            self._steep = own or any(model.box.block.any(vector) for vector in on_volumes)

    def begin(self) -> Reached:
        """Solve the full box, which sets the scales, and then the starting design if there is one."""
        allowed, block, settings = self._model.allowed, self._model.box.block, self._settings
        # The published iteration is for 2D. In 3D it oscillates as a rule, so time is not spent on it.
        memory = Memory(damped=block.dim == 3 and not settings.paper and settings.augmented_lagrangian is None)
        now = self._full_box(memory)
        if start := self._start:
            now = self.loop.solve(Cut(start, 0.0, start.void, memory), now.scales)
            # Damping mixes ψ + λ with ξ_τ, so a ψ from elsewhere is brought to the size that a cut would give it.
            cut, multiplier = cut_to_void(allowed, now.field, start.void, settings.root_finder or "bisection", 0.0)
            wanted, given = (block.sum(np.abs(each.psi[block.owned]).sum()) for each in (cut, start))
            layout = dataclasses.replace(start, psi=start.psi * (wanted / given or 1.0))
            now = dataclasses.replace(now, layout=layout, multiplier=multiplier)
        return Reached(0, now.layout.void, now)

    def resume(self, index: int, cut: Cut, scales: Scales | None) -> Reached:
        """Solve the design that a step ended with again. Without `scales`, they are taken anew."""
        return Reached(index, cut.target, self.loop.solve(cut, scales or self._full_box(cut.memory).scales))

    def _full_box(self, memory: Memory) -> Iterate:
        full, analysis = uniform(self._model.allowed, PRESCRIBED), self.loop.analysis
        solution = analysis.solve(full.chi)
        with self.clock("setup"):
            scales = scales_of(self._model.box, analysis, full.chi, solution)
        return self.loop.sense(Cut(full, 0.0, full.void, memory), scales, solution)

    def steps(self, reached: Reached, history: History) -> Iterator[Reached]:
        """The steps after that one. Raises `StoppedShortError` unless the last is a sound design at its void."""
        now = reached.iterate
        for index, target in list(enumerate(self.targets, 1))[reached.index :]:
            if self.loop.analysis.inputs.outdated():
                del self.loop  # so that two solvers are not held at once
                self._set_up()
                now = self.resume(index - 1, now, None).iterate
            try:
                new = self.loop.step(index, now, self._update(now, index, len(history.rows)), history)
            except StepFailedError as error:
                history.discard(error.discarded)
                if error.sound:
                    yield Reached(index, target, error.sound, finished=False)
                raise self._stopped(index, str(error).rstrip(".")) from None
            now = self._judged(now, new, target)
            yield Reached(index, target, now, sound=not now.memory.jumped_from)
        self._check_end(now)

    def _update(self, now: Iterate, index: int, spent: int) -> Update:
        allowed, settings, target = self._model.allowed, self._settings, self.targets[index - 1]

        def published() -> Published:
            return Published(allowed, target, settings.root_finder or "bisection", settings.augmented_lagrangian, spent)

        if settings.paper:
            return published()
        finder, last = settings.root_finder or "anderson-bjorck", index == len(self.targets)
        return Guarded(allowed, self._connectivity, self._expected(now), published, finder, now, target, last)

    def _expected(self, now: Iterate) -> Expectation:
        return Expectation(self._steep, now.solution.self_adjoint and not self.loop.analysis.prescribed.moved)

    def _judged(self, before: Iterate, now: Iterate, target: float) -> Iterate:
        """Note whether a step has ended with a sound design, measured against the last that was."""
        reference = now.memory.jumped_from or before.point
        carried = self._connectivity(now.layout.psi, corners=True).carried
        sound = carried and now.cost <= self._expected(now).limit(reference, target, RECOVERS if self._steep else 1.0)
        return dataclasses.replace(
            now, memory=dataclasses.replace(now.memory, jumped_from=None if sound else reference)
        )

    def _check_end(self, now: Iterate) -> None:
        last, void = len(self.targets), now.layout.void
        if now.memory.jumped_from:
            raise self._stopped(last, "the design is broken: a load has lost its support, or the cost has jumped")
        if abs(void - self.targets[-1]) > max(void_resolution(self._model.box), 1e-3):
            raise self._stopped(last, f"the void came to {void:.4f}, not {self.targets[-1]:.4f}")
        if shortfall := self._model.cases[0].cost.shortfall(now.cost):
            raise StoppedShortError(f"in step {last} of {last}, {shortfall}.")

    def _stopped(self, index: int, reason: str) -> StoppedShortError:
        remedy = "Members may be too thin for the grid: try less void, or more cells."
        if self._settings.paper:
            remedy = f"The published iteration often does this: leave out {switch('paper')} to run with safeguards."
        return StoppedShortError(f"in step {index} of {len(self.targets)}, {reason}. {remedy}")


def _targets(model: Model, schedule: Schedule, start: Layout | None) -> list[float]:
    """The schedule's void fractions, once they are known to be within reach."""
    if not isinstance(schedule, Schedule):
        raise InputError(f"The second argument must be a Schedule, such as uv.Schedule(void=0.5), not {schedule!r}.")
    least, most = (uniform(model.allowed, psi).void for psi in (PRESCRIBED, -PRESCRIBED))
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
