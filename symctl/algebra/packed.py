"""A rational polynomial matrix as integer coefficient matrices over one denominator."""

from typing import Any, NamedTuple

from flint import fmpq_poly, fmpz, fmpz_mat

from .elimination import Rows
from .reading import chunks


class Packed(NamedTuple):
    """(C[0] + C[1] x + ...) / denominator. The last matrix is not zero; zero has none."""

    coefficients: list[Any]
    denominator: Any


def pack(rows: Rows, columns: int) -> Packed:
    entries = [entry for row in rows for entry in row]
    denominator = fmpz(1)
    for entry in entries:
        denominator = denominator.lcm(entry.denom())
    lists = [(entry * denominator).numer().coeffs() for entry in entries]
    length = max(map(len, lists), default=0)
    padded = (values + [0] * (length - len(values)) for values in lists)
    layers = zip(*padded, strict=True)
    return Packed([fmpz_mat(len(rows), columns, list(layer)) for layer in layers], denominator)


def unpack(packed: Packed, shape: tuple[int, int]) -> list[list[Any]]:
    layers = [matrix.entries() for matrix in packed.coefficients] or [[0] * (shape[0] * shape[1])]
    entries = [fmpq_poly(list(values), packed.denominator) for values in zip(*layers, strict=True)]
    return chunks(entries, *shape)


def product(left: Packed, right: Packed) -> Packed:
    """Convolve the coefficient matrices."""
    total: list[Any] = []
    for i, a in enumerate(left.coefficients):
        for k, b in enumerate(right.coefficients, i):
            if k < len(total):
                total[k] += a * b
            else:
                total.append(a * b)
    while total and total[-1].is_zero():
        total.pop()
    return Packed(total, left.denominator * right.denominator)
