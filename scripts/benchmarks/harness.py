"""Timing one call in a process of its own, so that its memory is known and a cap can stop it."""

import multiprocessing
import os
import resource
import signal
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

CAP = 20.0  # CPU seconds for one repetition
PLANTS = Path(os.environ.get("SYMCTL_PLANTS", Path(__file__).parents[3] / "shared" / "plants"))

# Builds fresh input, untimed, and returns the call to time. Results are cached on their inputs.
Prepare = Callable[[], Callable[[], Any]]


class Timing(NamedTuple):
    seconds: float
    megabytes: float = 0.0
    capped: bool = False
    remark: str = ""  # what the timed call returned, if that was a string


class Case(NamedTuple):
    """One row of the table. `goal` is the least wanted ratio of the peer's time to ours."""

    name: str
    ours: Prepare | Timing
    peer_name: str = ""
    peer: Prepare | Timing | None = None
    goal: float | None = None
    cap: float = CAP


def _repeat(prepare: Prepare, cap: float, pipe: Any) -> None:
    times: list[float] = []
    while len(times) < 30 and sum(times) < 1:
        call = prepare()
        signal.setitimer(signal.ITIMER_PROF, cap)  # ends the process, even inside FLINT
        start = time.thread_time()
        outcome = call()
        times.append(time.thread_time() - start)
        signal.setitimer(signal.ITIMER_PROF, 0)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    pipe.send(Timing(min(times), megabytes, False, outcome if isinstance(outcome, str) else ""))


def measure(prepare: Prepare | Timing, cap: float = CAP) -> Timing:
    """The least CPU time of up to 30 repetitions, and the peak memory of the process."""
    if isinstance(prepare, Timing):
        return prepare
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_repeat, args=(prepare, cap, sender))
    process.start()
    process.join()
    if process.exitcode == -signal.SIGPROF:
        return Timing(cap, capped=True)
    if process.exitcode:
        raise RuntimeError(f"the timed call ended with status {process.exitcode}")
    timing: Timing = receiver.recv()
    return timing
