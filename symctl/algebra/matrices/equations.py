"""Linear equations in polynomial matrices. Each is brought to the form X·P = C.

A solution reduced modulo a shifted Popov basis of the kernel has the least shifted degree in
every row. The shift says which unknown is to be small, or states the bounds on the degrees.
"""

import operator
from collections.abc import Sequence
from typing import Any

from ...errors import InputError, NoSolution
from ...notation.terms import is_sequence
from ..polymatrix import PolyMatrix
from ..polynomial import Polynomial
from ..ratio import lcm
from ..reading import chunks
from .bases import popov_basis, reduced_basis
from .determinants import quotient
from .ranks import independent_columns
from .records import brief, is_second, read_matrices, require_equal, turned
from .reduction import dominant_shift, remainder
from .relations import relations
from .solutions import BilateralSolution, MatrixPairSolution, MatrixSolution

Bounds = Sequence[int | None]  # on the degree of each column of the unknown


def _read_bounds(degree: Any, count: int, name: str) -> list[int | None]:
    given = list(degree) if is_sequence(degree) else [degree] * count
    if len(given) != count:
        raise InputError(f"{name} must be one integer or a list of {count}, not {len(given)}")
    try:
        return [None if bound is None else max(operator.index(bound), -1) for bound in given]
    except TypeError:
        raise InputError(f"{name} must hold integers, not {degree!r}") from None


def _degrees(matrix: PolyMatrix) -> list[int]:
    return matrix.T._row_degrees()


def _fits(solution: PolyMatrix, bounds: Bounds) -> bool:
    return all(b is None or d <= b for d, b in zip(_degrees(solution), bounds, strict=True))


def _reshift(kernel: PolyMatrix, solution: PolyMatrix, shift: Sequence[int]) -> list[PolyMatrix]:
    lowest = min(shift, default=0)
    shift = [k - lowest for k in shift]
    kernel = popov_basis(kernel, shift)
    return [kernel, remainder(solution, kernel, shift)]


def _within(kernel: PolyMatrix, solution: PolyMatrix, bounds: Bounds) -> PolyMatrix:
    """A solution within the bounds if there is one, and else the nearest."""
    # No entry needs more than this, so a larger bound is as good as none.
    ample = max(_degrees(solution)) + dominant_shift(kernel)
    ample += max((min(b, ample) for b in bounds if b is not None), default=0) + 2
    shift = [-(ample if b is None else min(b, ample)) for b in bounds]
    return _reshift(kernel, solution, shift)[1]


def _solve(
    matrix: PolyMatrix, wanted: PolyMatrix, small: Sequence[bool], bounds: Bounds
) -> tuple[PolyMatrix, PolyMatrix]:
    """The kernel and the solution of a solvable X·matrix = wanted, least in the `small` columns.

    Where that solution breaks the bounds, one that keeps them is sought.
    """
    kernel, solution = relations(matrix, wanted)
    if kernel.shape[0] and any(small) and not all(small):
        weight = dominant_shift(kernel)
        kernel, solution = _reshift(kernel, solution, [weight * flag for flag in small])
    if kernel.shape[0] and not _fits(solution, bounds):
        solution = _within(kernel, solution, bounds)
    return kernel, solution


def _refuse_degrees(nearest: Any, **degrees: PolyMatrix) -> NoSolution:
    found = " and ".join(f"{name} of degree {x.degree()}" for name, x in degrees.items())
    return NoSolution(
        f"there are solutions, but none within the bounds on the degrees; the nearest has {found}",
        nearest,
    )


def _require_divisor(matrix: PolyMatrix, wanted: PolyMatrix, dual: bool, names: str) -> None:
    """Raise `NoSolution` unless the rows of `wanted` lie in the row module of `matrix`."""
    if quotient(wanted, reduced_basis(matrix)) is not None:
        return
    divisor, lines = popov_basis(matrix), "columns" if dual else "rows"
    given, target = names.rsplit(" ", 1)
    if divisor.vstack(wanted).rank() > divisor.shape[0]:
        cause = f"even over the rational functions, the {lines} of {given} (rank "
        cause += f"{divisor.shape[0]}) do not span those of {target}"
    else:
        cause = f"the greatest {'left' if dual else 'right'} divisor of {given}"
        if divisor.shape[0] == divisor.shape[1]:
            cause += f", which loses rank at the roots of {brief(divisor.det())},"
        cause += f" does not divide {target}"
    raise NoSolution(f"there is no polynomial solution: {cause}", turned(divisor, dual))


def _single(A: Any, B: Any, degree: Any, var: Any, side: str) -> MatrixSolution:
    A, B = read_matrices(var, A=A, B=B)
    dual = side == "right"
    require_equal(0 if dual else 1, A=A, B=B)
    a, b = turned(A, dual), turned(B, dual)
    bounds = _read_bounds(degree, a.shape[0], "degree")
    _require_divisor(a, b, dual, "A B")
    kernel, x = _solve(a, b, (), bounds)
    result = MatrixSolution(turned(x, dual), turned(kernel, dual), A, B, side)
    if not _fits(x, bounds):
        raise _refuse_degrees(result, X=x)
    return result


