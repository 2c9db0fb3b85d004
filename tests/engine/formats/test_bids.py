import numpy as np
import pytest

from eeg_analyzer import AnalyzerError, Event, Recording, read, write


@pytest.fixture
def path(tmp_path):
    made = tmp_path / "sub-1_task-a_eeg.edf"
    write(Recording.from_array(np.zeros((3, 500)), 100, ["Cz", "Pz", "Fp1"], [Event("7", 1.0)]), made)
    return made


def test_the_events_table_takes_the_place_of_the_files_own_and_says_so(path):
    assert [event.label for event in read(path).events] == ["7"]
    rows = [
        "onset\tduration\ttrial_type\tvalue",
        "2\tn/a\ttone\t2",
        "1\t0.5\ttone\t1",
        "3\t0\tpress\t9",
        "4\t0\tn/a\t5",
    ]
    path.with_name("sub-1_task-a_events.tsv").write_text("\n".join([*rows, "n/a\t0\tlost\t1"]))
    data = read(path)
    assert data.events == (Event("tone/1", 1, 0.5), Event("tone/2", 2), Event("press", 3), Event("5", 4))
    assert sum("BIDS" in text for text in data.notices) == 2


def test_the_channel_table_sets_kinds_and_bad_channels(path):
    table = "name\ttype\tstatus\nCz\tEEG\tgood\nPZ\tEEG\tbad\nFp1\tVEOG\tn/a\n"
    path.with_name("sub-1_task-a_channels.tsv").write_text(table)
    data = read(path)
    assert [(each.kind, each.bad) for each in data.channels] == [("eeg", False), ("eeg", True), ("eog", False)]
    assert "Pz (bad)" in data.notices[-1]


@pytest.mark.parametrize("onset", ["soon", "inf"])
def test_a_wrong_onset_names_its_table(path, onset):
    path.with_name("sub-1_task-a_events.tsv").write_text(f"onset\n{onset}\n")
    with pytest.raises(AnalyzerError, match=f"events.tsv.*{onset}"):
        read(path)
