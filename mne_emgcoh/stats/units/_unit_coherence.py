"""Coherence between motor units, within a muscle or between two."""

from typing import Any

import mne
import numpy as np
from mne_connectivity import SpectralConnectivity

from ..._errors import InputError, check_count, check_number
from ..._logging import Verbose, verbose, warn
from ..._types import Bands, Channels, Seed
from ...spectral._containers import container, spectra_attrs
from ...spectral._pairs import Data, Pairs
from ...spectral.fourier._compute import up_to
from ...spectral.fourier._spectra import Spectra
from ..significance._pvalues import bins_to_test
from ._bands import rho_columns
from ._checks import check_long_enough, out_of_phase, usable_units, without_sparse
from ._firing import epochs_spectra, raw_spectra
from ._null import flip_units
from ._pooling import Pooling, band_means
from ._trains import choose_units, samples_of, units_by_muscle


@verbose
def unit_coherence(
    data: mne.io.BaseRaw | Data,
    units: Channels | None = None,
    other: Channels | None = None,
    *,
    n_units: int | None = None,
    bands: Bands | None = None,
    fmax: float | None = None,
    n_permutations: int | None = None,
    seed: Seed = 0,
    duration: float | None = None,
    overlap: float | None = None,
    verbose: Verbose = None,
) -> SpectralConnectivity:
    """Estimate the common input to motor units from their spike trains.

    Parameters
    ----------
    data : mne.io.Raw | mne.Epochs | Spectra
        With spike trains, as from :func:`read_raw` or :func:`add_motor_units`. A Raw
        is cut into segments, of which those with steady firing are used. Epochs and
        Spectra are used whole. Segments of a Raw or Epochs get a Hann taper and lose
        their linear trend.
    units : str | list of str | None
        Channel names, patterns such as ``"TA_MU*"``, or a muscle such as ``"TA"``.
        By default all good spike trains that are not in ``other``.
    other : str | list of str | None
        The units of a second muscle, for coherence between the two.
    n_units : int | None
        Give the coherence between two sums of so many units, which grows with that
        number. By default give rho, which does not.
    bands : dict | None
        Give the mean of each band, such as ``{"delta": (1, 5)}``, instead of each bin.
    fmax : float | None
        Without ``bands``, the highest frequency to return and to test, rounded up to
        a bin.
    n_permutations : int | None
        Give 999 or more to get p-values.
    seed : int | numpy.random.Generator | None
        The same seed gives the same p-values; ``None`` draws anew each time.
    duration, overlap : float | None
        For a Raw, the seconds in each segment (1 by default) and those that
        neighbours share (0 by default).
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : mne_connectivity.SpectralConnectivity
        One row: rho (method ``"unit_rho"``; at most 1, and around 0 without common
        input), or squared coherence from 0 to 1 (``"unit_msc"``). With ``bands``,
        ``freqs`` are their centres and ``attrs["bands"]`` their names.
        ``attrs["units"]`` and ``attrs["other"]`` name the units used. These
        attributes are lists, with a value for each frequency or band:

        ``rho``, ``rho_se``, ``rho_low``, ``rho_high``
            Rho, its standard error and its 95 % interval.
        ``pci``, ``pci_low``, ``pci_high``
            The proportion of common input and its interval; NaN between muscles.
        ``phase``
            Radians by which ``units`` lead ``other``; 0 within a muscle.
        ``p_value``, ``p_corrected``
            With ``n_permutations``: for each value alone, and corrected over all by
            the maximum statistic. They do not depend on ``n_units``.

    See Also
    --------
    coherence : Coherence between a sum of units and EMG, force or EEG.

    Notes
    -----
    The usual method draws two separate groups of n of the N units, sums each, and
    averages the spectra over many draws. We compute the average over all draws. With
    S_T the spectrum of the sum of all trains, and S_U the sum of their own spectra::

        rho = (S_T − S_U) / ((N − 1) S_U)
        C_n = (n rho / (1 + (n − 1) rho))²
        PCI = √(rho / (1 − rho))

    Rho is the mean coherency of two units, as far as they are in phase. Between
    muscles a delay lowers it, while C_n and the p-values hold at any phase. In a
    segment in which some units are silent, rho counts only the others in N.

    The textbook confidence limit does not hold for C_n. The p-values come from sign
    flips, and the intervals from a jackknife; both are our own, and are calibrated in
    :doc:`/motor_units`.

    References
    ----------
    - Negro F, Farina D (2012). Factors influencing the estimates of correlation between
      motor unit activities in humans. PLoS One 7, e44894.
      doi:10.1371/journal.pone.0044894
    - Negro F, Yavuz UŞ, Farina D (2016). The human motor neuron pools receive a
      dominant slow-varying common synaptic input. J Physiol 594, 5491-5505.
      doi:10.1113/JP271748

    Examples
    --------
    Eight simulated units, whose rates share a rhythm of 3 Hz:

    >>> raw = ec.simulate_hold(duration=30, seed=0)
    >>> rate = 0.01 + 0.008 * np.sin(2 * np.pi * 3 * raw.times)
    >>> fires = np.random.default_rng(0).random((8, raw.n_times)) < rate
    >>> raw = ec.add_motor_units(raw, [raw.times[unit] for unit in fires])
    >>> con = ec.unit_coherence(raw, bands={"delta": (1, 5)}, n_permutations=999)
    >>> con.attrs["p_value"]
    [0.001]
    """
    if n_units is not None:
        check_count("n_units", n_units)
    if n_permutations is not None:
        check_count("n_permutations", n_permutations)
    if fmax is not None:
        check_number("fmax", fmax, above=0)
        if bands is not None:
            raise InputError("Give either bands or fmax, not both.")
    spectra, pools = _spectra_and_pools(data, units, other, duration, overlap)
    if fmax is not None:  # only here, as the checks of the units need high frequencies
        spectra = up_to(spectra, fmax)
    slices, freqs, attrs = bins_to_test(spectra, bands, None, None)
    pooling = Pooling(spectra, pools, max(bins.stop for bins in slices))
    attrs |= rho_columns(pooling, None if bands is None else slices)
    if n_units is None:
        values, method = attrs["rho"].copy(), "unit_rho"
        if cause := out_of_phase(pooling, slices if bands is not None else None):
            warn(f"{cause} Give n_units= for a coherence that holds at any phase.")
    else:
        values, method = pooling.coherence(n_units), "unit_msc"
        attrs["n_units"] = int(n_units)
        if bands is not None:
            values = band_means(values, slices)
    if n_permutations is not None:
        if bands is None:
            slices = [slice(i, i + 1) for i in range(len(freqs))]
        tests = flip_units(pooling, slices, n_permutations, seed)
        attrs |= {"p_value": tests.pvalues(None), "p_corrected": tests.pvalues("max")}
        attrs["n_permutations"] = int(n_permutations)
    attrs |= spectra_attrs(spectra) | dict(zip(("units", "other"), pools, strict=False))
    return container(values[None], _pair(pools), method, freqs=freqs, **attrs)