def _preferred(minimize: str, first: int, second: int) -> list[bool]:
    if minimize not in ("X", "Y", "x", "y", "both"):
        raise InputError(f"minimize must be 'X', 'Y' or 'both', not {minimize!r}")
    return [minimize in ("X", "x")] * first + [minimize in ("Y", "y")] * second


def _pair(operands: Sequence[Any], options: Sequence[Any], side: str) -> MatrixPairSolution:
    minimize, degree_x, degree_y, var = options
    A, B, C = read_matrices(var, **dict(zip("ABC", operands, strict=True)))
    dual = side == "right"
    require_equal(0 if dual else 1, A=A, B=B, C=C)
    a, b, c = (turned(x, dual) for x in (A, B, C))
    first, second = a.shape[0], b.shape[0]
    small = _preferred(minimize, first, second)
    bounds = _read_bounds(degree_x, first, "degree_x") + _read_bounds(degree_y, second, "degree_y")
    stacked = a.vstack(b)
    _require_divisor(stacked, c, dual, "A and B C")
    kernel, solution = _solve(stacked, c, small, bounds)
    x, y, kx, ky = (
        turned(matrix._take(None, columns), dual)
        for matrix in (solution, kernel)
        for columns in (range(first), range(first, first + second))
    )
    result = MatrixPairSolution(x, y, (kx, ky), A, B, C, side)
    if not _fits(solution, bounds):
        raise _refuse_degrees(result, X=x, Y=y)
    return result


def solve_xa(A: Any, B: Any, *, degree: Any = None, var: Any = None) -> MatrixSolution:
    """Solve X·A = B for a polynomial matrix X, each row of which has the least degree.

    Parameters
    ----------
    A, B
        Polynomial matrices in any form, with as many columns.
    degree
        A bound on the degree of X, or a list with one for each column of X.
    var
        The variable, where it cannot be inferred.

    Raises
    ------
    NoSolution
        If the Popov basis of A's rows, the obstruction, does not divide B on the right. If only
        the bounds are in the way, the obstruction is the solution nearest to them.
    InputError
        If the shapes do not conform.

    Examples
    --------
    >>> solve_xa("[s 1; 0 s]", "[s^2 2s]")
    X = [s  1]
    """
    return _single(A, B, degree, var, "left")


def solve_ax(A: Any, B: Any, *, degree: Any = None, var: Any = None) -> MatrixSolution:
    """Solve A·X = B for a polynomial matrix X, each column of which has the least degree.

    Parameters
    ----------
    A, B
        Polynomial matrices in any form, with as many rows.
    degree
        A bound on the degree of X, or a list with one for each row of X.
    var
        The variable, where it cannot be inferred.

    Raises
    ------
    NoSolution, InputError
        As for `solve_xa`, transposed.

    Examples
    --------
    >>> solve_ax("[s s+1]", "[s^2]").X.T
    [s  0]
    """
    return _single(A, B, degree, var, "right")


def solve_xa_yb(
    A: Any,
    B: Any,
    C: Any,
    *,
    minimize: str = "Y",
    degree_x: Any = None,
    degree_y: Any = None,
    var: Any = None,
) -> MatrixPairSolution:
    """Solve X·A + Y·B = C for polynomial matrices X and Y.

    For a plant B·A⁻¹, the controller X⁻¹·Y gives the closed-loop denominator C.

    Parameters
    ----------
    A, B, C
        Polynomial matrices in any form, with as many columns.
    minimize
        ``"Y"``, ``"X"`` or ``"both"``: each row of Y, of X, or of [X Y] gets the least degree.
    degree_x, degree_y
        A bound on the degree of the unknown, or a list with one for each of its columns. Where
        the least solution breaks the bounds, another is returned that keeps them.
    var
        The variable, where it cannot be inferred.

    Raises
    ------
    NoSolution
        If ``gcrd(A, B).divisor``, the obstruction, does not divide C on the right. If only the
        bounds are in the way, the obstruction is the solution nearest to them.
    InputError
        If the shapes do not conform.

    Examples
    --------
    >>> solve_xa_yb("[s^2 0; 0 s]", "[1 1; 0 1]", "[(s+1)^3 0; 0 s+2]")
    X = [s + 3  -3]
        [    0   1]
    Y = [3*s + 1  -1]
        [      0   2]
    """
    return _pair((A, B, C), (minimize, degree_x, degree_y, var), "left")


def solve_ax_by(
    A: Any,
    B: Any,
    C: Any,
    *,
    minimize: str = "Y",
    degree_x: Any = None,
    degree_y: Any = None,
    var: Any = None,
) -> MatrixPairSolution:
    """Solve A·X + B·Y = C for polynomial matrices X and Y.

    For a plant A⁻¹·B, the controller Y·X⁻¹ gives the closed-loop denominator C.

    Parameters
    ----------
    A, B, C
        Polynomial matrices in any form, with as many rows.
    minimize
        ``"Y"``, ``"X"`` or ``"both"``: each column of Y, of X, or of [X; Y] gets the least degree.
    degree_x, degree_y
        A bound on the degree of the unknown, or a list with one for each of its rows.
    var
        The variable, where it cannot be inferred.

    Raises
    ------
    NoSolution, InputError
        As for `solve_xa_yb`, with `gcld` for the divisor.

    Examples
    --------
    >>> solve_ax_by("s^2", "s + 1", "(s + 2)^3")
    X = [s + 2]
    Y = [4*s + 8]
    """
    return _pair((A, B, C), (minimize, degree_x, degree_y, var), "right")


