"""The window's quick looks equal the real thing."""

from dataclasses import replace

import numpy as np
import pytest

from eeg_analyzer import Event, Recording, Sequence, step
from eeg_analyzer.engine.model.events import Gap
from eeg_analyzer.engine.steps import preview
from eeg_analyzer.engine.steps.outcome import Outcome

VALUES = np.random.default_rng(0).normal(100, 10, (2, 3000))
EVENTS = [Event(label, time_s) for label in "ab" for time_s in (0.25, 3, 9, 14.1, 20.3, 26, 34.1)]
RECORDING = replace(Recording.from_array(VALUES, 100, ["Cz", "Pz"], EVENTS), gaps=(Gap(1500, 5.0),))
DRAWN = step("drawn_filter", points=[[0, 0], [2, 0], [4, 1], [20, 1], [25, 0]], taps=100)
CUT = (step("epoch", event=["a", "b"], start_s=-0.2, stop_s=0.8), step("choose_epochs", drop=[3]))


@pytest.mark.parametrize("steps", [(DRAWN, *CUT), (DRAWN, step("filter", high_hz=10), *CUT, step("baseline"))])
def test_a_quick_average_is_the_true_one_also_beside_ends_and_gaps(steps):
    before = Sequence.of(*CUT).run(RECORDING)
    quick = preview.quick_average(RECORDING, Sequence.of(*steps).entries, before, "Pz", (-0.1, 0.8))
    true = Sequence.of(*steps, step("average")).run(RECORDING)
    shown = quick.window(-0.1, 0.8)
    np.testing.assert_allclose(quick.read()[:, 0, shown], true.read()[:, 1, 10:], atol=1e-3)
    np.testing.assert_allclose(quick.error[:, 0, shown], true.error[:, 1, 10:], atol=1e-3)


def test_there_is_none_where_channels_are_mixed():
    entries = Sequence.of(DRAWN, step("rereference"), *CUT).entries
    assert preview.quick_average(RECORDING, entries, Sequence.of(*CUT).run(RECORDING), "Pz", (0, 0.5)) is None


def test_the_raw_signal_is_averaged_over_the_epochs_that_the_processed_one_kept():
    outcome = Outcome.of(RECORDING).following(Sequence.of(DRAWN, *CUT, step("average")))
    np.testing.assert_allclose(
        preview.unprocessed(outcome, 4).read(), Sequence.of(*CUT, step("average")).run(RECORDING).read()
    )


def test_a_stroke_that_changes_the_taps_does_not_read_the_recording_again():
    plain = Recording.from_array(np.random.default_rng(0).normal(size=(1, 9000)), 100, ["Cz"], [Event("a", 40)])
    reads = []
    counted = replace(plain, source=lambda *asked: (reads.append(asked), plain.source(*asked))[1])
    cut = step("epoch", event="a", start_s=0, stop_s=1)
    remembered, before = preview.remembering(Outcome.of(counted), 0).final, cut.apply(plain)
    for taps in (101, 131, 301):
        sequence = Sequence.of(step("drawn_filter", points=[[0, 1], [10, 1], [12, 0]], taps=taps), cut)
        quick = preview.quick_average(remembered, sequence.entries, before, "Cz", (0, 1))
        np.testing.assert_allclose(quick.read(), sequence.run(plain).read(), atol=1e-5)
    assert len(reads) == 1
