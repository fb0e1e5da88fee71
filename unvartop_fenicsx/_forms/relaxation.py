"""How a property of the material goes with χ."""

from typing import Any

from ufl.core.expr import Expr

from .._errors import InputError, finite
from .coefficients import Scalar, scalar


def relaxed(chi: Expr, exponent: Scalar, contrast: Scalar) -> Expr:
    """The factor by which a design scales a material property: 1 in material, and `contrast` in void.

    It is (χ + (1 − χ) α^(1/m))^m, so in between it goes nearly as χ^m.

    Args:
        chi: The density χ.
        exponent: The penalisation m. The higher it is, the less an intermediate density gives for its material.
        contrast: The share α of the property that void keeps.
    """
    m, alpha = scalar("The exponent", exponent, _at_least_one), scalar("The contrast", contrast, _share)
    beta = alpha ** (1 / m)
    return (chi + (1 - chi) * beta) ** m


def _at_least_one(name: str, value: Any) -> float:
    if (number := finite(name, value)) < 1:
        raise InputError(f"{name} must be at least 1, not {number:g}.")
    return int(number) if number.is_integer() else number


def _share(name: str, value: Any) -> float:
    if not 0 <= (number := finite(name, value)) <= 1:
        raise InputError(f"{name} is void's share of a property, from 0 to 1, not {number:g}.")
    return number
