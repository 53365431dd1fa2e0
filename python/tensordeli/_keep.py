"""Keeps what a run has paid for, however it ends."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ._errors import remark
from ._files import write_new
from ._runs import is_entry


@contextlib.contextmanager
def own_journal() -> Iterator[Path]:
    """Gives a new journal in the working folder, where it outlasts any signal.

    The caller removes it once a sound model holds its values.
    """
    path = _keep("deli", ".journal", b"")
    try:
        yield path
    finally:
        if path.exists():
            _tell_of(path)


def _tell_of(journal: Path) -> None:
    with journal.open("rb") as lines:
        count = sum(map(is_entry, lines))
    if count == 0 and not Path(f"{journal}.slurm").exists():
        journal.unlink()
        return
    remark(
        "entries-rescued",
        f"The {count:,} entries that were paid for are saved;"
        f" pass journal={str(journal)!r} to use them again.",
    )


@contextlib.contextmanager
def keeping_unfinished(model: Path) -> Iterator[None]:
    """Saves the model that deli leaves at this temporary path after Ctrl-C."""
    try:
        yield
    except KeyboardInterrupt:
        if model.exists():
            path = _keep("deli.unfinished", ".npz", model.read_bytes())
            remark(
                "interrupted",
                f"The best model so far is saved; tensordeli.load({str(path)!r}) reads it.",
            )
        raise


def _keep(name: str, suffix: str, content: bytes) -> Path:
    try:
        return write_new(Path.cwd() / name, suffix, content)
    except OSError:
        return write_new(Path(tempfile.gettempdir(), name), suffix, content)
