"""Every step, by its name in a sequence file."""

import importlib
import pkgutil
from collections.abc import Iterator
from functools import cache
from typing import Any

from eeg_analyzer.engine import steps
from eeg_analyzer.engine.model.errors import SequenceError, suggestion
from eeg_analyzer.engine.steps.base import Step


@cache
def step_classes() -> dict[str, type[Step]]:
    """Found by looking, so that a new step is one new class. Step modules import heavy libraries late."""
    for module in pkgutil.walk_packages(steps.__path__, f"{steps.__name__}."):
        importlib.import_module(module.name)
    own = (kind for kind in _descendants(Step) if kind.__module__.startswith(steps.__name__))
    return dict(sorted({kind.op: kind for kind in own if "op" in vars(kind)}.items()))


def step(op: str, /, **parameters: Any) -> Step:
    """A step by its name and parameters, as in a sequence file: `step("filter", low_hz=1, high_hz=40)`."""
    if op not in step_classes():
        raise SequenceError(f"There is no step '{op}'.", suggestion(op, step_classes(), most=100))
    return step_classes()[op].from_mapping(parameters)


def _descendants(kind: type[Any]) -> Iterator[type[Step]]:
    for child in kind.__subclasses__():
        yield child
        yield from _descendants(child)