def _spectra_and_pools(
    data: Any, units: Any, other: Any, duration: float | None, overlap: float | None
) -> tuple[Spectra, list[list[str]]]:
    if not isinstance(data, mne.io.BaseRaw | mne.BaseEpochs | Spectra):
        raise TypeError(
            f"Expected a Raw, Epochs or Spectra, got {type(data).__name__}. Open a "
            "decomposition with read_raw, or add discharge times with add_motor_units."
        )
    if not isinstance(data, mne.io.BaseRaw) and (duration, overlap) != (None, None):
        raise InputError(
            "duration and overlap say how to cut a Raw, but these data are cut "
            "already. Leave them out, or pass the Raw."
        )
    if not isinstance(data, Spectra) and not data.preload:
        data = data.copy().load_data()  # once, and not for each unit
    pools = choose_units(data, units, other)
    if isinstance(data, mne.io.BaseRaw):
        counts = {n: np.nansum(samples_of(data, n)) for pool in pools for n in pool}
        pools = without_sparse(pools, counts)
        seconds = 1.0 if duration is None else check_number("duration", duration)
        check_long_enough(seconds)
        data = raw_spectra(data, pools, seconds, 0.0 if overlap is None else overlap)
    elif isinstance(data, mne.BaseEpochs):
        data = epochs_spectra(data, pools)
    return data, usable_units(data, pools)


def _pair(pools: list[list[str]]) -> Pairs:
    """Name the two ends by their muscles, which are the same within a muscle."""
    names = ["+".join(units_by_muscle(pool)) for pool in pools]
    if len(set(names)) < len(names):
        names = ["units", "other"]
    return Pairs(names, np.array([0]), np.array([len(names) - 1]))
