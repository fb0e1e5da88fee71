"""Supports, loads and designs are what the user meant, and DOLFINx's own objects serve for them."""

import unvartop_fenicsx as uv

import basix.ufl
import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from helpers import cantilever, diffusion, holed

pytestmark = pytest.mark.parallel


def objective(problem, design=holed):
    return uv.evaluate(problem, design).objective


def mixed(order, **stated):
    grid = uv.Grid((12, 6), (2.0, 1.0))
    vector, scalar = (basix.ufl.element("Lagrange", "quadrilateral", 1, shape=shape) for shape in ((2,), None))
    V = fem.functionspace(grid.mesh, basix.ufl.mixed_element([{"u": vector, "T": scalar}[name] for name in order]))

    def a(U, W, chi):
        pairs = zip(ufl.split(U), ufl.split(W))
        return uv.relaxed(chi, 3, 1e-3) * sum(ufl.inner(ufl.grad(u), ufl.grad(v)) for u, v in pairs) * ufl.dx

    return uv.Problem(grid, V, a, **{"supports": [uv.Support("xmin"), uv.Symmetry("ymin")]} | stated)


@pytest.mark.parametrize(
    "load",
    [
        uv.Traction("xmax", (1, -2)),
        uv.Pressure("ymax", 1),
        uv.BodyForce((0, 1)),
        uv.PointLoad((2, 1), (0, 1)),
        uv.HeatFlux("ymax", 1),
        uv.HeatSource(1),
    ],
    ids=lambda load: type(load).__name__,
)
def test_a_load_finds_its_field_in_a_mixed_space(load):
    own, other = "Tu" if isinstance(load, uv.HeatFlux | uv.HeatSource) else "uT"
    orders = (own + other, other + own, other + own + other)
    assert [objective(mixed(order, loads=[load])) for order in orders[1:]] == pytest.approx(
        [objective(mixed(orders[0], loads=[load]))] * 2
    )
    with pytest.raises(uv.InputError, match="ambiguous"):
        mixed(own + other + own, loads=[load])


def test_symmetry_holds_every_vector_field():
    load = uv.PointLoad((2, 1), (0, 0, 1, 0, 1))
    by_hand = [uv.Support("xmin"), uv.Support("ymin", [2, 4])]
    assert objective(mixed("Tuu", loads=[load])) == objective(mixed("Tuu", loads=[load], supports=by_hand))
    with pytest.raises(uv.InputError, match="has none"):
        mixed("TT", loads=[uv.PointLoad((2, 1), (1, 1))])


def test_dolfinx_objects_as_supports_regions_and_loads():
    grid = uv.Grid((12, 6), (2.0, 1.0))
    V = fem.functionspace(grid.mesh, ("Lagrange", 1, (2,)))
    left, right = (mesh.locate_entities_boundary(grid.mesh, 1, lambda x, at=at: x[0] == at) for at in (0, 2))
    both = np.concatenate([left, right])
    tags = mesh.meshtags(grid.mesh, 1, np.sort(both), np.repeat([1, 2], [len(left), len(right)])[np.argsort(both)])
    down, ds = fem.Constant(grid.mesh, (0.0, -1.0)), ufl.Measure("ds", subdomain_data=tags)
    grid.mesh.topology.create_connectivity(1, 2)
    clamp = fem.dirichletbc(np.zeros(2), fem.locate_dofs_topological(V, 1, left), V)
    rollers = [fem.dirichletbc(0.0, fem.locate_dofs_topological(V.sub(k), 1, left), V.sub(k)) for k in range(2)]
    ways = [
        ([clamp], uv.Traction(right, down)),
        (rollers, uv.Traction((tags, 2), (0, -1))),
        ([uv.Support(left, value=fem.Function(V))], ufl.dot(down, ufl.TestFunction(V)) * ds(2)),
        ([uv.Support((tags, 1), value=0 * down)], lambda v, chi: ufl.dot(down, v) * ds(2)),
    ]
    expected = objective(cantilever(grid, loads=[uv.Traction("xmax", (0, -1))]))
    assert [objective(cantilever(grid, supports=s, loads=[load])) for s, load in ways] == pytest.approx([expected] * 4)

    moved = fem.Function(V)
    moved.interpolate(lambda x: np.array([x[1], 0 * x[1]]))
    values = [
        uv.Support("xmax", value=lambda x: np.array([x[1], 0 * x[1]])),
        uv.Support("xmax", value=moved),
        fem.dirichletbc(moved, fem.locate_dofs_topological(V, 1, right)),
    ]
    found = [objective(cantilever(grid, supports=[clamp, each], loads=[])) for each in values]
    assert found == pytest.approx([found[0]] * 3)


