"""Store a file of each format as this release writes it: `python -m tests.compatibility.make_files FOLDER`.

A release that changes a format adds a folder. Earlier folders are never written again.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from eeg_analyzer import Channel, Event, Recording, Sequence, Study, step, write
from eeg_analyzer.engine.formats.basis import save_basis
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.engine.model.events import Gap
from eeg_analyzer.engine.steps.montage import save_montage
from eeg_analyzer.engine.steps.outcome import Outcome
from eeg_analyzer.engine.steps.sequence import Entry
from eeg_analyzer.engine.study.branches import Branch
from eeg_analyzer.engine.study.files.members import StudyFile
from eeg_analyzer.engine.study.settings import Rules, Statistics
from eeg_analyzer.gui.state.session import Session
from eeg_analyzer.gui.state.session_file import save_session

TIMES_S = np.arange(300) / 50
VALUES = np.array([8 * np.sin(2 * np.pi * TIMES_S), 6 * np.cos(4 * np.pi * TIMES_S), 100.0 * (TIMES_S == 2.2)])
CHANNELS = (Channel("Cz"), Channel("Pz"), Channel("EOG", "eog"))
EVENTS = (Event("tone", 0), Event("tone", 1), Event("tone", 2), Event("tone", 13), Event("Ære", 14, 0.5))
RECORDING = replace(Recording.from_array(VALUES, 50, CHANNELS, EVENTS), gaps=(Gap(150, 10.0),))
CUTTING = (step("epoch", event="tone", start_s=0, stop_s=1), step("reject", eeg_uv=50, eog_uv=60))
SEQUENCE = Sequence(
    (Entry(step("notch", frequency_hz=20), enabled=False), *map(Entry, (*CUTTING, step("average"), step("power")))),
    ImportOptions(rate_hz=50),
    "Tones",
)
FILTER = Sequence.of(step("drawn_filter", points=[[0, 1], [5, 1], [8, 0]], taps=51, window="hann"))
MARKED = Sequence.of(step("bad_span", start_s=0.25, stop_s=0.5), *CUTTING, step("choose_epochs", keep_s=[2]))
PCA = step("pca", matrix="covariance")


def make(folder):
    write(RECORDING, folder / "recording.h5")
    write(RECORDING, folder / "recording.csv")
    write(Sequence.of(*CUTTING).run(RECORDING), folder / "epochs.h5")
    components = Sequence.of(*SEQUENCE.steps, PCA).run(RECORDING)
    write(components, folder / "components.h5")
    save_basis(components.finding(Decomposition), folder / "components.basis")
    SEQUENCE.save(folder / "sequence.toml")
    FILTER.save(folder / "filter.toml")
    Study(
        sequence=replace(SEQUENCE, title=""),
        sources=[folder / "recording.h5"],
        files=(StudyFile(path=str(folder / "recording.csv"), subject="b", group="patient"),),
        branches=(Branch.over("limit", 3, "eog_uv", [60, 200]),),
        rules=Rules(min_epochs=2),
        statistics=Statistics(test="rank", correction="fdr"),
    ).save(folder / "study.toml")
    session = Session(folder / "recording.h5", MARKED, Outcome.of(RECORDING).following(MARKED))
    session.change_viewpoint("Epochs epochs µV", sensitivity=2.0, mm_per_s=60.0)
    save_session(session, folder / "work.eegsession")
    os.environ["EEG_ANALYZER_HOME"] = str(folder)
    save_montage("Midline", ["Cz-Pz", "EOG"])


if __name__ == "__main__":
    make(Path(sys.argv[1]).resolve())
