"""Seeded inputs for the polynomial-matrix suite. Coefficients are drawn from -9 .. 9."""

import random
from fractions import Fraction
from typing import Any

from symctl import PolyMatrix, Polynomial, s

FAMILIES = ("rank-deficient", "uneven degrees", "decimal")


class Inputs:
    """The operands at one size. `family` is "generic" or one of `FAMILIES`.

    A rank-deficient matrix is a product through four fifths of the size. With uneven degrees,
    entry (i, j) has degree u[i] + v[j], where u and v are drawn from 0 .. degree. A decimal has
    four digits and one of three magnitudes.
    """

    def __init__(self, size: int, degree: int, family: str = "generic") -> None:
        self.size, self.degree, self.family = size, degree, family
        self.draw = random.Random(f"{size} {degree} {family}")

    def number(self, nonzero: bool = False) -> Any:
        if self.family == "decimal":
            digits = self.draw.choice((-1, 1)) * self.draw.randint(1000, 9999)
            return Fraction(digits, 10 ** self.draw.randint(2, 4))
        return self.draw.choice([k for k in range(-9, 10) if k or not nonzero])

    def polynomial(self, degree: int) -> Polynomial:
        return Polynomial([self.number(True), *(self.number() for _ in range(degree))])

    def dense(self, rows: int, columns: int, degree: int) -> PolyMatrix:
        return PolyMatrix([[self.polynomial(degree) for _ in range(columns)] for _ in range(rows)])

    def matrix(self, rows: int, degree: int) -> PolyMatrix:
        if self.family == "rank-deficient":
            inner = 4 * self.size // 5
            return self.dense(rows, inner, degree // 2) @ self.dense(
                inner, self.size, -(-degree // 2)
            )
        if self.family == "uneven degrees":
            u, v = ([self.draw.randint(0, degree) for _ in range(n)] for n in (rows, self.size))
            return PolyMatrix([[self.polynomial(a + b) for b in v] for a in u])
        return self.dense(rows, self.size, degree)

    def triangular(self) -> PolyMatrix:
        lines = range(self.size)
        return PolyMatrix(
            [[self.polynomial(1) if j < i else int(i == j) for j in lines] for i in lines]
        )

    def operands(self, operation: str) -> list[Any]:
        n, d = self.size, self.degree
        if operation == "product":
            return [self.matrix(n, d), self.matrix(n, d)]
        if operation == "invariants":  # half of them are multiples of s + 2
            middle = PolyMatrix.eye(n // 2).diag(PolyMatrix.eye(n - n // 2) * (s + 2))
            return [self.dense(n, n, 1) @ middle @ self.matrix(n, d - 2)]
        if self.family == "mixed columns":  # its Popov form has very long numbers
            return [self.matrix(n, d) @ self.triangular() @ self.triangular().T]
        if operation == "popov":  # times a unimodular matrix, or it would be reduced already
            return [self.triangular() @ self.triangular().T @ self.matrix(n, d)]
        if operation == "kernel":
            return [self.matrix(2 * n, d)]
        if operation == "gcrd":  # stacked, with a common divisor of degree 1
            return [self.matrix(2 * n, d - 1) @ self.dense(n, n, 1)]
        if operation.startswith("parametric"):  # P0 + a P1 + b P2 + c P3
            return [self.matrix(n, d) for _ in range(4)]
        if operation == "hurwitz":  # stable, so that no test can stop early
            stable = Polynomial(1)
            for _ in range(d // 2):
                stable *= Polynomial([self.draw.randint(1, 9) for _ in range(3)])
            return [PolyMatrix([[stable]])]
        return [self.matrix(n, d)]


def as_text(matrix: PolyMatrix) -> list[list[list[str]]]:
    """Each entry as its coefficients, constant first, for another process."""
    return [[[str(c) for c in x.coefficients()[::-1]] for x in row] for row in matrix.tolist()]
