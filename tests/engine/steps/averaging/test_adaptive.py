from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, lfilter, sosfiltfilt

import eeg_analyzer
from eeg_analyzer import Channel, Event, Recording
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.steps.averaging import estimators as adaptive_step
from eeg_analyzer.engine.steps.averaging.average import comparison_warnings
from eeg_analyzer.engine.steps.paradigm import paired_stimuli
from eeg_analyzer.plots.catalogue import ViewOptions, find_view
from eeg_analyzer.plots.figure import ErrorBand, Line
from tests.benchmarks import adaptive as checks
from tests.benchmarks.averaging import SPELLERS, public_pool, score, simulated_pool
from tests.engine.steps.recordings import EOG, TRIGGER, apply, at, run
from tests.engine.steps.responses import RATE_HZ, RESPONSE, TIMES_S, bump, epochs_of, rms, told


def background(count, channels=4, seed=0, samples=TIMES_S.size):
    """About 10 µV, stronger at low frequencies and shared between the channels."""
    rng = np.random.default_rng(seed)
    own = lfilter([3.0], [1, -0.9], rng.normal(size=(count, channels + 1, samples + 50)))[..., 50:]
    return own[:, 1:] + own[:, :1]


def truth_of(channels=4):
    return np.linspace(1, 0.3, channels)[:, None] * RESPONSE


def trials(count=20, channels=4, seed=0):
    return truth_of(channels) + background(count, channels, seed)


def epochs(values, **keywords):
    return epochs_of(values, **{"channels": [f"E{row}" for row in range(values.shape[1])]} | keywords)


def adaptive(values, **keywords):
    return apply(epochs(values, **keywords), "average", method="adaptive")


def made(values, **keywords):
    return adaptive(values, **keywords).read()[0]


def size(values, truth):
    return np.vdot(values, truth) / np.vdot(truth, truth)


@pytest.mark.parametrize(("channels", "draws"), [(1, 12), (4, 8), (70, 2)])
def test_it_beats_the_plain_mean_and_keeps_the_amplitude_that_is_told(channels, draws):
    truth, sets = truth_of(channels), [trials(20, channels, seed) for seed in range(draws)]
    averages = [adaptive(each) for each in sets]
    own, plain = np.array([each.read()[0] for each in averages]), np.mean(sets, axis=1)
    assert 20 * (rms(plain - truth) / rms(own - truth)) ** 2 > (27 if channels == 1 else 35)
    kept = size(own.mean(axis=0), truth) / size(plain.mean(axis=0), truth)
    assert 0.85 < kept < 1.06
    assert (
        kept - 0.15 < np.mean([each.amplitude_kept for each in averages if not told(each, "No response")]) < kept + 0.05
    )


def test_it_becomes_the_plain_mean_as_the_noise_vanishes():
    assert_allclose(made(truth_of() + 1e-3 * background(10)), truth_of(), atol=0.02)
    assert_allclose(made(np.stack([truth_of()] * 6)), truth_of(), atol=1e-12)


def test_a_small_early_wave_with_its_own_scalp_pattern_survives_beside_a_large_one():
    small = np.outer([8, -8, 8, -8], bump(0.05, 0.01))
    truth = 2 * np.outer(np.ones(4), 10 * bump(0.35, 0.06)) + small
    found = np.mean([made(truth + background(40, seed=seed)) for seed in range(5)], axis=0)
    assert 0.85 < size(found, small) < 1.1


def test_neither_the_order_of_epochs_and_channels_nor_the_unit_matters_and_a_repeat_is_identical():
    values = trials()
    once = made(values)
    assert_array_equal(made(values), once)
    assert_allclose(made(values[::-1, ::-1])[::-1], once, atol=1e-3)
    assert_allclose(made(-1e-6 * values) * -1e6, once, atol=1e-3)


def test_it_reads_nothing_but_the_kept_epochs():
    samples = np.hstack(list(trials(30)))
    recording = Recording.from_array(samples, RATE_HZ, ["A", "B", "C", "D"], at("a", *(np.arange(20) + 0.2)))
    average = run(recording, ("epoch", {"start_s": -0.2, "stop_s": 0.8}), ("average", {"method": "adaptive"}))
    assert_allclose(average.read()[0], made(trials(30)[:20]))


def oddball(rare, frequent, method="adaptive"):
    labels = ["a"] * len(rare) + ["b"] * len(frequent)
    return run(epochs(np.concatenate([rare, frequent]), labels=labels), "baseline", ("average", {"method": method}))


