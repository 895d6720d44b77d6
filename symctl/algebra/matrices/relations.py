"""Left kernels, and solutions of X·P = C."""

from ..polymatrix import PolyMatrix
from .reduction import dominant_shift, general_popov, remainder


def general_relations(matrix: PolyMatrix, wanted: PolyMatrix) -> tuple[PolyMatrix, PolyMatrix]:
    """`relations` over any field: reduce [I P], with P shifted so that it is cleared first."""
    rows, columns = matrix.shape
    shift = [0] * rows + [dominant_shift(matrix)] * columns
    basis = general_popov(matrix._identity(rows).hstack(matrix), shift)
    nullity = sum(not any(row[rows:]) for row in basis._rows())
    rest = remainder(matrix._zero(wanted.shape[0], rows).hstack(-wanted), basis, shift)
    return basis._take(range(nullity), range(rows)), rest._take(None, range(rows))


def relations(matrix: PolyMatrix, wanted: PolyMatrix) -> tuple[PolyMatrix, PolyMatrix]:
    """The Popov basis K of the left kernel, and the X with X·matrix = wanted, reduced modulo K.

    The rows of `wanted` must lie in the row module of `matrix`.
    """
    return general_relations(matrix, wanted)


def left_kernel(matrix: PolyMatrix) -> PolyMatrix:
    """The Popov basis of the left kernel."""
    return relations(matrix, matrix._zero(0, matrix.shape[1]))[0]
