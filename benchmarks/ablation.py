"""What each mechanism of the default update is worth: the random problems again, with one of them turned off.

    python benchmarks/ablation.py --jobs 2                 all mechanisms, on the seeds to tune on: about half an hour
    python benchmarks/ablation.py erosion perimeter        only those

A run is *worse* if it stops short, is broken, or has a judged cost over 5 % above the whole update's, and *better* if
it is so much below. Misfits are left out of the median, since their costs are near zero.
"""

import argparse
import importlib
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from unittest import mock

from unvartop_fenicsx._update.tuned import BRISK

import numpy as np
from random_problems import draw
from robustness import ours

TUNED, REPAIR = "_update.tuned", "_connectivity.repair"
WITHOUT = {
    "continuation": (TUNED, {"FIRST_WIDTH": 0.12}),
    "exponent": (TUNED, {"EXPONENT": 99}),
    "remelting": (TUNED, {"REMELT": 1.0}),
    "stride": (TUNED, {"BRISK": BRISK._replace(stride=0.9)}),
    "pruning": (TUNED, {"FIRM": 0.0}),
    "erosion": (TUNED, {"MOST_EROSION": 0.0}),
    "interior": (TUNED, {"INTERIOR": 1e-6}),
    "perimeter": (TUNED, {"PERIMETER": 0.0, "PERIMETER_OF_A_BURDEN": 0.0}),
    "rprop": (TUNED, {"GROWTH": 1.0, "SHRINKAGE": 1.0}),
    "compliance": (TUNED, {"STIFFNESS": 0.0}),
    "thickening": (REPAIR, {"THICKENINGS": 0}),
}


def outcome(seed, without=None):
    """(judged cost, iterations). The cost is infinite unless the run converged to a sound design."""
    with ExitStack() as stack:
        if without:
            module, numbers = WITHOUT[without]
            stack.enter_context(mock.patch.multiple(importlib.import_module(f"unvartop_fenicsx.{module}"), **numbers))
        status, cost, iterations = ours(draw(seed))
    return cost if status == "converged" else np.inf, iterations


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(WITHOUT)}")
    parser.add_argument("--runs", type=int, default=48)
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time")
    options = parser.parse_args()
    seeds = range(options.runs)
    compared = np.array([draw(seed).kind != "misfit" for seed in seeds])
    print("| Without | Worse | Better | Median cost | Median iterations |\n|---|---|---|---|---|")
    with ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn")) as pool:
        whole, spent = np.transpose(list(pool.map(outcome, seeds)))
        for name in options.names or WITHOUT:
            costs, iterations = np.transpose(list(pool.map(partial(outcome, without=name), seeds)))
            excess = np.where(compared | np.isinf(costs), (costs - whole) / np.abs(whole), 0.0)
            counts = f"{np.sum(excess > 0.05)} | {np.sum(excess < -0.05)}"
            ratio = np.median(iterations) / np.median(spent)
            print(f"| {name} | {counts} | {np.nanmedian(excess[compared]):+.1%} | × {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
