"""Fraction-free elimination on rows of raw polynomials, over any field."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from .fields import Field, Raw

Rows: TypeAlias = Sequence[Sequence[Raw]]


class Echelon(NamedTuple):
    rows: list[list[Raw]]
    pivots: list[int]  # columns
    minor: Raw  # the last pivot, which is a minor of the order of the rank
    sign: int  # of the row permutation


def transpose(rows: Rows, columns: int) -> list[list[Raw]]:
    return [[row[j] for row in rows] for j in range(columns)]


def identity(field: Field, size: int) -> list[list[Raw]]:
    return [[field.poly([int(i == j)]) for j in range(size)] for i in range(size)]


def multiply(field: Field, left: Rows, right: Rows, columns: int) -> list[list[Raw]]:
    zero, others = field.poly(), transpose(right, columns)
    return [
        [sum((a * b for a, b in zip(row, other, strict=True)), zero) for other in others]
        for row in left
    ]


def divide(dividend: Raw, divisor: Raw) -> Raw:
    """The quotient of polynomials, where it is known to be exact."""
    return dividend // divisor


def bareiss(field: Field, matrix: Rows, columns: int, *, upward: bool = False) -> Echelon:
    """Eliminate in the first `columns` columns; with `upward`, above the pivots too."""
    rows = [list(row) for row in matrix]
    pivots: list[int] = []
    previous, sign = field.poly([1]), 1
    for j in range(columns):
        rank = len(pivots)
        candidates = [i for i in range(rank, len(rows)) if rows[i][j]]
        if not candidates:
            continue
        chosen = min(candidates, key=lambda i: rows[i][j].degree())
        if chosen != rank:
            rows[chosen], rows[rank], sign = rows[rank], rows[chosen], -sign
        top = rows[rank]
        for i in range(0 if upward else rank + 1, len(rows)):
            if i != rank:
                pairs, factor = zip(rows[i], top, strict=True), rows[i][j]
                rows[i] = [(top[j] * a - factor * b) // previous for a, b in pairs]
        previous = top[j]
        pivots.append(j)
    return Echelon(rows, pivots, previous, sign)


def determinant(field: Field, rows: Rows) -> Raw:
    echelon = bareiss(field, rows, len(rows))
    return echelon.minor * echelon.sign if len(echelon.pivots) == len(rows) else field.poly()


def adjugate(field: Field, rows: Rows) -> tuple[list[list[Raw]], Raw]:
    """The adjugate and the determinant of a square matrix of any rank."""
    n = len(rows)
    joined = [[*row, *unit] for row, unit in zip(rows, identity(field, n), strict=True)]
    reduced, pivots, minor, sign = bareiss(field, joined, n, upward=True)
    if len(pivots) == n:
        return [[entry * sign for entry in row[n:]] for row in reduced], minor * sign
    zero = field.poly()
    if len(pivots) < n - 1:
        return [[zero] * n for _ in range(n)], zero
    # Rank one: the right kernel vector times the last row of the transform.
    (free,) = set(range(n)) - set(pivots)
    kernel = [-row[free] for row in reduced[:-1]]
    kernel.insert(free, minor)
    sign *= (-1) ** (n - 1 - free)
    return [[a * b * sign // minor for b in reduced[-1][n:]] for a in kernel], zero


def rank(field: Field, rows: Rows, columns: int) -> int:
    """The rank over the rational functions. Full rank at one point settles it at once."""
    point = field(37)
    at_point = field.matrix([[entry(point) for entry in row] for row in rows], columns).rank()
    if at_point == min(len(rows), columns):
        return int(at_point)
    return len(bareiss(field, rows, columns).pivots)
