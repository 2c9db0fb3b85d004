"""Expected failures: one family, whose text names the file, the cause and the remedy."""

import difflib
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, Self


class Fix(NamedTuple):
    """A step that does what a notice or an error advises. The window offers it as a button."""

    label: str
    """Such as 'Subtract a baseline'."""
    step: Mapping[str, Any]
    """As in a sequence file. Where a sequence has one such step at most, these values change that one."""


class Advice(str):
    """A notice with its fix. It is text like any other notice, and is stored as text."""

    __slots__ = ("fix",)
    fix: Fix

    @classmethod
    def of(cls, text: str, label: str, op: str, **parameters: Any) -> "Advice":
        advice = cls(text)
        advice.fix = Fix(label, {"op": op, **parameters})
        return advice


class Remark(str):
    """A notice that needs no action, which the window does not show as a warning."""

    __slots__ = ()


class AnalyzerError(Exception):
    """A failure that the user can mend.

    Args:
        cause: What is wrong, as a sentence.
        remedy: What to do about it, as a sentence.
        file: The file that it is about, if any.

    Example:
        >>> print(AnalyzerError("It is empty.", "Copy it again.", "a.edf"))
        a.edf: It is empty. Copy it again.
    """

    def __init__(self, cause: str, remedy: str, file: str | os.PathLike[str] = "") -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy
        self.file = os.fspath(file)
        self.fix: Fix | None = None

    def fixed_by(self, label: str, op: str, **parameters: Any) -> Self:
        self.fix = Fix(label, {"op": op, **parameters})
        return self

    @property
    def message(self) -> str:
        """The cause and the remedy, without the file."""
        return f"{self.cause} {self.remedy}"

    def __str__(self) -> str:
        return f"{self.file}: {self.message}" if self.file else self.message


class FileError(AnalyzerError):
    """A file cannot be read or written."""


class AmbiguousFileError(FileError):
    """A file can be read once the user has made an import choice, such as its rate."""


class SequenceError(AnalyzerError):
    """A sequence or a call is wrong, whatever the data."""


class DataError(AnalyzerError):
    """A valid step cannot be applied to this data."""


class StageError(DataError):
    """A step is given a recording where it needs epochs, or the like."""


class NoEpochsError(DataError):
    """Every epoch is rejected."""


@contextmanager
def naming(file: str | os.PathLike[str]) -> Iterator[None]:
    """Give errors from code that knows no file name the name of `file`."""
    try:
        yield
    except AnalyzerError as error:
        error.file = error.file or os.fspath(file)
        raise


def suggestion(wrong: str, known: Iterable[str], most: int = 12) -> str:
    """A remedy for a misspelt name: the nearest known one, or else a list of them."""
    by_folded = {name.casefold(): name for name in known}
    if near := difflib.get_close_matches(wrong.casefold(), by_folded, n=1):
        return f"Did you mean '{by_folded[near[0]]}'?"
    names = list(by_folded.values())
    if not names:
        return "Leave it out."
    return f"Choose from: {', '.join(names[:most])}{', …' if len(names) > most else '.'}"
