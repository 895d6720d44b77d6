import pickle
import random
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from delay_cases import each_case, exact, random_system

from symctl import DelaySystem, InputError, Undecided, s, z

TESTS = ("vector", "roots", "coefficients", "principal_minors", "lifted_minors", "sum_minors")
x, k = sp.Symbol("x"), sp.Symbol("k", positive=True)
FAMILY = DelaySystem(["[0.1 0.2; 0.2 0.1]", x * sp.eye(2)])


@each_case("stability")
def test_known_cases(case):
    system = DelaySystem(case["A"])
    results = {test: system.stability(test=test) for test in TESTS}
    assert all(r.stable == case["stable"] and r.verify() for r in results.values())
    assert system.characteristic_polynomial() == case["characteristic"]
    assert list(results["coefficients"].values) == sp.Poly(case["shifted"], z).all_coeffs()
    assert list(results["lifted_minors"].values) == exact(case["leading_minors_lifted"])
    assert list(results["sum_minors"].values) == exact(case["leading_minors_sum"])
    if case["stable"]:
        assert system.stability().certificate.tolist() == exact(case["certificate"])


def test_all_tests_agree_with_the_eigenvalues():
    rng, verdicts = random.Random(1), []
    for _ in range(40):
        system = random_system(rng, rng.randint(1, 3), rng.randint(0, 1), scale=rng.choice((5, 7)))
        moved = DelaySystem([system.A[0] - sp.eye(system.order), *system.A[1:]], var=s)
        radius = max(abs(np.linalg.eigvals(np.array(system.lifted().A, float))))
        verdicts.append(radius < 1 - 1e-6)
        for result in (model.stability(test=t) for t in TESTS for model in (system, moved)):
            assert result.stable == verdicts[-1] and result.verify()
    assert 5 < sum(verdicts) < 35


@pytest.mark.parametrize("value", ["0.4", "0.8", "-0.5"])
def test_a_tampered_record_fails(value):
    result = FAMILY.subs(x=value).stability()
    assert pickle.loads(pickle.dumps(result)) == result
    assert not replace(result, stable=not result.stable).verify()
    assert not replace(result, certificate=sp.ImmutableMatrix([0, 0])).verify()


def test_tampered_minors_fail():
    assert not replace(FAMILY.subs(x=0).stability(test="sum_minors"), values=(1, 1)).verify()


def test_a_system_that_is_not_positive_is_judged_by_its_roots():
    system = DelaySystem([-2])  # which would pass the tests of coefficients and minors
    assert not system.is_stable() and system.stability().test == "roots"
    assert DelaySystem([1.5, -0.75]).is_stable()  # which the quick test would condemn
    for test in {*TESTS, "quick"} - {"roots"}:
        with pytest.raises(InputError, match=r"A_0\[0, 0\] = -2"):
            system.stability(test=test)
    assert DelaySystem(["[0 1; -1 -1]", sp.zeros(2)], var=s).is_stable()
    with pytest.raises(Undecided, match="positive systems only"):
        DelaySystem([-1, -2], var=s).is_stable()


def test_quick_tests():
    for first in ("[0 0; 0 1]", "[0.5 1; 1 0.5]"):
        result = DelaySystem([first, k * sp.ones(2)]).stability(test="quick")
        assert not result.stable and result.verify()
    with pytest.raises(Undecided, match="quick"):
        DelaySystem([0.5, 7]).stability(test="quick")
    with pytest.raises(InputError, match="sum_minors"):
        FAMILY.stability(test="minors")


def test_conditions_in_a_parameter():
    general, positive = FAMILY.stability_conditions(), FAMILY.stability_conditions(positive=True)
    assumed = FAMILY.subs(x=k).stability_conditions()
    for value in (sp.Rational(i, 10) for i in range(-12, 16)):
        stable = FAMILY.subs(x=value).is_stable()
        assert general.subs(x, value) == stable == (-1 < value < sp.Rational(7, 10))
        assert positive.subs(x, value) == (stable and value >= 0)
        assert value <= 0 or assumed.subs(k, value) == stable
    for system in (FAMILY, FAMILY.subs(x=k)):
        with pytest.raises(Undecided, match="holds when"):
            system.is_stable()


def test_assumptions_and_irrational_entries_can_settle_it():
    assert DelaySystem([-1 - k, k], var=s).stability().certificate == sp.Matrix([1])
    assert not DelaySystem([[[k, 0, 0], [1, 0, 2], [0, 2, 0]]]).is_stable()
    assert DelaySystem(["1/pi", "exp(-1)"]).stability().verify()
    assert not DelaySystem(["sqrt(2) - 1", "2 - sqrt(2)"]).is_stable()


@each_case("robust_stability")
def test_interval_families(case):
    result = DelaySystem(case["lower"]).interval_stability(case["upper"])
    assert result.stable == case["robustly_stable"] and result.verify()
    assert not replace(result, stable=not result.stable).verify()
    assert not replace(result, lower=DelaySystem([sp.ones(2)] * 2)).verify()


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ([-2], [0.5], "is negative"),
        ([0, 0.3], [0, 0.2], r"A_1\[0, 0\] is above"),
        ([0, 0], [0.5], "2 of size 1×1"),
        ([0], DelaySystem([0], var=s), "upper ones in s"),
    ],
)
def test_bad_intervals(lower, upper, message):
    with pytest.raises(InputError, match=message):
        DelaySystem(lower).interval_stability(upper)
