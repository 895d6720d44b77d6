"""Exact numbers to and from sympy and decimal text, with no limit on their length."""

import re
from typing import Any

import sympy
from flint import fmpq, fmpz

from .. import limits
from ..precision import decimal_parts

DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)\.?([0-9]*)(?:[eEdD]([+-]?[0-9]+))?")


def read_decimal(text: str) -> Any:
    """The exact `fmpq` that a decimal such as ``-1.5e-3`` spells, or None if it is not one."""
    match = DECIMAL.fullmatch(text)
    if match is None:
        return None
    sign, whole, fraction, exponent = match.groups()
    power = int(fmpz((exponent or "0").lstrip("+")))
    limits.check("digits", len(whole) + len(fraction) + abs(power), "a number")
    value = fmpz(whole + fraction) * fmpq(10) ** (power - len(fraction))
    return -value if sign == "-" else value


def to_rational(value: Any) -> Any:
    """An `fmpq` as a sympy number."""
    return sympy.Rational.from_coprime_ints(int(value.p), int(value.q))


def to_fmpq(value: Any) -> Any:
    """A sympy rational as an `fmpq`."""
    return fmpq(value.p, value.q)


def decimal_text(value: Any, digits: int) -> str:
    """An `fmpq` to `digits` significant digits, without trailing zeros."""
    mantissa, exponent = decimal_parts(value, digits)
    if not mantissa:
        return "0"
    sign, figures = "-" if mantissa < 0 else "", str(abs(mantissa)).rstrip("0")
    point = exponent + digits
    if not -4 < point <= max(digits, 6):
        return f"{sign}{figures[0]}{'.' * (len(figures) > 1)}{figures[1:]}e{point - 1}"
    if point <= 0:
        return f"{sign}0.{'0' * -point}{figures}"
    whole, fraction = figures[:point].ljust(point, "0"), figures[point:]
    return f"{sign}{whole}{'.' * bool(fraction)}{fraction}"
