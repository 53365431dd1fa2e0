"""Long tables of any library: a row for each entry, a column for each mode."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._data import Listed
from ._errors import Error
from ._labels import OUTPUT, Floats, Indices, Mode, array_from, guard, quote
from ._options import flags, is_list, words_of
from ._process import Workspace

_NEARLY_ALL = 0.9  # of the rows; a mode with so many labels has one entry an index
_GLANCE = 10_000  # rows that are looked at before all are
_ABOUT_ORDER = {"dates-yearless", "labels-as-text"}  # warnings


class Table(Listed):
    """Several columns of values make one more mode. A subclass has the library's part."""

    def __init__(
        self,
        columns: Sequence[Any],
        length: int,
        value_columns: list[Any],
        reading: dict[str, Any],
        smooth: Any,
    ) -> None:
        self.value_columns, modes = value_columns, reading.pop("modes", None)
        outputs = reading.pop("outputs", None)
        free = [c for c in columns if c not in value_columns]
        self.mode_columns = free if modes is None else _find(columns, modes, "modes")
        if not set(self.mode_columns) <= set(free):
            raise Error("`modes` and `value` name the same column")
        if outputs is None and len(self.mode_columns) == len(value_columns) == 1:
            outputs = ["value"] if smooth else None  # runs of one parameter
        self.across = None  # the mode that the columns of values make
        if outputs:
            self.across = Mode(OUTPUT, outputs)
        elif len(value_columns) > 1:
            self.across = Mode.of("variable", array_from(value_columns))
        if len(self.mode_columns) + bool(self.across) < 2 or length == 0:
            raise Error(
                f"the table has {length} rows and the modes {self.mode_columns}, but needs"
                " a row for each entry, and two modes or more, or one that is `smooth`"
            )
        codes, self.modes = zip(
            *(self._mode(c, reading.get("dates")) for c in self.mode_columns),
            strict=True,
        )
        self.codes = np.array(codes)
        if modes is None and not self.across:
            self._check_modes(smooth)
        self._list_entries(reading.get("missing"))

    def factorize(self, column: Any) -> tuple[Indices, NDArray[Any], Any]:
        """Returns each row's label as a position, or -1; the labels; and their order.

        That is None unless the column has one of its own.
        """
        raise NotImplementedError

    def numbers(self, column: Any, missing: Any) -> Floats:
        """Returns a column of values, with NaN at its gaps."""
        raise NotImplementedError

    def rebuild(
        self, rows: Indices, more: dict[Any, Indices], values: dict[Any, Floats]
    ) -> Any:
        """Returns some rows and then new ones, with these as the columns of values.

        For each mode's column, more has the rows whose labels the new ones take.
        """
        raise NotImplementedError

    def arguments(self, folder: Path) -> list[str | Path]:
        """Names the array, which deli passes over if it has only one long side."""
        return [*super().arguments(folder), "--var=data"]

    def row_name(self, row: int) -> object:
        return row

    def _mode(self, column: Any, dates: str | None) -> tuple[NDArray[np.int32], Mode]:
        codes, labels, order = self.factorize(column)
        if (codes < 0).any():
            row = self.row_name(int(np.argmax(codes < 0)))
            raise Error(f"column {column!r} has no label in row {row}; drop such rows")
        mode = Mode.of(column, labels)
        if not mode.distinct():
            raise Error(
                f"column {mode.name!r} has a label that is empty, or two that are"
                " spelt the same but for spaces; give each index one of its own"
            )
        if order is None:
            order = _order(mode, dates)
        ordered = Mode(mode.name, [mode.texts[i] for i in order], labels[order])
        return np.argsort(order).astype(np.int32)[codes], ordered

    def _check_modes(self, smooth: Any) -> None:
        """Refuses a column that is more likely a measurement or a note than a mode."""
        remedy = "name the columns that are modes with `modes`"
        named = {str(word) for word in words_of(smooth)}
        ordered = [
            bool(named & {mode.name, str(k), "all", "True"})
            for k, mode in enumerate(self.modes)
        ]
        for k, mode in enumerate(self.modes):
            if len(mode.texts) > _NEARLY_ALL * self.codes.shape[1]:
                if ordered[k]:
                    return
                raise Error(
                    f"column {mode.name!r} differs in nearly every row; {remedy}, or"
                    " name a continuous parameter in `smooth`",
                    "ambiguous",
                )
        for j, k in itertools.permutations(range(len(self.modes)), 2):
            if ordered[j] and ordered[k]:  # Runs at any values may have been repeated.
                continue
            a, b = self.codes[j], self.codes[k]
            if b.any() and _decides(a[:_GLANCE], b[:_GLANCE]) and _decides(a, b):
                names = self.modes[k].name, self.modes[j].name
                raise Error(
                    f"column {names[0]!r} only repeats {names[1]!r}; {remedy}",
                    "ambiguous",
                )

    def _list_entries(self, missing: Any) -> None:
        values = np.concatenate([self._values(c, missing) for c in self.value_columns])
        coords, count = self.codes, len(self.value_columns)
        if self.across:
            last = np.repeat(np.arange(count, dtype=np.int32), coords.shape[1])
            coords = np.vstack([np.tile(coords, count), last])
            self.modes = [*self.modes, self.across]
        super().__init__(coords, values, [len(mode.texts) for mode in self.modes])

    def _values(self, column: Any, missing: Any) -> Floats:
        try:
            return self.numbers(column, missing)
        except (Error, TypeError, ValueError):
            raise Error(
                f"column {column!r} must hold real numbers, with NaN at its gaps;"
                " convert any text first"
            ) from None

    def restore(self, values: Floats, kept: Sequence[Indices], std: bool) -> Any:
        """Returns the table's own rows, and then one for each cell that it left out."""
        columns = self.value_columns
        if self.across:
            columns = [columns[i] for i in kept[-1]]
        else:
            values = values[..., np.newaxis]
        rows, cells = self._rows_within(kept)
        absent = np.ones(values.shape[:-1], dtype=bool)
        absent[cells] = False
        more = {}
        for k, indices in enumerate(np.nonzero(absent)):
            row_with = np.empty(self.shape[k], dtype=np.intp)
            row_with[self.codes[k]] = np.arange(self.codes.shape[1])
            more[self.mode_columns[k]] = row_with[kept[k][indices]]
        filled = np.concatenate([values[cells], values[absent]])
        return self.rebuild(
            rows, more, dict(zip(columns, filled.T.copy(), strict=True))
        )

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


