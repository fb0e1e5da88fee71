"""Taking a user's form, and refusing one that the method cannot use or would misread."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from inspect import signature
from typing import Any, NoReturn

import numpy as np
import ufl
from dolfinx import mesh
from ufl.algorithms import expand_derivatives
from ufl.algorithms.analysis import extract_type
from ufl.algorithms.apply_algebra_lowering import apply_algebra_lowering
from ufl.algorithms.check_arities import ArityMismatch, check_form_arity
from ufl.algorithms.remove_complex_nodes import remove_complex_nodes
from ufl.core.expr import Expr

from .._errors import InputError
from .._failure import users_code
from .._forms.adjoint import depends_on
from .._grid.box import Box
from .._grid.regions import boundary_facets

AT_A_POINT = (
    "A function in a form cannot be called at a point, or turned into a number. For a load at a point use "
    "uv.PointLoad, and in a cost, uv.value_at(u, point)."
)


def called(name: str, function: Callable[..., Any], arguments: tuple[Expr, ...], chi: Expr) -> Any:
    """What `function(*arguments, chi)` returns."""
    names = ", ".join("v" if isinstance(each, ufl.Argument) and not each.number() else "u" for each in arguments)
    if isinstance(function, ufl.Form) or not callable(function):
        raise InputError(
            f"{name} must be a function that returns a UFL form, not a {type(function).__name__}, so that it can "
            f"be given the design: lambda {names}, chi: ... * ufl.dx"
        )
    hint = " If it calls a NumPy function, use UFL's instead, such as ufl.exp."
    hint += "" if isinstance(arguments[-1], ufl.Argument) else " For a function of a form, use uv.integral(form)."
    with users_code(name, hint), _no_point_values():
        taken = signature(function, follow_wrapped=False)
        try:
            taken.bind(*arguments, chi)
        except TypeError:
            raise InputError(f"{name} must be a function of ({names}, chi), but it takes {taken}.") from None
        try:
            return function(*arguments, chi)
        except ValueError as error:
            if "Invalid coefficient type" not in str(error):
                raise
            raise InputError(
                f"{name} takes a derivative by a trial or a test function, which UFL cannot do. Give the derivative of "
                "an energy as residual=, whose u is a Function, or write the form out."
            ) from None


def checked(box: Box, name: str, form: Any, wanted: tuple[Expr, ...], chi: Expr) -> ufl.Form:
    """The form with its derivatives expanded, if it is linear in the arguments `wanted`. Collective."""
    if not isinstance(form, ufl.Form) or form.empty():
        raise InputError(f"{name} must return a UFL form that is not zero. Did you leave out '* ufl.dx'?")
    terminals = extract_type(form, (ufl.Coefficient, ufl.Constant, ufl.classes.GeometricQuantity))
    if {*form.ufl_domains(), *map(ufl.domain.extract_unique_domain, terminals)} != {box.mesh.ufl_domain()}:
        raise InputError(f"{name} uses a mesh other than the grid's. Build its coefficients on grid.mesh.")
    if unknown := {integral.integral_type() for integral in form.integrals()} - {"cell", "exterior_facet"}:
        raise InputError(
            f"{name} has an integral over each {unknown.pop().replace('_', ' ')}. Only dx and ds can be used, "
            "since blocks hold no ghost cells. For a load at a point, use PointLoad."
        )
    if any(depends_on(gradient, chi) for gradient in extract_type(form, ufl.classes.CompoundDerivative)):
        raise InputError(
            f"{name} takes the gradient of χ, which is constant in each cell. Move χ outside it. For a smoother "
            "design with less perimeter, raise tau."
        )
    if extract_type(form, ufl.classes.ComplexValue):
        raise InputError(
            f"{name} has a complex number, and all fields here are real. Make the real and the imaginary part two "
            "fields of a mixed space, and write an equation for each."
        )
    for integral in form.integrals():
        _check_tags(box, name, integral)
    form = expand_derivatives(form)
    if cause := nonlinearity(form, wanted):
        if len(wanted) == 2:
            raise InputError(
                f"{name} must be linear in u and in v in every term. A term without u belongs in the loads. Or give "
                "the whole equation as residual=, which may be nonlinear in u."
            )
        kind = "linear in v" if wanted else "free of test and trial functions"
        raise InputError(f"{name} must be {kind} in every term: {cause}.")
    return form


def nonlinearity(form: ufl.Form, arguments: tuple[Expr, ...]) -> str:
    """Why not every term of a form is linear in each of the arguments, or nothing if it is."""
    wanted = tuple(sorted(arguments, key=lambda argument: argument.number()))
    try:
        if form.arguments() != wanted:
            return "it leaves one out, or has a test or trial function of its own"
        check_form_arity(remove_complex_nodes(apply_algebra_lowering(form)), wanted)
    except (ArityMismatch, ValueError) as error:
        return str(error).rstrip(".")
    return ""


def _check_tags(box: Box, name: str, integral: ufl.Integral) -> None:
    """DOLFINx integrates over a tag that marks nothing without a word, and gets zero."""
    data, tags = integral.subdomain_data(), integral.subdomain_id()
    measure, dim = ("dx", box.dim) if integral.integral_type() == "cell" else ("ds", box.dim - 1)
    for tag in () if tags == "everywhere" else np.atleast_1d(tags).tolist():
        if isinstance(data, mesh.MeshTags):
            marked = data.find(tag) if data.dim == dim else []
            marked = marked if measure == "dx" else np.intersect1d(marked, boundary_facets(box))
        else:
            marked = dict(data or ()).get(tag, [])
        if not box.block.sum(len(marked)):
            raise InputError(
                f"{name} integrates over {measure}({tag}), but that tag marks nothing there. Use "
                f"grid.{measure}(where), or a ufl.Measure whose subdomain_data has the tag."
            )


@contextmanager
def _no_point_values() -> Iterator[None]:
    """Refuse u((x, y)) and float(u), on which UFL would recurse without end."""

    def refuse(*_: object) -> NoReturn:
        raise InputError(AT_A_POINT)

    ufl.classes.FormArgument.evaluate = refuse
    try:
        yield
    finally:
        if "evaluate" in vars(ufl.classes.FormArgument):
            del ufl.classes.FormArgument.evaluate
