"""Every kind of load and support against a closed form, on the mesh that fits the part. A new kind adds a row."""

import functools
import math

import unvartop_fenicsx as uv
from unvartop_fenicsx._fitted.examination import cleaned
from unvartop_fenicsx._fitted.system import System
from unvartop_fenicsx._fitted.verifying import verify
from unvartop_fenicsx._meshing.filling import filled

import numpy as np
import pytest

E, NU, RHO, KAPPA = 200e3, 0.3, 8e-9, 50.0
G = E / (2 + 2 * NU)
STEEL, COPPER = uv.Elastic(E, NU, density=RHO), uv.Conductor(KAPPA)

# A bar of 60 × 4, and 3 thick or deep; a rod that is tilted against the grid; and a disc with a bore.
L, A, INERTIA = 60, 12, 3 * 4**3 / 12
AXIS, SIDE = np.array([0.8, 0.0, 0.6]), np.array([0.0, 1, 0])
SHAPES = {
    "strip": uv.Box((0, 0), (L, 4)),
    "bar": uv.Box((0, 0, 0), (L, 4, 3)),
    "rod": uv.Cylinder(0 * AXIS, 40 * AXIS, 4),
    "disc": uv.Ball((0, 0), 30) - uv.Ball((0, 0), 10),
}
ROOT, TIP = uv.Cylinder(-AXIS, 0 * AXIS, 5), uv.Cylinder(40 * AXIS, 41 * AXIS, 5)
BORE, RIM = uv.Ball((0, 0), 10), uv.Ball((0, 0), 31) - uv.Ball((0, 0), 29.9)
CLAMP = [uv.Support("xmin")]
ROLLERS = [uv.Symmetry("xmin"), uv.Symmetry("ymin")]
PINS = [uv.Support(uv.Box((0, 2), (0, 2))), uv.Support(lambda x: (x[0] == L) & (x[1] == 2), [1])]
EDGES = [uv.Support(uv.Box((0, 0, 0), (0, 0, 3))), uv.Support(uv.Box((L, 0, 0), (L, 0, 3)), [1])]
SHEAR = 1.2 * L / (G * A)
EULER = math.pi**2 * E * INERTIA / (2 * L) ** 2
HOOP = (30**2 + 10**2) / (30**2 - 10**2)

CLOSED_FORMS = {
    "force": (
        "strip",
        CLAMP,
        [uv.Force("xmax", (0, 1))],
        {"compliance": L**3 / (3 * E * INERTIA) + SHEAR, "reactions": [(0, -1)]},
    ),
    "moment": ("strip", CLAMP, [uv.Moment("xmax", 8)], {"compliance": 64 * L / (E * INERTIA), "max_stress": 1}),
    "traction": ("strip", ROLLERS, [uv.Traction("xmax", (5, 0))], {"max_stress": 5, "buckling": None}),
    "buckling": ("strip", CLAMP, [uv.Pressure("xmax", 1 / A)], {"buckling": EULER}),
    "point load": (
        "strip",
        PINS,
        [uv.PointLoad((30, 4), (0, -1))],
        {"compliance": L**3 / (48 * E * INERTIA) + SHEAR / 2},
    ),
    "line load": ("strip", PINS, [uv.LineLoad((0, 4), (L, 4), (0, -1))], {"max_stress": L**2 / 4 / INERTIA}),
    "gravity": ("strip", ROLLERS, [uv.Gravity((1e4, 0))], {"max_stress": 1e4 * RHO * L}),
    "body force": ("strip", ROLLERS, [uv.BodyForce((2, 0))], {"max_displacement": L**2 / E}),
    "moved support": (
        "strip",
        [*ROLLERS, uv.Support("xmax", [0], lambda x: 0.001 * x[0])],
        [],
        {"compliance": E * A * L * 1e-6, "reactions": [(-E * A / 1000, 0), (0, 0), (E * A / 1000, 0)]},
    ),
    "held bore": ("disc", [uv.Support(BORE)], [uv.Moment(RIM, 600 * math.pi)], {"max_stress": 3**0.5}),
    "pressure": (
        "disc",
        [
            uv.Support(uv.Box((20, 0), (20, 0)), [1]),
            uv.Support(uv.Box((0, 20), (0, 20)), [0]),
            uv.Support(uv.Box((-20, 0), (-20, 0)), [1]),
        ],
        [uv.Pressure(BORE, 1)],
        {"max_stress": (HOOP**2 + HOOP + 1) ** 0.5, "max_displacement": 10 * (HOOP + NU) / E},
    ),
    "bearing": ("disc", [uv.Support(RIM)], [uv.Bearing(BORE, (0, 7))], {"force": (0, 7), "reactions": [(0, -7)]}),
    "knife edges": ("bar", EDGES, [uv.Pressure("ymax", 1 / 3)], {"max_stress": L**2 / 4 / INERTIA}),
    "column": ("bar", CLAMP, [uv.Force("xmax", (-1, 0, 0))], {"buckling": EULER * 9 / 16}),
    "torsion": (
        "rod",
        [uv.Support(ROOT)],
        [uv.Moment(TIP, 32 * math.pi * AXIS)],
        {"max_stress": 3**0.5, "max_displacement": 40 / G},
    ),
    "heat flow": ("strip", [uv.Support("xmin", value=20)], [uv.HeatFlow("xmax", 100)], {"max_temperature": 30}),
    "heat flux": ("bar", CLAMP, [uv.HeatFlux("xmax", 5)], {"max_temperature": 6, "reactions": [(-5 * A,)]}),
    "heat source": ("strip", CLAMP, [uv.HeatSource(1)], {"max_temperature": L**2 / (2 * KAPPA)}),
}


