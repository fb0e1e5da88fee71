"""The `unvartop` command."""

import argparse
import ast
import filecmp
import re
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from .._errors import InputError, PlatformError, UnvartopError
from .._failure import end_all
from .._pictures import child
from .._store.files import writing
from .._store.stored import open_run
from .._surfaces.mirror import sides
from .cases import check_case, run_case
from .demo import BAD_INPUT, Parser, number, whole


def main(arguments: Sequence[str] | None = None) -> None:
    try:
        options = parser().parse_args(arguments)
        options.action(options)
    except UnvartopError as error:
        end_all(f"error: {error}", BAD_INPUT)


def parser() -> argparse.ArgumentParser:
    top = Parser(prog="unvartop", description="Topology optimisation by the UNVARTOP method, on FEniCSx.")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, action: object) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=action.__doc__, description=action.__doc__)
        sub.set_defaults(action=action)
        if action in (_view, _export):
            sub.add_argument("run", metavar="RUN", help="a run folder")
            sub.add_argument("--step", type=whole, help="the step's number (default: the last one that is not broken)")
            about = "sides to mirror about: xmin, xmax, ymin, ..."
            sub.add_argument("--mirror", nargs="+", choices=sides(3), default=[], metavar="SIDE", help=about)
            sub.add_argument(
                "--up", choices=child.UP_AXES, help="the upward axis in 3D, such as --up=z (default: the run's)"
            )
        return sub

    command("demos", _demos)
    add = command("copy", _copy).add_argument
    add("name", metavar="NAME", help="a demo, as 'unvartop demos' lists it")
    add("to", metavar="TO", nargs="?", default=".", help="a folder, or a new file (default: here)")
    add = command("run", _run).add_argument
    add("name", metavar="NAME", help="a case file, a demo, or a Python file")
    add("options", metavar="...", nargs=argparse.REMAINDER, help="its options: see unvartop run NAME --help")
    add = command("check", _check).add_argument
    add("case", metavar="CASE", help="a case file, or a demo that is one")
    add("--design", metavar="FILE", help="a surface to analyse as it is, in place of the whole design domain")
    add("--out", metavar="DIR", help="the folder for the pictures and the report (default: a new one in runs)")
    add("--overwrite", action="store_true", help="replace the run that the folder holds")
    command("view", _view).add_argument("--live", action="store_true", help="follow a run that is still going")
    add = command("export", _export).add_argument
    add(
        "files",
        metavar="FILE",
        nargs="*",
        help=".png, .gif, .stl, .3mf, .step, .inp, .svg or .dxf (default: PNG, GIF, STL, 3MF and in 2D SVG files, "
        "in RUN/export)",
    )
    add(
        "--thickness",
        type=number,
        help="the thickness of a 2D design's STL (default: the problem's, or a twentieth of the longer side)",
    )
    add("--animate", choices=("steps", "motion"), default="steps", help="what a GIF shows (default %(default)s)")
    add("--case", type=whole, default=0, help="the load case of the motion or the stress: 0 is the first")
    add("--scale", type=number, help="the factor on the displacement (default: so that it reaches a tenth of the box)")
    add("--frame-time", type=number, metavar="SECONDS", help="of a GIF")
    add(
        "--tolerance",
        type=number,
        metavar="LENGTH",
        help="use fewer triangles in an STL or a 3MF, staying within this distance",
    )
    add("--stress", action="store_true", help="colour a picture by the part's stress, or the temperature")
    add("--mode", type=whole, metavar="N", help="let a GIF show this natural mode, from 0")
    command("doctor", _doctor)
    return top


def _demo_files() -> dict[str, Path]:
    """A wheel carries the demos in the package. A checkout has them beside it."""
    package = Path(__file__).parents[1]
    folder = package / "_demos" if (package / "_demos").is_dir() else package.parent / "demos"
    return {path.stem: path for path in sorted([*folder.glob("*.py"), *folder.glob("*.toml")])}


def _demo_file(name: str) -> Path:
    name = name.removesuffix(".py").removesuffix(".toml")
    if name not in _demo_files():
        raise InputError(f"There is no demo {name!r}. The demos are {', '.join(_demo_files())}.")
    return _demo_files()[name]


def _about(path: Path) -> str:
    text = path.read_text(encoding="utf-8")
    return (text.lstrip("# ") if path.suffix == ".toml" else ast.get_docstring(ast.parse(text)) or "\n").splitlines()[0]


