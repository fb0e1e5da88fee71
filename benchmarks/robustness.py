"""Random problems, optimised with default settings and by a density method, under one independent judge.

    python benchmarks/robustness.py --jobs 2                  the seeds that are reported: about ten minutes
    python benchmarks/robustness.py --first 0 --runs 48       the seeds to tune on

The density method needs `pip install pymoto`. It takes most of the time, so --keep stores its results.
"""

import argparse
import json
import multiprocessing
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import unvartop_fenicsx as uv

import numpy as np
from judge import Model, fineness, judge, sampled
from random_problems import KINDS, draw, stated


def ours(spec):
    """(outcome, judged cost, iterations)."""
    problem = stated(spec, Model(spec).wanted_motion if spec.kind == "misfit" else 0.0)
    try:
        steps = list(uv.optimize(problem, uv.Schedule(spec.void, spec.steps)))
    except uv.StoppedShortError as error:
        return f"stopped {error}", np.inf, 0
    cost, faults = judge(spec, sampled(steps[-1]._layout.psi, fineness(spec)) > 0)
    return f"BROKEN {faults}" if faults else "converged", cost, sum(len(step.history) for step in steps)


def theirs(spec, keep):
    """The density method's judged cost."""
    file = keep and keep / f"{spec.seed}.json"
    if file and file.exists():
        return json.loads(file.read_text())
    import density  # only here, so that the rest needs no pyMOTO

    cost = float(judge(spec, density.optimized(spec))[0])
    if file:
        keep.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(cost))
    return cost


def compared(seed, keep):
    spec = draw(seed)
    (outcome, cost, iterations), other = ours(spec), theirs(spec, keep)
    if spec.kind == "misfit":  # both are near 0, so compare the motions' errors, as shares of the wanted motion
        return spec, outcome, iterations, 100 * (cost**0.5 - other**0.5)
    return spec, outcome, iterations, 100 * (cost - other) / abs(other)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--first", type=int, default=1000, help="seed")
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="where the density method's costs are stored")
    options, rows = parser.parse_args(), []
    seeds = range(options.first, options.first + options.runs)
    with ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn")) as pool:
        for spec, outcome, iterations, excess in pool.map(partial(compared, keep=options.keep), seeds):
            rows.append((spec.kind, outcome.split()[0], iterations, excess))
            print(f"{spec!s:90} {excess:+8.1f} % {iterations:4} {outcome}", flush=True)

    print("\n| Kind | Outcomes | Median iterations | Median excess | Within 10 % |\n|---|---|---|---|---|")
    for kind in [*KINDS, "all"]:
        if chosen := [row[1:] for row in rows if kind in (row[0], "all")]:
            outcomes, iterations, excess = zip(*chosen)
            counts = ", ".join(f"{n} {outcome}" for outcome, n in Counter(outcomes).items())
            within = np.count_nonzero(np.less_equal(excess, 10))
            print(f"| {kind} | {counts} | {np.median(iterations):.0f} | {np.median(excess):+.1f} % | {within} |")


if __name__ == "__main__":
    main()