def bezout(A: Any, B: Any, *, side: str = "right", var: Any = None) -> MatrixPairSolution:
    """Solve Bézout's identity X·A + Y·B = I for a right coprime pair, with Y of least degree.

    Parameters
    ----------
    A, B
        Polynomial matrices in any form.
    side
        ``"right"``, or ``"left"`` for A·X + B·Y = I and a left coprime pair.
    var
        The variable, where it cannot be inferred.

    Raises
    ------
    NoSolution
        If A and B are not coprime. The obstruction is their greatest common divisor.
    InputError
        If the shapes do not conform.

    Examples
    --------
    >>> bezout("[s 0; 0 s+1]", "[1 1]").Y.T
    [s + 1  -s]
    """
    dual = is_second(side, "right", "left")
    A, B = read_matrices(var, A=A, B=B)
    require_equal(0 if dual else 1, A=A, B=B)
    return (solve_ax_by if dual else solve_xa_yb)(A, B, A._identity(A.shape[0 if dual else 1]))


def _flattened(A: PolyMatrix, B: PolyMatrix) -> PolyMatrix:
    """P such that [X Y]·P is A·X + Y·B, with each matrix written row after row."""
    (height, inner), (_, width) = A.shape, B.shape
    zero, entries = A._field.poly(), A._rows()
    places = [(i, j) for i in range(height) for j in range(width)]
    from_x = [
        [entries[i][k] if j == column else zero for i, j in places]
        for k in range(inner)
        for column in range(width)
    ]
    return A._with(from_x, len(places)).vstack(B._zero(0, 0).diag(*[B] * height))


def _refuse_bilateral(basis: PolyMatrix, wanted: PolyMatrix) -> NoSolution:
    if basis.vstack(wanted).rank() > basis.shape[0]:
        zero = Polynomial(0, basis.var)
        return NoSolution("A·X + Y·B = C has no solution, even in rational functions", zero)
    columns = independent_columns(basis, basis.shape[0])
    fractions = wanted._take(None, columns) @ basis._take(None, columns).inv()
    own = fractions._field
    factor = Polynomial._make(own, basis.var, lcm(own, (x.den for x in fractions._ratios())))
    return NoSolution(
        f"there is no polynomial solution: A and B both lose rank at the roots of {brief(factor)}, "
        "and C would have to be multiplied by it",
        factor,
    )


def solve_ax_yb(
    A: Any,
    B: Any,
    C: Any,
    *,
    minimize: str = "Y",
    degree_x: int | None = None,
    degree_y: int | None = None,
    var: Any = None,
) -> BilateralSolution:
    """Solve the bilateral equation A·X + Y·B = C for polynomial matrices X and Y.

    Parameters
    ----------
    A, B, C
        Polynomial matrices in any form. C has as many rows as A, and as many columns as B.
    minimize
        ``"Y"``, ``"X"`` or ``"both"``: Y, X, or the higher of the two gets the least degree.
    degree_x, degree_y
        Bounds on the degrees of the unknowns.
    var
        The variable, where it cannot be inferred.

    Raises
    ------
    NoSolution
        The obstruction is the least monic f such that f·C can be reached, or 0 if there is none.
        It divides the last invariant factors of nonsingular A and B. If only the bounds are in
        the way, it is the solution nearest to them.
    InputError
        If the shapes do not conform.

    Examples
    --------
    >>> solve_ax_yb("[s 1; 0 s]", "[s+1]", "[1; s]").Y.T
    [0  0]
    """
    A, B, C = read_matrices(var, A=A, B=B, C=C)
    require_equal(0, A=A, C=C)
    require_equal(1, B=B, C=C)
    shapes = (A.shape[1], B.shape[1]), (A.shape[0], B.shape[0])
    first, second = (rows * columns for rows, columns in shapes)
    small = _preferred(minimize, first, second)
    bounds = _read_bounds(degree_x, 1, "degree_x") * first
    bounds += _read_bounds(degree_y, 1, "degree_y") * second
    matrix = _flattened(A, B)
    wanted = C._with([[x for row in C._rows() for x in row]], matrix.shape[1])
    if quotient(wanted, basis := reduced_basis(matrix)) is None:
        raise _refuse_bilateral(basis, wanted)
    kernel, solution = _solve(matrix, wanted, small, bounds)
    (x, y), *others = (
        (
            source._with(chunks(row[:first], *shapes[0]), shapes[0][1]),
            source._with(chunks(row[first:], *shapes[1]), shapes[1][1]),
        )
        for source in (solution, kernel)
        for row in source._rows()
    )
    result = BilateralSolution(x, y, tuple(others), A, B, C)
    if not _fits(solution, bounds):
        raise _refuse_degrees(result, X=x, Y=y)
    return result
