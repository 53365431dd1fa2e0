"""The jobs that make a model, or a plan for one."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ._data import with_files
from ._errors import Error, reword, warn
from ._grid import Function, FunctionOracle, Grid, names_of_runs, rows_of, write_grid
from ._intake import take
from ._keep import own_journal
from ._labels import read_table
from ._model import Model, deliver_page, fit, fitted, framed, output, undetermined
from ._options import flags, words_of
from ._process import Workspace
from ._progress import Progress
from ._runs import write_runs

Modes = bool | int | str | Sequence[int | str] | None
Listener = Callable[[Progress], object] | None


def complete(
    data: Any,
    rank: int | None = None,
    *,
    value: Any = None,
    outputs: Sequence[str] | None = None,
    nonneg: Modes = None,
    smooth: Modes = None,
    init: Model | str | os.PathLike[str] | None = None,
    quiet: bool = False,
    progress: Listener = None,
    **options: Any,
) -> Model:
    """Fits a model to data with gaps. The rank is learnt unless it is given.

    `data` is an array with NaN or a mask at its gaps, a DataArray, a Dataset, a table
    whose column `value` has the values, runs as (X, y), (indices, values) with `shape`,
    or a path. `outputs` names several results of each run: columns of the table, or of y.

    `step={"time": "1h"}` snaps labels to even steps, and `ahead={"time": 24}` forecasts.
    `domain` is true at the cells that exist, `bounds=(0, None)` says what values can be,
    and `sigma` has the entries' standard deviations, or names their columns.
    Other keywords are the flags of `deli complete`.
    """
    options.update(
        rank=rank, value=value, nonneg=nonneg, smooth=smooth, outputs=outputs
    )
    taken = take(data, options, words_of(outputs or ()))
    with Workspace(quiet, progress) as space:
        options["init"] = (
            init._write(space, "init") if isinstance(init, Model) else init
        )
        words = taken.arguments(space.folder)
        words += flags(with_files(options, space.folder))
        return fitted(space, fit(space, "complete", *words), taken)


def sample(
    f: Function | None,
    shape: Sequence[int] | None = None,
    *,
    grid: Grid | None = None,
    rank: int | None = None,
    budget: float | str | None = None,
    tol: float | None = None,
    journal: str | os.PathLike[str] | None = None,
    batch: int | None = None,
    series: int | str | None = None,
    outputs: Sequence[str] | None = None,
    data: Any = None,
    quiet: bool = False,
    progress: Listener = None,
    **options: Any,
) -> Model:
    """Recovers a tensor by asking `f` for as few cells as possible.

    `f` gets an array with a row for each cell, and returns their values, with NaN
    where one cannot be had. Under `shape` the rows hold indices. A `grid` maps each
    mode's name to a list of values, a tuple (low, high) or a `logrange`, and the rows
    then hold those. With `series`, they lack that mode, and `f` returns a row of
    values along it for each. A function whose parameters have the grid's names gets
    an array for each of those instead. With `outputs`, it returns a dict or a tuple
    with an array for each, or a row of them for each solve.

    `data` has earlier runs at any values, which steer the choice and cost nothing: a
    table or dict with the grid's names, a pair (X, y), or a path.

    With `goal`, "min" or "max", it seeks the best value instead of the whole function,
    and the report has the `best` run. "min:mass" names one of several outputs.

    The model keeps every value, as `runs`. So does the file `journal`, from which a
    later call goes on. Other keywords are
    the flags of `deli sample`; with None for `f`, `oracle` names a shell command.
    """
    if callable(f) == bool({"oracle", "ask", "from"} & options.keys()):
        raise Error(
            "give a function as `f`, or else None and a shell command as `oracle`"
        )
    options.update(
        shape=shape, rank=rank, budget=budget, tol=tol, batch=batch, series=series
    )
    with Workspace(quiet, progress) as space, contextlib.ExitStack() as stack:
        options["grid"], listed = write_grid(grid, space.folder)
        options["outputs"], oracle, own = outputs, None, None
        if data is not None:
            parameters, results = names_of_runs(grid, shape, series)
            results = words_of(outputs or results)
            path = space.folder / "data.csv"
            options["data"] = write_runs(data, parameters, results, path)
        if callable(f):
            oracle = FunctionOracle(
                f, listed, series, options.get("missing"), bool(outputs)
            )
            options["oracle"] = "-"
        if journal:
            journal = Path(journal).absolute()  # The function may change the folder.
        elif journal is None and "oracle" in options and not options.get("no_journal"):
            journal = own = stack.enter_context(own_journal())
        words = flags({**options, "journal": journal})
        report = fit(space, "sample", *words, oracle=oracle)
        model = fitted(space, report, None, listed, journal)
        if own and not undetermined(report):
            own.unlink()
        return model


def plan(
    shape: Sequence[int] | None = None,
    rank: int | None = None,
    *,
    grid: Grid | None = None,
    budget: float | str | None = None,
    **options: Any,
) -> NDArray[Any]:
    """Returns the cells to measure, all in advance, for a tensor of up to this rank.

    Each row holds a cell's indices, or with `grid` its values, as in `sample`.
    With `grid` and `budget` but no rank, the rows fill the space.
    """
    options.update(shape=shape, rank=rank, budget=budget)
    with Workspace() as space:
        path = space.folder / "plan.csv"
        options["grid"], listed = write_grid(grid, space.folder)
        space.report("plan", *flags(options), f"--output={path}")
        modes, _ = read_table(path, listed)
    return rows_of([mode.labels(0) for mode in modes])


@dataclass(frozen=True)
class Survey:
    """What `components` found. Without a suggestion, `suggested` is 0 and `model` None."""

    __module__ = "tensordeli"

    suggested: int
    reason: str
    ranks: list[dict[str, Any]] = field(repr=False)
    """A row of checks for each rank, which `pandas.DataFrame` takes."""
    model: Model | None
    _page: str | None = field(repr=False)

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Returns the model's page with the table of ranks, and writes it to `path`."""
        if self._page is None or self.model is None:
            raise Error(f"there is no model to draw. {self.reason}", "undetermined")
        return deliver_page(self._page, path, self.model._source())

    def _repr_html_(self) -> str | None:
        return self._page and framed(self._page)


def components(
    data: Any,
    ranks: Iterable[int] | int | str | None = None,
    *,
    nonneg: Modes = None,
    samples: int | str | None = None,
    quiet: bool = False,
    progress: Listener = None,
    **options: Any,
) -> Survey:
    """Finds how many components are real, among `ranks` or 1 to 6, and fits them.

    `data` is as in `complete`. The mode `samples`, 0 by default, is split into halves.
    """
    options.update(ranks=ranks, nonneg=nonneg, samples=samples)
    taken = take(data, options)
    with Workspace(quiet, progress) as space:
        page = space.folder / "page.html"
        words = [*flags(options), *taken.arguments(space.folder), output(space)]
        told = space.report("components", *words, f"--report={page}")
        reason = reword(told["reason"])
        if not told["suggested"]:
            warn("undetermined", reason)
            return Survey(0, reason, told["ranks"], None, None)
        model = fitted(space, None, taken)
        text = page.read_text(encoding="utf-8")
        return Survey(told["suggested"], reason, told["ranks"], model, text)
