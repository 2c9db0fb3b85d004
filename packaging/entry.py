"""What the standalone program runs."""

import os
import sys

from eeg_analyzer.cli import main

# A windowed .exe has no standard streams, and libraries write to them unasked.
for stream in ("stdout", "stderr"):
    if getattr(sys, stream) is None:
        setattr(sys, stream, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115

main()
