"""JSON and TOML files as dictionaries, with every number kept exact."""

import json
import os
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from .. import limits
from ..errors import InputError


def read_bytes(path: Path) -> bytes:
    """The contents of a file that is within the size limit."""
    try:
        with path.open("rb") as stream:
            limits.check("file_size", os.fstat(stream.fileno()).st_size, f"the file {path}")
            data = stream.read(limits.current().file_size + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    limits.check("file_size", len(data), f"the file {path}")
    return data


def read_document(path: Path) -> dict[str, Any]:
    """A JSON or TOML file. Decimals stay text, so they never pass through a float."""
    try:
        text = read_bytes(path).decode("utf-8-sig")
        if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
            document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
        else:
            document = tomllib.loads(text, parse_float=lambda number: number.replace("_", ""))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON or TOML: {error}") from None
    if not isinstance(document, dict):
        raise InputError(f"{path} must hold named entries, such as A, B and C")
    return document


def write_document(document: dict[str, Any], path: Path) -> None:
    """Write JSON or TOML, as the suffix says."""
    if path.suffix.lower() == ".json":
        lines = [f"  {json.dumps(k)}: {_value(v, ': ', '  ')}" for k, v in document.items()]
        text = "{\n" + ",\n".join(lines) + "\n}\n"
    elif path.suffix.lower() == ".toml":
        text = "".join(f"{key} = {_value(value, ' = ', '')}\n" for key, value in document.items())
    else:
        raise InputError(f"cannot tell the format of {path}: end its name with .json or .toml")
    write_atomically(text.encode(), path)


def _value(value: Any, separator: str, indent: str) -> str:
    """JSON and TOML spell strings, numbers and arrays alike. A matrix gets a line a row."""
    if isinstance(value, dict):
        pairs = (_value(k, "", "") + separator + _value(v, separator, "") for k, v in value.items())
        return "{" + ", ".join(pairs) + "}"
    if value and isinstance(value, list) and isinstance(value[0], list):
        rows = ",\n".join(f"{indent}  {_value(row, separator, indent + '  ')}" for row in value)
        return f"[\n{rows}\n{indent}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def write_atomically(data: bytes, path: Path) -> None:
    """Replace a file with `data`, or leave it as it was."""
    target = Path(os.path.realpath(path))
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".symctl-") as folder:
            draft = Path(folder, target.name)
            with draft.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
