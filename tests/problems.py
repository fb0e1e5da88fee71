"""A problem of each kind, on any grid."""

import unvartop_fenicsx as uv

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from helpers import cantilever


def along_y(grid, size=1.0):
    return (0, size, 0)[: grid.dim]


def weighted_cases(grid):
    corner = uv.PointLoad(grid.size, (1, 2, 3)[: grid.dim])
    return cantilever(grid, loads=[uv.LoadCase([corner], 0.3), uv.LoadCase([uv.Pressure("ymax", 1.0)], 2.0)])


def mechanism(grid):
    ports = {
        "input": uv.NodalLoad("xmax", along_y(grid)),
        "output": uv.PointLoad(np.divide(grid.size, 1.7), along_y(grid, -1)),
    }
    return uv.mechanism(grid, uv.Elastic(), supports=[uv.Support("xmin")], input_spring=0.1, output_spring=0.2, **ports)


def self_weight(grid):
    loads = [uv.BodyForce(along_y(grid), exponent=2, contrast=1e-4), uv.Traction("xmax", along_y(grid, 0.1))]
    return cantilever(grid, loads=loads, solid=lambda x: x[0] == 0)


def moved_support(grid):
    supports = [uv.Support("xmin"), uv.Symmetry("ymin"), uv.Support("xmax", [0], 0.5)]
    return cantilever(grid, supports=supports, loads=[uv.Traction("ymax", along_y(grid, 0.1))])


def heat(grid):
    material = uv.Conductor(np.eye(grid.dim) + 0.4)
    supports = [uv.Support("xmin", value=20.0), uv.Support("xmax", value=21.0)]
    loads = [uv.HeatSource(1.0, exponent=2, contrast=0.1), uv.HeatFlux("ymax", 0.5)]
    return uv.heat(grid, material, supports=supports, loads=loads)


def own_scalar(grid):
    """Varying coefficients, advection, a Robin term with no support at all, and χ in the load and the cost."""
    V, x = fem.functionspace(grid.mesh, ("Lagrange", 1)), ufl.SpatialCoordinate(grid.mesh)
    kappa, top, right = fem.Function(V), grid.ds("ymax"), grid.dx(lambda x: x[0] > 1)
    kappa.interpolate(lambda x: 1 + x[1])

    def a(u, v, chi):
        diffusion = uv.relaxed(chi, 3, 1e-2) * kappa * (1 + x[0]) * ufl.dot(ufl.grad(u), ufl.grad(v))
        return (diffusion + 0.2 * u.dx(0) * v) * ufl.dx + (1 + chi) * u * v * top

    def cost(u, chi):
        return (chi * u**2 + ufl.sin(u)) * right + chi**2 * u * ufl.ds

    return uv.Problem(grid, V, a, loads=[lambda v, chi: chi * x[1] * v * ufl.dx], cost=cost)


def own_anisotropic(grid):
    """A fibre along a diagonal, with a stress measure as the cost."""
    V, fibre = fem.functionspace(grid.mesh, ("Lagrange", 1, (grid.dim,))), ufl.as_vector([1.0] * grid.dim)

    def a(u, v, chi):
        stretch = [ufl.dot(fibre, uv.strain(w) * fibre) for w in (u, v)]
        return uv.relaxed(chi, 3, 1e-3) * (ufl.inner(uv.strain(u), uv.strain(v)) + stretch[0] * stretch[1]) * ufl.dx

    def cost(u, chi):
        return chi**2 * ufl.tr(uv.strain(u)) ** 2 * ufl.dx

    return uv.Problem(
        grid, V, a, loads=[uv.PointLoad(grid.size, along_y(grid))], supports=[uv.Support("xmin")], cost=cost
    )


def coupled(grid):
    Q1 = basix.ufl.element("Lagrange", grid.mesh.basix_cell(), 1)
    W = fem.functionspace(grid.mesh, basix.ufl.mixed_element([basix.ufl.blocked_element(Q1, shape=(grid.dim,)), Q1]))

    def a(trial, test, chi):
        (u, theta), (v, q) = ufl.split(trial), ufl.split(test)
        elastic = ufl.inner(uv.strain(u), uv.strain(v)) - theta * ufl.div(v)
        return uv.relaxed(chi, 3, 1e-2) * (elastic + ufl.dot(ufl.grad(theta), ufl.grad(q))) * ufl.dx

    heating, port = uv.PointLoad(grid.size, [0] * grid.dim + [1]), uv.PointLoad(grid.size, [*along_y(grid), 0])
    return uv.Problem(grid, W, a, loads=[heating], output=[port], supports=[uv.Support("xmin")])
