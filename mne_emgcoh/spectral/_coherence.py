"""Coherence, coherency and phase."""

from typing import Any

import numpy as np
from mne_connectivity import SpectralConnectivity

from .._logging import Verbose, verbose
from ._containers import spectral
from ._cross import coherence_values, coherency_values, cross_sums
from ._pairs import Data, prepare


@verbose
def coherence(
    data: Data,
    pairs: Any = None,
    *,
    given: Any = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> SpectralConnectivity:
    """Estimate magnitude-squared coherence.

    Parameters
    ----------
    data : Spectra | mne.Epochs
        Epochs get the default spectra.
    pairs : list of tuple | None
        ``(seed, target)`` channel names; by default all pairs. Either end may be a
        channel type or a list: ``[("eeg", ["TA", "MG"])]``.
    given : str | list of str | None
        Channels to partial out. Each costs one segment in the limit.
    n_jobs : int | None
        Threads; by default as many as the cores and thread limits allow.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : mne_connectivity.SpectralConnectivity
        Values from 0 to 1, method ``"msc"``: the square of mne-connectivity's
        ``"coh"``. ``attrs["confidence_limit"]`` is the textbook 95 % limit,
        1 − 0.05^(1/(L − 1)) with L = ``attrs["n_segments_eff"]``.

    See Also
    --------
    coherence_pvalues : Significance that holds when strides differ in energy.

    Examples
    --------
    >>> raw = ec.preprocess_emg(ec.simulate_walking(n_strides=100, seed=0))
    >>> con = ec.coherence(ec.gait_epochs(raw, "right", phase=(60, 100)))
    >>> round(con.attrs["confidence_limit"], 4)
    0.0298
    """
    spectra, chosen = prepare(data, pairs, given, n_jobs)
    values = coherence_values(spectra, chosen, n_jobs)
    limit = spectra.confidence_limit
    return spectral(values, spectra, chosen, "msc", confidence_limit=limit)


@verbose
def coherency(
    data: Data,
    pairs: Any = None,
    *,
    given: Any = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> SpectralConnectivity:
    """Estimate complex coherency.

    Parameters
    ----------
    data : Spectra | mne.Epochs
        Epochs get the default spectra.
    pairs : list of tuple | None
        ``(seed, target)`` as in :func:`coherence`; by default all pairs.
    given : str | list of str | None
        Channels to partial out.
    n_jobs : int | None
        Threads; by default as many as the cores and thread limits allow.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : mne_connectivity.SpectralConnectivity
        Equal to mne-connectivity's ``"cohy"``; the angle is positive when the seed
        leads. ``attrs["confidence_limit"]`` is the 95 % limit of the magnitude.

    Examples
    --------
    >>> raw = ec.simulate_hold(duration=10, seed=0)
    >>> ec.coherency(ec.fixed_epochs(raw, duration=0.5)).get_data().dtype
    dtype('complex128')
    """
    spectra, chosen = prepare(data, pairs, given, n_jobs)
    values = coherency_values(spectra, chosen, n_jobs)
    limit = spectra.confidence_limit**0.5
    return spectral(values, spectra, chosen, "cohy", confidence_limit=limit)


@verbose
def phase(
    data: Data,
    pairs: Any = None,
    *,
    given: Any = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> SpectralConnectivity:
    """Estimate the phase of the cross-spectrum.

    Parameters
    ----------
    data : Spectra | mne.Epochs
        Epochs get the default spectra.
    pairs : list of tuple | None
        ``(seed, target)`` as in :func:`coherence`; by default all pairs.
    given : str | list of str | None
        Channels to partial out.
    n_jobs : int | None
        Threads; by default as many as the cores and thread limits allow.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : mne_connectivity.SpectralConnectivity
        Radians from −π to π, positive when the seed leads (SciPy and NeuroSpec have
        the opposite sign). It means something only where coherence is significant.

    See Also
    --------
    confidence_interval : The limits of the phase at each frequency.

    Examples
    --------
    >>> raw = ec.simulate_hold(duration=10, seed=0)
    >>> ec.phase(ec.fixed_epochs(raw, duration=0.5)).method
    'phase'
    """
    spectra, chosen = prepare(data, pairs, given, n_jobs)
    values = np.angle(cross_sums(spectra, chosen, n_jobs))
    return spectral(values, spectra, chosen, "phase")
