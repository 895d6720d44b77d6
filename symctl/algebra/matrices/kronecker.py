"""Minors of an integer polynomial matrix, read off its value at one large power of two."""

import math
from typing import Any

from flint import fmpz, fmpz_poly

from .. import packed
from ..polymatrix import PolyMatrix


def primitive_rows(matrix: PolyMatrix) -> tuple[list[Any], list[Any]]:
    """Integer layers of a rational matrix, and the number that each row was multiplied by."""
    rows, columns = matrix.shape
    if matrix._packed_form is not None and matrix._packed_form.denominator == 1:
        return matrix._packed_form.coefficients, [1] * rows
    scales = [packed.common_denominator(row) for row in matrix._rows()]
    pairs = zip(matrix._rows(), scales, strict=True)
    entries = [x for row, scale in pairs for x in packed.cleared(row, scale)]
    return packed.layers(entries, rows, columns), scales


def minor_bits(layers: list[Any]) -> int:
    """Bits that hold, with its sign, any coefficient of any minor.

    A coefficient is at most the minor's greatest value on the unit circle. There the squared
    length of a row is at most the number of layers times its sum of squares; Hadamard's
    inequality does the rest.
    """
    gram = layers[0] * layers[0].transpose()
    for layer in layers[1:]:
        gram += layer * layer.transpose()
    square = math.prod([len(layers) * gram[i, i] or 1 for i in range(gram.nrows())])
    return int(square.bit_length() + 1) // 2 + 2


def value_for_minors(layers: list[Any]) -> tuple[Any, int]:
    """The value at 2**bits, and those bits. A minor of it is zero only if the polynomial is."""
    bits = minor_bits(layers)
    return packed.value(layers, fmpz(1) << bits), bits


def digits(number: Any, bits: int) -> Any:
    """The integer polynomial with this value at 2**bits, and coefficients under half of that."""
    half, mask = 1 << bits - 1, (1 << bits) - 1

    def split(value: int, count: int) -> list[int]:
        if count <= 16:
            return [(value >> k & mask) - half for k in range(0, count * bits, bits)]
        low = count // 2
        return split(value & (1 << low * bits) - 1, low) + split(value >> low * bits, count - low)

    count = number.bit_length() // bits + 1
    offset = (fmpz(1) << count * bits) // mask * half
    return fmpz_poly(split(int(number + offset), count))


def determinant(layers: list[Any]) -> Any:
    """The determinant of square, non-zero integer layers."""
    value, bits = value_for_minors(layers)
    return digits(value.det(), bits)
