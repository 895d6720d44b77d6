import pickle
import random
from dataclasses import replace
from itertools import combinations

import pytest
import sympy as sp
from delay_cases import each_case, exact, random_matrix, random_system
from flint import fmpq, fmpq_mat

from symctl import DelaySystem, InputError, NoSolution, Undecided

S = DelaySystem(["[0 1; 1 0]", "[0 0; 1 0]"], [1, 0])
x, y = sp.symbols("x y")


@each_case("reachability")
def test_known_reachability(case):
    system = DelaySystem(case["A"], case["B"])
    result, dual = system.reachability(), system.T.observability()
    steps = case["least_steps"] and int(case["least_steps"])
    assert (result.reachable, result.steps) == (case["reachable"], steps)
    assert (dual.observable, dual.steps) == (case["reachable"], steps)
    assert result.verify() and dual.verify()
    assert not replace(result, steps=1).verify() and not replace(dual, steps=1).verify()
    if steps:
        target = list(range(1, system.order + 1))
        u = result.steering_input(target)
        assert min(u) >= 0 and list(system.simulate(u).states[steps, :]) == target
        assert list(dual.initial_state(system.T.simulate(steps, history=target).outputs)) == target


def clocks(periods):
    """State 1 is reached alone only when all the periodic states are at rest together."""
    n = len(periods) + 2
    A, B = [sp.zeros(n) for _ in range(max(periods))], sp.eye(n)
    A[0][0, 0] = B[1, 0] = 1
    for j, period in enumerate(periods, 2):
        A[period - 1][j, j] = 1
        for k in range(period - 1):
            A[k][j, 1] = 1
    return DelaySystem(A, B)


def test_the_horizon_may_far_exceed_the_lifted_order():
    system = clocks((5, 7, 8, 9))
    assert system.reachability().steps == 2521
    with pytest.raises(Undecided, match="max_steps"):
        system.reachability(max_steps=2520)


