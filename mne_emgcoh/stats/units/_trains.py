"""Which channels are spike trains, and which of them the user means."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Any

import mne
import numpy as np

from ..._channels import UNIT_NAME
from ..._errors import InputError, listing, unknown
from ..._logging import warn
from ..._types import Channels, FloatArray
from ...preprocessing._rows import samples
from ...spectral._views import coefficients, segment_weights
from ...spectral.fourier._spectra import Spectra

#: The muscle of units whose names state none.
UNNAMED = "MU"
# Seconds. Pulses that usually lie further apart are those of a trigger.
_LONGEST_INTERVAL = 0.4
# Per second; even the sum of many units stays below it.
_HIGHEST_RATE = 500.0
#: Hz. The spectrum of a train is level, at its discharge rate, only above that rate.
LEVEL_FROM = 30.0


def spike_trains(inst: Any) -> list[str]:
    """Name the good channels of a Raw, Epochs or Spectra that count discharges.

    They are of type misc, and hold brief pulses of whole numbers. One that is not
    named as a unit must also fire as a unit does, which a trigger does not.
    """
    if isinstance(inst, mne.BaseEpochs) and not inst.preload:
        inst = inst.copy().load_data()  # loading drops bad epochs in place
    return [
        name
        for name in _good_misc(inst)
        if _is_train(inst, name, meant=_named_as_unit(name))
    ]


def units_by_muscle(names: Iterable[str]) -> dict[str, list[str]]:
    """Group units named ``<muscle>_MU1`` by muscle; all others are of ``UNNAMED``."""
    muscles: dict[str, list[str]] = {}
    for name in names:
        match = UNIT_NAME.fullmatch(name)
        muscles.setdefault((match and match[1]) or UNNAMED, []).append(name)
    return muscles


def samples_of(inst: Any, name: str) -> FloatArray:
    """Give one channel of a Raw, or of Epochs laid end to end."""
    index = inst.ch_names.index(name)
    if isinstance(inst, mne.BaseEpochs):
        return inst.get_data(copy=False)[:, index].ravel()
    return samples(inst)[index] if inst.preload else inst[index][0][0]


def discharge_rates(spectra: Spectra, names: list[str]) -> FloatArray:
    """Estimate discharges per second: the level at which a train's spectrum ends."""
    power = np.array([_power(spectra, name) for name in names])
    return power[:, power.shape[1] // 2 :].mean(axis=1) * spectra.sfreq


def choose_units(
    inst: Any, units: Channels | None, other: Channels | None
) -> list[list[str]]:
    """Give the names in one pool of units, or in two if there is ``other``."""
    trains = spike_trains(inst)
    second = [] if other is None else _matching(inst, trains, other, "other")
    if units is not None:
        first = _matching(inst, trains, units, "units")
    elif not trains:
        raise _no_trains(inst)
    else:
        first = [name for name in trains if name not in second]
        if not first:
            raise InputError(
                "other= takes every spike train, which leaves none for the first "
                "muscle. Name each muscle's own units in units= and other=."
            )
        if len(muscles := units_by_muscle(first)) > 1:
            warn(
                f"The units of {listing(muscles)} are pooled as if of one muscle. "
                f"Choose one, such as units={next(iter(muscles))!r}."
            )
    pools = [first] if other is None else [first, second]
    check_pools(pools)
    return pools


def check_pools(pools: list[list[str]]) -> None:
    """Refuse pools between whose units there is no coherence to measure."""
    if len(pools) == 1 and len(pools[0]) < 2:
        raise InputError(
            "Coherence within a muscle needs at least two motor units, but there is "
            f"only {listing(pools[0])}. Give more in units=, or the units of a second "
            "muscle in other=."
        )
    if len(pools) == 2 and (both := [name for name in pools[0] if name in pools[1]]):
        raise InputError(
            f"{listing(both)} is in both units= and other=, and a unit is always "
            "coherent with itself. Take it out of one; for coherence within one "
            "muscle, leave out other=."
        )


def _matching(inst: Any, trains: list[str], wanted: Any, argument: str) -> list[str]:
    """Expand names of channels, names of muscles and patterns."""
    entries = [wanted]
    if np.iterable(wanted) and not isinstance(wanted, str):
        entries = list(wanted)
    if not entries or not all(isinstance(entry, str) for entry in entries):
        raise InputError(
            f"{argument}= takes names or patterns, such as ['MU1', 'MU2'] or "
            f"'TA_MU*', got {wanted!r}."
        )
    muscles = units_by_muscle(trains)
    found: list[str] = []
    for entry in map(str, entries):
        if entry in trains:
            found.append(entry)
        elif entry in muscles:  # before other channels: "TA" may also be its EMG
            found += muscles[entry]
        elif entry in _good_misc(inst) and _is_train(inst, entry, meant=True):
            found.append(entry)
        elif entry in inst.ch_names:
            raise _not_a_train(inst, entry)
        elif not trains:
            raise _no_trains(inst)
        elif matches := [name for name in trains if fnmatchcase(name, entry)]:
            found += matches
        else:
            raise unknown("motor unit", entry, trains)
    return list(dict.fromkeys(found))


def _not_a_train(inst: Any, name: str) -> InputError:
    if name in inst.info["bads"]:
        return InputError(
            f"Channel {name!r} is marked bad. Leave it out, or take it out of "
            "info['bads']."
        )
    if _named_as_unit(name):
        return InputError(
            f"Channel {name!r} is not a spike train: it must have the type 'misc' and "
            "count the discharges in each sample. Do not filter, scale or resample "
            "it; call add_motor_units after those steps."
        )
    return InputError(
        f"Channel {name!r} is not the spike train of a motor unit. Leave it out; for "
        "its coherence with units, use coherence."
    )


def _no_trains(inst: Any) -> InputError:
    if spoiled := [name for name in inst.ch_names if _named_as_unit(name)]:
        return _not_a_train(inst, spoiled[0])
    remedy = "Open a decomposition with read_raw, or use add_motor_units."
    if isinstance(inst, Spectra):
        remedy = "Name the units in picks= of compute_spectra."
    return InputError(f"No spike train among {listing(inst.ch_names)}. {remedy}")


def _named_as_unit(name: str) -> bool:
    return UNIT_NAME.fullmatch(name) is not None


def _good_misc(inst: Any) -> list[str]:
    kinds = zip(inst.ch_names, inst.info.get_channel_types(), strict=True)
    bads = inst.info["bads"]
    return [name for name, kind in kinds if kind == "misc" and name not in bads]


def _is_train(inst: Any, name: str, *, meant: bool) -> bool:
    """Tell by content; a channel ``meant`` as a unit may fire at any rate."""
    if isinstance(inst, Spectra):
        return _has_spike_spectrum(inst, name, meant)
    signal, sfreq = samples_of(inst, name), inst.info["sfreq"]
    at = np.flatnonzero(signal != 0)
    at = at[~np.isnan(signal[at])]
    counts, steps = signal[at], np.diff(at)
    # FIF stores single precision, times a calibration.
    if (counts < 0.5).any() or not np.allclose(counts, np.round(counts), atol=1e-5):
        return False
    if (steps == 1).sum() > steps.size / 2:  # a switch stays on
        return False
    if meant:
        return True
    if steps.size < 2 or counts.min() > 1.5:
        return False
    is_clock = np.ptp(np.quantile(steps, [0.1, 0.9])) <= 1
    return bool(np.median(steps) <= _LONGEST_INTERVAL * sfreq and not is_clock)


def _has_spike_spectrum(spectra: Spectra, name: str, meant: bool) -> bool:
    """Tell whether the spectrum stays level, at a height that is a discharge rate."""
    power = _power(spectra, name) * spectra.sfreq
    rate = power[power.size // 2 :].mean()
    if not power.mean() / 10 <= rate < _HIGHEST_RATE:
        return False
    lowest = 1 / _LONGEST_INTERVAL if spectra.freqs[-1] >= LEVEL_FROM else 0.01
    return meant or bool(rate > lowest)


def _power(spectra: Spectra, name: str) -> FloatArray:
    coefs = coefficients(spectra)[:, spectra.ch_names.index(name)]
    rows = coefs.reshape(len(coefs), -1)
    return np.vecdot(rows, rows).real / segment_weights(spectra).sum()
