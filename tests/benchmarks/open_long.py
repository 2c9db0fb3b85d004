"""Opening a day of EEG: 32 channels at 256 Hz with 10,000 annotations, against one hour of the same and against MNE.

Each timing is a fresh process, from the call that opens the file to its first ten seconds in memory.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CHANNELS, RATE_HZ, ANNOTATIONS, PAGE = 32, 256, 10_000, 2560
RUNS = 5


def make(path, hours):
    """Each annotation lies in the record of its time, as recorders write them."""
    import numpy as np

    from eeg_analyzer.engine.formats.edf.header import header_bytes

    count = 3600 * hours
    signal = {"unit": "uV", "physical minimum": -3276.8, "physical maximum": 3276.7, "samples per record": RATE_HZ}
    signal |= {"digital minimum": -32768, "digital maximum": 32767}
    signals = [signal | {"label": f"E{n}"} for n in range(CHANNELS)]
    signals.append(signal | {"label": "EDF Annotations", "unit": "", "samples per record": 60})
    fields = {"patient": "X X X X", "recording": "Startdate X X X X", "date": "01.01.85", "time": "00.00.00"}
    fields |= {"variant": "EDF+C", "number of records": count, "record duration": 1}
    texts = [f"+{second}\x14\x14\0" for second in range(count)]
    for number, time_s in enumerate(np.linspace(0, count, ANNOTATIONS, endpoint=False)):
        texts[int(time_s)] += f"+{time_s:.3f}\x14Mark {number % 7}\x14\0"
    samples = np.random.default_rng(0).integers(-500, 500, CHANNELS * RATE_HZ, dtype="<i2").tobytes()
    with path.open("wb") as file:
        file.write(header_bytes(2, fields, signals))
        file.writelines(samples + text.encode().ljust(120, b"\0") for text in texts)


def measure(program, path):
    import random

    import psutil

    if program == "ours":
        from eeg_analyzer import read
    else:
        from mne.io import read_raw_edf
    started = time.perf_counter()
    if program == "ours":
        data = read(path)
        page, length, events = (lambda at: data.read(None, at, at + PAGE)), data.n_samples, data.events
    else:
        raw = read_raw_edf(path, verbose="error")
        page, length, events = (lambda at: raw.get_data(None, at, at + PAGE)), raw.n_times, raw.annotations
    page(0)
    opened = time.perf_counter()
    for _ in range(50):
        page(random.randrange(length - PAGE))
    jump_ms = (time.perf_counter() - opened) * 20
    assert len(events) == ANNOTATIONS
    memory_mib = psutil.Process().memory_info().rss / 2**20
    print(json.dumps({"open_s": opened - started, "jump_ms": jump_ms, "memory_mib": memory_mib}))


def median_of_runs(program, path, runs):
    results = []
    for _ in range(runs):
        started = time.perf_counter()
        output = subprocess.run([sys.executable, __file__, program, path], check=True, capture_output=True).stdout
        results.append(json.loads(output) | {"process_s": time.perf_counter() - started})
    return {name: round(statistics.median(result[name] for result in results), 3) for name in results[0]}


def main():
    with tempfile.TemporaryDirectory() as folder:
        hour, day = Path(folder, "hour.edf"), Path(folder, "day.edf")
        make(hour, 1)
        make(day, 24)
        results = {"hour": median_of_runs("ours", hour, RUNS), "day": median_of_runs("ours", day, RUNS)}
        results["mne_day"] = median_of_runs("mne", day, 1)
    for name in ("open", "process"):
        results[f"{name}_ratio"] = round(results["day"][f"{name}_s"] / results["hour"][f"{name}_s"], 2)
    print(json.dumps(results))


if __name__ == "__main__":
    measure(*sys.argv[1:]) if sys.argv[1:] else main()
