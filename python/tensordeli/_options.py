"""Turns keywords into flags."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ._errors import Error
from ._labels import text

_REPEATED = {
    *("ahead", "bounds", "exclude", "missing"),
    *("sbatch", "select", "slice", "step"),
}
_TRUE_AND_FALSE = {
    "local": ("auto", "none"),
    "nonneg": ("all", None),
    "smooth": ("all", "none"),
}
_WITHHELD = {
    "output": "call save on the model",
    "report": "call to_html on the result",
    "json": "the result is a Python object",
    "dry_run": "run it as a command, deli sample",
    "driven": "the package sets it",
    "help": "see docs/python.md",
}


def flags(options: Mapping[str, Any]) -> list[str]:
    """Returns the flags for keywords. None leaves one out."""
    for name in options.keys() & _WITHHELD.keys():
        raise Error(f"`{name}` is no keyword here; {_WITHHELD[name]}")
    return [
        f"--{name.replace('_', '-')}={word}"
        for name, value in options.items()
        for word in _words(name, value)
    ]


def _words(name: str, value: Any) -> Iterator[str]:
    """Yields the value of each flag that one keyword makes."""
    if isinstance(value, bool | np.bool_):
        word = _TRUE_AND_FALSE.get(name, ("true", None))[not value]
        yield from [word] if word else []
    elif isinstance(value, os.PathLike):
        yield os.fsdecode(value)
    elif isinstance(value, Mapping):
        yield from (f"{key}={text(item)}" for key, item in value.items())
    elif is_list(value):
        items = [text(item) for item in value]
        yield from items if name in _REPEATED or not items else [",".join(items)]
    elif value is not None:
        yield text(value)


def is_list(value: object) -> bool:
    scalar = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not scalar


def words_of(names: Any) -> list[Any]:
    """Returns the items of a list, or of text with commas."""
    if isinstance(names, str):
        return names.split(",")
    return list(names) if is_list(names) else [names]
