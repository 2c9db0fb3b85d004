import pytest

import eeg_analyzer


@pytest.fixture
def read_text(tmp_path):
    """Opens text, or bytes, as a file."""

    def read(content, **options):
        path = tmp_path / "recording.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return eeg_analyzer.read(path, **options)

    return read
