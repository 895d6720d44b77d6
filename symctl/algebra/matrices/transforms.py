"""The unimodular matrix that takes a matrix to a given basis of its row module."""

from ..polymatrix import PolyMatrix
from .determinants import exact_quotient
from .relations import relations


def row_transform(matrix: PolyMatrix, basis: PolyMatrix) -> PolyMatrix:
    """U with U·matrix = [basis; 0]: the rows of least degree, then a minimal kernel basis."""
    if basis.shape[0] == matrix.shape[0]:
        return exact_quotient(basis, matrix)
    kernel, top = relations(matrix, basis)
    return top.vstack(kernel)
