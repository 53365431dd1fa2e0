"""The cells of a prediction, as a table for deli."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._columns import columns_of
from ._errors import Error
from ._frame import aligned, flatten, has_labels
from ._labels import Floats, Mode, array_of, guard, is_a, quote


def write_cells(
    cells: Any, modes: Sequence[Mode], lone: bool, indices: bool, path: Path
) -> tuple[list[str | Path], Callable[[Floats], Any]]:
    """Returns the command's CELLS with its flags, and what gives its answers their form.

    Lone says that the last mode has one index, which need not be given.
    """
    last = modes[-1]
    table, frame = _table(cells, modes[:-1] if lone else modes), None
    if lone and table is None:
        lone = _rows(cells).shape[1:][-1:] != (len(modes),)
    modes = modes[:-1] if lone else modes
    if table is not None:
        columns, frame = _broadcast(_named_columns(table, modes))
    else:
        columns = _columns(cells, len(modes))
        # Whole numbers cannot be the labels of a mode that has words or dates.
        indices = indices or (
            np.asarray(cells).dtype.kind in "iu"
            and any(mode.numbers() is None for mode in modes)
        )
    fields = [m.spell(c.ravel()) for m, c in zip(modes, columns, strict=True)]
    if not indices:
        try:
            fields = [_indices(*pair) for pair in zip(fields, modes, strict=True)]
            indices = True
        except KeyError:  # deli knows other spellings, and numbers between labels.
            pass
    if lone:
        only = last.texts[0] if last.texts and not indices else "0"
        fields.append([only] * len(fields[0]))
    header = ",".join(f"mode_{k}" for k in range(len(fields)))
    rows = "\n".join(map(",".join, zip(*map(_quoted, fields), strict=True)))
    path.write_text(f"{header}\n{rows}\n" if rows else "", encoding="utf-8")
    how = ["--index-base=0"] if indices else []

    def form(values: Floats) -> Any:
        values = values.reshape(columns[0].shape)
        if frame is None or frame.shape != values.shape:
            return values
        return type(frame)(values, frame.coords, frame.dims)

    return [path, f"--modes={header}", "--decimal=point", *how], form


def _indices(labels: list[str], mode: Mode) -> list[str]:
    """Spares deli labels that its reader of tables might take for a header or a note."""
    index = {label: str(i) for i, label in enumerate(mode.texts)}
    return [index[label] for label in labels] if index else labels


def _quoted(labels: list[str]) -> list[str]:
    if re.fullmatch(r"[-+.\de]*", "".join(labels)):
        return labels
    return [quote(guard(label)) for label in labels]


def _rows(cells: Any) -> NDArray[Any]:
    return cells if isinstance(cells, np.ndarray) else np.array(cells, dtype=object)


def _columns(cells: Any, order: int) -> list[NDArray[Any]]:
    array = _rows(cells)
    if array.shape == (0,) or (order == 1 and array.ndim < 2):
        array = array.reshape(-1, order)
    if array.shape[-1:] != (order,):
        raise Error(
            f"`cells` has shape {array.shape}; give a row for each cell, with a column"
            f" for each of the model's {order} modes"
        )
    return [np.asarray(array)[..., k] for k in range(order)]


def _table(cells: Any, modes: Sequence[Mode]) -> Any:
    """Returns cells as columns by name, or None if they are rows without names."""
    names = {mode.name for mode in modes} - {""}
    if is_a(cells, "pandas", "Series") and names:
        if len(modes) == 1:
            return {modes[0].name: cells}
        if names <= set(map(str, cells.index.names)):
            cells = cells.index.to_frame(index=False)
        elif cells.index.dtype.kind not in "iu" or names <= set(map(str, cells.index)):
            return dict(cells.items())
    if is_a(cells, "pandas", "DataFrame"):
        indexed = has_labels(cells.index) and not names <= set(map(str, cells))
        return flatten(cells) if indexed else cells
    if is_a(cells, "xarray", "Dataset"):
        return {**cells.coords, **cells} if names else cells
    return cells if isinstance(cells, Mapping) else columns_of(cells)


def _named_columns(table: Any, modes: Sequence[Mode]) -> list[Any]:
    keys = {str(key): key for key in table}
    names = [mode.name for mode in modes]
    if not any(names) and len(keys) == len(modes):
        names = list(keys)
    if not set(names) <= keys.keys():
        wanted = names if all(names) else f"{len(modes)} modes"
        raise Error(
            f"`cells` has {list(keys)}, but needs a column for each of {wanted}"
        )
    return [table[keys[name]] for name in names]


def _broadcast(columns: list[Any]) -> tuple[list[NDArray[Any]], Any]:
    """Returns arrays of one shape, and a DataArray with their dims if any column has some."""
    series = [k for k, c in enumerate(columns) if is_a(c, "pandas", "Series")]
    for k in series[1:]:
        if not columns[k].index.equals(columns[series[0]].index):
            columns[k] = aligned(columns[k], columns[series[0]].index)
    labelled = [
        k for k, c in enumerate(columns) if is_a(c, "xarray", "DataArray") and c.ndim
    ]
    arrays, frame = [array_of(column) for column in columns], None
    try:
        if labelled:
            # Positions are broadcast, since xarray would drop the zone of times.
            xarray = sys.modules["xarray"]
            places = [
                xarray.DataArray(np.arange(c.size).reshape(c.shape), c.coords, c.dims)
                for c in (columns[k] for k in labelled)
            ]
            places = xarray.broadcast(*xarray.align(*places, join="exact"))
            for k, frame in zip(labelled, places, strict=True):
                arrays[k] = arrays[k].ravel()[frame.values]
        return list(np.broadcast_arrays(*arrays)), frame
    except ValueError as fault:
        raise Error(f"the columns of `cells` do not fit together: {fault}") from None
