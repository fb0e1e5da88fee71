"""The speed and memory of whole optimisations. Let nothing else run meanwhile.

    python benchmarks/speed.py                            all but the longest parts: many, memory and largest
    python benchmarks/speed.py bridge --repeats 1         some parts only
    python benchmarks/speed.py part --case my.toml        a case file, on one rank and on two
    python benchmarks/speed.py bridge --against COMMIT    each line beside that of another commit

Each run has a process of its own, so that its peak memory is its own, and is compiled beforehand.
The compliance is the true one, which `analyze` finds afterwards: with empty void and no penalty.
"""

import argparse
import json
import math
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import unvartop_fenicsx as uv

import ufl
from common import DEMOS, prepared
from dolfinx import fem

ROOT = Path(__file__).resolve().parent.parent
LARGE, LARGEST = "cantilever_3d --cells 160 80 80", "cantilever_3d --cells 504 252 252 --coarse-first"
MOST_ANALYSED = 5_000_000  # cells. Beyond, the run itself may have taken all the memory
LONG = ("many", "memory", "largest")
PHASES = ("assemble", "solve", "xi", "smooth", "cut", "save")


def own_form(name, *cells):
    """The cantilever, or a heat sink, as a user would write it: plain, with a graded modulus, or with a Robin side."""
    grid, heat = uv.Grid(tuple(map(int, cells))), name in ("heat", "robin")
    V, x = fem.functionspace(grid.mesh, ("Lagrange", 1, () if heat else (3,))), ufl.SpatialCoordinate(grid.mesh)

    def elastic(u, v, chi):
        modulus = 1 + x[0] / grid.size[0] if name == "graded" else 1
        return modulus * uv.relaxed(chi, 5, 1e-6) * ufl.inner(uv.Elastic().stress(uv.strain(u)), uv.strain(v)) * ufl.dx

    def thermal(u, v, chi):
        conduction = uv.relaxed(chi, 3, 1e-3) * ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx
        return conduction + 0.01 * u * v * grid.ds("ymax") if name == "robin" else conduction

    load = uv.LineLoad((grid.size[0], 0, 0), (grid.size[0], 0, grid.size[2]), [1] if heat else (0, -1, 0))
    problem = uv.Problem(grid, V, thermal if heat else elastic, loads=[load], supports=[uv.Support("xmin")])
    return problem, uv.Schedule(0.75, 6), {}


def stated(command):
    first, *rest = command.split()
    if first.endswith(".toml"):
        from unvartop_fenicsx._cases.case import Case

        case = Case(Path(first))
        problem = case.problem()
        if hasattr(case, "settings"):
            return problem, case.goal(), case.settings(problem) | {"verify": case.verify}
        older = {"tau_length": case.tau_length, "making": case.making, "coarse_first": case.coarse_first(problem)}
        return problem, case.goal(), older
    return own_form(*rest) if first == "form" else prepared(command)


def true_compliance(command, problem, step):
    """By `analyze`. That needs a ready-made problem, so the bridge is stated again as one."""
    if command.startswith(("form", "bridge ")) or math.prod(problem.grid.cells) > MOST_ANALYSED:
        return math.nan
    if command == "bridge":
        footing = uv.Support(lambda x: (x[0] >= 230) & (x[1] == 0))
        bearing = uv.Support(lambda x: (x[0] == 240) & (x[1] == 60), components=[1])
        load = uv.LineLoad((0, 64), (240, 64), (0, -2.4))
        supports = [uv.Symmetry("xmin"), footing, bearing]
        problem = uv.compliance(problem.grid, uv.Elastic(1.0, 0.3), supports=supports, loads=[load])
    return sum(case.compliance for case in uv.analyze(problem, step).cases)


