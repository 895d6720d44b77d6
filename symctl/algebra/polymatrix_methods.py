"""The structural methods of `PolyMatrix`. The algorithms are in the package `matrices`."""

from typing import TYPE_CHECKING, Any

import sympy

from .matrix_base import Matrix
from .polynomial import Polynomial

if TYPE_CHECKING:
    from .matrices.factorization import SkeletonFactorization
    from .matrices.forms import NormalForm
    from .polymatrix import PolyMatrix


class StructuredMatrix(Matrix):
    """Degrees, normal forms and kernels. The algorithms import `PolyMatrix`, so they are
    themselves imported on first use.
    """

    __slots__ = ()

    def _oriented(self: Any, side: str = "rows") -> "PolyMatrix":
        """This matrix, or its transpose if `side` is ``"columns"``."""
        from .matrices.records import is_second, turned

        return turned(self, is_second(side, "rows", "columns"))

    def row_degrees(self: Any) -> tuple[Any, ...]:
        """Return the highest degree in each row; ``-oo`` for a zero row."""
        return tuple(d if d >= 0 else -sympy.oo for d in self._row_degrees())

    def column_degrees(self) -> tuple[Any, ...]:
        """Return the highest degree in each column; ``-oo`` for a zero column."""
        return self.T.row_degrees()

    def leading_row_matrix(self: Any) -> Any:
        """Return the constant matrix of the coefficients at the degree of each row."""
        return self._field.present_matrix(self._leading())

    def leading_column_matrix(self: Any) -> Any:
        """Return the constant matrix of the coefficients at the degree of each column."""
        return self._field.present_matrix(self.T._leading().transpose())

    def row_reduce(self: Any, *, side: str = "rows") -> "NormalForm":
        """Return a row-reduced form: its non-zero rows have independent leading coefficients.

        The row degrees are the least possible. The form is not unique, and a matrix that is
        reduced and of full row rank comes back as it is. Zero rows come last.

        Parameters
        ----------
        side
            ``"rows"`` for left·P = form, or ``"columns"`` for P·right = form.

        Examples
        --------
        >>> PolyMatrix("[s^2+1 s^3; s s^2+1]").row_reduce().form.row_degrees()
        (1, 1)
        """
        from .matrices.forms import one_sided_form

        return one_sided_form(self, "reduced", side)

    def popov(self: Any, *, side: str = "rows") -> "NormalForm":
        """Return the Popov form, the unique reduced form with normalized pivots.

        The pivot of a row is its last entry of highest degree. The pivots are monic, move right
        from row to row, and exceed in degree the rest of their columns. Zero rows come last.

        Parameters
        ----------
        side
            ``"rows"`` for left·P = form, or ``"columns"`` for P·right = form.

        Examples
        --------
        >>> PolyMatrix("[s^2+1 s^3; s s^2+1]").popov().form
        [ s  1/2]
        [-1    s]
        """
        from .matrices.forms import one_sided_form

        return one_sided_form(self, "Popov", side)

    def hermite(self: Any, *, side: str = "rows") -> "NormalForm":
        """Return the Hermite form, the unique upper echelon form with normalized pivots.

        The pivot of a row is its first non-zero entry. The pivots are monic, and exceed in
        degree the entries above them. Zero rows come last.

        Parameters
        ----------
        side
            ``"rows"`` for left·P = form, or ``"columns"`` for P·right = form.

        Examples
        --------
        >>> PolyMatrix("[s 1; k s]").hermite().form
        [1    1/k*s]
        [0  s^2 - k]
        """
        from .matrices.forms import one_sided_form

        return one_sided_form(self, "Hermite", side)

    def smith(self: Any) -> "NormalForm":
        """Return the Smith form left·P·right: the invariant factors down the diagonal.

        The form is unique. The transforms are not, and are computed on first use.

        Examples
        --------
        >>> PolyMatrix("[s 0; 0 s+1]").smith().form
        [1        0]
        [0  s^2 + s]
        """
        from .matrices.forms import smith_form

        return smith_form(self)

    def invariant_factors(self: Any) -> tuple[Polynomial, ...]:
        """Return the invariant factors: monic, as many as the rank, each dividing the next.

        Examples
        --------
        >>> PolyMatrix("[s s; s s^2+s; 0 0]").invariant_factors()
        (s, s^2)
        """
        from .matrices.smith import invariant_factors

        return tuple(Polynomial._make(self._field, self._var, p) for p in invariant_factors(self))

    def left_kernel(self: Any) -> "PolyMatrix":
        """Return a minimal basis K of the left kernel, K·P = 0, as rows in Popov form.

        It is unique, and its row degrees are the left minimal indices. With full row rank it
        has no rows.

        Examples
        --------
        >>> PolyMatrix("[s; s+1]").left_kernel()
        [-s - 1  s]
        """
        from .matrices.relations import left_kernel

        return left_kernel(self)

    def right_kernel(self) -> "PolyMatrix":
        """Return a minimal basis K of the right kernel, P·K = 0, as columns in Popov form."""
        return self.T.left_kernel().T

    def skeleton(self: Any) -> "SkeletonFactorization":
        """Return the full-rank factorization P = left·right.

        `right` is the Popov basis of the rows, and `left` has full column rank at every point.
        """
        from .matrices.factorization import skeleton

        return skeleton(self)

    def unimodular_completion(self: Any) -> "PolyMatrix":
        """Return a unimodular matrix whose first rows, or first columns if it is tall, are P.

        Raises
        ------
        NoSolution
            If P loses rank at some point. The obstruction is its greatest square divisor.

        Examples
        --------
        >>> PolyMatrix("[s s+1]").unimodular_completion().det()
        1
        """
        from .matrices.factorization import unimodular_completion

        return unimodular_completion(self)

    def is_unimodular(self: Any) -> bool:
        """Return whether the matrix is square and its determinant a non-zero constant."""
        from .matrices.determinants import determinant

        return bool(self.shape[0] == self.shape[1] and determinant(self).degree() == 0)

    def is_row_reduced(self) -> bool:
        """Return whether the non-zero rows come first and have independent leading coefficients."""
        from .matrices.predicates import is_reduced

        return is_reduced(self._oriented())

    def is_column_reduced(self) -> bool:
        """Return whether the transpose is row reduced."""
        return self.T.is_row_reduced()

    def is_popov(self, *, side: str = "rows") -> bool:
        """Return whether this is a Popov form; `side` is ``"rows"`` or ``"columns"``."""
        from .matrices.predicates import is_popov

        return is_popov(self._oriented(side))

    def is_hermite(self, *, side: str = "rows") -> bool:
        """Return whether this is a Hermite form; `side` is ``"rows"`` or ``"columns"``."""
        from .matrices.predicates import is_hermite

        return is_hermite(self._oriented(side))

    def is_smith(self) -> bool:
        """Return whether this is a Smith form."""
        from .matrices.predicates import is_smith_mcmillan

        return is_smith_mcmillan(self)
