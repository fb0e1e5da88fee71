"""Each refusal names its cause."""

import unvartop_fenicsx as uv

import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import ROOT, cantilever

NAN, TIP = float("nan"), (2.0, 0.0)


def own(a=None, degree=1, **changes):
    grid = uv.Grid((12, 6))

    def laplace(u, v, chi):
        return uv.relaxed(chi, 3, 1e-3) * ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx

    V, usual = (
        fem.functionspace(grid.mesh, ("Lagrange", degree)),
        {"loads": [uv.HeatSource(1.0)], "supports": [uv.Support("xmin")]},
    )
    return uv.Problem(grid, V, a or laplace, **usual | changes)


def go(problem=None, void=0.5, **settings):
    return uv.optimize(problem or cantilever(), uv.Schedule(void), **settings)


def fails(x):
    raise KeyError("oops")


REFUSALS = {
    "above 0 and below 1": lambda: uv.Schedule(1.0),
    "such as 0.5, not 0": lambda: uv.Schedule(0),
    "write 0.5 for 50": lambda: uv.Schedule(50),
    "void must be a finite number": lambda: uv.Schedule("0,5"),
    "below the starting void": lambda: uv.Schedule(0.3, start=0.4),
    "number of steps": lambda: uv.Schedule(0.5, steps=0),
    "curvature must be a finite": lambda: uv.Schedule(0.5, curvature=np.inf),
    "allow only 0.000 to 0.4": lambda: go(cantilever(solid=lambda x: x[0] <= 1.01), void=0.7),
    "allow only 0.4": lambda: go(cantilever(void=lambda x: x[1] > 0.55), void=0.2),
    "below the starting design": lambda: go(void=0.1, start=lambda x: 0.5 - x[1]),
    "tau must not be negative": lambda: go(tau=-1),
    "tau must be a finite": lambda: go(tau=NAN),
    "Give one of them": lambda: go(tau=1, tau_length=1),
    "no solver 'lu'": lambda: go(solver="lu"),
    "no root finder": lambda: go(root_finder="newton"),
    "penalty must be above 0": lambda: go(augmented_lagrangian=0),
    "Young's modulus must be above 0": lambda: uv.Elastic(young=0),
    "between -1 and 0.5": lambda: uv.Elastic(poisson=0.5),
    "positive definite": lambda: uv.Conductor([[1, 2], [2, 1]]),
    "above 0 and below 1, not 0": lambda: cantilever(contrast=0),
    "exponent must be at least 1": lambda: cantilever(exponent=0),
    "cell count": lambda: uv.Grid((10, 0)),
    "2 or 3 cell counts": lambda: uv.Grid((10,)),
    "side of the box must be a finite": lambda: uv.Grid((10, 10), (1, NAN)),
    "32-bit indices": lambda: uv.Grid((4000, 2000, 2000)),
    "GB of memory on this machine": lambda: uv.Grid((1200, 1200, 1200)),
    "no load": lambda: cantilever(loads=[]),
    r"Load 1 \(PointLoad\) is zero": lambda: cantilever(loads=[uv.PointLoad(TIP, (0, 0))]),
    r"Load 1 \(Traction\) is zero": lambda: cantilever(loads=[uv.Traction("xmax", (0, 0))]),
    "cancel": lambda: cantilever(loads=[uv.PointLoad(TIP, (0, 1)), uv.PointLoad(TIP, (0, -1))]),
    "force of a PointLoad must be a finite": lambda: cantilever(loads=[uv.PointLoad(TIP, (0, NAN))]),
    "needs 2 numbers": lambda: cantilever(loads=[uv.PointLoad(TIP, (0, 1, 0))]),
    "outside the box": lambda: cantilever(loads=[uv.PointLoad((2.1, 0), (0, 1))]),
    r"keep-out region, as at \(2, 0\)": lambda: cantilever(void=lambda x: x[0] > 1.9),
    "only on fixed": lambda: cantilever(loads=[uv.PointLoad((0, 0.3), (0, 1))]),
    "must be a list": lambda: cantilever(loads=uv.PointLoad(TIP, (0, 1))),
    "mix LoadCase": lambda: cantilever(loads=[uv.LoadCase([uv.PointLoad(TIP, (0, 1))]), uv.PointLoad(TIP, (0, 1))]),
    "weight must be above 0": lambda: uv.LoadCase([], weight=-1),
    "Support 1 selects nothing": lambda: cantilever(supports=[uv.Support(lambda x: x[0] < -1)]),
    "solid region selects nothing": lambda: cantilever(solid=lambda x: x[0] > 5),
    "covers none of the box": lambda: cantilever(loads=[uv.Traction(lambda x: (x[0] == 2) & (x[1] == 0), (0, 1))]),
    "one boolean for each point": lambda: cantilever(solid=lambda x: x[0] - 1),
    "no side of the box": lambda: cantilever(supports=[uv.Support("left")]),
    "overlap": lambda: cantilever(solid=lambda x: x[0] < 1.1, void=lambda x: (x[0] > 0.9) & (x[1] > 0.5)),
    "value that is NaN": lambda: cantilever(supports=[uv.Support("xmin", value=NAN)]),
    "holds components": lambda: cantilever(supports=[uv.Support("xmin", [2])]),
    r"free: translation in y\.": lambda: cantilever(supports=[uv.Symmetry("xmin")]),
    r"free: rotation about z\.": lambda: cantilever(supports=[uv.Support(lambda x: (x[0] == 0) & (x[1] == 1))]),
    r"free: rotation about y\.": lambda: cantilever(
        uv.Grid((4, 3, 3)), supports=[uv.Support(lambda x: x[0] + x[2] == 0)]
    ),
    "keep-out region hold nothing": lambda: cantilever(void=lambda x: x[0] < 0.3),
    "a uniform change": lambda: own(supports=[]),
    "Join several shapes": lambda: cantilever(void=[uv.Ball((1, 0.5), 0.2), uv.Ball((1.5, 0.5), 0.2)]),
    "a function of .u, chi., but it takes .u.": lambda: own(cost=lambda u: u * ufl.dx),
    r"raised KeyError.*test_bad_input\.py": lambda: cantilever(solid=fails),
    "linear in u and in v": lambda: own(lambda u, v, chi: chi * u**2 * v * ufl.dx),
    "term without u belongs in the loads": lambda: own(lambda u, v, chi: chi * (u - 1) * v * ufl.dx),
    "must return a UFL form": lambda: own(lambda u, v, chi: chi * u * v),
    "interior facet": lambda: own(lambda u, v, chi: ufl.jump(chi * u) * ufl.jump(v) * ufl.dS),
    "gradient of χ": lambda: own(lambda u, v, chi: ufl.dot(ufl.grad(chi * u), ufl.grad(v)) * ufl.dx),
    "No form depends on chi": lambda: own(lambda u, v, chi: ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx),
    "Lagrange": lambda: own(degree=2),
    "does not respond": lambda: go(own(cost=lambda u, chi: ufl.conditional(u > 1e9, 1, 2) * ufl.dx)),
    "cost is NaN": lambda: go(own(cost=lambda u, chi: ufl.sqrt(-1 - u**2) * ufl.dx)),
}


