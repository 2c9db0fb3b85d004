"""What the benchmarks of the window share: a virtual screen, a process per measurement, and waiting for a frame."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

WIDTH, HEIGHT = 1600, 900


@contextmanager
def workshop():
    """A temporary folder and an Xvfb screen of its own, or Qt's offscreen platform where there is no Xvfb."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"EEG_ANALYZER_HOME": folder, "_MNE_FAKE_HOME_DIR": folder, "XDG_CONFIG_HOME": folder}
        if not shutil.which("Xvfb"):
            os.environ["QT_QPA_PLATFORM"] = "offscreen"
            yield Path(folder)
            return
        screen = ["-screen", "0", f"{2 * WIDTH}x{2 * HEIGHT}x24", "-dpi", "96", "-nolisten", "tcp"]
        command = ["Xvfb", "-displayfd", "1", *screen]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
            os.environ |= {"DISPLAY": f":{server.stdout.readline().strip()}", "QT_QPA_PLATFORM": "xcb"}
            try:
                yield Path(folder)
            finally:
                server.terminate()


def in_own_process(script, *, scale=1, **arguments):
    """Run `script` with its arguments as JSON, and give the JSON that it ends with."""
    command = [sys.executable, script, json.dumps(arguments, default=str)]
    environment = os.environ | {"QT_SCALE_FACTOR": str(scale)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{arguments} failed:\n{done.stderr[-3000:]}")
    return json.loads(done.stdout.splitlines()[-1])


def answer(figures):
    """End a measurement's process, without waiting for either program to tidy up."""
    print(json.dumps(figures), flush=True)
    os._exit(0)


def wait_until(condition):
    """In Qt's event loop, asleep between events as a real program is."""
    from PySide6.QtCore import QEventLoop, QTimer
    from PySide6.QtWidgets import QApplication

    deadline, alarm = time.monotonic() + 300, QTimer(interval=50)
    alarm.start()
    while not condition():
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        if time.monotonic() > deadline:
            raise SystemExit("the frame never came")


def pause(seconds):
    from PySide6.QtCore import QEventLoop, QTimer

    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def watch_frames(widget, state):
    """A list that gets `state()` whenever the widget is painted."""
    from PySide6.QtCore import QEvent, QObject

    frames = []

    class Watcher(QObject):
        def eventFilter(self, watched, event):
            if event.type() == QEvent.Type.Paint:
                frames.append(state())
            return False

    widget.installEventFilter(Watcher(widget))
    return frames


def our_window():
    from PySide6.QtWidgets import QApplication

    from eeg_analyzer.gui.app import SWITCH_INTERVAL_S
    from eeg_analyzer.gui.main_window import MainWindow

    QApplication.instance() or QApplication([])
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    return shown(MainWindow())


def peer_window(raw, **options):
    import mne

    mne.viz.set_browser_backend("qt", verbose="error")
    return shown(raw.plot(show=False, splash=False, verbose="error", **options))


def shown(window):
    from PySide6.QtTest import QTest

    window.showNormal()
    window.setGeometry(0, 0, WIDTH, HEIGHT)
    QTest.qWaitForWindowExposed(window)
    window.activateWindow()
    return window


def come_to_rest():
    from eeg_analyzer.gui.workers import all_idle

    for _ in range(3):
        wait_until(all_idle)
        pause(0.02)
