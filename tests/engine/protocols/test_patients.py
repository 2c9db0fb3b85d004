"""The protocols against the simulator's truth and real recordings. tests/benchmarks has the large runs."""

import numpy as np
import pytest

from eeg_analyzer.engine.protocols.examination import examine, examine_files
from eeg_analyzer.engine.protocols.protocol import Protocol
from eeg_analyzer.engine.reports.waves import panel_rows
from eeg_analyzer.engine.simulation.patients import simulate_patient
from tests.benchmarks.protocol_accuracy import TOLERANCES, compared


@pytest.mark.parametrize(
    ("name", "state", "sweeps"),
    [
        ("abr", "delayed", 1000),
        ("vep", "absent", 150),
        ("n100", "delayed", 60),
        ("p300", "absent", 100),
        ("mmn", "delayed", 1000),
        ("p50", "delayed", 40),
        ("assr", "normal", 80),
        ("rest", "delayed", 20),
        ("rest", "absent", 20),
    ],
)
def test_a_patient_gets_the_true_values_or_none(name, state, sweeps):
    for true, row, _ in compared(name, state, 2, 1, sweeps):
        tolerance = TOLERANCES.get(true.measure, TOLERANCES.get(name))
        assert row.value == (None if true.value is None else pytest.approx(true.value, abs=1.5 * tolerance)), true


def test_a_200_uv_artefact_costs_no_sweep_sets_no_scale_and_is_no_response():
    recording, truth = simulate_patient("sep", "absent", sweeps=200)
    made = examine(Protocol.load("sep"), recording)
    assert len(made.data.members.kept) > 360
    left, right = made.data.table.where(name="N20", measure="peak_latency").values()
    assert left == pytest.approx(next(each.value for each in truth if each.name == "N20"), abs=6e-4) and right is None
    normal, absent = panel_rows(made)[0]
    assert np.ptp(normal.y_limits) < 12 and absent.verdict and not normal.verdict


@pytest.mark.parametrize(
    ("file", "latency_s", "amplitude_uv"),
    [("p300-gtec-speller/S2.vhdr", 0.455, 6.5), ("visual-eeglab-sample/attention.edf", 0.43, 30)],
)
def test_a_real_p300_is_where_a_plain_average_has_it(real_data, file, latency_s, amplitude_uv):
    """The expected values are the peak at Pz of a mean of all epochs within ±150 µV, with no cleaning."""
    table = examine_files(Protocol.load("p300"), [real_data / file]).data.table
    assert table.where(name="P300", measure="peak_latency").values() == [pytest.approx(latency_s, abs=0.02)]
    assert table.where(name="P300", measure="peak_amplitude").values() == [pytest.approx(amplitude_uv, rel=0.2)]


def test_among_unnamed_channels_the_chosen_one_holds_a_response_by_itself(real_data):
    """A plain difference of means has its clearest positive wave at 470 ms, of 2.2 to 2.4 µV in ch5 and ch10."""
    file = real_data / "p300-bi2012/subject_01_session_01.csv"
    table = examine_files(Protocol.load("p300"), [file], rate_hz=128).data.table
    assert table.where(name="P300", measure="peak_latency").values() == [pytest.approx(0.47, abs=0.01)]
    assert table.where(name="P300", measure="peak_amplitude").values() == [pytest.approx(2.3, abs=0.2)]


def test_real_resting_eeg_agrees_with_welchs_method(real_data):
    from scipy.signal import welch

    from eeg_analyzer import read

    files = [real_data / "rest-eegmmidb" / f"S003R0{run}.edf" for run in (1, 2)]
    (hz, opened), (_, closed) = (welch(read(file).read(["O1", "Oz", "O2"]), 160, nperseg=640) for file in files)
    alpha, table = (hz >= 8) & (hz <= 13), examine_files(Protocol.load("rest"), files).data.table
    peak_hz = hz[alpha][closed.mean(axis=0)[alpha].argmax()]
    assert table.where(measure="peak_frequency", condition="Eyes closed").values() == [pytest.approx(peak_hz, abs=0.4)]
    reactivity = closed[:, alpha].sum() / opened[:, alpha].sum()
    assert table.where(measure="reactivity").values() == [pytest.approx(reactivity, rel=0.25)]