def measure(command):
    """Run one line in this process, and print its summary with the ranks' peak memory."""
    sys.modules[uv.run.__module__].child.call = lambda *_: ""  # no pictures, wherever this version keeps that module
    started = time.perf_counter()
    problem, schedule, settings = stated(command)
    comm = problem.grid.comm
    with tempfile.TemporaryDirectory(dir=".") as scratch:
        folder = Path(comm.bcast(scratch), "run")
        last = uv.run(problem, schedule, folder, **settings).steps[-1]
        peak = comm.allreduce(1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        figures = {"peak": peak, "whole": time.perf_counter() - started}
        figures["compliance"] = true_compliance(command, problem, last)
        if comm.rank == 0:
            print(json.dumps(json.loads((folder / "summary.json").read_text()) | figures))


@cache
def checked_out(commit):
    """A folder with that commit, and this script in it."""
    folder = tempfile.TemporaryDirectory()
    subprocess.run(f"git -C {ROOT} archive {commit} | tar -x -C {folder.name}", shell=True, check=True)
    shutil.copy(__file__, Path(folder.name, "benchmarks"))
    return folder


def once(command, ranks, old):
    root = Path(checked_out(old).name) if old else ROOT
    launcher = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
    line = [launcher, "-n", str(ranks), sys.executable, root / "benchmarks/speed.py", "--measure", command]
    environment = os.environ | {"PYTHONPATH": str(root)}
    if ranks > os.cpu_count():  # an old commit's ranks may spin, and its time would be the scheduler's doing
        environment |= uv._platform.YIELDING
    output = subprocess.run(line, stdout=subprocess.PIPE, check=True, env=environment).stdout
    result = json.loads(output.splitlines()[-1])
    return result | {"each": result["loop_seconds"] / result["iterations"] / math.prod(result["cells"])}


@cache
def compile_for(name, old):
    """A tiny run of a demo or a form. A case file has no tiny one."""
    if name.startswith("form"):
        once(f"{name} 12 8 8", 1, old)
    elif not name.endswith(".toml"):
        once(f"{name} --cells {'12 8 8' if '3d' in name else '24 20'} --void 0.1 --steps 1 --solver multigrid", 1, old)


def medians(lines, repeats):
    """The median run of each (command, ranks, commit). The lines take turns, since a machine's speed drifts."""
    for command, _, old in lines:
        compile_for(" ".join(command.split()[: 2 if command.startswith("form") else 1]), old)
    rounds = [[once(*line) for line in lines] for _ in range(repeats)]
    return [sorted(runs, key=lambda run: run["loop_seconds"])[repeats // 2] for runs in zip(*rounds)]


def table(title, runs, repeats, against):
    """Run and print each (label, command, ranks), and the same of another commit. Gains are over the first line."""
    heads = [
        "Compliance",
        "Iterations",
        "Krylov",
        "Loop, s",
        "Gain",
        "In all, s",
        "µs a cell and iteration",
        "kB a cell",
    ]
    print(f"\n| {title} | Ranks | {' | '.join(heads)} |\n|{'---|' * (len(heads) + 2)}", flush=True)
    lines = [(*run, old) for run in runs for old in ([against, None] if against else [None])]
    first, *_ = results = medians([line[1:] for line in lines], repeats)
    for (label, _, ranks, old), run in zip(lines, results):
        cells = math.prod(run["cells"])
        compliance = "" if math.isnan(run["compliance"]) else f"{run['compliance']:.5g}"
        row = [f"{label}, at {old}" if old else label, ranks, compliance, run["iterations"]]
        row += [run["krylov_iterations"], f"{run['loop_seconds']:.1f}"]
        row += [f"{first['loop_seconds'] / run['loop_seconds']:.2f}", f"{run['whole']:.0f}", f"{1e6 * run['each']:.2f}"]
        print("|", " | ".join(map(str, [*row, f"{run['peak'] / cells / 1000:.2f}"])), "|", flush=True)
        print("   ", ", ".join(f"{phase} {run['seconds'].get(phase, 0):.1f} s" for phase in PHASES), file=sys.stderr)


def tables(case):
    def on_ranks(command, *counts):
        return [(Path(command.split()[0]).stem, command, ranks) for ranks in counts]

    forms = {name: (name, f"form {name} 96 48 48", 1) for name in ("elastic", "graded", "heat", "robin")}
    solvers = [(name, f"cantilever_3d --cells 32 16 16 --solver {name}", 1) for name in ("amg", "multigrid")]
    return {
        "cantilever": [("160 × 80 × 80", on_ranks(LARGE, 1, 2))],
        "coarse": [("160 × 80 × 80, coarse first", on_ranks(f"{LARGE} --coarse-first", 1))],
        "part": [("A part", on_ranks(str(case), 1, 2))],
        "forms": [
            ("96 × 48 × 48", [forms[name] for name in pair]) for pair in (("elastic", "graded"), ("heat", "robin"))
        ],
        "bridge": [("240 × 200", on_ranks("bridge", 1, 2, 8))],
        "solvers": [("32 × 16 × 16", solvers)],
        "many": [("64 × 32 × 32", on_ranks("cantilever_3d --steps 3", 1, 7, 30, 64))],
        "memory": [("252 × 126 × 126", on_ranks("cantilever_3d --cells 252 126 126 --coarse-first", 1))],
        "largest": [("504 × 252 × 252", on_ranks(LARGEST, 2))],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(tables('case'))}, kernel")
    parser.add_argument("--repeats", type=int, default=3, help="the median of so many runs is reported")
    parser.add_argument("--case", type=Path, default=DEMOS / "bracket.toml", help="for the part")
    parser.add_argument("--against", metavar="COMMIT", help="run each line with that commit too")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        return measure(options.measure)
    known = tables(options.case.resolve()) | {"kernel": []}
    if unknown := set(options.parts) - set(known):
        parser.error(f"no part {unknown.pop()}")
    for part in options.parts or [part for part in known if part not in LONG]:
        for title, runs in known[part]:
            table(title, runs, options.repeats, options.against)
        if part == "kernel":
            subprocess.run([sys.executable, Path(__file__).with_name("roofline.py")], check=True)


if __name__ == "__main__":
    main()
