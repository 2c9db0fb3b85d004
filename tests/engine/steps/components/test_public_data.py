"""The expected figures come from separate numpy and scipy scripts on the same recordings."""

import gzip
import shutil

import numpy as np
import pytest

from eeg_analyzer import read
from tests.benchmarks.papers import alcoholics_against_controls, example, p3_tables, resting_factors
from tests.engine.steps.components.mixtures import run


def test_alcoholics_have_the_lower_p3_for_a_single_picture(real_data, tmp_path):
    for trial in (real_data / "uci-alcoholism").glob("co2*/*"):  # one condition is a third of the reading
        with gzip.open(trial) as text:
            if b"S1 obj" in text.read(400):
                (tmp_path / trial.parent.name).mkdir(exist_ok=True)
                shutil.copy(trial, tmp_path / trial.parent.name)
    found = alcoholics_against_controls(p3_tables({each.name: read(each) for each in tmp_path.iterdir()}), "S1 obj")
    assert found["trials"] == [85, 96]
    assert [*found["means"], found["t"]] == pytest.approx([4.07, 6.14, -5.57], abs=0.006)
    assert found["p_subjects"] == pytest.approx(0.0006, abs=5e-5)


def test_the_alpha_factors_are_posterior_and_larger_with_eyes_closed(real_data):
    factors = resting_factors(real_data, keep=7)
    alpha = [each for each in factors if 8 <= each["peak_hz"] <= 13]
    assert [(each["peak_hz"], each["percent"]) for each in alpha] == [(10.1, 21.5), (10.5, 6.2), (11.3, 0.9)]
    assert all(each["most_changed"].upper()[:-1] in ("O", "PO") for each in alpha)
    assert all(each["closed_minus_open_there"] > 1 for each in alpha)
    assert factors[0]["most_changed"].startswith("Fp") and factors[0]["closed_minus_open_there"] < -1


def test_eigenbrains_and_pca_tell_a_spellers_targets_equally_well(real_data):
    table = example("compare-decompositions").run(real_data / "p300-gtec-speller/S2.vhdr").table
    assert table.where(measure="balanced_error").values()[:2] == pytest.approx([0.156, 0.156], abs=0.01)
    assert min(table.where(measure="ks_p").values()) > 0.05


def test_real_blinks_go_and_the_back_of_the_head_stays(real_data):
    data = run(read(real_data / "visual-eeglab-sample/attention.edf"), ("filter", {"low_hz": 1}))
    cleaned = run(data, ("ica", {"sources": 20}), "remove_eog_components", "rebuild")
    assert cleaned.read(["FPz"]).max() < 0.4 * data.read(["FPz"]).max()
    assert np.corrcoef(cleaned.read(["Oz"]), data.read(["Oz"]))[0, 1] > 0.98