def _found(name: str) -> Path:
    """The user's own file, or else a demo. A path is never taken for a demo's name."""
    path = Path(name)
    own = path.suffix.lower() == ".toml" and (path.exists() or name != path.name or path.stem not in _demo_files())
    return path if own or (path.suffix and path.is_file()) else _demo_file(name)


def _demos(_: argparse.Namespace) -> None:
    """List the demos."""
    abouts = {name: _about(path) for name, path in _demo_files().items()}
    # One write, so that a reader that leaves early, such as head, breaks no pipe.
    sys.stdout.write("".join(f"{name:18} {about}\n" for name, about in abouts.items()))


def _copy(options: argparse.Namespace) -> None:
    """Copy a demo out, with the surface files that it names, to edit it."""
    source, to = _demo_file(options.name), Path(options.to)
    target = to if to.suffix == source.suffix else to / source.name
    if target.exists():
        raise InputError(f"{target} exists already. Give another name: unvartop copy {options.name} NEW{source.suffix}")
    named = re.findall(r'"([^"]+\.stl)"', source.read_text(encoding="utf-8"))
    copies = {target.parent / name: source.parent / name for name in named} | {target: source}
    for copy, original in copies.items():
        if copy.exists() and not filecmp.cmp(copy, original, shallow=False):
            raise InputError(f"{copy} exists already, and the demo needs that name. Choose another folder.")
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        for copy, original in copies.items():
            shutil.copyfile(original, copy)
    program = "python" if source.suffix == ".py" else "unvartop run"
    print(f"Wrote {', '.join(map(str, reversed(copies)))}. Run it with {program}, or with mpirun -n 4 {program}.")


def _run(options: argparse.Namespace) -> None:
    """Run a case file or a demo. Works under mpirun."""
    import runpy

    path = _found(options.name)
    if path.suffix != ".py":
        return run_case(path, options.options)
    sys.argv = [str(path), *options.options]
    sys.path.insert(0, str(path.resolve().parent))  # as python would, so that it can import its neighbours
    runpy.run_path(str(path), run_name="__main__")


def _check(options: argparse.Namespace) -> None:
    """Draw a case's supports and loads, and analyse its design domain or a design. Works under mpirun."""
    if (path := _found(options.case)).suffix == ".py":
        raise InputError(f"check takes a case file, and {options.case} is Python. There, call uv.check(problem).")
    check_case(path, options.out, options.design, options.overwrite)


def _view(options: argparse.Namespace) -> None:
    """Look through a run's steps in a window."""
    run = open_run(options.run)
    if not child.has_display():
        raise PlatformError("There is no display to open a window on. Use unvartop export, or view it on a desktop.")
    _need_opengl()
    from .._pictures.live import Live
    from .._pictures.viewer import Viewer

    (Live(run, options.mirror) if options.live else Viewer(run, options.mirror, options.step, options.up)).show()


def _export(options: argparse.Namespace) -> None:
    """Write a design as a picture, a surface, a CAD solid, a deck for another solver, or an outline."""
    from .._pictures.export import export

    run, files = open_run(options.run), [Path(file) for file in options.files]
    if not files:
        stem = "-".join([f"step-{run.step(options.step).index}", *options.mirror])
        endings = [".stl", ".3mf", *[".svg"] * (len(run.cells) == 2), ".png", f"-{options.animate}.gif"]
        files = [run.path / "export" / f"{stem}{ending}" for ending in endings]
        with writing(files[0]):
            files[0].parent.mkdir(exist_ok=True)
    names = (
        "step",
        "mirror",
        "thickness",
        "animate",
        "case",
        "scale",
        "frame_time",
        "tolerance",
        "up",
        "stress",
        "mode",
    )
    refusals = []
    for file in files:
        if len(run.cells) == 3 and file.suffix.lower() in (".png", ".gif"):
            _need_opengl()
        try:
            print("Wrote", export(run, file, **{name: getattr(options, name) for name in names}), flush=True)
        except InputError as error:  # the other files may still be written
            refusals.append(str(error))
    if refusals:
        raise InputError("\n".join(dict.fromkeys(refusals)))


def _need_opengl() -> None:
    if trouble := child.opengl_trouble():
        raise PlatformError(trouble)


def _doctor(_: argparse.Namespace) -> None:
    """Check the installation, and say what to do about anything wrong."""
    from .doctor import examine

    sys.exit(0 if examine() else 1)
