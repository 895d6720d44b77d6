"""Popov bases of row modules: the choice of algorithm."""

from collections.abc import Sequence

from ..polymatrix import PolyMatrix
from .reduction import general_popov


def popov_basis(matrix: PolyMatrix, shift: Sequence[int] | None = None) -> PolyMatrix:
    """The non-zero rows of the shifted Popov form. The shifts are not negative."""
    return general_popov(matrix, shift or [0] * matrix.shape[1])


def reduced_basis(matrix: PolyMatrix) -> PolyMatrix:
    """A row-reduced basis of the row module: the matrix itself if it is one."""
    if matrix._leading().rank() == matrix.shape[0]:
        return matrix
    return popov_basis(matrix)