@pytest.mark.parametrize(("count", "noise"), [(20, 1), (20, 2), (3, 1)])
def test_equal_responses_come_out_equal_whatever_their_counts_and_noise(count, noise):
    # Each draw of noise comes with its mirror images, so that it cancels and only the bias is left.
    truth, found = truth_of(2) / 2, []
    for seed in range(4):
        rare, frequent = noise * background(count, 2, seed), background(120, 2, 50 + seed)
        found += [oddball(truth + one * rare, truth + other * frequent).read() for one in (1, -1) for other in (1, -1)]
    rare, frequent = (size(each, truth) for each in np.mean(found, axis=0))
    assert rare == pytest.approx(frequent, rel=0.08)


def test_all_conditions_pass_through_one_linear_filter():
    noise = background(30)
    noise -= noise.mean(axis=0)
    one, other = truth_of(), background(1, seed=1)[0] / 3
    values = np.concatenate([noise + one, noise + other, noise + 2 * one - other])
    first, second, third = adaptive(values, labels=np.repeat(list("abc"), 30).tolist()).read()
    assert_allclose(third, 2 * first - second, atol=1e-3)


def test_a_response_in_the_rare_condition_alone_is_kept_and_not_lent_to_the_other():
    both = oddball(trials() + truth_of(), background(200, seed=1))
    plain = oddball(trials() + truth_of(), background(200, seed=1), "mean")
    own, mean = ([size(each, truth_of()) for each in average.read()] for average in (both, plain))
    assert own == pytest.approx(mean, abs=0.2)
    assert abs(own[1]) < 0.08
    assert both.amplitude_kept[1] < 0.6 < 0.85 < both.amplitude_kept[0]
    assert told(both, "No response to 'b' stands")


def test_after_a_baseline_the_band_still_covers_the_truth():
    sets = [epochs(truth_of() + 0.3 * np.cumsum(background(20, seed=seed), axis=2) / 5) for seed in range(12)]
    averages = [run(each, "baseline", ("average", {"method": "adaptive"})) for each in sets]
    misses = np.array([np.abs(each.read()[0] - truth_of()) / each.error[0] for each in averages])[..., 50:]
    assert 0.6 < np.mean(misses < 1) < 0.85
    assert np.mean(misses < 2) > 0.9


@pytest.mark.parametrize("method", ["wiener", "subspace", "wiener_subspace"])
def test_methods_that_shrink_each_condition_by_itself_say_so_and_offer_the_plain_mean(method):
    both = oddball(background(12, 1), trials(60, 1), method)
    (warning,) = (notice for notice in both.notices if "do not compare" in notice)
    assert "12 to 60 epochs" in warning
    assert warning.fix.step == {"op": "average", "method": "mean"}
    assert told(both, "No response to 'a' stands")
    assert comparison_warnings([eeg_analyzer.step("average", method=method)])
    assert not comparison_warnings([eeg_analyzer.step("average", method="median")])


def test_an_average_reference_a_copied_channel_and_a_baseline_are_kept():
    values = trials(channels=5)
    values -= values.mean(axis=1, keepdims=True)
    assert_allclose(made(values).sum(axis=0), 0, atol=1e-9)
    copied = made(values[:, [0, 0, 1]])
    assert_allclose(copied[0], copied[1], atol=1e-9)
    assert_allclose(made(values - values[..., :50].mean(axis=2, keepdims=True))[:, :50].mean(axis=1), 0, atol=1e-9)
    chosen = run(epochs(values), ("baseline", {"start_s": -0.1, "stop_s": 0.04}), ("average", {"method": "adaptive"}))
    assert_allclose(chosen.read()[0, :, 25:60].mean(axis=1), 0, atol=1e-9)


def test_large_offsets_that_differ_between_epochs_leave_the_waves_alone():
    offsets = 200_000 + np.random.default_rng(0).normal(0, 500, (20, 4, 1))
    values = trials()
    found, plain = made(values + offsets), (values + offsets).mean(axis=0)
    assert_allclose(found.mean(axis=1), plain.mean(axis=1), atol=0.5)
    assert (found - truth_of()).std(axis=1).mean() < 0.75 * (plain - truth_of()).std(axis=1).mean()


def test_flat_bad_missing_and_other_channels_get_the_plain_mean_and_disturb_no_other():
    good, odd = trials(), 50 * background(20, 5, seed=1)
    odd[:, 0], odd[3, 1, 7] = 3.0, np.nan
    names = ["A", "B", "C", "D", "flat", Channel("missing", bad=True), Channel("bad", bad=True), TRIGGER, EOG]
    found = made(np.hstack([good, odd]), channels=names)
    assert_allclose(found[:4], made(good), atol=1e-4)
    assert_allclose(found[4:8], odd[:, :4].mean(axis=0))
    assert rms(found[8]) < rms(odd[:, 4].mean(axis=0))


