"""Electrical causes of coherence, seen before rectification: cross-talk and mains."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._numerics import divide_or_zero
from ...spectral._bins import effective_bins
from ...spectral._cross import coherency_values
from ...spectral._cumulant import lags, to_lags
from ...spectral._pairs import Pairs
from ...spectral._views import bin_correlation, variance_inflation
from ...spectral.fourier._spectra import Spectra
from .._cumulant_peak import central_peak
from ..intervals._jackknife import segment_power, squared

BROADBAND = (60.0, 300.0)  # Hz: above neural rhythms, and within the EMG's power
TOP = 500.0  # Hz; nothing above is looked at
_NYQUIST_SHARE = 0.9  # clear of the anti-aliasing filter
# The thresholds below are our own; doc/quality.rst gives their rates in simulation.
# A median needs a range this wide (Hz), and this many bins, to ignore a narrow peak.
_LEAST_SPAN, _FEWEST_BINS = 40.0, 10
# Equally active muscles that mix by 0.05 have a coherence near 0.01, and by 0.1
# near 0.04. The second is to be flagged.
_LEAST_BROADBAND = 0.02
_STRONG_BROADBAND = 0.2  # the sign of cross-talk in van Asseldonk et al. (2014)
# Cross-talk is almost instantaneous, so its cumulant peak is central and narrow (s).
_LONGEST_LAG, _WIDEST_PEAK = 0.002, 0.006
_LARGEST_PHASE = 45.0  # degrees from 0, or from 180 for reversed electrodes
_PEAK_SEARCH = 0.05  # s either side of zero lag, as in cumulant_peak
_LEAST_LINE = 0.05  # above its sides, so that a long recording flags no trivial hum
# A silent muscle shows the faintest hum. A harmonic above the bands reaches them only
# through rectification, so it must hold this share of the pair's power to count.
_LEAST_SHARE = 0.01
_HIGHEST_MAINS = 60.0  # Hz
_FLANK = (2.0, 5.0)  # from a line, in units of 1 / duration: beyond Hann's main lobe
_ERRORS = 4.0  # standard errors; strict, as every pair of a recording is checked
# Chance coherence exceeds this multiple of its mean with probability exp(-9), about
# 0.0001. It is strict because every harmonic of 50 and 60 Hz is tried.
_LINE_OVER_CHANCE = 9.0
_STEP_VARIANCE = 1.3  # the step from the sides to a line holds the sides' noise too


class ElectricalChecks:
    """The coherency of unrectified signals, and its error were they independent."""

    def __init__(self, spectra: Spectra, pairs: Pairs):
        self.spectra, self.freqs = spectra, spectra.freqs
        self.top = min(self.freqs[-1], _NYQUIST_SHARE * spectra.sfreq / 2)
        self.coherency = coherency_values(spectra, pairs)
        power = segment_power(spectra, slice(None)).transpose(1, 0, 2)
        spectrum = power.sum(axis=-1).T
        share = np.multiply(
            power, divide_or_zero(1.0, spectrum.T)[..., None], out=power
        )
        spectrum = divide_or_zero(spectrum, spectrum.sum(axis=1, keepdims=True))
        self.power_share = np.sqrt(spectrum[pairs.seeds] * spectrum[pairs.targets])
        # 1 / L for segments of equal energy, and more if both channels vary together.
        chance = (share @ share.transpose(0, 2, 1))[:, pairs.seeds, pairs.targets].T
        self.chance = np.maximum(
            chance * variance_inflation(spectra), 1 / spectra.n_segments_eff
        )

    def crosstalk(self) -> dict[str, Any]:
        """Judge by medians over frequency, which lines and narrow bands cannot move."""
        low, high = BROADBAND[0], min(BROADBAND[1], self.top)
        inside = (self.freqs >= low) & (self.freqs <= high)
        coherence = any_phase = phase = lag = width = np.full(len(self.chance), np.nan)
        clear = np.zeros(len(self.chance), dtype=bool)
        if high - low >= _LEAST_SPAN and inside.sum() >= _FEWEST_BINS:
            values, chance = self.coherency[:, inside], self.chance[:, inside].mean(1)
            middle = np.median(values.real, axis=1) + 1j * np.median(values.imag, 1)
            n_bins = effective_bins(inside.sum(), bin_correlation(self.spectra))
            coherence, phase = squared(middle), np.degrees(np.angle(middle))
            # Each part has half the variance, and a median π / 2 times a mean's.
            clear = coherence > _ERRORS**2 * chance * np.pi / 4 / n_bins
            any_phase = divide_or_zero(
                np.median(squared(values), axis=1) - chance, 1 - chance
            )
            _, lag, width = self._peak()
        sample = 1 / self.spectra.sfreq
        flag = clear & (coherence >= _LEAST_BROADBAND)
        flag &= 90 - np.abs(np.abs(phase) - 90) <= _LARGEST_PHASE
        flag &= np.abs(lag) <= max(_LONGEST_LAG, sample)
        # No drive gives this much; a delay between two devices can turn its phase.
        flag |= any_phase >= _STRONG_BROADBAND
        return {
            "crosstalk": flag & (width <= max(_WIDEST_PEAK, 2 * sample)),
            "crosstalk_coherence": coherence,
            "crosstalk_phase": phase,
            "crosstalk_any_phase": np.maximum(any_phase, 0.0),
            "crosstalk_lag": lag,
            "crosstalk_width": width,
        }

    def _peak(self) -> Any:
        """Measure the whitened cumulant, in which no line or rhythm stands out."""
        whitened = self.coherency * (self.freqs <= self.top)
        return central_peak(
            to_lags(whitened, self.spectra.n_fft), lags(self.spectra), _PEAK_SEARCH
        )

    def mains(self, fmax: float) -> dict[str, Any]:
        """Find the harmonic whose coherence stands out most from both its sides.

        ``fmax`` is the top of the highest band that is reported.
        """
        lines = np.union1d(np.arange(50, self.top, 50), np.arange(60, self.top, 60))
        found = [(line, *seen) for line in lines if (seen := self._line(line, fmax))]
        freq = rise = np.full(len(self.coherency), np.nan)
        flag = np.zeros(len(self.coherency), dtype=bool)
        if found:
            at, rises, clear = (np.array(part) for part in zip(*found, strict=True))
            # A rise lies between -1 and 1, so adding 2 ranks every clear line first.
            best = np.argmax(rises + 2 * clear, axis=0)
            rows = np.arange(best.size)
            freq, rise, flag = at[best], rises[best, rows], clear[best, rows]
        return {"mains": flag, "mains_freq": freq, "mains_coherence": rise}

    def _line(self, line: float, fmax: float) -> tuple[Any, NDArray[np.bool_]] | None:
        """Give a line's rise above its two sides, and whether it is beyond chance."""
        offsets = (self.freqs - line) * np.median(self.spectra.durations)
        sides = [
            (s * offsets >= _FLANK[0]) & (s * offsets <= _FLANK[1]) for s in (-1, 1)
        ]
        if not all(side.any() for side in sides):
            return None
        at = np.abs(offsets).argmin()
        here = self.coherency[:, at]
        beside = np.array([self.coherency[:, side].mean(axis=1) for side in sides])
        rise = squared(here) - squared(beside).max(axis=0)
        step = squared(here - beside.mean(axis=0))
        strength = np.minimum(step / _STEP_VARIANCE, squared(here))
        clear = strength > _LINE_OVER_CHANCE * self.chance[:, at]
        lobe = np.abs(offsets) < _FLANK[0]
        if self.freqs[lobe].min(initial=line) > max(fmax, _HIGHEST_MAINS):
            shared = np.abs(self.coherency[:, lobe]) * self.power_share[:, lobe]
            clear &= shared.sum(axis=1) >= _LEAST_SHARE
        return rise, clear & (rise >= _LEAST_LINE)
