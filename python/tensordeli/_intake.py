"""Tells the kinds of data apart."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._choice import count_on_modes, spell_choices
from ._columns import Columns, Runs, columns_of
from ._data import Array, Data, File, as_array, listed
from ._errors import Error
from ._frame import Frame
from ._labels import OUTPUT, Mode, is_a
from ._options import words_of
from ._series import by_mode, names_no_mode, spell_bounds
from ._table import Table
from ._xarray import Labelled, of_dataset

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
    *("mask", "known", "select", "exclude", "scatter", "dates", "step"),
}
_CHOICES = ("select", "exclude")
_PARTS = {*_CHOICES, "mask", "known", "scatter", "step"}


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
    if _is_table(value):  # These are for the package, which has the columns.
        reading["layout"] = options.pop("layout", None)
        if _names_columns(options.get("sigma")):
            reading["sigma"] = options["sigma"]
    data = _wrap(value, "data", reading, options.get("smooth", smooth))
    reading.pop("outputs", None)
    if not isinstance(data, File):
        for name in sorted(_FOR_FILES & reading.keys()):
            raise Error(f"`{name}` does not apply to a {type(value).__name__}")
    for name in {"mask", "known"} & reading.keys():
        reading[name] = _overlay(reading[name], name, ())
    _take_for_the_fit(options, data, () if "modes" in reading else data.modes)
    if "labels" in reading:
        reading["labels"] = _labels(reading["labels"])
    if isinstance(data, Runs) and options.get("smooth", False) is None:
        options["smooth"] = data.numeric_modes() or None
    choices = {k: v for k in _CHOICES if isinstance(v := reading.get(k), Mapping)}
    data.options = reading
    if choices:
        modes, shape = _layout(data, any(map(count_on_modes, choices.values())))
        for name, choice in choices.items():
            reading[name] = spell_choices(name, choice, modes, shape)
    for name, among in ("step", reading), ("ahead", options):
        if among.get(name) is not None:
            layout = _layout(data, names_no_mode(among[name]))
            among[name] = by_mode(name, among[name], *layout)
    data.options, data.forecast = (
        dict(sorted(reading.items())),
        bool(options.get("ahead")),
    )
    return data


def _take_for_the_fit(
    options: dict[str, Any], data: Data, named: Sequence[Mode]
) -> None:
    """Spells `bounds`, and makes Data of `domain` and `sigma`."""
    if options.get("bounds") is not None:
        options["bounds"] = spell_bounds(options["bounds"])
    if options.get("domain") is not None:
        options["domain"] = _overlay(options["domain"], "domain", named)
    sigma = options.get("sigma")
    if isinstance(data, Table) and data.sigma:
        options["sigma"] = data.sigma
    elif isinstance(data, Table) and getattr(sigma, "ndim", 0) > 1 and _is_table(sigma):
        alike = {"value": data.value_columns, "modes": data.mode_columns}
        options["sigma"] = _overlay(sigma, "sigma", named, **alike)
    elif sigma is not None and not (data.path and _names_columns(sigma)):
        options["sigma"] = _overlay(sigma, "sigma", named)


def _names_columns(sigma: Any) -> bool:
    if isinstance(sigma, str):
        return not os.path.isfile(sigma)
    listed = isinstance(sigma, list | tuple) or is_a(sigma, "pandas", "Index")
    return listed and all(isinstance(item, str) for item in sigma)


def _is_table(value: Any) -> bool:
    kinds = [("pandas", "Series"), ("polars", "LazyFrame")]
    return any(is_a(value, *kind) for kind in kinds) or hasattr(value, "columns")


def _overlay(value: Any, name: str, known: Sequence[Mode], /, **reading: Any) -> Data:
    """Returns what a keyword lays over data with the known modes, of which it may lack some."""
    over = _wrap(value, name, {**reading, "overlay": True}, None)
    if isinstance(over, Table):
        over = over.as_overlay(name)
    names = [mode.name for mode in known]
    for mode in over.modes if any(names) else ():
        if mode.name not in names:  # deli would go by the sides.
            raise Error(
                f"`{name}` runs along {mode.name!r}, and the data only along {names};"
                " rename that, or pass an array with the data's sides"
                + (", or the name of a column" if name == "sigma" else "")
            )
    return over


def _layout(data: Data, needed: bool) -> tuple[Sequence[Mode], Sequence[int]]:
    """Returns the modes and the shape of all the data, where they are known or needed."""
    if data.shape and not {"shape", "modes", "labels", "round"} & data.options.keys():
        return data.modes or [Mode() for _ in data.shape], data.shape
    return data.described(without=_PARTS) if needed else ((), ())


def _wrap(value: Any, name: str, reading: dict[str, Any], smooth: Any) -> Data:
    if isinstance(value, str | os.PathLike):
        return File(value)
    if is_a(value, "xarray", "Dataset"):
        return of_dataset(value, reading.pop("var", None), name, reading.get("missing"))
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
