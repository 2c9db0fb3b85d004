"""The steps that the clinical protocols are made of."""

from dataclasses import replace

import numpy as np
import pytest

from eeg_analyzer import Event, Recording, step
from eeg_analyzer.engine.dsp.peaks import Expected, identify
from eeg_analyzer.engine.model.events import Gap
from eeg_analyzer.engine.steps.measures.subaverages import replicated
from eeg_analyzer.engine.steps.replications import replications
from tests.engine.steps.recordings import run

MS = np.arange(240) / 20
BRAINSTEM = [Expected(1, 22, 76, 32), Expected(1, 60, 144, 74, 30, 84), Expected(1, 96, 210, 112, 28, 84)]
PAIR = {
    "peaks": ["N", "P"],
    "negative": "N",
    "windows_s": [[0.05, 0.2], [0.1, 0.3]],
    "usual_s": [0.1, 0.2],
    "width_s": 0.04,
}


def bells(times, *waves):
    return sum(size * np.exp(-0.5 * ((times - at) / width) ** 2) for at, size, width in waves)


def averaged(epochs, rate_hz=500, labels=None):
    """Of (epochs, samples) that start at their events."""
    count, length = epochs.shape
    events = [Event(labels[n] if labels else "x", (n + 1) * length / rate_hz) for n in range(count)]
    recording = Recording.from_array(np.pad(epochs.ravel(), length), rate_hz, ["Cz"], events)
    return run(
        recording, ("epoch", {"event": sorted(set(labels or "x")), "start_s": 0, "stop_s": length / rate_hz}), "average"
    )


def values(data, **where):
    return {(row.name, row.measure): row.value for row in data.table.where(**where)}


@pytest.mark.parametrize(
    ("one", "three", "five"), [(1.6, 3.7, 5.6), (3, 5.1, 7), (1.6, 5.2, 7.1), (1.6, 3.7, 7.3), (None, 3.9, 5.8)]
)
def test_brainstem_waves_are_told_from_their_neighbours_however_late(one, three, five):
    waves = [
        (three, 0.3, 0.2),
        (five - 0.7, 0.45, 0.2),
        (five, 0.4, 0.2),
        (five + 0.8, -0.3, 0.3),
        (five + 1.7, 0.15, 0.25),
    ]
    waves += [(one, 0.25, 0.2), (one + 1.1, 0.12, 0.2)] if one else []
    found = identify(bells(MS, *waves), BRAINSTEM, 20, 0.02, by_fall=True)
    assert [MS[place] if place >= 0 else None for place in found] == pytest.approx([one, three, five], abs=0.1)


def test_blanking_is_a_line_that_reads_the_same_in_parts_and_stops_at_gaps():
    ramp = np.arange(400.0)
    spoilt = ramp + 200 * np.isin(ramp, [0, 100, 101, 199, 300])
    events = [Event("x", time_s) for time_s in (0, 0.1, 0.199, 1.3)]
    data = replace(Recording.from_array(spoilt, 1000, ["Cz"], events), gaps=(Gap(200, 1.0),))
    blanked = step("blank", start_s=-0.001, stop_s=0.004).apply(data)
    np.testing.assert_allclose(blanked.read()[0], ramp + 200 * np.isin(ramp, [0, 199]))
    parts = [blanked.read(None, start, min(start + 3, 400)) for start in range(0, 400, 3)]
    np.testing.assert_array_equal(np.hstack(parts), blanked.read())


@pytest.mark.parametrize("constant_ms", [1.0, 3.0])
def test_an_artefacts_tail_is_subtracted_and_the_response_is_not(constant_ms):
    times_ms = np.arange(500) / 5
    response = bells(times_ms, (20, -1.5, 1.4), (25, 2, 2))
    sweeps = np.tile(response + 200 * np.exp(-times_ms / constant_ms), 20) + 5000
    data = Recording.from_array(sweeps, 5000, ["C3"], [Event("x", number / 10) for number in range(20)])
    cleaned = step("blank", stop_s=0.006, decay=True).apply(data)
    np.testing.assert_allclose(cleaned.read()[0, 500:1000], response + 5000, atol=0.15)
    np.testing.assert_allclose(cleaned.read(None, 540, 600), cleaned.read()[:, 540:600])


def test_without_the_main_peak_no_other_is_marked():
    wave = bells(MS, (6, 1, 0.3))
    pair = [Expected(-1, 40, 100, 80), Expected(1, 80, 160, 120)]
    assert identify(wave, pair, 20, 0.1, by_fall=False) == [-1, 120]
    assert identify(wave, [pair[0]._replace(is_main=True), pair[1]], 20, 0.1, by_fall=False) == [-1, -1]


