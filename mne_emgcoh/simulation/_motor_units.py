"""A pool of integrate-and-fire motor units with a known common input."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .._types import FloatArray, Seed


def motor_unit_pool(
    n_units: int,
    duration: float,
    *,
    common: float = 0.2,
    band: tuple[float, float] | None = None,
    rates: tuple[float, float] = (8.0, 16.0),
    variation: float = 0.15,
    drift: ArrayLike = 0.0,
    sfreq: float = 1000.0,
    seed: Seed = 0,
) -> list[FloatArray]:
    """Give each unit's discharge times in seconds.

    A unit integrates a constant plus white noise, without leak, and discharges at
    every whole number. Its mean rate is drawn from ``rates``, and ``variation`` is the
    coefficient of variation of its intervals. The share ``common`` of the noise's
    power is the same in all units, within ``band`` (by default at all frequencies).
    Well below the discharge rates a train follows its input, so there rho equals
    ``common``. ``drift`` is added to every rate, with one value for each sample.
    """
    rng = np.random.default_rng(seed)
    n_times = round(duration * sfreq)
    freqs = fft.rfftfreq(n_times, 1 / sfreq)
    low, high = band or (0.0, sfreq)
    share = common * ((freqs >= low) & (freqs <= high))
    shared = np.sqrt(share) * fft.rfft(rng.standard_normal(n_times))
    units = []
    for rate in rng.uniform(*rates, n_units):
        noise = rng.standard_normal(n_times)
        if common:
            noise = fft.irfft(shared + np.sqrt(1 - share) * fft.rfft(noise), n_times)
        steps = (rate + np.asarray(drift)) / sfreq
        steps = steps + variation * np.sqrt(rate / sfreq) * noise
        count = np.floor(np.maximum.accumulate(rng.random() + np.cumsum(steps)))
        units.append((np.flatnonzero(np.diff(count)) + 1) / sfreq)
    return units
