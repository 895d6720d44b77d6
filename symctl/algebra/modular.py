"""Rational matrices from their images modulo a prime. The caller proves what it gets."""

import math
from typing import Any

from flint import fmpq, fmpq_mat, fmpz_mod_ctx, fmpz_mod_mat, nmod_mat

WORD_PRIME = 2**62 - 57
LONG_PRIME = 2**521 - 1


def reduce_matrix(rows: Any, prime: int) -> Any:
    """An `fmpz_mat`, or rows of integers, modulo a prime."""
    return nmod_mat(rows, prime) if prime < 2**64 else fmpz_mod_mat(rows, fmpz_mod_ctx(prime))


def reconstruct(residue: int, modulus: int) -> Any:
    """The fraction with this residue whose parts are well under the root of the modulus."""
    bound = math.isqrt(modulus >> 8)
    previous, remainder, before, factor = modulus, residue, 0, 1
    while remainder > bound:
        quotient = previous // remainder
        previous, remainder = remainder, previous - quotient * remainder
        before, factor = factor, before - quotient * factor
    return fmpq(remainder, factor) if abs(factor) <= bound else None


def reconstruct_matrix(matrix: Any, modulus: int) -> Any:
    """The `fmpq_mat` of short fractions with these residues, or None."""
    entries = []
    for residue in map(int, matrix.entries()):
        entries.append(residue if residue < 2 else reconstruct(residue, modulus))
        if entries[-1] is None:
            return None
    return fmpq_mat(matrix.nrows(), matrix.ncols(), entries)
