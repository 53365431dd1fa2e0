"""Labels, between Python's values and the text in which deli keeps them."""

from __future__ import annotations

import csv
import datetime
import numbers
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Error

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

OUTPUT = "output"  # the name of the mode of a run's results
VARIABLE = "variable"  # and of that which several columns of values make
_OFFSET = re.compile(r"(?=Z$|[-+][\d:]+$)")
_FORMULA = re.compile(r"'*[-=+@]")


@dataclass
class Mode:
    """A mode's name and labels, which are empty where it has none."""

    name: str = ""
    texts: list[str] = field(default_factory=list)
    values: NDArray[Any] | None = None  # what the texts stand for, if that is known

    @classmethod
    def of(cls, name: object, values: NDArray[Any]) -> Mode:
        return cls(str(name), texts(values), values)

    @classmethod
    def from_json(cls, mode: dict[str, Any], known: Sequence[Mode] = ()) -> Mode:
        """Takes a mode from deli, with values like those of its known namesake."""
        new = cls(mode.get("name") or "", mode.get("labels") or [])
        for old in known:
            if old.name == new.name and old.values is not None and new.texts:
                position = {label: i for i, label in enumerate(old.texts)}
                if all(label in position for label in new.texts):
                    new.values = old.values[[position[label] for label in new.texts]]
                elif new.values is None and (old.has_times() or old.has_durations()):
                    new.values = old.values_for(new.texts)
        return new

    def has_times(self) -> bool:
        first = self._first()
        return isinstance(first, datetime.date | np.datetime64) or is_a(
            first, "pandas", "Period"
        )

    def has_durations(self) -> bool:
        return isinstance(self._first(), datetime.timedelta | np.timedelta64)

    def _first(self) -> object:
        return None if self.values is None or not self.texts else self.values[0]

    def values_for(self, labels: list[str]) -> NDArray[Any]:
        """Returns values of this mode's kind for labels that deli has made, or else those."""
        own, position = self.labels(0), {t: i for i, t in enumerate(self.texts)}
        try:
            if own.dtype.kind in "iuf":
                exact = np.array([_number(label) for label in labels])
                narrow = exact.astype(own.dtype)
                return narrow if texts(narrow) == texts(exact) else exact
            values = [
                own[position[t]] if t in position else _like(own[0], t) for t in labels
            ]
        except (TypeError, ValueError):
            return array_from(labels)
        return array_from(values) if own.dtype == object else np.array(values)

    def distinct(self) -> bool:
        """Returns whether deli can tell all labels apart."""
        return len({label.strip() for label in self.texts} - {""}) == len(self.texts)

    def text(self, value: object) -> str:
        """Spells a value, which is narrowed first if the labels are in single precision."""
        if isinstance(value, float) and self._single():
            value = np.float32(value)
        return text(value)

    def spell(self, values: NDArray[Any]) -> list[str]:
        """Is `text` for each value, but a number between the labels keeps its digits."""
        spelt = texts(values)
        if values.dtype.kind not in "fO" or not self._single():
            return spelt
        own = set(self.texts)
        narrowed = map(self.text, values)
        return [n if n in own else s for n, s in zip(narrowed, spelt, strict=True)]

    def _single(self) -> bool:
        return self.values is not None and self.values.dtype == np.float32

    def labels(self, side: int) -> NDArray[Any]:
        """Returns the labels, as numbers where all are, or else the indices."""
        if self.values is not None:
            return self.values
        if not self.texts:
            return np.arange(side)
        parsed = self.numbers()
        return np.array(self.texts, dtype=object) if parsed is None else parsed

    def numbers(self) -> NDArray[Any] | None:
        for kind in (int, float):
            try:
                if not any("_" in label for label in self.texts):  # int takes 1_2.
                    return np.array([kind(label) for label in self.texts])
            except ValueError:
                pass
        return None

    def locate(self, wanted: Mode, side: int) -> Indices:
        """Returns the index here of each of wanted's labels."""
        own = self.texts or [str(i) for i in range(side)]
        position = {_key(label): i for i, label in enumerate(own)}
        position.update({label: i for i, label in enumerate(own)})
        found = [position.get(t, position.get(_key(t), -1)) for t in wanted.texts]
        if -1 in found:
            label = wanted.texts[found.index(-1)]
            raise Error(
                f"the label {label!r} of mode {wanted.name!r} is spelt otherwise in the"
                " model than in the data; use Model.predict",
                "failed",
            )
        return np.array(found, dtype=np.intp)


def outputs_of(modes: Sequence[Mode]) -> list[str]:
    """Returns the names of the results, if the last mode lists those of a run."""
    listed = modes and modes[-1].name == OUTPUT and modes[-1].numbers() is None
    return modes[-1].texts if listed else []


def _key(label: str) -> float | str:
    try:
        return float(label)
    except ValueError:
        return label


