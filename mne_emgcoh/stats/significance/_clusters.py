"""Significance over time and frequency, corrected by clusters."""

from typing import Any, NamedTuple

import mne
import numpy as np
from mne_connectivity import SpectroTemporalConnectivity
from numpy.typing import NDArray
from scipy import ndimage

from ..._errors import InputError, check_number
from ..._logging import Verbose, verbose
from ..._memory import check_fits
from ..._parallel import map_threads
from ..._types import FloatArray, Seed
from ...events._realign import realigned
from ...spectral._containers import container, pairs_of
from ...spectral._cross import coherence_values
from ...spectral._pairs import Pairs
from ...spectral._views import coefficients, variance_inflation
from ...spectral.fourier._spectra import Spectra
from ...spectral.time_frequency._event_windows import Sweep
from ...spectral.time_frequency._sliding import sliding_sweep
from ...spectral.time_frequency._wavelet import wavelet_sweep
from ._sign_flips import draw_signs, flipped_power, observed_power, studentise

# Values handled at once, so that temporary arrays stay small. It changes no result.
_BLOCK_VALUES = 2**18
# Points touch along time or frequency, and never across permutations.
_NEIGHBOURS = np.zeros((3, 3, 3), dtype=bool)
_NEIGHBOURS[1, :, 1] = _NEIGHBOURS[:, 1, 1] = True
_KEPT = ("n_epochs_used", "event", "end", "unit", "align", "mode", "detrend", "given")


class _Offset(NamedTuple):
    """What the test needs from the windows at one offset."""

    coefs: NDArray[np.complex128]  # (channels, freqs, strides, tapers)
    pairs: Pairs
    inflation: float


@verbose
def cluster_pvalues(
    raw: mne.io.BaseRaw,
    con: SpectroTemporalConnectivity,
    *,
    threshold: float = 0.05,
    n_permutations: int = 999,
    seed: Seed = 0,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> SpectroTemporalConnectivity:
    """Test a time-frequency map of coherence, correcting over all of it.

    Neighbouring points above a threshold form clusters. Each cluster's mass is
    compared with the largest, in any pair, when whole strides change sign at random.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording that ``con`` was estimated from.
    con : mne_connectivity.SpectroTemporalConnectivity
        From :func:`sliding_coherence` or :func:`wavelet_coherence`, fresh or read
        from a file; it carries the settings. For gait, make it with
        ``detrend="envelope"``: the test cannot tell shared timing from a drive.
    threshold : float
        The approximate p-value below which a point joins a cluster. Lower values
        favour small, strong clusters. Choose it before looking at the result.
    n_permutations : int
        The smallest p-value is 1 / (n_permutations + 1).
    seed : int | numpy.random.Generator | None
        The same seed gives the same p-values; ``None`` draws anew each time.
    n_jobs : int | None
        Threads; by default as many as the cores and thread limits allow.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    p : mne_connectivity.SpectroTemporalConnectivity
        On the axes of ``con``: each point has its cluster's p-value, corrected over
        pairs, frequencies and times. It is 1 outside clusters and at 0 Hz.

    Notes
    -----
    With c each stride's cross-product at one point, the statistic is::

        s = |Σ c|² / Σ |c|²

    Points with s > −ln(``threshold``) form clusters, and a cluster's mass is the sum of
    their excess. The use of sign flips for coherence is our own, and is calibrated in
    :doc:`/time_and_networks`.

    A p-value belongs to a cluster as a whole. Its edges are blurred by the window or
    wavelet and depend on the threshold, so they do not date an onset.

    References
    ----------
    - Cluster-based permutation tests: Maris E, Oostenveld R (2007). Nonparametric
      statistical testing of EEG- and MEG-data. J Neurosci Methods 164, 177-190.
      doi:10.1016/j.jneumeth.2007.03.024

    Examples
    --------
    >>> drive = ec.Drive(strength=0.4, phase=(70, 100))
    >>> raw = ec.preprocess_emg(ec.simulate_walking(60, drive=drive, seed=0))
    >>> con = ec.sliding_coherence(
    ...     raw, "right", duration=0.2, offsets=[35, 85], unit="percent", fmax=50,
    ...     detrend="envelope",
    ... )
    >>> (ec.cluster_pvalues(raw, con, seed=0).get_data() <= 0.05).any(axis=1)
    array([[False,  True]])
    """
    _check_threshold(threshold)
    sweep = _sweep_of(raw, con, n_jobs)
    expected = iter(np.moveaxis(con.get_data("raveled"), -1, 0))

    def check_and_keep(spectra: Spectra, pairs: Pairs) -> _Offset:
        ours, theirs = coherence_values(spectra, pairs)[:, sweep.bins], next(expected)
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, atol=1e-4):
            raise InputError(
                "This recording does not give the coherence in con. Pass the Raw that "
                "it was estimated from, after the same preprocessing."
            )
        return _keep(sweep, spectra, pairs)

    kept = sweep.map(check_and_keep)
    return _test(sweep, con, kept, threshold, n_permutations, seed, n_jobs)


