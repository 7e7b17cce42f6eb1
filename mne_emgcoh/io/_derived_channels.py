"""Source time courses and motor-unit discharges as channels."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import NDArray

from .._annotations import joins
from .._channels import check_raw
from .._errors import InputError, listing
from .._logging import Verbose, verbose, warn
from .core._clock import clock_span, clock_start

_Inst = TypeVar("_Inst", bound=mne.io.BaseRaw | mne.BaseEpochs)


@verbose
def add_sources(
    inst: _Inst, time_courses: Any, names: Any, *, verbose: Verbose = None
) -> _Inst:
    """Add source or label time courses as channels.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data that the sources were estimated from. It is not modified.
    time_courses : array | mne.SourceEstimate | list
        Of shape (sources, times) for a Raw and (epochs, sources, times) for Epochs,
        as from :func:`mne.extract_label_time_course`; or a source estimate of a few
        vertices (for Epochs, one for each). They must keep their sign: use
        ``pick_ori="normal"`` or ``"max-power"``, and ``mode="mean_flip"``.
    names : str | list of str | list of mne.Label
        One for each source.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs
        A preloaded copy. The new channels have the type ``"dipole"``, so nothing
        rectifies or re-references them. Use them in pairs by name or as
        ``("dipole", "emg")``, and name them in the ``picks`` of
        :func:`compute_spectra`.

    Examples
    --------
    >>> raw = ec.simulate_hold(duration=5, eeg=["C3", "Cz"], seed=0)
    >>> raw = ec.add_sources(raw, [1, -1] @ raw.get_data(["Cz", "C3"]), "M1")
    >>> raw.get_channel_types("M1")
    ['dipole']
    """
    if not isinstance(inst, mne.BaseEpochs):
        check_raw(inst)
    labels = [getattr(n, "name", n) for n in (names if _many(names) else [names])]
    inst = inst.copy().load_data()
    shape: tuple[int, ...] = (len(labels), len(inst.times))
    if isinstance(inst, mne.BaseEpochs):
        shape = (len(inst), *shape)
    data = _values(time_courses, inst)
    if len(labels) == 1 and data.ndim == len(shape) - 1:
        data = data[..., None, :]
    if data.shape != shape:
        raise InputError(
            f"The time courses have shape {data.shape}, but {len(labels)} name(s) and "
            f"these data need {shape}. Estimate them from the same data, uncropped."
        )
    lowest = np.moveaxis(data, -2, 0).reshape(len(labels), -1).min(axis=1)
    if unsigned := [name for name, low in zip(labels, lowest, strict=True) if low >= 0]:
        warn(
            f"Source {listing(unsigned)} is never negative. A magnitude has lost the "
            "rhythm's phase; use pick_ori='normal' or 'max-power'."
        )
    return _append(inst, data, labels, "dipole")


def add_motor_units(
    raw: mne.io.BaseRaw, discharge_times: Mapping[str, Any] | Sequence[Any]
) -> mne.io.BaseRaw:
    """Add the discharges of motor units as spike-train channels.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. It is not modified.
    discharge_times : dict | list
        From each new channel's name to one unit's discharges, in seconds from the
        first sample of ``raw``, or to a list of units for their cumulative spike
        train. A plain list of units gives ``MU1``, ``MU2`` and so on. NaN, as pads
        the rows of a matrix, is skipped. Times that carry a unit (``quantities``)
        are converted. A ``neo.SpikeTrain`` is on the clock of the file, as the signals
        of its Segment are, also after ``raw`` was cropped.

    Returns
    -------
    raw : mne.io.Raw
        A preloaded copy. The new channels count the discharges nearest to each
        sample. They have the type ``"misc"``, so :func:`preprocess_emg` neither
        filters nor rectifies them. Use them in pairs by name, and name them in the
        ``picks`` of :func:`compute_spectra`.

    Notes
    -----
    Two cumulative trains that share a unit are coherent for that reason alone.

    Examples
    --------
    >>> raw = ec.simulate_hold(duration=1, seed=0)
    >>> first, second = [0.1, 0.2, 0.31], [0.15, 0.27]
    >>> raw = ec.add_motor_units(raw, {"unit": first, "pool": [first, second]})
    >>> raw.get_data(["unit", "pool"]).sum(axis=1)
    array([3., 5.])
    """
    check_raw(raw)
    trains: Any = discharge_times
    if not isinstance(trains, Mapping):
        trains = {f"MU{i}": unit for i, unit in enumerate(_units(trains), 1)}
    data = np.zeros((len(trains), raw.n_times))
    for row, (name, units) in zip(data, trains.items(), strict=True):
        for unit in _units(units):
            row[_discharges(raw, unit, name)] += 1.0
        if not row.any():
            raise InputError(f"{name!r} has no discharge. Leave it out.")
    return _append(raw.copy().load_data(), data, list(trains), "misc")


def _many(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, str)


def _values(courses: Any, inst: Any) -> NDArray[np.float64]:
    """Give an array of arrays or source estimates, which must be on inst's clock."""

    def plain(course: Any) -> Any:
        if not hasattr(course, "tstep"):
            return course
        step = 1 / inst.info["sfreq"]
        # MNE's inverse functions start a Raw's estimate at 0 or at its first_time.
        starts = np.array([inst.times[0], getattr(inst, "first_time", inst.times[0])])
        late = np.abs(starts - course.tmin).min() > step / 2
        if late or not np.isclose(course.tstep, step, rtol=1e-5, atol=0):
            raise InputError(
                f"The source estimate starts at {course.tmin:g} s at "
                f"{1 / course.tstep:g} Hz, but the data at {starts[0]:g} s at "
                f"{1 / step:g} Hz. Estimate it from the same data, uncropped."
            )
        return course.data

    listed = _many(courses) and not isinstance(courses, np.ndarray)
    values = [plain(course) for course in courses] if listed else plain(courses)
    try:
        data = np.asarray(values)
    except ValueError:
        data = np.array(None)
    if data.dtype.kind == "c" and not data.imag.any():
        data = data.real  # with NumPy 2.5, MNE's beamformers give this type
    if data.dtype.kind not in "iuf" or not np.isfinite(data).all():
        raise InputError(
            "time_courses must be real, finite and of one length: an array, a source "
            "estimate, or one of these for each epoch."
        )
    return data.astype(np.float64)


