"""Row reduction and the Popov form over the rationals, by the leading matrix.

Each row is one primitive integer polynomial, interleaved as in `reduction`. Every step is exact.
It suits a matrix of full row rank, where the numbers stay near the size of the answer's.
"""

from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

from flint import fmpq_poly, fmpz_mat, fmpz_poly

from .. import packed
from ..modular import pivot_columns
from ..polymatrix import PolyMatrix


def integer_rows(matrix: PolyMatrix, shift: Sequence[int]) -> list[Any]:
    """The interleaved rows, each scaled to a primitive integer polynomial."""
    width = matrix.shape[1]
    if matrix._packed_form is not None and not any(shift):
        lists = packed.interleaved(matrix._packed_form, matrix.shape[0])
        return [_primitive(fmpz_poly(values)) for values in lists]
    rows = []
    for row in matrix._rows():
        total = fmpz_poly()
        for j, entry in enumerate(packed.cleared(row, packed.common_denominator(row))):
            if entry:
                total += entry.inflate(width).left_shift(shift[j] * width + j)
        rows.append(_primitive(total))
    return rows


def rational_rows(
    like: PolyMatrix, rows: Sequence[Sequence[Any]], scales: Sequence[Any], shift: Sequence[int]
) -> PolyMatrix:
    """The matrix whose interleaved rows are these lists of integers, each over its scale."""
    width = len(shift)
    starts = [k * width + j for j, k in enumerate(shift)]
    entries = [
        [fmpq_poly(fmpz_poly(values[start::width])) / scale for start in starts]
        for values, scale in zip(rows, scales, strict=True)
    ]
    return like._with(entries, width)


def _primitive(row: Any) -> Any:
    return row // content if (content := row.content()) > 1 else row


def _leading(row: Any, width: int) -> list[Any]:
    values: list[Any] = row.right_shift(row.degree() // width * width).coeffs()
    return values + [0] * (width - len(values))


class Swollen(Exception):
    """The numbers have grown so long that working modulo primes is likely to be faster."""


def reduce_rows(rows: Sequence[Any], width: int, patient: bool) -> list[Any]:
    """A reduced basis, by ascending degree. Each pass lowers every row that depends on others."""
    longest = 800 + 2 * len(rows) * max((row.height_bits() for row in rows), default=0)
    held = [(row.degree() // width, row, _leading(row, width)) for row in rows if row]
    while held:
        held.sort(key=itemgetter(0))
        echelon, scale, rank = fmpz_mat([item[2] for item in held]).transpose().rref()
        if rank == len(held):
            break
        if not patient and held[-1][1].height_bits() > longest:
            raise Swollen
        pivots = pivot_columns(echelon, rank)
        kept = [held[i] for i in pivots]
        for i in sorted(set(range(len(held))).difference(pivots)):
            degree, row, _ = held[i]
            column = [echelon[k, i] for k in range(rank)]
            *weights, own = _primitive(fmpz_poly([*column, scale])).coeffs()
            row *= own
            for weight, (lower, other, _) in zip(weights, kept, strict=False):
                if weight:
                    term = other * weight
                    row -= term.left_shift((degree - lower) * width) if lower < degree else term
            if row := _primitive(row):
                kept.append((row.degree() // width, row, _leading(row, width)))
        held = kept
    return [row for _, row, _ in held]


def _clear(row: Any, basis: Sequence[Any], width: int) -> Any:
    """A multiple of the row, less every term that a leading term of a Popov basis divides."""
    tops = [other.degree() for other in basis]
    for lift in range(
        (row.degree() - min(tops, default=row.length())) // width * width, -1, -width
    ):
        used = [
            (c, other) for other, top in zip(basis, tops, strict=True) if (c := row[top + lift])
        ]
        if used:
            scale = used[0][1].leading_coefficient()
            for _, other in used:
                scale = scale.lcm(other.leading_coefficient())
            terms = (other * (c * (scale // other.leading_coefficient())) for c, other in used)
            row = _primitive(row * scale - sum(terms, fmpz_poly()).left_shift(lift))
    return row


def _echelon(rows: Sequence[Any], degree: int, width: int) -> list[list[Any]]:
    """Combinations of rows of one degree, whose leading matrix is echelon from the right."""
    start = degree * width
    lists = [row.coeffs() + [0] * (start + width - len(row)) for row in rows]
    if len(rows) == 1:
        return lists
    pivots: Sequence[int] = range(width)
    if len(rows) < width:
        echelon, _, rank = fmpz_mat([values[start:][::-1] for values in lists]).rref()
        pivots = [width - 1 - j for j in pivot_columns(echelon, rank)]
    inverse = fmpz_mat([[values[start + j] for j in pivots] for values in lists]).inv()
    combined: list[list[Any]] = (inverse.numer_denom()[0] * fmpz_mat(lists)).tolist()
    return combined


def integer_popov(matrix: PolyMatrix, shift: Sequence[int], patient: bool = True) -> PolyMatrix:
    """The non-zero rows of the shifted Popov form. Unless `patient`, it may raise `Swollen`."""
    width = len(shift)
    reduced = reduce_rows(integer_rows(matrix, shift), width, patient)
    basis: list[Any] = []
    found: list[list[Any]] = []
    for degree, group in groupby(reduced, key=lambda row: row.degree() // width):
        basis += [_primitive(fmpz_poly(values)) for values in found[len(basis) :]]
        found += _echelon([_clear(row, basis, width) for row in group], degree, width)
    for values in found:
        while not values[-1]:
            values.pop()
    found.sort(key=lambda values: (len(values) - 1) % width)
    return rational_rows(matrix, found, [values[-1] for values in found], shift)


def integer_reduced(matrix: PolyMatrix, shift: Sequence[int]) -> PolyMatrix:
    """A shifted reduced basis with integer coefficients. It may raise `Swollen`."""
    rows = reduce_rows(integer_rows(matrix, shift), len(shift), patient=False)
    return rational_rows(matrix, [row.coeffs() for row in rows], [1] * len(rows), shift)
