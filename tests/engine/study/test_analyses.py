"""Whole studies with a known design: ANOVA, clusters, correlation, jackknife, reliability and quality."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from eeg_analyzer import AnalyzerError, Channel, Event, Recording, Sequence, Study, read, step, write
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.reports.study import finding_blocks, methods_paragraphs
from eeg_analyzer.engine.study import cache
from eeg_analyzer.engine.study.analysis.design import Design
from eeg_analyzer.engine.study.analysis.effects import effects_of
from eeg_analyzer.engine.study.files.members import Source, StudyFile
from eeg_analyzer.engine.study.settings import Labels, Rules, Statistics
from eeg_analyzer.engine.study.statistics import DesignCell, Observation, Series
from eeg_analyzer.engine.study.variables import Variable
from eeg_analyzer.plots.figure import Heatmap, ScalpMap
from eeg_analyzer.plots.study import figures_of
from tests.engine.study.cohort import AVERAGE, EPOCH, REJECT, SEQUENCE, save, two_groups

pytestmark = pytest.mark.usefixtures("inline")
CAP = ("Fz", "C3", "Cz", "C4", "P3", "Pz", "P4")
CUT = step("epoch", event=["1", "2"], start_s=0, stop_s=0.6)
MEAN = step("mean_amplitude", start_s=0.2, stop_s=0.4, name="P3")
STEPS = Sequence.of(CUT, AVERAGE, MEAN)
GROUPS = np.array(["control"] * 6 + ["patient"] * 8)
SIZES = np.random.default_rng(0).normal(5, 1, (14, 2)) + np.outer(GROUPS == "control", [0, 5])


def told(result):
    return " ".join(notice.text for notice in result.notices)


def by_effect(result, **where):
    return {row["effect"]: row for row in result.sheets()["ANOVA"].records() if where.items() <= row.items()}


def at_cz(result, condition, column="value"):
    return np.array([row[column] for row in result.table.where(channel="Cz", condition=condition).records()])


@pytest.fixture(scope="module")
def oddball(tmp_path_factory):
    """Controls alone respond more to event 2. Patients respond 40 ms later."""
    folder, rng, times = tmp_path_factory.mktemp("oddball"), np.random.default_rng(1), np.arange(60) / 100
    rows = ["subject,group,Age (years),sex,score"]
    for number, (group, sizes) in enumerate(zip(GROUPS, SIZES, strict=True)):
        shape = np.exp(-0.5 * ((times - 0.28 - 0.04 * (group == "patient") - rng.normal(0, 0.01)) / 0.05) ** 2)
        values = np.concatenate([size * shape for size in np.tile(sizes, 8)]) + rng.normal(size=(len(CAP), 960))
        events = [Event("12"[n % 2], 0.6 * n) for n in range(16)]
        write(Recording.from_array(values, 100, CAP, events), folder / f"s{number:02}.h5")
        rows.append(
            f"s{number:02},{group},{20 + 7 * number % 11},{'fm'[number % 2]},{sizes[0] + rng.normal(0, 0.3):.3f}"
        )
    (folder / "participants.csv").write_text("\n".join(rows))
    return Study(sequence=STEPS, sources=(folder,))


def run(study, **settings):
    return replace(study, statistics=Statistics(**settings)).run()


def test_the_interaction_is_found_followed_up_and_clustered_over_the_scalp(oddball, qapp):
    result = run(
        replace(oddball, labels=Labels(rename=("1=Standard", "2=Target"))), anova=True, clusters=True, permutations=200
    )
    effects = by_effect(result, channel="Cz")
    assert list(effects) == ["group", "condition", "group × condition"]
    standard, target = at_cz(result, "Standard"), at_cz(result, "Target")
    t = stats.ttest_ind(*np.split(standard - target, [6]))
    both = effects["group × condition"]
    assert (both["F"], both["df1"], both["df2"], both["p"]) == pytest.approx((t.statistic**2, 1, 12, t.pvalue))
    assert both["p"] < both["p_corrected"] < 0.01
    rows = [
        row
        for row in result.sheets()["Contrasts"].records()
        if (row["channel"], row["effect"]) == ("Cz", "group × condition")
    ]
    assert [row["at"] for row in rows if row["p_corrected"] < 0.01] == ["Target", "control"]
    assert rows[1]["p"] == pytest.approx(stats.ttest_ind(*np.split(target, [6])).pvalue)
    test = result.grand_averages[0].tests[2]
    assert set(test.clusters[0].channels) == set(CAP) and test.clusters[0].p < 0.05 and test.clusters[0].mass < 0
    assert test.image[2, 20:40].mean() == pytest.approx((standard - target)[:6].mean() - (standard - target)[6:].mean())
    figures = figures_of(result)
    image, head, *_ = figures["Clusters: group × condition"].panels
    assert isinstance(image.marks[0], Heatmap) and isinstance(head, ScalpMap)
    pages = [figures[f"Grand average, {name}"] for name in ("Standard", "Target")]
    assert len({panel.y.limits for page in pages for panel in page.panels} - {None}) == 1
    assert "_" not in " ".join([*figures, *map(str, finding_blocks(result)), *methods_paragraphs(result)])
    assert "factors group and condition" in " ".join(methods_paragraphs(result))


def test_factors_come_from_the_table_and_the_channels_and_a_covariate_is_allowed_for(oddball):
    study = replace(oddball, labels=Labels(factors=("sex",)))
    effects = by_effect(run(study, anova=True, covariates=("age",), channel_factor=True, channels=("Fz", "Cz", "Pz")))
    assert {"sex", "age", "age × condition", "group × sex × condition × channel"} <= effects.keys()
    assert (effects["channel"]["df1"], effects["channel"]["df2"], effects["sex"]["df2"]) == (2, 18, 9)
    with pytest.raises(AnalyzerError, match=r"no column 'scor'.*score"):
        run(oddball, correlate=("scor",))
    assert replace(oddball, statistics=Statistics(covariates=("sex",))).check()[0].fatal


def test_events_hold_factors_and_a_missing_cell_is_told(tmp_path):
    labels, rng = ["sad/left", "sad/right", "glad/left", "glad/right"], np.random.default_rng(2)
    sizes = rng.normal(size=(5, 4))
    for number, own in enumerate(sizes):
        save(tmp_path / f"s{number}.h5", [*own[:3], 500 if number == 4 else own[3]], labels)
    steps = Sequence.of(step("epoch", event=labels, start_s=0, stop_s=1), REJECT, AVERAGE, MEAN)
    result = run(Study(sequence=steps, sources=(tmp_path,)), anova=True, event_pattern="{mood}/{side}")
    effects = by_effect(result, channel="Cz")
    assert list(effects) == ["mood", "side", "mood × side"]
    assert effects["mood × side"]["p"] == pytest.approx(stats.ttest_1samp(sizes[:4] @ [1, -1, -1, 1], 0).pvalue)
    assert "Leaves out 1 subject with a missing cell: s4 (glad right)" in told(result)


def test_too_few_subjects_give_a_reason_and_no_f(tmp_path):
    result = two_groups(tmp_path, (2,), (3,), statistics=Statistics(anova=True, clusters=True)).run()
    assert "needs at least 3 subjects" in told(result) and result.sheets()["ANOVA"].records()[0]["F"] is None


def test_a_difference_is_a_condition_like_any_other(oddball):
    steps = Sequence.of(CUT, AVERAGE, step("difference", name="effect", plus="2", minus="1"), MEAN)
    study = replace(oddball, sequence=steps, rules=Rules(min_epochs=8))
    result = run(
        study, anova=True, conditions=("effect",), channels=("Cz",), clusters=True, permutations=100, reliability=True
    )
    assert by_effect(result)["group"]["F"] == pytest.approx(
        by_effect(run(oddball, anova=True), channel="Cz")["group × condition"]["F"]
    )
    assert result.files[0].counts["effect"].kept == 8 and result.grand_averages[0].tests[0].clusters[0].p < 0.05
    assert {each.cell.condition for each in result.reliabilities} == {"effect"}
    assert not replace(study, rules=Rules(min_epochs=9)).run().table


def test_a_score_is_correlated_within_groups(oddball):
    result = run(oddball, correlate=("score",), channels=("Cz",))
    first, second = result.correlations
    x, y = (np.array(each) for each in zip(*((s, o.value) for s, o in first.points.values()), strict=True))
    within = [np.concatenate([part - part.mean() for part in np.split(each, [6])]) for each in (x, y)]
    assert first.coefficient.value == pytest.approx(stats.pearsonr(*within).statistic)
    assert first.p_corrected < 0.01 < 0.05 < second.p_corrected
    assert "P3 mean amplitude, 200 to 400 ms against score" in figures_of(result)


def test_measures_that_differ_in_name_are_two_variables(oddball):
    study = replace(oddball, sequence=Sequence.of(*STEPS.steps, replace(MEAN, name="Late")))
    assert {each.quantity[1:4] for each in run(study).series} == {
        ("mean_amplitude", n, "0.2 to 0.4 s") for n in ("P3", "Late")
    }
    result = run(study, measures=("late",))
    assert {each.quantity.name for each in result.comparisons} == {"Late"} and not told(result)


def test_the_grand_average_is_saved_as_averages_with_errors_over_subjects(oddball, tmp_path):
    result = run(oddball, channels=("Pz",), start_s=0.1)
    grand = read(result.save_grand_averages(tmp_path)[0])
    assert grand.conditions == ("control, 1", "control, 2", "patient, 1", "patient, 2") and grand.channel_names == CAP
    own = np.array([Sequence.of(CUT, AVERAGE).run(each.source.paths[0]).read("2")[0] for each in result.files[6:]])
    place = grand.labels.index("patient, 2")
    np.testing.assert_allclose([grand.read()[place], grand.error[place]], [own.mean(axis=0), stats.sem(own)])
    assert grand.trials[place].n_epochs == 8


def test_jackknife_latencies_give_the_jackknifes_standard_error(oddball):
    latency = step("area_latency", start_s=0.15, stop_s=0.45, channels="Cz")
    result = run(replace(oddball, sequence=Sequence.of(CUT, AVERAGE, latency)), jackknife=True, conditions=("1",))
    (comparison,) = result.comparisons
    assert comparison.quantity.detail.endswith("jackknife")
    averages = [Sequence.of(CUT, AVERAGE).run(each.source.paths[0]) for each in result.files]
    variance = 0
    for own in np.split(np.array([each.read("1")[0, 2] for each in averages]), [6]):
        means = Recording.from_array((own.sum(axis=0) - own) / (len(own) - 1), 100, [f"E{n}" for n in range(len(own))])
        variance += (len(own) - 1) * np.var(Sequence.of(replace(latency, channels=None)).run(means).table.values())
    test = comparison.test_result
    assert test.difference / test.statistic == pytest.approx(variance**0.5, rel=0.1)
    assert test.difference == pytest.approx(-0.04, abs=0.015) and test.p < 0.01


def test_peak_latencies_are_not_jackknifed_and_the_user_is_told(oddball):
    peak = step("peak", start_s=0.15, stop_s=0.45, channels="Cz")
    result = run(replace(oddball, sequence=Sequence.of(CUT, AVERAGE, peak)), jackknife=True)
    assert not any("jackknife" in each.quantity.detail for each in result.series) and "fractional-area" in told(result)


def test_reliability_measurement_error_and_planning_match_the_truth(oddball):
    result = run(oddball, reliability=True, channels=("Cz",), planned_difference=0.5)
    error = 1 / np.sqrt(20 * 8)
    for each in result.reliabilities:
        values = at_cz(result, each.cell.condition)[each.cell.group == GROUPS]
        assert each.measurement_error == pytest.approx(error, rel=0.3)
        assert each.coefficient.value == pytest.approx(1 - error**2 / values.var(ddof=1), abs=0.05)
        assert each.epochs == 8 and 1 <= each.epochs_needed < 8
    same, different = result.plans
    assert same.needed is None and "noise" in same.remark and different.needed <= different.needed_cautious < 6
    assert same.needed_planned == pytest.approx(15.7 * (same.sd / 0.5) ** 2 + 1, abs=1.1)


def test_noise_has_no_reliability_and_gives_no_number_of_epochs(tmp_path):
    for seed in range(8):
        save(tmp_path / f"{seed}.h5", [0] * 8, noise=1.0, seed=seed, channels=("Cz",))
    (found,) = run(
        Study(sequence=Sequence.of(EPOCH, AVERAGE, MEAN), sources=(tmp_path,)), reliability=True
    ).reliabilities
    assert found.coefficient.low < 0 and found.epochs_needed is None


def test_sessions_that_differ_by_a_constant_agree_less_than_fully(tmp_path):
    for number in range(5):
        for session in (0, 1):
            save(tmp_path / f"sub-{number}_ses-{session}.h5", [number + session])
    result = run(
        Study(sequence=Sequence.of(EPOCH, AVERAGE, MEAN), sources=(tmp_path,)), reliability=True, channels="Cz"
    )
    (found,) = result.reliabilities
    assert (found.kind, found.cell.condition, found.coefficient.value) == (
        "between sessions",
        "go",
        pytest.approx(2.5 / 3),
    )


def test_the_overview_counts_what_cleaning_did_and_flags_the_odd_files_alone(tmp_path):
    for number in range(10):
        sizes = {7: [-5] * 8, 8: [5, 5, 5] + [500] * 5}.get(number, [5 + number / 10] * 8)
        save(tmp_path / f"{number}.h5", sizes, noise=5.0 if number == 9 else 1.0, seed=number, channels=CAP)
    steps = Sequence.of(step("interpolate", channels="P3"), EPOCH, REJECT, AVERAGE, MEAN)
    result = run(Study(sequence=steps, sources=(tmp_path,)), quality=True)
    rows = result.sheets()["Quality"].records()
    flags = {row["file"]: row["flags"] for row in rows if row["flags"]}
    assert flags.keys() == {"7.h5", "8.h5", "9.h5"} and "7.h5 (" in told(result)
    assert "inverted" in flags["7.h5"] and "few epochs" in flags["8.h5"] and "noisy" in flags["9.h5"]
    assert [row["channels_interpolated"] for row in rows] == [1] * 10
    stated = Sequence.of(*steps.steps[:-1], replace(MEAN, sme=True)).run(tmp_path / "0.h5").table
    assert [rows[0]["measurement_error"]] == pytest.approx(
        stated.where(channel="Cz", measure="mean_amplitude_sme").values()
    )


def test_the_report_gives_the_reason_of_an_exclusion_or_says_that_there_is_none(tmp_path):
    rows = [
        StudyFile(path=str(tmp_path / f"sub-c{n}.h5"), include=False, reason=why) for n, why in ((1, "asleep"), (2, ""))
    ]
    result = two_groups(tmp_path, files=tuple(rows)).run()
    assert "excluded 2 recordings (asleep: 1; no reason given: 1)" in methods_paragraphs(result)[0]
    assert "No reason is given for leaving out sub-c2.h5" in told(result)


def test_groups_are_not_compared_on_a_shrinking_average_without_a_warning(tmp_path):
    steps = Sequence.of(EPOCH, step("average", method="subspace"), MEAN)
    assert "fakes a difference" in told(two_groups(tmp_path, (2,), (3,), noise=1.0, sequence=steps).run())


def test_the_methods_give_a_drawn_filters_cut_offs_and_say_which_files_had_an_eog(tmp_path):
    steps = Sequence.of(step("drawn_filter", points=[[0, 1], [19, 1], [21, 0], [50, 0]], taps=51), *SEQUENCE.steps)
    study = two_groups(tmp_path, (2, 3), (4,), sequence=steps)
    save(tmp_path / "sub-p1.h5", channels=(Channel("Cz"), Channel("VEOG", "eog")))
    for _ in range(2):  # and again from the store
        text = methods_paragraphs(study.run())[1]
        assert re.search(r"(19|20)(\.\d+)? Hz", text) and text.count("(EOG)") == 1
        assert re.search(r"\(EOG\)[^.]*\(1 recording\)", text) and "(2 recordings)" in text


def test_the_test_for_a_response_is_no_variable_unless_it_is_named(oddball):
    detect = step("detect_response", channels="Cz", start_s=0.2, stop_s=0.4)
    study = replace(
        oddball, sequence=Sequence.of(CUT, AVERAGE, detect, MEAN), sources=(f"{oddball.sources[0]}/s00.h5",)
    )
    assert {each.quantity.measure for each in run(study).series} == {"mean_amplitude"}
    assert run(study, measures="response_p").series


def test_the_ends_of_a_confidence_interval_are_no_variables_unless_they_are_named(oddball):
    peaks = step(
        "named_peaks", channels="Cz", peaks="P3", windows_s=[(0.2, 0.4)], usual_s=0.3, width_s=0.1, mean_s=(0.2, 0.4)
    )
    study = replace(oddball, sequence=Sequence.of(CUT, AVERAGE, peaks), sources=(f"{oddball.sources[0]}/s00.h5",))
    assert {each.quantity.measure for each in run(study).series} == {"peak_latency", "peak_amplitude", "mean_amplitude"}
    assert run(study, measures="mean_amplitude_ci_low").series


def test_uneven_runs_are_told_of_or_weighed(tmp_path):
    save(tmp_path / "sub-1_run-1.h5", [2] * 8)
    save(tmp_path / "sub-1_run-2.h5", [12] * 2)
    study = Study(sequence=Sequence.of(EPOCH, AVERAGE, MEAN), sources=(tmp_path,))
    for weigh, mean in ((False, 7), (True, 4)):
        result = replace(study, rules=Rules(weigh_runs=weigh)).run()
        assert ("sub-1 (8 and 2 epochs)" in told(result)) != weigh
        assert result.sheets()["Groups"].records()[0]["mean"] == pytest.approx(mean)
        assert result.grand_averages[0].averages.read()[0, 0, 30] == pytest.approx(mean)


@pytest.mark.parametrize("equal", [False, True])
def test_spellings_of_one_event_are_one_condition(tmp_path, equal):
    for number in range(8):
        save(
            tmp_path / f"{'ab'[number // 4]}_{number}.h5",
            [10 + number] * (2 + number),
            ["S  2" if number % 2 else "2"] * (2 + number),
        )
    steps = Sequence.of(step("epoch", event="2", start_s=0, stop_s=1), AVERAGE, MEAN)
    labels = Labels(pattern="{group}_{subject}", rename=("2=Target",))
    result = Study(sequence=steps, sources=(tmp_path,), labels=labels, rules=Rules(equal_epochs=equal)).run()
    assert {(each.contrast.within, each.sizes) for each in result.comparisons} == {("Target", (4, 4))}
    assert "'S  2' counts as '2'" in told(result)
    assert not equal or {row.n_epochs for row in result.table} == {2}


def test_spellings_of_a_files_condition_are_one_and_labels_of_one_file_stay_apart(tmp_path):
    save(tmp_path / "1_Eyes open.h5", [1, 2], ["a", "A"])
    save(tmp_path / "2_eyesopen.h5", [1, 2], ["a", "A"])
    steps = Sequence.of(step("epoch", event=["a", "A"], start_s=0, stop_s=1), AVERAGE, MEAN)
    labels = Labels(pattern="{subject}_{condition}", rename=("a=x", "A=x", "b=y"))
    result = Study(sequence=steps, sources=(tmp_path,), labels=labels).run()
    assert {row.condition for row in result.table} == {"eyesopen, a", "eyesopen, A"}
    assert "are not renamed" in told(result) and "'b=y' renames nothing" in told(result)


def test_a_full_store_costs_no_result(tmp_path, monkeypatch):
    def full(path, content):
        raise FileError("The disk is full.", "Make room.", path)

    study = two_groups(tmp_path, sequence=SEQUENCE)
    with monkeypatch.context() as patch:
        patch.setattr(cache, "write_bytes", full)
        result = study.run()
    assert "a rerun will redo" in told(result) and result.grand_averages
    assert replace(result, notices=()).sheets() == study.run().sheets()


def test_no_new_table_is_taken_for_a_recording(oddball, tmp_path):
    result = run(
        oddball,
        anova=True,
        clusters=True,
        permutations=100,
        correlate="score",
        quality=True,
        reliability=True,
        channels="Cz",
    )
    assert len(result.save_tables(tmp_path)) >= 11
    assert not Study(sources=(tmp_path,)).members().files


def test_a_subject_who_lacks_a_channel_is_named_though_another_name_contains_its_own():
    design, names = Design(Statistics(anova=True, channel_factor=True), {}), ["s1", "s2", "s3", "s4", "s10"]
    for name in names:
        design.add(Source(name=name, paths=(), stem=name), ["a", "b"])

    def series(channel, subjects):
        values = iter(SIZES.ravel() * len(subjects))
        samples = {
            DesignCell("", condition): {("", name): Observation(next(values), name) for name in own}
            for condition, own in (("a", subjects), ("b", subjects[:-1]))
        }
        return Series(Variable("", "power", "", "", channel, ""), samples)

    _, notices = effects_of([series("Cz", names), series("Pz", names[1:])], design)
    assert notices == [
        "ANOVA: Leaves out 1 subject with a missing cell: s10 (b).",
        "ANOVA: Leaves out subjects with a missing channel: s1.",
    ]
