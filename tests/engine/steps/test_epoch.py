import threading
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeg_analyzer import AnalyzerError, Channel, Event, step
from eeg_analyzer.engine.model.epochs import Epochs, EpochSource, Trial
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.steps.epoch import Epoch
from tests.engine.steps.recordings import EOG, TRIGGER, apply, at, edited, noise, run, with_gaps

SECOND = ("epoch", {"event": "1", "start_s": -0.5, "stop_s": 0.5})


def pairs(first="S1", second="S2", every_s=8.5):
    onsets_s = 5 + every_s * np.arange(10)
    return at(first, *onsets_s) + at(second, *(onsets_s + 0.5))


def test_each_end_is_rounded_to_the_nearest_sample_and_no_baseline_is_taken():
    recording = noise(events=at("1", 2.0024, 5.0026))
    epochs = apply(recording, "epoch", event=1, start_s=-0.101, stop_s=0.199)
    assert (epochs.start_s, epochs.n_samples) == (-0.1, 60)
    np.testing.assert_array_equal(epochs.read(), [recording.read(None, 380, 440), recording.read(None, 981, 1041)])
    assert not epochs.notices


def test_a_baseline_over_the_whole_response_offers_its_start_instead():
    epochs = apply(noise(events=at("1", 2, 5)), "epoch", event=1, start_s=0, stop_s=1)
    (notice,) = apply(epochs, "baseline", start_s=0, stop_s=1).notices
    assert dict(notice.fix.step) == {"op": "baseline", "start_s": 0, "stop_s": 0.05}
    assert not apply(epochs, "baseline", start_s=0, stop_s=0.05).notices


@pytest.mark.parametrize(
    ("events", "labels", "start_s", "stop_s"),
    [
        (pairs(), ("S1",), -3, 4),
        (pairs()[1:] + at("eyes open", 20), ("S1",), -3, 4),
        (pairs()[::10], ("S1",), -3, 4),
        (pairs("8", "4"), ("8",), -3, 4),
        (pairs(every_s=3.5), ("S1",), -1.5, 2),
        (at("S1", 1, 2, 4, 5) + at("S2", 3, 6), ("S1", "S2"), -0.2, 0.8),
        (at("1", 1, 3, 5) + at("2", 2, 4, 6), ("1", "2"), -0.2, 0.8),
        (at("S  1", 1, 2) + at("R  1", 1.3, 2.4) + at("New Segment", 0, 9) + at("note", 3), ("S  1",), -0.2, 0.8),
        (at("tone", 5, 10, 16), ("tone",), -0.5, 1.5),
        (at("click", *np.arange(1, 9, 0.05)), ("click",), 0, 0.05),
        (
            [Event(label, s + lag) for s in range(1, 60) for label, lag in zip("abc", (0, 0.01, 0.02), strict=True)],
            ("a", "b", "c"),
            -0.2,
            0.8,
        ),
        ([Event("T1", 4, 4.1), Event("T1", 12, 4.1)], ("T1",), 0, 4.1),
        (at("only", 3), ("only",), -0.2, 0.8),
    ],
)
def test_labels_and_length_are_detected_proposed_and_told(events, labels, start_s, stop_s):
    recording = noise(["Cz"], 20_000, events=events)
    assert Epoch.defaults_for(recording) == {"event": labels, "start_s": start_s, "stop_s": stop_s}
    epochs = run(recording, "epoch")
    assert (epochs.conditions, epochs.start_s, epochs.stop_s) == (labels, start_s, pytest.approx(stop_s))
    assert f"cut around '{labels[0]}'" in epochs.notices[0]
    assert f"to {1000 * stop_s:g} ms, as " in epochs.notices[1]


@pytest.mark.parametrize(
    ("given_end", "window"), [({"start_s": -1}, (-1, 0.8)), ({"start_s": 1}, (1, 2)), ({"stop_s": -1}, (-2, -1))]
)
def test_one_end_may_be_given(given_end, window):
    epochs = apply(noise(events=at("1", 5, 6)), "epoch", **given_end)
    assert (epochs.start_s, epochs.stop_s) == pytest.approx(window)


def test_every_dropped_epoch_keeps_its_reason_and_later_events_stay_aligned():
    recording = with_gaps(noise(events=at("1", 0.2, 2, 2, 4, 6, 9.8, 12, 15.5, 24.9)), (2000, 5.0))
    recording = replace(edited(recording, (1, 1200), np.nan), bad_spans=(Event("cough", 4.495, 0.1),))
    epochs = run(recording, SECOND)
    assert epochs.reasons == (
        "starts before the recording",
        None,
        "repeats an event at the same time",
        "touches a bad span (cough)",
        "missing samples in Cz",
        "crosses a gap in the recording",
        "has its event in a gap of the recording",
        None,
        "reaches past the recording's end",
    )
    np.testing.assert_array_equal(epochs.read()[1], recording.read(None, 2000, 2200))
    assert epochs.notices[0].startswith("Dropped 6 of 9 epochs: 1 because it starts before")
    average = run(epochs, "average")
    assert np.isfinite(average.read()).all()
    assert "1 epoch with missing samples" in average.notices[-1]


