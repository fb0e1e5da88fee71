"""What is promised to users. tests/data/api.txt may gain lines and optional arguments, but nothing in it may go.

To add to it: python tests/test_api.py > tests/data/api.txt
"""

import dataclasses
import inspect
import re
import runpy

import unvartop_fenicsx as uv
from unvartop_fenicsx._cli.command import parser

from helpers import ROOT, cantilever

MADE_BY_THE_LIBRARY = (uv.Design, uv.Step, uv.Evaluation, uv.Run, uv.SavedStep)
LAYERS = ["_grid", "_solvers", "_physics", "_problem", "_method", "_results", "_cli"]


def signature(function):
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(parameters))


def options(name, arguments):
    for action in arguments._actions:
        if isinstance(action.choices, dict):
            for command, sub in action.choices.items():
                yield from options(f"{name} {command}", sub)
        elif action.dest != "help":
            yield f"{name} {'/'.join(action.option_strings) or action.dest} {action.nargs} {action.choices}"


def surface():
    problem = cantilever()
    for name in uv.__all__:
        thing = getattr(uv, name)
        if inspect.isclass(thing) and issubclass(thing, Exception):
            yield f"{name} < {', '.join(base.__name__ for base in thing.__bases__)}"
            continue
        yield name if thing in MADE_BY_THE_LIBRARY else name + signature(thing)
        if inspect.isclass(thing):
            fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            example = {uv.Grid: problem.grid, uv.Problem: problem}.get(thing, thing)
            for member in sorted(each for each in {*dir(example), *fields} if not each.startswith("_")):
                method = getattr(thing, member, None)
                yield f"{name}.{member}{signature(method) if inspect.isfunction(method) else ''}"
    yield from options("unvartop", parser())
    shared = list(options("demo", uv.Demo(cantilever, cells=(2, 2), void=0.5)._parser()))
    yield from shared
    for path in sorted(ROOT.glob("demos/*.py")):
        own = [line for line in options("demo", runpy.run_path(str(path))["demo"]._parser()) if line not in shared]
        yield " ".join([f"demos/{path.name}", *own])


def test_the_public_surface_is_as_pinned():
    assert list(surface()) == (ROOT / "tests/data/api.txt").read_text().splitlines()


def test_imports_run_one_way():
    for height, layer in enumerate(LAYERS):
        for path in (ROOT / "unvartop_fenicsx").glob(f"{layer}*/*.py" if layer != "_physics" else "_physics.py"):
            assert not set(re.findall(r"from \.+(_\w+)", path.read_text())) & set(LAYERS[height + 1 :]), path


if __name__ == "__main__":
    print(*surface(), sep="\n")
