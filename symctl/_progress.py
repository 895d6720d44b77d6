"""Progress bars, and sweeps that give the same list with any executor."""

import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import TypeVar

_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")


def progress(items: Iterable[_Item], label: str, total: int | None = None) -> Iterable[_Item]:
    """Show a bar once the work has lasted a second, on a terminal or in a notebook only."""
    if not ((sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules):
        return items
    from tqdm import tqdm

    bar: Iterable[_Item] = tqdm(items, desc=label, total=total, delay=1, leave=False)
    return bar


def sweep(
    work: Callable[[_Item], _Outcome],
    items: Sequence[_Item],
    label: str,
    executor: Executor | None = None,
) -> list[_Outcome]:
    """Apply `work` to each item, in order, here or on `executor`."""
    if executor is None:
        return [work(item) for item in progress(items, label)]
    futures = [executor.submit(work, item) for item in items]
    try:
        return [future.result() for future in progress(futures, label)]
    except BaseException:
        for future in futures:
            future.cancel()
        raise
