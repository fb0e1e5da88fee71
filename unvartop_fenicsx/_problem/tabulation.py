"""Finding out whether a bilinear form is g(χ) times the same matrix in every cell, and tabulating that matrix."""

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives, extract_arguments
from ufl.algorithms.analysis import extract_type
from ufl.algorithms.map_integrands import map_integrand_dags
from ufl.algorithms.replace import Replacer
from ufl.core.expr import Expr
from ufl.corealg.traversal import unique_pre_traversal

from .._grid.grid import Grid
from .._grid.jit import compiled, compiling
from .._solvers.system import Elements
from .forms import FULL, ONE_POINT, depends_on
from .problem import Problem


class NotUniformError(Exception):
    """The cells' matrices are not multiples of one. The message says why."""


class Tabulation:
    """The problem's bilinear form as a(u, v) = Σ_cells g(χ) ((1 − r) K_full + r K_one_point). Collective.

    `tensors[rule, corner]` is the cell matrix with that corner's shape function in the place of g. Their sum is
    the cell matrix, and they also give ∫ ξ q.
    """

    def __init__(self, problem: Problem) -> None:
        a, chi, grid = problem._stated_a, problem._chi, problem.grid
        if len(problem._fields) > 1:
            raise NotUniformError("the state has several fields")
        if any(i.integral_type() != "cell" or i.subdomain_id() != "everywhere" for i in a.integrals()):
            raise NotUniformError("the bilinear form has terms on facets or in a part of the box")
        if set(a.coefficients()) - {chi} or extract_type(a, ufl.SpatialCoordinate):
            raise NotUniformError("the bilinear form's coefficients vary in space")

        self._problem, stand_in = problem, fem.Function(grid._nodal.V)
        for g in _factors(a, chi):
            form = map_integrand_dags(Replacer({g: stand_in}), a)
            if not depends_on(form, chi) and (tensors := _linear_tensors(grid, form)) is not None:
                break
        else:
            raise NotUniformError("the bilinear form is not one function of χ times a fixed form")
        slope = expand_derivatives(ufl.derivative(g, chi, ufl.as_ufl(1.0)))
        centre = np.full((1, grid.dim), 0.5)
        with compiling(grid.comm) as options:
            self._g_and_slope = fem.Expression(ufl.as_vector([g, slope]), centre, grid.comm, jit_options=options)
        self._ends = np.array([self._uniform(0.0), self._uniform(1.0)])
        # g may hold a sign or a modulus. Those go into the matrices, so that the weights are shares of 1.
        self._size = max(self._ends[:, 0], key=abs) or 1.0
        self.tensors, self._ends = tensors * self._size, self._ends / self._size
        self.elements = Elements(self.tensors.sum(axis=1), np.zeros((2, *grid._block.cells)))
        self.slopes = np.zeros_like(self.elements.weights)

    def _uniform(self, chi: float) -> np.ndarray:
        self._problem._chi.x.array[0] = chi
        return self._g_and_slope.eval(self._problem.grid.mesh, np.zeros(1, np.int32)).ravel()

    def update(self) -> None:
        """Weigh the cells by g, and by g′ for ξ, at the problem's present χ."""
        problem = self._problem
        chi, reduced = problem._chi.x.array, problem._one_point.x.array
        cut = np.flatnonzero((chi != 0) & (chi != 1)).astype(np.int32)
        values = self._g_and_slope.eval(problem.grid.mesh, cut).reshape(-1, 2) / self._size
        for k, weights in enumerate((self.elements.weights, self.slopes)):
            full, one_point = weights.reshape(2, -1)
            full[:], one_point[:] = np.where(chi == 0, *self._ends[:, k]), 0.0
            full[cut], one_point[cut] = values[:, k] * (1 - reduced[cut]), values[:, k] * reduced[cut]


def cell_matrix(grid: Grid, form: ufl.Form) -> np.ndarray:
    """The matrix that a bilinear form with constant coefficients has in every cell. Collective."""
    return _tabulate(grid, compiled(form), np.zeros(1))


def _factors(form: ufl.Form, chi: Expr) -> list[Expr]:
    """The scalar functions of χ in the form's first term, outermost first."""
    return [
        node
        for node in unique_pre_traversal(form.integrals()[0].integrand())
        if not isinstance(node, ufl.classes.MultiIndex | ufl.classes.Label | ufl.classes.Condition)
        and not (node.ufl_shape or node.ufl_free_indices or extract_arguments(node))
        and depends_on(node, chi)
    ]


def _linear_tensors(grid: Grid, form: ufl.Form) -> np.ndarray | None:
    """The matrices for each rule and each corner's shape function, if the form is linear in its Q1 coefficient."""
    tensors, corners = [], np.eye(2**grid.dim)
    for one_point in (False, True):
        rules = [i.reconstruct(metadata=ONE_POINT if one_point else FULL | i.metadata()) for i in form.integrals()]
        kernel = compiled(ufl.Form(rules))
        parts = np.array([_tabulate(grid, kernel, corner) for corner in corners])
        for value in (0.0, 0.37):
            error = _tabulate(grid, kernel, np.full(len(corners), value)) - value * parts.sum(axis=0)
            if not np.abs(error).max() <= 1e-12 * np.abs(parts).max():
                return None
        tensors.append(parts)
    return np.array(tensors)


def _tabulate(grid: Grid, parts: list[fem.Form], coefficients: np.ndarray) -> np.ndarray:
    """Call a compiled form's cell kernels on the cell at the origin."""
    size = parts[0].function_spaces[0].element.space_dimension
    matrix = np.zeros((size, size))
    corners = np.array([[corner >> axis & 1 for axis in range(3)] for corner in range(2**grid.dim)])
    x = corners * np.array((*grid.spacing, 0.0)[:3])
    for form in parts:
        ffi, constants = form.module.ffi, np.append(fem.pack_constants(form), 0.0)
        arrays = [ffi.from_buffer("double[]", array) for array in (matrix, coefficients, constants, x)]
        for index in range(form.ufcx_form.form_integral_offsets[1]):
            form.ufcx_form.form_integrals[index].tabulate_tensor_float64(*arrays, ffi.NULL, ffi.NULL, ffi.NULL)
    return matrix
