"""The errors that bad input raises. An unreachable target is a status, not an error."""

import difflib
from collections.abc import Iterable


class PccError(ValueError):
    """Base of every error that names a fault in the caller's input."""


class ParameterError(PccError):
    """A robot parameter is missing or wrong; `parameter` is its name."""

    def __init__(self, message: str, parameter: str = "") -> None:
        super().__init__(message)
        self.parameter = parameter


class RequestError(PccError):
    """An argument of a query is malformed."""


class FileError(PccError):
    """A file cannot be read or written."""


class FrameError(PccError):
    """A TF frame cannot be related to the robot's base."""


def nearest(word: str, known: Iterable[str]) -> str:
    """The known name that `word` most resembles."""
    return difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0.0)[0]
