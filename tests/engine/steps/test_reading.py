"""What a clinical reader relies on: gentle filters, references, chains, times of day, the trend and clips."""

import tracemalloc
from dataclasses import replace
from datetime import date, time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeg_analyzer import AnalyzerError, Channel, Event, Recording, RecordingInfo, Sequence, read, step, write
from eeg_analyzer.engine.model.channels import scalp_positions, with_prefilter
from eeg_analyzer.engine.model.clock import elapsed_text, parse_time, time_text
from eeg_analyzer.engine.model.events import Gap
from eeg_analyzer.engine.steps.chains import for_reading
from eeg_analyzer.engine.steps.montage import available_montages
from eeg_analyzer.engine.steps.trend import Trend

TEN_TWENTY = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T3",
    "C3",
    "Cz",
    "C4",
    "T4",
    "T5",
    "P3",
    "Pz",
    "P4",
    "T6",
    "O1",
    "O2",
]
POLYGRAPHY = [Channel("ECG", "other"), Channel("EMG chin", "other"), Channel("Temp", "other", "°C")]


def noisy(channels, samples=4000, rate_hz=200):
    return Recording.from_array(np.random.default_rng(0).normal(0, 10, (len(channels), samples)), rate_hz, channels)


def changed(recording, row, values):
    samples = recording.read().copy()
    samples[row] = values
    return Recording.from_array(samples, recording.rate_hz, recording.channels)


def gain(tested, hz, rate_hz, channel="Cz"):
    wave = np.sin(2 * np.pi * hz * np.arange(40 * rate_hz) / rate_hz)
    result = tested.apply(Recording.from_array([wave], rate_hz, [channel])).read()[0]
    return result[20 * rate_hz : 30 * rate_hz].std() * np.sqrt(2)


@pytest.mark.parametrize("rate_hz", [200, 256, 5000])
def test_a_clinical_filter_passes_71_percent_at_its_edges_and_no_hum(rate_hz):
    for name, hz in (("low_hz", 0.5), ("low_hz", 5), ("high_hz", 15), ("high_hz", 70)):
        assert gain(step("clinical_filter", **{name: hz}), hz, rate_hz) == pytest.approx(0.7071, abs=0.002)
    assert gain(step("clinical_filter", notch_hz=50), 50, rate_hz) < 1e-5
    assert gain(step("clinical_filter", low_hz=0.5, high_hz=70, notch_hz=50), 10, rate_hz) > 0.98


def test_a_clinical_filter_equals_scipy_s_recursion_and_discrete_gaussian():
    from scipy import signal, special

    recording = noisy(["Cz", "Pz"], 3001, 250)
    values = recording.read()
    b, a = map(np.convolve, signal.butter(1, 1, "highpass", fs=250), signal.iirnotch(50, 50 / 4, fs=250))
    expected = signal.lfilter(b, a, values - values[:, :1])
    result = step("clinical_filter", low_hz=1, notch_hz=50).apply(recording)
    np.testing.assert_allclose(result.read(), expected, atol=5e-5)
    gaussian = special.ive(np.arange(-40, 41), np.log(2) / 2 / (1 - np.cos(2 * np.pi * 15 / 250)))
    result = step("clinical_filter", low_hz=1, high_hz=15, notch_hz=50).apply(recording)
    smoothed = signal.convolve(expected, gaussian[None], "same")
    np.testing.assert_allclose(result.read(None, 1500, 2900), smoothed[:, 1500:2900], atol=1e-3)


def test_nothing_rings_before_or_after_a_spike():
    times_s = np.arange(5120) / 256 - 10
    spike = Recording.from_array([100 * np.clip(1 - abs(times_s) / 0.03, 0, 1)], 256, ["Cz"])
    gentle, steep = (step(op, low_hz=1, high_hz=15).apply(spike).read()[0] for op in ("clinical_filter", "filter"))
    assert gentle[times_s < 0].min() > -1e-4 and steep[times_s < 0].min() < -5
    assert abs(times_s[gentle.argmax()]) < 0.005
    assert (np.diff(gentle[gentle.argmin() :]) > -1e-4).all()  # one undershoot, which only fades