def test_replications_are_balanced_for_polarity_even_after_rejections():
    signs = (-1.0) ** np.arange(400)
    data = averaged(bells(MS, (5.6, 0.4, 0.3)) + np.outer(signs, np.sin(8 * MS)))
    np.testing.assert_allclose(*replicated(data, "x", 0), atol=1e-9)
    kept = np.flatnonzero(np.random.default_rng(0).random(400) < 0.7).tolist()
    first, second = (signs[kept][half].sum() for half in replications(data.members, kept))
    assert abs(first - second) <= 2


def test_outliers_go_by_the_recordings_own_noise_and_can_be_kept_by_hand():
    epochs = np.random.default_rng(0).normal(0, 300, (40, 200))
    epochs[[3, 17]] *= 4
    singles = averaged(epochs).members
    assert set(range(40)) - set(run(singles, "reject_outliers").kept) == {3, 17}
    assert set(range(40)) - set(run(singles, "reject_outliers", ("choose_epochs", {"keep": [4]})).kept) == {17}


def test_intervals_cover_the_truth_and_noise_has_no_peaks():
    rng, times_s = np.random.default_rng(0), np.arange(200) / 500
    wave, covered, marked = bells(times_s, (0.1, -4, 0.015), (0.22, 4, 0.02)), [], []
    steps = ("named_peaks", PAIR), ("compare_peaks", {"intervals": "N-P"})
    for _ in range(30):
        found = values(run(averaged(wave + rng.normal(0, 5, (30, 200))), *steps))
        covered.append(found["N-P", "interpeak_latency_ci_low"] <= 0.12 <= found["N-P", "interpeak_latency_ci_high"])
        marked.append(values(run(averaged(rng.normal(0, 5, (30, 200))), *steps))["P", "peak_latency"] is not None)
    assert sum(covered) >= 25 and sum(marked) <= 3


def test_what_follows_from_a_peak_follows_the_hand():
    rng, times_s = np.random.default_rng(0), np.arange(200) / 500
    sides = [bells(times_s, (0.1 + late, -4, 0.015), (0.22 + late, 4, 0.02)) for late in (0, 0.02)]
    data = averaged(np.repeat(sides, [12, 20], axis=0) + rng.normal(0, 0.2, (32, 200)), labels=["L"] * 12 + ["R"] * 20)
    compare = ("compare_peaks", {"intervals": "N-P", "peak_to_peak": "N-P", "ratios": "P/N", "sides": ["L", "R"]})
    place = {"name": "P", "condition": "L", "channel": "Cz"}
    automatic = run(data, ("named_peaks", PAIR), compare)
    assert values(automatic)["P", "side_difference_peak_latency"] == pytest.approx(-0.02, abs=0.002)
    assert values(automatic, condition="L")["N-P", "peak_to_peak"] == pytest.approx(8, abs=0.3)
    moved = run(data, ("named_peaks", PAIR), ("move_peak", place | {"latency_s": 0.24}), compare)
    left = values(moved, condition="L", edited="by hand")
    assert left["N-P", "interpeak_latency"] == pytest.approx(0.14, abs=0.002)
    assert left["P/N", "amplitude_ratio"] == pytest.approx(np.exp(-0.5), abs=0.05)
    assert values(moved)["P", "side_difference_peak_latency"] == pytest.approx(0, abs=0.002)
    absent = values(run(data, ("named_peaks", PAIR), ("move_peak", place | {"absent": True}), compare), condition="L")
    assert absent["N-P", "interpeak_latency"] is absent["N-P", "peak_to_peak"] is None


def test_the_steady_state_test_has_its_stated_rate_of_false_alarms():
    rng, times_s = np.random.default_rng(0), np.arange(125) / 250
    chances = [
        values(run(averaged(rng.normal(0, 5, (12, 125)), 250), "steady_state"))["40 Hz", "response_p"]
        for _ in range(100)
    ]
    assert np.mean(np.array(chances) < 0.05) <= 0.1 and np.mean(chances) == pytest.approx(0.5, abs=0.1)
    found = values(
        run(averaged(2 * np.cos(80 * np.pi * times_s + 1) + rng.normal(0, 1, (30, 125)), 250), "steady_state")
    )
    assert found["40 Hz", "steady_state_amplitude"] == pytest.approx(2, abs=0.1)
    assert found["40 Hz", "steady_state_phase"] == pytest.approx(np.degrees(1), abs=3)
    assert found["40 Hz", "phase_coherence"] > 0.99


def test_a_slow_wave_at_the_windows_edge_is_no_steady_state_response():
    slow = bells(np.arange(250) / 500, (0.1, -7, 0.017), (0.185, 6, 0.03))
    data = averaged(slow + np.random.default_rng(0).normal(0, 4, (150, 250)))
    assert values(run(data, ("steady_state", {"start_s": 0.1})))["40 Hz", "response_p"] > 0.05


