"""Decompositions in our HDF5 files, so that channels can be rebuilt from components after reopening."""

import h5py

from eeg_analyzer.engine.formats.hdf5.access import member, texts, whole
from eeg_analyzer.engine.formats.hdf5.records import read_records, read_texts, write_numbers, write_records, write_texts
from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.support.matrix import floats
from eeg_analyzer.engine.formats.support.source_file import damaged
from eeg_analyzer.engine.model.channels import Channel
from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.engine.model.signal import Signal

_MATRICES = ("unmixing", "mixing", "means", "shares_percent")


def write_decompositions(file: h5py.File, signal: Signal) -> None:
    for number, found in enumerate((each for each in signal.findings if isinstance(each, Decomposition)), 1):
        group = file.create_group(f"decompositions/{number}")
        group.attrs.update(method=found.method, unit=found.unit, centred=int(found.centred))
        write_records(group, "channels", Channel, found.channels)
        for name in _MATRICES + ("spreads",) * (found.spreads is not None):
            write_numbers(group, name, getattr(found, name))
        for name in ("components", "layout", "rebuilt_from"):
            if getattr(found, name) is not None:
                write_texts(group, name, getattr(found, name))


def read_decompositions(file: h5py.File) -> tuple[Decomposition, ...]:
    count = len(member(file, "decompositions") or ())
    return tuple(_read(member(file, f"decompositions/{number}")) for number in range(1, count + 1))


def _read(group: h5py.Group) -> Decomposition:
    stored = _MATRICES + ("spreads",) * ("spreads" in group)
    found = Decomposition(
        method=texts(group.attrs["method"])[0],
        unit=texts(group.attrs["unit"])[0],
        centred=bool(group.attrs["centred"]),
        channels=read_records(group, "channels", Channel),
        components=read_texts(group, "components"),
        layout=read_texts(group, "layout"),
        rebuilt_from=read_texts(group, "rebuilt_from") if "rebuilt_from" in group else None,
        **{name: floats(whole(member(group, name), limits.BLOCK_BYTES)) for name in stored},
    )
    shape = (len(found.components), len(found.channels))
    fitting = [shape, shape[::-1], shape[1:], shape[:1], shape[1:]]
    if [getattr(found, name).shape for name in stored] != fitting[: len(stored)]:
        raise damaged(f"The matrices in {group.name} do not fit its channels and components.")
    return found
