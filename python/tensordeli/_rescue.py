"""Keeps the values that a run has paid for, when no sound model holds them."""

import itertools
import os
import shutil
import sys
from pathlib import Path

from ._errors import DeliWarning, warn


def rescue(folder: Path) -> None:
    """Moves the journals of a temporary folder to the working one, or else beside it."""
    for journal in sorted(folder.glob("*.journal")):
        with journal.open("rb") as lines:
            count = sum(line[:1].isdigit() for line in lines)
        if count == 0:
            continue
        try:
            path = _copy(journal, Path.cwd())
        except OSError:
            path = _copy(journal, folder.parent)
        text = (
            f"The {count:,} entries that were paid for are saved;"
            f" pass journal={str(path)!r} to use them again."
        )
        try:
            warn("entries-rescued", text)
        except DeliWarning:  # As an error, it would hide the one that ended the run.
            print(text, file=sys.stderr)


def _copy(journal: Path, folder: Path) -> Path:
    """Replaces nothing: if the name is taken, it writes deli-2.journal and so on."""
    names = itertools.chain(["deli"], (f"deli-{n}" for n in itertools.count(2)))
    while True:
        path = folder / f"{next(names)}.journal"
        try:
            copy = path.open("xb")
        except FileExistsError:
            continue
        try:
            with copy, journal.open("rb") as source:
                shutil.copyfileobj(source, copy)
                copy.flush()
                os.fsync(copy.fileno())
        except OSError:
            path.unlink()
            raise
        return path
