import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from eeg_analyzer import Channel, Event, Recording, write
from eeg_analyzer.engine.simulation.subject import simulate_subject
from tests.gui.user import settle, user_at_new_window, walk_away


@pytest.fixture
def user(qtbot):
    """At a window with nothing open."""
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    user = user_at_new_window()
    yield user
    walk_away(user)


@pytest.fixture(scope="session")
def subject(tmp_path_factory):
    """A simulated file of 16 click pairs, and its true values."""
    recording, truth = simulate_subject(pairs=16, seed=3)
    path = tmp_path_factory.mktemp("subject") / "subject.h5"
    write(recording, path)
    return path, truth


@pytest.fixture
def reader(user, subject):
    """At a window with that file open."""
    user.window.workspace.open(subject[0])
    settle()
    return user


@pytest.fixture
def open_array(user, tmp_path):
    def open_array(values, rate_hz=250, channels=None, events=(), name="made.h5"):
        channels = channels or [Channel(f"E{number}") for number in range(len(values))]
        write(Recording.from_array(np.asarray(values), rate_hz, channels, [Event(*e) for e in events]), tmp_path / name)
        user.window.workspace.open(tmp_path / name)
        settle()
        return tmp_path / name

    return open_array
