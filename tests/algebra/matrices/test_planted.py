"""Planted structure, unimodular × a known Smith form × unimodular, over every field."""

import pickle
import random
from dataclasses import replace

import pytest
import sympy as sp
from support import FIELDS

from symctl import (
    NoSolution,
    PolyMatrix,
    Polynomial,
    RationalMatrix,
    gcld,
    gcrd,
    is_right_coprime,
    lclm,
    lcrm,
    left_divide,
    right_divide,
    s,
    solve_ax,
    solve_ax_by,
    solve_ax_yb,
    solve_xa,
    solve_xa_yb,
)

CASES = [("rational", seed) for seed in range(40)]
CASES += [(field, seed) for field in FIELDS if field != "rational" for seed in range(5)]
each_case = pytest.mark.parametrize(("field", "seed"), CASES)


class Planter:
    def __init__(self, field, seed):
        self.random, self.units = random.Random(f"{field} {seed}"), FIELDS[field]
        self.most = 5 if field == "rational" else 2 + (seed == 0)

    def size(self):
        return self.random.randint(0 if self.random.random() < 0.1 else 1, self.most)

    def polynomial(self, degree):
        """Only the constant term is outside the rationals, which keeps the answers short."""
        low = self.random.randint(-3, 3) * self.random.choice(self.units)
        return Polynomial([*(self.random.randint(-2, 2) for _ in range(degree)), low])

    def matrix(self, rows, columns, degree=1):
        if not rows * columns:
            return PolyMatrix.zeros(rows, columns)
        return PolyMatrix([[self.polynomial(degree) for _ in range(columns)] for _ in range(rows)])

    def unimodular(self, size):
        if size < 2:
            return PolyMatrix.eye(size)
        rows = PolyMatrix.eye(size).tolist()
        for _ in range(2 * size if self.most == 5 else 2):
            (i, j), factor = self.random.sample(range(size), 2), self.polynomial(1)
            rows[i] = [x + factor * y for x, y in zip(rows[i], rows[j], strict=True)]
        return PolyMatrix(rows)

    def planted(self, rows=None, columns=None, rank=None):
        rows, columns = (self.size() if n is None else n for n in (rows, columns))
        if rank is None:
            rank = max(0, min(rows, columns) - self.random.choice([0, 0, 0, 1, 2]))
        primes = [1, 1, s, s + self.random.choice(self.units), s**2 + 1, s - 2]
        factors, middle = [Polynomial(1)], PolyMatrix.zeros(0, 0)
        for _ in range(rank):
            factors.append(factors[-1] * self.random.choice(primes))
            middle = middle.diag([[factors[-1]]])
        middle = middle.diag(PolyMatrix.zeros(rows - rank, columns - rank))
        return self.unimodular(rows) @ middle @ self.unimodular(columns), middle, tuple(factors[1:])


@each_case
def test_smith_form(field, seed):
    P, form, factors = Planter(field, seed).planted()
    smith = P.smith()
    assert P.invariant_factors() == factors and P.rank() == len(factors)
    assert smith.form == form and form.is_smith() and smith.verify()
    fraction = RationalMatrix(P / (s**2 * (s - 2))).smith_mcmillan()
    assert fraction.form == form / (s**2 * (s - 2)) and fraction.verify()


@each_case
def test_one_sided_forms_depend_only_on_the_module(field, seed):
    planter = Planter(field, seed)
    P = planter.planted()[0]
    other = planter.unimodular(P.shape[0]) @ P
    for method in (PolyMatrix.popov, PolyMatrix.hermite):
        assert method(P).verify() and method(P, side="columns").verify()
        assert method(other).form == method(P).form == method(P.T, side="columns").form.T
    reduced = other.row_reduce()
    assert reduced.verify() and reduced.form.is_row_reduced()
    assert sorted(reduced.form.row_degrees()) == sorted(P.popov().form.row_degrees())


@each_case
def test_kernels_are_minimal_and_the_indices_add_up(field, seed):
    P, _, factors = Planter(field, seed).planted()
    left, right = P.left_kernel(), P.right_kernel()
    assert not left @ P and not P @ right and left.is_popov() and right.is_popov(side="columns")
    assert left.invariant_factors() == (1,) * (P.shape[0] - len(factors))
    assert right.invariant_factors() == (1,) * (P.shape[1] - len(factors))
    # Poles less zeros, finite and infinite, make up the minimal indices.
    defect = sum(P.structure_at_infinity()) - sum(factor.degree() for factor in factors)
    assert defect == sum(left.row_degrees()) + sum(right.column_degrees())
    assert P.skeleton().verify()
    completed = left.unimodular_completion()
    assert completed.is_unimodular() and completed[: left.shape[0], :] == left


