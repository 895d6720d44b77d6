from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

from symctl import InputError, Polynomial, q, s
from symctl.notation.parser import parse
from symctl.notation.terms import to_term

a, b = sp.symbols("a b")
R = sp.Rational


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("2s(s+1)", 2 * s * (s + 1)),
        ("s**2 + s^2", 2 * s**2),
        ("-s^2", -(s**2)),
        ("2^3^2", 512),
        ("1 - .5q^-1", 1 - 1 / q / 2),
        ("q^{-2}", q**-2),
        ("3s/2", 3 * s / 2),
        ("5/2 s", 5 * s / 2),
        ("a/b/2", a / b / 2),
        ("a - -b", a + b),
        ("1.25e-3", R(1, 800)),
        ("2j + 3i", 5 * sp.I),
        ("E I N gamma lambda", sp.Mul(*sp.symbols("E I N gamma lambda"))),
        ("2pi sqrt(2)exp(-1)", 2 * sp.pi * sp.sqrt(2) / sp.E),
        ("(s +\n 1)", s + 1),
        ("[s+1 2; 0 s]", [[s + 1, 2], [0, s]]),
        ("[a -b]", [a, -b]),
        ("[a - b]", [a - b]),
        ("[a- b]", [a - b]),
        ("[2 s 2s (2 s)]", [2, s, 2 * s, 2 * s]),
        ("[a (b)]", [a, b]),
        ("[a *b]", [a * b]),
        ("[1 2\n 3 4;\n]", [[1, 2], [3, 4]]),
        ("[[1, 2],\n [3, 4]]", [[1, 2], [3, 4]]),
        ("[1; 2]", [[1], [2]]),
        ("[]", []),
    ],
)
def test_reads(source, expected):
    assert parse(source) == expected


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("s + ", "ends"),
        ("(s + 1", "never closed"),
        ("[1 2", "never closed"),
        ("s + 1)", "unexpected"),
        ("nan", "finite"),
        ("s + Inf", "finite"),
        ("log(0)", "finite"),
        ("1/0", "division by zero"),
        ("1/s(s+1)", "ambiguous"),
        ("[1 + 2 s, 3]", "ambiguous"),
        ("1/2s", "ambiguous"),
        ("1.2.3", "operator is missing"),
        ("sin s", "function"),
        ("__import__('os')", "unexpected character"),
    ],
)
def test_refuses(source, cause):
    with pytest.raises(InputError, match=cause):
        parse(source)


def test_error_points_at_the_place():
    with pytest.raises(InputError) as caught:
        parse("s + $ + 1")
    _, line, caret = str(caught.value).split("\n")
    assert line[caret.index("^")] == "$"


@pytest.mark.parametrize(
    "tenth",
    [0.1, "0.1", Fraction(1, 10), Decimal("0.1"), np.float64(0.1), np.float32(0.1), sp.Float(0.1)],
)
def test_a_float_means_its_decimal(tenth):
    assert to_term(tenth) == R(1, 10)


def test_numbers_inside_containers():
    assert to_term(mpmath.mpf("0.1")) == R(1, 10)
    assert Polynomial(np.array([0.1, 2], dtype=np.float32)) == s / 10 + 2
    assert Polynomial(0.1 * s) == s / 10


@pytest.mark.parametrize("bad", [float("nan"), np.inf, sp.oo, None, True, object()])
def test_what_is_no_number(bad):
    with pytest.raises(InputError):
        Polynomial([1, bad])
