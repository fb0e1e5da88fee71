"""A bilinear form as weights for each cell, times a few matrices that are the same in every cell."""

import itertools
from collections.abc import Sequence

import numpy as np
import ufl
from dolfinx import fem, mesh
from scipy import sparse
from ufl.algorithms import expand_derivatives
from ufl.algorithms.analysis import has_type
from ufl.core.expr import Expr

from .._forms.adjoint import depends_on
from .._forms.quadrature import FULL, ONE_POINT
from .._grid.block import tensor_power
from .._grid.box import Box
from .._grid.jit import compiled, compiling
from .._problem.variables import Variables
from .._solvers.layout import CellValues
from .._solvers.system import Elements
from .splitting import NotUniformError, split

_MOST_TERMS = 24
_EMPTY = 2e-5  # a void that has no more of the material's coefficients can be left out
_CHUNK = 16_000  # cells at a time, so that their values stay in the cache
_OTHER, _LEFT_OUT = 2, 3  # kinds of cell, besides 0 for void and 1 for material


class Tabulation:
    """Σ_terms c(χ, x) ((1 − r) K_full + r K_one_point) in each cell, and `sides`, the form's terms on facets.

    Within a cell c is a sum of *modes*: the products of the functions that are ∓1 at the Gauss points along each axis.
    The matrices hold the values that the form's Constants have now. All is collective.
    """

    def __init__(self, box: Box, variables: Variables, a: ufl.Form) -> None:
        if len(variables.space.fields) > 1:
            raise NotUniformError("the state has several fields")
        self._box, self._variables, self.sides = box, variables, ufl.Form(a.integrals_by_type("exterior_facet"))
        found = [(each, *pair) for each in a.integrals_by_type("cell") for pair in split(each.integrand()).items()]
        if not 0 < len(found) <= _MOST_TERMS:
            raise NotUniformError(f"the bilinear form has {len(found)} terms on cells, not 1 to {_MOST_TERMS}")
        with variables.trying(box.speckled()):
            self._terms = terms = [_Term(box, variables, *each) for each in found]
        self.empty_void = self.sides.empty() and all(term.empty_void for term in terms)

        # The pairs of all terms come first, and then their modes beyond the mean.
        spare = itertools.count(2 * len(terms))
        self._rows = [[2 * k, *(next(spare) for _ in range(1, t.modes)), 2 * k + 1] for k, t in enumerate(terms)]
        matrices = np.empty((next(spare), *terms[0].tensors.shape[1:]))
        for term, rows in zip(terms, self._rows):
            matrices[rows] = term.tensors[[*range(term.modes), -1]]
        if not (np.isfinite(matrices).all() and matrices.any()):
            raise NotUniformError("the bilinear form is zero or not finite")
        uniform = self.sides.empty() and all(term.uniform for term in terms)
        weights, self.slopes = (CellValues(box.block.nodes, len(matrices)) for _ in range(2))
        self.elements = Elements(matrices, weights, 2 * len(terms), uniform=uniform)
        self._kinds = np.full(box.block.cells, _OTHER, np.int8).ravel()  # for which the cells were last weighed
        self._side_forms = compiled(variables.integrated(self.sides))

    def update(self, live: np.ndarray | None = None) -> None:
        """Weigh the cells by c, and by ∂c/∂χ for ξ, at the present χ. Those that are not `live` get no weight."""
        chi, reduced = self._variables.chi.x.array, self._variables.one_point.x.array
        kinds = np.where(((chi == 0) | (chi == 1)) & (reduced == 0), (chi == 1).view(np.int8), _OTHER)
        if live is not None:
            kinds[~live.ravel()] = _LEFT_OUT
        changed, self._kinds = (kinds != self._kinds) | (kinds == _OTHER), kinds
        both, corners_of = (self.elements.stored.flat, self.slopes.flat), self.slopes.layout.first_corners
        for weights in both:
            weights[:, corners_of(np.flatnonzero(changed & (kinds == _LEFT_OUT)))] = 0
        for cells in _chunks(np.flatnonzero(changed & (kinds != _LEFT_OUT)).astype(np.int32)):
            corners = corners_of(cells)
            for term, rows in zip(self._terms, self._rows):
                for weights, values in zip(both, term.weights(cells, reduced[cells])):
                    for row, value in zip(rows, values):
                        weights[row][corners] = value
        self.elements.cells, self.elements.live = live, None if live is None else self._box.block.to_nodes(live)
        if self._side_forms and (self.elements.sides is None or depends_on(self.sides, self._variables.chi)):
            self.elements.sides = self._side_matrix()

    def outdate(self) -> None:
        """Weigh all cells anew at the next update."""
        self._kinds[self._kinds != _LEFT_OUT] = _OTHER

    def energy_tables(self, by_cell: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The tensors and the mix of an `EnergyKernel`. The product of two modes is the mode of their exclusive or.

        `by_cell` gives each cell's mean to its nodes in equal shares.
        """
        corners = 2**self._box.dim
        scales = tensor_power(np.array([1, 3**-0.5]) / 2, self._box.dim)
        mix = np.zeros((corners, len(self.slopes.cells), len(self._terms), corners + 1))
        for k, (*rows, one_point) in enumerate(self._rows):
            for (mode, row), test in itertools.product(enumerate(rows), range(1 if by_cell else corners)):
                mix[test, row, k, mode ^ test] = scales[test]
            mix[0, one_point, k, -1] = scales[0]
        return np.concatenate([term.tensors for term in self._terms]), mix.reshape(corners, len(self.slopes.cells), -1)

    def _side_matrix(self) -> sparse.coo_array:
        dofs = self._variables.space.dofs.ravel()
        numbers, total = np.argsort(dofs), sparse.coo_array((dofs.size, dofs.size))
        for form in self._side_forms:
            part = sparse.coo_array(fem.assemble_matrix(form).to_scipy(ghosted=True))
            part.eliminate_zeros()
            total = total + sparse.coo_array((part.data, (numbers[part.row], numbers[part.col])), total.shape)
        return sparse.coo_array(total)


class _Term:
    """One coefficient of an integral. `tensors` has the cell matrix for each mode as that, and then by one point."""

    def __init__(self, box: Box, variables: Variables, integral: ufl.Integral, c: Expr, fixed: Expr) -> None:
        chi, others = variables.chi, set(ufl.algorithms.extract_coefficients(c)) - {variables.chi}
        graded = has_type(c, ufl.SpatialCoordinate) or any(f.ufl_element().embedded_superdegree for f in others)
        self._mesh, self.modes, self._cut = box.mesh, 2**box.dim if graded else 1, depends_on(integral.integrand(), chi)
        self._within = _cells_of(box, integral)
        self.uniform = not (graded or others) and self._within is None
        corners = np.array([corner[::-1] for corner in itertools.product((-1, 1), repeat=box.dim)])
        points = np.vstack([*([0.5 + corners / 12**0.5] * graded), np.full(box.dim, 0.5)])
        self._to_modes = tensor_power(np.array([[1, 1], [-1, 1]]) / 2, box.dim) if graded else np.ones((1, 1))
        slope = expand_derivatives(ufl.derivative(c, chi, ufl.as_ufl(1.0))) if depends_on(c, chi) else 0
        with compiling(box.comm) as options:  # χ itself is there to name the mesh
            self._expression = fem.Expression(ufl.as_vector([c, slope, chi]), points, box.comm, jit_options=options)

        # c may hold a sign or a modulus. Those go into the matrices, so that the weights are shares of 1.
        self._size, cells = 1.0, np.arange(chi.x.array.size, dtype=np.int32)
        cells = cells[:64] if self.uniform else cells
        means = np.concatenate([self.weights(part, 0.0 * part)[0][0] for part in _chunks(cells)])
        self._size = max(box.block.extremes(means), key=abs) or 1.0
        void, solid = (box.block.extremes(np.abs(means[chi.x.array[cells] == end])) for end in (0, 1))
        self.empty_void = 0 <= void[1] <= _EMPTY * solid[0] < np.inf
        self.tensors = self._size * _mode_tensors(box, variables, fixed, integral)

    def weights(self, cells: np.ndarray, reduced: np.ndarray) -> np.ndarray:
        """[c or ∂c/∂χ, each mode and then the one point, cell], for cells whose share `reduced` takes that."""
        values = self._expression.eval(self._mesh, cells).reshape(len(cells), -1, 3).T[:2] / self._size
        values = values if self._within is None else values * self._within[cells]
        reduced = reduced * self._cut
        return np.hstack([self._to_modes @ values[:, : self.modes] * (1 - reduced), values[:, -1:] * reduced])


def cell_matrix(box: Box, form: ufl.Form) -> np.ndarray:
    """The matrix that a bilinear form with constant coefficients has in every cell. Collective."""
    return _tabulate(box, compiled(form), np.zeros(1))


def _chunks(cells: np.ndarray) -> Sequence[np.ndarray]:
    return [cells[first : first + _CHUNK] for first in range(0, len(cells), _CHUNK)]


def _cells_of(box: Box, integral: ufl.Integral) -> np.ndarray | None:
    """How often an integral covers each cell, unless it covers all."""
    if integral.subdomain_id() == "everywhere":
        return None
    data, count = integral.subdomain_data(), np.zeros(np.prod(box.block.cells))
    for tag in np.atleast_1d(integral.subdomain_id()).tolist():
        count[data.find(tag) if isinstance(data, mesh.MeshTags) else dict(data).get(tag, [])] += 1
    return count


def _mode_tensors(box: Box, variables: Variables, fixed: Expr, integral: ufl.Integral) -> np.ndarray:
    u = variables.u  # its first component stands in for each mode
    mode = u[(0,) * len(u.ufl_shape)] if u.ufl_shape else u

    def tabulated(rule: dict[str, int], nodal_values: np.ndarray) -> list[np.ndarray]:
        kernel = compiled(mode * fixed * ufl.dx(box.mesh, metadata=rule))
        return [_tabulate(box, kernel, np.repeat(values, variables.space.components)) for values in nodal_values]

    modes = tensor_power(np.array([[1, 1], [-(3**0.5), 3**0.5]]), box.dim)
    return np.array(tabulated(FULL | integral.metadata(), modes) + tabulated(ONE_POINT, modes[:1]))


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
