"""The end of the last step: verify its design on a fitted mesh, and mend it until it holds. All is collective."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .._errors import InputError, SolveError
from .._fitted.examination import Examination, cleaned, examined
from .._fitted.parts import is_real
from .._meshing.apart import MesherFailedError
from .._method.history import History
from .._method.iterate import Iterate, StepFailedError, solved
from .._responses.goal import Limit, limits_of, names
from .._slips.slips import UNVERIFIED_LIMITS
from .._slips.units import is_normalised
from .._units.systems import written
from .._update import tuned
from .._update.lagrangian import Verified, violation_of
from .._update.reinforcing import Reinforcer
from .stage import Stage

_CLOSE = 0.1  # the grid's relative error that smaller cells should bring it down to


def is_wanted(stage: Stage, verify: bool | None) -> bool:
    """The grid misjudges the buckling of a thin member, so that is verified in a normalised problem too."""
    by_default = is_real(stage.model.stated) or names(stage.goal, "buckling")
    return bool(stage.has_responses and stage.model.stated.material and (by_default if verify is None else verify))


@dataclass(frozen=True)
class _Checked:
    design: Iterate
    examination: Examination
    rows: int  # of the history, up to the design

    @property
    def violation(self) -> float:
        return violation_of(self.design)

    @property
    def is_verified(self) -> bool:
        return self.examination.part.verified


class Verifier:
    """`verify` is as `run` takes it, and `say` is told what is going on.

    Afterwards `examination` is the last design's. `error` is by how much the grid understated a limit that it met.
    """

    def __init__(self, stage: Stage, verify: bool | None, say: Callable[[str], None]) -> None:
        self._stage, self._verify, self._say = stage, verify, say
        self._lightest = stage.goal.best == "mass"
        self.examination: Examination | None = None
        self.warnings: list[str] = []
        self.error = 0.0
        self._reinforcer, self._steps = Reinforcer(stage.update), 0  # steps taken since the first verification
        self._has_a_new_limit = False  # the last verification added one

    def held(self, index: int, design: Iterate, history: History) -> Iterate:
        """A design near this one whose verified figures meet the limits, or failing that, the nearest to them."""
        try:
            design = self._reinforcer.vented(index, design, history)
            best = now = self._checked(design, history)
        except (InputError, SolveError):  # whoever asks for the part's figures will be told
            return design
        self.error = max(now.violation - violation_of(design), 0.0) if violation_of(design) <= 0 else 0.0
        stalled = 0  # verifications since the best. Filling one notch may open another, so one is no sign of the end
        for _ in range(tuned.MOST_VERIFICATIONS - 1):
            goal = self._stage.goal
            try:
                design = self._mended(index, now, best, history)
                if design.layout is now.design.layout:
                    break
                now = self._checked(self._reinforcer.vented(index, design, history), history)
            except (StepFailedError, InputError, SolveError):
                break
            is_first = self._stage.goal is not goal or not best.is_verified  # of those that can be compared
            if now.is_verified and (is_first or self._stage.update.lagrangian.gain(best.design, now.design) > 0):
                best, stalled = now, 0
            elif (stalled := stalled + 1) > tuned.BRISK.patience:
                break
        history.discard(len(history.rows) - best.rows)
        self.examination = best.examination
        if limits_of(self._stage.goal) and not best.is_verified:
            self.warnings.append(UNVERIFIED_LIMITS)
        return best.design

    def verified(self, design: Iterate, history: History) -> Iterate:
        """The design as it is, with its verified responses."""
        checked = self._checked(design, history)
        self.examination = checked.examination
        return checked.design

    def advice(self) -> str:
        """The cell size to try, if the grid's own figures met the limits. Their error falls as the cell's edge does."""
        if self.error < tuned.WORTH_A_STEP:
            return ""
        edge, error = self._stage.box.cell_edge, math.expm1(self.error)
        smaller = edge * min(max(_CLOSE / error, 0.25), 0.7)
        now, better = (
            written(float(size), "length", self._stage.model.stated.units) for size in (f"{edge:.3g}", f"{smaller:.2g}")
        )
        return f"The grid was {error:.0%} off, so cells of {now} are too coarse. Try {better}, or relax the limit."

    def _mended(self, index: int, now: _Checked, best: _Checked, history: History) -> Iterate:
        """The next design to verify, or if there is no call for one, the same."""
        if not now.is_verified:
            may_mesh = isinstance(now.examination.trouble, MesherFailedError) and limits_of(self._stage.goal)
            holds = best.is_verified and best.violation <= 0
            return self._reinforced(index, now, history) if may_mesh and not holds else now.design
        is_heavy = self._lightest and now.violation < -tuned.WORTH_A_STEP and self._steps < 2
        is_far_short = now.violation > tuned.WORTH_A_STEP and self.error > 0 and not self._steps
        if (not self._reinforcer.rounds and (is_heavy or is_far_short)) or self._has_a_new_limit:
            lagrangian = self._stage.update.lagrangian
            corrected = lagrangian.verified(now.design)  # without the notches
            assert isinstance(corrected, Verified)
            # A lightest part's stress is mended where it lies, but only another layout takes load off a clamp.
            broad = corrected.violations[~(lagrangian.is_stress & self._lightest)].max(initial=0.0)
            if is_heavy or max(broad, lagrangian.overload_at_clamps()) > tuned.WORTH_A_STEP or self._has_a_new_limit:
                return self._optimized_again(index, corrected, history)
        saved = math.log((1 - best.design.layout.void) / (1 - now.design.layout.void)) if self._lightest else 0.0
        may_be_better = best.violation > 0 or (now.violation > 0 and saved > tuned.WORTH_A_STEP)
        return self._reinforced(index, now, history) if may_be_better else now.design

    def _checked(self, design: Iterate, history: History) -> _Checked:
        """From now on, the grid's responses are corrected by this design's fitted mesh."""
        stage, psi = self._stage, design.layout.psi
        self._say("Verifying the part.")
        with stage.clock("verify"):
            clean = cleaned(stage.model, psi, stage.settings.making)
            found = examined(stage.model, psi, clean, self._verify, names(stage.goal, "frequency"))
        self._has_a_new_limit = self._limit_buckling(found)
        design = solved(stage.analysis, design, design.scales, near=design.solution)
        return _Checked(stage.update.lagrangian.verified(design, found=found.verification), found, len(history.rows))

    def _limit_buckling(self, found: Examination) -> bool:
        """A lightest part that buckles does not hold. Says whether the goal has gained a limit for that."""
        stage = self._stage
        factor = min((case.buckling or math.inf for case in found.part.cases), default=math.inf)
        is_limited = any(each.response == "buckling" and not each.case for each in limits_of(stage.goal))
        moved = max((case.max_displacement or 0.0 for case in found.part.cases), default=0.0)
        is_unreal = is_normalised(stage.model.stated) or moved > max(stage.box.size)  # as under a unit load
        if factor >= 1 or not self._lightest or is_limited or is_unreal:
            return False
        self._say(f"The part buckles at {factor:.3g} times its load. Going on with min_buckling = 1.")
        self.warnings.append(
            f"With no limit on buckling, the lightest part buckled at {factor:.3g} times its load. So the run went on "
            "with min_buckling = 1, which leaves no margin for imperfections. Give a limit of your own."
        )
        stage.add_limit(Limit("buckling", at_least=1))
        self._reinforcer = Reinforcer(stage.update)
        return True

    def _optimized_again(self, index: int, design: Iterate, history: History) -> Iterate:
        self._say("Optimising again, with the grid corrected by the verified figures.")
        self._steps, void = self._steps + 1, design.target
        self._reinforcer = Reinforcer(self._stage.update)  # the old one's peaks and vents were another design's
        if self._lightest:  # a buckling factor goes as the square of the material
            fullest = self._stage.update.projection.void_range[0]
            void = 1 - (1 - design.layout.void) * math.exp(violation_of(design) / 2)
            void = max(void, (fullest + design.layout.void) / 2)
        return self._stage.step(index, design, void, True, history)

    def _reinforced(self, index: int, now: _Checked, history: History) -> Iterate:
        """It is the same design if there is no room for more material, neither at the peak nor elsewhere."""
        if now.is_verified:
            self._say(f"Adding material where the part is too weak: {_tightest(now.design)}.")
        else:
            self._say("The part could not be meshed. Changing it a little, to try again.")
        for _ in range(2):
            stronger = self._reinforcer(index, now.design, history)
            if self._stage.box.block.any(stronger.layout.chi != now.design.layout.chi):
                return stronger
        return now.design


def _tightest(design: Iterate) -> object:
    return min(getattr(design, "responses", ()), key=lambda each: math.inf if each.margin is None else each.margin)
