"""Least squares over a real field, exactly or in balls."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from flint import arb, arb_mat, arb_poly

from ..algebra.fields import RATIONALS, Field, Raw
from ..algebra.linear import row_basis
from ..precision import bits_for, doubling, midpoint, round_rational, working_precision

_TRIES = 5  # doublings of the precision before a true zero is suspected


class _Balls:
    """The part of a `Field` that the fitting algorithms use, over Arb."""

    def poly(self, coefficients: Iterable[Any] = ()) -> Any:
        return arb_poly(list(coefficients))

    def matrix(self, rows: Sequence[Sequence[Any]], columns: int = 0) -> Any:
        return arb_mat(len(rows), len(rows[0]) if rows else columns, [x for r in rows for x in r])

    def zeros(self, rows: int, columns: int) -> Any:
        return arb_mat(rows, columns)


BALLS: Any = _Balls()


class Fit(NamedTuple):
    """The X of least norm that minimizes ‖matrix·X − right‖, column by column."""

    solution: Raw
    is_unique: bool


def fit(field: Field, matrix: Raw, right: Raw) -> Fit:
    """Solve the normal equations. In balls, a doubtful rank is a `ZeroDivisionError`."""
    if not matrix.ncols():
        return Fit(field.zeros(0, right.ncols()), True)
    turned = matrix.transpose()
    try:
        return Fit((turned * matrix).solve(turned * right), True)
    except ZeroDivisionError:
        if field is BALLS:
            raise
        span = row_basis(field, matrix)[0].transpose()
        return Fit(span * fit(field, matrix * span, right).solution, False)


def to_balls(field: Field, polynomial: Raw) -> Any:
    """A real polynomial as an `arb_poly` at the working precision."""
    return arb_poly([field.enclose(c).real for c in polynomial.coeffs()])


def length(polynomial: Any) -> Any:
    """A ball round the 2-norm of the coefficients of an `arb_poly`."""
    return sum((x * x for x in polynomial.coeffs()), arb(0)).nonnegative_part().sqrt()


def settled(polynomial: Any, digits: int) -> Raw:
    """An `arb_poly` as an `fmpq_poly` of `digits` digits, or `ZeroDivisionError` if it is too wide.

    A coefficient may pass as 0 if it is below the square of the relative error.
    """
    bits = bits_for(digits)
    negligible = length(polynomial) * arb(4) ** -bits

    def number(ball: Any) -> Any:
        if ball.rel_accuracy_bits() >= bits:
            return round_rational(midpoint(ball), digits)
        if ball.contains(0) and abs(ball) < negligible:
            return 0
        raise ZeroDivisionError

    return RATIONALS.poly(map(number, polynomial.coeffs()))


def in_balls(work: Callable[[], Any], digits: int) -> Any:
    """What `work` gives once it raises no `ZeroDivisionError`, or None if it goes on raising it.

    Exact fits grow too long to be the first choice, but only they can tell a true zero.
    """
    start = 2 * bits_for(digits) + 128
    for bits in doubling(start, start << _TRIES):
        with working_precision(bits):
            try:
                return work()
            except ZeroDivisionError:
                continue
    return None
