"""The public names and signatures are a promise. Add to public_api.txt; never take away.

Run this file as a script to rewrite the list.
"""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import symctl

PINNED = Path(__file__).with_name("public_api.txt")
PUBLIC = {name: getattr(symctl, name) for name in symctl.__all__} | {
    f"limits.{name}": getattr(symctl.limits, name) for name in symctl.limits.__all__
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name not in ("self", "cls")]
    return str(inspect.Signature(bare))


def members(kind):
    names = {name for base in kind.__mro__ if "symctl" in base.__module__ for name in vars(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(kind, name, None)
        yield name + (signature(member) if callable(member) else "")


def describe():
    for name, value in sorted(PUBLIC.items()):
        if inspect.isfunction(value):
            yield name + signature(value)
        elif inspect.isclass(value):
            yield name + (signature(value.__new__) if "__new__" in vars(value) else "")
            yield from (f"{name}.{member}" for member in members(value))
        else:
            yield name


def test_names_and_signatures_are_as_pinned():
    assert list(describe()) == PINNED.read_text("utf-8").splitlines()


@pytest.mark.parametrize("name", [n for n in symctl.__all__ if inspect.isfunction(PUBLIC[n])])
def test_every_function_documents_its_arguments_and_has_an_example(name):
    text = inspect.getdoc(PUBLIC[name])
    prose, _, example = text.partition("Examples\n")
    assert ">>>" in example
    arguments = inspect.signature(PUBLIC[name]).parameters
    assert [argument for argument in arguments if not re.search(rf"\b{argument}\b", prose)] == []


if __name__ == "__main__":
    PINNED.write_text("\n".join(describe()) + "\n", encoding="utf-8")
