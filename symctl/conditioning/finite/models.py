"""Floating-point state-space models and result records."""

from types import SimpleNamespace
from typing import Any

from ...errors import InputError
from ...systems.constructors import ss
from ...systems.timebase import TimeBase
from .eigenvalues import FiniteRoots, characteristic, companion, eigenvalues
from .matrices import FiniteMatrix
from .numbers import FiniteValue, NoFiniteVersion
from .polynomials import FiniteTransfer


class FiniteStateSpace(FiniteValue):
    """The matrices A, B, C and D, with a time base."""

    __slots__ = ("A", "B", "C", "D", "time")

    def __init__(self, A: Any, B: Any, C: Any, D: Any, time: TimeBase) -> None:
        self.arithmetic, self.time = A.arithmetic, time
        self.A, self.B, self.C, self.D = A, B, C, D

    @staticmethod
    def of(model: Any) -> "FiniteStateSpace":
        """A transfer function in the controller form that `ss` gives."""
        if isinstance(model, FiniteStateSpace):
            return model
        if not isinstance(model, FiniteTransfer):
            raise NoFiniteVersion("the minimal realization of a transfer matrix")
        quotient, rest = divmod(model.num, model.den)
        if quotient.degree() > 0:
            raise InputError("the transfer function is improper")
        a, n = companion(model.den), model.den.degree()
        b, c = a.like(([int(k == n - 1)] for k in range(n)), 1), [map(rest.coefficient, range(n))]
        return FiniteStateSpace(a, b, a.like(c), a.like([[quotient.coefficient(0)]]), model.time)

    @property
    def var(self) -> Any:
        return self.time.var

    @property
    def dt(self) -> Any:
        return self.time.dt

    @property
    def order(self) -> int:
        return int(self.A.rows)

    @property
    def shape(self) -> Any:
        return self.D.shape

    def _exact(self) -> Any:
        a, b, c, d = (m._exact() for m in (self.A, self.B, self.C, self.D))
        return ss(a, b, c, d, self.dt, self.var)

    def poles(self) -> FiniteRoots:
        return FiniteRoots(characteristic(self.A, self.time.forward), eigenvalues(self.A))

    def transfer(self) -> Any:
        """Each numerator is the denominator times the series of Markov parameters."""
        den, markov, reached = characteristic(self.A, self.time.forward), [self.D], self.B
        for _ in range(self.order):
            markov.append(self.C * reached)
            reached = self.A * reached

        def entry(i: int, j: int) -> FiniteTransfer:
            series = den.like(parameter[i, j] for parameter in reversed(markov))
            return FiniteTransfer(den.like((den * series).terms[self.order :]), den, self.time)

        grid = [[entry(i, j) for j in range(self.shape[1])] for i in range(self.shape[0])]
        return grid[0][0] if self.shape == (1, 1) else FiniteMatrix(self.arithmetic, grid)


class FiniteRecord(FiniteValue):
    """The attributes of a solver's result."""

    __slots__ = ("_parts",)

    def __init__(self, **parts: FiniteValue) -> None:
        self.arithmetic, self._parts = next(iter(parts.values())).arithmetic, parts

    def __getattr__(self, name: str) -> Any:
        if name not in self._parts:
            raise AttributeError(f"FiniteRecord has no attribute {name!r}")
        return self._parts[name]

    def _exact(self) -> SimpleNamespace:
        return SimpleNamespace(**{name: part._exact() for name, part in self._parts.items()})
