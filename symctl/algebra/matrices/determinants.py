"""Determinants, adjugates and exact quotients: the choice of algorithm."""

from .. import elimination
from ..fields import Raw
from ..polymatrix import PolyMatrix


def determinant(matrix: PolyMatrix) -> Raw:
    """The raw determinant of a square matrix."""
    return elimination.determinant(matrix._field, matrix._rows())


def adjugate(matrix: PolyMatrix) -> tuple[PolyMatrix, Raw]:
    """The adjugate and the raw determinant of a square matrix of any rank."""
    rows, det = elimination.adjugate(matrix._field, matrix._rows())
    return matrix._with(rows, len(rows)), det


def independent_columns(matrix: PolyMatrix) -> list[int]:
    """The first columns that are independent over the rational functions."""
    return elimination.bareiss(matrix._field, matrix._rows(), matrix.shape[1]).pivots


def rank(matrix: PolyMatrix) -> int:
    """The rank over the rational functions."""
    return elimination.rank(matrix._field, matrix._rows(), matrix.shape[1])


def quotient(dividend: PolyMatrix, divisor: PolyMatrix) -> PolyMatrix | None:
    """The polynomial X with X·divisor = dividend, or None. The divisor has full row rank."""
    columns = independent_columns(divisor)
    square = divisor._take(None, columns)
    adjoint, det = adjugate(square)
    result = (dividend._take(None, columns) @ adjoint)._floor(det, square._field)
    return result if result @ divisor == dividend else None


def exact_quotient(dividend: PolyMatrix, divisor: PolyMatrix) -> PolyMatrix:
    """`quotient`, where it is known to exist."""
    result = quotient(dividend, divisor)
    assert result is not None
    return result
