"""The closed loop as one recursion, its exact simulation, and the plots of any simulation."""

from dataclasses import dataclass, field
from typing import Any

from flint import arb

from ... import limits
from ..._optional import axes, require
from ...algebra import linear
from ...algebra.fields import Field, Raw, unify
from ...algebra.inverses.chains import is_integer
from ...algebra.inverses.records import over_common_denominator
from ...algebra.inverses.single import degree_of
from ...algebra.polymatrix import PolyMatrix
from ...algebra.reading import chunks, read_elements
from ...algebra.result import Identity, Result
from ...errors import InputError
from ...notation.numbers import to_fmpq
from ...notation.terms import is_sequence, unpack
from ...precision import working_precision
from .plant import DELAY, shift


def loop_recursion(design: Any) -> tuple[Field, list[Raw], list[Raw]]:
    """The loop as x(t) = Σ Pₖ·x(t − 1 − k) + Σ Qₖ·e(t − k): the field, the Pₖ and the Qₖ.

    x stacks y, ξ and u, and e stacks y_ref(t + d) and v. The three equations are the plant,
    Ft·ξ = Ct·y_ref(t + d) − Ht·y, and u = X·ξ in lowest terms. There is one recursion for both
    terms of ξ, since Ft may be unstable.
    """
    outputs, inputs = design.B.shape
    N, d = over_common_denominator(design.inverse.matrix)

    def zero(rows: int, columns: int) -> PolyMatrix:
        return PolyMatrix.zeros(rows, columns, DELAY)

    none, unit = zero(outputs, outputs), PolyMatrix.eye(inputs, DELAY)
    bands = [
        (design.A, none, -design.B * shift(design.delay), none, design.C),
        (design.Ht, design.Ft, zero(outputs, inputs), design.Ct, none),
        (zero(inputs, outputs), -N, unit * d, zero(inputs, outputs), zero(inputs, outputs)),
    ]
    whole = PolyMatrix.vstack(*(PolyMatrix.hstack(*band) for band in bands))
    size = 2 * outputs + inputs
    own, (P, Q) = whole._field, (whole[:, :size], whole[:, size:])
    first, *past = (own.convert(P._layer(k), P._field) for k in range(degree_of(P) + 1))
    given = (own.convert(Q._layer(k), Q._field) for k in range(degree_of(Q) + 1))
    solve = first.inv()
    return own, [-(solve * layer) for layer in past], [solve * layer for layer in given]


def check_steps(steps: Any) -> int:
    """`steps` as a positive int within the limits."""
    if not is_integer(steps) or steps < 1:
        raise InputError(f"steps must be a positive integer, not {steps!r}")
    limits.check("terms", steps, "the simulation")
    return int(steps)


def signal_rows(name: str, signal: Any, width: int, delay: int) -> Any:
    """A signal as rows, one for each time. A set point starts after the delay."""
    if getattr(signal, "ndim", 0) not in (1, 2):
        signal = unpack(signal)
    if name == "reference" and not is_sequence(signal):
        return [[0] * width] * delay + [[signal] * width]
    if not is_sequence(signal) or not len(signal):
        raise InputError(f"the {name} must be a list of samples, one row for each time")
    if not any(map(is_sequence, signal[:1] if hasattr(signal, "ndim") else signal)):
        if width == 1:
            return [[x] for x in signal]
        if name == "reference" and len(signal) == width:
            return [[0] * width] * delay + [list(signal)]
    elif all(is_sequence(row) and len(row) == width for row in signal):
        return signal
    raise InputError(
        f"the {name} must have one row for each time, with one entry for each output ({width})"
    )


def to_floats(own: Field, matrix: Raw, what: str) -> Any:
    """A real constant matrix as a NumPy array."""
    import numpy as np

    entries = matrix.entries()
    own.require_numbers(entries, what)
    if not own.is_real(entries):
        raise InputError(f"{what} needs real numbers")
    exact = entries if own.is_rational else [to_fmpq(own.round(x, 20)) for x in entries]
    with working_precision(64):
        values = [float(arb(x)) for x in exact]
    return np.array(values).reshape(matrix.nrows(), matrix.ncols())


class LoopPlots:
    """The plots of a record with the samples `y`, `u` and `reference` as rows."""

    def _floats(self, name: str) -> Any:
        raise TypeError(f"{type(self).__name__} holds no samples")

    def _draw(self, name: str, quantity: str, ax: Any) -> Any:
        samples = self._floats(name)
        ax = axes(ax)
        for k, column in enumerate(samples.T, 1):
            index = f"_{{{k}}}" if samples.shape[1] > 1 else ""
            ax.plot(column, drawstyle="steps-post", linewidth=1.2, label=f"${name}{index}$")
        if name == "y":
            for k, column in enumerate(self._floats("reference").T):
                label = "_" if k else r"$y_{\mathrm{ref}}$"
                ax.plot(column, "k--", drawstyle="steps-post", linewidth=0.8, label=label)
        ax.set_xlabel("sample $t$")
        ax.set_ylabel(quantity)
        ax.legend(frameon=False, ncols=3)
        return ax

    def plot_outputs(self, ax: Any = None) -> Any:
        """Draw the outputs and their references on `ax`, or on new axes, and return the axes."""
        return self._draw("y", "output", ax)

    def plot_inputs(self, ax: Any = None) -> Any:
        """Draw the inputs on `ax`, or on new axes, and return the axes."""
        return self._draw("u", "input", ax)

    def plot(self, ax: Any = None) -> tuple[Any, Any]:
        """Draw the outputs above the inputs, on a pair of axes `ax` or new ones; return them."""
        self._floats("u")  # refuse parameters before a figure is opened
        if ax is None:
            pyplot = require("matplotlib.pyplot", "plot")
            ax = pyplot.subplots(2, sharex=True, layout="constrained")[1]
        if not is_sequence(ax) or len(ax) != 2:
            raise InputError("ax must be a pair of axes; for one, use plot_outputs or plot_inputs")
        self.plot_outputs(ax[0]).set_xlabel("")
        return ax[0], self.plot_inputs(ax[1])


