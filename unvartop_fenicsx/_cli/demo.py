"""The command line that the demos share."""

import argparse
import math
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from .. import _platform
from .._advice import in_shell
from .._errors import InputError, StoppedShortError, UnvartopError, count
from .._failure import catch_uncaught, end_all
from .._manufacturing.making import Making
from .._method.schedule import Schedule
from .._store.stored import open_run

if TYPE_CHECKING:
    from .._problem.problem import Problem
    from .._responses.goal import Goal

BAD_INPUT, STOPPED_SHORT, INTERRUPTED = 2, 3, 130
_OWN = "own "  # before the name under which a flag of the program's is parsed


class Demo:
    """A problem with a command line. Call `main()` to run it.

    Args:
        problem: A function that takes the options, and returns the problem. The options have `cells`, `plane_strain`
            and the flags.
        cells: The default of --cells.
        void: The default of --void. It is left out only if the goal is the least mass.
        steps: The default of --steps.
        void_start: The default of --void-start.
        curvature: The default of --curvature.
        tau: The default of --tau.
        elastic: Whether --plane-strain applies in 2D.
        flags: More options that are on or off, each as its name and its help. One that has the name of a shared
            option takes its place.
        goal: A function that takes the options and returns a `Goal`, for constraints or another objective. Unless
            that is the least mass, give it `schedule=options.schedule`.
        any_dimension: Whether --cells may have two numbers or three, whichever its default has.
    """

    def __init__(
        self,
        problem: "Callable[[argparse.Namespace], Problem]",
        *,
        cells: Sequence[int],
        void: float | None = None,
        steps: int = 10,
        void_start: float | None = None,
        curvature: float = 0.0,
        tau: float = 1.0,
        elastic: bool = True,
        flags: Mapping[str, str] | None = None,
        goal: "Callable[[argparse.Namespace], Goal] | None" = None,
        any_dimension: bool = False,
    ) -> None:
        if void is None and goal is None:
            raise InputError("A Demo needs a void, or a goal.")
        self._problem, self._elastic, self._flags, self._goal = problem, elastic, dict(flags or {}), goal
        self._defaults: dict[str, Any] = {"cells": tuple(cells), "void": void, "steps": steps, "curvature": curvature}
        self._void_start, self._tau, self._any_dimension = void_start, tau, any_dimension
        script = getattr(problem, "__globals__", {})
        self._name, self._description = Path(script.get("__file__", "run")).stem, script.get("__doc__")

    def main(self, arguments: Sequence[str] | None = None) -> None:
        """Run as a program. Exits with 0 at the target, 2 for bad input, and 3 if stopped short. Collective.

        In a notebook it takes only the `arguments` given, and returns or raises instead of exiting.
        """
        if _in_notebook():
            return self._run(arguments or [])
        with as_a_program():
            self._run(arguments)
        sys.exit(0)

    def _run(self, arguments: Sequence[str] | None) -> None:
        with in_shell():
            options = self._parser().parse_args(arguments)
            problem, schedule, settings = self._prepare(options)
            from .._running.run import run

            folder = {key: getattr(options, key) for key in ("out", "resume", "overwrite", "live")}
            run(problem, schedule, name=self._name, **folder, **settings)

    def _prepare(self, options: argparse.Namespace) -> "tuple[Problem, Schedule | Goal, dict[str, Any]]":
        """The arguments of `optimize`. What can be refused without a mesh is refused first."""
        is_free = self._any_dimension and len(options.cells) in (2, 3)
        dim = len(options.cells if is_free else self._defaults["cells"])
        if len(options.cells) != dim:
            raise InputError(f"This problem is {dim}D, so --cells takes {dim} numbers, not {len(options.cells)}.")
        options.cells = tuple(count("Each number of --cells", n) for n in options.cells)
        if options.plane_strain and (dim == 3 or not self._elastic):
            raise InputError("--plane-strain is for 2D elasticity only. Leave it out.")
        start = open_run(options.start_from).step() if options.start_from else None
        void_start = self._void_start if options.void_start is None and not start else options.void_start
        if options.void is not None:
            options.schedule = Schedule(options.void, options.steps, void_start, options.curvature)
        if options.tau is None and options.tau_length is None:
            options.tau = self._tau
        if options.axis and len(options.axis) == 6:
            options.axis = options.axis[:3], options.axis[3:]
        options.making = Making(**{name: getattr(options, name) for name in vars(Making())})

        _platform.require()
        from mpi4py import MPI

        from .._grid.limits import check_size

        solver = "multigrid" if options.solver == "auto" else options.solver
        check_size(MPI.COMM_WORLD, options.cells, dim if self._elastic else 1, solver)
        names = ("tau", "tau_length", "paper", "root_finder", "augmented_lagrangian", "solver", "making")
        theirs = self._with_flags(options)
        wanted = self._goal(theirs) if self._goal else options.schedule
        if options.void is not None and getattr(wanted, "best", "") == "mass":
            raise InputError("This demo finds the least mass, so it takes no --void.")

        def rebuilt(cells: tuple[int, ...]) -> "Problem":
            return self._problem(argparse.Namespace(**vars(theirs) | {"cells": cells}))

        settings = {name: getattr(options, name) for name in names}
        settings |= {"start": start, "coarse_first": options.coarse_first and rebuilt}
        return self._problem(theirs), wanted, settings

    def _with_flags(self, options: argparse.Namespace) -> argparse.Namespace:
        """The options as the program sees them: its own flags have their names, even if shared options do too."""
        shared = {name: value for name, value in vars(options).items() if not name.startswith(_OWN)}
        own = {flag.replace("-", "_"): getattr(options, _OWN + flag) for flag in self._flags}
        return argparse.Namespace(**shared | own)

    def _parser(self) -> argparse.ArgumentParser:
        parser = Parser(description=self._description, conflict_handler="resolve")
        parser.set_defaults(**self._defaults)
        cells, default = " ".join(map(str, self._defaults["cells"])), " (default %(default)s)"
        add = add_own = parser.add_argument_group("problem").add_argument
        add("--cells", type=whole, nargs="+", metavar="N", help=f"cells along each axis (default {cells})")
        add("--plane-strain", action="store_true", help="plane strain, not plane stress (2D elasticity)")
        add = parser.add_argument_group("method").add_argument
        add("--void", type=number, help="void fraction to reach: 1 minus the volume fraction" + default)
        add(
            "--void-start",
            type=number,
            help=f"void fraction at which the steps begin (default {self._void_start or 0})",
        )
        add("--steps", type=whole, help="number of designs to save, each with less material" + default)
        add("--curvature", type=number, help="below 0, the steps shrink towards the end" + default)
        add("--tau", type=number, help=f"smoothing length, or length scale, in cells (default {self._tau})")
        add("--tau-length", type=number, metavar="LENGTH", help="smoothing length in the box's units, instead")
        add("--paper", action="store_true", help="the published update exactly, not the more robust default")
        finders = ("bisection", "regula-falsi", "anderson-bjorck")
        add(
            "--root-finder",
            choices=finders,
            help="how the cut finds its level (default: anderson-bjorck; with --paper, bisection)",
        )
        add(
            "--augmented-lagrangian",
            type=number,
            metavar="RHO0",
            help="meet the volume by an augmented Lagrangian with this penalty, such as 0.001",
        )
        solvers = ("auto", "direct", "amg", "multigrid")
        add("--solver", choices=solvers, default="auto", help="linear solver of the state" + default)
        add("--coarse-first", action="store_true", help="find the layout on coarser grids, and finish on this one")
        add("--start-from", metavar="RUN", help="start from the last design of a run, on this or a coarser grid")
        add = parser.add_argument_group("manufacturing constraints").add_argument
        add("--mirror", nargs="+", default=(), metavar="AXIS", help="symmetric about the mid-plane normal to each")
        add("--extrude", metavar="AXIS", help="a constant section along x, y or z")
        add("--draw", metavar="WAY", help="no undercut: +z or -z for a mould drawn off that way, z for two halves")
        add("--build", metavar="WAY", help="print without supports, in a direction such as +z")
        add(
            "--overhang", type=number, metavar="DEGREES", help="a downward face's least angle to the plate (default 45)"
        )
        add("--min-member", type=number, metavar="LENGTH", help="minimum member size, in the box's units")
        add("--cyclic", type=whole, metavar="N", help="cyclic symmetry: the number of equal sectors")
        add(
            "--axis",
            type=number,
            nargs="+",
            metavar="X",
            help="the axis of --cyclic: a point in 2D, and two points in 3D",
        )
        add_output_options(parser, self._name.replace("%", "%%"))
        # A shared option keeps its default when a flag of the program's, which comes last, takes its name.
        parser.set_defaults(**vars(parser.parse_args([])))
        for flag, text in self._flags.items():
            add_own(f"--{flag.replace('_', '-')}", dest=_OWN + flag, action="store_true", help=text.replace("%", "%%"))
        return parser


