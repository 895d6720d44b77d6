import dataclasses

import pytest
import sympy as sp
from hypothesis import assume, given
from hypothesis import strategies as st
from support import at_point, each_field, matrices, numbers, same

from symctl import (
    InputError,
    NoSolution,
    feedback,
    place,
    place_observer,
    q,
    roots,
    rst,
    s,
    ss,
    tf,
    z,
)


def test_everyday_gains():
    A, B = [[0, 1], [100, 0]], [[0], [1]]
    assert place(A, B, ["-20 + 10*I", "-20 - 10*I"]) == sp.Matrix([[600, 40]])
    for poles in ([-20, -20], "(s + 20)^2", "[-20 -20]", "-20, -20", roots("(s + 20)^2")):
        assert place(A, B, poles) == sp.Matrix([[500, 40]])


@each_field
@given(data=st.data(), n=st.integers(1, 3), m=st.integers(1, 3))
def test_any_pair_gets_its_poles(field, data, n, m):
    A, B = (data.draw(matrices(numbers(field), n, k)) for k in (n, m))
    fixed = ss(A, B, sp.eye(n)).uncontrollable_modes().polynomial
    free = n - fixed.degree()
    movable = data.draw(st.sampled_from([(s + sp.Symbol("w")) ** free, s**free + int(free > 0)]))
    wanted = fixed * movable
    closed = A - B * place(A, B, wanted)
    assert same(at_point(s * sp.eye(n) - closed).det(), wanted)
    assert place_observer(A.T, B.T, wanted) == place(A, B, wanted).T


def test_indexed_and_symbolic_poles():
    A, B = [[0, 1, 0], [0, 0, 1], [0, 0, 0]], [0, 0, 1]
    assert list(place(A, B, list(roots("s^3 + s + 1")))) == [1, 1, 0]
    assert sp.expand(place(A, B, ["-a + b*I", "-a - b*j", 0])[1]) == sp.sympify("a**2 + b**2")


def test_fixed_modes_and_bad_poles():
    A, B = [[1, 0], [0, 2]], [1, 0]
    with pytest.raises(NoSolution) as caught:
        place(A, B, [-1, -2])
    assert caught.value.obstruction == [2]
    with pytest.raises(InputError, match="2 poles are needed, not 3"):
        place(A, B, [1, 2, 3])
    with pytest.raises(InputError, match=r"-1 \+ I comes without its conjugate"):
        place(A, B, [-1 + 1j, 2])


@each_field
@given(data=st.data(), integrator=st.booleans())
def test_rst_closes_the_loop(field, data, integrator):
    a1, a0, b1, b0 = (data.draw(numbers(field)) for _ in range(4))
    assume(b0 != 0)
    G = tf([b1, b0], [1, a1, a0])
    assume(G.mcmillan_degree() == 2)
    design = rst(G, [-7, -7], [-5] * (1 + integrator), fixed_r=s if integrator else 1)
    R, S, T = (x.to_sympy() for x in (design.R, design.S, design.T))
    closed = (s + 7) ** 2 * (s + 5) ** (1 + integrator)
    assert design.verify() and same((s**2 + a1 * s + a0) * R + (b1 * s + b0) * S, closed)
    assert same((b0 * T / closed).subs(s, 0), sp.S.One) and (not integrator or design.R(0) == 0)
    assert design.C + design.Lu == design.R and design.g * design.C == design.T


def test_rst_in_discrete_time():
    forward = rst(tf("(z + 0.5)/(z^2 (z - 2))", dt=1), [0.5, 0, 0], fixed_r="z - 1")
    backward = rst(tf("q^-2 (1 + 0.5q^-1)/(1 - 2q^-1)", dt=1), "1 - 0.5q^-1", fixed_r="1 - q^-1")
    assert backward.verify() and backward.characteristic == 1 - 1 / q / 2
    assert sp.cancel(backward.controller.to_sympy().subs(q, z) - forward.controller.to_sympy()) == 0
    in_delta = rst(tf("1/delta^2", dt=0.1), [-1, -1])
    assert feedback(in_delta.plant, in_delta.controller).poles() == [-1, -1, -10]


def test_rst_cancels_only_stable_zeros():
    design = rst("(2s + 6)/(s^2 - 1)", [-4], [-5], cancel_zeros=True)
    assert design.verify() and design.closed_loop == 4 / (s + 4)
    assert not dataclasses.replace(design, S=design.S + 1).verify()
    with pytest.raises(NoSolution) as caught:
        rst("(s - 3)/(s^2 - 1)", [-4], [-5], cancel_zeros=True)
    assert caught.value.obstruction == [3]


def test_rst_obstructions():
    G = tf("0.648(z + 0.801)/((z - 1)(z - 0.513))")
    with pytest.raises(NoSolution) as caught:
        rst(G, "z (z^2 - 0.7497z + 0.2432)", fixed_s="z - 1")
    assert caught.value.obstruction == z - 1
    with pytest.raises(NoSolution, match="hidden"):
        rst(ss([[1, 0], [0, 2]], [1, 0], [1, 1]), [-1])
    with pytest.raises(NoSolution, match="DC"):
        rst("s/(s^2 + 1)", [-1, -1], [-1])
    with pytest.raises(InputError, match="2 poles and 1 observer"):
        rst("1/s^2", [-1, -1])
