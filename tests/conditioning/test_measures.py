"""Condition numbers and backward errors, against published values, NumPy, SciPy and mpmath."""

import dataclasses
import itertools
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy.linalg import solve_continuous_are, solve_discrete_are, solve_discrete_lyapunov
from scipy.optimize import linprog

from symctl import (
    InputError,
    Polynomial,
    backward_error,
    c2d,
    condition_numbers,
    delta,
    diophantine,
    latex,
    lyapunov,
    map_poles,
    q,
    riccati,
    rst,
    s,
    tf,
    z,
)

PLANT = "(1 + 0.6s)/((1 - 0.4s)(1 + 0.3s)^2 (1 + 0.4s))"
NAMES = "kappa_1 kappa_2 kappa_inf kappa_scaled kappa_componentwise skeel_x skeel kappa_structured"


def example(var):
    poles = (map_poles(p, 0.05, var=var, digits=30) for p in ("(1 + s/4)^4", "(1 + s/10)^3"))
    return rst(c2d(PLANT, 0.05, var=var, digits=30), *poles)


def floats(record, names):
    return [float(getattr(record, name)) for name in names.split()]


def array(matrix):
    return np.array(matrix.tolist(), dtype=float)


SHIFT = [532094612.9, 505964180.6, 1005777884, 444627.536, 1725530.826, 992792.244, 485530433.6]


@pytest.mark.parametrize(
    ("var", "expected"),
    [
        (delta, [6608.538, 4019.7315, 5196.8958, 59.33537, 167.8023, 89.01043, 358.042, 93.37723]),
        (z, [*SHIFT, 830744.407]),
        (q**-1, [*SHIFT, 830744.407]),
    ],
)
def test_suchomski_example_2_3(var, expected):
    found = condition_numbers(example(var))
    assert floats(found, NAMES) == pytest.approx(expected, rel=1e-6)
    assert float(found.kappa_2_times_unit) == pytest.approx(expected[1] * 2.0**-52, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("var", "expected"),
    [
        (
            delta,
            [
                5.555132e-5,
                3.962400e-5,
                9.624767e-5,
                1.045290e-4,
                1.426126e-4,
                2.183653e-4,
                3.082748,
            ],
        ),
        (
            z,
            [
                1.780581e-7,
                1.690904e-7,
                4.886503e-5,
                6.773457e-5,
                7.456256e-5,
                1.579992e-4,
                6.986438e-3,
            ],
        ),
    ],
)
def test_backward_errors_of_a_rounded_controller(var, expected):
    design = example(var)
    found = backward_error(design, {"Lu": design.Lu.evalf(4), "Ly": design.Ly.evalf(4)})
    names = "eta_2 eta_inf omega nu nu_bound_inf nu_bound_2 nu_bound_sigma"
    assert floats(found, names) == pytest.approx(expected, rel=1e-6)
    kappa = condition_numbers(design).kappa_structured
    assert float(found.forward_bound_structured) == pytest.approx(float(kappa * found.nu))
    assert backward_error(design, design).nu == 0


def test_a_division_is_a_linear_system():
    design = example(delta)
    found = condition_numbers(diophantine(design.A, 1, design.C * delta**3))
    expected = [10.8015405, 6.4007703, 4814.08705]  # Example 2.5
    assert floats(found, "kappa_componentwise skeel_x skeel") == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
def test_matrices_against_numpy(seed):
    rng = np.random.default_rng(seed)
    n = 1 + seed % 6
    W = rng.integers(-9, 10, (n, n)) * (rng.random((n, n)) < 0.5) + np.eye(n)[::-1] / 2
    W = W + 1j * rng.integers(-2, 3, (n, n)) if seed == 3 else W
    w, moduli = rng.integers(1, 9, n), abs(np.linalg.inv(W))
    x = abs(np.linalg.solve(W, w))
    expected = [
        *(abs(np.linalg.cond(W, p)) for p in (1, 2, np.inf)),
        max(abs(np.linalg.eigvals(abs(W) @ moduli))),
        max(moduli @ (abs(W) @ x + w)) / max(x),
        max(moduli @ abs(W) @ x) / max(x),
        max((moduli @ abs(W)).sum(axis=1)),
    ]
    found = condition_numbers(W, w)
    assert floats(found, NAMES.rpartition(" ")[0]) == pytest.approx(expected, rel=1e-5)
    assert found.kappa_structured is None


def test_forty_digits_of_a_condition_number_past_1e60():
    e = sp.Rational(1, 10**31)
    W = sp.Matrix([[1, 1, 1], [1, 1 + e, 1], [1, 2, 1 + e**2]])
    found = condition_numbers(W, digits=40)
    with mpmath.workdps(250):
        sigma = mpmath.svd_r(mpmath.matrix(W.tolist()), compute_uv=False)
        assert found.kappa_2 > 1e60
        assert abs(found.kappa_2 * sigma[2] / sigma[0] - 1) < 1e-40


