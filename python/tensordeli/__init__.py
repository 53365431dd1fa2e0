"""Recover a tensor of low CP rank from few of its entries.

The package drives the deli binary, which does all the numerics. A keyword is
the name of one of its flags, with _ for -. docs/python.md is the manual.
"""

from ._errors import DeliWarning, Error
from ._grid import logrange
from ._jobs import Survey, complete, components, plan, sample
from ._model import Model, load
from ._progress import Progress

__version__ = "0.1.0"

__all__ = [
    "DeliWarning",
    "Error",
    "Model",
    "Progress",
    "Survey",
    "complete",
    "components",
    "load",
    "logrange",
    "plan",
    "sample",
]
