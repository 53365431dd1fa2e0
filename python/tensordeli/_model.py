"""A fitted model, and what can be asked of it."""

from __future__ import annotations

import html
import importlib
import io
import json
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from ._archive import journal_in, with_journal, with_the_rest
from ._axes import axes_of
from ._cells import write_cells
from ._data import Array, Data
from ._decide import selection, with_inputs
from ._errors import Error, warn
from ._files import write_new, write_output
from ._intake import take
from ._keep import keeping_unfinished
from ._labels import Floats, Indices, Mode, outputs_of
from ._options import flags
from ._process import Oracle, Workspace, reword_report
from ._runs import read_runs

_MOST_CELLS = 2**28  # 2 GiB of values; filled() makes no more unless as many came in


class Model:
    """A sum of components, from `complete`, `sample`, `components` or `load`.

    Component l is weights[l] * factors[0][i, l] * factors[1][j, l] * ... A factor's
    row is NaN at an index that had no entries. Values come from `predict` and `filled`,
    which also use the local term that a model may have beside its components.
    """

    __module__ = "tensordeli"

    weights: Floats
    factors: list[Floats]
    report: dict[str, Any]
    """The verdict and the rest of what the command prints under --json."""

    def __init__(
        self,
        file: bytes,
        report: dict[str, Any] | None = None,
        data: Data | None = None,
        known: Sequence[Mode] = (),
    ) -> None:
        self._file, self._data = file, data
        with np.load(io.BytesIO(file)) as arrays:
            meta = json.loads(arrays["meta"].item())
            self.weights = arrays["weights"]
            self.factors = [arrays[f"factor_{k}"] for k in range(len(meta["modes"]))]
        for factor, unseen in zip(self.factors, meta["unseen"], strict=True):
            factor[unseen] = np.nan
        for array in (self.weights, *self.factors):
            array.flags.writeable = False  # A change would not reach predict or save.
        self._local = "local" in meta
        self.report = report or reword_report(meta["report"])
        known = [*known, *(data.modes if data else ())]
        self._modes = [Mode.from_json(mode, known) for mode in meta["modes"]]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(factor) for factor in self.factors)

    @property
    def rank(self) -> int:
        return len(self.weights)

    @property
    def modes(self) -> list[str]:
        """The name of each mode, or ""."""
        return [mode.name for mode in self._modes]

    @property
    def labels(self) -> list[NDArray[Any]]:
        """For each mode, the label of each row of its factor, or else the index."""
        return [
            m.labels(n).copy() for m, n in zip(self._modes, self.shape, strict=True)
        ]

    @property
    def runs(self) -> dict[str, NDArray[Any]] | None:
        """What `sample` has paid for: a column for each mode, and `value`. Else None.

        With `outputs`, it has a row for each solve and a column for each of those.
        """
        journal = journal_in(self._file)
        return None if journal is None else read_runs(journal, self._modes)

    def __repr__(self) -> str:
        status, error = self.report["status"], self.report.get("holdout_error")
        rmse, r2 = self.report.get("holdout_rmse"), self.report.get("holdout_r2")
        words = [status]
        if status == "approximate" and rmse is not None:
            words += [f"RMSE {rmse:.2g}", *([] if r2 is None else [_explained(r2)])]
        words += [f"rank {self.rank}", f"shape {self.shape}"]
        if error is not None:
            words.append(f"error {error:.2g}")
        if self._local:
            rows = self.report.get("learners", [])
            words += [f"{r['name']} {r['share']:.0%}" for r in rows if r["share"]]
            if (low := self.report.get("low_rank_error")) is not None:
                words.append(f"low-rank error {low:.2g}")
        return f"<tensordeli.Model: {', '.join(words)}>"

    @overload
    def predict(
        self,
        cells: Any,
        std: Literal[False] = False,
        *,
        indices: bool = False,
        dates: str | None = None,
    ) -> Floats: ...
    @overload
    def predict(
        self,
        cells: Any,
        std: Literal[True],
        *,
        indices: bool = False,
        dates: str | None = None,
    ) -> tuple[Floats, Floats]: ...
    def predict(
        self,
        cells: Any,
        std: bool = False,
        *,
        indices: bool = False,
        dates: str | None = None,
    ) -> Floats | tuple[Floats, Floats]:
        """Returns the values at cells; with `std`, their standard deviations too.

        `cells` has a row for each cell, or is a table, a Series or a dict with the modes'
        names. A mode that has labels is given by them, unless `indices` is set. DataArrays
        in a dict are broadcast by their dims, and the answer is then a DataArray.
        """
        with Workspace() as space:
            path = space.folder / "cells.csv"
            lone = len(outputs_of(self._modes)) == 1 or self.shape[1:] == (1,)
            words, form = write_cells(cells, self._modes, lone, indices, path)
            printed = space.run(
                "predict",
                self._write(space),
                *words,
                *flags({"std": std, "dates": dates}),
            )
        values = np.array(printed.split(), dtype=np.float64)
        answer: Floats | tuple[Floats, Floats] = (
            (form(values[0::2]), form(values[1::2])) if std else form(values)
        )
        return answer

    def filled(self, std: bool = False) -> Any:
        """Returns the data with its gaps filled, as the kind of thing that came in.

        With `std`, every cell has instead the standard deviation of a new measurement.
        A model without data gives an array of its value at every cell.
        """
        data = self._data
        if math.prod(self.shape) > _MOST_CELLS and not (data and data.dense):
            raise Error(
                f"shape {self.shape} has too many cells to hold; use Model.predict",
                "memory",
            )
        with Workspace() as space:
            how = "--std" if std else "--dense"
            values, _ = _dense(space, self._write(space), how, warns=True)
            if data is None:
                return values
            known, modes = _dense(space, *data.arguments(space.folder), warns=False)
        if known.ndim < values.ndim:  # a single series
            values = values[:, 0]
        if not data.forecast:
            values = self._align(values, modes, known.shape)
        if not std:
            past = values[tuple(map(slice, known.shape))]
            np.copyto(past, known, where=~np.isnan(known))
        final = self._modes if data.forecast else modes
        axes = axes_of(data, modes, known.shape, final, values.shape)
        return data.restore(values, axes, std)

    def _align(
        self, values: Floats, modes: Sequence[Mode], shape: Sequence[int]
    ) -> Floats:
        """Puts the model's cells in the order of its data, which a projection's are not."""
        pairs = zip(modes, self._modes, strict=False)
        if all((a.name, a.texts) == (b.name, b.texts) for a, b in pairs):
            return values[tuple(slice(side) for side in shape)]
        names = [name.lower() for name in self.modes]
        named = [
            names.index(m.name.lower()) if m.name and m.name.lower() in names else None
            for m in modes
        ]
        others = (k for k in range(len(names)) if k not in named)
        axes = [next(others) if k is None else k for k in named]
        rows: list[Indices] = []
        for k, mode, side in zip(axes, modes, shape, strict=True):
            own, own_side = self._modes[k], self.shape[k]
            by_label = mode.texts and (own.texts or side != own_side)
            rows.append(own.locate(mode, own_side) if by_label else np.arange(side))
        return values.transpose(axes)[np.ix_(*rows)]

    def project(self, data: Any, mode: int | str, **options: Any) -> Model:
        """Fits new rows of one mode to data, with the other factors fixed.

        The new model's report has each row's `residuals`.
        """
        taken = take(data, options)
        with Workspace(options.pop("quiet", False)) as space:
            words = [self._write(space), *taken.arguments(space.folder)]
            words += [*flags({"mode": mode, **options}), output(space)]
            return fitted(space, space.report("project", *words), taken, self._modes)

    def score(self, other: Any, **options: Any) -> dict[str, Any]:
        """Compares the model with data or another Model.

        `by=mode` adds a row for each index. `skip_mode=mode` matches models without it.
        """
        with Workspace() as space:
            if isinstance(other, Model):
                words: list[str | Path] = [other._write(space, "other")]
            else:
                words = self._take(other, options).arguments(space.folder)
            return space.report("score", self._write(space), *words, *flags(options))

    def _take(self, data: Any, options: dict[str, Any]) -> Data:
        """Takes data to compare with, which may be runs at any values."""
        smooth = [self.modes[k] or k for k in self.report.get("smooth_modes") or ()]
        return take(data, options, outputs_of(self._modes), smooth)

    def optimum(self, goal: str, **options: Any) -> dict[str, Any]:
        """Returns `best`: the `point`, `value` and `std` of the `top` best points.

        `goal` is "min" or "max", or names an output too, as "min:mass" does.
        `select={"alloy": ["steel", "brass"], "load": slice(80, 120)}` narrows modes.
        """
        words = selection(options.pop("select", None), self._modes, self.shape)
        with Workspace() as space:
            words += flags({"goal": goal, **options})
            return space.report("optimum", self._write(space), *words)

    def sensitivity(self, **options: Any) -> dict[str, Any]:
        """Returns `mean`, `std`, `quantiles`, and the Sobol indices `first_order` and `total`.

        `inputs` is a file, or a dict such as {"load": "normal(100, 12)", "alloy": "steel"}.
        `above` or `below` adds `probability` and `probability_range`.
        """
        with Workspace() as space:
            words = flags(with_inputs(options, space.folder))
            return space.report("sensitivity", self._write(space), *words)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the model as .npz or .mat, which `load` and the command read.

        An .npz file holds the runs too. Beside a .mat file they go to a new journal.
        """
        suffix = Path(path).suffix.lower()
        if suffix not in (".npz", ".mat"):
            raise Error(f"{path}: a model is saved as an .npz or .mat file")
        content, journal = self._file, None
        if suffix == ".mat":
            with Workspace() as space:
                copy = space.folder / "model.mat"
                space.run("convert", self._write(space), copy, warns=False)
                content, journal = copy.read_bytes(), journal_in(self._file)
        write_output(path, content, self._source())
        if journal is not None:
            write_new(Path(path).with_suffix(""), ".journal", journal)

    def _source(self) -> Path | None:
        return self._data.path if self._data else None

    def to_tensorly(self) -> Any:
        """Returns a CPTensor, or without TensorLy the pair (weights, factors).

        That is the low-rank model, without any local term; see `low_rank_error` in `report`.
        """
        try:
            tensorly = importlib.import_module("tensorly")
        except ImportError:
            return self.weights.copy(), [factor.copy() for factor in self.factors]
        weights, *factors = (
            tensorly.tensor(a.copy()) for a in (self.weights, *self.factors)
        )
        return tensorly.cp_tensor.CPTensor((weights, factors))

    def to_html(
        self,
        path: str | os.PathLike[str] | None = None,
        data: Any = None,
        **options: Any,
    ) -> str:
        """Returns the report as one HTML page, and writes it to `path` if that is given.

        The page compares the model with `data`, by default what it was fitted to.
        """
        taken = self._data if data is None else self._take(data, options)
        with Workspace() as space:
            page = space.folder / "page.html"
            shown = (
                self._lengthened(space, taken) if taken and taken.forecast else taken
            )
            words = [*(shown.arguments(space.folder) if shown else ())]
            words += flags(with_inputs(options, space.folder))
            space.run(
                "report",
                self._write(space),
                *words,
                f"--output={page}",
                warns=data is not None,
            )
            return deliver_page(
                page.read_text(encoding="utf-8"), path, taken.path if taken else None
            )

    def _lengthened(self, space: Workspace, data: Data) -> Data:
        """Gives the model's data its steps ahead, where no labels would place it."""
        if all(mode.texts for mode in self._modes):
            return data
        known, _ = _dense(space, *data.arguments(space.folder), warns=False)
        known = known.reshape(len(known), -1) if known.ndim == 1 else known
        values = np.full(self.shape, np.nan)
        values[tuple(map(slice, known.shape))] = known
        return Array(values, "data")

    def _repr_html_(self) -> str:
        return framed(self.to_html())

    def _write(self, space: Workspace, name: str = "model") -> Path:
        path = space.folder / f"{name}.npz"
        path.write_bytes(self._file)
        return path


