"""Data on its way to deli, and filled values on their way back."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Error
from ._labels import Floats, Indices, Mode, array_of, texts
from ._options import flags, is_list

# Attributes of netCDF's conventions
_MARKERS = ("_FillValue", "missing_value")
_RANGES = ("valid_min", "valid_max", "valid_range", "actual_range")


class Data:
    """Data with the keywords that say how to read it. It owns copies of its arrays."""

    modes: Sequence[Mode] = ()  # empty where only deli knows them
    shape: tuple[int, ...] = ()
    dense = False  # whether every cell has come in, known or not
    options: Mapping[str, Any] = {}
    path: Path | None = None  # of a file or folder

    def write(self, path: Path) -> Path:
        """Returns a file with the data, which is path if one had to be written."""
        raise NotImplementedError

    def restore(self, values: Floats, kept: Sequence[Indices], std: bool) -> Any:
        """Returns values in the form of the data. They are at the indices kept.

        With std, they are standard deviations.
        """
        return values

    def arguments(self, folder: Path) -> list[str | Path]:
        """Returns the command's DATA and its flags for reading."""
        options = dict(self.options)
        for name, value in self.options.items():
            if isinstance(value, Data):
                path = value.write(folder / f"{name}.npz")
                # Unless it is named, deli would pass over a mask along one mode.
                options[name] = f"{path}:data" if value.modes else path
        labels = []
        for k, source in options.pop("labels", {}).items():
            if isinstance(source, np.ndarray):
                np.save(folder / f"labels_{k}.npy", np.array(texts(source)))
                source = folder / f"labels_{k}.npy"
            labels.append(f"--labels={k}={source}")
        return [self.write(folder / "data.npz"), *flags(options), *labels]

    def _save(self, path: Path, **arrays: Any) -> Path:
        for k, mode in enumerate(self.modes):
            if mode.texts:
                arrays[f"labels_{k}"] = np.array(mode.texts)
        if any(mode.name for mode in self.modes):
            arrays["mode_names"] = np.array([mode.name for mode in self.modes])
        np.savez(path, **arrays)
        return path


class File(Data):
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = self._source = Path(path).absolute()

    def write(self, path: Path) -> Path:
        return self._source


class Array(Data):
    """An array with NaN or a mask at its gaps."""

    dense = True

    def __init__(self, array: Any, name: str, missing: Any = None) -> None:
        attributes = getattr(array, "attrs", {})  # as xarray and h5py have them
        markers = [attributes[key] for key in _MARKERS if key in attributes]
        self.values = floats(array, name, missing, *markers)
        self.shape = self.values.shape
        self.masked = _has_mask(array)
        if name == "data" and (self.values.ndim < 2 or self.values.size == 0):
            raise Error(
                f"`data` has shape {self.shape}, but a tensor has 2 modes or more,"
                " none of them empty"
            )

    def write(self, path: Path) -> Path:
        if any(mode.name for mode in self.modes):
            return self._save(path, data=self.values)
        np.save(path.with_suffix(".npy"), self.values)  # which has no checksum to take
        return path.with_suffix(".npy")

    def restore(self, values: Floats, kept: Sequence[Indices], std: bool) -> Any:
        return np.ma.masked_invalid(values, copy=False) if self.masked else values


class Labelled(Array):
    """An xarray DataArray."""

    def __init__(self, array: Any, name: str, missing: Any) -> None:
        super().__init__(array, name, missing)
        self.frame = array.copy(data=self.values)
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

    def restore(self, values: Floats, kept: Sequence[Indices], std: bool) -> Any:
        part = self.frame
        if values.shape != self.shape:
            part = part.isel(dict(zip(part.dims, kept, strict=True)))
        filled = part.copy(data=values)
        # A file's packing into integers was chosen for the old values, and its
        # valid range is in packed units.
        packed = {"scale_factor", "add_offset"} & filled.encoding.keys()
        stale = [
            *(_RANGES if std or packed else ()),
            *((*_MARKERS, "add_offset") if std else ()),
        ]
        filled.encoding = {}
        filled.attrs = {k: v for k, v in filled.attrs.items() if k not in stale}
        return filled


class Listed(Data):
    """Entries as indices, a row for each mode, and values."""

    def __init__(
        self, coords: NDArray[Any], values: Floats, shape: Sequence[int]
    ) -> None:
        self.coords, self.values, self.shape = coords, values, tuple(shape)

    def write(self, path: Path) -> Path:
        return self._save(
            path,
            coords=self.coords,
            data=self.values,
            shape=np.array(self.shape),
            fill_value=np.nan,
        )


def listed(indices: Any, values: Any, shape: Any, base: int, missing: Any) -> Listed:
    indices, values = as_array(indices, "data"), floats(values, "data", missing).ravel()
    if len(indices) != len(values) or len(values) == 0:
        raise Error(
            f"`data` has {len(indices)} rows of indices and {len(values)} values;"
            " give one row for each value, and at least one"
        )
    if indices.dtype.kind not in "iuf" or not (indices % 1 == 0).all():
        raise Error(
            "the indices in `data` must be whole numbers; for runs at any values, leave out `shape`"
        )
    coords = np.array(indices.T, dtype=np.int64, order="C") - base
    sides = np.ravel(coords.max(axis=1) + 1 if shape is None else shape)
    if sides.dtype.kind not in "iu" or len(sides) != len(coords):
        raise Error(
            f"`shape` must be {len(coords)} whole numbers, as each row of indices is"
        )
    return Listed(coords, values, sides.tolist())


def _has_mask(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_has_mask, value))
    return isinstance(value, np.ma.MaskedArray)


def as_array(value: Any, name: str) -> NDArray[Any]:
    try:
        if isinstance(value, list | tuple) and _has_mask(value):
            return np.ma.stack([as_array(item, name) for item in value])
        return np.asanyarray(value)
    except (TypeError, ValueError) as fault:
        raise Error(f"`{name}` is no array: {fault}") from None


def floats(value: Any, name: str, *markers: Any) -> Floats:
    """Returns a copy in float64, with NaN where it was masked or has a marker.

    Each of markers is None, a marker or a list of them.
    """
    array = as_array(value, name)
    try:
        if array.dtype.kind in "biufO":
            copy = np.array(array, dtype=np.float64)
            if np.ma.isMaskedArray(array):
                copy[np.ma.getmaskarray(array)] = np.nan
            for marker in _numbers(markers):
                if array.dtype.kind == "f":  # The array holds it in its own precision.
                    with np.errstate(over="ignore"):
                        marker = float(array.dtype.type(marker))
                copy[copy == marker] = np.nan
            return copy
    except (TypeError, ValueError):
        pass
    what = array.dtype if hasattr(value, "dtype") else type(value).__name__
    raise Error(f"`{name}` must be an array of real numbers, not {what}")


def _numbers(markers: Any) -> Iterator[float]:
    if is_list(markers):
        for marker in markers:
            yield from _numbers(marker)
    else:
        with contextlib.suppress(TypeError, ValueError):  # None, or a word for deli
            yield float(markers)
