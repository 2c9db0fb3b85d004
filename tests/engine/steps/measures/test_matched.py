from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from eeg_analyzer import AnalyzerError, Channel, Sequence, Study, step, write
from eeg_analyzer.engine.model.findings import Case
from eeg_analyzer.engine.study.settings import Labels
from tests.benchmarks.matched import speller_worth
from tests.engine.steps.recordings import apply, run
from tests.engine.steps.responses import TIMES_S, bump, epochs_of, told, value, values

NAMES = ("Fz", "Cz", "Pz", "Oz")


def response(delay_s=0.0, times_s=TIMES_S):
    late, early = bump(0.35 + delay_s, 0.05, times_s), bump(0.15 + delay_s, 0.02, times_s)
    return np.outer([4, 8, 10, 3], late) - np.outer([5, 6, 3, 1], early)


def background(count, seed=0, channels=4):
    """About 10 µV, stronger at low frequencies and shared between the channels."""
    own = lfilter([3.0], [1, -0.9], np.random.default_rng(seed).normal(size=(count, channels + 1, 300)))[..., 50:]
    return 0.5 * own[:, 1:] + 1.4 * own[:, :1]


def epochs(samples, labels=None, **keywords):
    return epochs_of(samples, labels, **{"channels": NAMES} | keywords)


def saved(path, data):
    write(apply(data, "average"), path)
    return str(path)


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("template") / "template.h5", epochs([response()]))


def measured(data, template, **settings):
    return apply(data, "matched_amplitude", template=template, **settings)


def amplitude(data, template, **settings):
    return value(measured(data, template, **settings), "matched_amplitude")


def test_it_is_linear_and_the_template_reads_one(template):
    noise = background(20)
    zero, one, less = (amplitude(epochs(noise + size * response()), template) for size in (0, 1, -2.5))
    assert (one - zero, less - zero) == pytest.approx((1, -2.5))
    assert amplitude(epochs([3 * response()] * 8), template) == pytest.approx(3)
    assert amplitude(epochs(noise + response() + 5000), template) == pytest.approx(one)


def test_it_is_unbiased_its_error_is_true_and_it_beats_a_least_squares_fit(template):
    sets = [0.7 * response() + background(12, seed) for seed in range(80)]
    results = [measured(epochs(each), template) for each in sets]
    sizes, errors = (
        np.array([value(each, name) for each in results]) for name in ("matched_amplitude", "matched_amplitude_se")
    )
    assert sizes.mean() == pytest.approx(0.7, abs=3 * sizes.std() / np.sqrt(80))
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(sizes.std(), rel=0.2)
    plain = [np.vdot(each.mean(axis=0), response()) / np.sum(response() ** 2) for each in sets]
    assert sizes.std() < 0.7 * np.std(plain)


def test_every_method_of_averaging_gives_the_same_and_a_difference_is_the_difference(template):
    data = epochs(np.concatenate([response() + background(20), background(60, 1)]), ["rare"] * 20 + ["usual"] * 60)
    rare, usual = values(measured(data, template), "matched_amplitude")
    result = measured(
        run(data, ("average", {"method": "wiener"}), ("difference", {"plus": "rare", "minus": "usual"})), template
    )
    assert {row.condition: row.value for row in result.table.where(measure="matched_amplitude")} == pytest.approx(
        {"rare": rare, "usual": usual, "rare − usual": rare - usual}
    )
    errors = {row.condition: row.value for row in result.table.where(measure="matched_amplitude_se")}
    assert errors["rare − usual"] == pytest.approx(np.hypot(errors["rare"], errors["usual"]))


def test_a_late_response_reads_smaller_fits_worse_and_gets_its_lag(template):
    on_time, late = (measured(epochs(response(lag_s) + background(150)), template) for lag_s in (0, 0.09))
    assert value(late, "matched_amplitude") < 0.5 * value(on_time, "matched_amplitude")
    assert value(late, "template_fit") < 0.5 < 0.85 < value(on_time, "template_fit")
    assert value(late, "template_lag") == pytest.approx(0.09, abs=0.01)
    assert abs(value(on_time, "template_lag")) < 3 * value(on_time, "template_lag_se") < 0.02
    assert told(late, "unlike the template")
    assert not told(on_time, "unlike the template")


def test_noise_gets_no_lag(template):
    assert {value(measured(epochs(background(20, seed)), template), "template_lag") for seed in range(25)} == {None}


