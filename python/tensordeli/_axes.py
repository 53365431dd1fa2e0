"""What a choice, `step` and `ahead` have made of the indices of some data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._data import Data, Listed
from ._labels import Indices, Mode
from ._process import Workspace


@dataclass
class Axis:
    """One mode of filled values, beside that of the data."""

    places: Indices  # for each of the data's indices, the new one or -1
    side: int
    labels: NDArray[Any] | None = None  # unless they are all the data's own

    def sources(self) -> Indices:
        """Returns for each new index the first of the data's that went there, or -1."""
        own = np.flatnonzero(self.places >= 0)[::-1]
        sources = np.full(self.side, -1, dtype=np.intp)
        sources[self.places[own]] = own
        return sources


def axes_of(
    data: Data,
    read: Sequence[Mode],
    sides: Sequence[int],
    final: Sequence[Mode],
    shape: Sequence[int],
) -> list[Axis]:
    """Takes the modes and sides that deli has read, and those with the steps ahead."""
    chosen, snapped = read, None
    if data.modes and "step" in data.options:
        chosen, sides = data.described(without={"step"})
        snapped = _snapped(data, chosen, sides)
    axes = []
    for k, (own, before) in enumerate(zip(data.modes, data.shape, strict=False)):
        kept = (
            np.arange(before) if sides[k] == before else own.locate(chosen[k], before)
        )
        places = np.full(before, -1, dtype=np.intp)
        places[kept] = np.arange(len(kept)) if snapped is None else snapped[k]
        axes.append(Axis(places, shape[k]))
        if shape[k] != sides[k] or final[k].texts != chosen[k].texts:
            axes[k].labels = own.values_for(final[k].texts)
    return axes


def _snapped(data: Data, modes: Sequence[Mode], sides: Sequence[int]) -> list[Indices]:
    """Asks deli where each index goes, by entries that are numbered in one more mode."""
    count = np.arange(max(sides))
    coords = np.array([*(np.minimum(count, side - 1) for side in sides), count])
    probe = Listed(coords, np.ones(len(count)), [*sides, len(count)])
    probe.modes = [*modes, Mode()]
    probe.options = {k: v for k, v in data.options.items() if k in ("step", "dates")}
    with Workspace() as space:
        entries = space.folder / "steps.tns"
        space.run("convert", *probe.arguments(space.folder), entries, warns=False)
        cells = np.loadtxt(entries, dtype=np.intp, ndmin=2)[:, :-1] - 1
    cells = cells[np.argsort(cells[:, -1])]
    return [cells[:side, k] for k, side in enumerate(sides)]
