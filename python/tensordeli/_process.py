"""Runs the deli binary under --driven, and listens to it."""

from __future__ import annotations

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

from ._errors import Error, reword, warn
from ._progress import Line, Progress

BUNDLED = Path(__file__).with_name("bin") / ("deli.exe" if os.name == "nt" else "deli")

_FINISHED = (0, 3)  # exit codes; after 3, undetermined, there is still a report
_GRACE = 60  # seconds for a clean end, which may have a Slurm array to cancel


class Oracle(Protocol):
    def begin(self, modes: list[dict[str, Any]], shape: list[int]) -> None: ...
    def answer(self, cells: list[list[int]]) -> str: ...


class Workspace:
    """A temporary folder for the files of one call, and the runs that use them."""

    def __init__(
        self, quiet: bool = False, progress: Callable[[Progress], object] | None = None
    ) -> None:
        self._line = Line()
        self._progress = progress or (None if quiet else self._line)

    def __enter__(self) -> Workspace:  # noqa: PYI034 (Self needs Python 3.11)
        self._temporary = tempfile.TemporaryDirectory(prefix="tensordeli-")
        self.folder = Path(self._temporary.name)
        return self

    def __exit__(self, *_: object) -> None:
        self._temporary.cleanup()

    def reword(self, message: str) -> str:
        """Also calls a temporary file by its stem, which is the argument's name."""
        file = (
            re.escape(f"{self.folder}{os.sep}") + r'(\w+)\.\w+(:\d+)?(: array "data")?'
        )
        return reword(re.sub(file, r"\1", message))

    def report(
        self, *words: str | Path, oracle: Oracle | None = None
    ) -> dict[str, Any]:
        """Runs a command, and returns the object that it prints under --json."""
        report: dict[str, Any] = json.loads(self.run(*words, "--json", oracle=oracle))
        return reword_report(report, self.reword)

    def run(
        self, *words: str | Path, oracle: Oracle | None = None, warns: bool = True
    ) -> bytes:
        """Runs a command, and returns its standard output."""
        output = self.folder / "output"
        with output.open("wb") as sink:
            process = _start(words, sink.fileno())
        try:
            error, remarks = self._listen(process, oracle, warns)
        finally:
            _end(process)
            self._line.clear()
        if error is None and process.returncode not in _FINISHED:
            ending = f"{_binary()} ended with code {process.returncode}"
            raise Error(f"{ending}\n{remarks[:2000]}".strip(), "failed")
        if remarks:
            print(remarks, end="", file=sys.stderr)
        if error:
            raise error
        return output.read_bytes()

    def _listen(
        self, process: subprocess.Popen[bytes], oracle: Oracle | None, warns: bool
    ) -> tuple[Error | None, str]:
        """Returns, once the process is done, its first error and what was no event."""
        assert process.stdin and process.stderr
        error, remarks = None, []
        for line in process.stderr:
            if not (line.startswith(b'{"') and line.endswith(b"}\n")):
                # A remark on a rescued journal is made anew when that is moved.
                if os.fsencode(self.folder) not in line:
                    remarks.append(line.decode(errors="replace"))
                continue
            match json.loads(line):
                case {"progress": at} if self._progress:
                    self._progress(Progress(at["stage"], at["done"], at["total"]))
                case {"warning": notice} if warns:
                    self._line.clear()
                    warn(notice["code"], self.reword(notice["text"]))
                case {"error": fault}:
                    error = error or Error(self.reword(fault["text"]), fault["kind"])
                case {"modes": modes, "shape": shape} if oracle:
                    oracle.begin(modes, shape)
                case {"cells": cells} if oracle:
                    answer = oracle.answer(cells)
                    with contextlib.suppress(BrokenPipeError):  # Its code says why.
                        process.stdin.write(answer.encode() + b"\n")
                        process.stdin.flush()
        return error, "".join(remarks)


def reword_report(
    report: dict[str, Any], words: Callable[[str], str] = reword
) -> dict[str, Any]:
    report["warnings"] = [words(text) for text in report.get("warnings") or []]
    for notice in report.get("notices") or []:
        notice["text"] = words(notice["text"])
    return report


def _binary() -> str:
    return os.environ.get("DELI") or str(BUNDLED)


def _start(words: Sequence[str | Path], output: int) -> subprocess.Popen[bytes]:
    try:
        # Apart from the terminal's group, Ctrl-C reaches it only through _end.
        return subprocess.Popen(
            [_binary(), "--driven", *words],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except OSError as fault:
        remedy = "install the wheel, or set DELI in the environment to a deli binary"
        message = f"{_binary()} cannot be run ({fault.strerror}); {remedy}"
        raise Error(message, "file") from None


def _end(process: subprocess.Popen[bytes]) -> None:
    """Asks for a clean end, and insists after a while or on another Ctrl-C.

    Closing the input would not do: a fork of this process may hold it open.
    """
    try:
        with contextlib.suppress(subprocess.TimeoutExpired, BrokenPipeError):
            process.communicate(b"stop\n", timeout=_GRACE)
    finally:
        process.kill()
        process.wait()
