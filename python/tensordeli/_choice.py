"""The keywords `select` and `exclude`, with slices as NumPy and xarray mean them."""

import datetime
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._errors import Error
from ._labels import Mode, plain, quote, text, time_text
from ._options import is_list


def spell_choices(
    keyword: str,
    choices: Mapping[Any, Any],
    modes: Sequence[Mode],
    shape: Sequence[int],
) -> list[str]:
    """Returns the value of each of the command's flags."""
    # As in deli, a mode's number goes before a name.
    places = {mode.name.lower(): k for k, mode in enumerate(modes)}
    places |= {mode.name: k for k, mode in enumerate(modes)}
    places |= {str(k): k for k in range(len(modes))}
    words = []
    for name, chosen in choices.items():
        k = places.get(str(name))
        if k is None:  # deli knows the mode, or says that there is none.
            items = _labels(chosen, Mode())
        elif modes[k].texts:
            items = _labels(chosen, modes[k])
        else:
            items = _indices(chosen, shape[k])
        if items:
            words.append(f"{name}=" + ",".join(map(quote, items)))
        elif keyword == "select":
            raise Error(f"`select` leaves no index of mode {name!r}")
    return words


def count_on_modes(choices: Mapping[Any, Any]) -> bool:
    """Returns whether a choice has a slice or a negative number, whose meaning varies."""
    return any(
        isinstance(item, slice) or isinstance(item, numbers.Integral) and int(item) < 0
        for chosen in choices.values()
        for item in _items(chosen)
    )


def _indices(chosen: Any, side: int) -> list[str]:
    if not isinstance(chosen, slice):
        return [
            text(
                i + side
                if isinstance(i, numbers.Integral) and -side <= int(i) < 0
                else i
            )
            for i in _items(chosen)
        ]
    try:
        kept = range(side)[chosen]
    except (TypeError, ValueError) as fault:
        raise Error(f"{chosen} does not fit a mode without labels: {fault}") from None
    if kept and abs(kept.step) == 1:
        return [f"{kept[0]}:{kept[-1]}"]
    return list(map(str, kept))


def _labels(chosen: Any, mode: Mode) -> list[str]:
    if not isinstance(chosen, slice):
        return [_label(item, mode) for item in _items(chosen)]
    if chosen.step is not None:
        raise Error("a slice of labels has no step; list the labels")
    ends = [plain(chosen.start), plain(chosen.stop)]
    start, stop = ("" if end is None else _label(end, mode) for end in ends)
    rises, falls = _directions(mode)
    if falls and not rises:  # deli's open ends are the least and the greatest.
        start, stop = stop, start
    elif not rises:
        places = {label: i for i, label in enumerate(mode.texts)}
        first = 0 if ends[0] is None else places.get(mode.text(ends[0]))
        last = len(places) if ends[1] is None else places.get(mode.text(ends[1]))
        if first is not None and last is not None:
            return mode.texts[first : last + 1]
    return [f"{start}:{stop}"]


def _items(chosen: Any) -> list[Any]:
    return [plain(item) for item in (chosen if is_list(chosen) else [chosen])]


def _label(value: Any, mode: Mode) -> str:
    """Spells a time in full, since to deli a bare date means its whole day."""
    if isinstance(value, datetime.datetime | np.datetime64):
        return time_text(value, clock=True)
    return mode.text(value)


def _directions(mode: Mode) -> tuple[bool, bool]:
    """Returns whether the labels rise, and whether they fall. Words do neither."""
    values = mode.labels(0)
    if values.dtype.kind in "SU" or any(isinstance(v, str) for v in values):
        return False, False
    try:
        return bool((values[1:] > values[:-1]).all()), bool(
            (values[1:] < values[:-1]).all()
        )
    except TypeError:
        return False, False
