"""Times tensordeli.complete beside `deli complete` on the same entries.

The command reads a file that exists already, in the fastest format that holds
the same data. It ends with 1 if the package adds more than a fifth.
"""

import argparse
import importlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tensordeli

ALLOWED = 0.2
RANK = 3  # A low rank and exact values make the fit short, and so the share large.
KNOWN = 0.125  # of the cells


def cases(entries: int, folder: Path) -> dict[str, tuple[Path, Callable[[], object]]]:
    """Returns for each kind of data the command's file, and the package's call."""
    xarray = importlib.import_module("xarray")
    rng = np.random.default_rng(0)
    side = round((entries / KNOWN) ** (1 / 3))
    full = np.einsum("ir,jr,kr->ijk", *rng.standard_normal((3, side, RANK)))
    gaps = np.full(full.shape, np.nan)
    known = rng.choice(full.size, entries, replace=False)
    gaps.flat[known] = full.flat[known]
    cells = np.column_stack(np.unravel_index(known, full.shape))
    values = full.flat[known]
    sites = {"site": [f"site {i}" for i in range(side)]}
    labelled = xarray.DataArray(gaps, sites, ("site", "hour", "depth"), name="level")
    table = labelled.to_dataframe().dropna().reset_index()

    dense, listed = folder / "gaps.npy", folder / "entries.npz"
    np.save(dense, gaps)
    np.savez(listed, coords=cells.T.copy(), data=values, shape=np.array(full.shape))
    call = partial(tensordeli.complete, quiet=True)
    return {
        "array": (dense, partial(call, gaps)),
        "DataArray": (dense, partial(call, labelled)),
        "(indices, values)": (listed, partial(call, (cells, values), shape=full.shape)),
        "DataFrame": (listed, partial(call, table, value="level")),
    }


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=1_000_000)
    parser.add_argument(
        "--runs", type=int, default=3, help="of which the fastest counts"
    )
    options = parser.parse_args()
    print("| Data | Command | Package | Added |\n|---|--:|--:|--:|")
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for name, (path, call) in cases(options.entries, Path(folder)).items():
            words = [os.environ["DELI"], "complete", str(path), "-o", f"{folder}/m.npz"]
            run = partial(subprocess.run, words, check=True, capture_output=True)
            times = [(seconds(run), seconds(call)) for _ in range(options.runs)]
            command, package = np.min(times, axis=0)
            added = package / command - 1
            worst = max(worst, added)
            print(
                f"| {name} | {command:.2f} s | {package:.2f} s | {added:.0%} |",
                flush=True,
            )
    return int(worst > ALLOWED)


if __name__ == "__main__":
    sys.exit(main())
