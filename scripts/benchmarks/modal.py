"""State feedback against Ackermann's formula in sympy, and modal designs for the jet engine."""

import random
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import sympy

from symctl import load, modal_controller, place, youla

from .harness import PLANTS, Case

ORDER = 12
JET = PLANTS / "j100_jet_engine.json"


def one_input(scale: int) -> tuple[Any, Any, list[int]]:
    """A dense pair with entries between -10 and 10, in steps of 1/scale."""
    rng, top = random.Random(ORDER), 10 * scale - 1

    def entry(*_: int) -> Any:
        return sympy.Rational(rng.randint(-top, top), scale)

    return sympy.Matrix(ORDER, ORDER, entry), sympy.Matrix(ORDER, 1, entry), list(range(-ORDER, 0))


def ackermann(A: Any, B: Any, poles: list[int]) -> Any:
    columns, value = [B], sympy.eye(A.rows)
    for _ in range(A.rows - 1):
        columns.append(A * columns[-1])
    for pole in poles:
        value *= A - pole * sympy.eye(A.rows)
    return sympy.Matrix.hstack(*columns).inv()[-1, :] * value


def gain(method: Callable[..., Any], scale: int) -> Callable[[], Any]:
    return partial(method, *one_input(scale))


def longest(rows: Any) -> int:
    """The decimal digits of the longest numerator or denominator in rows of raw numbers."""
    return int(max(x.height_bits() for row in rows for x in row) * 0.30103) + 1


def jet_design(order: str) -> Any:
    observer = range(-48, -24) if order == "full" else range(-36, -24)
    return modal_controller(load(JET), range(-24, 0), observer, order)


def lengths(order: str) -> str:
    design = jet_design(order)
    fraction = (p.coeffs() for part in (design.M, design.N) for row in part._rows() for p in row)
    states = (matrix.entries() for matrix in design.controller._raw)
    return f"numbers of up to {longest(states):,} digits, in M and N {longest(fraction):,}"


def cases() -> Iterator[Case]:
    for name, scale in (("integers", 1), ("two decimals", 100)):
        ours, peer = (partial(gain, method, scale) for method in (place, ackermann))
        if ours()() != peer()():
            raise RuntimeError("the two gains differ")
        yield Case(f"gain for one input, order {ORDER}, {name}", ours, "Ackermann, sympy", peer, 20)
    if not JET.exists():
        return
    for order in ("full", "reduced"):
        name = f"jet engine, {order}-order design"
        yield Case(f"{name}: {lengths(order)}", lambda order=order: partial(jet_design, order))
        yield Case(f"{name}, verify()", lambda order=order: jet_design(order).verify)
    yield Case("jet engine, doubly coprime factorization", lambda: partial(youla, load(JET)))
