"""A start time that stands in the header, where the table has no time column."""

import numpy as np
import pytest

from eeg_analyzer import read
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.preview import preview


@pytest.mark.parametrize(("stated", "start_s", "words"), [("-0.1000", -0.1, "first sample"), ("-100", 0, "not used")])
@pytest.mark.parametrize("in_rows", [False, True])
def test_neuroscan_s_xmin_is_used_or_told(tmp_path, stated, start_s, words, in_rows):
    values = np.random.default_rng(0).normal(0, 5, (250, 2))
    header = f"[Channels]\t2\n[Rate]\t500.0\n[Xmin]\t{stated}\n[Average Data]"
    np.savetxt(tmp_path / "a.dat", values.T if in_rows else values, "%.3f", "\t", header=header, comments="")
    data = read(tmp_path / "a.dat", rate_hz=500)
    assert data.start_s == start_s and any(words in notice for notice in data.notices)
    assert preview(tmp_path / "a.dat", ImportOptions(rate_hz=500)).data.start_s == start_s
    np.testing.assert_allclose(data.read(), values.T, atol=1e-3)
