"""The text of header and marker files. configparser rejects too many real ones: their comments are free text."""

import codecs
import math
from dataclasses import dataclass
from typing import Self

from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.support.labels import decoded
from eeg_analyzer.engine.formats.support.source_file import SourceFile, damaged


@dataclass(frozen=True)
class Sections:
    """Entries by section and key, both without regard to case."""

    entries: dict[str, dict[str, str]]

    @classmethod
    def read(cls, source: SourceFile) -> Self:
        limits.HEADER_BYTES.check(source.size)
        entries: dict[str, dict[str, str]] = {}
        section: dict[str, str] = {}
        for raw in source.read(0, source.size).removeprefix(codecs.BOM_UTF8).splitlines():
            line = decoded(raw).strip()
            if line.startswith("[") and line.endswith("]"):
                section = entries.setdefault(line[1:-1].casefold(), {})
            elif "=" in line and not line.startswith(";"):
                key, _, value = line.partition("=")
                key = key.strip().casefold()
                # Editing by hand repeats marker numbers, and no marker may be lost to that.
                section[f"{key} {len(section)}" if key in section else key] = value.strip()
        return cls(entries)

    def text(self, key: str, default: str = "", section: str = "common infos") -> str:
        return self.entries.get(section, {}).get(key.casefold()) or default

    def number(self, key: str, default: float | None = None, section: str = "common infos") -> float:
        text = self.text(key, section=section)
        if not text and default is None:
            raise damaged(f"The header lacks its {key}.")
        return default if not text and default is not None else number(text, key)

    def count(self, key: str, default: int | None = None, section: str = "common infos") -> int:
        value = float(self.number(key, default, section))
        if value < 0 or not value.is_integer():
            raise damaged(f"The header gives {value:g} as its {key}.")
        return int(value)


def fields(entry: str, count: int) -> list[str]:
    """The first `count` comma-separated fields, empty where absent."""
    return [*(field.replace("\\1", ",") for field in entry.split(",")), *[""] * count][:count]


def number(text: str, what: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise damaged(f"'{text[:40]}' cannot be the {what}.")
    return value
