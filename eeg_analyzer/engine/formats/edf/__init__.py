"""EDF, EDF+, BDF and BDF+.

Not through edfio, which reads EDF+D as if it had no gaps, maps or loads whole files, and writes only from memory.
"""
