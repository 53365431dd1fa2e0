"""Long pandas tables: a row for each entry, a column for each mode."""

from __future__ import annotations

import itertools
import re
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._data import Listed
from ._errors import Error
from ._labels import Floats, Indices, Mode, texts
from ._options import is_list

_NEARLY_ALL = 0.9  # of the rows; a mode with so many labels has one entry an index
_GLANCE = 10_000  # rows that are looked at before all are


class Frame(Listed):
    """A DataFrame or a Series. Several columns of values make one more mode."""

    def __init__(self, table: Any, value: Any, modes: Any, smooth: Any) -> None:
        self.series = table.ndim == 1
        self.name = table.name if self.series else None
        if self.series:
            table = table.to_frame("value" if self.name is None else self.name)
        self.value_columns = _value_columns(table, value)
        self.levels, self.level_names = [], table.index.names
        if has_labels(table.index) or len(self.value_columns) == table.shape[1]:
            levels = table.index.nlevels
            table = flatten(table)
            self.levels = list(table.columns[:levels])
        self.table = table.copy()
        self.mode_columns = self._mode_columns(modes)
        codes, self.uniques = zip(
            *(_factorize(table[column]) for column in self.mode_columns), strict=True
        )
        self.codes = np.array(codes)
        self.modes = [
            Mode.of(column, _array(labels, table[column].dtype))
            for column, labels in zip(self.mode_columns, self.uniques, strict=True)
        ]
        for mode in self.modes:
            if len({label.strip() for label in mode.texts} - {""}) < len(mode.texts):
                raise Error(
                    f"column {mode.name!r} has a label that is empty, or two that are"
                    " spelt the same but for spaces; give each index one of its own"
                )
        if modes is None and len(self.value_columns) == 1:
            self._check_modes(smooth)
        self._list_entries()

    def _mode_columns(self, modes: Any) -> list[Any]:
        free = [c for c in self.table.columns if c not in self.value_columns]
        columns = free if modes is None else _find(self.table, modes, "modes")
        if not set(columns) <= set(free):
            raise Error("`modes` and `value` name the same column")
        if len(columns) + (len(self.value_columns) > 1) < 2 or len(self.table) == 0:
            raise Error(
                f"the table has {len(self.table)} rows and the modes {columns}, but needs"
                " a row for each entry, and two modes or more"
            )
        return columns

    def _check_modes(self, smooth: Any) -> None:
        """Refuses a column that is more likely a measurement or a note than a mode."""
        remedy = "name the columns that are modes with `modes`"
        ordered = {str(word) for word in _words(smooth)}
        for k, mode in enumerate(self.modes):
            if len(mode.texts) > _NEARLY_ALL * len(self.table):
                if ordered & {mode.name, str(k), "all", "True"}:
                    return
                raise Error(
                    f"column {mode.name!r} differs in nearly every row; {remedy}, or"
                    " name a continuous parameter in `smooth`",
                    "ambiguous",
                )
        for j, k in itertools.permutations(range(len(self.modes)), 2):
            a, b = self.codes[j], self.codes[k]
            if b.any() and _decides(a[:_GLANCE], b[:_GLANCE]) and _decides(a, b):
                names = self.modes[k].name, self.modes[j].name
                raise Error(
                    f"column {names[0]!r} only repeats {names[1]!r}; {remedy}",
                    "ambiguous",
                )

    def _list_entries(self) -> None:
        values = np.concatenate([_numbers(self.table[c]) for c in self.value_columns])
        coords, count = self.codes, len(self.value_columns)
        if count > 1:
            last = np.repeat(np.arange(count, dtype=np.int32), len(self.table))
            coords = np.vstack([np.tile(coords, count), last])
            names = np.asarray(self.table[self.value_columns].columns)
            self.modes = [*self.modes, Mode.of("variable", names)]
        super().__init__(coords, values, [len(mode.texts) for mode in self.modes])

    def restore(self, values: Floats, kept: Sequence[Indices]) -> Any:
        """Returns the table's own rows, and then one for each cell that it left out."""
        columns = self.value_columns
        if len(columns) > 1:
            columns = [columns[i] for i in kept[-1]]
        else:
            values = values[..., np.newaxis]
        rows, cells = self._rows_within(kept)
        own = self.table.iloc[rows].drop(
            columns=[c for c in self.value_columns if c not in columns]
        )
        for i, column in enumerate(columns):
            own[column] = values[(*cells, i)]
        absent = np.ones(values.shape[:-1], dtype=bool)
        absent[cells] = False
        if absent.any():
            own = self._extend(own, np.nonzero(absent), kept, columns, values[absent])
        if self.levels:
            own = own.set_index(self.levels).rename_axis(index=self.level_names)
        return own[columns[0]].rename(self.name) if self.series else own

    def _rows_within(
        self, kept: Sequence[Indices]
    ) -> tuple[Indices, tuple[Indices, ...]]:
        """Returns the rows that lie at the indices kept, and their cells among those."""
        cells = np.empty(self.codes.shape, dtype=np.intp)
        for k, codes in enumerate(self.codes):
            position = np.full(self.shape[k], -1)
            position[kept[k]] = np.arange(len(kept[k]))
            cells[k] = position[codes]
        rows = np.flatnonzero((cells >= 0).all(axis=0))
        if self.options.get("duplicates"):  # One row stands for those that were merged.
            rows = rows[
                np.sort(np.unique(cells[:, rows], axis=1, return_index=True)[1])
            ]
        return rows, tuple(cells[:, rows])

    def _extend(
        self,
        own: Any,
        cells: Sequence[Indices],
        kept: Sequence[Indices],
        columns: Sequence[Any],
        values: Floats,
    ) -> Any:
        pandas = sys.modules["pandas"]
        more = {
            c: self.uniques[k][kept[k][cells[k]]]
            for k, c in enumerate(self.mode_columns)
        }
        more.update(zip(columns, values.T, strict=True))
        counted = self.table.index.dtype.kind in "iu"
        first = int(self.table.index.max()) + 1 if counted else 0
        extra = pandas.DataFrame(more, index=range(first, first + len(values)))
        return pandas.concat([own, extra], ignore_index=not counted)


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


