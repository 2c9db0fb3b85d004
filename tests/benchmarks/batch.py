"""A study on two workers against one, and of ten times the files: `python tests/benchmarks/batch.py [FILES]`.

Each run is a whole process that starts with nothing stored: filter, epoch, reject, average, PCA and gating on
recordings of 20 click pairs, then the statistics, grand averages and tables. Memory is that of all its processes.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil

from eeg_analyzer import Study
from eeg_analyzer.engine.simulation.study_folder import write_study
from eeg_analyzer.engine.study.settings import Labels

RUN = """
import sys, eeg_analyzer
result = eeg_analyzer.Study.load(sys.argv[1]).run(jobs=int(sys.argv[2]))
result.save_tables(sys.argv[3])
assert not result.exclusions
"""


def study_of(originals, count, folder):
    """Hard links, so that the disk need not hold thousands of recordings."""
    folder.mkdir()
    for number in range(count):
        which = number % len(originals)
        os.link(originals[which], folder / f"{'control' if which < len(originals) / 2 else 'patient'}_{number}.h5")
    study = Study.load(originals[0].with_name("study.toml"))
    replace(study, sources=(folder,), labels=Labels(pattern="{group}_{subject}")).save(folder / "study.toml")
    return folder / "study.toml"


def resident_mib(process):
    total = 0
    with suppress(psutil.NoSuchProcess):
        for each in (process, *process.children()):
            total += each.memory_info().rss
    return total / 2**20


def measured(study, jobs, home):
    command = [sys.executable, "-c", RUN, study, str(jobs), home / "tables"]
    start, peak = time.perf_counter(), 0.0
    process = psutil.Popen(command, env=os.environ | {"EEG_ANALYZER_HOME": str(home)})
    while process.poll() is None:
        peak = max(peak, resident_mib(process))
        time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    seconds = time.perf_counter() - start
    print(f"{study.parent.name} files, --jobs {jobs}: {seconds:.1f} s, {peak:.0f} MiB", flush=True)
    return seconds, peak


def main(count):
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        originals = write_study(root / "originals", pairs=20)
        small, large = (study_of(originals, each, root / str(each)) for each in (count, 10 * count))
        one_s, _ = measured(small, 1, root / "one")
        two_s, two_mib = measured(small, 2, root / "two")
        many_s, many_mib = measured(large, 2, root / "many")
        print("Again, with nothing changed:")
        rerun_s, _ = measured(large, 2, root / "many")
    figures = {
        "files": count,
        "one_worker_s": one_s,
        "two_workers_s": two_s,
        "speedup_two_workers": one_s / two_s,
        "time_ratio_10x": many_s / two_s,
        "memory_mib": two_mib,
        "memory_ratio_10x": many_mib / two_mib,
        "rerun_10x_s": rerun_s,
    }
    print(json.dumps({name: round(value, 2) for name, value in figures.items()}))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
