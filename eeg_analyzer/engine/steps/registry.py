"""Every step, by its name in a sequence file."""

import importlib
import pkgutil
from contextlib import suppress
from functools import cache
from typing import Any

from eeg_analyzer.engine import steps
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import SequenceError, suggestion
from eeg_analyzer.engine.steps.base import STEP_CLASSES, Step

_COMMON = ("filters", "epoch", "reject", "averaging.average", "measures.amplitudes")
"""Most sequences need no other modules, and a command then starts 0.2 s sooner."""


def step_classes() -> dict[str, type[Step]]:
    """A new step is one new class, wherever it is defined."""
    _import_steps()
    return dict(sorted(STEP_CLASSES.items()))


def step(op: str, /, **parameters: Any) -> Step:
    """Make a step, as a sequence file would.

    Args:
        op: The step's name. docs/steps.md lists them all.
        **parameters: Its values, in microvolts, seconds and hertz. Those left out get their defaults.

    Returns:
        The step, for `Sequence.of`.

    Raises:
        AnalyzerError: The name or a value is wrong. The message suggests the nearest name.

    Example:
        >>> step("filter", low_hz=1, high_hz=40).summary()
        'Filter 1–40 Hz'
    """
    for name in _COMMON:
        if op not in STEP_CLASSES:
            importlib.import_module(f"{steps.__name__}.{name}")
    if op not in STEP_CLASSES and op not in (known := step_classes()):
        raise SequenceError(f"There is no step '{op}'.", suggestion(op, known, most=100))
    return STEP_CLASSES[op].from_mapping(parameters)


def applied_steps(data: Data) -> list[Step]:
    """The steps in the data's history, to ask for their traits. Those that this version does not know are left out."""
    found = []
    for made in data.history:
        with suppress(SequenceError):
            found.append(step(str(made.get("op")), **{name: each for name, each in made.items() if name != "op"}))
    return found


@cache
def _import_steps() -> None:
    for module in pkgutil.walk_packages(steps.__path__, f"{steps.__name__}."):
        importlib.import_module(module.name)
