"""The speed and memory of whole optimisations of cantilever_3d. Let nothing else run meanwhile.

    python benchmarks/speed.py                  everything: about 30 minutes on 2 cores
    python benchmarks/speed.py --short          two steps of each run, on smaller grids: for tuning
    python benchmarks/speed.py solvers kernel   some parts only

Each run has a process of its own, so that its peak memory is its own, and is compiled beforehand.
"""

import argparse
import json
import math
import resource
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import unvartop_fenicsx as uv

from common import prepared

PHASES = ("assemble", "solve", "xi", "smooth", "cut", "save")
BASE, ODD, LARGE = "64 32 32", "61 31 29", "160 80 80"
TWO_STEPS = "--steps 2 --void 0.2885 --curvature -0.3333"  # the first two of the twelve


def measure(command):
    """Run one demo line in this process, and print its summary with the ranks' peak memory."""
    from unvartop_fenicsx._pictures import child

    child.call = lambda *_: ""  # no pictures
    problem, schedule, settings = prepared(command)
    comm = problem.grid.comm
    with tempfile.TemporaryDirectory(dir=".") as scratch:
        folder = Path(comm.bcast(scratch), "run")
        uv.run(problem, schedule, folder, **settings)
        peak = comm.allreduce(1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        if comm.rank == 0:
            print(json.dumps(json.loads((folder / "summary.json").read_text()) | {"peak": peak}))


@cache
def summary(command, ranks=1):
    launcher = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
    line = [launcher, "-n", str(ranks), sys.executable, __file__, "--measure", command]
    result = json.loads(subprocess.run(line, stdout=subprocess.PIPE, check=True).stdout.splitlines()[-1])
    return result | {"each": result["loop_seconds"] / result["iterations"] / math.prod(result["cells"])}


def table(title, runs):
    """Run and print each (label, command, ranks). Phases are in µs a cell and iteration."""
    heads = ["run", "cost", "iterations", "CG each", "loop s", "ratio", "µs", "ratio", *PHASES, "kB a cell"]
    print(f"\n## {title}\n\n| {' | '.join(heads)} |\n|{'---|' * len(heads)}", flush=True)
    first = None
    for label, command, ranks in runs:
        name, *_ = words = command.split()
        tiny = "8 4 4" if name.endswith("3d") else "8 4"
        summary(f"{name} --cells {tiny} --void 0.05 --steps 1 --solver {words[words.index('--solver') + 1]}")
        result = summary(command, ranks)
        first, cells, iterations = first or result, math.prod(result["cells"]), result["iterations"]
        row = [label, f"{result['cost']:.3f}", str(iterations), f"{result['krylov_iterations'] / (iterations + 1):.1f}"]
        row += [f"{result['loop_seconds']:.1f}", f"{result['loop_seconds'] / first['loop_seconds']:.2f}"]
        row += [f"{1e6 * result['each']:.2f}", f"{result['each'] / first['each']:.2f}"]
        row += [f"{1e6 * result['seconds'].get(phase, 0) / iterations / cells:.2f}" for phase in PHASES]
        print(f"| {' | '.join(row)} | {result['peak'] / cells / 1000:.2f} |", flush=True)


def main():
    parts = ("solvers", "sizes", "ranks", "plane", "kernel")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; or largest, which is not run by default")
    parser.add_argument("--short", action="store_true")
    parser.add_argument("--largest", default="320 160 160", metavar='"NX NY NZ"', help="takes two steps on 2 ranks")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        return measure(options.measure)
    if unknown := set(options.parts) - {*parts, "largest"}:
        parser.error(f"no part {unknown.pop()}")
    wanted, steps = options.parts or parts, TWO_STEPS * options.short
    large = "96 48 48" if options.short else LARGE

    def line(cells, solver="multigrid"):
        return f"cantilever_3d --cells {cells} --solver {solver} {steps}"

    if "solvers" in wanted:
        table(f"Solvers at {BASE}", [(solver, line(BASE, solver), 1) for solver in ("multigrid", "amg")])
    if "sizes" in wanted:
        table("Sizes", [(cells, line(cells), 1) for cells in dict.fromkeys([BASE, ODD, "32 16 16", "96 48 48", large])])
    if "ranks" in wanted:
        table(f"Ranks at {large}", [(f"{ranks} of them", line(large), ranks) for ranks in (2, 1)])
    if "plane" in wanted:
        for title, command in {
            "The bridge": f"bridge {'--steps 2 --void 0.05' * options.short}",
            "The cantilever at 120 60": "cantilever --cells 120 60",
            "The cantilever at 600 300": f"cantilever --cells 600 300 {'--steps 2 --void 0.1' * options.short}",
        }.items():
            table(title, [(solver, f"{command} --solver {solver}", 1) for solver in ("multigrid", "direct")])
    if "largest" in wanted:
        table(
            "Two steps",
            [(options.largest, f"cantilever_3d --cells {options.largest} --solver multigrid {TWO_STEPS}", 2)],
        )
    if "kernel" in wanted:
        subprocess.run([sys.executable, Path(__file__).with_name("roofline.py")], check=True)


if __name__ == "__main__":
    main()
