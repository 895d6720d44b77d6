"""Sampling and certified roots against mpmath, and the time of a certified H-infinity norm."""

import random
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import mpmath

from symctl import c2d, delta, hinf_norm, load, roots, ss, tf, z

from .harness import PLANTS, Case

PERIOD = Fraction(1, 10)


def dense(rows: int, columns: int, seed: int) -> list[list[int]]:
    rng = random.Random(seed)
    return [[rng.randint(-9, 9) for _ in range(columns)] for _ in range(rows)]


def order_20() -> Any:
    return ss(dense(20, 20, 1), dense(20, 1, 2), dense(1, 20, 3))


def sampling(var: Any, period: Fraction, make: Callable[[], Any] = order_20) -> Callable[[], Any]:
    G = make()
    return lambda: c2d(G, period, var=var, digits=100)


def exponential(period: Fraction) -> Callable[[], Any]:
    """Only exp(A·dt), without the input matrix that sampling also gives."""
    mpmath.mp.dps = 100
    matrix = mpmath.matrix(dense(20, 20, 1)) * period.numerator / period.denominator
    return lambda: mpmath.expm(matrix)


def coefficients(seed: int) -> list[int]:
    return [c or 1 for c in dense(1, 51, seed)[0]]


def certified_roots(seed: int) -> Callable[[], Any]:
    found = roots(coefficients(seed))
    return lambda: found.evalf(50)


def polyroots(seed: int) -> Callable[[], Any]:
    mpmath.mp.dps = 50
    given = coefficients(seed)
    return lambda: mpmath.polyroots(given, maxsteps=200, extraprec=20)


def norm(make: Callable[[], Any]) -> Callable[[], Any]:
    G = make()
    return lambda: hinf_norm(G)


def cases() -> Iterator[Case]:
    for var, period in (
        (z, PERIOD),
        (delta, PERIOD),
        (z, Fraction(1)),
        (delta, Fraction(1, 10**6)),
    ):
        name = f"c2d to {var}, order 20, dt = {float(period):g}, 100 digits"
        ours, peer = partial(sampling, var, period), partial(exponential, period)
        yield Case(name, ours, "mpmath.expm", peer, 20)
    ours = partial(sampling, z, PERIOD, lambda: tf(order_20()))
    name = "c2d to z of the transfer function, order 20, dt = 0.1, 100 digits"
    yield Case(name, ours, "mpmath.expm", partial(exponential, PERIOD), 20)
    for seed in (1, 2, 3):
        ours, peer = partial(certified_roots, seed), partial(polyroots, seed)
        yield Case(
            f"certified roots, degree 50, 50 digits, seed {seed}",
            ours,
            "mpmath.polyroots",
            peer,
            20,
        )
    if (jet := PLANTS / "j100_jet_engine.json").exists():
        yield Case("certified H-infinity norm, jet engine", partial(norm, partial(load, jet)))
