"""Tells whose HDF5 file this is."""

from eeg_analyzer.engine.formats.hdf5 import own
from eeg_analyzer.engine.formats.hdf5.access import opened
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.source_file import SourceFile
from eeg_analyzer.engine.model.data import Data


def read(source: SourceFile, options: ImportOptions) -> Data:
    with opened(source) as file:
        return own.read(file, source, options)
