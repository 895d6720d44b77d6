import dataclasses
import pickle

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, at_point, each_field, matrices, numbers, read_json, same

from symctl import InputError, PolyMatrix, controller_form, observer_form, s, ss, tf

MODELS = read_json(ROOT / "tests" / "design" / "banka.json")["models"]


@pytest.mark.parametrize("name", MODELS)
def test_the_fractions_of_the_paper(name):
    case = MODELS[name]
    G = ss(*(case[x] for x in "ABCD"))
    right, left = controller_form(G), observer_form(G)
    assert right.verify() and left.verify()
    assert (list(right.indices), list(left.indices)) == (case["d"], case["dbar"])
    found = {
        "T": right.T,
        "Tbar": left.T,
        "A1": right.denominator,
        "B1": right.numerator,
        "A2": left.denominator,
        "B2": left.numerator,
        "Gamma_c": right.denominator.leading_column_matrix(),
        "Gamma_r": left.denominator.leading_row_matrix(),
    }
    for key, value in found.items():
        assert PolyMatrix(case[key]) == value, key


@each_field
@settings(max_examples=10)
@given(data=st.data(), n=st.integers(1, 3), m=st.integers(1, 3), p=st.integers(1, 2))
def test_any_model(field, data, n, m, p):
    sizes = (n, n), (n, m), (p, n), (p, m)
    A, B, C, D = (data.draw(matrices(numbers(field), *size)) for size in sizes)
    form = controller_form(ss(A, B, C, D))
    assert form.verify() and observer_form(ss(A, B, C, D)).verify()
    G = at_point(C) * at_point(s * sp.eye(n) - A).inv() * at_point(B) + at_point(D)
    assert same(G * at_point(form.denominator.to_sympy()), form.numerator.to_sympy())
    leading = form.denominator.leading_column_matrix()
    assert leading.is_upper and leading.diagonal() == sp.ones(1, m)


def test_hidden_states_and_dependent_inputs():
    G = ss(sp.diag(1, 2, 3), [[1, 2], [1, 2], [0, 0]], [1, 0, 1])
    form = controller_form(G)
    assert form.indices == (2, 0) and form.model.A[2, :] == sp.Matrix([[0, 0, 3]])
    assert form.denominator.det() == (s - 1) * (s - 2) and tf(form.model) == tf(G)
    assert observer_form(G).denominator.det() == (s - 1) * (s - 3)
    assert controller_form("[1 2]").verify()


def test_the_record():
    form = controller_form(ss([[1, "k"], [0, 2]], [0, 1], [1, 0], var="q^-1"))
    assert form.verify() and form.valid_when == sp.Ne(sp.Symbol("k"), 0)
    assert form.subs(k=2).verify() and pickle.loads(pickle.dumps(form)) == form
    assert controller_form(form.plant.subs(k=7).evalf(4)).verify()
    for change in ({"T": 2 * form.T}, {"numerator": 2 * form.numerator}, {"indices": (1,)}):
        assert not dataclasses.replace(form, **change).verify()
    with pytest.raises(InputError, match="improper"):
        observer_form("s")
