import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings."""
    folder = Path(os.environ.get("EEG_ANALYZER_TEST_DATA", Path(__file__).parent.parent / "../shared/data"))
    if not folder.is_dir():
        complain = pytest.fail if os.environ.get("EEG_ANALYZER_REQUIRE_DATA") else pytest.skip
        complain(f"the public recordings are not in {folder}; point EEG_ANALYZER_TEST_DATA at them")
    return folder.resolve()


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """No test sees or changes the user's settings, saved sequences or logs."""
    monkeypatch.setenv("EEG_ANALYZER_HOME", str(tmp_path_factory.mktemp("home")))
