"""The pole placement map, against sympy's determinants and derivatives."""

import math
import pickle
import random
from dataclasses import replace

import pytest
import sympy as sp
from support import FIELDS, a, each_field, same

from symctl import InputError, fixed_modes, latex, pole_placement_map, s, z
from symctl.design.output_feedback.grassmann import grassmannian


def plant(m, p, n, field="rational"):
    rng = random.Random(m + 7 * p)
    return [
        sp.Matrix(*shape, lambda *_: rng.randint(-2, 2) * rng.choice(FIELDS[field]))
        for shape in ((n, n), (n, m), (p, n))
    ]


@each_field
def test_closed_form_in_every_field(field):
    A, B, C = plant(2, 2, 3, field)
    closed = pole_placement_map(A, B, C)
    expected = (s * sp.eye(3) - A + B * closed.gain * C).det(method="laplace")
    assert same(closed.polynomial.to_sympy(), expected) and closed.verify()


@pytest.mark.parametrize("sizes", [(1, 3, 3), (3, 1, 2), (2, 3, 4), (4, 3, 2), (3, 3, 3)])
def test_any_shape(sizes):
    m, p, n = sizes
    A, B, C = plant(*sizes)
    closed, K = pole_placement_map(A, B, C), sp.Matrix(m, p, lambda i, j: (3 * i + j * j) % 5 - 2)
    assert closed(K) == (A - B * K * C).charpoly(s).as_expr() and closed.verify()
    frame, point = sp.eye(m).row_join(K), dict(zip(closed.gain, K, strict=True))
    minors = [frame[:, list(columns)].det() for columns in closed.subsets]
    assert list(closed.coordinates.xreplace(point)) == minors
    coefficients = sp.Matrix([closed.polynomial.coefficient(k) for k in range(n)])
    expected = coefficients.jacobian(list(closed.gain)).xreplace(point)
    assert closed.jacobian(K) == expected == closed.jacobian().xreplace(point)
    assert closed.rank(K) == expected.rank()


def test_local_assignability():
    chain = pole_placement_map("[0 1 0; 0 0 1; 0 0 0]", "[1 0; 0 0; 0 1]", "[1 0 0; 0 1 0]")
    assert chain.is_locally_assignable() and chain.is_locally_assignable([[0, 0], [0, 0]])
    assert not chain.is_locally_assignable([[0, 1], [0, 0]])
    # Only the trace and the determinant of K matter here.
    assert pole_placement_map(sp.zeros(3), sp.eye(3)[:, :2], sp.eye(3)[:2, :]).rank() == 2


@pytest.mark.parametrize(("m", "p"), [(1, 4), (2, 2), (2, 4), (3, 3), (4, 3)])
def test_quadrics_are_all_the_relations(m, p):
    tables = grassmannian(m, p)
    minors = tables.coordinates([pow(3, k, 101) for k in range(m * p)], 1)
    assert not any(sum(c * minors[i] * minors[j] for c, i, j in q) for q in tables.quadrics)
    cells = [(i, j) for i in range(1, m + 1) for j in range(1, p + 1)]
    standard = sp.prod(sp.Rational(i + j + 1, i + j - 1) for i, j in cells)  # MacMahon
    assert len(tables.quadrics) == math.comb(len(tables) + 1, 2) - standard


def test_fixed_modes():
    A = sp.diag(1, 1, a, 4)
    assert fixed_modes(A, [1, 1, 0, 1], [1, 1, 1, 1]) == [1, a]
    assert fixed_modes(A, sp.eye(4), [0, 1, 1, 0], var=z).polynomial == (z - 1) * (z - 4)


def test_record():
    closed = pole_placement_map("[0 1; k11 0]", [0, 1], [1, 0])
    assert str(closed.gain[0]) == "kk11" and closed.subs(k11=2).polynomial == "s^2 + k11 - 2"
    assert pickle.loads(pickle.dumps(closed)) == closed and r"\pi" in latex(closed)
    assert not replace(closed, plucker_matrix=closed.plucker_matrix[:, ::-1]).verify()


def test_bad_input():
    with pytest.raises(InputError, match="K must be 2×2, not 1×2"):
        pole_placement_map(*plant(2, 2, 3)).rank([[1, 2]])
    with pytest.raises(InputError, match="variable s"):
        pole_placement_map([[s]], [1], [1])
    with pytest.raises(InputError, match="too large"):
        pole_placement_map(*plant(15, 15, 2))
