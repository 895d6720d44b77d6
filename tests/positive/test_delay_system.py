import pickle
import random
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from delay_cases import random_matrix, random_system
from support import same

from symctl import DelaySystem, InputError, Undecided, is_stable, latex, s, ss, step_response, tf, z

w, a = sp.symbols("w a")
S = DelaySystem(["[0 1; 1 0]", "[0 0; a 0]"], [1, 0], [0, "sqrt(2)"], 3)


def test_it_is_a_value():
    again = DelaySystem(*S.to_sympy())
    assert S == again == pickle.loads(pickle.dumps(S)) == S.T.T
    assert len({S, again, S.subs(a=1)}) == 2
    assert S != DelaySystem(*S.to_sympy(), var=s)
    assert S != DelaySystem([*S.A, sp.zeros(2)], S.B, S.C, S.D)
    assert (S.order, S.delays, S.shape, S.parameters) == (2, 1, (1, 1), (a,))
    assert "A_1 = [0  0]" in repr(S)
    assert r"A_{1} &= \begin{bmatrix}" in latex(S)
    with pytest.raises(AttributeError):
        S.A = ()


def test_rounding_is_marked_and_spreads():
    rounded = S.subs(a=1).evalf(4)
    assert rounded.C[1] == sp.Float("1.414", 4)
    assert rounded.digits == rounded.transfer_function().digits == rounded.stability().digits == 4


def test_arrays_decimals_and_defaults():
    system = DelaySystem(np.full((3, 2, 2), 0.1))
    assert system.A[2] == sp.ones(2) / 10
    assert (system.shape, system.C) == ((2, 0), sp.eye(2))
    assert is_stable(system)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "list of matrices"),
        ((sp.eye(2),), "list of matrices"),
        (([[1, 2], [3, 4]],), "A_0 must be square"),
        (([sp.eye(2), sp.eye(3)],), "A_1 is 3×3"),
        (([sp.eye(2)], [1, 2, 3]), "B must have 2 rows"),
        (([sp.eye(2)], [1, 2], [1, 2, 3]), "C must have 2 columns"),
        (([sp.eye(2)], [1, 2], [1, 2], [1, 2]), "D must be 1×1"),
        ((["z"],), "variable z"),
        ((["w"], 1, 1, 0, s), "w stands for the delay"),
        (([1j],), "must be real"),
        (([1], 1, 1, 0, "delta"), "z or s"),
    ],
)
def test_bad_data_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        DelaySystem(*arguments)


def test_positivity_names_the_entries():
    A = ["[-1 1; 0 2]", "[0 0; 0 -3]"]
    test = DelaySystem(A, [1, "1 - sqrt(2)"], var=s).positivity()
    assert test.faults == (("A_1[1, 1]", -3), ("B[1, 0]", 1 - sp.sqrt(2)))
    assert test.verify() and not replace(test, positive=True).verify()
    assert DelaySystem(A[:1], var=s).is_positive() and not DelaySystem(A[:1]).is_positive()


def test_positivity_with_parameters():
    with pytest.raises(Undecided, match="a >= 0"):
        S.is_positive()
    assert S.positivity().subs(a=-1).faults == (("A_1[1, 0]", -1),)
    assert S.subs(a=sp.Symbol("k", nonnegative=True)).is_positive()


@pytest.mark.parametrize("seed", range(6))
def test_the_views_of_a_discrete_system_agree(seed):
    rng = random.Random(seed)
    n, q, m, p = (rng.randint(1, 3) for _ in range(4))
    system = random_system(rng, n, q - 1, m, p)
    model = system.lifted()
    assert system.transfer_function() == tf(model)
    assert system.characteristic_polynomial() == model.A.charpoly(z).as_expr()
    assert system.transition(5) == (model.A**5)[:n, :n]
    assert system.transition(-1).is_zero_matrix
    u, history = random_matrix(rng, 4, m), random_matrix(rng, q, n)
    assert system.simulate(u).states[4, :].T == system.reachability_matrix(4) * sp.Matrix(list(u))
    run, x = system.simulate(u, history=history), sp.Matrix(list(history))
    for i in range(4):
        assert run.outputs[i, :].T == model.C * x
        x = model.A * x + model.B * u[i, :].T
    assert run.verify()
    assert not replace(run, states=run.states + sp.ones(5, n)).verify()
    assert not replace(run, outputs=run.outputs + sp.ones(4, p)).verify()


def test_transfer_functions_with_symbols():
    A, B, C, D = S.to_sympy()
    discrete = z * C * (z**2 * sp.eye(2) - z * A[0] - A[1]).inv() * B + D
    assert same(S.transfer_function().to_sympy(), discrete)
    continuous = C * (s * sp.eye(2) - A[0] - w * A[1]).inv() * B + D
    assert same(DelaySystem(A, B, C, D, s).transfer_function().to_sympy(), continuous)
    assert DelaySystem(A, B, C, dt=0.1).transfer_function().dt == sp.Rational(1, 10)


@pytest.mark.parametrize(("var", "factor"), [(z, z**2 - z - 2), (s, s - 1 - 2 * w)])
def test_smith_form_and_cyclicity(var, factor):
    twice = DelaySystem([sp.eye(2), 2 * sp.eye(2)], var=var)
    assert twice.smith().form == sp.diag(factor, factor) and not twice.is_cyclic()
    chained = DelaySystem(["[1 1; 0 1]", 2 * sp.eye(2)], var=var)
    assert chained.smith().form == sp.diag(1, factor**2) and chained.is_cyclic()
    assert chained.smith().verify()


def test_bad_runs_are_refused():
    with pytest.raises(InputError, match="1 column"):
        S.simulate([[1, 2]])
    with pytest.raises(InputError, match="1 to 2 states"):
        S.simulate(2, history=sp.ones(3, 2))
    with pytest.raises(InputError, match="at least one step"):
        S.simulate(0)
    continuous = DelaySystem([-1], 1, var=s)
    for call in (continuous.lifted, continuous.reachability, lambda: continuous.simulate(1)):
        with pytest.raises(InputError, match="needs a discrete system"):
            call()


def test_results_for_rounded_systems_verify():
    near = DelaySystem(["[0.3 0.4; 0.7 0.2]", "[0.1 0.0999; 0 0.2665]"], [1, "1/3"]).evalf(4)
    for test in ("vector", "coefficients", "sum_minors"):
        assert near.stability(test=test).verify()
    assert near.interval_stability(near).verify()
    run, best = near.simulate([1, 2, 0, 1]), near.minimum_energy([2, 1], 3)
    assert (run.digits, best.digits) == (4, 4) and run.verify() and best.verify()
    assert not replace(run, outputs=run.outputs * 2).verify()
    assert not replace(best, cost=best.cost * 2).verify()


@pytest.mark.parametrize("call", [tf, ss, step_response])
def test_functions_for_models_name_the_conversions(call):
    with pytest.raises(InputError, match=r"transfer_function\(\).*lifted\(\)"):
        call(S)
