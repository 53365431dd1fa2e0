"""Arrays in a model's .npz file that deli itself does not write."""

import io
import zipfile

import numpy as np

_JOURNAL = "journal"


def with_journal(file: bytes, journal: bytes) -> bytes:
    """Returns a model's file with the text of its journal as one more array."""
    array = io.BytesIO()
    np.save(array, np.frombuffer(journal, dtype=np.uint8))
    return _with_members(file, {f"{_JOURNAL}.npy": array.getvalue()})


def journal_in(file: bytes) -> bytes | None:
    with np.load(io.BytesIO(file)) as arrays:
        return bytes(arrays[_JOURNAL]) if _JOURNAL in arrays else None


def with_the_rest(file: bytes, source: bytes) -> bytes:
    """Returns file, which deli has made of source, with the arrays that it left out."""
    if not source.startswith(b"PK"):
        return file
    with zipfile.ZipFile(io.BytesIO(source)) as old:
        return _with_members(file, {name: old.read(name) for name in old.namelist()})


def _with_members(file: bytes, members: dict[str, bytes]) -> bytes:
    """Adds the members that file lacks."""
    whole = io.BytesIO(file)
    with zipfile.ZipFile(whole, "a") as archive:
        present = set(archive.namelist())
        for name, content in members.items():
            if name not in present:
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return whole.getvalue()