def add_output_options(parser: argparse.ArgumentParser, name: str) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="DIR", help=f"run folder (default: a new one, runs/{name}-N)")
    add("--resume", action="store_true", help="go on from the run's last finished step, if it has one")
    add("--overwrite", action="store_true", help="replace the run that the folder holds")
    add("--live", action="store_true", help="show the design and the curves in a window as the run goes")


@contextmanager
def as_a_program() -> Iterator[None]:
    """End all ranks with one message and the right status, whatever goes wrong in this block."""
    catch_uncaught()
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        yield
    except StoppedShortError as error:
        end_all(f"Stopped short: {error}", STOPPED_SHORT)
    except UnvartopError as error:
        end_all(f"error: {error}", BAD_INPUT)
    except KeyboardInterrupt:
        end_all("Interrupted. Every finished step is saved: add --resume to go on.", INTERRUPTED)


def _in_notebook() -> bool:
    """Whether `sys.argv` is a Jupyter kernel's. Under `%run` it is the script's own."""
    program = Path(sys.argv[0] if sys.argv else "")
    return program.stem.endswith("kernel_launcher") or program.parent.name == "ipykernel"


class Parser(argparse.ArgumentParser):
    """A parser that speaks once, however many ranks there are."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan|[xyz]$)", re.IGNORECASE)  # -1e-3 and -z are values

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.rstrip('.')}. See {self.prog} --help.")

    def print_help(self, file: Any = None) -> None:
        if _platform.launched()[1] == 0:
            super().print_help(file)


def number(text: str) -> float:
    """A finite number as people type it, or an error that says how to write it."""
    plain = text.strip().replace("−", "-")
    try:
        value = float(plain.replace(",", ".").rstrip("% "))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")
    if "%" in plain:
        raise argparse.ArgumentTypeError(f"write a fraction, not a percentage: {value / 100:g}, not {text}")
    if "," in plain:
        raise argparse.ArgumentTypeError(f"write a decimal point, not a comma: {value:g}, not {text}")
    return value


def whole(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number") from None
