"""The Fourier coefficients of every segment."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._errors import InputError, listing
from ..._memory import check_fits
from ..._types import FloatArray
from ._conditions import Conditions, names_in
from ._segments import Segments, check_enough
from ._source_map import source_map
from ._transform import Recipe, transform

# Coherence needs two segments, and the envelope template uses up one more.
ENVELOPE_SEGMENTS = 3


def coherence_limit(n_segments_eff: float, alpha: float = 0.05) -> float:
    """Give the coherence that independent signals exceed with probability alpha."""
    if n_segments_eff > 1:
        return 1.0 - alpha ** (1 / (n_segments_eff - 1))
    return 1.0


@dataclass(frozen=True, repr=False, eq=False)
class Spectra:
    """The Fourier coefficients of each segment, made by :func:`compute_spectra`.

    Index it to select segments: ``spectra[:100]``, a list of positions or a mask.
    As with Epochs, an index may also be a name in ``event_id``, tags such as
    ``"left/fast"``, a list of these, or a query of the metadata. That needs no new
    transform, except with envelope control, whose template is fitted again to the
    selection. The constructor is not public.

    Examples
    --------
    >>> raw = ec.simulate_hold(duration=20, seed=0)
    >>> spectra = ec.compute_spectra(ec.fixed_epochs(raw, duration=1.0), fmax=100)
    >>> spectra[:10]
    <Spectra | 2 channels, 10 segments, 0-100 Hz in 1 Hz steps, hann, detrend mean>
    """

    _coefs: NDArray[np.complex128]  # (freqs, channels, segments, tapers), weighted
    _info: mne.Info
    _recipe: Recipe
    _lengths: NDArray[np.int64]
    _positions: NDArray[np.int64]
    _signals: Segments | None = None  # kept only to refit the envelope
    _given: tuple[str, ...] = ()  # channels partialled out
    _conditions: Conditions | None = None

    def __len__(self) -> int:
        return len(self._lengths)

    def __getitem__(self, item: Any) -> "Spectra":
        if names := names_in(item):
            item = self._described.find(names)
            if not item.size:
                raise InputError(
                    f"No segment matches {listing(names)}. See spectra.metadata and "
                    "spectra.events for those that there are."
                )
        index = np.atleast_1d(np.arange(len(self))[item])
        if self._signals is None:
            check_enough(index.size)
            signals, coefs = None, np.take(self._coefs, index, axis=2)
        else:
            check_enough(index.size, ENVELOPE_SEGMENTS)
            signals = self._signals.take(index)
            coefs = transform(signals, self._recipe, self.ch_names, None)
        return replace(
            self,
            _coefs=coefs,
            _lengths=self._lengths[index],
            _positions=self._positions[index],
            _signals=signals,
            _conditions=self._conditions and self._conditions.take(index),
        )

    def __repr__(self) -> str:
        return (
            f"<Spectra | {len(self.ch_names)} channels, {len(self)} segments, "
            f"0-{self.freqs[-1]:.4g} Hz in {self.sfreq / self.n_fft:.3g} Hz steps, "
            f"{self._recipe.taper.name}, detrend {self._recipe.detrend}>"
        )

    @property
    def info(self) -> mne.Info:
        """The measurement info of the channels."""
        return self._info

    @property
    def ch_names(self) -> list[str]:
        """The channel names."""
        return list(self._info.ch_names)

    @property
    def event_id(self) -> dict[str, int]:
        """The names of the conditions, and their codes in ``events``."""
        return dict(self._described.event_id)

    @property
    def events(self) -> NDArray[np.int64]:
        """Each segment's event, as in :class:`mne.Epochs`."""
        return self._described.events.copy()

    @property
    def metadata(self) -> pd.DataFrame | None:
        """A copy of the Epochs' metadata, with one row for each segment."""
        table = self._described.metadata
        return None if table is None else table.copy()

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz."""
        return self._recipe.taper.sfreq

    @property
    def n_fft(self) -> int:
        """The length of the transform in samples."""
        return self._recipe.n_fft

    @property
    def freqs(self) -> FloatArray:
        """The frequencies in Hz, from 0."""
        return np.arange(self._recipe.n_freqs) * self.sfreq / self.n_fft

    @property
    def durations(self) -> FloatArray:
        """Each segment's length in seconds."""
        return self._lengths / self.sfreq

    @property
    def n_segments(self) -> int:
        """The number of segments."""
        return len(self)

    @property
    def n_segments_eff(self) -> float:
        """The effective number of independent, equally weighted segments.

        It allows for weights, multiple tapers, overlap and the envelope template.
        """
        return 1 / self._variance / self._inflation

    @property
    def confidence_limit(self) -> float:
        """The textbook 95 % limit of coherence between independent signals."""
        return coherence_limit(self.n_segments_eff)

    def get_data(self) -> NDArray[np.complex128]:
        """Copy the coefficients.

        Returns
        -------
        coefs : array of complex, shape (n_segments, n_channels, n_tapers, n_freqs)
            Scaled so that ``coefs[:, i] * coefs[:, j].conj()``, summed over tapers
            and averaged over segments, is the one-sided cross-spectral density.
        """
        return self._coefs.transpose(2, 1, 3, 0) * np.sqrt(self._density * len(self))

    def to_csd(self) -> "mne.time_frequency.CrossSpectralDensity":
        """Give the cross-spectral density of all channels, as MNE holds it.

        Returns
        -------
        csd : mne.time_frequency.CrossSpectralDensity
            One-sided and per Hz, at every frequency above 0 Hz, for
            :func:`mne.beamformer.make_dics`. Entry (i, j) is the mean of Xi conj(Xj),
            as in MNE. Average over a band with ``csd.mean(15, 35)``, and
            give the filters to :meth:`source_coherence`.

        Notes
        -----
        :func:`mne.time_frequency.csd_fourier` takes the Hann taper's energy to be 3n/8
        for n samples, where it is 3(n − 1)/8, so its values are lower by (n − 1)/n.
        :func:`mne.time_frequency.csd_multitaper` weights its tapers by their
        eigenvalues, and ours count the same.
        """
        first, second = np.triu_indices(len(self.ch_names))
        check_fits(
            16.0 * first.size * len(self.freqs),
            "The cross-spectral density",
            "Lower fmax in compute_spectra, or pick fewer channels.",
        )
        values = np.empty((first.size, len(self.freqs) - 1), dtype=np.complex128)
        for i, coefs in enumerate(self._coefs[1:]):
            rows = coefs.reshape(len(coefs), -1)
            values[:, i] = (rows @ rows.conj().T)[first, second]
        values *= self._density[1:]
        return mne.time_frequency.CrossSpectralDensity(
            values, self.ch_names, self.freqs[1:], self.n_fft, projs=self.info["projs"]
        )

    def source_coherence(
        self, filters: "mne.beamformer.Beamformer", muscle: str
    ) -> "mne.SourceEstimate | mne.VolSourceEstimate | mne.MixedSourceEstimate":
        """Map the coherence of each source in the brain with a muscle.

        Parameters
        ----------
        filters : mne.beamformer.Beamformer
            From :func:`mne.beamformer.make_dics`, usually of ``to_csd().mean(15, 35)``.
            They set the bands. They may come from other segments of the same
            recording, such as all conditions together.
        muscle : str
            The name of the channel to which the sources are compared.

        Returns
        -------
        stc : mne.SourceEstimate | mne.VolSourceEstimate | mne.MixedSourceEstimate
            Squared coherence, from 0 to 1, averaged over the bins of each band. As in
            :func:`mne.beamformer.apply_dics_csd`, the bands take the place of time.

        Notes
        -----
        The filters' projections and whitening are applied, and channels are matched by
        name. Where the filters leave the orientation free, each source takes the one
        that is most coherent with the muscle over the band. That raises the chance
        level, which is otherwise about 1 / ``n_segments_eff``. A map has a peak even
        without coupling, so test first with :func:`scalp_map`. See
        :doc:`/corticomuscular`.

        References
        ----------
        - Gross J et al. (2001). Dynamic imaging of coherent sources. Proc Natl Acad
          Sci USA 98, 694-699. doi:10.1073/pnas.98.2.694
        """
        return source_map(self._coefs, self.info, self.freqs, filters, muscle)

    @property
    def _described(self) -> Conditions:
        """The conditions; segments that were not cut from Epochs are of one kind."""
        if self._conditions is not None:
            return self._conditions
        ones = np.ones(len(self), dtype=np.int64)
        return Conditions(np.c_[self._positions, 0 * ones, ones], {"1": 1}, None)

    @cached_property
    def _weights(self) -> FloatArray:
        return self._recipe.weigh(self._lengths)

    @property
    def _density(self) -> FloatArray:
        """The factor from a sum over segments to a one-sided density per Hz."""
        bins = np.arange(self._recipe.n_freqs)
        sides = np.where((bins == 0) | (2 * bins == self.n_fft), 1.0, 2.0)
        return sides / (self.sfreq * self._weights.sum())

    @cached_property
    def _variance(self) -> float:
        """The relative variance of a spectrum, were the segments independent."""
        distinct, which = np.unique(self._lengths, return_inverse=True)
        counts = np.array([self._recipe.taper.count(n) for n in distinct])[which]
        return float(np.sum(self._weights**2 / counts) / self._weights.sum() ** 2)

    @cached_property
    def _inflation(self) -> float:
        """The factor by which dependence between segments raises that variance."""
        factor = (1 + 2 * self._overlap() / self._variance) * self._template_cost
        if self._given:
            n_eff = 1 / self._variance / factor
            if n_eff - len(self._given) < 2 - 1e-9:
                raise InputError(
                    f"{len(self)} segments are too few to partial out "
                    f"{len(self._given)} channels. Use more segments (at least two "
                    "more than there are such channels) or fewer channels in given."
                )
            factor *= n_eff / (n_eff - len(self._given))
        return factor

    @property
    def _template_cost(self) -> float:
        """The envelope template uses up one segment's degrees of freedom."""
        if self._recipe.removes_template:
            return len(self) / (len(self) - 1)
        return 1.0

    def _overlap(self) -> float:
        """Sum the weighted covariances of all segments that share samples."""
        order = np.argsort(self._positions, kind="stable")
        starts, lengths = self._positions[order], self._lengths[order]
        weights = self._weights[order] / self._weights.sum()
        reach = np.searchsorted(starts, starts + lengths)
        known: dict[tuple[int, int, int], float] = {}
        total = 0.0
        for i in np.flatnonzero(reach > np.arange(len(self)) + 1):
            for j in range(i + 1, reach[i]):
                key = (lengths[i], lengths[j], starts[j] - starts[i])
                if key not in known:
                    known[key] = self._recipe.taper.overlap(*key)
                total += weights[i] * weights[j] * known[key]
        return total

    @cached_property
    def _bin_correlation(self) -> FloatArray:
        """The correlation of spectral estimates between bins 0, 1, ... apart.

        It holds for coherence that is really there; chance coherence has its square.
        """
        # Five typical lengths stand for all, as each length needs its own transform.
        typical = np.quantile(
            self._lengths, [0.1, 0.3, 0.5, 0.7, 0.9], method="nearest"
        )
        lengths, counts = np.unique(typical, return_counts=True)
        covariance = (counts * self._recipe.weigh(lengths) ** 2) @ np.array(
            [self._recipe.taper.bin_covariance(n, self.n_fft) for n in lengths]
        )
        correlation = covariance[: self._recipe.n_freqs] / covariance[0]
        return correlation[: np.flatnonzero(correlation > 1e-4)[-1] + 1]
