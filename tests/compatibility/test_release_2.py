"""What release 2 first stored. `python -m tests.compatibility.test_release_2 FOLDER` wrote it."""

import re
import shutil
import sys
from dataclasses import replace
from datetime import date, time
from pathlib import Path

import pytest

from eeg_analyzer import AnalyzerError, RecordingInfo, Sequence, read, step, write
from eeg_analyzer.engine.about import RESOURCES
from eeg_analyzer.engine.protocols.norms import Norm, Norms
from eeg_analyzer.engine.protocols.protocol import Protocol
from eeg_analyzer.engine.steps.outcome import Outcome
from eeg_analyzer.engine.steps.review import ReportEntries
from eeg_analyzer.gui.state.session import Session
from eeg_analyzer.gui.state.session_file import load_session, save_session
from eeg_analyzer.plots.style import FigureSettings, FigureStyle, ShadedBand
from tests.compatibility import make_files as made

STORED = Path(__file__).with_name("release-2")
INFO = RecordingInfo(start_date=date(2026, 1, 2), start_time=time(9, 30), patient_name="Doe", reference="A1")
PLACED = step("positions", cap="biosemi64").apply(replace(made.RECORDING, info=INFO))
REVIEWED = Sequence.of(step("bad_channels", channels="Pz"), *made.CUTTING, step("average"), step("peak", name="P1"))
MONTAGE = step("montage", kind="own", derivations=["Cz-Pz"])
STYLE = FigureStyle(FigureSettings(font="Helvetica"), bands=(ShadedBand(start_s=0.1, stop_s=0.2),))
ENTRIES = ReportEntries(patient="Doe", age=41, sex="F", comment="Drowsy.\nTwo runs.", anonymous=True)
MOVED = Sequence.of(step("move_peak", condition="S1", channel="Cz", measure="p50_latency_s2", latency_s=0.556))
NORM = Norm(name="P100", measure="peak_latency", mean=0.1, sd=0.004, n=30)


def make(folder):
    made.make(folder)
    write(PLACED, folder / "identified.h5", identity=True)
    session = Session(folder / "recording.h5", REVIEWED, Outcome.of(made.RECORDING).following(REVIEWED))
    session.display.montage = MONTAGE
    save_session(session, folder / "reviewed.eegsession")
    make_reported(folder)
    STYLE.save(folder / "style.toml")
    shutil.copy(RESOURCES / "protocols/vep.toml", folder / "protocol.toml")
    Norms(protocol=Protocol.load("vep"), norms=(NORM,)).save(folder / "norms.toml")


def make_reported(folder):
    session = Session(folder / "recording.h5", MOVED, Outcome.of(made.RECORDING))
    session.report = ENTRIES
    save_session(session, folder / "reported.eegsession")


def test_the_patient_the_start_and_the_positions():
    recording = read(STORED / "identified.h5")
    assert recording.info == INFO
    assert recording.channels[0].position == pytest.approx(PLACED.channels[0].position)


def test_a_session_s_review_and_montage():
    session = load_session(STORED / "reviewed.eegsession")
    assert (session.sequence, session.montage) == (REVIEWED, MONTAGE)


def test_a_session_s_report_and_moved_p50():
    session = load_session(STORED / "reported.eegsession")
    assert (session.sequence, session.report) == (MOVED, ENTRIES)


def test_a_figure_style():
    assert FigureStyle.load(STORED / "style.toml") == STYLE


def test_norms_and_the_protocol_that_made_them():
    norms = Norms.load(STORED / "norms.toml")
    assert norms.norms == (NORM,)
    assert norms.protocol.to_mapping() == Protocol.load(STORED / "protocol.toml").to_mapping()


@pytest.mark.parametrize(("name", "kind"), [("style", FigureStyle), ("protocol", Protocol), ("norms", Norms)])
def test_a_file_from_a_newer_version_is_refused_by_name(tmp_path, name, kind):
    path = Path(shutil.copy(STORED / f"{name}.toml", tmp_path))
    path.write_bytes(re.sub(rb"format = \d+", b"format = 99", path.read_bytes(), count=1))
    with pytest.raises(AnalyzerError, match=rf"{name}\.toml: .*99.* newer"):
        kind.load(path)


if __name__ == "__main__":
    make(Path(sys.argv[1]).resolve())