def test_a_unit_cell_whose_load_vanishes_in_the_full_box():
    grid, material = uv.Grid((12, 6), (2.0, 1.0)), uv.Elastic()
    V, E = fem.functionspace(grid.mesh, ("Lagrange", 1, (2,))), ufl.Identity(2)

    def energy(e, f, chi):
        return uv.relaxed(chi, 5, 1e-6) * ufl.inner(material.stress(e), f) * ufl.dx

    problem = uv.Problem(
        grid,
        V,
        lambda u, v, chi: energy(uv.strain(u), uv.strain(v), chi),
        loads=[lambda v, chi: -energy(E, uv.strain(v), chi)],
        cost=lambda u, chi: energy(E + uv.strain(u), E + uv.strain(u), chi),
        supports=[uv.Symmetry(side) for side in ("xmin", "xmax", "ymin", "ymax")],
    )
    assert objective(problem, None) == pytest.approx(2 * 2 / 0.7)
    assert 0.3 < uv.evaluate(problem, holed).cost < 1 - uv.evaluate(problem, holed).void


def test_a_mask_is_read_as_its_shape():
    problem = cantilever(uv.Grid((60, 30)), loads=[uv.PointLoad((60, 15), (0, -1))])
    mask, level_set = (lambda x: abs(x[1] - 15) < 7.5), (lambda x: 7.5 - abs(x[1] - 15))
    assert uv.evaluate(problem, mask).void == pytest.approx(0.5)
    assert objective(problem, mask) == pytest.approx(objective(problem, level_set))


def own(grid, a=diffusion, **stated):
    usual = {"loads": [uv.HeatSource(1.0)], "supports": [uv.Support("xmin")]}
    return uv.Problem(grid, fem.functionspace(grid.mesh, ("Lagrange", 1)), a, **usual | stated)


def no_tags(grid):
    return mesh.meshtags(grid.mesh, 2, np.zeros(1, np.int32), 3)


REFUSALS = {
    "must be a uv.Grid": lambda g: uv.heat(g.mesh, uv.Conductor(), supports=[]),
    "gradient of χ": lambda g: own(g, cost=lambda u, chi: (u + ufl.grad(chi)[0] ** 2) * ufl.dx),
    "takes the gradient": lambda g: own(g, cost=lambda u, chi: (u + uv.relaxed(chi, 3, 0.1).dx(0)) * ufl.dx),
    r"ds\(1\), but that tag marks nothing": lambda g: own(g, loads=[lambda v, chi: v * ufl.ds(1)]),
    r"dx\(2\), but": lambda g: own(g, cost=lambda u, chi: u * ufl.dx + u * ufl.dx(2, subdomain_data=no_tags(g))),
    "no entity": lambda g: own(g, solid=(no_tags(g), 4)),
    "not those of boundary facets": lambda g: own(g, supports=[uv.Support(np.arange(60))]),
    "like a density": lambda g: uv.evaluate(own(g), lambda x: np.where(x[1] < 0.5, 1, 1e-3)),
    "from 0 to 255": lambda g: uv.evaluate(own(g), lambda x: 255 * (x[1] < 0.5)),
    "not one such as χ": lambda g: uv.evaluate(own(g), uv.evaluate(own(g), holed).chi),
    "cannot be called at a point": lambda g: own(g, cost=lambda u, chi: (u((2, 0.5)) - 1) ** 2),
    "use uv.PointLoad": lambda g: own(g, loads=[lambda v, chi: v((2, 0.5))]),
    "lambda u, v, chi": lambda g: own(g, ufl.SpatialCoordinate(g.mesh)[0] * ufl.dx),
    "hold float64": lambda g: cantilever(g, material=uv.Elastic(fem.Constant(g.mesh, np.float32(1)))),
    "read once": lambda g: uv.LoadCase([], fem.Constant(g.mesh, 1.0)),
    "another space": lambda g: cantilever(g, supports=[fem.dirichletbc(0.0, np.zeros(1, np.int32), own(g).V)]),
    "Save the steps with uv.run": lambda g: uv.export(uv.evaluate(own(g)), "design.png"),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_what_cannot_work_names_its_remedy(message):
    with pytest.raises(uv.InputError, match=message):
        REFUSALS[message](uv.Grid((12, 6), (2.0, 1.0)))