def _number(label: str) -> int | float:
    return int(label) if label.lstrip("-").isdigit() else float(label)


def _like(other: Any, label: str) -> Any:
    """Is the inverse of `text`, for a value of the other's type."""
    if isinstance(other, str):
        return label
    if isinstance(other, datetime.timedelta):
        return type(other)(seconds=float(label))
    if isinstance(other, np.timedelta64):
        return _in_unit(np.timedelta64(round(float(label) * 1e9), "ns"), other)
    if isinstance(other, numbers.Real):
        return _number(label)
    if is_a(other, "pandas", "Period"):
        return type(other)(label, freq=other.freq)
    if isinstance(other, np.datetime64):
        return _in_unit(np.datetime64(label), other)
    if not isinstance(other, datetime.date):
        raise TypeError
    zone = getattr(other, "tzinfo", None)
    clock, offset = re.split(_OFFSET, label) if zone else (label, "")
    time = np.datetime64(clock, "us").item()
    if zone:
        spelt = time.isoformat() + offset.replace("Z", "+00:00")
        return datetime.datetime.fromisoformat(spelt).astimezone(zone)
    if isinstance(other, datetime.datetime):
        return time
    return datetime.date.fromisoformat(label)


def _in_unit(time: Any, other: Any) -> Any:
    """Returns a time of NumPy in the other's unit, or in a finer one that holds it."""
    same = time.astype(other.dtype)
    return same if same == time else time.astype(f"{time.dtype.kind}8[ns]")


def text(value: object) -> str:
    """Spells a value, and an equal value of another type the same."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, datetime.date | np.datetime64):
        return time_text(value)
    if isinstance(value, datetime.timedelta):
        return text(value.total_seconds())
    if isinstance(value, np.timedelta64):
        return text(value / np.timedelta64(1, "s"))
    return str(value)


def time_text(value: Any, clock: bool = False) -> str:
    """Spells a time with its zone. Midnight is a bare date, unless `clock` is set."""
    zone = ""
    if isinstance(value, datetime.date):
        whole = value.isoformat()
        if getattr(value, "tzinfo", None):
            whole, zone = re.split(_OFFSET, whole)
        value = np.datetime64(whole)
    spelt = str(np.datetime_as_string(value, unit="auto"))
    if (clock or zone) and "T" not in spelt:
        spelt = str(np.datetime_as_string(value, unit="m"))
    return spelt + zone


def texts(values: NDArray[Any]) -> list[str]:
    if values.dtype.kind in "iu":
        return list(map(str, values.tolist()))
    # tolist is faster, but would widen a float32 and turn times into integers.
    items = values.tolist() if values.dtype == np.float64 else list(values)
    # The two times of an hour that comes twice compare equal.
    spelt = {v: text(v) for v in set(items) if type(v) is not datetime.datetime}
    return [spelt.get(item) or text(item) for item in items]


def is_a(value: object, module: str, kind: str) -> bool:
    """Is isinstance, without importing what the user has not."""
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


def array_of(column: Any) -> NDArray[Any]:
    """Is numpy.asarray, but times keep their zone, where that would put them in UTC."""
    if is_a(column, "xarray", "DataArray"):
        if column.dims == (column.name,) and column.dtype.kind in "MO":
            return np.asarray(column.to_index())
        column = column.data
    if getattr(getattr(column, "dtype", None), "time_zone", None):  # polars
        return np.array(column.to_list(), dtype=object)
    if getattr(getattr(column, "type", None), "tz", None):  # pyarrow
        return np.array(column.to_pylist(), dtype=object)
    return np.asarray(column)


def array_from(items: Sequence[Any]) -> NDArray[Any]:
    """Returns an array of numbers if all items are, and else of the items themselves."""
    if all(isinstance(item, numbers.Real) for item in items):
        return np.array(items)
    return np.fromiter(items, dtype=object, count=len(items))


def plain(value: Any) -> Any:
    """Returns the one item of an array without dimensions, and anything else as it is."""
    return array_of(value)[()] if getattr(value, "ndim", None) == 0 else value


def read_table(path: Path, known: Sequence[Mode]) -> tuple[list[Mode], list[str]]:
    """Returns a table of deli: a Mode with each row's label for each column, and the values."""
    with path.open(encoding="utf-8-sig", newline="") as lines:
        *columns, values = zip(*csv.reader(lines), strict=True)
    told = (list(map(unguard, column)) for column in columns)
    modes = [
        Mode.from_json({"name": name, "labels": rest}, known) for name, *rest in told
    ]
    return modes, list(values[1:])


def quote(label: str) -> str:
    return '"' + label.replace('"', '""') + '"'


# In deli's tables, an apostrophe keeps a spreadsheet from running a label as a formula.
def guard(label: str) -> str:
    return "'" + label if _FORMULA.match(label) else label


def unguard(field: str) -> str:
    return field.removeprefix("'") if _FORMULA.match(field) else field
