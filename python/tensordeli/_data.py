"""Data on its way to deli, and filled values on their way back."""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Container, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Error
from ._labels import Floats, Mode, texts
from ._options import flags, is_list
from ._process import Workspace

if TYPE_CHECKING:
    from ._axes import Axis

MARKERS = ("_FillValue", "missing_value")  # attributes of netCDF's conventions


class Data:
    """Data with the keywords that say how to read it. It owns copies of its arrays."""

    modes: Sequence[Mode] = ()  # empty where only deli knows them
    shape: tuple[int, ...] = ()
    dense = False  # whether every cell has come in, known or not
    forecast = False  # whether its model has steps ahead of it
    options: Mapping[str, Any] = {}
    path: Path | None = None  # of a file or folder

    def write(self, path: Path) -> Path:
        """Returns a file with the data, which is path if one had to be written."""
        raise NotImplementedError

    def restore(self, values: Floats, axes: Sequence[Axis], std: bool) -> Any:
        """Returns values in the form of the data. There is an axis for each of its modes.

        With std, they are standard deviations.
        """
        return values

    def described(self, without: Container[str]) -> tuple[list[Mode], list[int]]:
        """Returns the modes and the shape that deli reads, without some keywords."""
        with Workspace() as space:
            words = self.arguments(space.folder, without)
            told = json.loads(space.run("info", *words, "--json", warns=False))
        modes = [Mode.from_json(mode, self.modes) for mode in told["modes"] or ()]
        return modes or [Mode() for _ in told["shape"]], told["shape"]

    def arguments(self, folder: Path, without: Container[str] = ()) -> list[str | Path]:
        """Returns the command's DATA and its flags for reading."""
        given = {k: v for k, v in self.options.items() if k not in without}
        options, labels = self.own_options(), []
        sources = options.pop("labels", {}) | given.pop("labels", {})
        options = with_files(options | given, folder)
        for k, source in sources.items():
            if isinstance(source, np.ndarray):
                np.save(folder / f"labels_{k}.npy", np.array(texts(source)))
                source = folder / f"labels_{k}.npy"
            labels.append(f"--labels={k}={source}")
        return [self.write(folder / "data.npz"), *flags(options), *labels]

    def own_options(self) -> dict[str, Any]:
        """Returns the keywords that deli needs for the file of `write`."""
        return {}

    def _save(self, path: Path, **arrays: Any) -> Path:
        for k, mode in enumerate(self.modes):
            if mode.texts:
                arrays[f"labels_{k}"] = np.array(mode.texts)
        if any(mode.name for mode in self.modes):
            arrays["mode_names"] = np.array([mode.name for mode in self.modes])
        np.savez(path, **arrays)
        return path


def with_files(options: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Returns options in which a file in folder takes the place of any Data."""
    return {
        name: value.write(folder / f"{name}.npz") if isinstance(value, Data) else value
        for name, value in options.items()
    }


class File(Data):
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = self._source = Path(path).absolute()

    def write(self, path: Path) -> Path:
        return self._source


class Array(Data):
    """An array with NaN or a mask at its gaps."""

    dense = True
    values: Floats

    def __init__(self, array: Any, name: str, missing: Any = None) -> None:
        attributes = getattr(array, "attrs", {})  # as xarray and h5py have them
        markers = [attributes[key] for key in MARKERS if key in attributes]
        values = floats(array, name, missing, *markers)
        if name == "data" and values.size < 2:
            raise Error(
                f"`data` has shape {values.shape}, but a tensor has a mode or more,"
                " none of them empty, and several cells"
            )
        self.values = np.atleast_1d(values)
        self.shape = self.values.shape
        self.masked = _has_mask(array)

    def write(self, path: Path) -> Path:
        if any(mode.name for mode in self.modes):
            return self._save(path, data=self.values)
        np.save(path.with_suffix(".npy"), self.values)  # which has no checksum to take
        return path.with_suffix(".npy")

    def restore(self, values: Floats, axes: Sequence[Axis], std: bool) -> Any:
        return np.ma.masked_invalid(values, copy=False) if self.masked else values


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
