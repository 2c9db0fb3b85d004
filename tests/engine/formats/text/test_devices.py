"""OpenBCI, Muse and the UCI trial files, on generated files."""

import gzip

import numpy as np
import pytest

import eeg_analyzer
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.model.events import Gap
from tests.engine.formats.text.samples import kinds, marks, told

MIND_MONITOR = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,Gyro_X,HSI_TP9,Battery,Elements\n"


def test_an_old_openbci_file_has_no_header_and_its_counter_shows_lost_packets(read_text):
    top = "%OpenBCI Raw EEG Data\n%Number of channels = 4\n%Sample Rate = 200.0 Hz\n%First Column = SampleIndex\n"
    rows = (
        f"{n % 201}, {n}.5, 2.0, 3.0, 4.0, 0.0, 0.1, 0.9, 12:00:0{n // 200}.{n % 200 * 5:03}, {1557936000000 + 5 * n}\n"
        for n in range(600)
        if n not in (300, 301)
    )
    data = read_text(top + "".join(rows))
    assert (data.rate_hz, data.gaps) == (200, (Gap(300, 0.01),))
    assert [data.channels[index].name for index in data.indices("eeg")] == [f"EXG Channel {n}" for n in range(4)]
    assert data.read(["EXG Channel 0"])[0, 300] == 302.5


def test_mind_monitor_at_its_full_rate(read_text):
    rows = [
        f"2020-01-01 10:00:0{n // 256}.{int(n % 256 / 0.256):03},0.3,{n}.5,801,802,803,700,0.1,1.0,55\n"
        for n in range(700)
    ]
    rows.insert(100, rows[100][:23] + ",,,,,,,,,,/muse/elements/blink\n")
    data = read_text(MIND_MONITOR + "".join(rows))
    assert (data.rate_hz, data.gaps, marks(data)) == (256, (), [("/muse/elements/blink", 100)])
    assert [name for name, kind in kinds(data).items() if kind == "eeg"] == ["TP9", "AF7", "AF8", "TP10"]
    assert data.read(["TP9"])[0].tolist() == [n + 0.5 for n in range(700)]


def test_mind_monitor_at_one_row_a_second_is_no_eeg(read_text):
    rows = (f"2020-01-01 10:00:{n:02}.010,0.3,800,801,802,803,700,0.1,1.0,55\n" for n in range(20))
    with pytest.raises(FileError, match=r"no usable EEG.*every 1 s"):
        read_text(MIND_MONITOR + "".join(rows))


def trial(number, condition="S1 obj ", subject="co2a0000001"):
    top = f"# {subject}.rd\n# 120 trials, 3 chans, 416 samples 368 post_stim samples\n"
    top += f"# 3.906000 msecs uV\n# {condition}, trial {number}\n"
    return top + "".join(
        f"# {name} chan {row}\n" + "".join(f"{number} {name} {n} {number + row + n / 10}\n" for n in range(4))
        for row, name in enumerate(["FP1", "X", "nd"])
    )


def test_a_uci_trial_is_one_labelled_epoch(read_text):
    data = read_text(trial(7, "S2 nomatch"))
    assert (data.rate_hz, data.labels, kinds(data)) == (256, ["S2 nomatch"], {"FP1": "eeg", "X": "eog", "nd": "other"})
    assert data.read()[0, 1].tolist() == [8, 8.1, 8.2, 8.3]


def test_a_folder_of_trials_is_one_subject(tmp_path):
    (tmp_path / "s.rd.010.gz").write_bytes(gzip.compress(trial(10, "S2 match ").encode()))
    (tmp_path / "s.rd.2").write_text(trial(2))
    (tmp_path / "s.rd.003").write_text(trial(3).split("# FP1")[0])
    (tmp_path / "notes.txt").write_text("not a trial")
    data = eeg_analyzer.read(tmp_path)
    assert data.labels == ["S1 obj", "S2 match"]
    assert np.array_equal(data.read()[:, 0, 0], [2, 10])
    assert told(data, "left out: s.rd.003")
    (tmp_path / "t.rd.004").write_text(trial(4, subject="co2c0000002"))
    with pytest.raises(FileError, match=r"t\.rd\.004: This trial is of subject co2c0000002"):
        eeg_analyzer.read(tmp_path)


def test_a_folder_without_trials_says_so(tmp_path):
    with pytest.raises(FileError, match="holds no trial files"):
        eeg_analyzer.read(tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("8.2", "x", "Line 13, column 4: 'x'"),
        (" 8.2", "", "Line 13, column 4: the row has 3 cells"),
        ("7 X 2 8.2\n", "", "Line 13, column 3: sample 2 of X"),
        ("7 nd 3 9.3\n", "", "does not hold 3 channels of equal length"),
    ],
)
def test_a_fault_in_a_trial_is_named(read_text, old, new, cause):
    with pytest.raises(FileError, match=cause):
        read_text(trial(7).replace(old, new))
