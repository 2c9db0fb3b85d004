"""Scrolling 64 channels at 1 kHz by a quarter page, from key press to painted frame, beside mne-qt-browser.

Both windows are 1600 x 900, with software rendering and 40 µV to a lane. Every press uncovers samples that were never
shown, and follows the last frame at once, so that painting ahead gains nothing; the figure is the mean. Ours reads
the EDF file as it goes; the peer has loaded it. Goals: 8 times as fast on a 10 s page, 20 times on a 60 s page.

`--all` adds scrolling at a reader's pace, with a filter on, at scale factor 2, and the peer's best settings.
"""

import json
import statistics
import sys
import time

from windows import (
    answer,
    come_to_rest,
    in_own_process,
    our_window,
    pause,
    peer_window,
    shown,
    wait_until,
    watch_frames,
    workshop,
)

CHANNELS, RATE_HZ, DURATION_S = 64, 1000, 600
PRESSES, WARM_UP, LANE_UV = 20, 2, 40


def write_file(path):
    """Noise with EEG's falling spectrum, of 10 µV."""
    import numpy as np
    from scipy.signal import lfilter

    from eeg_analyzer import Recording, write

    values = lfilter([1], [1, -0.97], np.random.default_rng(0).normal(size=(CHANNELS, RATE_HZ * DURATION_S)))
    write(Recording.from_array(10 * values / values.std(), RATE_HZ, [f"E{n}" for n in range(CHANNELS)]), path)


def press_times_ms(target, frames, pace_s):
    from PySide6.QtCore import Qt
    from PySide6.QtTest import QTest

    times = []
    for _ in range(WARM_UP + PRESSES):
        before, began = frames[-1], time.perf_counter()
        QTest.keyClick(target, Qt.Key.Key_Right)
        wait_until(lambda before=before: frames[-1] > before)
        times.append(1000 * (time.perf_counter() - began))
        if pace_s:
            pause(pace_s)
    return statistics.mean(times[WARM_UP:])


def ours(path, page_s, filtered, pace_s, best):
    from pathlib import Path

    from eeg_analyzer import Sequence, step

    window = our_window()
    window.workspace.open(Path(path), Sequence.of(*[step("filter", low_hz=1, high_hz=40)] * filtered))
    come_to_rest()
    for dock in window.docks.docks.values():  # so that the traces are as wide as the peer's
        dock.hide()
    view = window.view
    view.session.display.lanes = CHANNELS
    shown(window)
    come_to_rest()
    view.redraw()
    frames = watch_frames(view.canvas, lambda: view.canvas.page.start)
    view.set_page_duration(page_s)
    view.change(sensitivity=LANE_UV / view.page_layout.lane_mm)
    view.canvas.setFocus()
    come_to_rest()
    assert len(view.canvas.page.layout.rows) == CHANNELS and round(view.page_samples) == page_s * RATE_HZ
    return press_times_ms(view.canvas, frames, pace_s)


def peer(path, page_s, filtered, pace_s, best):
    import mne

    options = {"highpass": 1, "lowpass": 40} if filtered else {}
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    window = peer_window(raw, n_channels=CHANNELS, duration=page_s, **options, **({"precompute": True} if best else {}))
    if window.mne.enable_precompute:
        wait_until(lambda: window.mne.data_precomputed)
    if best:  # the fastest that still shows every spike
        window.mne.downsampling, window.mne.ds_method = max(1, page_s * RATE_HZ // window.mne.view.width()), "peak"
        window._redraw()
    frames = watch_frames(window.mne.view.viewport(), lambda: window.mne.t_start)
    window.mne.view.viewport().update()
    pause(1)
    return press_times_ms(window, frames, pace_s)


def main(path, everything):
    write_file(path)
    cases = {"": {}}
    if everything:
        cases |= {"_paced": {"pace_s": 0.15}, "_filtered": {"filtered": True}, "_scale_2": {"scale": 2}}
        cases |= {"_peer_best": {"best": True}}
    figures = {}
    for suffix, options in cases.items():
        for page_s in (10, 60):
            arguments = {"path": path, "page_s": page_s, "filtered": False, "pace_s": 0, "best": False} | options
            our_ms, peer_ms = (in_own_process(__file__, who=who, **arguments) for who in ("ours", "peer"))
            name = f"{page_s}s{suffix}"
            print(f"{name:16} ours {our_ms:6.1f} ms, mne-qt-browser {peer_ms:6.1f} ms", flush=True)
            figures |= {f"ours_ms_{name}": our_ms, f"peer_ms_{name}": peer_ms, f"speedup_{name}": peer_ms / our_ms}
    print(json.dumps({name: round(value, 2) for name, value in figures.items()}))


if __name__ == "__main__":
    if sys.argv[1:] in ([], ["--all"]):
        with workshop() as folder:
            main(folder / "scroll.edf", "--all" in sys.argv)
    else:
        given = json.loads(sys.argv[1])
        answer({"ours": ours, "peer": peer}[given.pop("who")](**given))
