"""From one segment's samples to its Fourier coefficients, using no later sample."""

from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, signal

from ..preprocessing._mains import count_harmonics
from ..spectral._bins import band_bins
from ..spectral._tapers import Taper, spectrum_at
from ._mains import MainsFinder
from ._ring import Signal

LEAD = 0.4  # s before a segment, in which the filters settle
_MARGIN = 120.0  # Hz above the band in which hum is fitted; a low-pass stops the rest
_SWAMPED = 0.997  # Hum's share of the power (25 dB), beyond which its drift shows.


class SegmentTransform:
    """Filter, remove mains hum, taper and transform."""

    def __init__(
        self,
        taper: Taper,
        n_fft: int,
        resolution: float | None,
        band: tuple[float, float],
        l_freq: float | None,
        mains: tuple[float, ...],
    ) -> None:
        sfreq = taper.sfreq
        grid = SimpleNamespace(
            freqs=np.arange(n_fft // 2 + 1) * sfreq / n_fft,
            attrs={
                "sfreq": sfreq,
                "n_fft": n_fft,
                "resolution": resolution or sfreq / n_fft,
            },
        )
        self.bins = band_bins(grid, band)
        self._taper, self._n_fft, self._top = taper, n_fft, band[1] + _MARGIN
        self._finder = MainsFinder(sfreq, mains) if mains else None
        design = {"fs": sfreq, "output": "sos"}
        sections = []
        if l_freq is not None:
            sections += list(signal.butter(4, l_freq, "highpass", **design))
        if mains and self._top < sfreq / 2:
            sections += list(signal.iirdesign(band[1], self._top, 0.1, 50, **design))
        self._sos = np.array(sections)

    def __call__(
        self, before: Signal, segment: Signal
    ) -> tuple[NDArray[np.complex128], NDArray[np.bool_]]:
        """Give (channels, bins), and the channels with too much hum to remove.

        ``before`` is the finite signal that leads into the segment.
        """
        n_times = segment.shape[1]
        if self._sos.size:
            whole = np.hstack([before, segment])
            segment = signal.sosfilt(self._sos, whole - whole[:, :1])[:, -n_times:]
        segment = segment - segment.mean(axis=1, keepdims=True)
        # The uncached taper: strides of ever new lengths would fill a cache.
        window = np.hanning(n_times) if self._taper.name == "hann" else np.ones(n_times)
        window /= np.linalg.norm(window)
        if self._finder is None:
            return self._spectrum(segment * window), np.zeros(len(segment), dtype=bool)
        hum = self._hum_basis(self._finder.find(segment), n_times)
        leaks = self._spectrum(hum * window)
        fitted = segment @ hum.T
        coefs = self._spectrum(segment * window) - fitted @ leaks
        swamped = (fitted**2).sum(axis=1) > _SWAMPED * (segment**2).sum(axis=1)
        # The fit takes EMG from the bins beside each harmonic, by a share that varies
        # between segments. Left so, a few segments would dominate those bins.
        kept = 1 - (leaks.real**2 + leaks.imag**2).sum(axis=0)
        return coefs / np.sqrt(np.maximum(kept, 1e-10)), swamped

    def _spectrum(self, rows: Signal) -> NDArray[np.complex128]:
        return spectrum_at(rows, self._n_fft)[:, self.bins]

    def _hum_basis(self, freq: float, n_times: int) -> Signal:
        """Give orthonormal rows that span the harmonics, each free to change slowly."""
        sfreq = self._taper.sfreq
        count = max(min(int(self._top / freq), count_harmonics(freq, sfreq)), 1)
        turn = np.exp(2j * np.pi * freq / sfreq * np.arange(n_times))
        waves = np.cumprod(np.broadcast_to(turn, (count, n_times)), axis=0)
        steady = np.vstack([waves.real, waves.imag])
        basis = np.vstack([steady, steady * np.linspace(-1, 1, n_times)])
        return linalg.inv(np.linalg.cholesky(basis @ basis.T)) @ basis
