"""The files that the package itself writes. None replaces a journal or an input."""

import itertools
import os
import secrets
from pathlib import Path

from ._errors import Error

_JOURNAL = b"# deli journal "


def write_new(name: Path, suffix: str, content: bytes) -> Path:
    """Replaces nothing: if the name is taken, it writes name-2 and so on."""
    path, numbers = Path(f"{name}{suffix}"), itertools.count(2)
    while True:
        try:
            _create(path, content)
            return path
        except FileExistsError:
            path = Path(f"{name}-{next(numbers)}{suffix}")


def write_output(
    path: str | os.PathLike[str], content: bytes, data: Path | None
) -> None:
    """Replaces the file at path once the new one is whole. Data is the model's input."""
    target = Path(path).resolve()
    try:
        if target.is_file():
            _check_replaceable(target, data)
        elif target.exists():  # a device, or a folder that will say so
            target.write_bytes(content)
            return
        temporary = target.with_name(f".deli-{secrets.token_hex(6)}.tmp")
        _create(temporary, content)
        try:
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as fault:
        raise Error(f"{path} cannot be written: {fault.strerror}", "file") from None


def _check_replaceable(path: Path, data: Path | None) -> None:
    with path.open("r+b") as old:  # which refuses a file that is write-protected
        if old.read(len(_JOURNAL)) == _JOURNAL:
            raise Error(f"{path} is a journal; choose another name")
    if data and data.exists() and path.samefile(data):
        raise Error(f"{path} is the model's data; choose another name")


def _create(path: Path, content: bytes) -> None:
    file = path.open("xb")
    try:
        with file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        path.unlink()
        raise
