"""UFL measures of a user's regions."""

import math
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from .._errors import InputError
from .box import Box
from .patches import Side, shares
from .regions import Region, boundary_facets, entities, is_geometric, select

# DOLFINx's number for the facet of a cell that faces each (axis, end).
_FACETS = {2: {(1, 0): 0, (0, 0): 1, (0, -1): 2, (1, -1): 3}}
_FACETS[3] = {(2, 0): 0, (1, 0): 1, (0, 0): 2, (0, -1): 3, (1, -1): 4, (2, -1): 5}


class Uncovered(fem.Function):
    """For the cells along one side, the share of their facet there that a patch leaves out."""


class Measures:
    """The measures of one box. All methods are collective."""

    def __init__(self, box: Box) -> None:
        self._box = box
        # DOLFINx wants the integrals of one kind in a form to share one list of subdomains.
        self._subdomains: dict[str, list[tuple[int, np.ndarray]]] = {"dx": [], "ds": []}

    def dx(self, where: Region) -> ufl.Measure:
        box, what = self._box, "The region of dx"
        if is_geometric(where):
            centres = [(axis[:-1] + axis[1:]) / 2 for axis in box.axes]
            return self._measure("dx", np.flatnonzero(select(box, where, what, centres)))
        dim, cells = entities(box, where, what, box.dim)
        if dim != box.dim:
            raise InputError(f"{what} must tag cells. For facets, use grid.ds.")
        return self._measure("dx", np.unique(cells))

    def ds(self, where: Region) -> ufl.Measure:
        box, what = self._box, "The region of ds"
        covered = shares(box, where, what) if is_geometric(where) else {}
        pairs = self._pairs(covered) if covered else self._numbered_pairs(where, what)
        if not box.block.sum(len(pairs)):
            raise InputError(
                "A region covers none of the box's boundary. For a region inside the box, use grid.dx. For a load at "
                "a point or along an edge, use PointLoad or LineLoad."
            )
        left_out = [
            self._left_out(side, share) for side, share in covered.items() if box.block.any((share > 0) & (share < 1))
        ]
        measure = self._measure("ds", pairs.ravel())
        return _Weighted(measure, 1 - sum(left_out)) if left_out else measure

    def _pairs(self, covered: dict[Side, np.ndarray]) -> np.ndarray:
        """Each facet that is covered at all, as (cell, its number in the cell)."""
        block, pairs = self._box.block, []
        numbers = np.arange(math.prod(block.cells)).reshape(block.cells)
        for side, facet in _FACETS[block.dim].items():
            cells = numbers[block.face(*side)][covered[side] > 0]
            pairs.append(np.column_stack([cells, np.full_like(cells, facet)]))
        return np.concatenate(pairs)

    def _numbered_pairs(self, where: Region, what: str) -> np.ndarray:
        box = self._box
        dim, facets = entities(box, where, what, box.dim - 1)
        if dim != box.dim - 1:
            raise InputError(f"{what} must tag facets. For cells, use grid.dx.")
        facets = np.intersect1d(facets, boundary_facets(box)).astype(np.int32)
        box.mesh.topology.create_connectivity(box.dim, dim)
        pairs = fem.compute_integration_domains(fem.IntegralType.exterior_facet, box.mesh.topology, facets)
        return np.reshape(pairs, (-1, 2))

    def _left_out(self, side: Side, share: np.ndarray) -> Expr:
        """1 − share on a side's facets, and 0 on any other. A cell at the box's edge has facets on two sides."""
        (axis, end), block = side, self._box.block
        uncovered = Uncovered(self._box.cellwise, name="uncovered")
        uncovered.x.array.reshape(block.cells)[block.face(axis, end)] = np.where(share > 0, 1 - share, 0)
        outward = ufl.FacetNormal(self._box.mesh)[axis] * (1 if end else -1)
        return uncovered * ufl.conditional(outward > 0.5, 1, 0)

    def _measure(self, kind: str, entities: np.ndarray) -> ufl.Measure:
        """The same entities get the same number again, and so their forms are not compiled again."""
        subdomains = self._subdomains[kind]
        differ = self._box.block.sum(np.array([*(not np.array_equal(entities, known) for _, known in subdomains), 0]))
        number = int(np.argmin(differ)) + 1
        if number > len(subdomains):
            subdomains.append((number, entities.astype(np.int32)))
        return ufl.Measure(kind, self._box.mesh, subdomain_id=number, subdomain_data=subdomains)


class _Weighted(ufl.Measure):
    """A measure times a weight."""

    def __init__(self, plain: ufl.Measure, weight: Expr) -> None:
        kind, number = plain.integral_type(), plain.subdomain_id()
        super().__init__(kind, plain.ufl_domain(), number, plain.metadata(), plain.subdomain_data())
        self._weight = weight

    def reconstruct(self, *arguments: Any, **keywords: Any) -> ufl.Measure:
        return _Weighted(super().reconstruct(*arguments, **keywords), self._weight)

    def __rmul__(self, integrand: Any) -> ufl.Form:
        return super().__rmul__(self._weight * integrand)