@each_case
def test_divisors_and_multiples(field, seed):
    planter = Planter(field, seed)
    G, extra = planter.planted()[0], planter.size()
    size = G.shape[0]
    coprime, cut = planter.unimodular(size + extra)[:, :size], (size + extra) // 2
    A, B = coprime[:cut, :] @ G, coprime[cut:, :] @ G
    common = gcrd(A, B)
    assert is_right_coprime(coprime[:cut, :], coprime[cut:, :])
    assert common.divisor == G.popov().form[: G.rank(), :] and common.verify()
    assert gcld(A.T, B.T).divisor == common.divisor.T and gcld(A.T, B.T).verify()
    multiple = lclm(A, B)
    assert multiple.verify() and lcrm(A.T, B.T).multiple == multiple.multiple.T
    assert multiple.multiple.shape[0] == A.rank() + B.rank() - G.rank()
    assert pickle.loads(pickle.dumps(common)) == common


@each_case
def test_division(field, seed):
    planter = Planter(field, seed)
    size = planter.size()
    B, A = planter.planted(size, size, size)[0], planter.matrix(2, size, 4)
    division, extra = right_divide(A, B), planter.matrix(2, size)
    assert division.verify() and left_divide(A.T, B.T).verify()
    assert RationalMatrix(division.remainder @ B.inv()).is_strictly_proper()
    assert right_divide(A + extra @ B, B).quotient == division.quotient + extra
    if extra:
        moved = {"quotient": division.quotient - extra, "remainder": division.remainder + extra @ B}
        assert not replace(division, **moved).verify()


@each_case
def test_one_sided_equations(field, seed):
    planter = Planter(field, seed)
    P, _, factors = planter.planted()
    rows, cut = P.shape[0], P.shape[0] // 2
    Z = planter.matrix(2, rows, 2)
    C, A, B = Z @ P, P[:cut, :], P[cut:, :]
    single = solve_xa(P, C)
    assert single.verify() and solve_ax(P.T, C.T).X == single.X.T
    assert all(a <= b for a, b in zip(single.X.row_degrees(), Z.row_degrees(), strict=True))
    assert single.general(solve_xa(single.kernel, Z - single.X).X) == Z
    least = solve_xa_yb(A, B, C)
    assert least.verify() and least.Y.degree() <= min(
        Z[:, cut:].degree(), single.X[:, cut:].degree()
    )
    assert solve_ax_by(A.T, B.T, C.T).Y == least.Y.T
    bounded = solve_xa_yb(A, B, C, degree_x=2, degree_y=2)
    assert bounded.verify() and max(bounded.X.degree(), bounded.Y.degree()) <= 2
    if least.Y:
        with pytest.raises(NoSolution, match="bounds"):
            solve_xa_yb(A, B, C, degree_y=least.Y.degree() - 1)
    if factors and factors[-1] != 1:
        with pytest.raises(NoSolution) as refusal:
            solve_xa_yb(A, B, PolyMatrix.eye(P.shape[1]))
        assert refusal.value.obstruction == gcrd(A, B).divisor


@pytest.mark.parametrize(("field", "seed"), CASES[::3])
def test_bilateral_equation(field, seed):
    planter = Planter(field, seed)
    shape = [planter.random.randint(1, 3 if field == "rational" else 2) for _ in range(4)]
    A, B = planter.matrix(*shape[:2]), planter.matrix(*shape[2:])
    X, Y = planter.matrix(shape[1], shape[3]), planter.matrix(shape[0], shape[2])
    solution = solve_ax_yb(A, B, A @ X + Y @ B)
    assert solution.verify() and solution.Y.degree() <= Y.degree()
    x, y = solution.general([sp.Integer(k) + s for k in range(len(solution.kernel))])
    assert A @ x + y @ B == solution.C
    both = solve_ax_yb(A, B, solution.C, minimize="both")
    assert both.verify() and max(both.X.degree(), both.Y.degree()) <= 1


def is_solvable(A, B, C, degree_x, degree_y):
    """By comparing coefficients: whether the row C is a combination of the allowed x^k·rows."""
    rows = [
        M[i, :] * s**k
        for M, top in ((A, degree_x), (B, degree_y))
        for i in range(M.shape[0])
        for k in range(top + 1)
    ]
    grid = [[x.coefficient(k) for x in row.tolist()[0] for k in range(16)] for row in [*rows, C]]
    full = sp.Matrix(grid).to_DM()
    return full.rank() == full[:-1, :].rank()


@pytest.mark.parametrize("seed", range(12))
def test_degree_bounds_against_linear_algebra(seed):
    planter = Planter("rational", seed)
    A, B = planter.matrix(2, 2, 2), planter.matrix(1 + seed % 2, 2, 1 + seed % 3)
    C = planter.matrix(1, 2, 3) @ A + planter.matrix(1, B.shape[0], 2) @ B
    for degree_x in (0, 2, 3):
        try:
            found = solve_xa_yb(A, B, C, degree_x=degree_x)
        except NoSolution:
            assert not is_solvable(A, B, C, degree_x, 10)
            continue
        assert found.verify() and found.X.degree() <= degree_x
        assert not found.Y or not is_solvable(A, B, C, degree_x, found.Y.degree() - 1)
