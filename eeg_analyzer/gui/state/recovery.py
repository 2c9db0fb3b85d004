"""Unsaved work is copied aside after every change, so that it survives a crash."""

import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLockFile

from eeg_analyzer.engine.about import user_folder
from eeg_analyzer.gui.state.session import Session
from eeg_analyzer.gui.state.session_file import ENDING, save_session


class Recovery:
    """Each running program has a locked folder of copies; a folder whose lock is free was left by a crash."""

    def __init__(self) -> None:
        self._folder = user_folder("recovery") / secrets.token_hex(6)
        self._lock: QLockFile | None = None

    def keep(self, session: Session) -> None:
        if session.modified:
            self._claim_folder()
            save_session(session, self._copy_of(session))
        else:
            self.forget(session)

    def forget(self, session: Session) -> None:
        self.discard([self._copy_of(session)])

    def adopt_orphans(self) -> list[Path]:
        """Take over the copies that a crash left, so that no other window offers them too."""
        orphans = []
        for folder in sorted(self._folder.parent.glob("*/")):
            lock = _lock_in(folder)
            if folder != self._folder and lock.tryLock(0):
                with suppress(OSError):
                    for copy in sorted(folder.glob(f"*{ENDING}")):
                        self._claim_folder()
                        orphans.append(copy.replace(self._folder / f"{secrets.token_hex(6)}{ENDING}"))
                    lock.unlock()
                    shutil.rmtree(folder)
        return orphans

    def discard(self, copies: list[Path]) -> None:
        for copy in copies:
            with suppress(OSError):
                copy.unlink()

    def close(self) -> None:
        """Orphans that were neither recovered nor discarded stay, and are offered again."""
        if self._lock:
            self._lock.unlock()
            self._lock = None
            with suppress(OSError):
                self._folder.rmdir()

    def _claim_folder(self) -> None:
        if not self._lock:
            with suppress(OSError):  # saving the copy will say what is wrong
                self._folder.mkdir(parents=True, exist_ok=True)
            self._lock = _lock_in(self._folder)
            self._lock.tryLock(0)

    def _copy_of(self, session: Session) -> Path:
        return self._folder / f"{id(session):x}{ENDING}"


def _lock_in(folder: Path) -> QLockFile:
    lock = QLockFile(str(folder / "lock"))
    lock.setStaleLockTime(0)  # stale only when its process is gone, however old
    return lock
