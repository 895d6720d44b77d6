"""Popov and reduced bases of row modules: the choice of algorithm."""

from collections.abc import Sequence

from ..polymatrix import PolyMatrix
from .integer_reduction import integer_popov, integer_reduced
from .modular_reduction import modular_popov
from .ranks import sampled_columns
from .reduction import general_popov


def _has_full_row_rank(matrix: PolyMatrix) -> bool:
    """A guess, which only chooses between exact algorithms."""
    rows, columns = matrix.shape
    return rows <= columns and len(sampled_columns(matrix)) == rows


def popov_basis(matrix: PolyMatrix, shift: Sequence[int] | None = None) -> PolyMatrix:
    """The non-zero rows of the shifted Popov form. The shifts are not negative."""
    shift = shift or [0] * matrix.shape[1]
    if not (matrix and matrix._field.is_rational):
        return general_popov(matrix, shift)
    basis = None if _has_full_row_rank(matrix) else modular_popov(matrix, shift)
    return integer_popov(matrix, shift) if basis is None else basis


def reduced_basis(matrix: PolyMatrix) -> PolyMatrix:
    """A row-reduced basis of the row module: the matrix itself if it is one."""
    if matrix.shape[0] <= matrix.shape[1] and matrix._leading().rank() == matrix.shape[0]:
        return matrix
    if matrix._field.is_rational and _has_full_row_rank(matrix):
        return integer_reduced(matrix)
    return popov_basis(matrix)
