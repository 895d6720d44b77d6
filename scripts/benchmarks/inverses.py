"""All distinct inverses with their zero polynomials, against the same formulas on sympy.Matrix."""

import random
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import Any

import sympy
from sympy.core.cache import clear_cache

from symctl import PolyMatrix, inverses, minimum_variance

from .harness import Case

w, z = sympy.symbols("w z")
MEMORY_GOAL = 500  # MB, at degree 6


def layers(degree: int) -> list[Any]:
    """The coefficients of a dense 2×4 matrix, from -9 to 9."""
    rng = random.Random(degree)
    return [sympy.Matrix(2, 4, lambda *_: rng.randint(-9, 9)) for _ in range(degree + 1)]


def ours(degree: int, distinct: bool = True) -> Callable[[], Any]:
    B = PolyMatrix.from_coefficients(layers(degree), w)

    def run() -> str:
        found = [
            (X.matrix, X.zeros.polynomial, X.unreduced_zeros.polynomial)
            for X in inverses(B, distinct=distinct)
        ]
        return f"{len(found)} found"

    return run


def on_sympy_matrices(degree: int) -> Callable[[], Any]:
    terms = [layer * w**k for k, layer in enumerate(layers(degree))]
    B = sum(terms[1:], terms[0])
    clear_cache()

    def in_z(p: Any) -> Any:
        return sympy.Poly(sympy.Poly(p, w).all_coeffs()[::-1], z).monic()

    def inverse(g: Any) -> tuple[Any, Any, Any]:
        M = (B * g.T).expand()
        determinant = M.det(method="berkowitz").expand()
        X = (g.T * M.adjugate()).expand().applyfunc(lambda x: sympy.cancel(x / determinant))
        common = 0
        for columns in combinations(range(g.cols), 2):
            common = sympy.gcd(common, g[:, list(columns)].det(method="berkowitz").expand())
            if sympy.Poly(common, w).is_monomial:
                break
        return X, in_z(sympy.quo(determinant, common, w)), in_z(determinant)

    subsets = [part for size in range(1, degree + 2) for part in combinations(terms, size)]
    return lambda: [inverse(sum(part[1:], part[0])) for part in subsets]


def best_design(degree: int) -> Callable[[], Any]:
    damped = [layer / 3**k for k, layer in enumerate(layers(degree))]
    B = PolyMatrix.from_coefficients(damped, w)
    A, C = (PolyMatrix(x, w) for x in ("[1-w, w^2; w, 1+w/2]", "[1+w/2, w; 0, 1-w/3]"))
    return lambda: minimum_variance(A, B, C, 2).input_variance()


def cases() -> Iterator[Case]:
    name = "distinct inverses and zero polynomials, 2×4 of degree"
    yield Case(f"{name} 3", partial(ours, 3), "sympy.Matrix", partial(on_sympy_matrices, 3), 50)
    yield Case(f"{name} 6, goal under {MEMORY_GOAL} MB", partial(ours, 6))
    yield Case("every chain with its zero polynomials, 2×4 of degree 6", partial(ours, 6, False))
    yield Case("best minimum variance law and input variance, degree 6", partial(best_design, 6))
