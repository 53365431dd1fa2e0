"""Runs the deli binary under --driven, and listens to it."""

from __future__ import annotations

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Container, Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

from ._errors import Error, remark, reword, warn
from ._progress import Line, Progress

BUNDLED = Path(__file__).with_name("bin") / ("deli.exe" if os.name == "nt" else "deli")

_FINISHED = (0, 3)  # exit codes; after 3, undetermined, there is still a report
# These warnings matter even when a run is given up. Those of its fit do not.
_ABOUT_VALUES = ("journal-", "slurm-")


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
        self.phrases: dict[
            str, str
        ] = {}  # what to say in place of some of deli's words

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
        message = reword(re.sub(file, r"\1", message))
        for said, meant in self.phrases.items():
            message = message.replace(said, meant)
        return message

    def report(
        self, *words: str | Path, oracle: Oracle | None = None
    ) -> dict[str, Any]:
        """Runs a command, and returns the object that it prints under --json."""
        report: dict[str, Any] = json.loads(self.run(*words, "--json", oracle=oracle))
        return reword_report(report, self.reword)

    def run(
        self,
        *words: str | Path,
        oracle: Oracle | None = None,
        warns: bool | Container[str] = True,
    ) -> bytes:
        """Runs a command, and returns its standard output. Warns may list codes."""
        output = self.folder / "output"
        with output.open("wb") as sink:
            process = _start(words, sink.fileno())
        remarks: list[str] = []
        with process:
            try:
                error = self._listen(process, remarks, oracle, warns)
            except BaseException:
                self._line.clear()
                self._stop(process, remarks)
                print(*remarks, sep="", end="", file=sys.stderr)
                raise
            self._line.clear()
        if error is None and process.returncode not in _FINISHED:
            ending = f"{_binary()} ended with code {process.returncode}"
            raise Error(f"{ending}\n{''.join(remarks)[:2000]}".strip(), "failed")
        if remarks:
            print(*remarks, sep="", end="", file=sys.stderr)
        if error:
            raise error
        return output.read_bytes()

    def _listen(
        self,
        process: subprocess.Popen[bytes],
        remarks: list[str],
        oracle: Oracle | None,
        warns: bool | Container[str],
    ) -> Error | None:
        """Returns the process's first error, once it is done."""
        error = None
        for event in self._events(process, remarks):
            match event:
                case {"progress": at} if self._progress:
                    self._progress(Progress(at["stage"], at["done"], at["total"]))
                case {"warning": notice}:
                    if warns if isinstance(warns, bool) else notice["code"] in warns:
                        self._line.clear()
                        warn(notice["code"], self.reword(notice["text"]))
                case {"error": fault}:
                    error = error or Error(self.reword(fault["text"]), fault["kind"])
                case {"modes": modes, "shape": shape} if oracle:
                    oracle.begin(modes, shape)
                case {"cells": cells} if oracle:
                    _say(process, oracle.answer(cells))
        return error

    def _stop(self, process: subprocess.Popen[bytes], remarks: list[str]) -> None:
        """Asks for a clean end and hears it out, however long Slurm takes.

        Another Ctrl-C insists. Closing the input would not do: a fork of this
        process may hold it open.
        """
        try:
            _say(process, "stop")
            for event in self._events(process, remarks):
                match event:
                    case {"warning": notice} if notice["code"].startswith(
                        _ABOUT_VALUES
                    ):
                        remark(notice["code"], self.reword(notice["text"]))
                    case {"error": fault} if fault["kind"] != "interrupted":
                        remarks.append(self.reword(fault["text"]) + "\n")
        except BaseException:
            process.kill()
            raise
        finally:
            process.wait()

    def _events(
        self, process: subprocess.Popen[bytes], remarks: list[str]
    ) -> Iterator[dict[str, Any]]:
        """Yields the events until the process is done. Other lines go to remarks."""
        assert process.stderr
        for line in process.stderr:
            if line.startswith(b'{"') and line.endswith(b"}\n"):
                yield json.loads(line)
            elif os.fsencode(self.folder) not in line:  # which is about to be removed
                remarks.append(line.decode(errors="replace"))


def _say(process: subprocess.Popen[bytes], line: str) -> None:
    """Writes past the buffer, which could not be closed once the process has gone."""
    assert process.stdin
    rest = memoryview(line.encode() + b"\n")
    with contextlib.suppress(BrokenPipeError):  # Its exit code says why.
        while rest:
            rest = rest[os.write(process.stdin.fileno(), rest) :]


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
        # Apart from the terminal's group, Ctrl-C reaches it only through _stop.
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
