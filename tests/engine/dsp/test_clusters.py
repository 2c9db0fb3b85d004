import numpy as np
import pytest
from mne.stats import permutation_cluster_1samp_test, permutation_cluster_test, ttest_ind_no_p
from scipy import stats

from eeg_analyzer.engine.dsp.clusters import clusters_between, clusters_within


def waves(rng, subjects, channels=1, bump=0.0):
    smooth = np.lib.stride_tricks.sliding_window_view(rng.normal(size=(subjects, channels, 47)), 8, axis=2).mean(axis=3)
    smooth[:, 0, 15:25] += bump
    return smooth


def assert_like_mne(ours, theirs, tolerance):
    t, places, p, _ = theirs
    expected = sorted(
        (int(rows[0]), int(rows[-1]) + 1, abs(t[rows].sum()), each) for (rows,), each in zip(places, p, strict=True)
    )
    found = sorted((each.start, each.stop, abs(each.mass), each.p) for each in ours)
    assert len(found) == len(expected) > 0
    np.testing.assert_allclose(np.array(found)[:, :3], np.array(expected)[:, :3])
    np.testing.assert_allclose(np.array(found)[:, 3], np.array(expected)[:, 3], atol=tolerance)


def test_two_groups_give_mnes_clusters():
    rng = np.random.default_rng(3)
    first, second = waves(rng, 12, bump=0.3), waves(rng, 9)
    theirs = permutation_cluster_test(
        [first[:, 0], second[:, 0]],
        stats.t.ppf(0.975, 19),
        1500,
        stat_fun=lambda a, b: abs(ttest_ind_no_p(a, b, equal_var=False)),  # its null takes the largest signed sum
        tail=1,
        seed=0,
        verbose="error",
    )
    assert_like_mne(clusters_between(first, second, "different", 5000), theirs, 0.04)


@pytest.mark.parametrize(("sides", "tail"), [("different", 0), ("greater", 1)])
def test_pairs_give_mnes_exact_clusters(sides, tail):
    differences = waves(np.random.default_rng(4), 8, bump=0.35)
    threshold = stats.t.ppf(0.95 if tail else 0.975, 7)
    theirs = permutation_cluster_1samp_test(differences[:, 0], threshold, 1000, tail, verbose="error")
    assert_like_mne(clusters_within(differences, sides, 1000), theirs, 1.1 / 2**7)


@pytest.mark.parametrize("paired", [False, True])
def test_no_difference_in_any_channel_is_found_at_the_nominal_rate(paired):
    rng, draws = np.random.default_rng(5), 400

    def found():
        if paired:
            return clusters_within(waves(rng, 12, 3), "different", 200)
        return clusters_between(waves(rng, 12, 3), waves(rng, 8, 3), "different", 200)

    low, high = stats.binom.interval(0.999, draws, 0.05)
    assert low <= sum(any(each.p <= 0.05 for each in found()) for _ in range(draws)) <= high


def test_a_flat_channel_and_a_large_offset_make_no_cluster():
    rng = np.random.default_rng(6)
    first, second = waves(rng, 4, 2, bump=5) + 2e5, waves(rng, 4, 2) + 2e5
    first[:, 1] = second[:, 1] = 0.1
    found = clusters_between(first, second, "greater", 100)
    assert {each.channel for each in found} == {0}
    assert (found[0].start <= 15, found[0].stop >= 25, found[0].p) == (True, True, 1 / 70)
