"""Phase locking, lagged coupling and direction, on the segments of coherence."""

from typing import Any

import numpy as np
from mne_connectivity import SpectralConnectivity

from ..._errors import InputError, check_option
from ..._logging import Verbose, verbose
from ..._types import Bands, PairsLike, Seed
from ...spectral._bins import check_bands, nominal_freqs
from ...spectral._containers import container, spectra_attrs
from ...spectral._pairs import Data, Pairs, spectra_and_pairs
from ...spectral.fourier._spectra import Spectra
from ..significance._pvalues import bins_to_test
from ..significance._sign_flips import CORRECTIONS, draw_signs
from ._bands import METHODS, band_values
from ._nulls import flip_tests
from ._phase import slope_bins


@verbose
def connectivity(
    data: Data,
    method: str,
    pairs: PairsLike = None,
    *,
    bands: Bands | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    net: bool = False,
    output: str = "value",
    n_permutations: int = 999,
    correction: str | None = None,
    seed: Seed = 0,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> SpectralConnectivity:
    """Estimate phase locking, lagged coupling or the direction of coupling.

    For gait, pass spectra made with ``detrend="envelope"``: shared timing of the
    bursts raises these measures as it raises coherence. :doc:`/measures` says which
    measure suits which question.

    Parameters
    ----------
    data : Spectra | mne.Epochs
        Epochs get the default spectra.
    method : "plv" | "ppc" | "wpli" | "wpli2_debiased" | "psi" | "granger"
        The phase-locking value, pairwise phase consistency, weighted phase lag index,
        its debiased square, the phase slope index, or Granger causality from the seed
        to the target. Granger causality needs spectra made without ``fmax``.
    pairs : list of tuple | None
        ``(seed, target)`` as in :func:`coherence`. By default all pairs; for Granger
        causality without ``net``, in both directions.
    bands : dict | None
        Names and edges in Hz. Give each band's mean instead of each bin. The phase
        slope index is always of a band, by default ``{"beta": (15, 35)}``.
    fmin, fmax : float | None
        Give only the bins in this range. For the phase slope index, this is the band.
    net : bool
        For Granger causality: give the seed's influence minus the target's, checked
        by time reversal. Use this to tell the direction. The plain values also point
        from the cleaner channel to the noisier one.
    output : "value" | "pvalue"
        Whether to give the measure or its p-values.
    n_permutations : int
        The smallest p-value is 1 / (n_permutations + 1).
    correction : None | "max" | "fdr"
        Of the p-values, over all pairs and frequencies (or bands) together, as in
        :func:`coherence_pvalues`.
    seed : int | numpy.random.Generator | None
        The same seed gives the same p-values; ``None`` draws anew each time.
    n_jobs : int | None
        Threads; by default as many as the cores and thread limits allow.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : mne_connectivity.SpectralConnectivity
        Its ``method`` is the one asked for or ``"granger_net"``, and ends in
        ``"_pvalue"`` for p-values. The phase slope index and net Granger causality are
        positive when the seed leads. With bands, ``freqs`` are their centres and
        ``attrs["bands"]`` their names.

    Notes
    -----
    With c each of the L segments' cross-products X conj(Y), summed over tapers, and
    K the coherency::

        PLV  = |Σ c / |c|| / L
        PPC  = (L PLV² − 1) / (L − 1)
        wPLI = |Σ Im c| / Σ |Im c|
        debiased wPLI² = ((Σ Im c)² − Σ (Im c)²) / ((Σ |Im c|)² − Σ (Im c)²)
        PSI  = Im Σ_f conj(K(f)) K(f + Δf)

    mne-connectivity computes these from our coefficients. As there, the phase slope
    index leaves out bins that lie on the band's edges. PLV, wPLI and plain Granger
    causality fall as segments are added, so compare them only between equal counts.

    Granger causality is Geweke's measure, from Wilson's factorisation of the pair's
    spectra, with no autoregressive model. With D the causality from seed to target
    minus the reverse, the net value is (D − D of the time-reversed signals) / 2.

    The tests are our own. For PLV and PPC, each permutation gives every c a random
    sign. For the others it reverses random segments in time, so cross-talk is part of
    the null. Without ``net``, Granger causality is tested one-sidedly: a small p-value
    says that the seed leads. A muscle that only bursts earlier in the segment has a
    positive phase slope and net causality, so never read a direction without its
    p-value, which allows for that.

    References
    ----------
    - PLV: Lachaux JP, Rodriguez E, Martinerie J, Varela FJ (1999). Measuring phase
      synchrony in brain signals. Hum Brain Mapp 8, 194-208.
    - PPC: Vinck M et al. (2010). doi:10.1016/j.neuroimage.2010.01.073
    - wPLI: Vinck M et al. (2011). doi:10.1016/j.neuroimage.2011.01.055
    - PSI: Nolte G et al. (2008). doi:10.1103/PhysRevLett.100.234101
    - Granger causality: Dhamala M, Rangarajan G, Ding M (2008).
      doi:10.1103/PhysRevLett.100.018701
    - Time reversal: Winkler I et al. (2016). doi:10.1109/TSP.2016.2531628

    Examples
    --------
    >>> raw = ec.preprocess_emg(ec.simulate_walking(n_strides=100, seed=0))
    >>> epochs = ec.gait_epochs(raw, "right", phase=(60, 100))
    >>> spectra = ec.compute_spectra(epochs, detrend="envelope", fmax=100)
    >>> ec.connectivity(spectra, "ppc").method
    'ppc'
    >>> beta = {"beta": (15, 35)}
    >>> ec.connectivity(spectra, "ppc", bands=beta, output="pvalue").get_data()
    array([[0.001]])
    """
    _check_options(method, net, output, correction)
    spectra, chosen = spectra_and_pairs(data, pairs, None, n_jobs)
    one_way = method == "granger" and not net
    if one_way and pairs is None:
        ends = chosen.seeds, chosen.targets
        chosen = Pairs(chosen.names, np.concatenate(ends), np.concatenate(ends[::-1]))
    slices, freqs, labels = _columns(spectra, method, bands, fmin, fmax)
    found = band_values(spectra, method, chosen, slices, n_jobs)
    attrs, name = spectra_attrs(spectra) | labels, "granger_net" if net else method
    if output == "value":
        values = found["seed_to_target" if one_way else "value"]
        return container(values, chosen, name, freqs=freqs, **attrs)
    tests = flip_tests(
        spectra,
        method,
        chosen,
        slices,
        draw_signs(n_permutations, len(spectra), seed),
        directions=found["value"],
        one_sided=one_way,
        n_jobs=n_jobs,
    )
    attrs |= {"n_permutations": n_permutations, "correction": correction or "none"}
    pvalues = tests.pvalues(correction)
    return container(pvalues, chosen, f"{name}_pvalue", freqs=freqs, **attrs)


def _check_options(method: Any, net: Any, output: Any, correction: Any) -> None:
    if isinstance(method, str) and method in ("coh", "msc", "cohy", "imcoh"):
        raise InputError(
            f"connectivity has no method {method!r}. Call coherence(...) for squared "
            "coherence, or coherency(...) for its complex form."
        )
    check_option("method", method, METHODS)
    check_option("net", net, (False, True))
    check_option("output", output, ("value", "pvalue"))
    check_option("correction", correction, CORRECTIONS)
    if net and method != "granger":
        raise InputError(f"net=True is for method='granger', not {method!r}.")
    if correction is not None and output != "pvalue":
        raise InputError("correction= is for p-values. Give output='pvalue' with it.")


def _columns(
    spectra: Spectra,
    method: str,
    bands: Bands | None,
    fmin: float | None,
    fmax: float | None,
) -> tuple[list[slice], Any, dict[str, Any]]:
    """Give the bins behind each value of a pair, and the result's freqs and attrs."""
    slices, freqs, labels = bins_to_test(spectra, bands, fmin, fmax)
    if method == "psi":
        return _slope_columns(spectra, bands, fmin, fmax)
    if bands is None:
        slices = [slice(i, i + 1) for i in range(slices[0].start, slices[0].stop)]
    return slices, freqs, labels


def _slope_columns(
    spectra: Spectra, bands: Bands | None, fmin: float | None, fmax: float | None
) -> tuple[list[slice], Any, dict[str, Any]]:
    freqs, step = nominal_freqs(spectra)
    if fmin is not None or fmax is not None:
        low, high = fmin or 0.0, freqs[-1] if fmax is None else fmax
        bands = {f"{low:g}-{high:g} Hz": (low, high)}
    named = check_bands(bands)
    slices = [slope_bins(spectra, edges, name) for name, edges in named.items()]
    for name, bins in zip(named, slices, strict=True):
        if bins.stop - bins.start < 2:
            raise InputError(
                f"The phase slope index needs two bins between the edges of band "
                f"{name!r}, and they are {step:.3g} Hz apart. Widen the band, or give "
                "compute_spectra a finer resolution=."
            )
    return slices, np.mean(list(named.values()), axis=1), {"bands": list(named)}
