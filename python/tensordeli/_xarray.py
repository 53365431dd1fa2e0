"""Arrays of xarray."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._axes import Axis
from ._data import MARKERS, Array, Data
from ._errors import Error
from ._labels import VARIABLE, Floats, Mode, array_from, array_of
from ._options import is_list

_RANGES = ("valid_min", "valid_max", "valid_range", "actual_range")  # of netCDF


class Labelled(Array):
    """A DataArray."""

    def __init__(self, array: Any, name: str, missing: Any) -> None:
        super().__init__(array, name, missing)
        self.frame = array.copy(data=self.values.reshape(array.shape))
        self.modes = [self._mode(dim) for dim in array.dims]

    def _mode(self, dim: object) -> Mode:
        if dim not in self.frame.coords:
            return Mode(str(dim))
        mode = Mode.of(dim, array_of(self.frame[dim]))
        if not mode.distinct():
            raise Error(
                f"the coordinate {dim!r} has a label that is empty or repeated; mend"
                f" it, or leave it out with .drop_vars({dim!r})"
            )
        return mode

    def restore(self, values: Floats, axes: Sequence[Axis], std: bool) -> Any:
        filled = _moved(self.frame, self.frame.dims, axes).copy(data=values)
        # A file's packing into integers was chosen for the old values, and its
        # valid range is in packed units.
        packed = {"scale_factor", "add_offset"} & self.frame.encoding.keys()
        stale = [
            *(_RANGES if std or packed else ()),
            *((*MARKERS, "add_offset") if std else ()),
        ]
        filled.encoding = {}
        filled.attrs = {k: v for k, v in self.frame.attrs.items() if k not in stale}
        return filled


class Variables(Array):
    """Some variables of a Dataset, which make a last mode."""

    def __init__(self, dataset: Any, names: list[Any], name: str, missing: Any) -> None:
        self.dims = dataset[names[0]].dims
        for other in names:
            if set(dataset[other].dims) != set(self.dims) or not self.dims:
                raise Error(
                    f"`{name}` has {names[0]!r} on the dims {self.dims}, and {other!r} on"
                    f" {dataset[other].dims}; list variables on the same dims in `var`",
                    "ambiguous",
                )
        self.parts = {
            n: Labelled(dataset[n].transpose(*self.dims), f"{name}[{n!r}]", missing)
            for n in names
        }
        self.values = np.stack([part.values for part in self.parts.values()], axis=-1)
        self.shape, across = self.values.shape, VARIABLE
        while across in self.dims:
            across += "_"
        self.modes = [*self.parts[names[0]].modes, Mode.of(across, array_from(names))]
        self.orders = {n: variable.dims for n, variable in dataset.data_vars.items()}
        self.rest = dataset.drop_vars(names).copy(deep=True)

    def restore(self, values: Floats, axes: Sequence[Axis], std: bool) -> Any:
        *axes, last = axes
        if last.labels is not None:
            raise Error("variables have no steps; name a dim in `step` and `ahead`")
        rest = _moved(self.rest, self.dims, axes)
        filled = dict(rest.data_vars)
        for (name, part), i in zip(self.parts.items(), last.places, strict=True):
            if i >= 0:
                own = part.restore(values[..., i], axes, std)
                filled[name] = own.transpose(*self.orders[name])
        ordered = {name: filled[name] for name in self.orders if name in filled}
        return type(rest)(ordered, rest.coords, dict(self.rest.attrs))


def of_dataset(dataset: Any, var: Any, name: str, missing: Any) -> Data:
    """Returns the variable that var names, or those that it lists, by default all."""
    names = list(dataset.data_vars)
    if var is None:
        var = names[0] if len(names) == 1 else names
    chosen = list(var) if is_list(var) else [var]
    if not chosen or len(set(chosen) & set(names)) < len(chosen):
        raise Error(f"choose among the Dataset's {names} with `var`", "ambiguous")
    if is_list(var):
        return Variables(dataset, chosen, name, missing)
    return Labelled(dataset[var], name, missing)


def _moved(frame: Any, dims: Sequence[Any], axes: Sequence[Axis]) -> Any:
    """Returns a DataArray or a Dataset on the axes. It is blank at a new index."""
    for dim, axis in zip(dims, axes, strict=True):
        sources = axis.sources()
        if dim not in frame.dims:
            continue
        if axis.labels is None:
            if not np.array_equal(sources, np.arange(frame.sizes[dim])):
                frame = frame.isel({dim: sources})
            continue
        labelled, attrs = dim in frame.coords, dict(frame[dim].attrs)
        wanted = np.where(sources < 0, -1 - np.arange(axis.side), sources)
        frame = frame.assign_coords({dim: np.arange(frame.sizes[dim])})
        frame = frame.reindex({dim: wanted}).drop_vars(dim)
        if labelled:
            objects = axis.labels.dtype == object  # such as times with a zone
            index = sys.modules["pandas"].Index
            labels = index(list(axis.labels)) if objects else axis.labels
            frame = frame.assign_coords({dim: (dim, labels, attrs)})
    return frame