def test_multiple_and_nearly_multiple_singular_values():
    assert abs(condition_numbers("[3 -4; 4 3]").kappa_2 - 1) < 1e-15
    close = condition_numbers(sp.diag(1, 1 + sp.Rational(1, 10**20), 1), digits=30).kappa_2
    assert float(close - 1) == pytest.approx(1e-20, rel=1e-9, abs=0)
    assert condition_numbers("[1 1e9 1; 0 1 1e9; 0 0 1]").kappa_scaled == 1


def test_exactly_singular_matrices():
    assert condition_numbers("[sqrt(2) 2; 1 sqrt(2)]", [1, 1]).skeel_x == mpmath.inf
    assert condition_numbers([[1, 2], [2, 4], [3, 6]]).kappa_2 == mpmath.inf
    assert condition_numbers(diophantine("s^2 - 1", "s - 1", "s - 1")).kappa_1 == mpmath.inf


def test_least_squares_against_numpy():
    M, b = np.array([[1, 2], [3, 5], [7, -1], [0, 2]]), np.array([1, 0, 2, 5])
    x, kappa, norm = np.linalg.lstsq(M, b, rcond=None)[0], np.linalg.cond(M), np.linalg.norm
    r, growth = norm(b - M @ x), kappa * (kappa + 1) / 2
    expected = [kappa + growth * r / (norm(M, 2) * norm(x)), kappa + growth * r / norm(M @ x)]
    assert floats(condition_numbers(M, b), "kappa_ls kappa_ls_bound") == pytest.approx(expected)
    assert condition_numbers(M, M @ [1, 2]).tan_phi == 0
    assert float(condition_numbers(M.T).kappa_2) == pytest.approx(kappa)


