"""Grids of parameters, and the user's function over one."""

from __future__ import annotations

import inspect
import numbers
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._columns import result_columns
from ._data import floats
from ._errors import Error
from ._labels import Floats, Mode, array_from, outputs_of, text
from ._options import is_list

Function = Callable[..., ArrayLike | Mapping[str, ArrayLike]]
Grid = Mapping[str, Any] | str | os.PathLike[str]


@dataclass(frozen=True)
class logrange:
    """A continuous parameter of a grid, on a logarithmic scale."""

    __module__ = "tensordeli"

    low: float
    high: float


def write_grid(grid: Grid | None, folder: Path) -> tuple[Path | None, list[Mode]]:
    """Returns the grid as a file, and those of its modes whose values are listed."""
    if grid is None or isinstance(grid, str | os.PathLike):
        return None if grid is None else Path(grid), []
    if not isinstance(grid, Mapping):
        raise Error(
            '`grid` maps each name to its values, as in {"a": [1, 2], "b": (0, 1)}'
        )
    lines, modes = [], []
    for name, values in grid.items():
        if not re.fullmatch(r"[^\s:=#]([^:=#\r\n]*[^\s:=#])?", str(name)):
            raise Error(
                f"`grid`: the name {name!r} has : = # or an outer space; rename it"
            )
        if isinstance(values, logrange):
            lines.append(f"{name}: logrange({text(values.low)}, {text(values.high)})")
        elif _is_range(values):
            lines.append(f"{name}: range({text(values[0])}, {text(values[1])})")
        else:
            modes.append(_listed(name, values))
            lines.append(f"{name}: " + ", ".join(f'"{t}"' for t in modes[-1].texts))
    path = folder / "grid.txt"
    path.write_text("\n".join(lines), encoding="utf-8")
    return path, modes


def _is_range(values: object) -> bool:
    return (
        isinstance(values, tuple)
        and len(values) == 2
        and all(isinstance(v, numbers.Real) and not isinstance(v, bool) for v in values)
    )


def _listed(name: str, values: Any) -> Mode:
    if not is_list(values):
        raise Error(f"`grid`: give {name!r} a list of values, or a tuple (low, high)")
    mode = Mode.of(name, array_from(list(values)))
    for label in mode.texts:
        if re.search(r'["\r\n]|^\s|\s$', label):
            raise Error(
                f'`grid`: the value {label!r} of {name!r} has " or an outer space;'
                " rename it"
            )
    return mode


def rows_of(columns: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Returns a row for each cell: of numbers, or of objects if any value is none."""
    if all(column.dtype.kind in "biuf" for column in columns):
        return np.column_stack(columns)
    return np.column_stack([column.astype(object) for column in columns])


class FunctionOracle:
    """Answers deli's batches of cells with a function of their values."""

    def __init__(
        self,
        function: Function,
        listed: Sequence[Mode],
        series: int | str | None,
        missing: Any,
        outputs: bool,
    ) -> None:
        self._missing, self._has_outputs = missing, outputs
        self._function, self._listed, self._series = function, listed, series

    def begin(self, modes: list[dict[str, Any]], shape: list[int]) -> None:
        self._shape = shape
        self._modes = [Mode.from_json(mode, self._listed) for mode in modes]
        self._labels = [mode.labels(0) if mode.texts else None for mode in self._modes]
        outputs = outputs_of(self._modes)  # deli gives a lone parameter one, too
        self._outputs = outputs if self._has_outputs or outputs == ["value"] else []
        if self._outputs:
            self._series = len(shape) - 1

    def answer(self, cells: list[list[int]]) -> str:
        indices = np.array(cells, dtype=np.int64)
        values = (
            self._single(indices) if self._series is None else self._fibres(indices)
        )
        return " ".join(map(repr, values.tolist()))

    def _single(self, cells: NDArray[Any]) -> Floats:
        values = self._call(cells, range(len(self._shape)))
        if values.shape not in [(len(cells),), (len(cells), 1)]:
            raise Error(
                f"`f` returned shape {values.shape} for {len(cells)} cells; it gets an array"
                " with a row for each cell, and returns a value for each row"
            )
        return values.ravel()

    def _fibres(self, cells: NDArray[Any]) -> Floats:
        # As in deli, which has checked it, a mode's number goes before a name.
        order, word = len(self._shape), str(self._series).strip()
        words = [*map(str, range(order)), *(mode.name for mode in self._modes)]
        series = words.index(word) % order
        others = [k for k in range(order) if k != series]
        solves, solve = np.unique(cells[:, others], axis=0, return_inverse=True)
        values, wanted = self._call(solves, others), (len(solves), self._shape[series])
        if values.shape != wanted:
            raise Error(
                f"`f` returned shape {values.shape}, not {wanted}; with `series` or `outputs` it returns"
                " a row for each solve, with a value for each index of that mode"
            )
        picked: Floats = values[solve.ravel(), cells[:, series]]
        return picked

    def _call(self, cells: NDArray[Any], modes: Sequence[int]) -> Floats:
        columns = [
            i if (labels := self._labels[k]) is None else labels[i]
            for i, k in zip(cells.T, modes, strict=True)
        ]
        names = [self._modes[k].name for k in modes]
        if _takes_names(self._function, names):
            values = self._function(**dict(zip(names, columns, strict=True)))
        else:
            values = self._function(rows_of(columns))
        if not self._outputs:
            return floats(values, "f(cells)", self._missing)
        if isinstance(values, tuple) and len(values) == len(self._outputs) > 1:
            values = dict(zip(self._outputs, values, strict=True))
        results = result_columns(values, self._outputs, self._missing)
        if len(set(map(len, results))) > 1:
            raise Error("`f` must return one value of each output for each solve")
        return np.column_stack(results)


def _takes_names(function: Function, names: list[str]) -> bool:
    """Returns whether a function wants each parameter by name, and not rows of them."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # as for some functions written in C
        return False
    by_name = all(names) and _binds(signature, **dict.fromkeys(names))
    if _binds(signature, None):
        return by_name and len(names) > 1 and set(names) <= signature.parameters.keys()
    if not by_name:
        wanted = f", or the grid's parameters {names} by name" if all(names) else ""
        raise Error(f"`f` takes {signature}, but must take one array of rows{wanted}")
    return True


def _binds(signature: inspect.Signature, /, *args: Any, **keywords: Any) -> bool:
    try:
        signature.bind(*args, **keywords)
    except TypeError:
        return False
    return True


def names_of_runs(
    grid: Grid | None, shape: Sequence[int] | None, series: int | str | None
) -> tuple[list[str], list[str]]:
    """Returns the columns of a table of runs: the parameters if known, and the values."""
    if not isinstance(grid, Mapping):
        return [f"index_{k}" for k in range(len(shape or ()))], ["value"]
    names = list(map(str, grid))
    for k, (name, values) in enumerate(grid.items()):
        if str(series) in (str(k), str(name)) and not isinstance(values, logrange):
            return names[:k] + names[k + 1 :], [f"{name}={text(v)}" for v in values]
    return names, ["value"]
