"""What the simulated head gives off: evoked waves, background activity and artefacts."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from eeg_analyzer.engine.model.arrays import Array

RATE_HZ = 1000
ELECTRODES = ("Fp1", "Fp2", "Fz", "Cz", "C3'", "C4'", "Pz")
ArtefactKind: TypeAlias = Literal["blink", "movement"]

RESPONSE_SAMPLES = 450
ARTEFACT_REACH = 500
_BACKGROUND_TOP_HZ = 200

# Scalp patterns run over the electrodes and then the EOG. These two follow the mean weights of the
# first two principal components in Vinther (2002), table 2.
_COMMON = (0.60, 0.60, 0.90, 0.94, 0.88, 0.88, 0.76, 0.0)
_FRONT_TO_BACK = (-0.74, -0.74, -0.24, 0.20, 0.32, 0.34, 0.54, -0.2)
_OWN_SHARE = (0.40, 0.40, 0.46, 0.42, 0.54, 0.54, 0.56, 0.8)
_ALPHA = (0.05, 0.05, 0.25, 0.55, 0.65, 0.65, 1.0, 0.0)
_BLINK = (0.55, 0.55, 0.25, 0.12, 0.08, 0.08, 0.04, 1.0)
_MOVEMENT = (0.35, 0.35, 0.6, 1.0, 0.9, 0.9, 0.8, 0.04)


@dataclass(frozen=True)
class Wave:
    """One peak of the response to the first click: a bell curve with its amplitude at Cz."""

    name: str
    amplitude_uv: float
    latency_s: float
    width_s: float
    jitter_s: float
    """The standard deviation of its latency from click to click."""
    pattern: tuple[float, ...]

    def responses(self, shifts_s: Array) -> Array:
        """Its course at Cz after each click, as (clicks, samples)."""
        from_peak_s = np.arange(RESPONSE_SAMPLES) / RATE_HZ - self.latency_s - shifts_s[:, None]
        return self.amplitude_uv * np.exp(-0.5 * (from_peak_s / self.width_s) ** 2)


TYPICAL_WAVES = (
    Wave("P50", 5.0, 0.052, 0.007, 0.002, (0.40, 0.40, 0.85, 1.0, 0.80, 0.80, 0.55, 0.0)),
    Wave("N100", -12.0, 0.105, 0.017, 0.005, (0.50, 0.50, 0.95, 1.0, 0.78, 0.78, 0.45, 0.0)),
    Wave("P200", 9.0, 0.195, 0.032, 0.010, (0.10, 0.10, 0.60, 1.0, 0.82, 0.82, 0.75, 0.0)),
)


def background(n_samples: int, rng: np.random.Generator) -> Array:
    """1/f activity above 1 Hz with an alpha rhythm, for the electrodes and the EOG."""
    size = -(-n_samples // 2**14) * 2**14
    hz = np.arange(1, size * _BACKGROUND_TOP_HZ // RATE_HZ, dtype=np.float32) * RATE_HZ / size
    pink = 1 / np.sqrt(hz * (1 + hz**-8.0) * (1 + (hz / 25) ** 2))
    alpha = np.exp(-0.5 * ((hz - rng.uniform(9.0, 11.0)) / 0.8) ** 2)
    front_to_back = np.multiply(_FRONT_TO_BACK, rng.uniform(0.85, 1.35))
    pink_mixing = rng.uniform(6.5, 8.0) * np.column_stack([_COMMON, front_to_back, np.diag(_OWN_SHARE)])
    alpha_mixing = rng.uniform(2.5, 5.0) * np.array(_ALPHA)[:, None]

    # Drawn and mixed as spectra in single precision, which is several times faster than filtering noise.
    spectra = np.zeros((len(_COMMON), size // 2 + 1), dtype=np.complex64)
    for shape, mixing in ((pink, pink_mixing), (alpha, alpha_mixing)):
        sources = rng.standard_normal((mixing.shape[1], 2 * len(hz)), dtype=np.float32)
        unit_variance = shape * np.sqrt(size / 4 / np.square(shape).sum())
        spectra[:, 1 : len(hz) + 1] += (mixing.astype(np.float32) @ sources).view(np.complex64) * unit_variance
    return np.fft.irfft(spectra, size, norm="ortho")[:, :n_samples].astype(np.float64)


def artefact(kind: ArtefactKind, rng: np.random.Generator) -> Array:
    """An artefact that stays past the paper's thresholds after a 1 Hz high-pass filter, as it has no mean."""
    times_s = np.arange(-ARTEFACT_REACH, ARTEFACT_REACH) / RATE_HZ
    if kind == "blink":
        lid, rebound = np.exp(-0.5 * (times_s / 0.055) ** 2), np.exp(-0.5 * (times_s / 0.165) ** 2) / 3
        return np.outer(_BLINK, rng.uniform(200, 280) * (lid - rebound))
    jolt = np.sin(2 * np.pi * rng.uniform(3.5, 6.0) * times_s) * np.exp(-0.5 * (times_s / 0.14) ** 2)
    return np.outer(_MOVEMENT, rng.uniform(220, 320) * jolt)