def _explained(r2: float) -> str:
    """Prints R² to two digits of what it lacks from 1."""
    lack = 1 - r2
    if lack < 1e-5:
        return f"R² 1 − {lack:.2g}" if lack > 0 else "R² 1"
    return f"R² {r2:.{max(2, 1 - math.floor(math.log10(lack)))}f}"


def load(path: str | os.PathLike[str]) -> Model:
    """Reads a model that `Model.save` or the command has written."""
    source = Path(path).absolute()
    with Workspace() as space:
        copy = space.folder / "model.npz"
        if (
            json.loads(space.run("info", source, "--json", warns=False))["kind"]
            != "model"
        ):
            raise Error(
                f"{path} holds data, not a model; pass it to tensordeli.complete",
                "file",
            )
        space.run("convert", source, copy)
        return Model(with_the_rest(copy.read_bytes(), source.read_bytes()))


def output(space: Workspace) -> str:
    """Returns the flag that puts a new model where `fitted` looks for it."""
    return f"--output={space.folder / 'fitted.npz'}"


def fit(
    space: Workspace, *words: str | Path, oracle: Oracle | None = None
) -> dict[str, Any]:
    """Runs a command that makes a model, and returns its report."""
    with keeping_unfinished(space.folder / "fitted.npz"):
        return space.report(*words, output(space), oracle=oracle)


