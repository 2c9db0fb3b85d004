from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from eeg_analyzer import AnalyzerError, Channel, Recording, read
from eeg_analyzer.engine.dsp.detection import independent_blocks, response_p
from eeg_analyzer.engine.steps.measures.detection import Sweeps, could_have_stopped, response_test
from tests.engine.steps.recordings import apply, at, run
from tests.engine.steps.responses import RESPONSE, bump, epochs_of, noisy, told, value, values


def p_of(data, **settings):
    return value(apply(data, "detect_response", **settings), "response_p")


def test_a_response_is_found_and_the_residual_noise_is_the_standard_error():
    epochs = noisy(40)
    epochs -= epochs[..., :50].mean(axis=2, keepdims=True)
    result = run(epochs_of(epochs), "baseline", ("detect_response", {"name": "P300"}))
    assert value(result, "response_p", channel="Cz", name="P300", n_epochs=40) < 0.001
    assert value(result, "residual_noise", unit="µV") == pytest.approx(
        np.sqrt(np.mean(stats.sem(epochs[..., 50:]) ** 2))
    )
    assert not told(result, "No response")


def test_averages_are_tested_by_their_single_epochs():
    data = epochs_of(noisy(20, 40))
    assert p_of(data) == p_of(apply(data, "average", method="wiener"))
    with pytest.raises(AnalyzerError, match="single epochs"):
        p_of(replace(apply(data, "average"), members=None))


def test_an_offset_is_no_response():
    data = epochs_of(noisy(40) - RESPONSE + 500)
    assert p_of(data) > 0.05
    assert p_of(replace(data, start_s=0.0)) > 0.05
    assert told(apply(data, "detect_response"), "No response was detected in 'a'")


def test_one_value_is_judged_as_by_the_exact_sign_flip_test():
    sample = np.array([1.1, 0.8, -0.9, 1.2, 1.0, 0.7, -0.6, 1.3, 0.95, 1.05])
    exact = stats.permutation_test(
        (sample,), lambda each: abs(each.sum()), permutation_type="samples", alternative="greater"
    )
    assert response_p(sample[:, None, None], np.arange(10)) == pytest.approx(exact.pvalue)


def test_rounding_errors_of_centred_epochs_do_not_count():
    epochs = np.random.default_rng(0).normal(0, 10, (30, 2, 100))
    centred = [each - each.mean(axis=2, keepdims=True) for each in (epochs, epochs + 1e3, epochs - 77)]
    assert len({response_p(each, np.arange(30)) for each in centred}) == 1


def test_overlapping_epochs_are_turned_over_together():
    assert independent_blocks(np.arange(20.0), 1.0).tolist() == list(range(20))
    assert np.diff(independent_blocks(np.arange(400) / 8, 1.0)).min() >= 24
    assert len(independent_blocks(np.arange(2000) / 11, 0.012)) == 40


def test_noise_passes_one_time_in_twenty_though_the_epochs_overlap():
    rng, found = np.random.default_rng(0), []
    for interval in rng.integers(8, 30, 240):
        onsets = 100 + np.arange(120) * interval
        background = signal.lfilter([1], [1, -1.6, 0.9], rng.normal(size=onsets[-1] + 60))
        epochs = background[onsets[:, None] + np.arange(60)][:, None]
        found.append(response_p(epochs, independent_blocks(onsets / 100, 0.6)))
    assert np.mean(np.array(found) < 0.05) < 0.09
    assert 0.4 < np.mean(found) < 0.6


def test_artefacts_that_go_one_way_are_no_response():
    rng = np.random.default_rng(0)
    sets = (rng.normal(size=(400, 1, 8)) + 30 * (rng.binomial(1, 0.1, (400, 1, 1)) - 0.1) for _ in range(60))
    assert sum(response_p(each, np.arange(0, 400, 10)) < 0.05 for each in sets) <= 7


def test_a_brainstem_response_is_found_in_2000_sweeps():
    times_s = np.arange(-40, 240) / 20_000
    sos = signal.butter(2, [100, 3000], "bandpass", fs=20_000, output="sos")
    sweeps = signal.sosfiltfilt(sos, np.random.default_rng(1).normal(0, 8, (2000, 280)))
    wave = 0.3 * sum(bump(latency_s, 0.0003, times_s) for latency_s in (0.0016, 0.0037, 0.0056))
    with_wave, without = (epochs_of(sweeps + each, rate_hz=20_000, start_s=-0.002) for each in (wave, 0))
    assert p_of(with_wave, start_s=0.001) < 0.01 < 0.05 < p_of(without, start_s=0.001)


