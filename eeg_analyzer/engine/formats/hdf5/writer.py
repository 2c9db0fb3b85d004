"""Writes our own HDF5 layout, which docs/formats.md describes."""

import io
import os
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import h5py
import numpy as np

from eeg_analyzer.engine.about import NAME, __version__
from eeg_analyzer.engine.formats.atomic import replacing
from eeg_analyzer.engine.formats.documents import document_text
from eeg_analyzer.engine.formats.hdf5.decompositions import write_decompositions
from eeg_analyzer.engine.formats.hdf5.own import FORMAT_VERSION
from eeg_analyzer.engine.formats.hdf5.records import storable, write_numbers, write_records, write_texts
from eeg_analyzer.engine.model.channels import Channel
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs, Trial
from eeg_analyzer.engine.model.events import Event, Gap
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.table import Row

_CHUNK_VALUES = 2**15


class _Sink(io.FileIO):
    """Keeps a failed write from the HDF5 library, which cannot close a file after one and may then crash."""

    failure: OSError | None = None

    def write(self, content: Any) -> int:
        rest = memoryview(content).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


def write(data: Data, path: str | os.PathLike[str]) -> None:
    with replacing(path) as partial, _Sink(partial, "w+") as sink:
        try:
            # The 1.8 format has checksums on its structure, and every MATLAB since 2011 reads it.
            with h5py.File(sink, "w", libver=("v108", "v108")) as file:
                _write_description(file, data)
                if isinstance(data, Recording):
                    _write_recording(file, data, sink)
                else:
                    _write_epochs(file, data, sink)
        finally:
            sink.check()


def _write_description(file: h5py.File, data: Data) -> None:
    file.attrs.update(
        format_version=FORMAT_VERSION,
        rate_hz=float(data.rate_hz),
        start_s=float(data.start_s),
        stage=data.stage,
        software=f"{NAME} {__version__}",
    )
    write_records(file, "channels", Channel, data.channels)
    # The folder that a recording came from may be named after its patient.
    write_records(file, "results", Row, [replace(row, file=PurePath(row.file).name) for row in data.table])
    write_texts(file, "notices", data.notices)
    file["sequence"] = storable(
        document_text({"step": [dict(step) for step in data.history]} if data.history else {}, 1)
    )
    write_decompositions(file, data)


def _write_recording(file: h5py.File, data: Recording, sink: _Sink) -> None:
    write_records(file, "events", Event, data.events)
    write_records(file, "bad_spans", Event, data.bad_spans)
    write_records(file, "gaps", Gap, data.gaps)
    samples, done = _samples(file, (len(data.channels), data.n_samples)), 0
    for chunk in data.chunks(doing="Saving"):
        samples[:, done : done + chunk.shape[1]] = chunk
        done += chunk.shape[1]
        sink.check()


def _write_epochs(file: h5py.File, data: Epochs, sink: _Sink) -> None:
    """/data holds the kept epochs alone, so that a script which averages it is right."""
    samples = _samples(file, (len(data.kept), len(data.channels), data.n_samples))
    for row, (_, epoch) in enumerate(data.each_kept(doing="Saving")):
        samples[row] = epoch
        sink.check()
    write_records(file, "epochs", Trial, [data.trials[index] for index in data.kept])
    dropped = {index: reason for index, reason in enumerate(data.reasons) if reason}
    write_records(file, "dropped", Trial, [replace(data.trials[i], dropped=why) for i, why in dropped.items()])
    write_numbers(file["dropped"], "position", np.array(list(dropped), np.int64))
    if averaging := data.averaging:
        file.attrs["average_method"] = averaging.method
        if averaging.error is not None:
            write_numbers(file, "standard_error", averaging.error[data.kept])
        if averaging.amplitude_kept is not None:
            write_numbers(file, "amplitude_kept", np.array(averaging.amplitude_kept)[data.kept])


def _samples(file: h5py.File, shape: tuple[int, ...]) -> h5py.Dataset:
    if 0 in shape:
        return file.create_dataset("data", shape, "f8")
    pieces = -(-shape[-1] // max(256, _CHUNK_VALUES // shape[-2]))
    chunks = (1, shape[-2], -(-shape[-1] // pieces))[-len(shape) :]
    return file.create_dataset("data", shape, "f8", chunks=chunks, fletcher32=True)