def _signal(own: Field, rows: Any, width: int) -> PolyMatrix:
    """Samples as a column of polynomials in the backward shift."""
    columns = [[own.poly(row[j] for row in rows)] for j in range(width)]
    return PolyMatrix._make(own, DELAY, columns, 1)


def read_samples(name: str, rows: Any) -> tuple[Field, list[list[Raw]]]:
    """Like `read_constants`, but a signal may be longer than a matrix may be tall."""
    try:
        own, flat = read_elements(x for row in rows for x in row)
    except InputError as error:
        raise InputError(f"in the {name}: {error}") from None
    return own, chunks(flat, len(rows), len(rows[0]))


@dataclass(frozen=True, repr=False)
class ExactLoopSimulation(LoopPlots, Result):
    """An exact run of a minimum variance loop from rest.

    Attributes
    ----------
    y, u, reference, noise
        Sympy matrices with one row for each time t = 0, 1, ...
    design
        The `MinimumVarianceDesign`.

    Examples
    --------
    >>> minimum_variance("1 - q^-1", 2, 1, 2).simulate_exact(4, noise=["v"]).y.T
    Matrix([[v, v, 0, 0]])
    """

    y: Any
    u: Any
    reference: Any = field(repr=False)
    noise: Any = field(repr=False)
    design: Any = field(repr=False)

    def _floats(self, name: str) -> Any:
        samples = getattr(self, name)
        own, rows = read_samples(name, samples.tolist())
        return to_floats(own, own.matrix(rows), "a plot")

    def _series(self, name: str, start: int = 0) -> PolyMatrix:
        samples = getattr(self, name)
        own, rows = read_samples(name, samples.tolist())
        return _signal(own, [[0] * samples.cols] * start + rows[start:], samples.cols)

    def _vanishes(self, residual: PolyMatrix) -> bool:
        return not any(x.truncate(self.y.rows) for (x,) in residual._rows())

    def _obeys_the_plant(self) -> bool:
        law, (y, u, v) = self.design, map(self._series, ("y", "u", "noise"))
        return self._vanishes(law.A * y - law.B * u * shift(law.delay) - law.C * v)

    def _tracks(self) -> bool:
        wanted = self._series("reference", self.design.delay)
        return self._vanishes(self._series("y") - wanted - self.design.F * self._series("noise"))

    def _identities(self) -> list[Identity]:
        return [
            Identity("A y &= q^{-d} B u + C v", self._obeys_the_plant),
            Identity(r"y - y_{\mathrm{ref}} &= F v \quad (t \ge d)", self._tracks),
        ]

    def _excluded_factors(self) -> list[Any]:
        signals = (self._series(name) for name in ("y", "u"))
        factors = [f for part in (self.design, *signals) for f in part._excluded_factors()]
        return list(dict.fromkeys(factors))

    def _steps(self) -> list[tuple[str, Any]]:
        return [(r"y_{\mathrm{ref}}", self.reference), ("v", self.noise)]


def run_exactly(design: Any, steps: Any, reference: Any, noise: Any) -> ExactLoopSimulation:
    """Step through the loop over the field of the design and the signals."""
    steps, (outputs, inputs), delay = check_steps(steps), design.B.shape, design.delay
    loop, past, given = loop_recursion(design)
    noise = [[0] * outputs] if noise is None else noise
    signals = {"reference": reference, "noise": noise}
    read = [read_samples(k, signal_rows(k, x, outputs, delay)) for k, x in signals.items()]
    own = unify(loop, *(source for source, _ in read))
    wanted, v = ([[own.convert(x, source) for x in row] for row in rows] for source, rows in read)
    wanted += wanted[-1:] * (steps + delay - len(wanted))
    v += [[own.zero] * outputs] * (steps - len(v))
    past, given = ([own.convert(layer, loop) for layer in layers] for layers in (past, given))
    drives = [own.matrix([[x] for x in (*wanted[t + delay], *v[t])]) for t in range(steps)]
    history: list[Raw] = []
    for t in range(steps):
        terms = [layer * history[t - 1 - k] for k, layer in enumerate(past[:t])]
        terms += [layer * drives[t - k] for k, layer in enumerate(given[: t + 1])]
        history.append(sum(terms[1:], terms[0]))
    run = own.matrix([x.entries() for x in history])
    parts = range(outputs), range(2 * outputs, 2 * outputs + inputs)
    y, u = (own.present_matrix(linear.submatrix(own, run, None, part)) for part in parts)
    shown = (own.present_matrix(own.matrix(rows[:steps])) for rows in (wanted, v))
    return ExactLoopSimulation(y, u, next(shown), next(shown), design)
