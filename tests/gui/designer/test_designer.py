from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from scipy import signal

from eeg_analyzer import Sequence, step
from eeg_analyzer.engine.dsp.fir import drawn_gain, taps_needed
from eeg_analyzer.gui.designer import sketch
from eeg_analyzer.plots.views.filter_response import logarithmic_start_hz
from tests.gui.user import LEFT, settle

LOW_PASS = ((0, 1), (15, 1), (25, 0), (60, 0))


@pytest.fixture
def artist(reader):
    reader.press("Ctrl+D")
    return reader


def gains(user, *hz):
    (drawn,) = (each for each in user.document.sequence.steps if each.op == "drawn_filter")
    return drawn_gain(drawn.points, np.array(hz, dtype=float)).tolist()


def test_the_traces_and_the_live_average_follow_the_pencil_before_it_is_lifted(artist, qtbot):
    artist.press("Ctrl+T")
    source = artist.document.session.outcome.results[0]
    artist.draw(*LOW_PASS, release=False)
    assert artist.ops == ["epoch", "baseline", "reject"]
    previewed = artist.document.visible_sequence
    np.testing.assert_allclose(
        artist.page.content.strip.read([3], 0, 900), Sequence.of(previewed.steps[0]).run(source).read([3], 0, 900)
    )
    averaged = Sequence.of(*previewed.steps, step("average")).run(source)
    qtbot.waitUntil(lambda: artist.window.tally.count.exact, timeout=60_000)
    count = artist.window.tally.count
    assert count.exact and count.reasons == averaged.members.reasons
    np.testing.assert_allclose(count.average.read()[0, 0], averaged.read()[0, 3], atol=1e-3)
    QTest.mouseRelease(artist.designer.board.viewport(), LEFT)
    settle()
    assert artist.document.sequence == previewed


def test_a_stroke_across_the_view_holds_beyond_it(artist):
    artist.draw((0.5, 0), (5, 0), (8, 1), (15, 1), (25, 0), (59.3, 0))
    assert gains(artist, 0, 10, 20, 40, 61, 400) == pytest.approx([0, 1, 0.5, 0, 0, 0], abs=0.02)


@pytest.mark.parametrize("rise", [[(0.5, 0), (1.2, 1)], [(0.8, 0), (0.8, 1)]])
def test_a_high_pass_at_the_very_edge_survives_its_own_stroke_and_the_next(artist, rise):
    artist.draw((0.1, 0), *rise, (1.4, 1), (20, 1))
    assert gains(artist, 0, 0.4, 1.3, 30) == [0, 0, 1, 1]
    artist.draw((1.4, 1), (30, 1), (40, 0), (59.5, 0))
    assert gains(artist, 0, 0.4, 1.3, 100) == [0, 0, 1, 0]


def test_a_line_is_straight_the_eraser_zeroes_and_each_is_one_undo(artist):
    artist.push(artist.designer, "Line")
    artist.draw((10, 1), (30, 0.9), (20, 0.2), (50, 0))
    artist.push(artist.designer, "Eraser")
    artist.draw((4, 0.7), (6, 0.4), (8, 0.7))
    assert gains(artist, 2, 6, 9, 30, 55) == pytest.approx([1, 0, 1, 0.5, 0], abs=0.02)
    artist.push(artist.designer, "Undo")
    assert gains(artist, 6, 30) == pytest.approx([1, 0.5], abs=0.02)
    artist.push(artist.designer, "Undo")
    assert artist.ops == [] and artist.designer.step.points == ((0, 1),)


@pytest.mark.parametrize(
    ("strokes", "expected"),
    [
        ([[(10, 1), (25, 1), (32, 0)]], [1, 1, 1, 0, 0, 0]),
        ([[(32, 0.05), (25, 1), (10, 1)]], [1, 1, 1, 0, 0, 0]),
        ([[(5, 0), (8, 1), (12, 1)]], [0, 1, 1, 1, 1, 1]),
        ([[(5, 0), (8, 1), (12, 1), (15, 0)]], [0, 1, 0, 0, 0, 0]),
        ([[(35, 1), (38, 0), (42, 0), (45, 1)]], [1, 1, 1, 0, 1, 1]),
        ([[(42, 1), (45, 0)], [(12, 1), (15, 0)]], [1, 1, 0, 0, 0, 0]),
        ([[(35, 0), (38, 1), (42, 1), (45, 0)], [(5, 0), (8, 1), (12, 1), (15, 0)]], [0, 1, 0, 1, 0, 0]),
    ],
    ids=["low-pass", "leftwards", "high-pass", "band", "notch", "lower low-pass", "two bands"],
)
def test_a_stroke_that_ends_at_zero_ends_the_pass_band(strokes, expected):
    points = sketch.level(1.0)
    for stroke in strokes:
        drawn = points
        for start, end in pairwise(stroke):
            drawn = sketch.with_line(drawn, start, end)
        points = sketch.stopped_beyond(points, drawn, stroke)
    assert drawn_gain(points, np.array([2.0, 10, 20, 40, 55, 400])).tolist() == expected


@pytest.mark.parametrize(("low", "high", "rate"), [(0.1, 30, 128), (0.1, 30, 1000), (8, 12, 256), (100, 3000, 20_000)])
@pytest.mark.parametrize("window", ["hamming", "blackman"])
def test_the_taps_that_a_band_needs_put_its_edges_where_they_were_drawn(low, high, rate, window):
    points = sketch.band(low, high)
    design = step("drawn_filter", points=points, taps=taps_needed(points, window, rate), window=window).design(rate)
    hz = np.geomspace(low / 10, 2 * high, 2000)
    passed = hz[np.abs(signal.freqz(design.coefficients, worN=hz, fs=rate)[1]) >= 0.5]
    assert passed[0] == pytest.approx(low, rel=0.16) and passed[-1] == pytest.approx(high, rel=0.04)
    assert design.proposed_taps is None


