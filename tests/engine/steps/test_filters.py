import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from eeg_analyzer import AnalyzerError, step
from eeg_analyzer.engine.dsp.butterworth import ButterworthKernel
from eeg_analyzer.engine.dsp.filtering import filter_rows
from eeg_analyzer.engine.dsp.fir import Fir
from eeg_analyzer.engine.dsp.spectra import BANDS
from tests.engine.steps.recordings import apply, as_raw, at, edited, noise, run, sine

ALPHA = [[0, 0], [8, 0], [8, 1], [12, 1], [12, 0]]


def gain(op, hz, rate_hz=200.0, **parameters):
    wave = sine(hz, rate_hz)
    middle = slice(3000, 5000)
    return apply(wave, op, **parameters).read()[0, middle].std() / wave.read()[0, middle].std()


def db(values):
    return 20 * np.log10(values)


@pytest.mark.parametrize(("low_hz", "high_hz"), [(1, 40), (0.5, None), (None, 30), (8, 12), (30, 95)])
def test_filter_equals_mne_up_to_the_ends(low_hz, high_hz):
    recording = noise()
    expected = as_raw(recording).filter(low_hz, high_hz, verbose="error").get_data() * 1e6
    np.testing.assert_allclose(apply(recording, "filter", low_hz=low_hz, high_hz=high_hz).read(), expected, atol=1e-3)


@given(st.integers(1, 150), st.integers(1, 3000), st.integers(1, 6), st.sampled_from([1, 500, 1e5]), st.booleans())
def test_convolution_is_within_0_05_uv_of_float64(reach, length, rows, size_uv, offset):
    coefficients = signal.firwin(2 * reach + 1, 0.3)
    values = np.random.default_rng(length).normal(200_000 * offset, size_uv, (rows, length + 2 * reach))
    ours = filter_rows(Fir(coefficients), values, [True] * rows, slice(reach, -reach))
    np.testing.assert_allclose(ours, [np.convolve(row, coefficients, "valid") for row in values], rtol=0, atol=0.005)


