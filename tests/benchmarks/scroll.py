"""Scrolling 64 channels at 1 kHz by a quarter page, from key press to painted frame, beside mne-qt-browser.

Both windows are 1600 x 900, with software rendering and 40 µV to a lane. Every press uncovers samples that were never
shown, and follows the last frame at once, so that painting ahead gains nothing; the figure is the mean. Ours reads
the EDF file as it goes; the peer has loaded it. Goals: 8 times as fast on a 10 s page, 20 times on a 60 s page.

`--reading` is the case that a reader meets, in under a minute: a bipolar montage and filters of 1 and 40 Hz. Ours
derives and filters as it goes; the peer is given the bipolar signal ready made, and is timed with its defaults and with
its best settings. Goals: 8 and 15 times as fast as its defaults. Our filter uses as many threads as there are cores.

`--all` adds that, scrolling at a reader's pace, an FIR filter as a step, scale factor 2, and the peer's best settings.
"""

import json
import statistics
import sys
import time
from functools import cache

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


def ours(path, page_s, filtered, pace_s, best, reading):
    from pathlib import Path

    from eeg_analyzer import Sequence, step

    window = our_window()
    window.workspace.open(Path(path), Sequence.of(*[step("filter", low_hz=1, high_hz=40)] * filtered))
    come_to_rest()
    for dock in window.docks.docks.values():  # so that the traces are as wide as the peer's
        dock.hide()
    view = window.view
    view.session.display.lanes = CHANNELS
    if reading:
        pairs = [f"E{n}-E{(n + 1) % CHANNELS}" for n in range(CHANNELS)]
        view.session.display.montage = step("montage", kind="own", derivations=pairs)
        view.session.display.filters = step("clinical_filter", low_hz=1, high_hz=40)
        window.workspace.changed.emit()
    shown(window)
    come_to_rest()
    view.redraw()
    frames = watch_frames(view.canvas, lambda: view.canvas.page.start)
    view.change(mm_per_s=None, page_s=page_s)
    view.change(sensitivity=LANE_UV / view.page_layout.lane_mm)
    view.canvas.setFocus()
    come_to_rest()
    assert len(view.canvas.page.layout.rows) == CHANNELS and round(view.page_samples) == page_s * RATE_HZ
    assert bool(view.canvas.page.content.filters and view.canvas.page.content.montage) == reading
    return press_times_ms(view.canvas, frames, pace_s)


def peer(path, page_s, filtered, pace_s, best, reading):
    import mne
    import numpy as np

    options = {"highpass": 1, "lowpass": 40} if filtered or reading else {}
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    if reading:
        raw.apply_function(lambda values: values - np.roll(values, -1, axis=0), channel_wise=False, verbose="error")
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


def main(path, which):
    write_file(path)
    reading = {"_reading": {"reading": True}, "_reading_peer_best": {"reading": True, "best": True}}
    cases = reading if which == ["--reading"] else {"": {}}
    if which == ["--all"]:
        cases |= reading | {"_paced": {"pace_s": 0.15}, "_filtered": {"filtered": True}, "_scale_2": {"scale": 2}}
        cases |= {"_peer_best": {"best": True}}
    usual = {"path": path, "filtered": False, "pace_s": 0, "best": False, "reading": False}
    measured = cache(lambda **arguments: in_own_process(__file__, **arguments))
    figures = {}
    for suffix, options in cases.items():
        for page_s in (10, 60):
            arguments = usual | {"page_s": page_s} | options
            our_ms, peer_ms = measured(who="ours", **arguments | {"best": False}), measured(who="peer", **arguments)
            name = f"{page_s}s{suffix}"
            print(f"{name:16} ours {our_ms:6.1f} ms, mne-qt-browser {peer_ms:6.1f} ms", flush=True)
            figures |= {f"ours_ms_{name}": our_ms, f"peer_ms_{name}": peer_ms, f"speedup_{name}": peer_ms / our_ms}
    print(json.dumps({name: round(value, 2) for name, value in figures.items()}))


if __name__ == "__main__":
    if sys.argv[1:] in ([], ["--all"], ["--reading"]):
        with workshop() as folder:
            main(folder / "scroll.edf", sys.argv[1:])
    else:
        given = json.loads(sys.argv[1])
        answer({"ours": ours, "peer": peer}[given.pop("who")](**given))