def test_a_missing_sample_in_a_file_of_epochs_does_not_reach_the_average():
    values = np.array([[[1.0, 2.0]], [[np.nan, 9.0]], [[3.0, 4.0]]])
    stored = Epochs(
        channels=(Channel("Cz"),), rate_hz=10, n_samples=2, source=EpochSource.of(values), trials=(Trial("a"),) * 3
    )
    average = run(stored, "average")
    assert average.read().tolist() == [[[2, 3]]]
    assert average.notices == ("The average leaves out 1 epoch with missing samples.",)


def test_a_window_is_not_carried_over_a_gap_from_its_event():
    epochs = apply(with_gaps(noise(events=at("1", 2, 9.9)), (2000, 5.0)), "epoch", start_s=0.5, stop_s=1)
    assert epochs.reasons == (None, "crosses a gap in the recording")


@given(st.lists(st.tuples(st.integers(400, 3999), st.integers(0, 400)), max_size=12))
def test_bad_spans_drop_exactly_the_epochs_that_they_touch(spans):
    onsets = range(200, 3900, 130)
    recording = noise(["Cz"], events=at("1", *(onset / 200 for onset in onsets)))
    marked = np.zeros(4000, bool)
    for start, length in spans:
        marked[start : start + max(1, length)] = True
    epochs = run(replace(recording, bad_spans=tuple(Event("x", a / 200, n / 200) for a, n in spans)), SECOND)
    assert [reason is not None for reason in epochs.reasons] == [marked[at - 100 : at + 100].any() for at in onsets]


def test_close_epochs_are_read_together_and_distant_ones_apart():
    recording, reads = noise(["Cz"], 100_000, events=at("1", 1, 1.2, 3, 400)), []

    def counting(rows, start, stop):
        reads.append((start, stop))
        return recording.read(rows, start, stop)

    run(replace(recording, source=counting), SECOND, "reject", "average")
    assert sorted(reads) == [(100, 700), (79_900, 80_100)]


def test_ten_thousand_events_among_thousands_of_spans():
    recording = noise(["Cz"], 101_000, 10.0, at("1", *range(1, 10_001)))
    spans = tuple(Event("x", time_s, 0.1) for time_s in range(2, 10_001, 2))
    assert apply(replace(recording, bad_spans=spans), "epoch").kept == list(range(0, 10_000, 2))


@pytest.mark.parametrize(
    ("events", "parameters", "words"),
    [
        ([], {}, "has no events"),
        (at("boundary", 1, 2), {}, "looks like a stimulus"),
        (at("target", 1), {"event": "traget"}, "Did you mean 'target'"),
        (at("1", 1), {"start_s": -200, "stop_s": 800}, "longer than the recording.*in seconds"),
        (at("1", 1), {"start_s": 0, "stop_s": 0.001}, "holds no sample"),
        (at("1", 1), {"start_s": 1, "stop_s": 0}, "end later than its start"),
        (at("1", 1), {"start_s": -2}, "All 1 epochs are rejected.*starts before"),
    ],
)
def test_epochs_that_cannot_be_cut_are_refused(events, parameters, words):
    with pytest.raises(AnalyzerError, match=words):
        apply(noise(events=events), "epoch", **parameters)


def test_the_menu_is_told_why_there_is_nothing_to_cut():
    assert "no events" in Epoch.disabled_reason(noise())
    assert Epoch.defaults_for(noise()) == {}


def test_the_methods_sentence_gives_events_and_window():
    sentence = step("epoch", event="S1", start_s=-3, stop_s=4).methods_sentence()
    assert sentence == "Epochs were cut from −3 to 4 s around each S1 event."


@pytest.fixture
def spiked():
    """Epochs 2 and 4 pass a limit, 1 and 3 only reach it, and 5 has spikes where they do not count."""
    channels = ["Cz", EOG, TRIGGER, Channel("ECG", "other"), Channel("T7", bad=True)]
    where = ([0, 0, 1, 1, 2, 3, 4], [400, 800, 1200, 1600, 2000, 2000, 2000])
    return edited(noise(channels, events=at("1", 2, 4, 6, 8, 10)), where, [99, -99.5, -70, 71, 255, 900, np.nan])


def test_reject_applies_the_limit_of_each_channels_kind(spiked):
    reasons = run(spiked, SECOND, ("reject", {"eeg_uv": 99, "eog_uv": 70})).reasons
    assert reasons == (None, "Cz reaches 99.5 µV, past ±99", None, "EOG reaches 71 µV, past ±70", None)


def test_thresholds_that_have_no_channel_to_judge_are_told(spiked):
    assert "drop nothing" in run(spiked, ("pick", {"channels": "ECG"}), SECOND, "reject").notices[0]


def test_a_rejection_outlasts_later_steps(spiked):
    assert run(spiked, SECOND, "reject", ("pick", {"channels": "Cz"}), ("crop", {"start_s": 0.2})).kept == [0, 2, 4]


