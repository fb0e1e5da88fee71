"""What the forms of one problem share: χ, the quadrature's weights, and a state."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem

from .._forms.coefficients import Literal
from .._forms.quadrature import with_quadrature
from .._grid.box import Box
from .._grid.space import Space


class Variables:
    """The Functions that the library fills in before it assembles a form. Creating them is collective.

    `hourglass` is the share of a cut cell that is integrated in full. If a load case has a thermal strain,
    `thermal_strain` holds that of the state's case.
    """

    def __init__(self, box: Box, space: Space, hourglass: float, thermal_strains: Sequence[float] = ()) -> None:
        self.space, self.hourglass, self._thermal_strains = space, hourglass, thermal_strains
        self.thermal_strain = Literal(box.mesh, 0.0) if any(thermal_strains) else None
        self.chi, self.one_point = _Chi(box.cellwise, name="chi"), box.cell_function("one_point")
        self.chi.x.array[:] = 1.0
        self.u = fem.Function(space.V)
        self.own = {self.chi, self.one_point, self.u}

    @cached_property
    def about(self) -> fem.Function:
        """The state at which a nonlinear problem's Jacobian is taken."""
        self.own.add(about := fem.Function(self.space.V))
        return about

    def integrated(self, form: ufl.Form) -> ufl.Form:
        return with_quadrature(form, self.chi, self.one_point)

    def set_chi(self, chi: np.ndarray | float, cut: np.ndarray | None = None) -> None:
        """The cells in `cut`, by default those with 0 < χ < 1, take the one-point rule."""
        self.chi.x.array[:] = np.ravel(chi)
        cut = np.ravel((chi > 0) & (chi < 1) if cut is None else cut)
        np.multiply(1 - self.hourglass, cut, out=self.one_point.x.array)

    @contextmanager
    def trying(self, chi: np.ndarray) -> Iterator[None]:
        """With another χ for a while."""
        before = self.chi.x.array.copy(), self.one_point.x.array.copy()
        self.set_chi(chi)
        try:
            yield
        finally:
            self.chi.x.array[:], self.one_point.x.array[:] = before

    def set_state(self, u: np.ndarray, case: int | None = None) -> None:
        """Its stress needs its load case."""
        self.space.write(u, self.u)
        if self.thermal_strain is not None and case is not None:
            self.thermal_strain.value = self._thermal_strains[case]


class _Chi(fem.Function):
    def is_cellwise_constant(self) -> bool:
        """It is. But if UFL knew, it would turn a gradient of χ into zero before we could refuse it."""
        return False
