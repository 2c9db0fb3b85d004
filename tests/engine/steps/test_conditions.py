"""Conditions, differences, regions, further rejection tests, and named or moved peaks."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from eeg_analyzer import AnalyzerError, Sequence, Study, read, step, to_mne, write
from eeg_analyzer.engine.model.parameters import parameters_of
from eeg_analyzer.engine.model.wording import measure_words, milliseconds
from eeg_analyzer.engine.steps.base import Phase
from eeg_analyzer.engine.steps.outcome import Outcome
from eeg_analyzer.engine.steps.review import Review
from eeg_analyzer.engine.steps.sequence import Entry
from eeg_analyzer.engine.steps.suggestion import completed
from tests.engine.steps.recordings import EOG, at, edited, noise, with_values

CUT = step("epoch", event=["a", "b"], start_s=-0.2, stop_s=0.6)
TASK = [*at("std", 1, 2, 4, 5, 8), *at("dev", 3, 6, 7), *at("key", 3.4, 6.1, 7.6, 8.3)]


def run(data, *steps):
    return Sequence.of(*steps).run(data)


def times(data, label):
    return [round(event.time_s, 6) for event in data.events if event.label == label]


def oddball(**changes):
    return noise(events=[*at("a", *range(1, 18, 3)), *at("b", *range(2, 19, 3), *range(3, 19, 3))], **changes)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"events": ["std", "dev"]}, [1, 2, 3, 4, 5, 6, 7, 8]),
        ({"events": "dev", "followed_by": "key"}, [3, 6, 7]),
        ({"events": "dev", "followed_by": "key", "min_s": 0.2, "max_s": 1}, [3, 7]),
        ({"events": "dev", "followed_by": "key", "min_s": 0.4, "max_s": 0.6}, [3, 7]),
        ({"events": "dev", "not_followed_by": "key", "min_s": 0.2, "max_s": 1}, [6]),
        ({"events": "std", "not_preceded_by": "dev", "max_s": 1.2}, [1, 2, 5]),
        ({"events": "std", "preceded_by": "std"}, [2, 5]),
        ({"events": "std", "preceded_by": "std", "followed_by": "dev"}, [2, 5]),
        ({"events": "STD ", "not_preceded_by": ["key", "std"]}, [1]),
    ],
)
def test_a_condition_is_chosen_by_context(rule, expected):
    pooled = step("condition", name="any", events=["std", "dev"])  # an added event is no neighbour of its own source
    data = run(noise(events=TASK), pooled, step("condition", name="c", **rule))
    assert times(data, "c") == expected and times(data, "std") == [1, 2, 4, 5, 8]


@given(
    st.lists(st.tuples(st.sampled_from("xy"), st.integers(0, 60)), min_size=1, max_size=30, unique=True),
    st.integers(0, 5),
)
def test_a_rule_agrees_with_a_plain_loop(events, least):
    events = [("x", 70), *events]
    data = noise(events=[each for label, tick in events for each in at(label, tick / 10)])
    found = run(data, step("condition", name="c", events="x", preceded_by="y", min_s=least / 10, max_s=0.7))
    ys = [tick for label, tick in events if label == "y"]
    expected = [
        tick / 10 for label, tick in sorted(events) if label == "x" and any(max(least, 1) <= tick - y <= 7 for y in ys)
    ]
    assert times(found, "c") == expected


def test_reaction_times_equal_mne_s(real_data):
    recording = read(real_data / "visual-eeglab-sample" / "attention.edf")
    rule = step("condition", name="hit", events="square", followed_by="rt", min_s=0.2, max_s=1, reaction_times=True)
    (row,) = run(recording, rule).table.where(measure="reaction_time")
    events, codes = mne.events_from_annotations(to_mne(recording), verbose="error")
    _, lags_ms = mne.event.define_target_events(events, codes["square"], codes["rt"], 128, 0.2, 1.0)
    assert row.n_epochs == len(lags_ms) and row.value == pytest.approx(lags_ms.mean() / 1000, abs=0.002)


def test_a_rule_that_nothing_meets_or_that_names_a_missing_event_is_told():
    data = run(noise(events=TASK), step("condition", name="c", events="dev", followed_by="kye"))
    assert "'kye'" in data.notices[0] and "None of the 3" in data.notices[1]


def test_spellings_are_told_with_a_fix_and_subtypes_are_pooled():
    data = noise(events=[*at("Target", 1, 2), *at("target ", 3), *at("tone/1", 4), *at("tone/2", 5)])
    (advice,) = run(data, step("epoch", event="Target", start_s=0, stop_s=0.5)).notices
    fixed = run(
        data, Entry.from_mapping(advice.fix.step).step, step("epoch", event=["Target", "tone"], start_s=0, stop_s=0.5)
    )
    assert fixed.labels == ["Target"] * 3 + ["tone"] * 2 and not fixed.notices


def test_shifted_events_move_the_response():
    shifted = run(oddball(), step("shift_events", by_s=0.05, events="a"), CUT)
    plain = run(oddball(), CUT)
    assert_allclose(shifted.read("a")[..., :-10], plain.read("a")[..., 10:])
    assert_allclose(shifted.read("b"), plain.read("b"))


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("onset\tduration\ttrial_type\tvalue\n1.5\tn/a\tgo\t1\n2\t0\tn/a\t7\n99\t0\tgo\t1\n", {}),
        ("Session log\nTime (ms);Label\n1500;go\n2000;7\n", {}),
        ("label,sample\ngo,300\n7,400\n", {}),
        ("latency,type\n301,go\n401,7\n", {"unit": "samples_from_1"}),
        ("1,5;go\n2,0;7\n", {}),
        ("t,what,who\n101.5,go,me\n102,7,me\n", {"time_column": "t", "label_column": "what", "offset_s": -100}),
    ],
)
def test_events_are_imported_from_a_log(text, choices, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    data = run(noise(), step("import_events", file=str(tmp_path / "log.csv"), **choices))

    assert [(event.label, event.time_s) for event in data.events] == [("go", 1.5), ("7", 2.0)]


@pytest.mark.parametrize(
    "text",
    [
        "onset,duration (ms),label\n1.5,250,go\n",
        "sample,duration_s,label\n300,0.25,go\n",
        "ms,duration,label\n1500,250,go\n",
    ],
)
def test_a_logged_duration_is_in_its_own_unit_or_else_in_that_of_the_times(text, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    (event,) = run(noise(), step("import_events", file=str(tmp_path / "log.csv"))).events
    assert (event.time_s, event.duration_s) == (1.5, 0.25)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,label\n15,go\n", "seconds, milliseconds or samples"),
        ("a,b\n1,2\n", "headed as a time"),
        ("onset,label\n500,go\n", "None of the log"),
    ],
)
def test_a_log_in_doubt_is_refused(text, words, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(AnalyzerError, match=rf"log\.csv: .*{words}"):
        run(noise(), step("import_events", file=str(tmp_path / "log.csv")))


def test_a_region_and_a_bipolar_lead_keep_the_other_channels():
    data = noise(("Fp1", "Cz", "Pz", "Oz", EOG))
    region, veog = (
        step("add_channel", name="Back", mean_of=["Cz", "Pz", "Oz"]),
        step("add_channel", name="VEOG", mean_of="Fp1", minus="EOG"),
    )
    result, values = run(data, step("bad_channels", channels="Oz"), region, veog), data.read()
    assert_allclose(result.read(), [*values, values[1:3].mean(axis=0), values[0] - values[4]])
    assert [each.kind for each in result.channels[5:]] == ["eeg", "eog"] and "Oz" in result.notices[0]


def test_a_difference_equals_mne_s_and_is_measured_saved_and_pooled(tmp_path):
    window = {"channels": "Cz", "start_s": 0.1, "stop_s": 0.3}
    steps = (
        CUT,
        step("average"),
        step("difference", name="d", plus="a", minus="b"),
        step("mean_amplitude", name="M", sme=True, **window),
    )
    result, epochs = run(oddball(), *steps), run(oddball(), CUT)
    theirs = mne.combine_evoked([to_mne(epochs)[label].average() for label in "ab"], [1, -1])
    assert_allclose(result.read("d")[0], theirs.data * 1e6, atol=1e-9)
    a, b = (epochs.read(label)[:, 1, 60:100].mean(axis=1) for label in "ab")
    assert result.table.where(condition="d", name="M").values() == pytest.approx(
        [a.mean() - b.mean(), np.hypot(stats.sem(a), stats.sem(b))]
    )
    assert_allclose(result.error[2], np.hypot(*result.error[:2]))
    write(result, tmp_path / "d.h5")
    assert_allclose(read(tmp_path / "d.h5").read("d"), result.read("d"))
    write(oddball(), tmp_path / "r.h5")
    assert (
        Study(sequence=Sequence.of(*steps), sources=[tmp_path / "r.h5"]).run().table.where(condition="d").values()
        == result.table.where(condition="d").values()
    )


def test_the_error_of_a_difference_of_overlapping_conditions_is_not_guessed():
    pooled = step("condition", name="all", events=["a", "b"])
    result = run(
        oddball(),
        pooled,
        step("epoch", event=["a", "all"], start_s=0, stop_s=0.5),
        step("average"),
        step("difference", plus="a", minus="all"),
        step("peak", sme=True),
    )
    assert np.isnan(result.error[2]).all() and set(
        result.table.where(condition="a − all", measure="peak_latency_sme").values()
    ) == {None}


def test_rejection_by_range_and_flatness_equals_mne_s():
    data = edited(oddball(), np.s_[0, 1150:1400], 3.0)
    epochs = run(data, CUT)
    limit = float(np.median(np.ptp(epochs.read()[..., 40:120], axis=2).max(axis=1)))
    ours = run(epochs, step("reject", eeg_uv=1e6, peak_to_peak_uv=limit, flat_uv=0.5, start_s=0, stop_s=0.4))
    theirs = to_mne(epochs).crop(0, 0.395).drop_bad({"eeg": limit * 1e-6}, {"eeg": 0.5e-6}, verbose="error")
    assert ours.kept == theirs.selection.tolist() and any("is flat" in (why or "") for why in ours.reasons)


def test_a_step_is_found_in_the_chosen_channels_and_window_alone():
    values = np.zeros((3, 4000))
    values[0, 250:300], values[1, 450:500], values[0, 570:580], values[0, 850] = 40, 40, 90, 95
    data = run(with_values(oddball(), values), CUT)
    result = run(data, step("reject", step_uv=30, channels="Fz", start_s=0))
    assert result.reasons[:4] == ("Fz has a step of 40 µV, more than 30", None, None, None)


def test_a_stuck_electrode_is_told_with_a_fix():
    cut = (CUT, step("baseline"))
    stuck = edited(oddball(), np.s_[1, 1950:], 187500.0)
    (advice,) = run(stuck, *cut, step("reject"), step("average")).notices
    assert "Cz in 9 of the 18" in advice
    fixed = run(stuck, *cut, Entry.from_mapping(advice.fix.step).step, step("average"))
    assert sum(trial.n_epochs for trial in fixed.trials) == 9 and not fixed.notices


@pytest.mark.parametrize(
    ("change", "op"),
    [(lambda v: v + 500, "baseline"), (lambda v: v * [[1], [50], [1]], "bad_channels"), (lambda v: v * 50, "reject")],
)
def test_the_fix_for_rejecting_everything_fits_the_cause(change, op):
    data = oddball()
    with pytest.raises(AnalyzerError) as raised:
        run(with_values(data, change(10 * data.read() / data.read().std())), CUT, step("reject"))
    assert raised.value.fix.step["op"] == op


def test_a_local_peak_finds_a_brainstem_wave_beside_a_larger_one():
    t = np.arange(400) / 20000
    wave = sum(
        size * np.exp(-(((t - 0.002 - peak_s) / 0.0003) ** 2)) for peak_s, size in ((0.0016, 0.5), (0.00555, 0.3))
    )
    data = with_values(noise(("Cz",), 400, 20000, at("click", 0.002)), wave[None])
    (row,) = run(
        data,
        step("epoch", start_s=0, stop_s=0.012),
        step("average"),
        step("local_peak", name="V", start_s=0.005, stop_s=0.007),
    ).table.where(measure="peak_latency")
    assert (measure_words(row.measure, row.name), milliseconds(row.value, 20000)) == ("V latency", "5.55")


def test_a_peak_moved_by_hand_is_marked_and_belongs_to_the_review():
    method = (CUT, step("average"), step("peak", name="P3"), step("peak", name="N1", polarity="negative"))
    moves = (
        step("move_peak", name="P3", condition="a", channel="Cz", latency_s=0.25),
        step("move_peak", name="N1", condition="a", channel="Cz", absent=True),
    )
    sequence = Review.of(Sequence.of(*moves)).applied_to(Sequence.of(*method))
    result = sequence.run(oddball())
    assert result.table.where(edited="by hand").values() == [result.read("a")[0, 1, 90], 0.25, None, None]


@pytest.mark.parametrize(
    ("typed", "in_ms", "expected"),
    [
        ("80 ms", False, 0.08),
        ("0.08 s", True, 0.08),
        ("80", True, 0.08),
        ("0,08", False, 0.08),
        ("−5.55ms", True, -0.00555),
    ],
)
def test_a_time_may_be_typed_with_its_unit(typed, in_ms, expected):
    parameter = next(each for each in parameters_of(type(CUT)) if each.name == "start_s")
    assert parameter.parse(typed, in_ms) == expected == parameter.parse(parameter.show(expected, in_ms), in_ms)


def usual_analysis(recording):
    return completed(Outcome.of(recording), Sequence(), Phase.AVERAGE).steps


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda v, t: v, []),
        (lambda v, t: v + 20000, ["Filter 0.1–30 Hz"]),
        (lambda v, t: v + 80 * np.sin(t / 2), ["Filter 0.1–30 Hz"]),
        (lambda v, t: v + 30 * np.sin(2 * np.pi * 50 * t), ["Filter 0.1–30 Hz"]),
    ],
)
def test_the_usual_analysis_filters_only_for_offsets_drift_or_hum(change, expected):
    data = noise(n_samples=12000, events=at("a", *range(1, 58)))
    steps = usual_analysis(with_values(data, change(10 * data.read() / data.read().std(), np.arange(12000) / 200)))
    assert [each.summary() for each in steps[:-4]] == expected
    assert [each.op for each in steps[-4:]] == ["epoch", "baseline", "reject", "average"]


def test_limits_suit_a_large_signal_and_still_drop_its_artefacts():
    data = noise(n_samples=12000, events=at("a", *range(1, 58)))
    values = 60 * data.read() / data.read().std()
    values[0, [1050, 3050, 7050]] = 900
    data = with_values(data, values)
    reasons = run(data, *usual_analysis(data)).members.reasons
    assert all(reasons[second - 1] for second in (5, 15, 35)) and reasons.count(None) >= 45


def test_a_study_is_not_given_the_limits_that_suit_only_its_first_file():
    data = noise(n_samples=12000, events=at("a", *range(1, 58)))
    for size_uv, op in ((10, "reject"), (60, "auto_reject")):
        first = Outcome.of(with_values(data, size_uv * data.read() / data.read().std()))
        assert completed(first, Sequence(), Phase.AVERAGE, for_study=True).steps[-2].op == op
