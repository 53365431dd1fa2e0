"""The keywords `step`, `ahead` and `bounds`."""

import datetime
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._errors import Error
from ._labels import VARIABLE, Mode, text
from ._options import is_list


def by_mode(
    keyword: str, given: Any, modes: Sequence[Mode], shape: Sequence[int]
) -> list[str]:
    """Spells steps or their counts. A bare one is for the only mode that it can mean."""
    if names_no_mode(given):
        given = {_lone_axis(keyword, given, modes, shape): given}
    if not isinstance(given, Mapping):
        return list(given) if is_list(given) else [given]
    known = {m.name: m for m in modes} | {str(k): m for k, m in enumerate(modes)}
    words = []
    for name, value in given.items():
        mode = known.get(str(name), Mode())
        # Labels that are durations are plain numbers of seconds.
        span = isinstance(value, datetime.timedelta | np.timedelta64)
        unit = "s" if span and not mode.has_durations() else ""
        words.append(f"{name}={text(value)}{unit}")
    return words


def names_no_mode(given: Any) -> bool:
    return not is_list(given) and "=" not in str(given)


def _lone_axis(
    keyword: str, given: Any, modes: Sequence[Mode], shape: Sequence[int]
) -> int:
    long = [k for k, m in enumerate(modes) if shape[k] > 1 and m.name != VARIABLE]
    times = [k for k, mode in enumerate(modes) if mode.has_times()]
    for candidates in times, long:
        if len(candidates) == 1:
            return candidates[0]
    example = modes[(times or [0])[0]].name or 0
    raise Error(
        f"`{keyword}` does not say which mode it is for; name that, as in"
        f" {keyword}={ {example: given}!r}",
        "ambiguous",
    )


def spell_bounds(bounds: Any) -> list[str]:
    """Takes a pair, a dict with one for each of some variables, or the command's text."""
    if isinstance(bounds, Mapping):
        return [f"{text(label)}={_span(ends)}" for label, ends in bounds.items()]
    if is_list(bounds) and all(isinstance(item, str) for item in bounds):
        return list(bounds)
    return [_span(bounds)]


def _span(ends: Any) -> str:
    if isinstance(ends, str):
        return ends
    pair = list(ends) if is_list(ends) else []
    if len(pair) != 2 or not all(isinstance(e, numbers.Real | None) for e in pair):
        raise Error(
            f"`bounds` cannot be {ends!r}; give (low, high) with None for an open end,"
            " or a dict with such a pair for each variable"
        )
    opens = (-math.inf, math.inf)
    return ":".join(
        "" if e in (None, inf) else text(e) for e, inf in zip(pair, opens, strict=True)
    )
