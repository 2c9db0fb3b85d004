"""The obvious buttons give the number that MNE-Python gives, in whatever order they are pressed."""

import warnings
from dataclasses import replace
from datetime import time
from itertools import permutations

import mne
import numpy as np
import pytest
from PySide6.QtWidgets import QApplication, QMessageBox

from eeg_analyzer import Event, Recording, Sequence, step, write
from eeg_analyzer.engine.model.info import RecordingInfo
from eeg_analyzer.engine.steps.marks import Annotate
from eeg_analyzer.gui.dialogs.settings import SettingsDialog, SettingsForm
from eeg_analyzer.gui.sheet_view import column_title
from tests.gui.user import settle

MUSE = "auditory-oddball-muse/data_2017-09-13-15.55.05.csv"


def press(user, name, channel="Cz"):
    bar = user.window.stage_bar
    if name == "Thresholds":
        if not bar.switch.isChecked():
            user.click(bar.switch, bar.switch.rect().adjusted(0, 0, 16 - bar.switch.width(), 0).center())
    elif name == "Baseline":
        if "baseline" not in user.ops:
            user.choose("Processing", "Epochs and averages", "Subtract baseline")
            user.fill()
    else:
        user.push(bar, name)
        if name == "Measure":
            user.fill(channels=channel, start_s="250", stop_s="0.5 s", name="P300")
        elif name in ("Cut epochs", "Difference"):
            user.fill()


def shown_table(user):
    """Each line of the Results panel, with what its tooltip adds."""
    lines = user.window.docks.results.view.lines
    cells = (lines.cells_of(line) for line in lines.lines if not isinstance(line, str))
    return [{column_title(name): text for name, text in each.items()} for each in cells]


def by_mne(raw, events, channel, filtered):
    """The peak in 250 to 500 ms and the count, after a baseline and limits of ±99 and ±70 µV."""
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        raw = raw.filter(0.1, 30) if filtered else raw
        epochs = mne.Epochs(raw, events, None, -0.2, 0.8, baseline=(None, 0), preload=True)
        values = epochs.get_data(["eeg", "eog"]) * 1e6
    limits = np.array([70 if kind == "eog" else 99 for kind in epochs.get_channel_types(["eeg", "eog"])])
    kept = values[(np.abs(values[..., :-1]).max(axis=2) <= limits).all(axis=1), epochs.ch_names.index(channel)]
    return kept.mean(axis=0)[(epochs.times >= 0.25) & (epochs.times < 0.5)].max(), len(kept)


def annotated(raw, label):
    events, codes = mne.events_from_annotations(raw, verbose="error")
    return events[events[:, 2] == codes[label]]


def sample_case(real_data, folder):
    path = real_data / "visual-eeglab-sample/attention.edf"
    raw = mne.io.read_raw_edf(path, eog=["EOG1", "EOG2"], preload=True, verbose="error")
    return path, "Cz", "square", by_mne(raw, annotated(raw, "square"), "Cz", False)


def speller_case(real_data, folder):
    path = real_data / "p300-gtec-speller/S2.vhdr"
    raw = mne.io.read_raw_brainvision(path, preload=True, verbose="error")
    return path, "Cz", "S  2", by_mne(raw, annotated(raw, "Stimulus/S  2"), "Cz", False)


def muse_case(real_data, folder):
    table = np.loadtxt(real_data / MUSE, delimiter=",", skiprows=1)
    raw = mne.io.RawArray(
        table[:, 1:5].T * 1e-6, mne.create_info(["TP9", "AF7", "AF8", "TP10"], 256, "eeg"), verbose="error"
    )
    events = np.array([(sample, 0, 2) for sample in np.flatnonzero(table[:, -1] == 2)])
    return real_data / MUSE, "TP9", "2", by_mne(raw, events, "TP9", True)


def bdf_case(real_data, folder):
    """As a DC amplifier records: offsets of millivolts, and drift."""
    rng, t = np.random.default_rng(0), np.arange(256 * 90) / 256
    onsets = np.arange(2, 88, 1.25)
    response = sum(12 * np.exp(-(((t - onset - 0.35) / 0.06) ** 2)) for onset in onsets)
    values = rng.normal(0, 8, (3, len(t))) + response + [[18000], [-9000], [400]] + np.outer([6, -4, 2], t)
    values[0, 256 * 22 : 256 * 22 + 80] += 400
    write(
        Recording.from_array(values, 256, ["Fz", "Cz", "Pz"], [Event("1", each) for each in onsets]), folder / "dc.bdf"
    )
    raw = mne.io.read_raw_bdf(folder / "dc.bdf", preload=True, verbose="error")
    return folder / "dc.bdf", "Cz", "1", by_mne(raw, annotated(raw, "1"), "Cz", True)


