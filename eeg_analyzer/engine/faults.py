"""Unexpected errors: described and logged without anything of a patient's."""

import platform
import traceback
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from eeg_analyzer.engine.about import NAME, __version__, user_folder

_LARGEST_LOG_BYTES = 2**20


def log_path() -> Path:
    return user_folder("logs") / "faults.log"


def log_fault(error: BaseException) -> str:
    """Append the error's kind and place in the code to the log, and return that text.

    Its message and the folders in its traceback are left out: either may hold a patient's name.
    """
    lines = [f"{NAME} {__version__}, Python {platform.python_version()}, {platform.system()} {platform.machine()}"]
    link: BaseException | None = error
    for _ in range(5):
        if link is None:
            break
        lines.append(type(link).__name__)
        for frame in traceback.extract_tb(link.__traceback__):
            lines.append(f"  {'/'.join(_within_package(Path(frame.filename)))}:{frame.lineno} in {frame.name}")
        link = link.__cause__ or link.__context__
    details = "\n".join(lines)
    with suppress(OSError):  # a full disk must not turn one fault into two
        path = log_path()
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_file() and path.stat().st_size > _LARGEST_LOG_BYTES:
            path.replace(path.with_suffix(".old.log"))
        with path.open("a", encoding="utf-8") as log:
            log.write(f"{datetime.now():%Y-%m-%d %H:%M:%S} {details}\n\n")
    return details


def _within_package(file: Path) -> tuple[str, ...]:
    parts = file.parts
    roots = [index for index, part in enumerate(parts) if part in ("eeg_analyzer", "site-packages")]
    return parts[roots[-1] :] if roots else parts[-1:]
