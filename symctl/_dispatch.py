"""How a solver hands over to its finite-precision version inside `digits_study`."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


class Finite(ABC):
    """A value held in floating point. Only `symctl.conditioning` makes these."""

    __slots__ = ()

    @abstractmethod
    def _solve(self, solver: Callable[..., Any], arguments: Any, options: Any) -> Any:
        """Run the finite-precision version of `solver` in this value's arithmetic."""


def first_finite(values: Iterable[Any], depth: int = 3) -> Finite | None:
    """The first floating-point value among `values`, or in their nested lists."""
    for value in values:
        if isinstance(value, Finite):
            return value
        if depth and isinstance(value, list | tuple):
            found = first_finite(value, depth - 1)
            if found is not None:
                return found
    return None


def has_finite_version(solver: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Mark a solver that `conditioning.finite.solvers` has under the same name."""

    @functools.wraps(solver)
    def dispatch(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Answer:
        value = first_finite((*arguments, *options.values()))
        if value is None:
            return solver(*arguments, **options)
        answer: _Answer = value._solve(solver, arguments, options)
        return answer

    return dispatch
