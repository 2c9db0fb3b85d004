"""How much of this computer a batch may take."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

MB = 2**20
WORKER_BYTES = 200 * MB
"""A worker with its libraries loaded and a lazy recording open."""
_GROWTH, _GROWTH_IF_COMPRESSED = 4, 16  # 16-bit samples become 64-bit ones
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_budget() -> int:
    import psutil

    free = int(psutil.virtual_memory().available)
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            free = min(free, int(Path(limit).read_text()))
    return free * 3 // 4


def need_of(parts: Iterable[Path]) -> int:
    """An estimate on the safe side, as if the files were read whole: most formats and steps take far less."""
    need = WORKER_BYTES
    for part in parts:
        with suppress(OSError):
            need += part.stat().st_size * (_GROWTH_IF_COMPRESSED if part.suffix.lower() == ".gz" else _GROWTH)
    return need
