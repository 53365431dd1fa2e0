"""A filled table: its rows, and the columns that go with them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._axes import Axis
from ._labels import Floats, Indices, array_from

if TYPE_CHECKING:
    from ._table import Table


class Layout(NamedTuple):
    rows: Indices  # for each row, that of the old table, or -1
    cells: Indices  # for each mode, each row's index


def refilled(table: Table, values: Floats, axes: Sequence[Axis]) -> Any:
    """Returns the table's own rows and columns, with a row for each cell that it left out."""
    names = table.value_columns
    if table.across:
        names = [names[i] for i in axes[-1].sources()]
    else:
        values = values[..., np.newaxis]
    order = len(table.mode_columns)
    cells = np.array([axes[k].places[table.codes[k]] for k in range(order)])
    merged = bool(table.options.get("duplicates"))
    layout = _own_rows(cells, ~np.asarray(np.isnan(values).all(axis=-1)), merged)
    filled = values[tuple(layout.cells)].T.copy()
    columns = {}
    for column in table.columns_in:
        if column in names:
            columns[column] = table.make(filled[names.index(column)])
        elif column in table.mode_columns:
            columns[column] = _labels(table, column, axes, layout)
        elif column not in table.value_columns:
            columns[column] = table.gather(column, layout.rows)
    return table.assemble(columns, layout.rows)


def long_table(table: Table, values: Floats, axes: Sequence[Axis], std: bool) -> Any:
    """Returns a row for each cell, and one column of values."""
    layout = _every_cell(~np.isnan(values))
    columns = {c: _labels(table, c, axes, layout) for c in table.mode_columns}
    name = table.value_columns[0]
    if table.across:
        labels = table.across.labels(0)[axes[-1].sources()]
        columns[table.across.name] = table.make(labels[layout.cells[-1]])
        name = table.value_name()
    columns["std" if std and "std" not in columns else name] = table.make(
        values[tuple(layout.cells)]
    )
    return table.assemble(columns, None)


def _labels(table: Table, column: Any, axes: Sequence[Axis], layout: Layout) -> Any:
    """Returns a mode's column. The table's own rows keep their labels, even off a step."""
    k = table.mode_columns.index(column)
    axis, own = axes[k], layout.rows >= 0
    if axis.labels is None:
        row_with = np.empty(table.shape[k], dtype=np.intp)
        row_with[table.codes[k]] = np.arange(table.codes.shape[1])
        borrowed = row_with[axis.sources()[layout.cells[k]]]
        return table.gather(column, np.where(own, layout.rows, borrowed))
    old = table.modes[k].labels(0)
    if axis.labels.dtype == object and isinstance(axis.labels[0], str):
        old = array_from(table.modes[k].texts)
    at = np.where(own, table.codes[k][layout.rows], len(old) + layout.cells[k])
    return table.make(np.concatenate([old, axis.labels])[at], column)


def _every_cell(valued: NDArray[np.bool_]) -> Layout:
    cells = np.array(np.nonzero(valued))
    return Layout(np.full(cells.shape[1], -1), cells)


def _own_rows(cells: Indices, valued: NDArray[np.bool_], merged: bool) -> Layout:
    """Takes the cells of the old rows, with -1 where one was left out.

    A cell that has a value and no row gets one: in its place if the old rows are in
    order, and else at the end. Where repeats were merged, one row stands for them.
    """
    rows = np.flatnonzero((cells >= 0).all(axis=0))
    if merged:
        rows = rows[np.sort(np.unique(cells[:, rows], axis=1, return_index=True)[1])]
    absent = valued.copy()
    absent[tuple(cells[:, rows])] = False
    more = _every_cell(absent)
    whole = Layout(np.r_[rows, more.rows], np.hstack([cells[:, rows], more.cells]))
    if len(more.rows) == 0:
        return whole
    places = _places(whole.cells, len(rows), valued.shape)
    if (np.diff(places[: len(rows)]) < 0).any():
        return whole
    order = np.argsort(places, kind="stable")
    return Layout(whole.rows[order], whole.cells[:, order])


def _places(cells: Indices, old: int, shape: tuple[int, ...]) -> Indices:
    """Numbers cells as the first, old ones run: by the mode that changes least, and so on."""
    modes = np.argsort(np.count_nonzero(np.diff(cells[:, :old]), axis=1), kind="stable")
    cells = cells[modes]
    groups, first = np.unique(cells[0, :old], return_index=True)
    if len(groups) == shape[modes[0]]:  # Sites or countries may come in any order.
        cells[0] = np.argsort(np.argsort(first))[cells[0]]
    return np.asarray(np.ravel_multi_index(tuple(cells), [shape[k] for k in modes]))
