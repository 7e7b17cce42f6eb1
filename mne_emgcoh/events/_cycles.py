"""Marking the cycles of any repeated movement."""

from collections.abc import Sequence

import mne
import numpy as np

from .. import _annotations
from .._channels import channel_indices, check_raw
from .._errors import InputError, check_option, listing
from .._logging import Verbose, logger, verbose
from .._types import FloatArray
from .cycles._angle import from_angle, turns
from .cycles._levels import NoCyclesError, block_means, bridged
from .cycles._muscles import from_muscles
from .cycles._trigger import from_codes, from_pulses, has_pulses

SOURCES = ("auto", "trigger", "angle", "emg")
_READ_AS = {"trigger": "a trigger", "angle": "an angle", "emg": "EMG"}
_SHORTEST_RECORDING = 1.0  # s; three of the fastest cycles


@verbose
def mark_cycles(
    raw: mne.io.BaseRaw,
    channel: str | Sequence[str],
    *,
    label: str = "cycle",
    source: str = "auto",
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    """Find the cycles of a repeated movement, such as pedalling or chewing.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording, with EMG that is not yet rectified. It is not modified.
    channel : str | list of str
        A trigger, an angle or position, or a muscle. A list of muscles gives more
        precise marks than one.
    label : str
        The description of the annotations.
    source : "auto" | "trigger" | "angle" | "emg"
        What the channel holds. ``"auto"`` tells that from the signal.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    raw : mne.io.Raw
        A copy with one annotation at the start of each cycle. Earlier annotations
        with this label are replaced.

    See Also
    --------
    cycle_epochs : Cut a segment from each cycle.

    Notes
    -----
    Cycles may last from 0.3 to 10 s. Where one starts depends on the source:

    - A trigger: where the pulse begins, up or down. One sample is enough, and bounce
      is ignored. If both levels last about as long, the rising edge is marked.
    - An angle that wraps, in any unit and either direction: where it passes zero.
    - An angle or position that goes to and fro: where its main rise begins, at about
      10 % of the way up.
    - EMG: where the first muscle becomes active after its longest quiet phase. Each
      cycle is placed by its likeness to the mean cycle. The method is our own, and is
      measured in :doc:`/cycles`.

    A channel that shows no cycles raises an error. Nothing is marked in a pause.

    Examples
    --------
    >>> angle = (np.arange(4000) * 0.36 + 180) % 360  # one turn a second
    >>> raw = mne.io.RawArray([angle], mne.create_info(["crank"], 1000.0))
    >>> ec.mark_cycles(raw, "crank").annotations.onset.round(2)
    array([0.5, 1.5, 2.5, 3.5])
    """
    times, _ = find_cycles(raw, channel, source)
    if not isinstance(label, str) or not label.strip():
        raise InputError(f"label must be a word, such as 'cycle', not {label!r}.")
    if label.upper().startswith(("BAD", "EDGE")):
        raise InputError(
            f"MNE takes the label {label!r} for a fault in the recording. Choose one "
            "that does not begin with 'bad' or 'edge'."
        )
    return with_cycle_marks(raw, times, label)


def with_cycle_marks(
    raw: mne.io.BaseRaw, times: FloatArray, label: str
) -> mne.io.BaseRaw:
    """Give a copy in which these are the only marks of a label."""
    marked = raw.copy()
    _annotations.remove(marked, label.__eq__)
    _annotations.annotate(marked, times, label)
    return marked


def find_cycles(
    raw: mne.io.BaseRaw, channel: str | Sequence[str], source: str = "auto"
) -> tuple[FloatArray, str]:
    """Give the start of each cycle in seconds, and the kind of source that was used."""
    check_raw(raw)
    check_option("source", source, SOURCES)
    names, signals = _signals(raw, channel)
    sfreq = raw.info["sfreq"]
    kinds = raw.get_channel_types(channel_indices(raw.ch_names, names))
    options = [
        _likely_sources(x, kind, sfreq) if source == "auto" else [source]
        for x, kind in zip(signals, kinds, strict=True)
    ]
    if len(names) > 1 and not all("emg" in each for each in options):
        raise InputError(
            f"Only muscles can be combined, and not all of {listing(names)} are read "
            "as EMG. Give one trigger or angle, or muscles with source='emg'."
        )
    reasons = []
    for option in options[0] if len(names) == 1 else ["emg"]:
        try:
            times = _times(signals, kinds[0], sfreq, option)
        except NoCyclesError as reason:
            reasons.append(f"read as {_READ_AS[option]}: {reason}")
            continue
        logger.info(
            f"Found {times.size} cycles in {listing(names)}, read as "
            f"{_READ_AS[option]}; the median lasts {np.median(np.diff(times)):.2f} s"
        )
        return times, option
    raise InputError(
        f"No cycles were found in {listing(names)}, {reasons[0]}. Choose a channel "
        "that follows the movement, or set source= if it holds another kind of "
        "signal. A steady contraction needs no cycles."
    )


def _times(signals: FloatArray, kind: str, sfreq: float, source: str) -> FloatArray:
    x = signals[0]
    if source == "emg":
        return from_muscles(signals, sfreq)
    if source == "angle":
        return from_angle(x, sfreq)
    if kind == "stim" and _holds_codes(x):
        return from_codes(x, sfreq)
    return from_pulses(x, sfreq, digital=kind == "stim" and _is_whole(x))


def _signals(
    raw: mne.io.BaseRaw, channel: str | Sequence[str]
) -> tuple[list[str], FloatArray]:
    """Give the channels' names, and their samples with NaN in gaps."""
    given = (
        list(channel) if isinstance(channel, list | tuple | np.ndarray) else [channel]
    )
    if not given or not all(isinstance(name, str) for name in given):
        raise InputError(
            f"channel must be a channel's name or a list of muscles, not {channel!r}."
        )
    names = list(dict.fromkeys(map(str, given)))
    signals = raw.get_data(channel_indices(raw.ch_names, names))
    if raw.n_times < _SHORTEST_RECORDING * raw.info["sfreq"]:
        raise InputError(
            f"The recording lasts only {raw.times[-1]:.2g} s, too short to show "
            "cycles. Use a longer one, or check its sampling rate."
        )
    signals = np.where(np.isfinite(signals), signals, np.nan)
    for name, x in zip(names, signals, strict=True):
        if np.isnan(x).all() or np.nanmin(x) == np.nanmax(x):
            raise InputError(
                f"No cycles were found in {name!r}: it is flat or empty. Choose a "
                "channel that follows the movement."
            )
    return names, signals


def _holds_codes(x: FloatArray) -> bool:
    """Tell whole numbers that stay for a while, and have more than two values."""
    steady = np.mean(x[1:] == x[:-1]) > 0.9
    return bool(steady and _is_whole(x) and np.unique(x).size > 2)


def _is_whole(x: FloatArray) -> bool:
    return bool((x == np.rint(x)).all())


def _likely_sources(x: FloatArray, kind: str, sfreq: float) -> list[str]:
    """List what a signal may be, in order. Its type may be only a reader's guess."""
    filled = bridged(x)
    if turns(filled, sfreq) is not None:
        return ["angle"]
    if kind == "stim" or has_pulses(x, sfreq):
        return ["trigger"]
    # Averaging over 25 ms keeps a movement, and removes most of EMG.
    slow = block_means(filled, max(round(0.025 * sfreq), 1)).var() / filled.var()
    if kind != "emg":
        return ["angle", "emg"] if slow > 0.3 else ["emg"]
    # A heartbeat or an artefact is not slow enough to outlast 150 ms.
    slower = block_means(filled, max(round(0.15 * sfreq), 1)).var() / filled.var()
    return ["emg", "angle"] if slower > 0.5 or slow > 0.9 else ["emg"]
