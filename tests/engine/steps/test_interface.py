"""Sequence files as users' scripts write them, run on a text file and held against plain numpy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from eeg_analyzer import Sequence, read

RATE_HZ, ONSETS = 256, np.arange(1, 9) * 700
SAMPLES = np.random.default_rng(0).normal(0, 8, (4, 4)) @ np.random.default_rng(1).normal(0, 0.6, (4, 6400)) + 3
SAMPLES[3, ONSETS[1] + 5] = 80  # past the EOG limit only
SAMPLES[0, ONSETS[2] + 5] = 80  # within the EEG limit
SAMPLES[1, ONSETS[3] - 51] = -100  # in the epoch's first sample
EEG = SAMPLES[:3]
KEPT = np.array([EEG[:, onset - 51 : onset + 282] for onset in np.delete(ONSETS, [1, 3])])
MEAN = KEPT.mean(axis=0)
EPOCHS = ('"epoch"\nevent = "1"\nstart_s = -0.2\nstop_s = 1.1', '"reject"\neeg_uv = 99\neog_uv = 70')
AVERAGE = (*EPOCHS, '"average"')


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, marker = tmp_path_factory.mktemp("interface"), np.zeros(6400)
    marker[ONSETS], marker[ONSETS + 128] = 1, 2
    header = "Fz,Cz,Pz,EOG,Marker"
    np.savetxt(folder / "one.csv", np.vstack([SAMPLES, marker]).T, "%.17g", ",", header=header, comments="")
    recording = read(folder / "one.csv", rate_hz=RATE_HZ)

    def result(*steps):
        (folder / "steps.toml").write_text("format = 1\n" + "".join(f"[[step]]\nop = {each}\n" for each in steps))
        return Sequence.load(folder / "steps.toml").run(recording)

    return result


def measured(result, measure):
    return result.table.where(measure=measure).values()


def same_but_for_signs(found, expected):
    assert_allclose(found * np.sign((found * expected).sum(axis=1, keepdims=True)), expected, atol=1e-9)


def test_measures_of_an_average(run):
    result = run(
        *AVERAGE,
        '"baseline"\nstart_s = -0.1\nstop_s = 0',
        '"power"\nstart_s = 0.05\nstop_s = 0.3',
        '"gating"\nwindow_s = 0.05',
        '"peak"\nstart_s = 0.08\nstop_s = 0.15\npolarity = "negative"',
    )
    after = (MEAN - MEAN[:, 25:51].mean(axis=1, keepdims=True))[:, 51:]
    first, second = (after[:, :13] ** 2).mean(axis=1), (after[:, 128:141] ** 2).mean(axis=1)
    expected = {
        "power": (after[:, 13:77] ** 2).mean(axis=1),
        "power_s1": first,
        "power_s2": second,
        "gating": 1 - second / first,
        "peak_amplitude": after[:, 20:38].min(axis=1),
        "peak_latency": (20 + after[:, 20:38].argmin(axis=1)) / RATE_HZ,
    }
    for measure, values in expected.items():
        assert_allclose(measured(result, measure), values)
    assert {(row.condition, row.n_epochs) for row in result.table} == {("1", 6)}


def test_single_epochs_give_a_row_each(run):
    assert_allclose(measured(run(*EPOCHS, '"power"'), "power"), (KEPT**2).mean(axis=2).ravel())


@pytest.mark.parametrize("scale", [True, False])
@pytest.mark.parametrize("matrix", ["covariance", "correlation"])
def test_pca(run, matrix, scale):
    result = run(*AVERAGE, f'"pca"\nmatrix = "{matrix}"\nkeep = 2\n' + "scale = false" * (not scale))
    centred = MEAN - MEAN.mean(axis=1, keepdims=True)
    _, sizes, courses = np.linalg.svd(centred / (MEAN.std(axis=1)[:, None] if matrix == "correlation" else 1))
    assert result.channel_names[:3] == ("PC1", "PC2", "EOG")
    same_but_for_signs(result.read()[0, :2], courses[:2] * (np.sqrt(333) if scale else sizes[:2, None]))


@pytest.mark.parametrize(("distance", "power"), [("mean_abs", 1), ("rms", 2)])
def test_eigenbrains(run, distance, power):
    result = run('"crop"\nstart_s = 1\nstop_s = 11', f'"eigenbrains"\ndistance = "{distance}"\nkeep = 2')
    part = EEG[:, 256:2816]
    apart = (np.abs(part[:, None] - part) ** power).mean(axis=2) ** (1 / power)
    values, vectors = np.linalg.eigh(np.where(np.eye(3), 1, 1 / (0.001 + apart)))
    same_but_for_signs(result.read(["E0", "E1"]), vectors[:, np.argsort(-np.abs(values))[:2]].T @ part)


def test_a_drawn_filter_without_a_window_is_frequency_sampling(run):
    result = run('"drawn_filter"\npoints = [[0, 0], [6, 0], [8, 1], [13, 0.5], [20, 0]]\ntaps = 201\nwindow = "none"')
    gains = np.interp(np.abs(np.fft.fftfreq(201, 1 / RATE_HZ)), [0, 6, 8, 13, 20], [0, 0, 1, 0.5, 0])
    expected = np.convolve(EEG[1], np.fft.fftshift(np.fft.ifft(gains).real), "valid")
    assert_allclose(result.read(["cz"])[0, 100:-100], expected, atol=1e-3)


def test_butterworth(run):
    expected = signal.sosfiltfilt(signal.butter(9, 8, fs=RATE_HZ, output="sos"), EEG)
    assert_allclose(run('"butterworth"\nhigh_hz = 8\norder = 9').read()[:3], expected, atol=1e-6)
