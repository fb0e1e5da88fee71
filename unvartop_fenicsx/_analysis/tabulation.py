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

from .._forms.adjoint import depends_on
from .._forms.quadrature import FULL, ONE_POINT
from .._grid.box import Box
from .._grid.jit import compiled, compiling
from .._problem.stating import nonlinearity
from .._problem.variables import Variables
from .._solvers.system import Elements


class NotUniformError(Exception):
    """The cells' matrices are not multiples of one. The message says why."""


class Tabulation:
    """A bilinear form as a(u, v) = Σ_cells g(χ) ((1 − r) K_full + r K_one_point). Collective.

    `tensors[rule, corner]` is the cell matrix with that corner's shape function in the place of g. Their sum is
    the cell matrix, and they also give ∫ ξ q. They hold the values that the form's Constants have now.
    """

    def __init__(self, box: Box, variables: Variables, a: ufl.Form) -> None:
        chi = variables.chi
        if len(variables.space.fields) > 1:
            raise NotUniformError("the state has several fields")
        if any(i.integral_type() != "cell" or i.subdomain_id() != "everywhere" for i in a.integrals()):
            raise NotUniformError("the bilinear form has terms on facets or in a part of the box")
        if set(a.coefficients()) - {chi} or extract_type(a, ufl.SpatialCoordinate):
            raise NotUniformError("the bilinear form's coefficients vary in space")
        g = next((g for g in _factors(a, chi) if _is_factor(box, a, g, chi)), None)
        if g is None:
            raise NotUniformError("the bilinear form is not one function of χ times a fixed form")

        self._mesh, self._variables = box.mesh, variables
        tensors = _corner_tensors(box, map_integrand_dags(Replacer({g: fem.Function(box.nodal.V)}), a))
        slope = expand_derivatives(ufl.derivative(g, chi, ufl.as_ufl(1.0)))
        centre = np.full((1, box.dim), 0.5)
        with compiling(box.comm) as options:
            self._g_and_slope = fem.Expression(ufl.as_vector([g, slope]), centre, box.comm, jit_options=options)
        ends = np.array([self._uniform(0.0), self._uniform(1.0)])
        # g may hold a sign or a modulus. Those go into the matrices, so that the weights are shares of 1.
        self._size = max(ends[:, 0], key=abs) or 1.0
        self.tensors, self._ends = tensors * self._size, ends / self._size
        if not (np.isfinite(self.tensors).all() and self.tensors.any()):
            raise NotUniformError("the bilinear form is zero or not finite")
        self.elements = Elements(self.tensors.sum(axis=1), np.zeros((2, *box.block.cells)))
        self.slopes = np.zeros_like(self.elements.weights)

    def _uniform(self, chi: float) -> np.ndarray:
        self._variables.chi.x.array[0] = chi
        return self._g_and_slope.eval(self._mesh, np.zeros(1, np.int32)).ravel()

    def update(self) -> None:
        """Weigh the cells by g, and by g′ for ξ, at the present χ."""
        chi, reduced = self._variables.chi.x.array, self._variables.one_point.x.array
        cut = np.flatnonzero((chi != 0) & (chi != 1)).astype(np.int32)
        values = self._g_and_slope.eval(self._mesh, cut).reshape(-1, 2) / self._size
        for k, weights in enumerate((self.elements.weights, self.slopes)):
            full, one_point = weights.reshape(2, -1)
            full[:], one_point[:] = np.where(chi == 0, *self._ends[:, k]), 0.0
            full[cut], one_point[cut] = values[:, k] * (1 - reduced[cut]), values[:, k] * reduced[cut]


def cell_matrix(box: Box, form: ufl.Form) -> np.ndarray:
    """The matrix that a bilinear form with constant coefficients has in every cell. Collective."""
    return _tabulate(box, compiled(form), np.zeros(1))


def _factors(form: ufl.Form, chi: Expr) -> list[Expr]:
    """The scalar functions of χ in the form's first term, outermost first."""
    return [
        node
        for node in unique_pre_traversal(form.integrals()[0].integrand())
        if not isinstance(node, ufl.classes.MultiIndex | ufl.classes.Label | ufl.classes.Condition)
        and not (node.ufl_shape or node.ufl_free_indices or extract_arguments(node))
        and depends_on(node, chi)
    ]


def _is_factor(box: Box, a: ufl.Form, g: Expr, chi: Expr) -> bool:
    """Whether every term of `a` is linear in g, and has no other χ. UFL proves it, so no term is too small to see."""
    third = ufl.Argument(box.nodal.V, 2)
    form = map_integrand_dags(Replacer({g: third}), a)
    return not depends_on(form, chi) and not nonlinearity(form, (*a.arguments(), third))


def _corner_tensors(box: Box, form: ufl.Form) -> np.ndarray:
    """The matrices for each rule, with each corner's shape function as the form's one coefficient."""
    tensors = []
    for one_point in (False, True):
        rules = [i.reconstruct(metadata=ONE_POINT if one_point else FULL | i.metadata()) for i in form.integrals()]
        kernel = compiled(ufl.Form(rules))
        tensors.append([_tabulate(box, kernel, corner) for corner in np.eye(2**box.dim)])
    return np.array(tensors)


def _tabulate(box: Box, parts: list[fem.Form], coefficients: np.ndarray) -> np.ndarray:
    """Call a compiled form's cell kernels on the cell at the origin."""
    size = parts[0].function_spaces[0].element.space_dimension
    matrix = np.zeros((size, size))
    corners = np.array([[corner >> axis & 1 for axis in range(3)] for corner in range(2**box.dim)])
    x = corners * np.array((*box.spacing, 0.0)[:3])
    for form in parts:
        ffi, constants = form.module.ffi, np.append(fem.pack_constants(form), 0.0)
        arrays = [ffi.from_buffer("double[]", array) for array in (matrix, coefficients, constants, x)]
        for index in range(form.ufcx_form.form_integral_offsets[1]):
            form.ufcx_form.form_integrals[index].tabulate_tensor_float64(*arrays, ffi.NULL, ffi.NULL, ffi.NULL)
    return matrix