def test_a_low_edge_gets_its_taps_and_a_logarithmic_axis_on_which_it_can_be_drawn(artist):
    controls, board = artist.designer.controls, artist.designer.board
    artist.type(controls.low, "0.1")
    artist.type(controls.high, "30", enter=True)
    assert artist.document.sequence.steps[0].design(1000).gain_at([0.03, 0.1, 0.2]) == pytest.approx(
        [0, 0.5, 1], abs=0.2
    )
    assert controls.logarithmic.isChecked() and not controls.buttons["Use taps"].isVisible()
    decades = np.diff([board.pixel_of(hz, 1).x() for hz in (0.1, 1, 10)])
    assert decades[0] == pytest.approx(decades[1], abs=2) and decades[0] > 100
    artist.draw((0.4, 0), (0.6, 1), (2, 1))
    artist.draw((10, 1), (15, 1), (20, 0))
    assert gains(artist, 0.2, 0.5, 5, 25) == pytest.approx([0, 0.5, 1, 0], abs=0.05)
    assert 5000 < controls.taps.value() < 10_000 and controls.automatic.isChecked()
    edits = len(artist.document.session.history.past)
    artist.click(board.viewport())
    assert len(artist.document.session.history.past) == edits


def test_a_cleared_board_is_not_applied_until_something_passes(artist):
    artist.push(artist.designer, "Clear")
    assert artist.ops == [] and "Nothing passes" in artist.designer.controls.status.text()
    artist.draw((8, 1), (20, 1))
    assert gains(artist, 4, 14, 30) == [0, 1, 0] and not artist.messages()


def test_typed_edges_are_exact_and_a_length_is_proposed(artist):
    controls = artist.designer.controls
    artist.type(controls.low, "8")
    artist.type(controls.high, "12", enter=True)
    assert artist.document.sequence.steps[0].points == ((8, 0), (8, 1), (12, 1), (12, 0))
    artist.pick(controls.window, "None")
    artist.type(controls.taps, "101", enter=True)
    artist.click(controls.buttons["Use taps"])
    assert (artist.document.sequence.steps[0].taps, artist.document.sequence.steps[0].window) == (751, "none")
    artist.type(controls.taps, "501", enter=True)
    assert "attenuation 21 dB" in controls.status.text()


def test_the_three_curves_are_the_drawing_the_response_and_its_samples(artist):
    artist.draw(*LOW_PASS)
    artist.type(artist.designer.controls.taps, "501", enter=True)
    board, design = artist.designer.board, artist.document.sequence.steps[0].design(1000)
    hz, actual = board.actual.getData()
    response = np.abs(np.exp(-2j * np.pi * np.outer(hz / 1000, np.arange(501))) @ design.coefficients)
    np.testing.assert_allclose(actual, response, atol=1e-3)
    np.testing.assert_allclose(np.diff(board.samples.getData()[0]), 1000 / 501)
    artist.click(artist.designer.controls.decibels)
    assert board.actual.getData()[1][np.searchsorted(hz, 20)] == pytest.approx(-6, abs=0.5)
    artist.wheel(board.viewport(), board.pixel_of(30, 1), 3)
    assert board.span_hz == pytest.approx((30 - 30 * 0.512, 30 + 30 * 0.512), abs=0.2)


def test_the_keyboard_draws_too(artist):
    board = artist.designer.board
    artist.designer.controls.buttons["Save…"].setFocus()
    artist.press("Tab")
    assert board.hasFocus()
    artist.press(*["Right"] * 20)
    QTest.keyPress(board, Qt.Key.Key_Shift)
    for _ in range(10):
        QTest.keyEvent(QTest.KeyAction.Press, board, Qt.Key.Key_Right, Qt.KeyboardModifier.ShiftModifier)
    QTest.keyRelease(board, Qt.Key.Key_Shift)
    settle()
    assert gains(artist, 19, 21, 29, 31) == [1, 0, 0, 1]


def test_a_saved_filter_loads_again_and_runs_as_a_sequence(artist, tmp_path):
    artist.draw(*LOW_PASS)
    drawn = artist.document.sequence
    artist.push(artist.designer, "Save")
    artist.give_file(tmp_path / "soft")
    artist.push(artist.designer, "Pass all")
    artist.push(artist.designer, "Load")
    artist.give_file(tmp_path / "soft.toml")
    assert artist.document.sequence == drawn == Sequence.load(tmp_path / "soft.toml")


POINT = st.tuples(st.integers(0, 60).map(float), st.sampled_from([0.0, 0.25, 1.0]))


@given(st.lists(st.tuples(POINT, POINT).filter(lambda line: line[0][0] != line[1][0]), max_size=8))
def test_lines_paint_over_each_other_and_leave_the_rest(lines):
    hz = np.arange(0.5, 61)
    points, expected = sketch.level(1.0), np.ones_like(hz)
    for line in lines:
        points = sketch.with_line(points, *line)
        (left, low), (right, high) = sorted(line)
        expected = np.where((left < hz) & (hz < right), np.interp(hz, [left, right], [low, high]), expected)
    np.testing.assert_allclose(drawn_gain(step("drawn_filter", points=points).points, hz), expected, atol=1e-5)


def test_only_an_edge_below_one_hertz_asks_for_a_logarithmic_axis():
    assert logarithmic_start_hz(((0.01, 1.0), (30.0, 1.0), (40.0, 0.0))) is None
    assert logarithmic_start_hz(((0.5, 0.0), (0.5, 1.0))) == 0.1