def test_long_signals_come_out_the_same_on_any_number_of_threads(monkeypatch):
    recording, results = noise(list("abcdefghi"), 70_001), []
    for threads in ("1", "3"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(apply(recording, "filter", high_hz=40, taps=101).read())
    np.testing.assert_array_equal(*results)
    expected = signal.oaconvolve(recording.read(), signal.firwin(101, 45, fs=200)[None], "valid", axes=1)
    np.testing.assert_allclose(results[0][:, 50:-50], expected, atol=1e-3)


@pytest.mark.parametrize("length", [1, 2, 5])
@pytest.mark.parametrize("op", ["filter", "butterworth"])
def test_a_flat_signal_shorter_than_the_filter_stays_flat_and_is_told(op, length):
    result = apply(edited(noise(n_samples=length), ..., 123.4), op, high_hz=10)
    np.testing.assert_allclose(result.read(), 123.4, rtol=1e-12)
    assert "only approximate" in result.notices[0]


def test_a_drift_makes_no_swing_at_the_ends():
    drifting = edited(noise(), ..., 200_000 + np.linspace(0, 5000, 4000))
    assert np.abs(apply(drifting, "filter", low_hz=1, high_hz=40).read()).max() < 0.01


@pytest.mark.parametrize(("hole", "error_uv"), [(np.s_[2000:2002], 0.1), (np.s_[2000:2500], 2.0)])
def test_samples_beside_a_hole_are_still_right(hole, error_uv):
    whole = sine(3, offset=200_000)
    holed = edited(whole, (0, hole), np.nan)
    result = apply(holed, "filter", high_hz=30).read()
    np.testing.assert_array_equal(np.isnan(result), np.isnan(holed.read()))
    assert np.nanmax(np.abs(result - whole.read())) < error_uv


@pytest.mark.parametrize(("low_hz", "high_hz", "order"), [(None, 8, 9), (1, None, 2), (1, 30, 4)])
def test_butterworth_equals_scipy(low_hz, high_hz, order):
    recording = noise()
    kind = "bandpass" if low_hz and high_hz else "highpass" if low_hz else "lowpass"
    sections = signal.butter(order, np.squeeze([hz for hz in (low_hz, high_hz) if hz]), kind, fs=200, output="sos")
    result = apply(recording, "butterworth", low_hz=low_hz, high_hz=high_hz, order=order)
    np.testing.assert_allclose(result.read(), signal.sosfiltfilt(sections, recording.read()), atol=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_butterworth_equals_scipy_at_any_order_edge_and_length(seed):
    rng = np.random.default_rng(seed)
    low_hz, high_hz = np.sort(np.exp(rng.uniform(np.log(0.1), np.log(499), 2))).tolist()
    kind, edges = [("bandpass", [low_hz, high_hz]), ("highpass", low_hz), ("lowpass", high_hz)][seed % 3]
    order, values = int(rng.integers(1, 21)), 1e4 + rng.normal(0, 20, (2, int(np.exp(rng.uniform(0, 9)))))
    kernel = ButterworthKernel(
        None if kind == "lowpass" else low_hz, None if kind == "highpass" else high_hz, order, 1000
    )
    sections = signal.butter(order, edges, kind, fs=1000, output="sos")
    padding = min(3 * (order * np.size(edges) + 1), values.shape[1] - 1)
    result = np.empty_like(values)
    assert kernel.apply(values, 0, result)
    np.testing.assert_allclose(result, signal.sosfiltfilt(sections, values, padlen=padding), rtol=0, atol=1e-4)


@pytest.mark.parametrize("name", BANDS)
def test_a_named_band_keeps_its_edges_and_stops_what_lies_beyond(name):
    _, low_hz, high_hz = BANDS[name]
    assert [gain("band", hz, 400, name=name) for hz in (low_hz, high_hz)] == pytest.approx([1, 1], abs=0.01)
    assert gain("band", max(high_hz * 1.25, high_hz + 2), 400, name=name) < 0.005


def test_a_band_past_half_the_rate_keeps_what_there_is():
    assert "no low-pass" in apply(noise(rate_hz=128), "band", name="gamma").notices[0]
    assert gain("band", 60, 128, name="gamma") == pytest.approx(1, abs=0.01)


def test_the_notch_removes_hum_and_harmonics_only():
    assert max(gain("notch", hz, 400) for hz in (49.6, 50, 100, 150)) < 0.01
    assert [gain("notch", hz, 400) for hz in (10, 48.8, 51.2)] == pytest.approx([1] * 3, abs=0.01)
    assert gain("notch", 120, 400, frequency_hz=60, harmonics=False) == pytest.approx(1, abs=0.01)


@given(st.lists(st.floats(0, 2), min_size=2, max_size=8), st.integers(2, 200))
def test_pure_frequency_sampling_passes_through_its_samples(gains, half):
    points = list(zip(np.linspace(0, 500, len(gains)).tolist(), gains, strict=True))
    design = step("drawn_filter", points=points, taps=2 * half + 1, window="none").design(1000)
    hz = np.arange(half + 1) * 1000 / (2 * half + 1)
    response = np.abs(signal.freqz(design.coefficients, worN=hz, fs=1000)[1])
    np.testing.assert_allclose(response, np.interp(hz, *zip(*points, strict=True)), atol=1e-9)
    np.testing.assert_allclose(design.gain_at(hz), response, atol=1e-9)
    np.testing.assert_allclose(design.coefficients, design.coefficients[::-1], atol=1e-12)


def test_501_taps_at_1_khz_leak_at_14_db_unless_windowed():
    three_samples = [[0, 0], [7.9, 0], [7.9, 1], [12, 1], [12, 0]]  # at 7.98, 9.98 and 11.98 Hz
    pure, windowed = (
        step("drawn_filter", points=three_samples, window=each).design(1000) for each in ("none", "hamming")
    )
    assert pure.attenuation_db == pytest.approx(14, abs=1)
    assert db(pure.gain_at(np.arange(14, 500, 0.05)).max()) == pytest.approx(-14, abs=1)
    assert windowed.attenuation_db > 40


def test_a_band_that_loses_its_edge_between_two_samples_is_told():
    drawn = step("drawn_filter", points=ALPHA, window="none")
    assert drawn.design(1000).gain_at(8) < 0.01
    assert "Use 751 taps" in drawn.apply(noise(rate_hz=1000)).notices[0]


def test_a_1_hz_edge_of_501_taps_is_8_8_db_down_at_1_hz_and_a_length_is_proposed():
    drawn = step("drawn_filter", points=[[0, 0], [1, 0], [1, 1], [100, 1], [100, 0]], window="none")
    assert db(drawn.design(1000).gain_at(1)) == pytest.approx(-8.8, abs=0.1)
    assert "Use 3001 taps" in drawn.apply(noise(rate_hz=1000)).notices[0]


def test_a_drawn_filter_does_what_its_curve_shows_without_delay():
    drawn = step("drawn_filter", points=[[0, 0], [20, 1], [40, 0.25]], taps=200)
    wave = sine(12)
    result = drawn.apply(wave)
    assert drawn.design(200).gain_at(12) == pytest.approx(0.6, abs=0.005)
    np.testing.assert_allclose(result.read()[:, 200:-200], 0.6 * wave.read()[:, 200:-200], atol=0.3)
    assert "201 taps, not 200" in result.notices[0]


def test_too_few_taps_are_told():
    assert "Use 661 taps" in apply(noise(), "filter", low_hz=1, taps=51).notices[0]


def test_epochs_and_averages_are_filtered_like_short_recordings():
    cutting, smoothing = ("epoch", {"start_s": -1, "stop_s": 1}), ("filter", {"high_hz": 20})
    recording = noise(events=at("1", 5, 10))
    epochs = run(recording, cutting).read()
    expected = mne.filter.filter_data(epochs, 200, None, 20, verbose="error")
    np.testing.assert_allclose(run(recording, cutting, smoothing).read(), expected, atol=1e-3)
    np.testing.assert_allclose(run(recording, cutting, "average", smoothing).read()[0], expected.mean(0), atol=1e-3)


@pytest.mark.parametrize(
    ("op", "parameters", "words"),
    [
        ("filter", {}, "has no frequency"),
        ("filter", {"low_hz": 40, "high_hz": 1}, "Swap them"),
        ("filter", {"high_hz": 100}, "below 100 Hz"),
        ("filter", {"low_hz": 1e-9}, "over 2,000,001 taps"),
        ("butterworth", {"low_hz": 1e-9}, "too low"),
        ("notch", {"frequency_hz": 120}, "no 120 Hz to remove"),
        ("notch", {"width_hz": 30}, "at most 25 Hz"),
        ("drawn_filter", {"points": []}, "no points"),
        ("drawn_filter", {"points": [[10, 1], [5, 0]]}, "low frequencies to high"),
        ("drawn_filter", {"points": [[0, 0]]}, "passes nothing"),
        ("drawn_filter", {"points": ALPHA, "taps": 11}, "between two frequency samples"),
    ],
)
def test_an_impossible_filter_is_refused(op, parameters, words):
    with pytest.raises(AnalyzerError, match=words):
        apply(noise(), op, **parameters)