@functools.cache
def grid_of(name):
    return uv.Grid.around(SHAPES[name], 1 if name == "strip" else 2)


@functools.cache
def meshed(name):
    grid = grid_of(name)
    model = uv.heat(
        grid, COPPER, supports=[uv.Support(SHAPES[name])], loads=[uv.HeatSource(1)], space=SHAPES[name]
    )._model
    surface = cleaned(model, None, None).surface
    return surface, filled(surface, model.box.cell_edge)


def verified(name, make, material, vibrates=False, **stated):
    grid = grid_of(name)
    problem = make(grid, material, space=SHAPES[name], thickness=3 if grid.dim == 2 else None, **stated)
    return verify(problem._model, *meshed(name), vibrates=vibrates, most=math.inf).part


@pytest.mark.parallel
@pytest.mark.parametrize("kind", CLOSED_FORMS)
def test_a_closed_form(kind):
    name, supports, loads, figures = CLOSED_FORMS[kind]
    make, material = (uv.heat, COPPER) if kind.startswith("heat") else (uv.compliance, STEEL)
    (case,) = verified(name, make, material, supports=supports, loads=loads).cases
    for figure, wanted in figures.items():
        found = getattr(case, figure)
        if wanted is None:
            assert found is None
        else:
            assert np.array(found) == pytest.approx(np.array(wanted), rel=0.05 if figure == "max_stress" else 0.02), (
                figure
            )


def test_one_factorisation_serves_the_buckling_of_every_load_case(monkeypatch):
    def largest(system, *arguments, found=System._largest):
        modes = found(system, *arguments)
        factors.append(system._ksp.getPC().getFactorMatrix().getSize())
        return modes

    factors, cases = [], [uv.LoadCase([uv.Pressure("xmax", push / A)]) for push in (1, 2)]
    monkeypatch.setattr(System, "_largest", largest)
    part = verified("strip", uv.compliance, STEEL, supports=CLAMP, loads=cases)
    assert [case.buckling for case in part.cases] == pytest.approx([EULER, EULER / 2], rel=0.02)
    assert len(factors) == 2 and min(factors[0]) > 0


def test_frequencies_with_a_carried_mass():
    bare = verified("strip", uv.vibration, STEEL, True, supports=CLAMP)
    assert 2 * math.pi * bare.frequencies[0] == pytest.approx(3.516 * (E * INERTIA / (RHO * A * L**4)) ** 0.5, rel=0.01)
    carrying = verified("strip", uv.vibration, STEEL, True, supports=CLAMP, masses=[uv.PointMass("xmax", 1e-3)])
    assert 2 * math.pi * carrying.frequencies[0] == pytest.approx((3 * E * INERTIA / L**3 / 1e-3) ** 0.5, rel=0.01)


