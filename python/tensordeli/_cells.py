"""The cells of a prediction, as a table for deli."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Error
from ._frame import flatten, has_labels
from ._intake import is_a
from ._labels import Mode, guard, quote, texts


def write_cells(
    cells: Any, modes: Sequence[Mode], indices: bool, path: Path
) -> tuple[list[str | Path], tuple[int, ...]]:
    """Returns the command's CELLS with its flags, and the shape of the answer."""
    if is_a(cells, "pandas", "DataFrame") or isinstance(cells, Mapping):
        columns = _named_columns(cells, modes)
    else:
        columns = _columns(cells, len(modes))
        # Whole numbers cannot be the labels of a mode that has words or dates.
        indices = indices or (
            np.asarray(cells).dtype.kind in "iu"
            and any(mode.numbers() is None for mode in modes)
        )
    fields = [texts(column.ravel()) for column in columns]
    if not indices:
        try:
            fields = [_indices(*pair) for pair in zip(fields, modes, strict=True)]
            indices = True
        except KeyError:  # deli knows other spellings, and numbers between labels.
            pass
    header = ",".join(f"mode_{k}" for k in range(len(modes)))
    rows = "\n".join(map(",".join, zip(*map(_quoted, fields), strict=True)))
    path.write_text(f"{header}\n{rows}\n" if rows else "", encoding="utf-8")
    how = ["--index-base=0"] if indices else []
    return [path, f"--modes={header}", "--decimal=point", *how], columns[0].shape


def _indices(labels: list[str], mode: Mode) -> list[str]:
    """Spares deli labels that its reader of tables might take for a header or a note."""
    index = {label: str(i) for i, label in enumerate(mode.texts)}
    return [index[label] for label in labels] if index else labels


def _quoted(labels: list[str]) -> list[str]:
    if re.fullmatch(r"[-+.\de]*", "".join(labels)):
        return labels
    return [quote(guard(label)) for label in labels]


def _columns(cells: Any, order: int) -> list[NDArray[Any]]:
    array = cells if isinstance(cells, np.ndarray) else np.array(cells, dtype=object)
    if array.shape == (0,):
        array = array.reshape(0, order)
    if array.shape[-1:] != (order,):
        raise Error(
            f"`cells` has shape {array.shape}; give a row for each cell, with a column"
            f" for each of the model's {order} modes"
        )
    return [np.asarray(array)[..., k] for k in range(order)]


def _named_columns(table: Any, modes: Sequence[Mode]) -> list[NDArray[Any]]:
    if not isinstance(table, Mapping) and has_labels(table.index):
        indexed = any(mode.name not in map(str, table) for mode in modes if mode.name)
        table = flatten(table) if indexed else table
    keys = {str(key): key for key in table}
    names = [mode.name for mode in modes]
    if not any(names) and len(keys) == len(modes):
        names = list(keys)
    if not set(names) <= keys.keys():
        wanted = names if all(names) else f"{len(modes)} modes"
        raise Error(
            f"`cells` has {list(keys)}, but needs a column for each of {wanted}"
        )
    try:
        return list(np.broadcast_arrays(*(np.asarray(table[keys[n]]) for n in names)))
    except ValueError as fault:
        raise Error(f"the columns of `cells` do not fit together: {fault}") from None
