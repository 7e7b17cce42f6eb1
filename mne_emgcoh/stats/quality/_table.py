"""Whether a pair's coherence can be taken at face value."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._channels import pick_indices
from ..._errors import InputError, check_option, listing
from ..._logging import Verbose, verbose
from ..._types import Bands, PairsLike
from ...preprocessing._emg import RECTIFIERS
from ...spectral._bins import check_bands
from ...spectral._pairs import channels_of, resolve_pairs, spectra_and_pairs
from ...spectral.fourier._compute import check_epochs, compute_spectra
from ...spectral.fourier._spectra import ENVELOPE_SEGMENTS, Spectra
from ._crosstalk_and_mains import TOP, ElectricalChecks
from ._envelope_and_outliers import check_dominated, check_envelope
from ._wording import pair_verdict

FLAGS = ("crosstalk", "mains", "envelope", "dominated")
_LEAST_NEGATIVE = 0.1  # band-passed EMG is negative about half of the time


@verbose
def quality_table(
    epochs: mne.BaseEpochs,
    pairs: PairsLike = None,
    *,
    bands: Bands | None = None,
    rectify: str | None = "full",
    event_locked: bool = True,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Check each pair for causes of coherence other than a common drive.

    Parameters
    ----------
    epochs : mne.Epochs
        Band-passed but not rectified: cut from ``preprocess_emg(raw, rectify=None)``.
    pairs : list of tuple | None
        ``(seed, target)`` as in :func:`coherence`; by default all pairs.
    bands : dict | None
        The bands you report; by default ``{"beta": (15, 35)}``.
    rectify : "full" | "half" | "square" | "hilbert" | "tkeo" | None
        How your analysis rectifies the EMG, as in :func:`preprocess_emg`. It is done
        here to each epoch, for the last two checks.
    event_locked : bool
        Whether segments follow strides, cues or bursts. If not, there is no
        envelope to check.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    table : pandas.DataFrame
        One row for each ``seed`` and ``target``, with four flags and a ``verdict``
        in plain words. The numbers behind a flag are in the columns that begin with
        its name. A check that cannot be made has a false flag and NaN numbers.

        ``crosstalk``
            The unrectified signals are coherent over 60-300 Hz, in phase or in
            antiphase, with a narrow cumulant peak at zero lag (or above 0.2 at any
            phase, with a narrow peak).
        ``mains``
            They are coherent in a line at a multiple of 50 or 60 Hz. A harmonic above
            the bands must also hold 1 % of their power.
        ``envelope``
            Envelope control removes most of a band's significant coherence.
        ``dominated``
            The strongest 5 % of segments hold a third of a band's power, and
            leaving them out halves or doubles its coherence.

    Notes
    -----
    The checks and their thresholds are our own. :doc:`/quality` defines each, and gives
    the rates of the flags in simulation. They have not been validated clinically.

    References
    ----------
    - Broad coherence with a narrow cumulant peak as a sign of cross-talk: van Asseldonk
      et al. (2014). doi:10.1371/journal.pone.0088428

    Examples
    --------
    >>> raw = ec.simulate_walking(n_strides=50, crosstalk=0.2, seed=0)
    >>> raw = ec.preprocess_emg(raw, rectify=None)
    >>> table = ec.quality_table(ec.gait_epochs(raw, "right", phase=(60, 100)))
    >>> table[["seed", "target", "crosstalk", "mains"]]
      seed target  crosstalk  mains
    0   TA     MG       True  False
    """
    check_epochs(epochs)
    check_option("rectify", rectify, RECTIFIERS)
    check_option("event_locked", event_locked, (True, False))
    named = check_bands(bands)
    info = epochs.info
    if pairs is None:
        info = mne.pick_info(info, pick_indices(info, None))
    pair_names = resolve_pairs(info, pairs).named()
    used = channels_of(pair_names)
    epochs = epochs.copy().load_data().pick(used)
    emg = [i for i, kind in enumerate(epochs.get_channel_types()) if kind == "emg"]
    _check_unrectified(epochs, emg)
    rectified = epochs.copy()
    for epoch in rectified.get_data(copy=False):
        for channel in emg:
            RECTIFIERS[rectify](epoch[channel], epoch[channel])
    textbook, controlled = compute_spectra(rectified, picks=used), None
    if event_locked and len(epochs) >= ENVELOPE_SEGMENTS:
        controlled = compute_spectra(rectified, picks=used, detrend="envelope")
    electrical = electrical_checks(epochs, pair_names, named)
    return quality_of_spectra(electrical, textbook, controlled, pair_names, named)


def electrical_checks(
    unrectified: mne.BaseEpochs, pairs: list[tuple[str, str]], bands: Bands | None
) -> dict[str, Any]:
    """Give the columns for cross-talk and mains, which need the unrectified EMG."""
    names = set(channels_of(pairs))
    used = [name for name in unrectified.ch_names if name in names]
    broad = compute_spectra(unrectified, picks=used, fmax=TOP)
    checks = ElectricalChecks(broad, resolve_pairs(broad.info, pairs))
    fmax = max(high for _, high in check_bands(bands).values())
    return checks.crosstalk() | checks.mains(fmax)


def quality_of_spectra(
    electrical: dict[str, Any],
    textbook: Spectra,
    controlled: Spectra | None,
    pairs: PairsLike,
    bands: Bands | None,
) -> pd.DataFrame:
    """Give the quality table of an analysis, from its own spectra."""
    named = check_bands(bands)
    plain = spectra_and_pairs(textbook, pairs)
    pair_names = plain[1].named()
    clean = None if controlled is None else spectra_and_pairs(controlled, pair_names)
    columns = electrical | check_envelope(plain, clean, named)
    versions = [plain]
    if clean is not None:
        versions.append(clean)
    columns |= check_dominated(versions, named)
    table = pd.DataFrame(pair_names, columns=["seed", "target"]).assign(**columns)
    is_emg = np.array(textbook.info.get_channel_types()) == "emg"
    muscles = is_emg[plain[1].seeds] & is_emg[plain[1].targets]
    rows = zip(table.itertuples(), muscles, strict=True)
    table["verdict"] = [pair_verdict(row, emg, len(textbook)) for row, emg in rows]
    first = ["seed", "target", *FLAGS, "verdict"]
    return table[first + [name for name in columns if name not in FLAGS]]


def _check_unrectified(epochs: mne.BaseEpochs, emg: list[int]) -> None:
    data = epochs.get_data(copy=False)
    rectified = [
        epochs.ch_names[i]
        for i in emg
        if (data[:, i] < 0).sum() < _LEAST_NEGATIVE * (data[:, i] > 0).sum()
    ]
    if rectified:
        raise InputError(
            f"EMG {listing(rectified)} looks rectified or has an offset, which hides "
            "cross-talk and mains. Cut the epochs from preprocess_emg(raw, "
            "rectify=None)."
        )
