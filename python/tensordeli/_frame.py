"""Tables of pandas."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._data import floats
from ._errors import Error
from ._labels import Floats, Indices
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

    def rebuild(
        self, rows: Indices, more: dict[Any, Indices], values: dict[Any, Floats]
    ) -> Any:
        pandas = sys.modules["pandas"]
        own = self.table.iloc[rows].drop(
            columns=[c for c in self.value_columns if c not in values]
        )
        extra = pandas.DataFrame({c: self.table[c].array[at] for c, at in more.items()})
        for column, filled in values.items():
            own[column], extra[column] = filled[: len(rows)], filled[len(rows) :]
        if len(extra):
            counted = self.table.index.dtype.kind in "iu"
            extra.index += int(self.table.index.max()) + 1 if counted else 0
            own = pandas.concat([own, extra], ignore_index=not counted)
        if self.levels:
            own = own.set_index(self.levels).rename_axis(index=self.level_names)
        return own[next(iter(values))].rename(self.name) if self.series else own


def has_labels(index: Any) -> bool:
    return bool(index.nlevels > 1 or index.name is not None)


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