def test_a_mechanisms_springs():
    stiffness, push, end = 3 * E * INERTIA / L**3, uv.PointLoad((L, 2), (0, 1)), uv.PointLoad((L, 2), (0, 2))
    stated = {
        "supports": CLAMP,
        "input": push,
        "output": end,
        "input_spring": stiffness,
        "output_spring": 2 * stiffness,
    }
    assert verified("strip", uv.mechanism, STEEL, **stated).cases[0].output == pytest.approx(0.5 / stiffness, rel=0.01)


def test_a_pin_only_pushes():
    """In a wide plate, it gives a radial stress of 2F/(π r t) under it, on the grid too."""
    stated = {"supports": [uv.Support(RIM)]}
    pushed, spread = (
        verified("disc", uv.compliance, STEEL, loads=[load(BORE, (0, 15 * math.pi))], **stated)
        for load in (uv.Bearing, uv.Force)
    )
    assert 1 < pushed.cases[0].max_stress < 1.5 and pushed.cases[0].max_stress > 1.3 * spread.cases[0].max_stress
    assert "A pin only pushes" in spread.notes[0] and not pushed.notes
    loads = [uv.Bearing(BORE, (0, 15 * math.pi))]
    on_the_grid = uv.compliance(grid_of("disc"), STEEL, space=SHAPES["disc"], thickness=3, loads=loads, **stated)
    (case,) = uv.analyze(on_the_grid).cases
    assert case.force == pytest.approx((0, 15 * math.pi))
    assert case.compliance == pytest.approx(pushed.cases[0].compliance, rel=0.05)


def test_a_pin_needs_a_wall_to_push_on():
    with pytest.raises(uv.InputError, match="no wall for a pin"):
        verified("strip", uv.compliance, STEEL, supports=CLAMP, loads=[uv.Bearing(uv.Box((L, 0), (L, 4)), (1, 0))])


def test_the_peak_at_a_clamps_edge_is_shown_apart():
    (case,) = verified("strip", uv.compliance, STEEL, supports=CLAMP, loads=[uv.Force("xmax", (0, 1))]).cases
    assert case.max_stress == pytest.approx((L - 1.5) * 2 / INERTIA, rel=0.02) and abs(case.stress_change) < 0.015
    assert case.singular_stress > case.max_stress and case.singular_stress_at[0] < 1.5


def test_the_elements_on_a_sharp_inner_corner_have_a_known_size():
    """Its stress goes by their size. The mesher's own reach four cells, and would show a quarter less."""
    space = uv.Box((0, 0, 0), (6, 14, 6)) | uv.Box((0, 0, 0), (14, 6, 6))
    stated = {"supports": [uv.Support("ymax")], "loads": [uv.Force("xmax", (0, -1, 0))], "space": space}
    model = uv.compliance(uv.Grid.around(space, 1), STEEL, **stated)._model
    surface = cleaned(model, None, None).surface
    mesh = verify(model, surface, filled(surface, 1.0), vibrates=False, most=math.inf).mesh
    on_the_corner = np.isclose(mesh.nodes[:, :2], 6).all(axis=1)[mesh.cells].any(axis=1)
    assert 0.5 < mesh.straight.longest_edges[on_the_corner].max() <= 2


def test_a_ring_whose_loads_balance_needs_no_support():
    stated = {"supports": [uv.Support(RIM)], "loads": [uv.Pressure(BORE, 1)], "space": SHAPES["disc"]}
    part = uv.analyze(uv.compliance(grid_of("disc"), STEEL, **stated), uv.Ball((0, 0), 20) - BORE, verify=True)
    assert part.cases[0].max_displacement == pytest.approx(10 * (5 / 3 + NU) / E, rel=0.01)
    assert "does not touch the part" in part.notes[0] and "needs no support" in part.notes[1]


def test_a_list_of_a_surface_and_a_volume_shares_a_force():
    places = uv.Box((L, 0), (L, 4)) | uv.Box((19, 1), (21, 3))
    (case,) = verified("strip", uv.compliance, STEEL, supports=CLAMP, loads=[uv.Force(places, (0, 2))]).cases
    assert case.moment == pytest.approx((L + 20,), rel=1e-3)