def test_noisy_epochs_and_dropouts_count_for_little():
    values = trials()
    clean = rms(made(values) - truth_of())
    values[:2] += 8 * background(2, seed=5)
    values[2:5] = 0
    values[5:8, 0] += 10 * background(3, 1, seed=6)[:, 0]
    assert rms(made(values) - truth_of()) < min(2 * clean, 0.4 * rms(values.mean(axis=0) - truth_of()))


def test_narrowly_filtered_epochs_do_not_blow_up():
    narrow = butter(6, [4, 8], "band", fs=RATE_HZ, output="sos")
    truth, values = sosfiltfilt(narrow, truth_of()), sosfiltfilt(narrow, trials())
    assert rms(made(values) - truth) < rms(values.mean(axis=0) - truth)


def test_epochs_that_crowd_the_memory_are_batched_at_little_cost(monkeypatch):
    values = trials(103)
    whole = made(values)
    monkeypatch.setattr(adaptive_step, "MOST_VALUES", 30 * values[0].size)
    batched = adaptive(values)
    assert batched.trials[0].n_epochs == 103
    assert 0 < rms(batched.read()[0] - whole) < 0.5 * rms(whole - truth_of())


def test_too_few_epochs_give_the_plain_mean_and_too_few_samples_an_error():
    few = adaptive(trials(4))
    assert_allclose(few.read()[0], trials(4).mean(axis=0))
    assert told(few, "fewer than 5 epochs")
    assert not told(adaptive(10 * truth_of() + background(5)), "No response")
    with pytest.raises(DataError, match="16 samples"):
        adaptive(trials()[..., :15])


@settings(max_examples=20)
@given(
    st.integers(5, 30), st.integers(1, 12), st.integers(16, 300), st.floats(30, 20_000), st.integers(-9, 9), st.data()
)
def test_any_epochs_give_a_finite_average_that_never_dwarfs_them(count, channels, samples, rate_hz, exponent, data):
    values = background(count, channels, samples=samples) * 10.0**exponent
    values[:, 0] *= data.draw(st.sampled_from([0, 1e-5, 1, 1e5]))
    values[: data.draw(st.integers(0, count))] *= data.draw(st.sampled_from([0, 1, 1000]))
    values[..., data.draw(st.integers(0, samples - 1))] += data.draw(st.sampled_from([0, 1, 1e4])) * 10.0**exponent
    average = adaptive(values, rate_hz=rate_hz, start_s=0)
    assert np.isfinite(average.error).all()
    assert np.abs(average.read()).max() <= 1.5 * np.abs(values).max()


def test_without_a_response_no_peak_exceeds_the_plain_means_and_the_user_is_told():
    sets = [background(20, 1 + seed % 4, seed) for seed in range(20)]
    averages = [adaptive(each) for each in sets]
    for values, average in zip(sets, averages, strict=True):
        assert (np.abs(average.read()[0]).max(axis=1) <= np.abs(values.mean(axis=0)).max(axis=1) + 1e-9).all()
    assert sum(told(average, "No response") for average in averages) >= 17
    silent = [each for each in averages if told(each, "No response")]
    assert not any(each.amplitude_kept or told(each, "%") for each in silent)
    assert told(run(silent[0], "peak"), "unknown how much it keeps")


def test_the_chance_of_noise_is_spread_evenly_for_noise_and_is_least_for_a_response():
    chances = [adaptive_step.response_p_values(epochs(background(12, 3, seed, 64)))["a"] for seed in range(150)]
    assert_allclose(np.quantile(chances, [0.1, 0.5, 0.9]), [0.1, 0.5, 0.9], atol=0.08)
    assert adaptive_step.response_p_values(epochs(trials(60))) == {"a": 1 / 2000}


def test_the_band_covers_the_truth_as_a_standard_error_should():
    averages = [adaptive(trials(seed=seed)) for seed in range(12)]
    misses = np.array([np.abs(each.read()[0] - truth_of()) / each.error[0] for each in averages])
    assert 0.62 < np.mean(misses < 1) < 0.88
    assert np.mean(misses < 2) > 0.93
    assert np.mean(misses[:, truth_of() > 5] < 2) > 0.85
    assert np.mean([each.error for each in averages]) < 0.8 * background(400).std() / np.sqrt(20)