def value_columns(columns: Sequence[Any], value: Any) -> list[Any]:
    """Returns the columns that the keyword `value` names."""
    if len(set(columns)) < len(columns):
        raise Error("each column of the table needs a name of its own")
    if value is not None:
        return _find(columns, value, "value")
    if len(columns) == 1:
        return list(columns)
    if "value" in columns:
        return ["value"]
    raise Error(
        "name the table's column of values with `value`; for a matrix, list all its"
        " columns there"
    )


def _find(columns: Sequence[Any], names: Any, keyword: str) -> list[Any]:
    columns, found = list(columns), []
    for name in [names] if not is_list(names) and names in columns else words_of(names):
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


def _order(mode: Mode, dates: str | None) -> Indices:
    """Returns the labels' positions in their order. That of text is a CSV file's."""
    values = mode.labels(0)
    if not any(isinstance(v, str | bytes) for v in values):
        with contextlib.suppress(TypeError):  # as for numbers among dates
            return np.argsort(values)
    rows = (f"{quote(guard(label))},{i},1\n" for i, label in enumerate(mode.texts))
    with Workspace() as space:
        table, entries = space.folder / "data.csv", space.folder / "order.tns"
        table.write_text("label,position,value\n" + "".join(rows), encoding="utf-8")
        space.phrases['column "label"'] = f"column {mode.name!r}"
        how = flags({"modes": "label,position", "value": "value", "dates": dates})
        space.run("convert", table, entries, *how, warns=_ABOUT_ORDER)
        positions: Indices = np.loadtxt(entries, dtype=np.intp, ndmin=2)[:, 1] - 1
    return positions


def _decides(a: Indices, b: Indices) -> bool:
    """Returns whether equal codes in a have equal codes in b."""
    of_a = np.zeros(a.max() + 1, dtype=b.dtype)
    of_a[a] = b
    return bool((of_a[a] == b).all())