def _words(names: Any) -> list[Any]:
    if isinstance(names, str):
        return names.split(",")
    return list(names) if is_list(names) else [names]


def _find(table: Any, names: Any, keyword: str) -> list[Any]:
    columns, found = list(table.columns), []
    for name in [names] if not is_list(names) and names in columns else _words(names):
        first, _, last = str(name).partition("..")
        if name in columns:
            found.append(name)
        elif first in columns and last in columns:
            found += columns[columns.index(first) : columns.index(last) + 1]
        else:
            raise Error(f"`{keyword}`: there is no column {name!r} among {columns}")
    if len(set(found)) < len(found) or not found:
        raise Error(f"`{keyword}` must name one column or more, each once")
    return found


def _value_columns(table: Any, value: Any) -> list[Any]:
    if table.columns.nlevels > 1 or not table.columns.is_unique:
        raise Error("each column of the table needs one name of its own; try .stack()")
    if value is not None:
        return _find(table, value, "value")
    if table.shape[1] == 1:
        return list(table.columns)
    if "value" in table.columns:
        return ["value"]
    raise Error(
        "name the table's column of values with `value`; for a matrix, pass"
        " value=table.columns"
    )


def _numbers(column: Any) -> Floats:
    try:
        if column.dtype.kind in "biufO":
            numbers: Floats = column.to_numpy(dtype=np.float64, na_value=np.nan)
            return numbers
    except (TypeError, ValueError):
        pass
    raise Error(
        f"column {column.name!r} must hold real numbers, with NaN at its gaps;"
        " pandas.to_numeric converts text"
    )


def _factorize(column: Any) -> tuple[Indices, Any]:
    """Returns each row's index, and the labels in their order."""
    codes, labels = column.factorize()
    if (codes < 0).any():
        row = column.index[np.argmax(codes < 0)]
        raise Error(f"column {column.name!r} has no label in row {row}; drop such rows")
    if labels.inferred_type in ("string", "mixed", "mixed-integer"):
        spelt = Mode(texts=texts(np.asarray(labels)))
        numbers = spelt.numbers()
        keys = (
            [_natural(t) for t in spelt.texts] if numbers is None else numbers.tolist()
        )
        order = np.array(
            sorted(range(len(keys)), key=lambda i: (keys[i], spelt.texts[i]))
        )
    else:
        order = labels.argsort()
    return np.argsort(order).astype(np.int32)[codes], labels[order]


def _array(labels: Any, dtype: Any) -> NDArray[Any]:
    """Undoes the widening of float32 labels by pandas 1, which changes their spelling."""
    return np.asarray(labels, dtype=np.float32 if dtype == np.float32 else None)


def _natural(label: str) -> list[Any]:
    """Sorts s2 before s10."""
    parts = re.split(r"([0-9]+)", label.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]


def _decides(a: Indices, b: Indices) -> bool:
    """Returns whether equal codes in a have equal codes in b."""
    of_a = np.zeros(a.max() + 1, dtype=b.dtype)
    of_a[a] = b
    return bool((of_a[a] == b).all())
