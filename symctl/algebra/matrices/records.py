"""What the records of this package share: fields made on first use, and reading operands."""

from collections.abc import Callable, Iterable
from typing import Any, Self

from ...errors import InputError
from ..polymatrix import PolyMatrix
from ..polynomial import Polynomial
from ..result import Result
from ..value import meet


class LazyResult(Result):
    """A record whose costly fields are computed when they are first read."""

    @classmethod
    def _deferring(cls, pending: dict[str, Callable[[], Any]], **known: Any) -> Self:
        self = object.__new__(cls)
        vars(self).update(known, _pending=pending)
        return self

    def __getattr__(self, name: str) -> Any:
        compute = vars(self).get("_pending", {}).get(name)
        if compute is None:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        value = vars(self)[name] = compute()
        return value

    def __dir__(self) -> Iterable[str]:
        return sorted({*super().__dir__(), *vars(self).get("_pending", ())})

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self._fields().values())

    @property
    def digits(self) -> int | None:
        """The digits that this result, or its data, was rounded to. None if it is exact."""
        marks = (getattr(part, "digits", None) for part in vars(self).values())
        return min(filter(None, marks), default=None)


def read_matrices(var: Any, **named: Any) -> list[PolyMatrix]:
    """Read polynomial matrices that belong together. The keywords name them in messages."""
    matrices = []
    for name, value in named.items():
        try:
            ready = var is None and isinstance(value, PolyMatrix)
            matrices.append(value if ready else PolyMatrix(value, var))
        except InputError as error:
            raise InputError(f"in {name}: {error}") from None
    field, var = meet(*matrices)
    return [matrix._marked(field.digits, var) for matrix in matrices]


def require_equal(axis: int, **named: PolyMatrix) -> None:
    """Raise `InputError` unless the matrices have as many rows (axis 0) or columns (axis 1)."""
    if len({matrix.shape[axis] for matrix in named.values()}) > 1:
        *first, last = named
        shapes = ", ".join("{} is {}×{}".format(name, *x.shape) for name, x in named.items())
        raise InputError(
            f"{', '.join(first)} and {last} must have the same number of "
            f"{('rows', 'columns')[axis]}, but {shapes}"
        )


def is_second(side: Any, first: str, second: str) -> bool:
    """Whether `side` names the second of two sides."""
    if side not in (first, second):
        raise InputError(f"side must be {first!r} or {second!r}, not {side!r}")
    return bool(side == second)


def turned(matrix: PolyMatrix, transpose: bool) -> PolyMatrix:
    """The matrix or its transpose."""
    return matrix.T if transpose else matrix


def vanishing(value: Any) -> list[Any]:
    """The factors in the parameters that annul the leading coefficient of a polynomial."""
    field = value._field
    return list(field.vanishing_factors(value._raw.leading_coefficient())) if value else []


def brief(polynomial: Polynomial) -> str:
    """A polynomial for a message, or its degree if it is long."""
    written = str(polynomial)
    return written if len(written) <= 80 else f"a polynomial of degree {polynomial.degree()}"
