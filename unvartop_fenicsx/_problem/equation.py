"""The state equation, from a bilinear form or from a residual. All is collective."""

from dataclasses import dataclass

import numpy as np
import ufl
from dolfinx import fem

from .._errors import InputError
from .._forms.adjoint import applied, depends_on
from .._forms.nonlinear import jacobian, linear_in_void
from .._forms.quadrature import in_full
from .loading import Loading
from .model import Supports
from .site import Site
from .statement import Statement
from .stating import called, checked
from .variables import Variables

_MEDIUM = 0.05  # void that keeps this share of the material's stiffness, or more, carries the state itself


@dataclass(frozen=True)
class Equation:
    """`a` is the bilinear form. If there is a nonlinear `residual`, it is its Jacobian at `variables.about`.

    `loads` has the terms of a linear residual that do not hold the state. `islands` is true if void is a medium.
    """

    a: ufl.Form
    islands: bool
    residual: ufl.Form | None = None
    loads: tuple[ufl.Form, ...] = ()


def equation_of(stated: Statement, site: Site, variables: Variables, supports: Supports) -> Equation:
    if (stated.a is None) == (stated.residual is None):
        raise InputError("A problem takes one of a bilinear form, a(u, v, chi), and a residual=F(u, v, chi).")
    if not isinstance(stated.islands, bool | None):
        raise InputError(f"islands must be True, False, or None to let the form decide, not {stated.islands!r}.")
    u, v, chi, trial = variables.u, site.v, variables.chi, ufl.TrialFunction(site.space.V)

    def has_islands(a: ufl.Form) -> bool:
        return _is_medium(variables, a) if stated.islands is None else stated.islands

    if stated.a is not None:
        name = "The bilinear form"
        a = checked(site.box, name, called(name, stated.a, (trial, v), chi), (trial, v), chi)
        return Equation(a, has_islands(a))

    assert stated.residual
    F = checked(site.box, "The residual", called("The residual", stated.residual, (u, v), chi), (v,), chi)
    if not depends_on(F, u):
        raise InputError("The residual does not hold the state u. Build it from the u that it is given.")
    about = variables.about
    if not depends_on(a := jacobian(F, u, about), about):
        load = ufl.rhs(ufl.replace(F, {u: trial}))
        return Equation(a, has_islands(a), loads=(load,) * (not load.empty()))

    site.space.write(supports.at_rest(), about)
    vectors = site.space.fields_of(site.box.dim)
    if not (islands := has_islands(a)) and vectors:
        entries = (u[index] for index in np.ndindex(u.ufl_shape))
        displacement = ufl.as_vector([entry * (k in vectors[0]) for k, entry in enumerate(entries)])
        F = linear_in_void(F, u, displacement, chi, (about, fem.Function(site.box.cellwise)))
    F = in_full(F)
    return Equation(jacobian(F, u, about), islands, F)


def _is_medium(variables: Variables, a: ufl.Form) -> bool:
    """Whether void resists a rough field nearly as material does, or more so, in each component and everywhere."""
    space, block = variables.space, variables.space.block
    action = Loading(variables, [applied(variables.integrated(a), a.arguments()[0], variables.u)])
    random = np.random.default_rng(block.comm.rank)
    for component in range(space.components):
        rough = space.zeros()
        rough[component] = block.from_owners(random.normal(size=block.nodes))
        variables.set_state(rough)
        void, material = (block.blurred(action.vector_at(chi)[component] ** 2) for chi in (0.0, 1.0))
        if block.any(void < _MEDIUM**2 * material):
            return False
    return True
