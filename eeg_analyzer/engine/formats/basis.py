"""A decomposition's weights, saved so that other recordings can be expressed in the same components."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eeg_analyzer.engine.formats.documents import load_document, save_document
from eeg_analyzer.engine.formats.files import read
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import Channel
from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.engine.model.errors import SequenceError, naming

FORMAT = 1
ENDING = ".basis"
_KEYS = ("method", "unit", "centred", "channels", "channel_units", "component")
_HDF5_ENDINGS = (".h5", ".hdf5")


def save_basis(found: Decomposition, path: str | os.PathLike[str]) -> None:
    """Every component, removed or not. Flat channels, which have no weight, and the recording's means stay behind."""
    live = np.flatnonzero(found.mixing.any(axis=1))
    channels = [found.channels[row] for row in live]
    parts = zip(found.components, found.shares_percent, found.unmixing[:, live], found.mixing[live].T, strict=True)
    content = {
        "method": found.method,
        "unit": found.unit,
        "centred": found.centred,
        "channels": [channel.name for channel in channels],
        "channel_units": [channel.unit for channel in channels],
        "component": [
            {"name": name, "share_percent": float(share), "weights": weights.tolist(), "map": pattern.tolist()}
            for name, share, weights, pattern in parts
        ],
    }
    save_document(path, content, FORMAT)


def load_basis(path: str | os.PathLike[str]) -> Decomposition:
    """From a basis file, or from a signal that was saved as HDF5 after a decomposition."""
    with naming(path):
        if Path(path).suffix.lower() not in _HDF5_ENDINGS:
            return _from_mapping(load_document(path, "basis", FORMAT, _KEYS))
        if found := read(path).finding(Decomposition):
            return found
        raise SequenceError("This signal was saved without components.", "Choose one saved after PCA, say.")


def _from_mapping(content: Mapping[str, Any]) -> Decomposition:
    try:
        names, parts = _names(content["channels"]), content["component"]
        method, unit, *units = _texts([content["method"], content["unit"], *content["channel_units"]])
        found = Decomposition(
            method=method,
            channels=tuple(Channel(name, unit=each) for name, each in zip(names, units, strict=True)),
            components=_names([part["name"] for part in parts]),
            unit=unit,
            unmixing=_numbers([part["weights"] for part in parts], (len(parts), len(names))),
            mixing=_numbers([part["map"] for part in parts], (len(parts), len(names))).T,
            means=np.zeros(len(names)),
            centred={True: True, False: False}[content["centred"]],
            shares_percent=_numbers([part["share_percent"] for part in parts], (len(parts),)),
        )
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise _damaged("an entry is missing, or is not of the right kind or length") from error
    if not np.allclose(found.unmixing @ found.mixing, np.eye(len(parts)), atol=1e-3):
        raise _damaged("its maps do not undo its weights")
    return found


def _texts(values: object) -> tuple[str, ...]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise TypeError("not a list of texts")
    return tuple(values)


def _names(values: object) -> tuple[str, ...]:
    names = _texts(values)
    if not names or len(set(names)) < len(names):
        raise ValueError("names are missing or repeated")
    return names


def _numbers(values: object, shape: tuple[int, ...]) -> Array:
    numbers = np.array(values, dtype=np.float64)
    if numbers.shape != shape or not (np.abs(numbers) < 1e100).all():
        raise ValueError("not the expected numbers")
    return numbers


def _damaged(how: str) -> SequenceError:
    return SequenceError(f"The basis is damaged: {how}.", "Save it again from the component browser.")
