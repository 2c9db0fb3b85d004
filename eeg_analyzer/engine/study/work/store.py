"""Finished files, kept on disk so that a rerun does only what is missing or changed. Arrays and JSON; no pickle."""

import hashlib
import io
import json
import os
import shutil
import tempfile
import time
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from eeg_analyzer.engine.about import user_folder
from eeg_analyzer.engine.formats.atomic import write_bytes
from eeg_analyzer.engine.model.curves import Curves
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.study.work.outcome import Count, Details, Outcome, Product, Weights
from eeg_analyzer.engine.study.work.stamps import program_stamp

KEPT_DAYS = 30
_DAMAGED = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile)
T = TypeVar("T")


def key_of(*ingredients: object) -> str:
    """The same for the same plain values and the same program."""
    return hashlib.sha256(json.dumps([program_stamp(), *ingredients], default=str).encode()).hexdigest()[:32]


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def save(self, key: str, product: Product) -> None:
        outcome, details = product
        parts = {"waves": details.waves, "weights": details.weights}
        fields: dict[str, dict[str, Any]] = {}
        arrays: dict[str, Any] = {}
        for part, held in (parts | {str(n): each for n, each in enumerate(details.collected)}).items():
            for name, value in vars(held).items() if held else ():
                if isinstance(value, np.ndarray):
                    arrays[f"{part} {name}"] = value
                else:
                    fields.setdefault(part, {})[name] = value
        content = io.BytesIO()
        small = vars(outcome) | {"rows": [vars(row) for row in outcome.rows]}
        np.savez(content, outcome=_as_array(small), fields=_as_array(fields), **arrays)
        write_bytes(self._path(key), content.getvalue())

    def outcome(self, key: str) -> Outcome | None:
        """None where the work has not been done, or what was stored is damaged."""
        try:
            with self._opened(key) as stored:
                if stored.zip.testzip():
                    return None
                small = json.loads(stored["outcome"].tobytes())
            os.utime(self._path(key))
            return Outcome(
                rows=tuple(Row(**row | {"labels": tuple(map(tuple, row["labels"]))}) for row in small["rows"]),
                notices=tuple(small["notices"]),
                counts={label: Count(*count) for label, count in small["counts"].items()},
                stamps=small["stamps"],
            )
        except _DAMAGED:
            return None

    def details(self, key: str) -> Details:
        try:
            with self._opened(key) as stored:
                fields = json.loads(stored["fields"].tobytes())
                for entry in stored.files[2:]:
                    part, name = entry.split()
                    fields[part][name] = stored[entry]
        except _DAMAGED as error:
            raise FileError(
                "A finished file's results went missing while the study ran.", "Run it again.", self._folder
            ) from error
        return Details(
            waves=_built(Curves, fields["waves"]) if "waves" in fields else None,
            weights=_built(Weights, fields["weights"]) if "weights" in fields else None,
            collected=tuple(_built(Curves, each) for part, each in fields.items() if part.isdecimal()),
        )

    def forget_unused(self) -> None:
        oldest = time.time() - KEPT_DAYS * 86400
        for path in (*self._folder.glob("*.npz"), *self._folder.glob(".*.partial")):
            with suppress(OSError):
                if path.stat().st_mtime < oldest:
                    path.unlink()

    @contextmanager
    def _opened(self, key: str) -> Iterator[Any]:
        with self._path(key).open("rb") as file, np.load(file, allow_pickle=False) as stored:
            yield stored

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.npz"


@contextmanager
def opened_store() -> Iterator[tuple[Store, list[str]]]:
    """The user's own store, with nothing to tell; or, where that cannot be written, a passing one and a notice."""
    folder = user_folder("finished")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        passing = Path(tempfile.mkdtemp(prefix="eeg-analyzer-"))
        try:
            yield Store(passing), ["The program's own folder cannot be written, so a rerun will redo every file."]
        finally:
            shutil.rmtree(passing, ignore_errors=True)
    else:
        yield Store(folder), []
        Store(folder).forget_unused()


def _as_array(plain: object) -> Any:
    return np.frombuffer(json.dumps(plain, default=np.generic.item).encode(), np.uint8)


def _built(kind: type[T], fields: Mapping[str, Any]) -> T:
    return kind(**{name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()})
