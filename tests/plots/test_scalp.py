import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from eeg_analyzer.plots.scalp import Sites
from tests.plots.samples import TEN_TWENTY, blob


def test_the_field_is_scipys_thin_plate_spline_and_passes_through_the_electrodes():
    sites = Sites.of(TEN_TWENTY, blob("P3") - blob("Fz"))
    points = np.random.default_rng(0).uniform(-0.7, 0.7, (200, 2))
    expected = RBFInterpolator(sites.places, sites.values, kernel="thin_plate_spline")(points)
    assert sites.interpolate(points) == pytest.approx(expected.clip(sites.values.min(), sites.values.max()), abs=1e-8)
    assert sites.interpolate(sites.places) == pytest.approx(sites.values, abs=1e-8)


def test_a_contour_runs_along_its_level():
    sites = Sites.of(TEN_TWENTY, blob("Cz"))
    (ring,), none = sites.regions_above(np.array([0.5, 2.0]))
    assert sites.interpolate(ring) == pytest.approx(0.5, abs=0.01)
    assert not none


def test_unknown_names_and_missing_values_are_left_out():
    assert Sites.of(("Cz", "X", "EEG T3-REF", "Pz"), np.array([1, 2, 3, np.nan])).names == ("Cz", "EEG T3-REF")


@pytest.mark.parametrize("names", [("Fz", "Cz", "C3", "C4"), ("Fpz", "Fz", "Cz", "Pz", "Oz")])
def test_few_electrodes_or_a_line_of_them_make_no_map(names):
    assert not Sites.of(names, np.ones(len(names))).can_be_mapped


def test_only_scalp_far_from_every_electrode_is_left_blank():
    assert not Sites.of(TEN_TWENTY, np.ones(19)).out_of_reach()
    at_the_back = Sites.of(("P3", "Pz", "P4", "O1", "O2"), np.ones(5))
    assert np.concatenate(at_the_back.out_of_reach())[:, 1].max() == pytest.approx(1), "up to the nose"
