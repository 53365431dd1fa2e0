"""Tells the kinds of data apart."""

import os
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._data import Array, Data, File, Labelled, as_array, listed
from ._errors import Error
from ._frame import Frame

_FOR_FILES = {
    "var",
    "sheet",
    "files",
    "index_base",
    "value",
    "encoding",
    "decimal",
    "dates",
}
_READING = _FOR_FILES | {
    *("shape", "modes", "labels", "missing", "duplicates", "round"),
    *("mask", "known", "select", "exclude", "scatter"),
}


def take(value: Any, options: dict[str, Any]) -> Data:
    """Returns value as Data, to which the keywords for reading move from options."""
    reading = {name: options.pop(name) for name in _READING & options.keys()}
    reading = {name: given for name, given in reading.items() if given is not None}
    data = _wrap(value, "data", reading, options.get("smooth"))
    if not isinstance(data, File):
        for name in sorted(_FOR_FILES & reading.keys()):
            raise Error(f"`{name}` does not apply to a {type(value).__name__}")
    for name in {"mask", "known"} & reading.keys():
        reading[name] = _wrap(_widened(reading[name], data), name, {}, None)
    if "labels" in reading:
        reading["labels"] = _labels(reading["labels"])
    data.options = dict(sorted(reading.items()))
    return data


def _wrap(value: Any, name: str, reading: dict[str, Any], smooth: Any) -> Data:
    if isinstance(value, str | os.PathLike):
        return File(value)
    if is_a(value, "xarray", "Dataset"):
        value = _variable(value, reading.pop("var", None))
    if is_a(value, "xarray", "DataArray"):
        return Labelled(value, name)
    if is_a(value, "pandas", "DataFrame") or is_a(value, "pandas", "Series"):
        if "shape" in reading:
            raise Error(
                "a table's columns are labels; with `shape`, pass (indices, values)"
            )
        return Frame(
            value, reading.pop("value", None), reading.pop("modes", None), smooth
        )
    if isinstance(value, tuple) and [as_array(v, name).ndim for v in value] == [2, 1]:
        shape, base = reading.pop("shape", None), reading.pop("index_base", 0)
        if base not in (0, 1):
            raise Error(f"`index_base` is 0 or 1, not {base!r}")
        return listed(value[0], value[1], shape, base)
    if hasattr(value, "nnz"):
        raise Error(
            f"`{name}` is sparse, and its absent cells may be zeros or gaps; pass a dense"
            " array for zeros, or (indices, values) and `shape` for gaps",
            "ambiguous",
        )
    return Array(value, name)


def _widened(mask: Any, data: Data) -> Any:
    """Gives a mask along one mode a second of side 1, since deli reads no vectors."""
    if is_a(mask, "xarray", "DataArray") and mask.ndim == 1:
        others = [mode.name for mode in data.modes if mode.name != str(mask.dims[0])]
        return mask.reset_coords(drop=True).expand_dims(others[:1])
    return mask


def is_a(value: object, module: str, kind: str) -> bool:
    """Is isinstance, without importing what the user has not."""
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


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