def test_rejecting_every_epoch_is_refused_except_in_a_preview(spiked):
    epochs, strict = run(spiked, SECOND), step("reject", eeg_uv=1)
    assert strict.preview(epochs).kept == []
    with pytest.raises(AnalyzerError, match=r"All 5 epochs are rejected.*Raise the thresholds"):
        strict.apply(epochs)


def test_losing_most_epochs_to_the_thresholds_is_told(spiked):
    assert not run(spiked, SECOND, "reject", "average").notices
    average = run(spiked, SECOND, ("reject", {"eeg_uv": 60, "eog_uv": 60}), "average")
    assert "dropped 4 of 5 epochs" in average.notices[0]


@pytest.mark.parametrize("choice", [{"keep_s": 4, "drop_s": 6.001}, {"keep": 2, "drop": 3}])
@pytest.mark.parametrize("order", [1, -1])
def test_a_choice_by_hand_holds_before_or_after_reject(spiked, choice, order):
    epochs = run(spiked, SECOND, *["reject", ("choose_epochs", choice)][::order])
    assert (epochs.kept, epochs.reasons[2]) == ([0, 1, 4], "dropped by hand")
    np.testing.assert_allclose(run(epochs, "average").read()[0, 0], run(spiked, SECOND).read()[[0, 1, 4], 0].mean(0))


def test_a_later_choice_undoes_an_earlier_one(spiked):
    first, second = ("choose_epochs", {"drop": 1, "keep": 2}), ("choose_epochs", {"keep": 1, "drop": 2})
    assert run(spiked, SECOND, first, "reject", second).kept == [0, 2, 4]


def test_a_choice_that_has_no_effect_is_told(spiked):
    epochs = run(edited(spiked, (0, 400), np.nan), SECOND, ("choose_epochs", {"keep": 1, "drop_s": 5}))
    assert epochs.kept == [1, 2, 3, 4]
    assert "No epoch has its event at 5 s" in epochs.notices[0]
    assert epochs.notices[1] == "Epoch 1 cannot be kept by hand: missing samples in Cz."


@pytest.mark.parametrize(
    ("choice", "words"),
    [({"drop": 6}, "from 1 to 5"), ({"drop": 1, "keep_s": 2}, "both kept and"), ({"drop": [1, 2, 3, 4, 5]}, "All 5")],
)
def test_an_impossible_choice_is_refused(spiked, choice, words):
    with pytest.raises(AnalyzerError, match=words):
        run(spiked, SECOND, ("choose_epochs", choice))


def test_limit_epochs_keeps_the_first_good_ones_of_each_condition():
    recording = edited(noise(events=at("a", 1, 3, 5, 7, 9) + at("b", 2, 12)), (0, 650), 500)
    screened = run(recording, "epoch", "reject")
    limited = apply(screened, "limit_epochs", count=3)
    assert [limited.trials[index].time_s for index in limited.kept] == [1, 2, 5, 7, 12]
    assert limited.notices[-1] == "'b' has only 2 good epochs, not 3."
    assert [trial.n_epochs for trial in run(screened, "limit_epochs", "average").trials] == [2, 2]


@pytest.mark.parametrize("threads", ["1", "2"])
def test_reading_ahead_reads_each_block_once_and_leaves_no_thread(monkeypatch, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", threads)
    recording, reads, before = noise(["Cz"], 200_000, events=at("1", *range(10, 1000, 100))), [], threading.enumerate()

    def failing_at_the_end(rows, start, stop):
        reads.append(start)
        if start > 180_000:
            raise FileError("The disk is gone.", "Plug it in.")
        return recording.read(rows, start, stop)

    with pytest.raises(FileError, match="disk is gone"):
        run(replace(recording, source=failing_at_the_end), SECOND, "average")
    assert sorted(start for start in reads if start < 180_000) == list(range(1900, 180_000, 20_000))
    assert threading.enumerate() == before


@pytest.mark.parametrize("name", ["2", "S2", "s 2", "Stimulus/S  2"])
def test_an_event_is_found_by_another_spelling_with_a_notice(name):
    result = apply(noise(events=at("S  1", 2) + at("S  2", 4) + at("R  2", 5)), "epoch", event=name)
    assert result.labels == ["S  2"]
    assert f"The event '{name}' is taken to be 'S  2'." in result.notices


def test_a_spelling_that_fits_two_events_is_refused():
    recording = noise(events=at("go", 2) + at("GO", 9))
    assert apply(recording, "epoch", event="go").labels == ["go"]
    with pytest.raises(AnalyzerError, match="no event 'Go'"):
        apply(recording, "epoch", event="Go")


def test_a_file_may_lack_some_of_the_listed_events():
    result = apply(noise(events=at("hit", 2, 4)), "epoch", event=["hit", "miss"])
    assert result.labels == ["hit", "hit"]
    assert any("no event 'miss'" in notice for notice in result.notices)
