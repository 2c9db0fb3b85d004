"""Labels from a file's name, by a pattern such as '{group}/{subject}_{condition}'."""

import re
from functools import cache
from pathlib import Path

from eeg_analyzer.engine.model.errors import SequenceError, suggestion

FIELDS = ("subject", "group", "condition")
_MOST_WILDCARDS = 6  # matching takes the name's length to this power, at worst


def stem_of(path: Path) -> str:
    """The name without its ending, and without .gz."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def labels_by_pattern(pattern: str, path: Path) -> dict[str, str] | None:
    """None where the name does not fit. The pattern may leave the ending out, and begin with folders."""
    folders = path.parent.parts[len(path.parent.parts) - pattern.count("/") :]
    matches = (compiled(pattern).fullmatch("/".join([*folders, name])) for name in (stem_of(path), path.name))
    return next((match.groupdict() for match in matches if match), None)


@cache
def compiled(pattern: str) -> re.Pattern[str]:
    parts, named = [], set()
    pieces = re.split(r"(\{[^{}]*\}|\*+|\?)", pattern)
    for piece in pieces:
        if piece.startswith("{") and piece.endswith("}"):
            field = piece[1:-1]
            if field not in FIELDS:
                raise SequenceError(f"The name pattern cannot hold {piece}.", suggestion(field, FIELDS))
            parts.append(f"(?P={field})" if field in named else f"(?P<{field}>[^/]+?)")
            named.add(field)
        else:
            parts.append("[^/]*" if piece.startswith("*") else "[^/]" if piece == "?" else re.escape(piece))
    if not named:
        raise SequenceError("The name pattern gives no label.", "Put {subject}, {group} or {condition} in it.")
    if sum(piece != "?" for piece in pieces[1::2]) > _MOST_WILDCARDS:
        raise SequenceError("The name pattern is too intricate.", f"Use at most {_MOST_WILDCARDS} fields and stars.")
    return re.compile("".join(parts), re.IGNORECASE)
