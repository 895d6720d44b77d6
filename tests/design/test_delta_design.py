"""The Diophantine bases, and Examples 2.3 and 2.5 of Suchomski (2004)."""

import dataclasses

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support import each_field, numbers

from symctl import (
    InputError,
    NoSolution,
    Polynomial,
    c2d,
    convert,
    delta,
    diophantine_basis,
    drop_sampling_zeros,
    feedback,
    map_poles,
    q,
    rst,
    tf,
    z,
)

A, B, C = map(Polynomial, ("delta^3 + 2delta^2 - delta + 3", "2delta + 1", "delta^2 + 3delta + 2"))
PLANT = "(1 + 0.6s)/((1 - 0.4s)(1 + 0.3s)^2 (1 + 0.4s))"


def close(polynomial, wanted):
    return [float(c) for c in polynomial.coefficients()] == pytest.approx(wanted, rel=1e-10)


def test_both_bases():
    first, second = (diophantine_basis(A, B, C, 4, kind=kind) for kind in ("first", "second"))
    assert (first.E, first.F) == (delta**3 + delta**2 + delta - 4, 6 * delta**2 - 7 * delta + 12)
    assert (first.G, first.H) == (-25 * delta - 20, 2 * delta**2 - 3 * delta + 8)
    assert (31 * second.F, 31 * second.G) == (-68 * delta**2 - 9 * delta - 36, 155 * delta + 136)
    assert (second.H, second.L) == (delta - 2, 5 * delta**2 - 5 * delta + 6)
    assert first.H * first.F + first.K * first.G == first.L * first.E
    for basis in (first, second):
        assert basis.verify() and not dataclasses.replace(basis, G=basis.G + 1).verify()


@each_field
@given(data=st.data(), cancel=st.booleans())
def test_rst_is_a_basis_with_the_prototype(field, data, cancel):
    a = Polynomial([1, *(data.draw(numbers(field)) for _ in range(3))], delta)
    assume(a.gcd(B) == 1)
    prototype = Polynomial(delta + 2) ** (2 if cancel else 3)
    design = rst(tf(B, a, 0.1), prototype, C, cancel_zeros=cancel)
    basis = diophantine_basis(
        a, B, C, prototype / (1 + cancel), kind="first" if cancel else "second"
    )
    assert basis.verify() and (design.Lu, design.Ly, 1) == (basis.G, basis.F, basis.H)
    assert design.cancelled == (B.monic() if cancel else 1)


def test_bad_bases():
    with pytest.raises(NoSolution) as caught:
        diophantine_basis(A * B, B, C * C, 0)
    assert caught.value.obstruction == B.monic()
    for arguments, message in (
        ((B, A, C, 0), "proper"),
        ((A, B, B, 0), "degree 2"),
        ((A, B, C, -1), "negative"),
    ):
        with pytest.raises(InputError, match=message):
            diophantine_basis(*arguments)


def example(var, digits, order=4, cut=False):
    plant = c2d(PLANT, 0.05, var=var, digits=digits)
    poles, observer = (
        map_poles([p] * k, 0.05, var=var, digits=digits) for p, k in ((-4, order), (-10, 3))
    )
    return rst(
        drop_sampling_zeros(plant, PLANT) if cut else plant, poles, observer, cancel_zeros=cut
    )


def test_example_2_3():
    in_delta, in_z = example(delta, 30), example(z, 30)
    assert close(in_delta.Lu, [7.557309649, 98.9068500179, -707.537989466])
    assert close(in_delta.Ly, [-68.3416664821, -548.328609902, -1432.41054292, -1206.75738808])
    assert close(in_z.Lu, [0.377865482449, -0.508463839859, 0.0421561087211])
    assert close(in_z.Ly, [-68.3416664821, 177.608568955, -153.773164817, 44.3554176719])
    for design in (in_delta, in_z):
        assert design.verify() and float(design.g) == pytest.approx(-2.92813379935)


def test_closed_forms_give_one_controller_in_every_operator():
    def controller(var):
        poles, observer = (map_poles(p, "T", var=var) for p in ([-2, -2], [-3]))
        return rst(c2d("1/(s (s + 1))", "T", var=var), poles, observer).controller

    assert convert(controller(delta), z) == controller(z) == convert(controller(q**-1), z)


def test_example_2_5():
    design = example(delta, 30, order=3, cut=True)
    assert close(design.Lu, [6.5267725428, 170.31069638, -23.5046480442])
    assert close(design.Ly, [-41.6930588201, -365.974734433, -1071.0685897, -1045.74531603])
    loop = convert(feedback(c2d(PLANT, 0.05, var=delta, digits=30), design.controller), z)
    assert max(map(abs, loop.poles().evalf())) == pytest.approx(0.913095310024)
    with pytest.raises(NoSolution, match="cancelled"):  # the full model has an unstable zero
        rst(c2d(PLANT, 0.05, var=delta, digits=30), [-4], [-8] * 3, cancel_zeros=True)


def test_the_design_keeps_its_factors():
    plant = tf("q^-1 (2 + q^-1)/(1 - 2q^-1 + q^-2)")
    design = rst(plant, [0.5], cancel_zeros=True, fixed_r="1 - q^-1", fixed_s="z + 1")
    factors = design.fixed_r, design.fixed_s, design.cancelled
    assert factors == (1 - 1 / q, 1 + 1 / q, 1 + 1 / (2 * q))
    assert not design.R % (design.fixed_r * design.cancelled) and not design.S % design.fixed_s
