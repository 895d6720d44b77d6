"""Expected values for Kaczorek's examples and related cases, and random positive systems."""

import pytest
import sympy as sp
from support import ROOT, read_json

from symctl import DelaySystem

CASES = read_json(ROOT / "tests" / "positive" / "kaczorek.json")


def each_case(*sections, having=None):
    cases = [case for section in sections for case in CASES[section] if having in (None, *case)]
    return pytest.mark.parametrize("case", cases, ids=lambda case: case.get("id"))


def exact(value):
    """Nested lists of text as nested lists of sympy terms."""
    return [exact(x) for x in value] if isinstance(value, list) else sp.sympify(value)


def random_matrix(rng, rows, columns, density=0.6, scale=1):
    def entry():
        return sp.Rational(rng.randint(1, 3), scale) if rng.random() < density else 0

    return sp.Matrix(rows, columns, lambda i, j: entry())


def random_system(rng, n, q, m=1, p=1, *, density=0.6, scale=1):
    A = [random_matrix(rng, n, n, density, scale) for _ in range(q + 1)]
    return DelaySystem(A, random_matrix(rng, n, m), random_matrix(rng, p, n))