@pytest.mark.parametrize("case", [sample_case, speller_case, muse_case, bdf_case])
def test_the_peak_on_screen_is_mne_s_in_every_order_of_pressing(user, case, real_data, tmp_path):
    path, channel, condition, (peak_uv, count) = case(real_data, tmp_path)
    user.open(path)
    orders = [
        *permutations(["Average", "Thresholds", "Measure"]),
        ("Baseline", "Measure"),
        ("Cut epochs", "Measure", "Baseline"),
    ]
    for order in orders:
        for name in order:
            press(user, name, channel)
        (row,) = (
            each for each in shown_table(user) if (each["Condition"], each["Measure"]) == (condition, "P300 amplitude")
        )
        assert float(row["Value"]) == pytest.approx(peak_uv, abs=0.5), order
        assert int(row["Epochs"]) == pytest.approx(count, rel=0.02), order
        assert user.ops[-5:] == ["epoch", "baseline", "reject", "average", "peak"] and not user.messages()
        user.document.edit(Sequence(), "Start again")
        settle()


@pytest.fixture
def oddball(user, open_array):
    """Tones 1 and 2, of which 2 is rare, has a response of 10 µV, and is answered but once in four."""
    rng, t = np.random.default_rng(1), np.arange(250 * 44) / 250
    events = [("2" if second % 5 == 0 else "1", second) for second in range(1, 41)]
    events += [("rt", second + 0.4) for second in (5, 10, 15, 25, 30, 35)]
    response = sum(10 * np.exp(-(((t - onset - 0.3) / 0.04) ** 2)) for label, onset in events if label == "2")
    return open_array(rng.normal(0, 0.3, (2, len(t))) + response + 8, channels=["Cz", "Pz"], events=events)


def test_a_difference_wave_is_copied_in_three_clicks_and_measured_like_a_condition(user, oddball):
    press(user, "Difference")
    user.click(user.window.toolbar.buttons["copy"])
    assert "2 − 1" in bytes(QApplication.clipboard().mimeData().data("image/svg+xml").data()).decode()
    press(user, "Measure")
    amplitude, latency = (each for each in shown_table(user) if each["Condition"] == "2 − 1")
    assert float(amplitude["Value"]) == pytest.approx(10, abs=0.4)
    assert (float(latency["Value"]), latency["Unit"], latency["Detail"]) == (
        pytest.approx(300, abs=8),
        "ms",
        "positive, 250 to 500 ms",
    )


def test_the_conditions_editor_counts_as_the_user_types_and_later_steps_follow_a_new_name(user, oddball):
    press(user, "Difference")
    user.push(user.window.stage_bar, "Conditions")
    dialog = user.dialog(SettingsDialog)
    editor = dialog.form
    user.click(editor.table.viewport(), editor.table.visualItemRect(editor.table.item(1, 0)).center())
    for name, text in (("name", "Hit"), ("followed_by", "rt"), ("min_s", "200"), ("max_s", "1 s")):
        user.type(editor.form.fields[name].editor, text)
    assert [editor.table.item(1, column).text() for column in (0, 2, 3)] == ["Hit", "6 of 8", "400 ms"]
    user.push(dialog, "OK")
    assert [(trial.label, trial.n_epochs) for trial in user.document.data.trials] == [
        ("1", 32),
        ("Hit", 6),
        ("Hit − 1", 6),
    ]


def test_a_notice_s_button_puts_its_step_where_it_mends_the_table(user, oddball):
    user.document.edit(Sequence.of(step("epoch", event="2"), step("average"), step("peak", channels="Cz")), "By hand")
    settle()
    assert float(shown_table(user)[0]["Value"]) == pytest.approx(18, abs=0.4)
    user.push(user.window.notices, "Subtract a baseline")
    assert float(shown_table(user)[0]["Value"]) == pytest.approx(10, abs=0.4)


def test_an_error_s_button_mends_the_refused_change(user, oddball):
    user.document.edit(Sequence.of(step("epoch", event="1"), step("reject", eeg_uv=5)), "By hand")
    settle()
    assert "epochs are rejected" in user.dialog(QMessageBox).text()
    user.answer("Subtract a baseline")
    assert user.ops == ["epoch", "baseline", "reject"] and len(user.document.data.kept) == 32


def test_runs_are_joined_in_the_window_and_stay_out_of_a_batch(user, oddball):
    (second := oddball.with_name("second.h5")).write_bytes(oddball.read_bytes())
    user.choose("File", "Join other runs to this one")
    user.give_file(second)
    press(user, "Average")
    assert [trial.n_epochs for trial in user.document.data.trials] == [64, 16]
    assert not any(each.steps for each in user.window.workspace.reviews().values())


def test_a_crop_takes_times_of_day_and_a_duration_does_not(user, tmp_path):
    recording = Recording.from_array(np.zeros((1, 30_000)), 100, ["Cz"])
    write(replace(recording, info=RecordingInfo(start_time=time(14, 3))), tmp_path / "clock.h5")
    user.open(tmp_path / "clock.h5")
    user.window.commands["step_crop"].trigger()
    user.fill(start_s="14:04:00", stop_s="2 min 30 s")
    assert (user.document.data.start_s, user.document.data.n_samples) == (60, 9000)
    form = SettingsForm(Annotate, {"label": "x", "start_s": 61}, recording=user.document.data)
    form.fields["duration_s"].editor.setText("1:15")
    assert form.values()["duration_s"] == 75
