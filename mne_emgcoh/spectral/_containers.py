"""The one place that builds and unpacks mne-connectivity's containers."""

from typing import Any

import numpy as np
from mne_connectivity import (
    SpectralConnectivity,
    SpectroTemporalConnectivity,
    TemporalConnectivity,
)
from numpy.typing import NDArray

from .._coherence_math import debias, debias_uneven
from .._types import FloatArray
from ._pairs import Pairs
from .fourier._spectra import Spectra

_STRUCTURE = ("node_names", "method", "indices", "n_nodes", "events")
_AXES = {
    (True, False): SpectralConnectivity,
    (False, True): TemporalConnectivity,
    (True, True): SpectroTemporalConnectivity,
}


def spectra_attrs(spectra: Spectra) -> dict[str, Any]:
    """Give the attributes that every estimate from these spectra carries."""
    recipe = spectra._recipe
    attrs = {
        "n_epochs_used": len(spectra),
        "n_segments_eff": spectra.n_segments_eff,
        "sfreq": spectra.sfreq,
        "n_fft": recipe.n_fft,
        "resolution": recipe.resolution or spectra.sfreq / recipe.n_fft,
        "taper": recipe.taper.name,
        "weights": recipe.weights,
        "detrend": recipe.detrend,
        "bin_correlation": spectra._bin_correlation,
    }
    if spectra._given:
        attrs["given"] = list(spectra._given)
    return attrs


def container(
    values: NDArray[Any],
    pairs: Pairs,
    method: str,
    *,
    freqs: Any = None,
    times: Any = None,
    **attrs: Any,
) -> Any:
    """Wrap values of shape (pairs[, freqs][, times]).

    To survive saving, attributes must be numbers, text, or flat lists of them.
    """
    axes = {k: v for k, v in (("freqs", freqs), ("times", times)) if v is not None}
    # As the list that the constructor would make, it takes four to eight times the
    # memory, and a fifth of the time of an estimate.
    levels = attrs.pop("chance_level", None)
    con = _AXES[freqs is not None, times is not None](
        data=values,
        n_nodes=len(pairs.names),
        names=list(pairs.names),
        indices=(pairs.seeds.astype(np.int64), pairs.targets.astype(np.int64)),
        method=method,
        **axes,
        **attrs,
    )
    if levels is not None:
        con.attrs["chance_level"] = levels
    return con


def spectral(
    values: NDArray[Any], spectra: Spectra, pairs: Pairs, method: str, **attrs: Any
) -> SpectralConnectivity:
    """Wrap values on the frequency axis of the spectra."""
    attrs = spectra_attrs(spectra) | attrs
    return container(values, pairs, method, freqs=spectra.freqs, **attrs)


def chance_attrs(levels: NDArray[Any], pairs: Pairs) -> dict[str, Any]:
    """Give the attributes that store a chance level for each value of a container."""
    # The pairs are stored too, so that a container cut down to some still finds them.
    flat = np.moveaxis(levels, 0, -1).ravel()  # as they lie in memory
    return {"chance_level": flat, "chance_pairs": _pair_codes(pairs)}


def chance_of(con: Any) -> NDArray[Any] | None:
    """Give each value's chance level, or None if the container does not hold them."""
    if "chance_level" not in con.attrs:
        return None
    stored = np.atleast_1d(con.attrs["chance_pairs"])
    levels = np.asarray(con.attrs["chance_level"])
    codes, order = _pair_codes(pairs_of(con)), np.argsort(stored)
    rows = order[np.searchsorted(stored[order], codes).clip(max=stored.size - 1)]
    shape = (*con.shape[1:], stored.size)
    if levels.size != np.prod(shape) or (stored[rows] != codes).any():
        return None
    return np.moveaxis(levels.reshape(shape), -1, 0)[rows].astype(float, copy=False)


def debiased_of(con: Any, bins: slice = slice(None)) -> FloatArray:
    """Give a container's coherence at these bins without its bias."""
    values, chance = con.get_data("raveled")[:, bins], chance_of(con)
    if chance is None:  # all segments are then taken to have the same energy
        return debias(values, con.attrs["n_segments_eff"])
    return debias_uneven(values, chance[:, bins])


def _pair_codes(pairs: Pairs) -> NDArray[np.int64]:
    return pairs.seeds * len(pairs.names) + pairs.targets


def pairs_of(con: Any) -> Pairs:
    """Give the pairs of a container, fresh or read from a file."""
    seeds, targets = (np.atleast_1d(np.asarray(i, dtype=np.int64)) for i in con.indices)
    return Pairs([str(name) for name in np.atleast_1d(con.names)], seeds, targets)


def unpack(con: Any) -> dict[str, Any]:
    """Give the arguments from which ``container`` makes this container again."""
    axes = {axis: np.asarray(con.coords[axis]) for axis in con.dims[1:]}
    attrs = {
        k: v for k, v in con.attrs.items() if k not in _STRUCTURE and v is not None
    }
    parts = {"values": con.get_data("raveled"), "pairs": pairs_of(con)}
    return parts | {"method": con.method} | axes | attrs


def per_pair(con: Any, attr: str) -> FloatArray:
    """Give an attribute for each pair; a file returns a list of one as a number."""
    return np.broadcast_to(np.asarray(con.attrs[attr], dtype=float), con.shape[:1])
