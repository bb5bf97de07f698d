"""The exceptions and warnings of the module."""

import os
import sys
import warnings

from . import _core


class Error(Exception):
    """The base of every exception that sojourn raises."""


class ArgumentError(Error, ValueError):
    """An argument or a script is wrong, or no method applies to it."""


class LimitError(Error):
    """The calculation exceeds a limit on size, memory or time."""


class FileError(Error, OSError):
    """A file could not be read or written."""


class ResultWarning(UserWarning):
    """The result comes with a caveat, such as an assumption made in reading a file."""


_BY_KIND: dict[str, type[Error]] = {
    "Syntax": ArgumentError,
    "Invalid": ArgumentError,
    "Unsupported": ArgumentError,
    "Limit": LimitError,
    "Io": FileError,
}

for _class in (Error, ArgumentError, LimitError, FileError, ResultWarning):
    _class.__module__ = "sojourn"


def from_failure(failure: _core.Failure) -> Error:
    kind, report = failure.args
    return _BY_KIND.get(kind, Error)(report.removeprefix("error: ").rstrip())


def warn(message: str) -> None:
    """At the line of the caller who is outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ResultWarning, stacklevel=level)