def test_the_worst_structured_perturbation_attains_the_condition_number():
    def solve(a, b, c, *w):
        return np.linalg.solve([[a, b, 0], [c, a, b], [0, c, a * a]], w)

    data = np.array([2, 1.5, -0.5, 1, 2, 3])
    x = solve(*data)
    moves = (solve(*data * (1 + 1e-8 * np.array(v))) for v in itertools.product((-1, 1), repeat=6))
    worst = max(max(abs(y - x)) for y in moves) / max(abs(x)) / 1e-8
    found = condition_numbers(
        "[a b 0; c a b; 0 c a^2]", [1, 2, 3], at={"a": 2, "b": 1.5, "c": -0.5}
    )
    assert float(found.kappa_structured) == pytest.approx(worst, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_structured_error_against_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    p, y, w = rng.integers(1, 5, 3), rng.integers(-2, 3, 4), rng.integers(-3, 4, 4)
    parts = rng.integers(-1, 2, (3, 4, 4))
    W = sum((x * sp.Matrix(m) for x, m in zip(sp.symbols("a b c"), parts, strict=True)), sp.eye(4))
    M = np.hstack([(parts @ y).T * p, np.diag(w)])
    bounds = np.hstack([np.vstack([np.eye(7), -np.eye(7)]), -np.ones((14, 1))])
    r = w - y - p @ (parts @ y)
    best = linprog(np.eye(8)[7], bounds, np.zeros(14), np.c_[M, np.zeros(4)], r, (None, None))
    found = backward_error(W, w, y, at=dict(zip("abc", p, strict=True)))
    assert float(found.nu) == pytest.approx(best.fun if best.success else np.inf)


def test_a_structure_that_cannot_explain_the_residual():
    assert backward_error("[a 0; 0 1]", [1, 0], [1, 1], at={"a": 1}).nu == mpmath.inf
    found = backward_error("[a 0; 0 1]", [1, 0], [3, 0], at={"a": 1})
    assert (found.nu, found.nu_bound_sigma) == (0.5, mpmath.inf)


@pytest.mark.parametrize(
    "options",
    [
        {"poles": [-1, -2], "observer": "(2s + 7)^2", "fixed_r": s},
        {"poles": [-1, -2], "observer": [-3, -4, -5], "fixed_s": "s^2 + 9"},
        {"poles": [-1], "observer": [-4], "cancel_zeros": True},
        {"poles": [-1, -2, -4]},
    ],
)
def test_each_kind_of_design_solves_its_system(options):
    design = rst("(2s + 6)/(s^2 + s/2 - 1)", **options)
    found = condition_numbers(design)
    free = design.S // design.fixed_s
    assert found.matrix.solve(found.right_side)[0] == free.coefficient(0)
    assert 0 < found.kappa_structured <= found.kappa_componentwise * (1 + 1e-12)
    assert backward_error(design, design).omega == 0


def test_a_closed_form_design_agrees_with_a_rounded_one():
    exact, rounded = (
        rst(c2d("1/((s + 1)(s + 2))", 0.1, digits=digits), [0.5, 0.6]) for digits in (None, 30)
    )
    assert floats(condition_numbers(exact), NAMES) == pytest.approx(
        floats(condition_numbers(rounded), NAMES), rel=1e-13
    )


def sensitivities(solve, data):
    """Both measures of an equation, from central differences of SciPy's solution."""
    X, normwise, entrywise = solve(*data), [], []
    for k, matrix in enumerate(data):
        for place in np.ndindex(matrix.shape):
            step = np.zeros(matrix.shape)
            step[place] = 1e-6
            ends = [solve(*data[:k], matrix + e * step, *data[k + 1 :]) for e in (1, -1)]
            slope = (ends[0] - ends[1]).ravel() / 2e-6
            normwise.append(slope * np.linalg.norm(matrix))
            entrywise.append(abs(slope * matrix[place]))
    return np.linalg.norm(normwise, 2) / np.linalg.norm(X), max(sum(entrywise)) / abs(X).max()


A, B = np.array([[0.3, 1], [-0.2, 0.6]]), np.array([[0.5], [1]])
Q, R = np.array([[2.0, 1], [1, 3]]), np.array([[0.5]])


def test_lyapunov_equation_against_differences():
    found = condition_numbers(lyapunov(A, Q, z))
    expected = sensitivities(solve_discrete_lyapunov, [A, Q])
    assert floats(found, "kappa_equation kappa_structured") == pytest.approx(expected, rel=1e-6)
    operator = np.kron(A, A) - np.eye(4)
    assert array(found.matrix) == pytest.approx(operator)
    assert float(found.separation) == pytest.approx(np.linalg.svd(operator)[1][-1])


@pytest.mark.parametrize(("var", "dt"), [(s, None), (z, None), (delta, 0.1)])
def test_riccati_equation_against_differences(var, dt):
    def solve(A, B, Q, R):
        """SciPy's solution, extended to a Q that is not symmetric by the closed loop's equation."""
        if var == delta:
            A, B, Q, R = np.eye(2) + dt * A, dt * B, dt * Q, dt * R
        even, eye = (Q + Q.T) / 2, np.eye(2)
        if var == s:
            X = solve_continuous_are(A, B, even, R)
            F = (A - B @ B.T @ X / R).T
            operator = np.kron(F, eye) + np.kron(eye, F)
        else:
            X = solve_discrete_are(A, B, even, R)
            F = (A - B @ B.T @ X @ A / (R + B.T @ X @ B)).T
            operator = np.kron(F, F) - np.eye(4)
        return X - np.linalg.solve(operator, (Q - even).ravel()).reshape(2, 2)

    found = condition_numbers(riccati(A, B, Q, R, var, dt, digits=20))
    expected = sensitivities(solve, [A, B, Q, R])
    assert floats(found, "kappa_equation kappa_structured") == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: condition_numbers("[a 1; 2 sqrt(3)]", [1, 2], at={"a": 3}), "kappa_2"),
        (lambda: condition_numbers(lyapunov([[-1, 2], [0, -3]], 1)), "separation"),
        (lambda: backward_error([[1, 2], [3, 4]], [1, 1], [-1, 1.01]), "omega"),
    ],
)
def test_records(make, name, tmp_path):
    record = make()
    copy = pickle.loads(pickle.dumps(record))
    assert copy == record and hash(copy) == hash(record) and copy.verify()
    assert not dataclasses.replace(record, **{name: getattr(record, name) * 1.001}).verify()
    assert name in repr(record) and r"\toprule" in latex(record.table) and "&=" in latex(record)
    assert record.to_csv(tmp_path / "m.csv") == (tmp_path / "m.csv").read_text()
    assert record.evalf(3).digits == 3
    ax = record.plot()
    assert float(getattr(record, name)) in ax.lines[0].get_xdata()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: condition_numbers("[a 1; 0 1]"), "give a in at="),
        (lambda: condition_numbers("[1 1; 0 1]", at={"k": 1}), "does not hold"),
        (lambda: condition_numbers([[1, 0], [0, 1]], [1, 2, 3]), "2 entries"),
        (lambda: condition_numbers([[1, 2, 3]], [1]), "as many rows"),
        (lambda: condition_numbers([]), "empty"),
        (lambda: condition_numbers(tf("1/s")), "a model"),
        (lambda: condition_numbers(rst("k/s", [-1])), "needs numbers"),
        (lambda: condition_numbers(lyapunov("[-k]", 1)), "needs numbers"),
        (lambda: condition_numbers([[1]], digits=0), "positive integer"),
        (lambda: backward_error([[1]], [1]), "call backward_error"),
        (lambda: backward_error("[a^2]", [1], [2], at={"a": 1}), "affine"),
        (lambda: backward_error(rst("1/s^2", [-1, -1], [-2]), (1, Polynomial("s^5"))), "degrees"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
