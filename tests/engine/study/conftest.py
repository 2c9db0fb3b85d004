import pytest

from tests.engine.study.cohort import without_processes


@pytest.fixture
def inline(monkeypatch):
    without_processes(monkeypatch)
