"""How long it takes to refuse text that would explode."""

from collections.abc import Callable, Iterator
from functools import partial

from symctl import InputError, tf

from .harness import Case


def refusal(source: str) -> Callable[[], None]:
    def read() -> None:
        try:
            tf(source)
        except InputError:
            return
        raise RuntimeError(f"{source[:20]} was not refused")

    return read


def cases() -> Iterator[Case]:
    for source in ("s^1000000000", "9^9^9^9", "1e999999999", "(s+a+b+c+d+e)^900"):
        yield Case(f"refuse `{source}`", partial(refusal, source))
    yield Case("refuse 5000 brackets", partial(refusal, "(" * 5000 + "s" + ")" * 5000))
