"""Kinds, markers and the user's choices about them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.model.errors import AmbiguousFileError, SequenceError
from tests.engine.formats.text.samples import VALUES, kinds, lines, marks, table, told


def marked(cells, heading="marker", rows=40):
    column = [cells.get(row, cells.get("else", "")) for row in range(rows)]
    body = "".join(f"{line},{cell}\n" for line, cell in zip(lines() * (rows // 40), column, strict=True))
    return f"Fz,Cz,Pz,{heading}\n" * bool(heading) + body


def test_counters_accelerometers_aux_and_clocks_are_not_eeg(read_text):
    rows = (f"{n},{n / 100},{n % 5}.5,3,0.1,7,12:00:{n:02}\n" for n in range(20))
    data = read_text("Sample,time,Cz,EOG V,Accel X (g),AUX1,Clock\n" + "".join(rows))
    assert kinds(data) == {"Sample": "other", "Cz": "eeg", "EOG V": "eog", "Accel X": "other", "AUX1": "other"}
    assert data.channels[3].unit == "g"


def test_bookkeeping_and_states_are_not_eeg(read_text):
    rows = (f"{n % 5}.5,,1,{n // 50 % 2}\n" for n in range(200))
    data = read_text("Cz,Event Duration,Validation Indicator,eyes_shut\n" + "".join(rows), rate_hz=100)
    assert list(kinds(data).values()) == ["eeg", "other", "other", "event"]
    assert marks(data) == [("1", 50), ("1", 150)]


def test_row_numbers_without_a_heading(read_text):
    data = read_text(table('"Fz" "Cz" "Pz"', np.vstack([np.arange(40), VALUES]), " ", "{:g}".format), rate_hz=100)
    assert data.channel_names == ("Counter", "Fz", "Cz", "Pz")


def test_a_nameless_counter_is_no_eeg_and_gives_no_rate(read_text):
    text = table(",Fz,Cz,Pz", np.vstack([np.arange(40), VALUES]))
    with pytest.raises(AmbiguousFileError):
        read_text(text)
    assert kinds(read_text(text, rate_hz=100))["Counter"] == "other"


@pytest.mark.parametrize("heading", ["marker", "Trigger", "stim", "label", "code", ""])
@pytest.mark.parametrize("rest", ["0", "0.0", ""])
def test_numbered_markers(read_text, heading, rest):
    data = read_text(marked({"else": rest, 5: "1", 20: "2.0", 21: "2", 39: "1"}, heading), rate_hz=100)
    assert marks(data) == [("1", 5), ("2", 20), ("1", 39)]
    assert [channel.kind for channel in data.channels] == ["eeg", "eeg", "eeg", "event"]
    assert data.read()[3, 19:23].tolist() == [0, 2, 2, 0]


@pytest.mark.parametrize("heading", ["Event", "annotation", "what", ""])
@pytest.mark.parametrize("rest", ["0", "", "n/a"])
def test_text_markers(read_text, heading, rest):
    cells = {"else": rest, 0: "S 1", 9: '"eyes, closed"', 10: '"eyes, closed"', 20: "7", 30: '"two\nlines"'}
    data = read_text(marked(cells, heading), rate_hz=100)
    assert marks(data) == [("S 1", 0), ("eyes, closed", 9), ("7", 20), ("two lines", 30)]
    assert [event.duration_s for event in data.events] == [0, 0.02, 0, 0]
    assert len(data.channels) == 3


def test_a_marker_column_may_turn_to_text_far_down(read_text):
    data = read_text(marked({"else": "0", 7: "1", 3900: "stop"}, rows=4000), rate_hz=100)
    assert marks(data) == [("1", 7), ("stop", 3900)]


def test_rows_may_leave_out_the_marker(read_text):
    assert marks(read_text(marked({3: "go"}).replace(",\n", "\n"), rate_hz=100)) == [("go", 3)]


def test_a_port_settles_but_a_single_mark_counts_even_on_the_first_row(read_text):
    port = read_text(marked({"else": "0", 0: "4", 1: "4", 9: "16", 10: "17", 11: "17", 12: "17"}), rate_hz=1000)
    assert marks(port) == [("17", 9)]
    assert told(port, "already high")
    assert marks(read_text(marked({"else": "0", 0: "4", 9: "2"}), rate_hz=100)) == [("4", 0), ("2", 9)]


def test_other_text_is_left_out_with_a_notice(read_text):
    data = read_text(marked({"else": "P01"}, "subject"), rate_hz=100)
    assert not data.events
    assert told(data, "column 4 (subject) is left out")


def test_the_event_column_can_be_chosen_or_refused(read_text):
    text = marked({"else": "0", 5: "3"}, "Oz")
    assert not read_text(text, rate_hz=100).events
    for choice in ("oz", "4"):
        assert marks(read_text(text, rate_hz=100, event_column=choice)) == [("3", 5)]
    assert not read_text(marked({"else": "0", 5: "3"}), rate_hz=100, event_column="none").events
    with pytest.raises(AmbiguousFileError, match="Did you mean 'Oz'"):
        read_text(text, rate_hz=100, event_column="Ozz")


def test_names_kinds_unit_and_scale_can_be_chosen(read_text):
    data = read_text(table(""), rate_hz=100, names=["A", "HEOG", "C"], kinds=["c=other"], unit="mV", scale=2)
    assert kinds(data) == {"A": "eeg", "HEOG": "eog", "C": "other"}
    assert_allclose(data.read(), VALUES * [[2000], [2000], [1]])
    assert list(kinds(read_text(table(), rate_hz=100, kinds=["EOG", "eeg", "other"])).values()) == [
        "eog",
        "eeg",
        "other",
    ]
    assert told(read_text(table("Fz (V),Cz,Pz"), rate_hz=100, unit="mV"), "though the file says V")
    with pytest.raises(AmbiguousFileError, match="2 channel names were given, but the file has 3"):
        read_text(table(), rate_hz=100, names=["A", "B"])


@pytest.mark.parametrize(
    "wrong",
    [
        {"unit": "kg"},
        {"scale": 0},
        {"kinds": ["eg"]},
        {"kinds": ["eeg", "A=eog"]},
        {"encoding": "rot13"},
        {"rate_hz": 0},
    ],
)
def test_a_wrong_choice_is_refused_before_any_file_is_read(wrong):
    with pytest.raises(SequenceError):
        ImportOptions.from_mapping(wrong)