def clicks(seed, ratio=0.3):
    """Twenty pairs, 0.5 s apart, with their pulses."""
    wave = truth_of()[:, 50:175]
    pair = np.hstack([np.zeros((4, 125)), wave, ratio * wave, np.zeros((4, 125))])
    pulses = np.tile((np.arange(500) % 125 < 10) & (np.arange(500) // 125 % 3 > 0), 20)
    samples = np.vstack([np.hstack(list(pair + background(20, 4, seed, 500))), pulses])
    events = [Event(label, 2 * place + lag) for place in range(20) for label, lag in (("S1", 0.5), ("S2", 1.0))]
    return Recording.from_array(samples, RATE_HZ, ["A", "B", "C", "D", TRIGGER], events)


@pytest.mark.parametrize("layout", ["one epoch", "stored epochs", "two conditions"])
def test_both_clicks_get_one_filter_so_that_their_ratio_is_the_plain_means(layout):
    sizes = np.zeros((2, 2))
    for seed in range(10):
        if layout == "two conditions":
            cut = apply(clicks(seed), "epoch", event=["S1", "S2"], start_s=0, stop_s=0.5)
        else:
            cut = apply(clicks(seed), "epoch", event="S1", start_s=0, stop_s=1)
        if layout == "stored epochs":
            cut = replace(cut, source=replace(cut.source, recording=None))
        for place, method in enumerate(("mean", "adaptive")):
            joined = np.hstack(list(apply(cut, "average", method=method).read()))[:4]
            sizes[place] += [size(half, truth_of()[:, 50:175]) for half in np.hsplit(joined, 2)]
    plain, own = sizes[:, 1] / sizes[:, 0]
    assert own == pytest.approx(plain, abs=0.025)


def test_gating_warns_where_the_average_could_not_know_of_the_second_click():
    steps = ("epoch", {"event": "S1", "start_s": 0, "stop_s": 1}), ("average", {"method": "adaptive"})
    paired = clicks(0)
    unpaired = replace(paired, events=paired.events[::2])
    assert told(run(unpaired, *steps, ("gating", {"second_s": 0.5})), "looks too strong")
    assert not told(run(paired, *steps, "gating"), "looks too strong")


def test_an_evenly_paced_oddball_task_is_not_taken_for_pairs():
    events = [Event("rare" if place % 6 == 0 else "frequent", place / 2) for place in range(60)]
    assert paired_stimuli(events) is None


def test_the_original_seven_second_epochs_give_a_truer_gating_than_the_plain_mean():
    misses = []
    for number in (1, 2):
        recording, clean = checks.simulated(number, 0.4)
        cut = run(recording, "epoch")
        gatings = [
            run(each, ("average", {"method": method}), "gating").table.where(measure="gating", channel="Cz").values()[0]
            for each, method in ((cut, "mean"), (cut, "adaptive"), (checks.cut(clean), "mean"))
        ]
        misses.append(np.abs(np.subtract(gatings[:2], gatings[2])))
    plain, own = np.mean(misses, axis=0)
    assert own < 0.7 * plain


def test_on_the_simulator_it_halves_the_squared_error():
    scores = score([simulated_pool(number, pairs=40) for number in (1, 2)], "adaptive", 20, 6)
    assert scores["equivalent_epochs"] > 40
    assert scores["amplitude_kept"] > 0.87


def test_on_the_speller_it_halves_the_squared_error_with_nine_tenths_of_the_amplitude(real_data):
    scores = [score([public_pool(name, real_data)], "adaptive", 20, 14) for name in SPELLERS]
    assert np.mean([each["equivalent_epochs"] for each in scores]) >= 42
    assert np.mean([each["amplitude_kept"] for each in scores]) >= 0.9
    assert min(each["equivalent_epochs"] for each in scores) > 20


@pytest.mark.parametrize("name", ["bi2012", "muse", "eeglab"])
def test_on_no_other_public_recording_is_it_worse_than_the_plain_mean(real_data, name):
    scores = score([public_pool(name, real_data)], "adaptive", 20, 6)
    assert scores["equivalent_epochs"] > 25
    assert scores["amplitude_kept"] > 0.7


def test_a_saved_average_keeps_its_band_and_tells_what_its_amplitudes_compare_with(tmp_path):
    average = adaptive(trials(seed=1))
    eeg_analyzer.write(average, tmp_path / "average.h5")
    reopened = eeg_analyzer.read(tmp_path / "average.h5")
    assert_allclose(reopened.error, average.error, rtol=1e-6)
    assert told(average, "keeps about")
    assert told(run(reopened, "peak"), "never with another recording")


def test_the_views_overlay_it_with_its_band_and_claim_no_saving():
    average = adaptive(trials(45))
    marks = find_view("against_mean").figure(average, ViewOptions(channel="E0")).panels[0].marks
    assert [mark.label for mark in marks if isinstance(mark, Line)] == ["Plain mean", "Adaptive"]
    assert sum(isinstance(mark, ErrorBand) for mark in marks) == 1
    needed = find_view("epochs_needed").figure(average, ViewOptions(channel="E0"))
    assert "does not mean that fewer stimuli would do" in needed.caption
    assert not any("worth" in row[0] for row in needed.panels[1].sheet.rows)