def _units(value: Any) -> list[Any]:
    """Give a list of units, whether there is one or several."""
    if hasattr(value, "rescale") and np.ndim(value) < 2:
        return [value]  # as a list, a spike train would lose its start
    items = list(value) if _many(value) else [value]
    return items if any(map(_many, items)) else [items]


def _seconds(times: Any) -> NDArray[np.float64]:
    """Give plain seconds, whatever unit of time the values carry."""
    if hasattr(times, "rescale"):
        factor = float(times.units.astype(float).rescale("s"))
        return np.asarray(times.magnitude, dtype=float).ravel() * factor
    if isinstance(times, list | tuple) and any(hasattr(t, "rescale") for t in times):
        return np.concatenate([_seconds(time) for time in times])
    return np.asarray(times, dtype=float).ravel()


def _from_file_clock(
    raw: mne.io.BaseRaw, train: Any, times: NDArray[np.float64], name: str
) -> NDArray[np.float64]:
    """Count a neo spike train's times from the first sample."""
    start, step = clock_start(raw), 1 / raw.info["sfreq"]
    end = raw.n_times * step
    span = _seconds([train.t_start, train.t_stop])
    if abs(start) > step and np.abs(span - [0, end]).max() < 1.5 * step:
        warn(
            f"A spike train of {name!r} starts at 0 and is as long as the recording "
            f"({clock_span(raw)}), so its times are counted from the first sample."
        )
        return times
    times = times - start
    inside = (times >= -step / 2) & (times <= end)
    if times.size and not inside.any():
        raise InputError(
            f"A spike train of {name!r} ({span[0]:g} to {span[1]:g} s) has no "
            f"discharge within the recording ({clock_span(raw)}). Give plain seconds "
            "from the recording's first sample instead."
        )
    if not inside.all():
        warn(
            f"{(~inside).sum()} discharge(s) of {name!r} lie outside the recording "
            f"({clock_span(raw)}) and are left out."
        )
    if (breaks := joins(raw)).size and (times >= breaks[0] * step).any():
        warn(
            f"The recording has a join at {breaks[0] * step:g} s. If a pause was "
            f"closed there, the later discharges of {name!r} are misplaced; add them "
            "to each segment before joining."
        )
    return times[inside].clip(0)


def _discharges(raw: mne.io.BaseRaw, unit: Any, name: str) -> NDArray[np.int64]:
    try:
        times = _seconds(unit)
    except (TypeError, ValueError):
        raise InputError(
            f"The discharges of {name!r} must be seconds, or carry a unit of time."
        ) from None
    times, sfreq = times[~np.isnan(times)], raw.info["sfreq"]
    if hasattr(unit, "t_start"):
        times = _from_file_clock(raw, unit, times, name)
    elif hasattr(unit, "rescale") and abs(clock_start(raw)) > 1 / sfreq:
        warn(
            f"The discharges of {name!r} are counted from the first sample, which is "
            f"at {clock_start(raw):g} s on the file's clock. If they are on that "
            "clock, pass the neo.SpikeTrain itself, not its times."
        )
    end = raw.n_times / sfreq
    if (outside := times[(times < 0) | (times > end)]).size:
        raise InputError(
            f"Discharges of {name!r} at {listing(outside.tolist(), 3)} lie outside the "
            f"recording (0 to {end:g} s). Give seconds from its first sample, not "
            "samples or milliseconds."
        )
    samples = np.minimum(np.round(times * sfreq).astype(np.int64), raw.n_times - 1)
    if np.unique(samples).size < samples.size:
        raise InputError(
            f"A unit of {name!r} discharges twice in one sample. Give times, not a "
            "train of 0 and 1, and several units as a list of lists."
        )
    return samples


def _append(inst: Any, data: Any, names: list[Any], kind: str) -> Any:
    """Add channels in place."""
    texts = {name for name in names if isinstance(name, str) and name}
    if not names or len(texts - set(inst.ch_names)) < len(names):
        raise InputError(
            f"The new channels need names that differ from each other and from those "
            f"in the data; got {listing(names)}."
        )
    if taken := texts & {"all", "data", "meg", *mne.io.get_channel_type_constants()}:
        raise InputError(
            f"The name {listing(sorted(taken))} reads as a channel type in MNE. "
            "Choose another."
        )
    info = mne.create_info(list(map(str, names)), inst.info["sfreq"], kind)
    for channel in info["chs"]:
        channel["unit"] = FIFF.FIFF_UNIT_NONE
    with mne.use_log_level("warning"):
        if isinstance(inst, mne.BaseEpochs):
            new = mne.EpochsArray(data, info, tmin=inst.tmin)
        else:
            new = mne.io.RawArray(data, info, first_samp=inst.first_samp)
        return inst.add_channels([new], force_update_info=True)
