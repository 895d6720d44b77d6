"""Reading the models of python-control, SciPy and sympy, none of which is imported here."""

from typing import Any, NamedTuple


class Foreign(NamedTuple):
    """Arguments for `ss` (four parts) or `tf` (one or two)."""

    parts: tuple[Any, ...]
    dt: Any = None
    var: Any = None


def read_foreign(model: Any) -> Foreign | None:
    """The data of another library's model, or None if `model` is not one."""
    homes = {kind.__module__.partition(".")[0] for kind in type(model).__mro__}
    names = {kind.__name__ for kind in type(model).__mro__}
    if "control" in homes and names & {"StateSpace", "TransferFunction"}:
        dt = model.dt or None  # 0 is continuous time there
        if "StateSpace" in names:
            return Foreign((model.A, model.B, model.C, model.D), dt)
        return Foreign((model.num, model.den), dt)
    return None