def test_the_template_may_have_another_rate_order_and_spelling_of_channels(tmp_path):
    times_s = np.arange(600) / 1000
    other = epochs([response(0, times_s)[:0:-1]], channels=["EEG OZ-REF", "pz", "CZ"], rate_hz=1000, start_s=0)
    file, data = saved(tmp_path / "other.h5", other), epochs([2 * response()] * 6)
    result = measured(data, file)
    assert value(result, "matched_amplitude") == pytest.approx(2, rel=1e-3)
    assert told(result, "leaves out Fz")
    with pytest.raises(AnalyzerError, match="no good channel for Fz"):
        measured(data, file, channels=["Fz", "Cz"])
    with pytest.raises(AnalyzerError, match="covers only 0 to 600 ms"):
        measured(data, file, stop_s=0.7)


def test_an_average_reference_in_the_recording_alone_does_not_shrink_it(template):
    noise = background(40)
    with_it, without = (measured(apply(epochs(noise + size * response()), "rereference"), template) for size in (1, 0))
    assert value(with_it, "matched_amplitude") - value(without, "matched_amplitude") == pytest.approx(1)
    assert told(with_it, "filtered or referenced otherwise")


def test_a_bad_channel_is_left_out_and_stored_averages_get_no_error(template):
    samples = response() + background(20)
    samples[:, 0] = np.nan
    assert told(measured(epochs(samples, channels=(Channel("Fz", bad=True), *NAMES[1:])), template), "marked bad")
    stored = measured(replace(apply(epochs([2 * response()]), "average"), members=None), template)
    assert (value(stored, "matched_amplitude"), value(stored, "matched_amplitude_se")) == (pytest.approx(2), None)
    assert told(stored, "no single epochs")


def test_what_is_wrong_with_a_template_is_said(tmp_path):
    data = epochs(background(8))
    two = saved(tmp_path / "two.h5", epochs([response(), 0 * response()], ["target", "flat"]))
    for settings, words in (
        ({}, "no template"),
        ({"template": str(tmp_path / "none.h5")}, "none.h5"),
        ({"template": two}, "several averages"),
        ({"template": two, "template_condition": "taget"}, "Did you mean 'target'"),
        ({"template": two, "template_condition": "flat"}, "flat in the window"),
    ):
        with pytest.raises(AnalyzerError, match=words):
            apply(data, "matched_amplitude", **settings)


def pooled(subjects, **settings):
    measure = step("matched_amplitude", **settings)
    return measure.combine(
        [Case(file=f"{n}.h5", subject=name, curves=measure.collect(data)) for n, (name, data) in enumerate(subjects)]
    )


def test_in_a_study_the_template_is_the_mean_of_the_other_subjects():
    sizes = [("a", 1), ("a", 3), ("b", 4), ("c", 6)]
    table = pooled([(name, epochs([size * response()] * 6)) for name, size in sizes]).table
    assert table.where(measure="matched_amplitude").values() == pytest.approx([1 / 5, 3 / 5, 4 / 4, 6 / 3])
    with pytest.raises(AnalyzerError, match="at least two subjects"):
        pooled([("a", epochs([response()]))] * 2)


def test_a_subjects_own_noise_is_not_in_its_template():
    sizes = pooled([(str(seed), epochs(background(10, seed))) for seed in range(12)]).table.where(
        measure="matched_amplitude"
    )
    assert abs(np.mean(sizes.values())) < 0.7  # With itself in the template, the mean would be 1.


def test_a_study_runs_it_through_its_cache(tmp_path):
    for number in range(3):
        data = epochs(
            np.concatenate([response() + background(30, number), background(30, 9 + number)]), ["t"] * 30 + ["n"] * 30
        )
        write(data, tmp_path / f"sub-{number}.h5")
    steps = (
        step("average"),
        step("difference", plus="t", minus="n", name="d"),
        step("matched_amplitude", template_condition="d", name="P3"),
    )
    Sequence.of(*steps).save(tmp_path / "study.toml")
    text = (tmp_path / "study.toml").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(f'sources = ["*.h5"]\n{text}', encoding="utf-8")
    study = Study.load(tmp_path / "study.toml")
    whole = study.run(jobs=1).table
    table = whole.where(measure="matched_amplitude", name="P3")
    assert np.mean(table.where(condition="t").values()) == pytest.approx(0.85, abs=0.25)

    assert np.mean(table.where(condition="n").values()) == pytest.approx(0, abs=0.2)
    renamed = replace(study, labels=Labels(rename=("t=Target",))).run(jobs=1).table
    assert renamed.where(condition="Target").values() == whole.where(condition="t").values() != []


def test_on_the_speller_twenty_epochs_are_worth_far_more(real_data, tmp_path):
    assert min(speller_worth(real_data, tmp_path).values()) > 45
