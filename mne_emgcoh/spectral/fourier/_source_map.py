"""Coherence of a muscle with every source of a DICS beamformer."""

from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError, listing, unknown
from ..._numerics import divide_or_zero
from ..._types import FloatArray

_RANK_TOLERANCE = 1e-10  # of a source's largest power; the rest is rounding error


def source_map(
    coefs: NDArray[np.complex128],
    info: mne.Info,
    freqs: FloatArray,
    filters: Any,
    muscle: str,
) -> Any:
    """Give a source estimate with one column for each band of the filters."""
    sensors = _sensors(info, filters)
    rows = coefs.reshape(*coefs.shape[:2], -1)
    target = rows[:, _muscle_index(info, filters, muscle)]
    if not target.any():
        raise InputError(f"Channel {muscle!r} is flat. Name another muscle.")
    to_white = filters["whitener"] @ filters["proj"]
    maps = []
    for weights, band in zip(
        filters["weights"], filters["csd"].frequencies, strict=True
    ):
        bins = _bins(freqs, np.atleast_1d(band))
        by_source = weights.reshape(filters["n_sources"], -1, weights.shape[-1])
        white = to_white @ rows[bins][:, sensors]
        maps.append(_band_coherence(by_source, white, target[bins]))
    # MNE chooses the kind of source estimate; only its values are replaced.
    stc, _ = mne.beamformer.apply_dics_csd(filters["csd"], filters, verbose="error")
    stc.data = np.array(maps).T
    return stc


def _band_coherence(weights: Any, sensors: Any, muscle: Any) -> FloatArray:
    """Average the coherence over the bins.

    The shapes are (sources, orientations, channels), (bins, channels, rows) and
    (bins, rows).
    """
    muscle = divide_or_zero(muscle, np.linalg.norm(muscle, axis=1, keepdims=True))
    # Bins count alike in the choice of orientation, as they do in the mean.
    sensors = divide_or_zero(
        sensors, np.linalg.norm(sensors, axis=(1, 2), keepdims=True)
    )
    cross = np.vecdot(muscle[:, None], sensors).T
    matrices = sensors @ sensors.conj().mT
    if weights.shape[1] > 1:
        weights = _best_orientation(weights, matrices.sum(axis=0), cross) @ weights
    weights = weights[:, 0]
    power = np.array([np.vecdot(weights, weights @ matrix).real for matrix in matrices])
    return (
        divide_or_zero(np.abs(weights @ cross) ** 2, power.T).clip(max=1).mean(axis=1)
    )


def _best_orientation(weights: Any, matrix: Any, cross: Any) -> FloatArray:
    """Maximise the coherent share of each source's power; shape (sources, 1, 3)."""
    sizes, axes = np.linalg.eigh((weights @ matrix @ weights.conj().mT).real)
    # MEG does not see a radial source, so that direction holds no signal.
    sizes[sizes < _RANK_TOLERANCE * sizes[:, -1:]] = 0.0
    whitener = axes * divide_or_zero(1.0, np.sqrt(sizes))[:, None]
    coherent = whitener.mT @ (weights @ cross)
    best = np.linalg.eigh((coherent @ coherent.conj().mT).real)[1][..., -1:]
    return (whitener @ best).mT


def _sensors(info: mne.Info, filters: Any) -> list[int]:
    """Find the filters' channels, and refuse filters that do not suit these data."""
    if not isinstance(filters, mne.beamformer.Beamformer) or filters["kind"] != "DICS":
        raise InputError(
            "filters must come from mne.beamformer.make_dics. Call it with "
            "spectra.info, a forward model and spectra.to_csd().mean(15, 35)."
        )
    good = [name for name in info.ch_names if name not in info["bads"]]
    if missing := [name for name in filters["ch_names"] if name not in good]:
        raise InputError(
            f"The filters use {listing(missing, 4)}, which these spectra lack or mark "
            "bad. Make the filters with spectra.info and spectra.to_csd()."
        )
    picks = [info.ch_names.index(name) for name in filters["ch_names"]]
    _check_reference(info, picks)
    # Applying filters is MNE's public way to compare projections.
    empty = mne.EvokedArray(np.zeros((len(info.ch_names), 1)), info, verbose="error")
    try:
        mne.beamformer.apply_dics(empty.pick(picks), filters, verbose="error")
    except ValueError as error:
        raise InputError(
            f"The filters do not suit these spectra ({str(error).rstrip('.')}). Make "
            "the filters with spectra.info and spectra.to_csd()."
        ) from error
    return picks


def _check_reference(info: mne.Info, picks: list[int]) -> None:
    """Refuse EEG whose reference is not that of the forward model."""
    average = mne.io.constants.FIFF.FIFFV_PROJ_ITEM_EEG_AVREF
    projected = any(proj["kind"] == average for proj in info["projs"])
    if "eeg" in info.get_channel_types(picks) and not projected:
        raise InputError(
            "A source map of EEG needs the average reference as a projector. Call "
            "epochs.set_eeg_reference(projection=True), and make the spectra and the "
            "filters again."
        )


def _muscle_index(info: mne.Info, filters: Any, muscle: Any) -> int:
    if not isinstance(muscle, str):
        raise InputError(
            f"muscle must be one channel's name, got {muscle!r}. Call "
            "source_coherence once for each muscle."
        )
    if muscle in info["bads"]:
        raise InputError(
            f"Channel {muscle!r} is marked bad. Name another muscle, or take it out "
            "of info['bads']."
        )
    others = [name for name in info.ch_names if name not in filters["ch_names"]]
    if not others:
        raise InputError(
            "These spectra hold only the filters' own channels. Keep the muscle in "
            "the picks= of compute_spectra."
        )
    if muscle not in others:
        raise unknown("muscle", muscle, others)
    return info.ch_names.index(muscle)


def _bins(freqs: FloatArray, band: FloatArray) -> slice:
    """Give the bins from the one nearest a band's start to the one nearest its end."""
    first, last = (round(float(edge / freqs[1])) for edge in (band.min(), band.max()))
    if last >= len(freqs):
        raise InputError(
            f"The filters reach {band.max():g} Hz, but these spectra stop at "
            f"{freqs[-1]:g} Hz. Raise fmax= in compute_spectra."
        )
    return slice(max(first, 1), max(last, 1) + 1)
