"""Stability of dense positive systems, against the lifted matrix's characteristic polynomial."""

import random
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any

from symctl import DelaySystem, positive_realization

from .harness import Case, measure

ORDER = 50


def matrices(delays: int, radius: float) -> list[Any]:
    """Dense matrices of 8-place decimals, whose sum has about this spectral radius."""
    rng, top = random.Random(delays), int(2e8 * radius / (ORDER * (delays + 1)))
    return [
        [[Fraction(rng.randint(1, top), 10**8) for _ in range(ORDER)] for _ in range(ORDER)]
        for _ in range(delays + 1)
    ]


def verdict(system: DelaySystem) -> str:
    return "stable" if system.stability().stable else "not stable"


def stability(delays: int, radius: float = 0.95) -> Callable[[], Any]:
    return partial(verdict, DelaySystem(matrices(delays, radius)))  # a system caches nothing


def reading_and_stability(delays: int) -> Callable[[], Any]:
    data = matrices(delays, 0.95)
    return lambda: verdict(DelaySystem(data))


def lifted_characteristic(delays: int) -> Callable[[], Any]:
    return DelaySystem(matrices(delays, 0.95)).lifted()._raw.a.charpoly


def realization(T: str, delays: int) -> Callable[[], Any]:
    return partial(positive_realization, T, delays)


def cases() -> Iterator[Case]:
    name, peer = f"stability, n = {ORDER}", measure(partial(lifted_characteristic, 20))
    few = measure(partial(stability, 20))
    for label, ours, goal in (
        ("20 delays", few, 100),
        ("20 delays, radius 1.05", partial(stability, 20, 1.05), 100),
        ("20 delays, with reading the input", partial(reading_and_stability, 20), None),
    ):
        yield Case(f"{name}, {label}", ours, "fmpq_mat.charpoly, lifted", peer, goal)
    # The input grows by 201/21, so the ratio must not fall below the inverse of that.
    yield Case(f"{name}, 200 delays", partial(stability, 200), "20 delays", few, 21 / 201)
    irrational = "z(3z^4 - z^3 + 3z^2 + z + 2)/(z^6 - z^5 - 2z^3 - z - 1)"
    yield Case("realization, n = 3, q = 1, irrational", partial(realization, irrational, 1))
