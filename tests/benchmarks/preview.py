"""From a move of the filter pencil, or of a threshold, to the painted traces and live average, on the demo.

No peer has this. Goal: 50 ms. Each move waits for both frames; the figures are the median and the 90th percentile.
"""

import json
import sys
import time

import numpy as np
from windows import answer, come_to_rest, in_own_process, our_window, pause, wait_until, watch_frames, workshop

MOVES = 40


def drag_times_ms(window, widget, points):
    from PySide6.QtCore import Qt
    from PySide6.QtTest import QTest

    canvas, live = window.view.canvas, window.docks.live.page.view
    traces, averages = watch_frames(canvas, lambda: canvas.page.content), watch_frames(live, lambda: live.figure)
    QTest.mousePress(widget, Qt.MouseButton.LeftButton, pos=points[0].toPoint())
    times = []
    for point in points[1:]:
        content, figure, began = canvas.page.content, live.figure, time.perf_counter()
        QTest.mouseMove(widget, point.toPoint())
        wait_until(
            lambda old=(content, figure): (
                traces and averages and traces[-1] is not old[0] and averages[-1] is not old[1]
            )
        )
        times.append(1000 * (time.perf_counter() - began))
    QTest.mouseRelease(widget, Qt.MouseButton.LeftButton, pos=points[-1].toPoint())
    come_to_rest()
    return np.percentile(times, [50, 90]).round(1).tolist()


def measure():
    from PySide6.QtCore import QPointF

    window = our_window()
    window.workspace.open_demo()
    come_to_rest()
    line = next(each for each in window.view.canvas.page.thresholds() if each.value > 0)
    heights = [line.y + 2 * abs(number % 20 - 10) for number in range(10, 11 + MOVES)]
    threshold = drag_times_ms(window, window.view.canvas, [QPointF(400, y) for y in heights])
    window.docks.reveal("designer")
    pause(0.3)
    come_to_rest()
    board = window.docks.docks["designer"].widget().board
    stroke = [board.pixel_of(10 + number, 0.9 - number / 50) for number in range(MOVES + 1)]
    pencil = drag_times_ms(window, board.viewport(), stroke)
    return dict(
        zip(("threshold_ms", "threshold_p90_ms", "pencil_ms", "pencil_p90_ms"), threshold + pencil, strict=True)
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        answer(measure())
    with workshop():
        print(json.dumps(in_own_process(__file__)))