@pytest.mark.parallel
@pytest.mark.parametrize("message", REFUSALS)
def test_library_refuses(message):
    with pytest.raises(uv.InputError, match=message):
        REFUSALS[message]()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--void 50", "write 0.5 for 50"),
        ("--void 50%", "0.5, not 50%"),
        ("--void 0,5", "0.5, not 0,5"),
        ("--void nan", "not a finite number"),
        ("--tau -inf", "not a finite number"),
        ("--tau -1e-3", "must not be negative"),
        ("--steps 0", "number of steps"),
        ("--steps 2.5", "not a whole number"),
        ("--void 0.2 --void-start 0.4", "below the starting void"),
        ("--cells 10 10 10", "takes 2 numbers"),
        ("--cells 0 5", "at least 1"),
        ("--cells 100000 100000", "32-bit"),
        ("--cells 20000 10000 --solver direct", "GB of memory"),
        ("--resume --overwrite", "Choose one"),
        ("--start-from nowhere", "no such folder"),
        ("--volume 0.5", "unrecognized"),
    ],
)
def test_demo_refuses_in_one_line_and_leaves_nothing(line, message, capsys, tmp_path, monkeypatch):
    import runpy

    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(ROOT / "demos/cantilever.py"))["demo"].main(line.split())
    said = capsys.readouterr().err
    assert stop.value.code == 2 and message in said and said.count("\n") == 1
    assert not list(tmp_path.iterdir())
