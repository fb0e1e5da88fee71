"""A seeded random sweep over the paper's demos and ordinary settings, with safeguards and as published.

    python benchmarks/robustness.py --runs 100 --jobs 2

Each final design is judged again here, by a check that shares no code with the library's own.
"""

import argparse
import multiprocessing
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import unvartop_fenicsx as uv

import numpy as np
from common import prepared
from scipy import ndimage

# Each demo's width over its height, and the least void that is drawn for it.
DEMOS = {
    "cantilever": (2, 0.3),
    "cantilever_middle": (2, 0.3),
    "mbb": (3, 0.3),
    "l_shape": (1, 0.5),
    "bridge": (1.2, 0.3),
    "multiload": (1, 0.3),
    "michell": (2, 0.3),
    "inverter": (2, 0.3),
    "gripper": (2, 0.3),
}


def draw(random):
    name = random.choice(list(DEMOS))
    aspect, least = DEMOS[name]
    height = random.integers(30, 101)
    return (
        f"{name} --cells {round(aspect * height)} {height} --steps {random.integers(1, 21)} "
        f"--void {random.uniform(least, 0.8):.2f} --curvature {random.choice([0, 0, -1, -2, -3, 1])} "
        f"--tau {random.uniform(0.5, 1.5):.2f}"
    )


def broken(problem, step, void):
    """Whether the void is missed, a load is not in the largest piece, or the cost is out of all proportion."""
    labels, _ = ndimage.label(step._chi > 0, np.ones((3, 3)))
    body = np.pad(labels == np.argmax(np.bincount(labels[labels > 0])), 1)
    touched = body[1:, 1:] | body[1:, :-1] | body[:-1, 1:] | body[:-1, :-1]
    loaded = np.any([case.nodal * ~problem._fixed for case in problem._cases], axis=(0, 1))
    supported = (touched & problem._fixed).any(axis=(1, 2)).all()
    return abs(step.void - void) > 1e-3 or not touched[loaded].all() or not supported or step.cost > 4 / (1 - void)


def attempt(command):
    """(outcome, cost, iterations)."""
    problem, schedule, settings = prepared(command)
    try:
        steps = list(uv.optimize(problem, schedule, **settings))
    except uv.StoppedShortError:
        return "stopped", np.nan, 0
    outcome = "BROKEN" if broken(problem, steps[-1], schedule.void) else "sound"
    return outcome, steps[-1].cost, sum(len(step.history) for step in steps)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time")
    parser.add_argument("--default-only", action="store_true", help="leave out the published iteration")
    options = parser.parse_args()

    random = np.random.default_rng(options.seed)
    commands = [draw(random) for _ in range(options.runs)]
    modes = {"default": ""} if options.default_only else {"default": "", "paper": " --paper"}
    results = {mode: [] for mode in modes}
    with ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn")) as pool:
        outcomes = pool.map(attempt, [command + flag for command in commands for flag in modes.values()])
        for command in commands:
            for mode in modes:
                results[mode].append(next(outcomes))
            cells = ("{}: {:7} {:7.3f} {:3}".format(mode, *results[mode][-1]) for mode in modes)
            print(f"{command:82}", *cells, sep="  ", flush=True)

    for mode, rows in results.items():
        print(f"{mode}: {dict(Counter(outcome for outcome, *_ in rows))}")
    pairs = [(a, b) for a, b in zip(results["default"], results.get("paper", [])) if a[0] == b[0] == "sound"]
    if pairs:
        change = [100 * (ours[1] - paper[1]) / abs(paper[1]) for ours, paper in pairs]
        ratio = sum(ours[2] for ours, _ in pairs) / sum(paper[2] for _, paper in pairs)
        print(
            f"Where both are sound, the default's cost differs by {np.median(change):+.1f} % (median; from "
            f"{min(change):+.1f} to {max(change):+.1f}), in {ratio:.2f} times the iterations."
        )


if __name__ == "__main__":
    main()
