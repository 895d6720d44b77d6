"""Certified condition numbers against mpmath's uncertified ones, and the cost of studies."""

import random
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import mpmath
import sympy

from symctl import (
    Polynomial,
    approximate_gcd,
    c2d,
    condition_numbers,
    digits_study,
    map_poles,
    riccati,
    rst,
    tf,
)

from .harness import Case


def hilbert(n: int) -> Any:
    return sympy.Matrix(n, n, lambda i, j: sympy.Rational(1, i + j + 1))


def all_measures(n: int) -> Callable[[], Any]:
    matrix = hilbert(n)
    return lambda: condition_numbers(matrix)


def singular_values(n: int) -> Callable[[], Any]:
    """At just the digits that leave 15 in the least singular value."""
    mpmath.mp.dps = 15 + round(1.53 * n)
    matrix = mpmath.hilbert(n)
    return lambda: mpmath.svd_r(matrix, compute_uv=False)


def riccati_measures(n: int) -> Callable[[], Any]:
    rng = random.Random(n)
    A = [[rng.randint(-9, 9) for _ in range(n)] for _ in range(n)]
    solution = riccati(A, sympy.eye(n)[:, :2], 1, 1, digits=20)
    return lambda: condition_numbers(solution)


def common_factor(n: int) -> Callable[[], Any]:
    rng = random.Random(n)
    common, a, b = (
        Polynomial([1, *(rng.uniform(-1, 1) for _ in range(k))]) for k in (2, n - 2, n - 3)
    )
    pair = (a * common).evalf(12), (b * common).evalf(12)
    return lambda: f"degree {approximate_gcd(*pair).degree}"


def placement_study(mode: str) -> Callable[[], Any]:
    plant = tf("(1 + 0.6s)/((1 - 0.4s)(1 + 0.3s)^2 (1 + 0.4s))")
    poles, observer = (map_poles(own, 0.05, digits=50) for own in ([-4] * 4, [-10] * 3))

    def design(G: Any) -> Any:
        return rst(c2d(G, 0.05, digits=50), poles, observer)

    return lambda: digits_study(design, plant, digits=range(3, 23), mode=mode)


def cases() -> Iterator[Case]:
    for n in (12, 42):
        ours, peer = partial(all_measures, n), partial(singular_values, n)
        yield Case(
            f"all condition numbers, Hilbert matrix of order {n}", ours, "mpmath.svd_r", peer
        )
    yield Case("condition numbers of a Riccati equation, order 12", partial(riccati_measures, 12))
    yield Case("approximate gcd, degree 20", partial(common_factor, 20))
    for mode in ("data", "arithmetic"):
        yield Case(
            f"sampling and design at 20 precisions, {mode} mode", partial(placement_study, mode)
        )
