"""Progress, as one line on a terminal or in a notebook."""

import sys
import time
from typing import NamedTuple

_PATIENCE = 1.0  # seconds; shorter work shows nothing


class Progress(NamedTuple):
    """How far a stage has come. `total` is 0 where it is not known."""

    stage: str
    done: int
    total: int


class Line:
    """Draws progress on standard error, if someone may be watching."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._width = 0

    def __call__(self, progress: Progress) -> None:
        seconds = time.monotonic() - self._started
        if seconds >= _PATIENCE and _watched():
            total = f" of {progress.total:,}" if progress.total > 0 else ""
            text = f"{progress.stage}: {progress.done:,}{total} ({seconds:.0f} s)"
            print("\r" + text.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._width = len(text)

    def clear(self) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)
            self._width = 0


def _watched() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