def test_ecg_and_emg_have_their_own_edges_and_temperature_is_left_alone():
    tested = step("clinical_filter", low_hz=5, high_hz=15, ecg_low_hz=0.3, emg_low_hz=10, emg_high_hz=400)
    assert gain(tested, 0.3, 200, POLYGRAPHY[0]) == pytest.approx(0.7071, abs=0.002)
    assert gain(tested, 10, 200, POLYGRAPHY[1]) == pytest.approx(0.7071, abs=0.002)
    result = tested.apply(changed(noisy(["Cz", *POLYGRAPHY]), 3, 37))
    assert (result.read(["Temp"]) == 37).all()
    assert [each.prefilter for each in result.channels] == ["HP:5Hz LP:15Hz", "HP:0.3Hz", "HP:10Hz", ""]


@pytest.mark.parametrize(
    "tested",
    [
        step("filter", low_hz=1),
        step("band"),
        step("notch"),
        step("butterworth", low_hz=1),
        step("drawn_filter", points=[[2, 0], [4, 1]]),
    ],
    ids=lambda each: each.op,
)
def test_a_filter_changes_only_its_channels(tested):
    recording = noisy(["Cz", "Pz", Channel("VEOG", "eog"), *POLYGRAPHY])

    def rows_changed(chosen):
        return np.flatnonzero((chosen.apply(recording).read() != recording.read()).any(axis=1)).tolist()

    assert rows_changed(tested) == [0, 1, 2, 3, 4, 5]
    assert rows_changed(replace(tested, channels=("pz", "all EMG"))) == [1, 4]
    assert rows_changed(*tested.as_added(recording)) == [0, 1, 2]
    assert not replace(tested, channels=("ECG",)).removes_offsets
    with pytest.raises(AnalyzerError, match="no channel 'Oz'"):
        replace(tested, channels=("Oz",)).apply(recording)


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ("", "HP:1Hz LP:40Hz"),
        ("HP:0.1Hz LP:30Hz N:50Hz", "HP:1Hz LP:30Hz N:50Hz"),
        ("HP: DC; LP: 417 Hz", "HP:1Hz LP:40Hz"),
        ("HP:0.1s LP:1kHz", "HP:1.59155Hz LP:40Hz"),
        ("by the book", "HP:1Hz LP:40Hz by the book"),
    ],
)
def test_the_prefilter_field_keeps_the_narrower_edges(stated, expected):
    assert with_prefilter(Channel("Cz", prefilter=stated), 1, 40).prefilter == expected


def test_too_few_taps_come_with_a_fix_and_a_drawn_filter_states_its_cut_offs():
    recording = noisy(["Cz"])
    drawn = step("drawn_filter", points=[[0, 0], [1, 1], [28, 1], [32, 0]], taps=51)
    for tested in (step("filter", low_hz=1, taps=21), drawn):
        (advice,) = tested.apply(recording).notices
        values = dict(advice.fix.step)
        assert not step(values.pop("op"), **values).apply(recording).notices
    assert "passing 0.5–30 Hz" in drawn.methods_sentence()
    low_hz = float(drawn.methods_sentence_for(recording).split("passing ")[1].split("–")[0])
    assert low_hz > 1 and drawn.design(200).gain_at(low_hz) == pytest.approx(0.5, abs=0.02)


def test_on_a_numbered_cap_a1_and_a2_are_not_the_ears():
    names = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
    values = np.full((130, 100), 8.0)
    values[:2], values[-2:] = 10, 0
    cap = Recording.from_array(values, 250, [*names, "M1", "M2"])
    assert (step("rereference", to="linked_ears").apply(cap).read(["A19"]) == 8).all()
    assert step("rereference").apply(cap).read(["A19"])[0, 0] == pytest.approx(8 - values[:, 0].mean())
    assert list(available_montages(Recording.from_array(values[:128], 250, names))) == ["As recorded", "Common average"]


def test_numbered_contacts_beside_a_10_20_cap_cost_it_no_montage():
    assert "Longitudinal bipolar" in available_montages(noisy([*TEN_TWENTY, *(f"A{n}" for n in range(1, 9))]))


def test_f11_and_f12_do_not_make_a_numbered_bank_of_the_frontal_electrodes():
    assert {"Fp1-F7", "C3-P3"} <= set(step("montage").apply(noisy([*TEN_TWENTY, "F11", "F12", "P300"])).channel_names)


