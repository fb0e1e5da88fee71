"""How many solves a level set with the same derivative needs to match the published update. The paper says five times.

    python benchmarks/level_set.py

The level set moves by φ ← φ + Δt ξ_τ / mean |ξ_τ| within ±1, while its void rises evenly over some iterations.
Bisection meets that void exactly, which favours it over a penalty. It is done within 2 % of the published cost.
"""

import itertools

import unvartop_fenicsx as uv
from unvartop_fenicsx._analysis.analysis import Analysis
from unvartop_fenicsx._method.bounds import published_bounds
from unvartop_fenicsx._method.cutting import cut_to_void
from unvartop_fenicsx._method.smoothing import Smoothing, smoothing_length

import numpy as np
from common import prepared

DEMOS = ("cantilever", "cantilever_middle", "multiload")
TIME_STEPS, RAMPS, MOST = (0.1, 0.3, 1.0), (15, 40, 100), 200


def solves(problem, void, tau, goal, dt, ramp):
    """Until J is at most the goal at the void, or infinity."""
    model = problem._model
    analysis, bounds = Analysis(model, "direct"), published_bounds(model.allowed)
    smooth = Smoothing(model.box, smoothing_length(model.box, tau, None), direct=True)
    layout = bounds.layout(1.0)
    first = layout.void
    for count in range(MOST):
        solution = analysis.solve(layout.chi)
        if count >= ramp and solution.objective <= goal:
            return count
        field = smooth(analysis.xi.load(solution))
        moved = np.clip(layout.psi, -1, 1) + dt * field / np.abs(field).mean()
        layout, _ = cut_to_void(bounds, moved, first + (void - first) * min(1, (count + 1) / ramp), "anderson-bjorck")
    return np.inf


def main():
    settings = list(itertools.product(TIME_STEPS, RAMPS))
    print("| Demo | Published |", *(f"Δt {dt}, ramp {ramp} |" for dt, ramp in settings))
    print("|---" * (len(settings) + 2) + "|")
    for name in DEMOS:
        problem, schedule, options = prepared(f"{name} --paper")
        steps = list(uv.optimize(problem, schedule, **options))
        counts = (
            solves(problem, schedule.void, options["tau"], 1.02 * steps[-1].objective, *each) for each in settings
        )
        print(f"| {name} | {sum(len(step.history) for step in steps)} |", *(f"{n} |" for n in counts), flush=True)


if __name__ == "__main__":
    main()