def coherence_with_clusters(
    sweep: Sweep,
    *,
    n_permutations: int,
    seed: Seed,
    n_jobs: int | None,
    threshold: float = 0.05,
) -> tuple[SpectroTemporalConnectivity, SpectroTemporalConnectivity]:
    """Give a sweep's coherence and its ``cluster_pvalues``, from one transform."""
    _check_threshold(threshold)
    kept: list[_Offset] = []
    con = sweep.coherence(
        n_jobs, lambda spectra, pairs: kept.append(_keep(sweep, spectra, pairs))
    )
    return con, _test(sweep, con, kept, threshold, n_permutations, seed, n_jobs)


def _check_threshold(threshold: float) -> None:
    check_number("threshold", threshold, above=0, below=0.5)


def _keep(sweep: Sweep, spectra: Spectra, pairs: Pairs) -> _Offset:
    coefs = coefficients(spectra)[sweep.bins].swapaxes(0, 1).copy()
    check_fits(
        2.0 * coefs.nbytes * len(sweep.windows.offsets),
        "The coefficients of every stride",
        "Estimate con with a lower fmax, or fewer offsets or pairs.",
    )
    return _Offset(coefs, pairs, variance_inflation(spectra))


def _test(
    sweep: Sweep,
    con: SpectroTemporalConnectivity,
    kept: list[_Offset],
    threshold: float,
    n_permutations: int,
    seed: Seed,
    n_jobs: int | None,
) -> SpectroTemporalConnectivity:
    """Compare each cluster with the largest under sign flips; empties ``kept``."""
    # The studentised statistic is nearly exponential under the null.
    height = -np.log(float(threshold))
    pairs, inflation = kept[0].pairs, np.array([offset.inflation for offset in kept])
    # The shape is (channels, freqs, times, strides, tapers).
    coefs = np.stack([offset.coefs for offset in kept], axis=2)
    kept.clear()  # or the coefficients would stay in memory twice
    signs = draw_signs(n_permutations, coefs.shape[3], seed)
    step = max(_BLOCK_VALUES // (con.shape[1] * con.shape[2]), 1)
    tested = (sweep.freqs > 0)[:, None, None]

    def work(pair: int) -> tuple[Any, Any]:
        products = np.vecdot(coefs[pairs.targets[pair]], coefs[pairs.seeds[pair]])
        products = studentise(products * tested)
        observed = observed_power(products, inflation)[..., None]
        largest = [
            _masses(flipped_power(products, signs[:, i : i + step]), height).max((0, 1))
            for i in range(0, n_permutations, step)
        ]
        return _masses(observed, height)[..., 0], np.concatenate(largest)

    found = map_threads(work, range(len(pairs)), n_jobs, "Permutations")
    masses, largest = map(np.array, zip(*found, strict=True))
    reached = n_permutations - np.searchsorted(np.sort(largest.max(axis=0)), masses)
    return container(
        (reached + 1) / (n_permutations + 1),
        pairs_of(con),
        "pvalue",
        freqs=sweep.freqs,
        times=sweep.windows.offsets,
        correction="cluster",
        threshold=threshold,
        n_permutations=n_permutations,
        **{name: con.attrs[name] for name in _KEPT if name in con.attrs},
    )


def _masses(maps: FloatArray, height: float) -> FloatArray:
    """Give each point its cluster's summed excess; shape (freqs, times, maps)."""
    above = maps > height
    labels = ndimage.label(above, _NEIGHBOURS)[0]
    return np.bincount(labels[above], maps[above] - height, minlength=1)[labels]


def _sweep_of(raw: mne.io.BaseRaw, con: Any, n_jobs: int | None) -> Sweep:
    """Set up again the transform that a result describes."""
    attrs = con.attrs if isinstance(con, SpectroTemporalConnectivity) else {}
    if attrs.get("method") != "msc" or "event" not in attrs:
        raise InputError(
            "Expected the recording and then the result of sliding_coherence or "
            "wavelet_coherence: cluster_pvalues(raw, con)."
        )
    given = np.atleast_1d(attrs["given"]).tolist() if "given" in attrs else None
    if attrs.get("realign"):
        raw = realigned(raw, attrs["event"], attrs.get("end"))
    args = (raw, attrs["event"], pairs_of(con).named(), given, n_jobs)
    options = {"offsets": con.times, "unit": attrs["unit"], "detrend": attrs["detrend"]}
    options["end"] = attrs.get("end")
    if attrs["mode"] == "morlet":
        return wavelet_sweep(
            *args, freqs=con.freqs, n_cycles=attrs["n_cycles"], **options
        )
    for name in ("duration", "align", "taper", "bandwidth", "n_fft"):
        options[name] = attrs.get(name)
    return sliding_sweep(*args, fmin=con.freqs[0], fmax=con.freqs[-1], **options)
