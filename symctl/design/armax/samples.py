"""Simulation of a minimum variance loop in floating point. NumPy is loaded on first use."""

from dataclasses import dataclass
from typing import Any

from ...algebra.fields import RATIONALS, Field, Raw
from ...algebra.inverses.chains import is_integer
from ...errors import InputError
from ...notation.render import Printable
from ...notation.style import Style
from .prediction import read_covariance
from .simulation import (
    LoopPlots,
    check_steps,
    loop_recursion,
    read_samples,
    signal_rows,
    to_floats,
)


@dataclass(frozen=True, repr=False, eq=False)
class LoopSimulation(LoopPlots, Printable):
    """A floating-point run of a minimum variance loop from rest.

    Attributes
    ----------
    y, u, reference, noise
        Read-only NumPy arrays with one row for each time t = 0, 1, ...

    Examples
    --------
    >>> design = minimum_variance("1 - q^-1", 2, 1, 2)
    >>> design.variance(), round(design.simulate(20_000).variance(), 1)
    (2, 2.0)
    """

    y: Any
    u: Any
    reference: Any
    noise: Any

    def _floats(self, name: str) -> Any:
        return getattr(self, name)

    def _after(self, skip: int, samples: Any) -> Any:
        if not is_integer(skip) or not 0 <= skip < len(samples):
            raise InputError(f"skip must be an integer from 0 to {len(samples) - 1}, not {skip!r}")
        return samples[skip:]

    def variance(self, *, skip: int = 0) -> float:
        """Return the mean of ‖y − y_ref‖², leaving out the first `skip` samples."""
        return float((self._after(skip, self.y - self.reference) ** 2).sum(axis=1).mean())

    def input_variance(self, *, skip: int = 0) -> float:
        """Return the sum of the inputs' sample variances, leaving out the first `skip` samples."""
        return float(self._after(skip, self.u).var(axis=0).sum())

    def _render(self, style: Style) -> str:
        import numpy as np

        with np.errstate(all="ignore"):
            error, effort = self.variance(), self.input_variance()
        return style.words(
            f"{len(self.y)} samples: mean square error {error:.4g}, input variance {effort:.4g}"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LoopSimulation) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        return tuple((x.shape, x.tobytes()) for x in (self.y, self.u, self.reference, self.noise))


def _read_floats(name: str, signal: Any, width: int, delay: int) -> Any:
    import numpy as np

    rows = signal_rows(name, signal, width, delay)
    samples = np.asarray(rows) if hasattr(signal, "ndim") else None
    if samples is None or samples.dtype.kind not in "fiu":
        own, exact = read_samples(name, rows)
        return to_floats(own, own.matrix(exact), f"the {name}")
    if not np.isfinite(samples).all():
        raise InputError(f"the {name} holds NaN or an infinity")
    return samples.astype(float)


def _white_noise(covariance: Any, steps: int, width: int, seed: Any) -> Any:
    import numpy as np

    if not is_integer(seed) or seed < 0:
        raise InputError(f"the seed must be a non-negative integer, not {seed!r}")
    own, matrix = read_covariance(RATIONALS, covariance, width)
    powers, directions = np.linalg.eigh(to_floats(own, matrix, "the covariance"))
    root = directions * np.sqrt(powers.clip(0)) @ directions.T  # unique, unlike the directions
    return np.random.default_rng(int(seed)).standard_normal((steps, width)) @ root


def _run(own: Field, past: list[Raw], given: list[Raw], drive: Any) -> Any:
    import numpy as np

    steps, size, memory = len(drive), given[0].nrows(), len(past)
    older = np.hstack([to_floats(own, layer, "a simulation") for layer in past[::-1]])
    history = np.zeros((memory + steps, size))
    flat = history.reshape(-1)
    with np.errstate(over="ignore", invalid="ignore"):  # an unstable inverse overflows in the end
        for k, layer in enumerate(given[:steps]):
            history[memory + k :] += drive[: steps - k] @ to_floats(own, layer, "a simulation").T
        for t in range(steps):
            history[memory + t] += older @ flat[t * size : (t + memory) * size]
    return history[memory:]


def run_in_floats(
    design: Any, steps: Any, reference: Any, covariance: Any, noise: Any, seed: Any
) -> LoopSimulation:
    """Step through the loop in double precision."""
    import numpy as np

    steps, outputs, delay = check_steps(steps), design.B.shape[0], design.delay
    if noise is None:
        default = 0 if design.noise_free else 1
        v = _white_noise(default if covariance is None else covariance, steps, outputs, seed)
    elif covariance is None:
        v = _read_floats("noise", noise, outputs, delay)[:steps]
        v = np.pad(v, ((0, steps - len(v)), (0, 0)))
    else:
        raise InputError("give the covariance of random noise or the samples as noise=, not both")
    wanted = _read_floats("reference", reference, outputs, delay)[: steps + delay]
    wanted = np.pad(wanted, ((0, steps + delay - len(wanted)), (0, 0)), mode="edge")
    run = _run(*loop_recursion(design), np.hstack([wanted[delay:], v]))
    signals = [x.copy() for x in (run[:, :outputs], run[:, 2 * outputs :], wanted[:steps], v)]
    for signal in signals:
        signal.flags.writeable = False
    return LoopSimulation(*signals)
