"""The named frequency bands."""

from typing import Literal, NamedTuple, TypeAlias

BandName: TypeAlias = Literal["delta", "theta", "alpha", "beta", "gamma", "low_gamma", "high_gamma", "broad"]


class Band(NamedTuple):
    title: str
    low_hz: float
    high_hz: float


BANDS: dict[BandName, Band] = {
    "delta": Band("delta", 1.0, 4.0),
    "theta": Band("theta", 4.0, 8.0),
    "alpha": Band("alpha", 8.0, 12.0),
    "beta": Band("beta", 12.0, 30.0),
    "gamma": Band("gamma", 30.0, 80.0),
    "low_gamma": Band("low gamma", 30.0, 50.0),
    "high_gamma": Band("high gamma", 50.0, 80.0),
    "broad": Band("broad band", 1.0, 100.0),
}
