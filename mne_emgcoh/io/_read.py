"""Opening a recording, whatever its format."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import mne

from .._errors import InputError, check_number
from .._logging import Verbose, verbose
from ._formats import read_file
from .core._recording import Recording, build_raw
from .text._lines import existing


@verbose
def read_raw(
    path: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    emg: str | Sequence[str] | None = None,
    eeg: str | Sequence[str] | None = None,
    unit: str | None = None,
    emg_delay: float = 0.0,
    variables: str | Sequence[str] | Mapping[str, Any] | None = None,
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    """Read a recording, recognising its format from the content.

    Parameters
    ----------
    path : path-like
        A plain table, a vendor's export, a C3D file, or anything that
        :func:`mne.io.read_raw` opens.
    sfreq : float | None
        The sampling rate in Hz, for files that do not tell it. A file that tells
        another rate is refused.
    emg : str | list of str | None
        The EMG channels, by name or by patterns such as ``"EMG*"``. ``None``
        decides by what the file tells, and else by names, units and samples.
    eeg : str | list of str | None
        The EEG channels, by name or by patterns. ``None`` decides by what the file
        tells, and else by names.
    unit : str | None
        The unit of the EMG values in the file: ``"V"``, ``"mV"``, ``"uV"``,
        ``"A"``, ``"mA"`` or ``"uA"``. EMG of unknown unit stays unscaled, with a
        warning. It also holds for channels in ``eeg`` that have no unit.
    emg_delay : float
        Seconds by which the EMG lags the other channels and the events, such as
        0.048 for some wireless systems. The EMG is moved earlier by the nearest
        whole number of samples, and the recording becomes that much shorter.
    variables : str | list of str | dict | None
        For MATLAB files only: the variables that hold the samples, or a dict from
        the roles ``"data"``, ``"sfreq"``, ``"time"``, ``"names"``, ``"unit"``,
        ``"events"`` and ``"event_samples"`` to variables. A struct, or a pattern such
        as ``"emg_*"``, names several.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    raw : mne.io.Raw
        Loaded, at the rate of the fastest EMG channel. EMG has type ``"emg"`` and
        is in volts; force (N), markers (m) and the spike trains of motor units have
        type ``"misc"``. The file's events are annotations, and missing samples are NaN.
        Names and birth dates in the file's header are left out.

    Examples
    --------
    >>> rows = ["time (ms);TA (mV);Fz (N)", "0;0,25;700", "1;-0,5;702", "2;0,1;705"]
    >>> with open("walk.csv", "w") as file:
    ...     for row in rows:
    ...         print(row, file=file)
    >>> raw = ec.read_raw("walk.csv")
    >>> raw.info["sfreq"], raw.get_channel_types()
    (1000.0, ['emg', 'misc'])
    """
    check_number("emg_delay", emg_delay)
    found = open_recording(path, sfreq, variables)
    return build_raw(
        found, emg=emg, eeg=eeg, unit=unit, emg_delay=emg_delay, consume=True
    )


def open_recording(
    path: str | os.PathLike[str], sfreq: float | None = None, variables: Any = None
) -> Recording | mne.io.BaseRaw:
    """Give what a file holds, before its channels are typed and scaled."""
    file = existing(path)
    if sfreq is not None:
        sfreq = check_number("sfreq", sfreq, above=1e-3, below=1e8)
    found = read_file(file, sfreq, variables)
    if isinstance(found, Recording):
        rates = [signal.sfreq for signal in found.signals]
    else:
        rates = [found.info["sfreq"]]
    if sfreq and rates and all(abs(rate / sfreq - 1) > 0.002 for rate in rates):
        raise InputError(
            f"{file.name} states a rate of {max(rates):g} Hz, not {sfreq:g} Hz. "
            "Leave sfreq out, unless you know that the file is wrong: then export it "
            "again."
        )
    return found
