from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeg_analyzer.engine.model.errors import SequenceError
from eeg_analyzer.engine.model.parameters import Settings, param, parameters_of


@dataclass(frozen=True, kw_only=True)
class Sample(Settings):
    edge_hz: float = param(label="Edge", help="Where it bends.", above=0, maximum=100)
    shift_s: float | None = param(None, label="Shift", help="")
    count: int = param(3, label="Count", help="", minimum=1, only_for=("shape", ("round",)))
    shape: Literal["flat", "round"] = param("flat", label="Shape", help="")
    strict: bool = param(False, label="Strict", help="")
    names: tuple[str, ...] = param((), label="Names", help="")
    times_s: tuple[float, ...] = param((), label="Times", help="")
    points: tuple[tuple[float, float], ...] = param((), label="Points", help="")


DECLARED = {each.name: each for each in parameters_of(Sample)}


def test_values_take_their_declared_type():
    made = Sample(edge_hz=np.float32(2), count=4.0, names=7, times_s=np.arange(2), points=[[1, 2]], strict=np.True_)
    assert made == Sample(edge_hz=2.0, count=4, names=("7",), times_s=(0.0, 1.0), points=((1.0, 2.0),), strict=True)
    assert (type(made.edge_hz), type(made.count)) == (float, int)
    assert Sample(edge_hz=1, names=[np.int64(2)]).names == ("2",)
    assert [DECLARED[name].unit for name in ("edge_hz", "shift_s", "count")] == ["Hz", "s", ""]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"edge_hz": 0}, r"Edge \(edge_hz\) cannot be 0. Give a value above 0 Hz."),
        ({"edge_hz": 101}, "at most 100 Hz"),
        ({"edge_hz": "8"}, "Give a number"),
        ({"edge_hz": True}, "Give a number"),
        ({"edge_hz": float("nan")}, "Give a number"),
        ({"edge_hz": 10**400}, "Give a number"),
        ({"count": 2.5}, "whole number"),
        ({"strict": 1}, "true or false"),
        ({"shape": "rond"}, "Did you mean 'round'"),
        ({"names": [["a"]]}, "text in quotes"),
        ({"points": [1, 2]}, "pairs of numbers"),
        ({"edge": 1}, "no parameter 'edge'. Did you mean 'edge_hz'"),
    ],
)
def test_a_wrong_value_is_named_with_its_remedy(values, words):
    with pytest.raises(SequenceError, match=words):
        Sample.from_mapping({"edge_hz": 1} | values)


def test_a_missing_value_is_explained():
    with pytest.raises(SequenceError, match=r"is missing. Add it. Where it bends"):
        Sample.from_mapping({})


def test_the_file_form_holds_the_defaults_that_matter():
    assert not {"count", "shift_s"} & Sample(edge_hz=1).to_mapping().keys()
    assert Sample(edge_hz=1, shape="round").to_mapping()["count"] == 3


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("shift_s", "−0,5", -0.5),
        ("shift_s", " ", None),
        ("count", "0xFF", 255),
        ("times_s", "1, 2.5 3", (1, 2.5, 3)),
        ("names", 'Cz, "a, b"', ("Cz", "a, b")),
        ("names", "Cz, Pz,", ("Cz", "Pz")),
        ("names", "Cz\nPz", ("Cz", "Pz")),
        ("points", "0, 1; 30 0", ((0, 1), (30, 0))),
    ],
)
def test_what_a_person_types_is_understood(name, typed, value):
    assert DECLARED[name].parse(typed) == value


@pytest.mark.parametrize(("name", "typed"), [("shift_s", "1,000"), ("edge_hz", ""), ("times_s", "1 x")])
def test_what_is_ambiguous_or_empty_is_refused(name, typed):
    with pytest.raises(SequenceError):
        DECLARED[name].parse(typed)


@given(st.lists(st.from_regex('[ab,"-]( *[ab,"-])*', fullmatch=True)), st.lists(st.integers(-(10**9), 10**9)))
def test_parse_undoes_show(names, thousandths):
    for name, value in (("names", tuple(names)), ("times_s", tuple(each / 1000 for each in thousandths))):
        assert DECLARED[name].parse(DECLARED[name].show(value)) == value


@given(st.sampled_from(list(DECLARED)), st.text('01.,;-e xa"\n\r\0'))
def test_any_typing_gives_a_value_or_a_clean_error(name, typed):
    try:
        value = DECLARED[name].parse(typed)
    except SequenceError as error:
        assert error.remedy
    else:
        assert DECLARED[name].accept(value) == value
