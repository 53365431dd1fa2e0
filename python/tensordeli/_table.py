"""Tables of any library: a column for each mode, and one or more of values."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._axes import Axis
from ._data import Array, Data, Listed, floats
from ._errors import Error
from ._labels import OUTPUT, VARIABLE, Floats, Indices, Mode, array_from, guard, quote
from ._options import flags, is_list, words_of
from ._process import Workspace
from ._refill import long_table, refilled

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
        outputs, sigma = reading.pop("outputs", None), reading.pop("sigma", None)
        overlay = reading.pop("overlay", False)
        self.columns_in, self.layout = columns, reading.pop("layout", None) or "input"
        if self.layout not in ("input", "long"):
            raise Error(f"`layout` is 'input' or 'long', not {self.layout!r}")
        sigmas = [] if sigma is None else _find(columns, sigma, "sigma")
        free = [c for c in columns if c not in value_columns and c not in sigmas]
        self.mode_columns = free if modes is None else _find(columns, modes, "modes")
        if not set(self.mode_columns) <= set(free) or set(sigmas) & set(value_columns):
            raise Error("two of `modes`, `value` and `sigma` name the same column")
        if not self.mode_columns or length == 0:
            raise Error(
                f"the table has {length} rows and the modes {self.mode_columns}, but needs"
                " a row for each entry, and a column for each mode"
            )
        codes, self.modes = zip(
            *(self._mode(c, reading.get("dates")) for c in self.mode_columns),
            strict=True,
        )
        self.codes = np.array(codes)
        lone = len(self.modes) == len(value_columns) == 1
        if lone and not outputs and smooth and self.modes[0].numbers() is not None:
            outputs = ["value"]  # runs of one parameter
        self.across = None  # the mode that the columns of values make
        if outputs:
            self.across = Mode(OUTPUT, outputs)
        elif lone or len(value_columns) > 1:
            self.across = Mode.of(VARIABLE, array_from(value_columns))
        elif modes is None:
            self._check_modes(smooth)
        if lone and not outputs and not overlay:
            _check_series(self.modes[0], reading.get("dates"))
        self._list_entries(reading.get("missing"))
        self.sigma = self._sigma(sigmas) if sigmas else None

    def factorize(self, column: Any) -> tuple[Indices, NDArray[Any], Any]:
        """Returns each row's label as a position, or -1; the labels; and their order.

        That is None unless the column has one of its own.
        """
        raise NotImplementedError

    def numbers(self, column: Any, missing: Any) -> Floats:
        """Returns a column of values, with NaN at its gaps."""
        raise NotImplementedError

    def objects(self, column: Any) -> NDArray[Any]:
        """Returns a column's items, with None at its gaps."""
        raise NotImplementedError

    def gather(self, column: Any, rows: Indices) -> Any:
        """Returns some rows of a column, and a blank for each that is -1."""
        raise NotImplementedError

    def make(self, items: NDArray[Any], like: Any = None) -> Any:
        """Returns a new column, of the type of the one that like names if that fits."""
        raise NotImplementedError

    def assemble(self, columns: dict[Any, Any], rows: Indices | None) -> Any:
        """Returns a table. Rows has its places in the old one, unless it is laid out anew."""
        raise NotImplementedError

    def write(self, path: Path) -> Path:
        """Writes text only if the values have some, such as limits, for deli to read."""
        if not self.words:
            return super().write(path)
        header = [*(mode.name for mode in self.modes), self.value_name()]
        lines = [",".join(quote(guard(name)) for name in header)]
        for i, cell in enumerate(self.coords.T.tolist()):
            if i in self.words or not np.isnan(self.values[i]):
                value = quote(self.words[i]) if i in self.words else self.values[i]
                lines.append(",".join(map(str, [*cell, value])))
        path.with_suffix(".csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path.with_suffix(".csv")

    def own_options(self) -> dict[str, Any]:
        if not self.words:
            return {}
        labels = {k: np.array(mode.texts) for k, mode in enumerate(self.modes)}
        value = self.value_name()
        return {
            "shape": self.shape,
            "labels": labels,
            "value": value,
            "decimal": "point",
        }

    def value_name(self) -> str:
        """Returns one for a column of values that no mode has."""
        name = "value"
        while name in [mode.name.lower() for mode in self.modes]:
            name += "_"
        return name

    def as_overlay(self, name: str) -> Data:
        """Returns the entries for a keyword. One column of values holds for all variables."""
        if self.words:
            raise Error(f"`{name}` must hold numbers; convert any text first")
        over: Data = Listed(self.coords, self.values, self.shape)
        over.modes = self.modes
        if self.across and self.shape[-1] == 1:
            dense = np.full(self.shape[0], np.nan)
            dense[self.coords[0]] = self.values
            over = Array(dense, name)
            over.modes = self.modes[:1]
        return over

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
        self.words: dict[int, str] = {}  # by the places of their entries
        coords, count = self.codes, len(self.value_columns)
        values = np.concatenate([self._values(j, missing) for j in range(count)])
        if self.across:
            last = np.repeat(np.arange(count, dtype=np.int32), coords.shape[1])
            coords = np.vstack([np.tile(coords, count), last])
            self.modes = [*self.modes, self.across]
        super().__init__(coords, values, [len(mode.texts) for mode in self.modes])

    def _values(self, j: int, missing: Any) -> Floats:
        """Returns column j of the values, and notes the text that is no number."""
        column = self.value_columns[j]
        with contextlib.suppress(Error, TypeError, ValueError):
            return self.numbers(column, missing)
        items = np.array(self.objects(column), dtype=object)
        for row, item in enumerate(items):
            if isinstance(item, str):
                self.words[j * len(items) + row], items[row] = item, None
        return _checked(column, lambda: floats(items, "data", missing))

    def _sigma(self, columns: list[Any]) -> Listed:
        count = len(self.value_columns)
        if len(columns) not in (1, count):
            raise Error(
                f"`sigma` names {len(columns)} columns, but there are {count} of values;"
                " name one for all, or one for each"
            )
        own = [_checked(c, functools.partial(self.numbers, c, None)) for c in columns]
        values = np.tile(np.concatenate(own), count // len(columns))
        return Listed(self.coords, values, self.shape)

    def restore(self, values: Floats, axes: Sequence[Axis], std: bool) -> Any:
        if self.across and axes[-1].labels is not None:
            raise Error("variables have no steps; name a column in `step` and `ahead`")
        if self.layout == "long":
            return long_table(self, values, axes, std)
        return refilled(self, values, axes)


def _checked(column: Any, read: Callable[[], Floats]) -> Floats:
    try:
        return read()
    except (Error, TypeError, ValueError):
        raise Error(
            f"column {column!r} must hold real numbers, with NaN at its gaps;"
            " convert anything else first"
        ) from None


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


def _check_series(mode: Mode, dates: str | None) -> None:
    """Has deli refuse a lone mode of text, unless that is dates."""
    if not any(isinstance(v, str | bytes) for v in mode.labels(0)):
        return
    rows = "".join(f"{quote(guard(label))},1\n" for label in mode.texts)
    with Workspace() as space:
        table = space.folder / "data.csv"
        table.write_text(f"label,value\n{rows}", encoding="utf-8")
        space.phrases['column "label"'] = f"column {mode.name!r}"
        how = flags({"modes": "label", "value": "value", "dates": dates})
        space.run("info", table, *how, warns=False)


def _decides(a: Indices, b: Indices) -> bool:
    """Returns whether equal codes in a have equal codes in b."""
    of_a = np.zeros(a.max() + 1, dtype=b.dtype)
    of_a[a] = b
    return bool((of_a[a] == b).all())