def test_the_labels_of_a_numbered_cap_give_no_positions():
    cap = noisy([f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)], 10)
    assert scalp_positions(cap.channels) == [None] * 128
    with pytest.raises(AnalyzerError, match="position of C3 is unknown"):
        step("interpolate", channels="C3").apply(cap)


def test_only_scalp_electrodes_enter_the_average():
    recording = changed(noisy([*(f"EEG {name}-Ref" for name in TEN_TWENTY), "X1", "Spare"]), 20, -12e6)
    result, scalp = step("rereference").apply(recording), recording.read(range(19))
    np.testing.assert_allclose(result.read(range(19)), scalp - scalp.mean(axis=0), atol=1e-9)
    assert result.notices == ("The common average leaves out X1 and Spare: not known to be on the scalp.",)


@pytest.mark.parametrize("tested", [step("rereference"), step("montage", kind="own", derivations=["Cz-avg"])])
def test_a_channel_of_absurd_size_is_not_averaged_in_without_a_word(tested):
    recording = noisy(TEN_TWENTY)
    for values in (-12e6, 300 * recording.read([3])[0]):
        (advice,) = tested.apply(changed(recording, 3, values)).notices
        assert "F3 (" in advice and advice.fix.step == {"op": "bad_channels", "channels": ["F3"]}
    offsets = np.random.default_rng(1).normal(0, 20_000, (19, 1))  # as from a DC amplifier
    assert not tested.apply(changed(recording, slice(None), recording.read() + offsets)).notices


def test_the_recording_s_reference_is_added_back_as_in_mne():
    import mne

    recording = replace(noisy(["Fz", "Pz", "C3", "C4"]), info=RecordingInfo(reference="CZ"))
    proposed = step("rereference", **step("rereference").defaults_for(recording))
    raw = mne.io.RawArray(recording.read(), mne.create_info(4, 200, "eeg"), verbose="error")
    expected = mne.add_reference_channels(raw, "Cz").set_eeg_reference(verbose="error").get_data()
    result = Sequence.of(proposed).run(recording)
    assert result.channel_names[-1] == "Cz"
    np.testing.assert_allclose(result.read(), expected, atol=1e-9)
    with pytest.raises(AnalyzerError, match="has been re-referenced"):
        Sequence.of(step("rereference", channels=["Fz"]), proposed).run(recording)


def chains_of(recording, **montage):
    labels = for_reading(recording, step("montage", **montage))[1]
    return "".join(f"{' |' if each.starts_chain else ''} {each.text}" for each in labels)[3:].split(" | "), labels


def test_montages_are_read_in_chains_with_their_sides_and_the_polygraphy():
    recording = noisy([*(f"EEG {name}-Ref" for name in TEN_TWENTY), POLYGRAPHY[0]])
    chains, labels = chains_of(recording, kind="longitudinal")
    assert chains[0] == "Fp1-F7 F7-T3 T3-T5 T5-O1" and chains[2] == "Fz-Cz Cz-Pz" and chains[5:] == ["ECG"]
    assert [each.side for each in labels] == ["left"] * 8 + ["midline"] * 2 + ["right"] * 8 + [None]
    chains, labels = chains_of(recording, kind="average")
    assert chains[1] == "F3-Avg C3-Avg P3-Avg" and chains[3] == "F4-Avg C4-Avg P4-Avg" and chains[5:] == ["ECG"]
    traces, scalp = for_reading(recording, step("montage", kind="average"))[0], recording.read(range(19))
    np.testing.assert_allclose(traces.read([5])[0], scalp[3] - scalp.mean(axis=0), atol=1e-9)
    assert chains_of(recording, kind="own", derivations=["Fp1-F3", "F3-C3", "Fp2-F4"])[0] == [
        "Fp1-F3 F3-C3",
        "Fp2-F4",
        "ECG",
    ]


def lasting(duration_s, start=time(23, 30, 10)):
    return replace(noisy(["Cz"], 10, 1), n_samples=duration_s, info=RecordingInfo(start_time=start))