def test_channels_are_tested_together_unless_asked():
    data = epochs_of(noisy(30, channels=3), channels=("Cz", "Pz", Channel("Fz", bad=True)))
    assert [row.channel for row in apply(data, "detect_response").table] == ["EEG", "EEG"]
    assert apply(data, "detect_response", channels=["cz", "Pz"]).table.rows[0].channel == "Cz+Pz"
    assert len(values(apply(data, "detect_response", each_channel=True), "response_p")) == 2


@pytest.mark.parametrize("epochs", [noisy(5), noisy(1), np.zeros((30, 1, 250))], ids=["five", "one", "flat"])
def test_what_cannot_be_tested_is_left_empty(epochs):
    result = apply(epochs_of(epochs), "detect_response")
    assert value(result, "response_p") is None
    assert told(result, "cannot be tested")


def test_epochs_that_were_fitted_to_each_other_are_refused():
    with pytest.raises(AnalyzerError, match="resemble each other"):
        run(epochs_of(noisy(12)), "clean_epochs", "detect_response")


def test_the_stop_is_the_first_look_that_passes_its_share_of_the_5_percent():
    looks = Sweeps.of(epochs_of(noisy(200, 60)), "a", [0], slice(50, 250)).looks()
    stop = could_have_stopped(looks)
    assert len(looks) <= 10
    assert (looks[0].n_epochs, looks[-1].n_epochs) == (10, 200)
    assert stop.p <= 0.05 / 10 < min(look.p for look in looks[: looks.index(stop)])
    assert looks[-1].residual_noise < looks[0].residual_noise / 3


def test_random_onsets_in_real_eeg(real_data):
    recording = apply(read(real_data / "rest-eegmmidb" / "S003R02.edf"), "pick", channels=["Oz"])
    samples = apply(recording, "filter", low_hz=0.5, high_hz=30).read()
    rng, found = np.random.default_rng(0), []
    for _ in range(40):
        events = at("x", *np.sort(rng.uniform(1, 59, 150)))
        epochs = apply(Recording.from_array(samples, 160, ["Oz"], events), "epoch", start_s=-0.1, stop_s=0.4)
        found.append(response_test(epochs, "x", [0], epochs.window(0, None)).found)
    assert sum(found) <= 5


def difference_p(rare, frequent, **settings):
    order = np.random.default_rng(0).permutation(len(rare) + len(frequent))
    labels = np.array(["rare"] * len(rare) + ["frequent"] * len(frequent))[order].tolist()
    steps = ("difference", {"plus": "rare", "minus": "frequent", "name": "MMN"}), ("detect_response", settings)
    return run(epochs_of(np.concatenate([rare, frequent])[order], labels), "average", *steps)


def test_a_difference_wave_is_tested_by_the_epochs_of_both_its_conditions():
    rare, frequent = noisy(20, seed=1), noisy(200, seed=2)
    result = difference_p(rare - 8 * bump(0.17), frequent, conditions="mmn")
    assert value(result, "response_p", n_epochs=20) < 0.01
    assert value(result, "residual_noise") == pytest.approx(10 * np.sqrt(1 / 20 + 1 / 200), rel=0.05)
    with pytest.raises(AnalyzerError, match="Did you mean 'MMN'"):
        difference_p(rare, frequent, conditions="MMNs")


def test_equal_responses_in_unequal_counts_and_noise_do_not_differ():
    settings = {"conditions": "MMN", "start_s": 0.25, "stop_s": 0.31}
    results = (difference_p(noisy(12, 20, seed), noisy(60, 10, 100 + seed), **settings) for seed in range(60))
    found = np.array([value(each, "response_p") for each in results])
    assert np.count_nonzero(found < 0.05) <= 7
    assert 0.38 < found.mean() < 0.62


def test_a_slope_can_be_ignored():
    data = epochs_of(noisy(40) - RESPONSE + np.linspace(0, 50, 250))
    assert p_of(data) < 0.001
    assert p_of(data, detrend=True) > 0.05
