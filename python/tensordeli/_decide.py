"""The keywords of `optimum` and `sensitivity` that are no plain flags."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ._choice import spell_choices
from ._labels import Mode, text
from ._options import flags


def selection(select: Any, modes: Sequence[Mode], shape: Sequence[int]) -> list[str]:
    """Returns the flags for `select`, with slices as they are for data."""
    if isinstance(select, Mapping):
        select = spell_choices("select", select, modes, shape) or None
    return flags({"select": select})


def with_inputs(options: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Returns options in which a file in folder takes the place of a dict of `inputs`."""
    inputs = options.get("inputs")
    if not isinstance(inputs, Mapping):
        return dict(options)
    path = folder / "inputs.txt"
    lines = [f"{_quoted(mode)}: {_quoted(law)}\n" for mode, law in inputs.items()]
    path.write_text("".join(lines), encoding="utf-8")
    return {**options, "inputs": path if lines else None}


def _quoted(value: object) -> str:
    """Keeps a # from starting a comment."""
    word = text(value)
    return '"' + word.replace('"', '""') + '"' if "#" in word else word
