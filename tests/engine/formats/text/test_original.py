"""The original program's nine-column file."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from eeg_analyzer.engine.model.errors import AmbiguousFileError
from tests.engine.formats.text.samples import kinds, marks, table, told

SIGNALS = np.random.default_rng(1).normal(0, 15, (8, 3600)).round(1)
NAMES = ["Fp1", "Fp2", "Fz", "Cz", "C3'", "C4'", "Pz", "EOG"]
PAIRS = [("S1", 200), ("S2", 700), ("S1", 2400), ("S2", 2900)]


def nine_columns(
    position=8, heights=(1, 1), level=0, noise=0, onsets=(200, 700, 2400, 2900), width=50, signals=SIGNALS
):
    pulses = np.random.default_rng(2).normal(level, noise, 3600).round(3)
    for number, onset in enumerate(onsets):
        pulses[onset : onset + width] += heights[number % 2]
    return table("", np.insert(signals, position, pulses, axis=0), " ")


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"position": 0, "heights": (5, 5)},
        {"position": 4, "heights": (0.01, 0.01)},
        {"position": 7, "heights": (-100, -100)},
        {"heights": (4000, 1000)},
        {"heights": (80, 80), "level": -20, "noise": 2},
    ],
)
def test_the_event_column_is_found_by_its_content(read_text, how):
    data = read_text(nine_columns(**how))
    assert (data.rate_hz, marks(data)) == (1000, PAIRS)
    assert kinds(data) == dict.fromkeys(NAMES, "eeg") | {"EOG": "eog", "Event": "event"}
    assert_array_equal(data.read(NAMES), SIGNALS)
    (notice,) = data.notices
    assert "1000 Hz" in notice
    assert f"column {how.get('position', 8) + 1}" in notice


def test_blinks_saturation_and_a_flat_channel_are_no_pulses(read_text):
    signals = SIGNALS.copy()
    signals[0, 1000:1300], signals[3] = 100, 0
    signals[7] = 0
    signals[7, 1500:1560] = (90 * np.hanning(60)).round(1)
    assert marks(read_text(nine_columns(2, signals=signals))) == PAIRS


def test_a_click_without_its_partner_is_not_paired(read_text):
    data = read_text(nine_columns(onsets=(0, 500, 2400, 2900)))
    assert marks(data) == [("click", 500), *PAIRS[2:]]
    assert told(data, "not one of a pair")
    assert told(data, "already high")


def test_a_session_without_clicks_opens_without_events(read_text):
    data = read_text(nine_columns(onsets=()))
    assert (data.rate_hz, data.events) == (1000, ())
    assert told(data, "holds no pulse")


def test_the_assumptions_can_be_overruled(read_text):
    data = read_text(nine_columns(), rate_hz=2000, names=list("ABCDEFGHI"))
    assert (data.rate_hz, marks(data), data.channel_names[0]) == (2000, PAIRS, "A")
    assert not told(data, "1000 Hz")
    assert not read_text(nine_columns(), event_column="none").events


@pytest.mark.parametrize(
    "text",
    [nine_columns(width=1), nine_columns(onsets=(), noise=10), nine_columns(signals=SIGNALS[1:], position=7)],
    ids=["marks", "signal", "eight"],
)
def test_no_other_table_is_given_its_rate(read_text, text):
    with pytest.raises(AmbiguousFileError, match="no sampling rate"):
        read_text(text)
