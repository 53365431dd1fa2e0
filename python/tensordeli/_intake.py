"""Tells the kinds of data apart."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._choice import count_on_modes, spell_choices
from ._columns import Columns, Runs, columns_of
from ._data import Array, Data, File, Labelled, as_array, listed
from ._errors import Error
from ._frame import Frame
from ._labels import OUTPUT, Mode, is_a
from ._options import words_of
from ._process import Workspace

_FOR_FILES = {
    "var",
    "sheet",
    "files",
    "index_base",
    "value",
    "encoding",
    "decimal",
}
_READING = _FOR_FILES | {
    *("shape", "modes", "labels", "missing", "duplicates", "round"),
    *("mask", "known", "select", "exclude", "scatter", "dates"),
}
_CHOICES = ("select", "exclude")
_PARTS = {*_CHOICES, "mask", "known", "scatter"}


def take(
    value: Any, options: dict[str, Any], outputs: Sequence[str] = (), smooth: Any = None
) -> Data:
    """Returns value as Data, to which the keywords for reading move from options.

    Outputs name the results of runs. Smooth stands in where options has none.
    """
    reading = {name: options.pop(name) for name in _READING & options.keys()}
    reading = {name: given for name, given in reading.items() if given is not None}
    if outputs:
        reading["outputs"] = list(outputs)
    data = _wrap(value, "data", reading, options.get("smooth", smooth))
    reading.pop("outputs", None)
    if not isinstance(data, File):
        for name in sorted(_FOR_FILES & reading.keys()):
            raise Error(f"`{name}` does not apply to a {type(value).__name__}")
    for name in {"mask", "known"} & reading.keys():
        reading[name] = _wrap(_widened(reading[name], data), name, {}, None)
    if "labels" in reading:
        reading["labels"] = _labels(reading["labels"])
    if isinstance(data, Runs) and options.get("smooth", False) is None:
        options["smooth"] = data.numeric_modes() or None
    choices = {k: v for k in _CHOICES if isinstance(v := reading.get(k), Mapping)}
    if choices:
        data.options = {k: v for k, v in reading.items() if k not in _PARTS}
        modes, shape = _layout(data, any(map(count_on_modes, choices.values())))
        for name, choice in choices.items():
            reading[name] = spell_choices(name, choice, modes, shape)
    data.options = dict(sorted(reading.items()))
    return data


def _layout(data: Data, needed: bool) -> tuple[Sequence[Mode], Sequence[int]]:
    """Returns the modes and the shape of all the data, where they are known or needed."""
    if data.shape and not {"shape", "modes", "labels", "round"} & data.options.keys():
        return data.modes or [Mode() for _ in data.shape], data.shape
    if not needed:
        return (), ()
    with Workspace() as space:
        words = data.arguments(space.folder)
        told = json.loads(space.run("info", *words, "--json", warns=False))
    return [Mode.from_json(mode, data.modes) for mode in told["modes"] or ()], told[
        "shape"
    ]


def _wrap(value: Any, name: str, reading: dict[str, Any], smooth: Any) -> Data:
    if isinstance(value, str | os.PathLike):
        return File(value)
    if is_a(value, "xarray", "Dataset"):
        value = _variable(value, reading.pop("var", None))
    if is_a(value, "xarray", "DataArray"):
        return Labelled(value, name, reading.get("missing"))
    columns = columns_of(value)
    if (
        columns is not None
        or is_a(value, "pandas", "DataFrame")
        or is_a(value, "pandas", "Series")
    ):
        if "shape" in reading:
            raise Error(
                "a table's columns are labels; with `shape`, pass (indices, values)"
            )
        outputs = reading.get("outputs", ())
        names = columns
        if names is None:
            names = dict.fromkeys([*getattr(value, "columns", ()), *value.index.names])
        if outputs and OUTPUT in names:
            del reading["outputs"]  # The table has a row for each result.
        elif outputs and len(words_of(reading.setdefault("value", outputs))) != len(
            outputs
        ):
            raise Error(f"`value` must name a column for each of {outputs}; drop it")
        return (
            Frame(value, reading, smooth)
            if columns is None
            else Columns(columns, reading, smooth)
        )
    if isinstance(value, tuple) and len(value) == 2:
        if "outputs" in reading:
            return Runs(value[0], value[1], reading)
        if _are_rows_and_values(*value):
            return _pair(value[0], value[1], reading)
    if hasattr(value, "columns"):
        raise Error(
            f"`{name}` is a table of {type(value).__module__}, which is not known;"
            " convert it to pandas, polars or pyarrow",
            "unsupported",
        )
    if hasattr(value, "nnz"):
        raise Error(
            f"`{name}` is sparse, and its absent cells may be zeros or gaps; pass a dense"
            " array for zeros, or (indices, values) and `shape` for gaps",
            "ambiguous",
        )
    return Array(value, name, reading.get("missing"))


def _are_rows_and_values(first: Any, second: Any) -> bool:
    rows, values = (
        tuple(v.shape) if hasattr(v, "shape") else as_array(v, "data").shape
        for v in (first, second)
    )
    return len(rows) == 2 and (len(values) == 1 or values[1:] == (1,) != rows[1:])


def _pair(rows: Any, values: Any, reading: dict[str, Any]) -> Data:
    """Takes rows for indices if they have a shape, or each column is of integers from 0."""
    indices = bool({"shape", "index_base"} & reading.keys())
    if not indices and isinstance(rows, np.ndarray | list | tuple):
        array = as_array(rows, "data")
        indices = array.dtype.kind in "iu" and not array.min(axis=0, initial=1).any()
    if not indices:
        return Runs(rows, values, reading)
    shape, base = reading.pop("shape", None), reading.pop("index_base", 0)
    if base not in (0, 1):
        raise Error(f"`index_base` is 0 or 1, not {base!r}")
    return listed(rows, values, shape, base, reading.get("missing"))


def _widened(mask: Any, data: Data) -> Any:
    """Gives a mask along one mode a second of side 1, since deli reads no vectors."""
    if is_a(mask, "xarray", "DataArray") and mask.ndim == 1:
        others = [mode.name for mode in data.modes if mode.name != str(mask.dims[0])]
        return mask.reset_coords(drop=True).expand_dims(others[:1])
    return mask


def _variable(dataset: Any, name: Any) -> Any:
    names = list(dataset.data_vars)
    if name is None and len(names) == 1:
        return dataset[names[0]]
    if name not in names:
        raise Error(f"choose one of the Dataset's {names} with `var`", "ambiguous")
    return dataset[name]


def _labels(labels: Any) -> dict[Any, Any]:
    """Returns for each mode's number an array or a path."""
    if isinstance(labels, str):
        labels = dict([labels.partition("=")[::2]])
    pairs = labels.items() if isinstance(labels, Mapping) else enumerate(labels)
    return {
        k: os.path.abspath(v)
        if isinstance(v, str | os.PathLike)
        else np.ravel(v).copy()
        for k, v in pairs
        if v is not None
    }