def fitted(
    space: Workspace,
    report: dict[str, Any] | None,
    data: Data | None,
    known: Sequence[Mode] = (),
    journal: str | os.PathLike[str] | None = None,
) -> Model:
    """Returns the model that a run has written, and warns if it is undetermined."""
    path = space.folder / "fitted.npz"
    if not path.exists():
        reasons = report["warnings"] if report else []
        if report and "best" in report:
            reasons = [f"The best run was {report['best']}.", *reasons]
        raise Error(" ".join(["No model was found.", *reasons]), "undetermined")
    file = path.read_bytes()
    if journal is not None:
        file = with_journal(file, Path(journal).read_bytes())
    model = Model(file, report, data, known)
    if undetermined(model.report):
        warn(
            "undetermined",
            "The held-out cells do not show that the model can be trusted at the gaps.",
        )
    return model


def undetermined(report: dict[str, Any]) -> bool:
    """Returns whether a run has failed. One with a goal needs no model of the whole."""
    return report["status"] == "undetermined" and "best" not in report


def _dense(
    space: Workspace, source: str | Path, *how: str | Path, warns: bool
) -> tuple[Floats, list[Mode]]:
    """Returns data or a model as deli sees it: every cell, and the modes."""
    path = space.folder / "dense.npz"
    space.run("convert", source, path, *how, warns=warns)
    with np.load(path) as arrays:
        values = arrays["data"]
        names = (
            arrays["mode_names"].tolist()
            if "mode_names" in arrays
            else [""] * values.ndim
        )
        labels = [
            arrays[key].tolist() if (key := f"labels_{k}") in arrays else []
            for k in range(values.ndim)
        ]
    return values, [
        Mode(name, texts) for name, texts in zip(names, labels, strict=True)
    ]


def deliver_page(
    page: str, path: str | os.PathLike[str] | None, data: Path | None
) -> str:
    if path is not None:
        write_output(path, page.encode(), data)
    return page


def framed(page: str) -> str:
    """Keeps a page's styles apart from those of a notebook."""
    style = "width: 100%; height: 40em; border: 0; resize: vertical"
    return f'<iframe sandbox style="{style}" srcdoc="{html.escape(page)}"></iframe>'
