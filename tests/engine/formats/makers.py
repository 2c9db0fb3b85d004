"""Small files of each binary format, put together byte by byte from the formats' specifications."""

from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import scipy.io


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(0, 30, shape)


def counts(*shape, seed=0):
    return np.random.default_rng(seed).integers(-2000, 2000, shape)


def timed(events):
    return [(event.label, round(event.time_s, 6)) for event in events]


def told(data, *words):
    """Whether one notice holds all these words."""
    return any(all(word in notice for word in words) for notice in data.notices)


@dataclass
class Trace:
    label: str | bytes
    digital: np.ndarray
    unit: str | bytes = "uV"
    physical: tuple = (-3276.8, 3276.7)
    limits: tuple = (-32768, 32767)


def edf(path, traces, n_records, *, record_s=1, claimed=None, variant=None, stamps=None, notes=None, width=2):
    """`notes` maps a record's number to the bytes that follow its time stamp."""
    rows = [
        np.asarray(t.digital, "<i4").view(np.uint8).reshape(-1, 4)[:, :width].reshape(n_records, -1) for t in traces
    ]
    name = "EDF" if width == 2 else "BDF"
    if stamps is not None or notes is not None:
        stamps = np.arange(n_records) * record_s if stamps is None else stamps
        texts = [f"+{stamp}\x14\x14\0".encode() + (notes or {}).get(n, b"") for n, stamp in enumerate(stamps)]
        room = -(-max(map(len, texts)) // 6) * 6
        rows.append(np.array([list(text.ljust(room, b"\0")) for text in texts], np.uint8))
        traces = [*traces, Trace(f"{name} Annotations", [], "", (-1, 1))]
        variant = variant or f"{name}+C"

    def cells(size, *values):
        return b"".join((v if isinstance(v, bytes) else str(v).encode()).ljust(size) for v in values)

    head = b"0       " if width == 2 else b"\xffBIOSEMI"
    head += cells(80, "MCH-0234567 F 02-MAY-1951 Ren\xe9e_Secret".encode("latin-1"), "Startdate 02-MAR-2002 X X X")
    head += cells(8, "02.03.02", "10.00.00", 256 * (len(traces) + 1)) + cells(44, variant or "")
    head += cells(8, n_records if claimed is None else claimed, record_s) + cells(4, len(traces))
    head += cells(16, *(t.label for t in traces)) + cells(80, *[""] * len(traces)) + cells(8, *(t.unit for t in traces))
    head += cells(8, *(t.physical[end] for end in (0, 1) for t in traces))
    head += cells(8, *(t.limits[end] for end in (0, 1) for t in traces)) + cells(80, *[""] * len(traces))
    head += cells(8, *(row.shape[1] // width for row in rows)) + cells(32, *[""] * len(traces))
    Path(path).write_bytes(head + np.hstack(rows).tobytes())
    return path


def brainvision(path, values, *, dtype="<f4", vectorized=False, channels=None, markers=(), common="", ascii_infos=None):
    """`values` are (channels, samples) at 500 Hz. With `ascii_infos`, the caller writes the data file."""
    channels = channels or [f"E{n},,1,µV" for n in range(len(values))]
    kinds = {"f4": "IEEE_FLOAT_32", "i2": "INT_16", "i4": "INT_32", "u2": "UINT_16"}
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        f"[Common Infos]\nDataFile={path.stem}.eeg\nMarkerFile={path.stem}.vmrk",
        f"DataFormat={'BINARY' if ascii_infos is None else 'ASCII'}",
        f"DataOrientation={'VECTORIZED' if vectorized else 'MULTIPLEXED'}",
        f"NumberOfChannels={len(values)}\nSamplingInterval=2000\n{common}",
        f"[Binary Infos]\nBinaryFormat={kinds[dtype[1:]]}\nUseBigEndianOrder={'YES' if dtype[0] == '>' else 'NO'}",
        f"[ASCII Infos]\n{ascii_infos or ''}\n[Channel Infos]",
        *(f"Ch{n}={entry}" for n, entry in enumerate(channels, 1)),
    ]
    path.write_text("\n".join(lines), encoding="utf-8")
    marks = [f"Mk{n}={entry}" for n, entry in enumerate(markers, 1)]
    text = "\n".join(["Brain Vision Data Exchange Marker File, Version 1.0", "[Marker Infos]", *marks])
    path.with_suffix(".vmrk").write_text(text, encoding="utf-8")
    path.with_suffix(".eeg").write_bytes(np.asarray(values if vectorized else values.T, dtype).tobytes())
    return path


def eeglab(path, values, *, events=(), xmin=0.0, fdt=False, version=5, compressed=False, nested=True):
    """`values` are (channels, samples[, epochs]) at 100 Hz; `events` are (type, latency[, duration])."""
    data = values.astype(np.float32)
    if fdt:
        path.with_suffix(".fdt").write_bytes(data.tobytes("F"))
    fields = {
        "subject": "Secret",
        "nbchan": float(len(values)),
        "pnts": float(values.shape[1]),
        "trials": float((*values.shape, 1)[2]),
        "srate": 100.0,
        "xmin": xmin,
        "data": path.with_suffix(".fdt").name if fdt else data,
        "chanlocs": [{"labels": name, "type": "EEG"} for name in ("Fz", "Cz", "VEOG")[: len(values)]],
        "event": [{"type": e[0], "latency": float(e[1]), "duration": float((*e, 0)[2])} for e in events],
    }
    return matlab(path, {"EEG": fields} if nested else fields, version, compressed)


def matlab(path, variables, version=5, compressed=False):
    """A list of dictionaries is an array of structs, and any other list a cell."""
    if version == 5:
        scipy.io.savemat(path, _for_scipy(variables), appendmat=False, do_compression=compressed)
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _store_73(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def _for_scipy(value):
    if isinstance(value, dict):
        return {name: _for_scipy(inner) for name, inner in value.items()}
    if not isinstance(value, list):
        return value
    if value and isinstance(value[0], dict):
        return np.array([tuple(each.values()) for each in value], [(name, object) for name in value[0]])
    cell = np.empty(len(value), object)
    for number, item in enumerate(value):
        cell[number] = item
    return cell


def _store_73(group, name, value):
    def references(items):
        pool = group.file.require_group("#refs#")
        return np.array([[_store_73(pool, str(len(pool)), item).ref] for item in items], h5py.ref_dtype)

    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict):
        value = value[0]
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for key, inner in value.items():
            _store_73(node, key, inner)
    elif isinstance(value, list) and not value:
        node, kind = group.create_dataset(name, data=np.zeros(2, np.uint64)), "double"
        node.attrs["MATLAB_empty"] = 1
    elif isinstance(value, list) and isinstance(value[0], dict):
        node, kind = group.create_group(name), "struct"
        for key in value[0]:
            node[key] = references([each[key] for each in value])
    elif isinstance(value, list):
        node, kind = group.create_dataset(name, data=references(value)), "cell"
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]), "char"
    else:
        node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def hdf5(path, datasets, attributes=None):
    """`attributes` maps 'group or dataset/name' to a value."""
    with h5py.File(path, "w") as file:
        for name, value in datasets.items():
            file[name] = value
        for name, value in (attributes or {}).items():
            owner, _, key = name.rpartition("/")
            file[owner or "/"].attrs[key] = value
    return path
