"""Tables that are a list of columns: those of polars and pyarrow, and runs as (X, y)."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._axes import Axis
from ._data import as_array, floats
from ._errors import Error
from ._frame import aligned
from ._labels import Floats, Indices, array_from, array_of, is_a
from ._table import Table, value_columns


def columns_of(table: Any) -> dict[str, Any] | None:
    """Returns the columns of a polars or pyarrow table, and None for anything else."""
    if is_a(table, "polars", "LazyFrame"):
        table = table.collect()
    if is_a(table, "polars", "DataFrame"):
        return {name: table[name] for name in table.columns}
    if is_a(table, "pyarrow", "RecordBatch"):
        table = sys.modules["pyarrow"].Table.from_batches([table])
    if not is_a(table, "pyarrow", "Table"):
        return None
    if len(set(table.column_names)) < table.num_columns:
        raise Error("each column of the table needs a name of its own")
    return dict(zip(table.column_names, table.columns, strict=True))


class Columns(Table):
    """Columns by their names."""

    def __init__(
        self, columns: dict[Any, Any], reading: dict[str, Any], smooth: Any
    ) -> None:
        self.columns = columns
        values = value_columns(list(columns), reading.pop("value", None))
        super().__init__(
            list(columns), len(columns[values[0]]), values, reading, smooth
        )

    def factorize(self, column: Any) -> tuple[Indices, NDArray[Any], Any]:
        array = array_of(self.columns[column])
        if array.dtype == object:
            places: dict[Any, int] = {}
            codes = np.array([places.setdefault(v, len(places)) for v in array])
            labels = np.fromiter(places, dtype=object, count=len(places))
            absent = np.array([v is None for v in labels])
        else:
            labels, codes = np.unique(array, return_inverse=True)
            absent = np.zeros(len(labels), dtype=bool)
        absent |= np.not_equal(labels, labels)  # NaN and NaT
        ranks = {v: i for i, v in enumerate(_categories(self.columns[column]))}
        order = np.argsort([ranks.get(v, -1) for v in labels]) if ranks else None
        return np.where(absent[codes], -1, codes), labels, order

    def numbers(self, column: Any, missing: Any) -> Floats:
        return floats(self.columns[column], "data", missing)

    def objects(self, column: Any) -> NDArray[Any]:
        items = self.columns[column]
        return array_from(items.to_list() if self._polars() else items.to_pylist())

    def _polars(self) -> bool:
        return is_a(self.columns[self.mode_columns[0]], "polars", "Series")

    def gather(self, column: Any, rows: Indices) -> Any:
        at = [None if row < 0 else row for row in rows.tolist()]
        if self._polars():
            polars = sys.modules["polars"]
            return self.columns[column].gather(polars.Series(at, dtype=polars.Int64))
        return self.columns[column].take(sys.modules["pyarrow"].array(at, "int64"))

    def make(self, items: NDArray[Any], like: Any = None) -> Any:
        own = self.columns.get(like)
        # A kind of category has no room for new words.
        same = own is not None and array_of(own).dtype == items.dtype
        same = same and not isinstance(items[0], str)
        given = list(items) if items.dtype == object else items
        if self._polars():
            column = sys.modules["polars"].Series(given, nan_to_null=True)
            return column.cast(own.dtype) if own is not None and same else column
        column = sys.modules["pyarrow"].array(given, from_pandas=True)
        return column.cast(own.type) if own is not None and same else column

    def assemble(self, columns: dict[Any, Any], rows: Indices | None) -> Any:
        if self._polars():
            return sys.modules["polars"].DataFrame(columns)
        return sys.modules["pyarrow"].table(columns)


def _categories(column: Any) -> list[Any]:
    """Returns the labels of a column that orders them itself, and none for any other."""
    if is_a(column, "polars", "Series") and is_a(column.dtype, "polars", "Enum"):
        return list(column.dtype.categories)
    if is_a(column, "pyarrow", "ChunkedArray") and getattr(
        column.type, "ordered", False
    ):
        return list(column.unify_dictionaries().chunk(0).dictionary.to_pylist())
    if is_a(column, "pandas", "Series") and column.dtype.name == "category":
        return list(column.cat.categories)
    return []


class Runs(Columns):
    """A row of parameters for each run, and the runs' results."""

    def __init__(self, points: Any, results: Any, reading: dict[str, Any]) -> None:
        columns: dict[Any, Any] | None = columns_of(points)
        if is_a(points, "pandas", "DataFrame"):
            columns = dict(points.items())
            if len(columns) < points.shape[1]:
                raise Error("each column of the table needs a name of its own")
            if is_a(results, "pandas", "Series") or is_a(
                results, "pandas", "DataFrame"
            ):
                results = aligned(results, points.index)
        if columns is None:
            columns = named_columns(points, reading.pop("modes", None))
        names = reading.get("outputs") or ["value"]
        values = result_columns(results, names, reading.get("missing"))
        lengths = {len(column) for column in columns.values()}
        if lengths != {len(values[0])}:
            raise Error(
                f"`data` has {max(lengths, default=0)} rows of parameters and"
                f" {len(values[0])} results; give one row for each result"
            )
        named = {object(): v for v in values}  # by names that no parameter has
        reading.setdefault("modes", list(columns))
        reading["value"] = list(named)
        super().__init__(columns | named, reading, True)
        self.columns = {}

    def numeric_modes(self) -> list[int]:
        return [k for k, mode in enumerate(self.modes) if mode.numbers() is not None]

    def restore(self, values: Floats, axes: Sequence[Axis], std: bool) -> Any:
        return values


def named_columns(points: Any, names: Any) -> dict[Any, Any]:
    array = as_array(points, "X")
    if array.ndim != 2:
        raise Error(f"`X` has shape {array.shape}; give it a row for each run")
    if array.dtype.kind == "U" and not isinstance(points, np.ndarray):
        array = np.array(points, dtype=object)  # which keeps numbers beside words
    if np.ma.is_masked(array):
        raise Error("`data` has a run with a masked parameter; drop such rows")
    if names is None:
        names = [f"x{k}" for k in range(array.shape[1])]
    names = names.split(",") if isinstance(names, str) else list(names)
    if not len(set(names)) == len(names) == array.shape[1]:
        raise Error(
            f"`modes` must give each of the {array.shape[1]} columns a name,"
            f" which {names} does not"
        )
    return dict(zip(names, np.asarray(array).T, strict=True))


def result_columns(results: Any, names: Sequence[str], missing: Any) -> list[Floats]:
    """Returns each result's values, from a row for each run or from columns by name."""
    table = columns_of(results) or results
    if isinstance(table, Mapping) or is_a(table, "pandas", "DataFrame"):
        if set(names) <= set(table):
            return [floats(table[name], name, missing).ravel() for name in names]
        if len(names) > 1 or isinstance(results, Mapping):
            raise Error(f"the results are {list(table)}, but `outputs` are {names}")
    values = floats(results, "y", missing)
    if values.ndim == 1 and len(names) == 1:
        return [values]
    if values.shape[1:] != (len(names),):
        raise Error(
            f"the results have shape {values.shape}; give a row for each run, with a"
            f" column for each of {names}"
        )
    return list(values.T)
