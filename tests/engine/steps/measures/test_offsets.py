import numpy as np
import pytest

from eeg_analyzer import Event, Recording, Sequence, step

WAVE = 4 * np.sin(2 * np.pi * np.arange(3000) / 100)
RECORDING = Recording.from_array(
    [WAVE, WAVE + 37], 100, ["Cz", "TP9"], [Event("tone", time_s) for time_s in range(2, 20)]
)
CUT, WINDOW = step("epoch", event="tone", start_s=-0.2, stop_s=0.8), {"start_s": 0.1, "stop_s": 0.4}


def warnings(*steps):
    return [notice for notice in Sequence.of(CUT, *steps).run(RECORDING).notices if "offset" in notice]


@pytest.mark.parametrize("op", ["peak", "mean_amplitude", "power"])
@pytest.mark.parametrize("averaging", [[], [step("average")]])
def test_an_offset_that_dwarfs_the_wave_is_told_with_the_measure(op, averaging):
    (warning,) = warnings(*averaging, step(op, **WINDOW))
    assert "in TP9: up to 37 µV" in warning


def test_nothing_is_told_where_the_offset_is_gone_or_does_not_matter():
    assert not warnings(step("baseline"), step("average"), step("peak", **WINDOW))
    assert not warnings(step("average"), step("peak", channels="Cz", **WINDOW))
    assert not warnings(step("average"), step("peak_to_peak", **WINDOW))
