"""Loads that act together, as a vector."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from .._forms.adjoint import depends_on
from .._grid.jit import compiled
from .acting import Forces
from .variables import Variables


class Loading:
    """Forces on nodes, and a linear form that may be empty. Its methods read the inputs anew, and are collective."""

    def __init__(self, variables: Variables, parts: Sequence[Forces | ufl.Form]) -> None:
        self._variables = variables
        self._forces = [part for part in parts if isinstance(part, Forces)]
        self.form = sum((part for part in parts if isinstance(part, ufl.Form)), ufl.Form([]))
        self.follows_design = depends_on(self.form, variables.chi)
        self.expressions = [self.form, *(each.force for each in self._forces if isinstance(each.force, Expr))]

    def vector(self) -> np.ndarray:
        """L(v) for each shape function v, at the present χ."""
        return self._with_forces(self._compiled)

    def vector_at(self, chi: np.ndarray | float) -> np.ndarray:
        self._variables.set_chi(chi)
        return self.vector()

    def surface(self) -> np.ndarray:
        """The vector of all but the loads on volumes, where there is no material: what material must reach."""
        self._variables.set_chi(0.0)
        return self._with_forces(compiled(ufl.Form(self.form.integrals_by_type("exterior_facet"))))

    def _with_forces(self, form: list[fem.Form]) -> np.ndarray:
        space = self._variables.space
        vector = space.assemble(form) if form else space.zeros()
        for forces in self._forces:
            forces.add_to(vector)
        return vector

    @cached_property
    def _compiled(self) -> list[fem.Form]:
        return compiled(self.form)
