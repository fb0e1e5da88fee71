"""Parallel topology optimisation by the UNVARTOP method, on FEniCSx.

The names in `__all__` are public, and keep working in later releases. All else is private.
To read the method, start with the weak forms in `_forms`, and then the loop in `_method/loop.py`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import _failure, _notebook, _platform
from ._cli.demo import Demo
from ._errors import InputError, PlatformError, RunFolderError, SolveError, StoppedShortError, UnvartopError
from ._manufacturing.making import Making
from ._method.schedule import Schedule
from ._shapes.face import Face
from ._shapes.primitives import Ball, Box, Cylinder
from ._shapes.shape import Shape
from ._shapes.surface import Surface
from ._store.stored import Run, SavedStep, open_run
from ._verification.figures import CaseFigures, Part, ResponseFigures

if TYPE_CHECKING:
    from ._driver.optimize import Step, optimize
    from ._fitted.examination import analyze
    from ._forms.elasticity import Elastic, strain
    from ._forms.heat import Conductor
    from ._forms.relaxation import relaxed
    from ._grid.grid import Grid
    from ._joints.convection import Convection
    from ._joints.elastic import ElasticSupport
    from ._joints.pin import Pin
    from ._joints.sliding import Sliding
    from ._method.design import Design
    from ._method.one_iteration import Evaluation, check_xi, cut, evaluate, regularize, subintegrate
    from ._pictures.export import export
    from ._pictures.plot import plot
    from ._problem.loads import (
        Bearing,
        BodyForce,
        Force,
        Gravity,
        HeatFlow,
        HeatFlux,
        HeatSource,
        LineLoad,
        LoadCase,
        Moment,
        NodalLoad,
        PointLoad,
        PointMass,
        Pressure,
        Spring,
        Traction,
    )
    from ._problem.periodic import Periodic
    from ._problem.problem import Problem
    from ._problem.spin import Spin
    from ._problem.standard import compliance, heat, mechanism, unit_cell, vibration
    from ._problem.supports import Support, Symmetry
    from ._problem.terms import integral, value_at
    from ._problem.units import Units
    from ._problem.warming import TemperatureChange
    from ._responses.checking import check_response
    from ._responses.displacement import Displacement
    from ._responses.goal import Goal, Limit
    from ._responses.response import Linearization, Response
    from ._running.checking import check
    from ._running.run import run
    from ._verification.cell import homogenize

__all__ = [
    "Ball", "Bearing", "BodyForce", "Box", "CaseFigures", "Conductor", "Convection", "Cylinder", "Demo", "Design",
    "Displacement", "Elastic", "ElasticSupport", "Evaluation", "Face", "Force", "Goal", "Gravity", "Grid", "HeatFlow",
    "HeatFlux", "HeatSource", "InputError", "Limit", "LineLoad", "Linearization", "LoadCase", "Making", "Moment",
    "NodalLoad", "Part", "Periodic", "Pin", "PlatformError", "PointLoad", "PointMass", "Pressure", "Problem",
    "Response", "ResponseFigures", "Run", "RunFolderError", "SavedStep", "Schedule", "Shape", "Sliding", "SolveError",
    "Spin", "Spring", "Step", "StoppedShortError", "Support", "Surface", "Symmetry", "TemperatureChange", "Traction",
    "Units", "UnvartopError", "analyze", "check", "check_response", "check_xi", "compliance", "cut", "evaluate",
    "export", "heat", "homogenize", "integral", "mechanism", "open_run", "optimize", "plot", "regularize", "relaxed",
    "run", "strain", "subintegrate", "unit_cell", "value_at", "vibration",
]  # fmt: skip

_platform.preload()

# These load on first use, so that a run folder can be opened and drawn where there is no DOLFINx.
_NEED_DOLFINX = (
    "_grid.grid", "_forms.relaxation", "_forms.elasticity", "_forms.heat", "_problem.loads", "_problem.supports",
    "_problem.problem", "_problem.standard", "_method.design", "_driver.optimize", "_method.one_iteration",
    "_running.run", "_problem.terms", "_responses.goal", "_fitted.examination", "_running.checking",
    "_responses.displacement", "_responses.response", "_responses.checking", "_problem.units",
    "_verification.cell",
)  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if not (draws := name in ("export", "plot")):
        _failure.catch_uncaught()
        _platform.require()
    paths = [f"_pictures.{name}"] if draws else _NEED_DOLFINX
    modules = (importlib.import_module(f".{path}", __name__) for path in paths)
    globals()[name] = next(getattr(module, name) for module in modules if hasattr(module, name))
    return globals()[name]


def _png(thing: _notebook.Drawn) -> bytes | None:
    from ._pictures.plot import png

    return png(thing)


_notebook.draw_with(_png)


def __dir__() -> list[str]:
    return __all__
