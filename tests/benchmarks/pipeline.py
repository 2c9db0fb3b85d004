"""A 1 h EDF file of 64 channels at 500 Hz: filter 1-40 Hz, epoch, reject, average, as a whole process.

`eeg-analyzer run` beside the same steps in MNE-Python, start-up included. Goal: four times as fast, in a sixth of
the memory. Needs a system with wait4 (Linux, macOS). Leave OMP_NUM_THREADS unset: it limits our threads.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 5
"""After one that warms the disk cache and compiles both programs' modules, as installing them does."""
CHANNELS, RATE_HZ, DURATION_S = 64, 500, 3600
SEQUENCE = """format = 1
step = [
    { op = "filter", low_hz = 1, high_hz = 40 },
    { op = "epoch", event = ["1", "2"], start_s = -0.2, stop_s = 0.8 },
    { op = "reject", eeg_uv = 100 },
    { op = "average" },
]
"""


def write_file(folder):
    """A stimulus every 1.2 s. Every tenth epoch has an artefact that both programs' rules reject."""
    import edfio
    import numpy as np

    rng = np.random.default_rng(0)
    onsets = np.arange(5 * RATE_HZ, (DURATION_S - 5) * RATE_HZ, 600)
    wave = np.sin(np.linspace(0, 4 * np.pi, 200))
    signals = []
    for number in range(CHANNELS):
        values = rng.normal(0, 20, DURATION_S * RATE_HZ)
        values[onsets[:, None] + np.arange(200)] += 5 * wave
        values[onsets[number * 10 :: CHANNELS * 10, None] + np.arange(200)] += 300 * wave
        signals.append(
            edfio.EdfSignal(values, RATE_HZ, label=f"E{number}", physical_dimension="uV", physical_range=(-1000, 1000))
        )
    notes = [edfio.EdfAnnotation(onset / RATE_HZ, None, str(rng.integers(1, 3))) for onset in onsets.tolist()]
    edfio.Edf(signals, annotations=notes).write(folder / "hour.edf")


def run_mne(folder):
    import mne
    import numpy as np

    mne.set_log_level("error")
    raw = mne.io.read_raw_edf(folder / "hour.edf", preload=True).filter(1, 40)
    events, codes = mne.events_from_annotations(raw)
    epochs = mne.Epochs(raw, events, codes, -0.2, 0.8 - 1 / RATE_HZ, baseline=None, reject={"eeg": 200e-6})
    averages = epochs.average(by_event_type=True)
    np.savez(folder / "mne.npz", uv=[each.data * 1e6 for each in averages], counts=[each.nave for each in averages])


def measured(*arguments):
    """The wall time and peak memory of a Python process."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{arguments} ended with status {process.returncode}")
    return time.perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def agreement(folder, saved):
    # Imported only now: a child's peak memory is at least what its parent held when it started.
    import numpy as np

    from eeg_analyzer import read

    ours = read(saved)
    with np.load(folder / "mne.npz") as peer:
        return {
            "same_epoch_counts": [trial.n_epochs for trial in ours.trials] == peer["counts"].tolist(),
            "largest_difference_uv": float(np.abs(ours.read() - peer["uv"]).max()),
        }


def main(folder):
    (folder / "steps.toml").write_text(SEQUENCE)
    measured(__file__, "write_file", folder)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PYTHONPYCACHEPREFIX"] = str(folder / "compiled")
    ours, peer = [], []
    for number in range(1 + ROUNDS):
        saved = folder / f"round-{number}"
        ours.append(
            measured("-m", "eeg_analyzer", "run", folder / "steps.toml", folder / "hour.edf", "--save-dir", saved)
        )
        peer.append(measured(__file__, "run_mne", folder))
    (ours_s, ours_mib), (mne_s, mne_mib) = (
        map(statistics.median, zip(*runs[1:], strict=True)) for runs in (ours, peer)
    )
    figures = {"ours_s": ours_s, "mne_s": mne_s, "speedup": mne_s / ours_s}
    figures |= {"ours_mib": ours_mib, "mne_mib": mne_mib, "memory_ratio": mne_mib / ours_mib}
    print(json.dumps({name: round(value, 2) for name, value in figures.items()} | agreement(folder, saved / "hour.h5")))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        {"write_file": write_file, "run_mne": run_mne}[sys.argv[1]](Path(sys.argv[2]))
    else:
        with tempfile.TemporaryDirectory() as temporary:
            main(Path(temporary))
