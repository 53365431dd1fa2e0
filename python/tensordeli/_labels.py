"""Labels, between Python's values and the text in which deli keeps them."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Error

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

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
        """Takes a mode from deli, with the values that its known namesake has."""
        new = cls(mode.get("name") or "", mode.get("labels") or [])
        for old in known:
            if old.name == new.name and old.values is not None and new.texts:
                position = {label: i for i, label in enumerate(old.texts)}
                if all(label in position for label in new.texts):
                    new.values = old.values[[position[label] for label in new.texts]]
        return new

    def labels(self, side: int) -> NDArray[Any]:
        """Returns the labels, as numbers where all are, or else the indices."""
        if self.values is not None:
            return self.values
        if not self.texts:
            return np.arange(side)
        numbers = self.numbers()
        return np.array(self.texts, dtype=object) if numbers is None else numbers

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


def _key(label: str) -> float | str:
    try:
        return float(label)
    except ValueError:
        return label


def text(value: object) -> str:
    """Spells a value, and an equal value of another type the same."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, datetime.datetime) and value.tzinfo:
        value = value.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    if isinstance(value, datetime.date):
        value = np.datetime64(value.isoformat())
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="auto"))
    if isinstance(value, datetime.timedelta):
        return text(value.total_seconds())
    if isinstance(value, np.timedelta64):
        return text(value / np.timedelta64(1, "s"))
    return str(value)


def texts(values: NDArray[Any]) -> list[str]:
    if values.dtype.kind in "iu":
        return list(map(str, values.tolist()))
    # tolist is faster, but would widen a float32 and turn times into integers.
    items = values.tolist() if values.dtype == np.float64 else list(values)
    spelt = {item: text(item) for item in set(items)}
    return [spelt.get(item) or text(item) for item in items]


def quote(label: str) -> str:
    return '"' + label.replace('"', '""') + '"'


# In deli's tables, an apostrophe keeps a spreadsheet from running a label as a formula.
def guard(label: str) -> str:
    return "'" + label if _FORMULA.match(label) else label


def unguard(field: str) -> str:
    return field.removeprefix("'") if _FORMULA.match(field) else field
