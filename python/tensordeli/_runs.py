"""Runs as columns: earlier ones on their way to deli, and paid ones on their way back."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._columns import columns_of, named_columns, result_columns
from ._errors import Error
from ._frame import flatten, has_labels
from ._labels import Mode, array_of, guard, is_a, outputs_of, quote, read_table, texts
from ._process import Workspace


def write_runs(
    data: Any, parameters: Sequence[str], results: Sequence[str], path: Path
) -> Path:
    """Returns a file for --data. The names are for the columns of a pair (X, y)."""
    if isinstance(data, str | os.PathLike):
        return Path(data).absolute()
    if isinstance(data, tuple) and len(data) == 2:
        points = _table(data[0])
        if points is None and not parameters:
            raise Error("with a file as `grid`, give `data` as columns with its names")
        columns = points or named_columns(data[0], parameters)
        values = result_columns(data[1], results, None)
        columns = {**columns, **dict(zip(results, values, strict=True))}
    elif (columns := _table(data)) is None:
        raise Error(
            "`data` must be a table or a dict with a column for each parameter and"
            " result, a pair (X, y), or a path"
        )
    fields = [_fields(name, column) for name, column in columns.items()]
    if len(set(map(len, fields))) != 1:
        raise Error("each column of `data` needs one item for each run")
    rows = map(",".join, zip(*fields, strict=True))
    path.write_text("\n".join(rows) + "\n", encoding="utf-8")
    return path


def _table(data: Any) -> Any:
    if is_a(data, "pandas", "DataFrame"):
        return dict((flatten(data) if has_labels(data.index) else data).items())
    return data if isinstance(data, Mapping) else columns_of(data)


def _fields(name: object, column: Any) -> list[str]:
    array = array_of(column).ravel()
    spelt = texts(array)
    if array.dtype.kind not in "iuf":
        spelt = ["" if v is None else t for v, t in zip(array, spelt, strict=True)]
        spelt = [t if _is_number(t) else quote(guard(t)) for t in spelt]
    return [quote(guard(str(name))), *spelt]


def _is_number(field: str) -> bool:
    return Mode(texts=[field]).numbers() is not None


def read_runs(journal: bytes, known: Sequence[Mode]) -> dict[str, NDArray[Any]]:
    """Returns a column for each mode and `value`, or for each parameter and output."""
    with Workspace() as space:
        source, table = space.folder / "runs.journal", space.folder / "runs.csv"
        source.write_bytes(journal)
        space.run("convert", source, table, warns=False)
        modes, fields = read_table(table, known)
    # After the entries, the table has a blank row for each label that none of them has.
    count = len({line for line in journal.splitlines() if is_entry(line)})
    values = np.array([float(v or "nan") for v in fields[:count]])
    runs = {mode.name: mode.labels(0)[:count] for mode in modes}
    if outputs := outputs_of(known):
        return _by_output(runs, values, outputs)
    name = "value"
    while name in runs:
        name += "_"
    return runs | {name: values}


def is_entry(line: bytes) -> bool:
    """Returns whether a line of a journal has a value."""
    return line.strip()[:1] not in (b"", b"#")


def _by_output(
    entries: dict[str, NDArray[Any]], values: NDArray[Any], outputs: Sequence[str]
) -> dict[str, NDArray[Any]]:
    """Joins the entries of each run, which follow one another."""
    *parameters, which = entries
    starts = np.arange(len(values)) == 0
    for name in parameters:
        starts[1:] |= entries[name][1:] != entries[name][:-1]
    runs, run = {n: entries[n][starts] for n in parameters}, np.cumsum(starts) - 1
    for name in outputs:
        own = entries[which] == name
        runs[name] = np.full(starts.sum(), np.nan)
        runs[name][run[own]] = values[own]
    return runs
