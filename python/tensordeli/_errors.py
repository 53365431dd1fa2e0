"""Errors and warnings, in the words of Python."""

import re
import sys
import warnings
from types import FrameType


class Error(Exception):
    """A refusal or a failure.

    `kind` is setting, budget, memory, file, ambiguous, unsupported,
    undetermined, pending, interrupted or failed.
    """

    __module__ = "tensordeli"

    def __init__(self, message: str, kind: str = "setting") -> None:
        super().__init__(message)
        self.kind = kind


class DeliWarning(UserWarning):
    """A warning whose message starts with its stable `code`."""

    __module__ = "tensordeli"

    @property
    def code(self) -> str:
        return str(self).partition(":")[0]


def warn(code: str, text: str) -> None:
    """Warns at the first caller outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and (
        frame.f_globals.get("__package__") == __package__
        or frame.f_globals.get("__name__") == "contextlib"
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(f"{code}: {text}", DeliWarning, stacklevel=level)


def remark(code: str, text: str) -> None:
    """Is warn while an exception is on its way, which a warning as an error would hide."""
    try:
        warn(code, text)
    except DeliWarning as warning:
        print(warning, file=sys.stderr)


_PHRASES = [
    (r'invalid argument (".*") for "(--[a-z-]+)" flag', r"\2 cannot be \1"),
    (r"unknown flag: (--[a-z-]+)", r"\1 is no keyword of this function"),
    (
        r"convert it with: python -c .*xarray.*",
        "open it with xarray.open_dataset, and pass that",
    ),
    (
        r"convert it with: python -c .*pandas.*",
        "open it with pandas.read_parquet, and pass that",
    ),
    (
        r"with the name of a dataset .*h5py.*",
        "open it with h5py.File, and pass one dataset",
    ),
    (
        r"load it and write it with save -v7",
        "open it with h5py.File, and pass an array's [()].T",
    ),
    (r"\bdeli (complete|components|plan|sample)\b", r"tensordeli.\1"),
    (r"\bdeli (predict|project|score|sensitivity)\b", r"Model.\1"),
]
# Quoted text is the user's own, and stays.
_FLAG = re.compile(r'"[^"\n]*"|(?<![\w/.-])--([a-z]+(?:-[a-z]+)*)')


def reword(message: str) -> str:
    """Returns a message of the command with keywords in place of its flags."""
    for pattern, phrase in _PHRASES:
        message = re.sub(pattern, phrase, message)
    return _FLAG.sub(lambda m: f"`{m[1].replace('-', '_')}`" if m[1] else m[0], message)