@pytest.mark.parametrize(
    ("typed", "time_s"),
    [("95,5", 95.5), ("1 h 2 min 5 s", 3725), ("2m", 120), ("23:31", 50), ("0:00:10.5", 1800.5), ("12:10 am", 2390)],
)
def test_elapsed_times_and_times_of_day_are_read(typed, time_s):
    assert parse_time(typed, lasting(7200)) == time_s


def test_a_time_of_day_is_never_taken_for_an_elapsed_time():
    with pytest.raises(AnalyzerError, match="by the clock from 23:30:10 to 01:30:10"):
        parse_time("9:00", lasting(7200))
    assert parse_time("9:00", lasting(7200, None)) == 540
    assert elapsed_text(50_602) == "14 h 03 min 22 s"
    for wrong in ("", "soon", "25:00:00", "1:75"):
        with pytest.raises(AnalyzerError):
            parse_time(wrong, lasting(7200))


@given(st.floats(0, 1), st.sampled_from([7200, 86_000, 86_400, 300_000]), st.booleans())
def test_a_time_that_is_shown_can_be_typed(share, duration_s, of_day):
    recording = lasting(duration_s)
    shown = time_text(recording, share * duration_s, 0.001, of_day=of_day)
    assert parse_time(shown, recording) == pytest.approx(share * duration_s, abs=0.0006)


def test_the_trend_is_welch_s_spectrum_and_misses_no_sample():
    from scipy import signal

    recording = noisy(["C3", "C4"], 12_000)
    trend = Trend.of(recording).fill()
    hz, _, power = signal.spectrogram(recording.read(), 200, signal.windows.cosine(400), 400, 200)
    np.testing.assert_allclose(trend.power[:, 1:], power[:, np.isin(hz, trend.hz)].swapaxes(1, 2), rtol=1e-3, atol=1e-5)
    for sample in (0, 5099, 5100, 11_999):
        spiked = replace(changed(recording, (0, sample), 1e6), gaps=(Gap(5100, 3.0),))
        assert np.nanmax(Trend.of(spiked).fill().power[0]) > 20 * np.nanmax(trend.power)


def test_a_two_minute_seizure_stands_out_in_24_hours_on_its_own_side_in_bounded_memory():
    background, onset = np.random.default_rng(0).normal(0, 20, (2, 70_001)), 50_000 * 64

    def source(rows, start, stop):
        samples = np.arange(start, stop)
        values = background[:, samples % 70_001]
        during = (samples >= onset) & (samples < onset + 120 * 64)
        values[0, during] += 40 * np.sin(2 * np.pi * 5 * samples[during] / 64)
        return values[list(rows)]

    day = replace(noisy(["T3", "T4"], 10, 64), n_samples=86_400 * 64, source=source)
    tracemalloc.start()
    trend = Trend.of(day).fill()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    left, right = trend.highest_within(np.linspace(0, day.n_samples, 401).astype(int))[..., trend.hz == 5][..., 0]
    assert left.argmax() == int(50_030 / 86_400 * 400) and left.max() > 30 * np.median(left)
    assert right.max() < 3 * np.median(right) and peak < 40e6


def test_a_clip_keeps_its_time_of_day_to_the_sample_and_states_its_filters(tmp_path):
    import edfio

    info = RecordingInfo(start_date=date(2024, 3, 1), start_time=time(23, 59, 55), patient_name="Doe")
    recording = noisy([Channel("Cz", prefilter="HP:0.1Hz LP:70Hz")])
    recording = replace(recording, info=info, events=(Event("spike", 9.5),))
    clip = Sequence.of(step("filter", low_hz=1), step("crop", start_s=7.25, stop_s=12.25)).run(recording)
    assert write(clip, tmp_path / "clip.edf") == ()
    theirs, ours = edfio.read_edf(tmp_path / "clip.edf"), read(tmp_path / "clip.edf")
    assert theirs.starttime == ours.info.start_time == time(0, 0, 2, 250_000)
    assert theirs.signals[0].prefiltering == "HP:1Hz LP:70Hz" and b"Doe" not in (tmp_path / "clip.edf").read_bytes()
    assert theirs.annotations[0].onset == ours.events[0].time_s == 2.25
    (warning,) = write(replace(recording, gaps=(Gap(2000, 5.0),)), tmp_path / "gaps.edf")
    assert "EDF+D" in warning and "pyedflib" in warning
