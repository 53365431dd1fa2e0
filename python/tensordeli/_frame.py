"""Tables of pandas."""

from __future__ import annotations

import contextlib
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._data import floats
from ._errors import Error
from ._labels import Floats, Indices, is_a
from ._table import Table, value_columns


class Frame(Table):
    """A DataFrame or a Series."""

    def __init__(self, table: Any, reading: dict[str, Any], smooth: Any) -> None:
        self.series = table.ndim == 1
        self.name = table.name if self.series else None
        if self.series:
            table = table.to_frame("value" if self.name is None else self.name)
        if table.columns.nlevels > 1:
            raise Error("each column of the table needs one name; try .stack()")
        values = value_columns(list(table.columns), reading.pop("value", None))
        self.levels, self.level_names = [], table.index.names
        self.frequency = getattr(table.index, "freq", None)
        if has_labels(table.index) or len(values) == table.shape[1]:
            levels = table.index.nlevels
            table = flatten(table)
            self.levels = list(table.columns[:levels])
        self.table = table.copy()
        super().__init__(list(table.columns), len(table), values, reading, smooth)

    def factorize(self, column: Any) -> tuple[Indices, NDArray[Any], Any]:
        dtype = self.table[column].dtype
        codes, labels = self.table[column].factorize()
        order = labels.argsort() if dtype.name == "category" else None
        # pandas 1 widens float32 labels, which changes their spelling.
        narrow = np.float32 if dtype.name.lower() == "float32" else None
        return codes, np.asarray(labels, dtype=narrow), order

    def numbers(self, column: Any, missing: Any) -> Floats:
        values = self.table[column]
        if values.dtype.kind not in "biufO":
            raise TypeError
        own = getattr(values.dtype, "numpy_dtype", values.dtype)
        kind = own if values.dtype.kind == "f" else np.float64
        return floats(values.to_numpy(dtype=kind, na_value=np.nan), "data", missing)

    def row_name(self, row: int) -> object:
        return self.table.index[row]

    def objects(self, column: Any) -> NDArray[Any]:
        items = np.array(self.table[column], dtype=object)
        items[self.table[column].isna().to_numpy()] = None
        return items

    def gather(self, column: Any, rows: Indices) -> Any:
        return self.table[column].reset_index(drop=True).reindex(rows)

    def make(self, items: NDArray[Any], like: Any = None) -> Any:
        pandas = sys.modules["pandas"]
        column = pandas.Series(list(items) if items.dtype == object else items)
        if like is None:
            return column
        dtype = self.table[like].dtype
        if dtype.name == "category":
            more = column[~column.isin(dtype.categories)].unique()
            dtype = self.table[like].cat.add_categories(more).dtype
        with contextlib.suppress(TypeError, ValueError):
            if ((same := column.astype(dtype)) == column).all():
                return same
        return column

    def assemble(self, columns: dict[Any, Any], rows: Indices | None) -> Any:
        pandas = sys.modules["pandas"]
        parts = [column.reset_index(drop=True) for column in columns.values()]
        table = pandas.concat(parts, axis=1, ignore_index=True)
        if rows is None:
            return table.set_axis(list(columns), axis=1)
        own, new = self.table.columns, rows < 0
        table.columns = own[own.get_indexer(list(columns))]
        if not new.any():
            table.index = self.table.index[rows]
        elif self.table.index.dtype.kind in "iu":  # New rows count on.
            numbers = self.table.index.to_numpy(dtype=np.int64)
            table.index = np.where(new, numbers.max() + np.cumsum(new), numbers[rows])
        if self.levels:
            table = table.set_index(self.levels).rename_axis(index=self.level_names)
            if self.frequency is not None:
                with contextlib.suppress(
                    AttributeError, ValueError
                ):  # if it still holds
                    table.index.freq = self.frequency
        return table.iloc[:, 0].rename(self.name) if self.series else table


def has_labels(index: Any) -> bool:
    times = index.dtype.kind == "M" or is_a(index, "pandas", "PeriodIndex")
    return bool(index.nlevels > 1 or index.name is not None or times)


def flatten(table: Any) -> Any:
    """Returns a table with its index as its first columns."""
    try:
        return table.reset_index()
    except ValueError:
        raise Error(
            "the table's index and a column have the same name; drop one of the two"
        ) from None


def aligned(series: Any, index: Any) -> Any:
    """Returns a Series in the order of an index that has the same labels."""
    own = series.index
    same = (
        own.is_unique
        and index.is_unique
        and len(own) == len(index)
        and own.isin(index).all()
    )
    return series.reindex(index) if same else series