def p50_of(first_uv, ratio, rng, second_at_s=0.555):
    times_s = np.arange(400) / 500
    wave = bells(times_s, (0.055, first_uv, 0.008), (second_at_s, ratio * first_uv, 0.008))
    band = ("butterworth", {"low_hz": 10, "high_hz": 50, "order": 2})
    data = run(averaged(wave + rng.normal(0, 8, (40, 400))), band, ("p50", {"second_s": 0.5}))
    return {row.measure: row.value for row in data.table}


def test_noise_has_no_p50_and_a_clear_one_has_an_interval():
    rng = np.random.default_rng(0)
    assert sum(p50_of(0, 0, rng)["p50_ratio"] is not None for _ in range(30)) <= 3
    clear = [p50_of(6, 0.5, rng) for _ in range(15)]
    assert np.mean([each["p50_ratio"] for each in clear]) == pytest.approx(0.5, abs=0.08)
    assert sum(each["p50_ratio_ci_low"] <= 0.5 <= each["p50_ratio_ci_high"] for each in clear) >= 13
    assert all(0 < each["p50_ratio_floor"] < 0.35 for each in clear)


def test_a_second_peak_far_from_the_first_is_not_the_p50():
    assert p50_of(30, 1.0, np.random.default_rng(0), second_at_s=0.577)["p50_ratio"] < 0.1


def test_a_p50_set_by_hand_is_measured_from_its_trough_and_the_ratio_follows():
    times_s = np.arange(400) / 500
    wave = bells(times_s, (0.055, 8, 0.006), (0.095, 5, 0.006), (0.555, 2, 0.006), (0.595, 4, 0.006))
    noisy = wave + np.random.default_rng(0).normal(0, 0.02, (40, 400))
    automatic = run(averaged(noisy), ("p50", {"second_s": 0.5}))

    def moved(*moves):
        place = {"condition": "x", "channel": "Cz"}
        steps = [("move_peak", place | {"measure": f"p50_latency_s{click}"} | to) for click, to in moves]
        return {row.measure: row for row in run(automatic, *steps).table}

    assert moved()["p50_ratio"].value == pytest.approx(2 / 8, abs=0.01)
    later = moved((1, {"latency_s": 0.096}))  # just past the top; the second P50 follows it
    assert later["p50_latency_s2"].value == pytest.approx(0.595, abs=0.002) and not later["p50_latency_s2"].edited
    assert later["p50_ratio"].value == pytest.approx(4 / 5, abs=0.02) and later["p50_ratio"].edited
    assert later["p50_ratio_ci_low"].value <= later["p50_ratio"].value <= later["p50_ratio_ci_high"].value < 0.85
    assert later["p50_latency_s1_ci_low"].value is None
    both = [(1, {"latency_s": 0.096}), (2, {"latency_s": 0.554})]
    for order in (both, both[::-1]):
        assert moved(*order)["p50_ratio"].value == pytest.approx(2 / 5, abs=0.02)
    suppressed = moved((2, {"absent": True}))
    assert (suppressed["p50_ratio"].value, suppressed["p50_latency_s2"].value) == (0, None)
    assert {row.value for name, row in moved((1, {"absent": True})).items() if name.startswith("p50")} == {None}


def test_placing_the_second_p50_in_noise_gives_no_ratio():
    noise = run(averaged(np.random.default_rng(1).normal(0, 8, (40, 400))), ("p50", {"second_s": 0.5}))
    move = {"condition": "x", "channel": "Cz", "measure": "p50_latency_s2", "latency_s": 0.55}
    found = values(run(noise, ("move_peak", move)))
    assert found["", "p50_latency_s2"] == 0.55
    assert found["", "p50_ratio"] is None and found["", "p50_amplitude_s1"] is None


def test_a_latencys_interval_allows_for_the_pull_of_a_larger_neighbour():
    times_s, fine_s = np.arange(200) / 500, np.arange(40_000) / 100_000
    waves = (0.1, -3, 0.012), (0.145, 9, 0.017)
    true_s, rng, held = fine_s[bells(fine_s, *waves).argmin()], np.random.default_rng(0), 0
    for _ in range(10):
        data = averaged(bells(times_s, *waves) + rng.normal(0, 5, (40, 200)))
        found = values(run(data, ("named_peaks", PAIR), "compare_peaks"))
        held += found["N", "peak_latency_ci_low"] <= true_s <= found["N", "peak_latency_ci_high"]
    assert held >= 8


def test_a_marker_without_a_length_lasts_until_the_other_state():
    events = [Event("EC", 1), Event("cough", 2), Event("EO", 4), Event("EC", 7)]
    data = step("spans", name="closed", events="EC", until="EO").apply(
        Recording.from_array(np.zeros(100), 10, ["Oz"], events)
    )
    assert [(each.time_s, each.stop_s) for each in data.events if each.label == "closed"] == [(1, 4), (7, 10)]
