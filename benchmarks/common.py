"""What the benchmarks share."""

import runpy
from pathlib import Path

DEMOS = Path(__file__).resolve().parent.parent / "demos"


def prepared(command):
    """The problem, the schedule and the other arguments of `optimize` for a line such as "mbb --steps 3"."""
    name, *arguments = command.split()
    demo = runpy.run_path(str(DEMOS / f"{name}.py"))["demo"]
    return demo._prepare(demo._parser().parse_args(arguments))
