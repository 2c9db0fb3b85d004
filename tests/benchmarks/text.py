"""Opening and saving a text file, against numpy alone: python tests/benchmarks/text.py [--quick]

Ours is the whole of `read`, with the guessing of the layout and the finding of events. Times are the best of
several runs with imports done; set OMP_NUM_THREADS=1 to hold ours to one core.
"""

import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import eeg_analyzer
from eeg_analyzer.engine.dsp.threads import thread_limit

ROWS = 200_000 if "--quick" in sys.argv else 1_000_000
PEAK_MEMORY = """
import sys, eeg_analyzer
def peak(): return 1024 * int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])
eeg_analyzer.read(sys.argv[1])
before = peak()
data = eeg_analyzer.read(sys.argv[2])
print((peak() - before) / data.read().nbytes)
"""


def nine_columns(path, rows, written):
    values = np.random.default_rng(0).normal(0, 25, (17_000, 9))
    values[:, 8] = np.isin(np.arange(17_000) % 8500 // 50, (20, 30))
    np.savetxt(path, values, written)
    path.write_bytes(path.read_bytes() * max(1, round(rows / 17_000)))
    return {}


def spreadsheet(path, rows, channels):
    values = np.random.default_rng(0).normal(0, 25, (1000, channels))
    tails = [",".join(f"{value:.3f}" for value in row) + f",{int(n == 500)}\r\n" for n, row in enumerate(values)]
    with path.open("w", newline="") as file:
        file.write(",".join(["time", *(f"E{n}" for n in range(channels)), "marker"]) + "\r\n")
        file.writelines(f"{row / 256:.3f},{tails[row % 1000]}" for row in range(rows))
    return {"delimiter": ",", "skiprows": 1}


def best_s(*works, runs=5):
    """Turn about, so that a busy moment costs each alike."""
    times = [[] for _ in works]
    for _ in range(runs):
        for work, taken in zip(works, times, strict=True):
            began = time.perf_counter()
            work()
            taken.append(time.perf_counter() - began)
    return [min(taken) for taken in times]


def saving(folder):
    """Both keep every digit, so that the samples read back unchanged."""
    values = np.random.default_rng(0).normal(0, 25, (32, ROWS // 10))
    recording = eeg_analyzer.Recording.from_array(values, 500, [f"E{n}" for n in range(32)])
    ours = partial(eeg_analyzer.write, recording, folder / "ours.csv")
    ours_s, peer_s = best_s(ours, partial(np.savetxt, folder / "peer.csv", values.T, "%.17g", ","), runs=3)
    print(f"{'saving':16} {values.size / 1e6:.1f} million values  ours {ours_s:.3f} s  savetxt {peer_s:.3f} s")
    return round(peer_s / ours_s, 2)


def main(folder):
    cases = {
        "nine_columns": partial(nine_columns, rows=ROWS, written="%.3f"),
        "aligned": partial(nine_columns, rows=ROWS, written="%10.4f"),
        "full_precision": partial(nine_columns, rows=ROWS // 3, written="%.18e"),
        "csv_8_channels": partial(spreadsheet, rows=ROWS, channels=8),
        "csv_64_channels": partial(spreadsheet, rows=ROWS // 8, channels=64),
    }
    figures = {"threads": thread_limit()}
    for name, make in cases.items():
        path = folder / f"{name}.txt"
        ours, peer = partial(eeg_analyzer.read, path), partial(np.loadtxt, path, **make(path))
        assert np.array_equal(ours().read()[-2], peer()[:, -2])
        ours_s, peer_s = best_s(ours, peer)
        print(f"{name:16} {path.stat().st_size / 1e6:5.0f} MB  ours {ours_s:.3f} s  loadtxt {peer_s:.3f} s")
        figures[f"speedup_{name}"] = round(peer_s / ours_s, 2)
    figures["speedup_saving"] = saving(folder)
    small, large = folder / "small.txt", folder / "nine_columns.txt"
    nine_columns(small, ROWS // 10, "%.3f")
    small_s, large_s = best_s(partial(eeg_analyzer.read, small), partial(eeg_analyzer.read, large))
    figures["time_for_ten_times_the_size"] = round(
        10 * large_s / small_s * small.stat().st_size / large.stat().st_size, 1
    )
    if sys.platform == "linux":
        grown = subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, small, large])
        figures["memory_over_samples"] = round(float(grown), 2)
    print(json.dumps(figures))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