def test_the_walk_agrees_with_the_reachability_matrix():
    rng, reached = random.Random(2), 0
    for _ in range(80):
        n, m = rng.randint(2, 3), rng.randint(1, 2)
        system = random_system(rng, n, rng.randint(0, 2), m, density=0.25)
        R, first = system.reachability_matrix(25).T.tolist()[::-1], {}
        for place, column in enumerate(R):
            if len(support := [i for i in range(n) if column[i]]) == 1:
                first.setdefault(support[0], place // m)
        result = system.reachability()
        assert {i: pulse[0] for i, pulse in enumerate(result.pulses) if pulse} == first
        assert set(result.missing) == set(range(n)) - set(first)
        reached += result.reachable
    assert 10 < reached < 70


def test_reachability_with_symbols_and_without_success():
    result = DelaySystem([[[0, 0], [x, 0]]], [2, 0]).reachability()
    assert result.steering_input([1, y]) == sp.Matrix([y / (2 * x), sp.S.Half])
    assert result.subs(x=3).verify()
    for value in (0, -1):
        with pytest.raises(InputError):
            result.subs(x=value)
    partly = DelaySystem(["[1 0; 1 1]"], [1, 0]).reachability()
    assert list(partly.steering_input([4, 0])) == [4]
    with pytest.raises(NoSolution):
        partly.steering_input([0, 1])
    with pytest.raises(Undecided, match="minimum_energy"):
        partly.steering_input([1, 1])
    with pytest.raises(InputError, match=r"C\[0, 0\] = -1"):
        DelaySystem([1], 1, -1).observability()


@each_case("minimum_energy")
def test_known_minimum_energy(case):
    system, steps, R = DelaySystem(case["A"], case["B"]), int(case["N"]), exact(case["R_N"])
    assert system.reachability_matrix(steps).tolist() == R
    if not case["feasible"]:
        with pytest.raises(NoSolution) as caught:
            system.minimum_energy(case["x_f"], steps, Q=case["Q"])
        row = caught.value.obstruction.T
        assert min(row * sp.Matrix(R)) >= 0 > row.dot(exact(case["x_f"]))
        return
    best = system.minimum_energy(case["x_f"], steps, Q=case["Q"])
    found = [list(best.inputs), list(best.multipliers), best.cost]
    assert found == exact([case["u"], case["mu"], case["cost"]])
    assert [list(best.closed_form), best.closed_form_cost] == exact(
        [case["free_u"], case["free_cost"]]
    )
    assert (min(best.gain) >= 0) == case["condition_4_15"] and best.verify()


def least_cost_by_enumeration(R, weight, target):
    """Solve the equations of Lagrange on every support."""
    n, costs = R.rows, [] if any(target) else [0]
    for part in (c for k in range(R.cols) for c in combinations(range(R.cols), k + 1)):
        r, h, k = R[:, part], weight.extract(part, part), len(part)
        rows = sp.Matrix([[h, r.T, sp.zeros(k, 1)], [r, sp.zeros(n), target]]).tolist()
        reduced, rank = fmpq_mat([[fmpq(v.p, v.q) for v in row] for row in rows]).rref()
        u = sp.Matrix([sp.Rational(str(reduced[i, k + n])) for i in range(k)])
        if any(reduced.tolist()[rank - 1][:-1]) and min(u) >= 0:
            costs.append(u.dot(h * u))
    return min(costs, default=None)


def test_the_optimum_agrees_with_enumeration():
    rng, kinds = random.Random(3), set()
    for _ in range(50):
        n, (m, steps) = rng.randint(2, 3), rng.choice([(1, 4), (2, 2), (1, 3)])
        system, root = random_system(rng, n, 1, m, density=0.4), random_matrix(rng, m, m)
        Q, R = root * root.T + sp.eye(m), system.reachability_matrix(steps)
        planted = R * random_matrix(rng, m * steps, 1, 0.4)
        target = planted if rng.random() < 0.6 else random_matrix(rng, n, 1)
        expected = least_cost_by_enumeration(R, sp.diag(*[Q] * steps), target)
        if expected is None:
            with pytest.raises(NoSolution):
                system.minimum_energy(target, steps, Q=Q)
            kinds.add("infeasible")
        else:
            best = system.minimum_energy(target, steps, Q=Q)
            assert best.cost == expected and best.verify()
            kinds.add(any(best.multipliers))
    assert kinds == {"infeasible", True, False}


def test_a_symbolic_target():
    best = S.minimum_energy([x, y], 3)
    assert best.verify() and best.inputs == sp.Matrix([x + y, 2 * y - x, 2 * x - y]) / 3
    assert best.subs(x=1, y=1).cost == sp.Rational(2, 3)
    with pytest.raises(InputError, match="fails at these values"):
        best.subs(x=3, y=1)
    assert list(S.minimum_energy([3 * x, x], 3).inputs) == [x, 0, 2 * x]
    assert S.minimum_energy([1, "sqrt(2)"], Q=y).valid_when.subs(y, -1) is sp.false
    with pytest.raises(Undecided):
        S.minimum_energy([x, y], 1)


def test_a_tampered_optimum_fails():
    best = S.minimum_energy([3, 1], 3)
    assert pickle.loads(pickle.dumps(best)) in {best}
    for change in (
        {"inputs": best.closed_form},
        {"inputs": sp.ImmutableMatrix([0, 1, 3]), "cost": sp.S(10)},
        {"inputs": best.inputs[:2, :]},
        {"cost": best.closed_form_cost},
        {"multipliers": 0 * best.multipliers},
        {"gain": 2 * best.gain},
    ):
        assert not replace(best, **change).verify()


@pytest.mark.parametrize(
    ("target", "steps", "Q", "message"),
    [
        ([1, -1], 2, 1, r"target\[1\] = -1"),
        ([1, 1, 1], 2, 1, "vector of 2 states"),
        ([1, 1], 0, 1, "steps must be"),
        ([1, 1], 2, 0, "Q must be positive definite"),
        ([1, 1], 2, "[1 2; 2 1]", "order 2 is -3"),
        ([1, 1], 2, "[1 1; 0 1]", "Q must be symmetric"),
        ([1, 1], 2, sp.eye(3), "Q must be 2×2"),
    ],
)
def test_bad_problems_are_named(target, steps, Q, message):
    with pytest.raises(InputError, match=message):
        DelaySystem(S.A, sp.eye(2)).minimum_energy(target, steps, Q=Q)
