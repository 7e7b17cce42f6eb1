"""Windows locked to cycles or cues: what sliding and wavelet coherence share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne_connectivity import SpectroTemporalConnectivity
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from ..._channels import check_raw, pick_indices
from ..._errors import InputError, check_option
from ..._logging import collect_warnings, progress, warn
from ..._parallel import map_threads
from ..._types import Channels, FloatArray, PairsLike
from ...epochs._cue import plan_cues
from ...epochs._cycle import drop_faulty_cycles, plan_cycles
from ...epochs._gait import plan_gait
from ...epochs._plan import Plan, to_samples
from ...epochs._segments import cut
from ...events._cycle_table import cycle_table, event_times, names_a_foot
from ...events._marks import HEEL_STRIKE, SIDES, gait_times
from ...events._strides import stride_table
from .._chance import chance_levels
from .._containers import chance_attrs, container, spectra_attrs
from .._cross import coherence_values
from .._pairs import Pairs, resolve_pairs, spectra_and_pairs
from ..fourier._envelope_control import EnvelopeControl
from ..fourier._segments import Segments, check_enough
from ..fourier._spectra import ENVELOPE_SEGMENTS, Spectra, coherence_limit

_NO_SEAMS = np.empty(0)  # times at which one cycle gives way to the next


@dataclass(frozen=True)
class EventWindows:
    """A window at every offset of every stride that is usable at all of them."""

    info: mne.Info
    offsets: FloatArray
    attrs: dict[str, Any]
    spans: FloatArray  # (strides, channels, samples), holding all windows
    positions: NDArray[np.int64]  # each span's first sample in the recording
    lengths: NDArray[np.int64]  # of the spans
    starts: NDArray[np.int64]  # (strides, offsets), within the spans
    length: int
    seams: tuple[float, ...]  # the shares of a span at which a stride begins
    #: Once the spans are without their envelope: which windows were constant.
    flat: NDArray[np.bool_] | None = None  # (offsets, strides, channels)

    def without_envelope(self, n_jobs: int | None) -> "EventWindows":
        """Control whole spans, in place: one window cannot show gain and timing."""
        check_enough(len(self.spans), ENVELOPE_SEGMENTS)
        flat = np.array([self._flat(starts) for starts in self.starts.T])
        control = EnvelopeControl(self.lengths, self.info["sfreq"], self.seams)
        channels = self.spans[..., : self.lengths.max()].swapaxes(0, 1)
        map_threads(lambda x: control(x, out=x), channels, n_jobs, "Envelope control")
        return replace(self, flat=flat)

    def at(self, index: int) -> Segments:
        """Give every stride's window at one offset."""
        starts = self.starts[:, index]
        windows = sliding_window_view(self.spans, self.length, axis=-1)
        data = windows[np.arange(len(starts)), :, starts]
        if self.flat is not None:
            data -= data.mean(axis=0)
            data[self.flat[index]] = 0.0  # flat windows stay flat
        lengths = np.full(len(data), self.length)
        return Segments(
            data, np.arange(data.shape[1]), lengths, self.positions + starts
        )

    def _flat(self, starts: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Tell which windows are constant; shape (strides, channels)."""
        windows = sliding_window_view(self.spans, self.length, axis=-1)
        strides = np.arange(len(starts))
        flat = windows[strides, :, starts, 0] == windows[strides, :, starts, -1]
        stride, channel = np.nonzero(flat)
        flat[stride, channel] = np.ptp(windows[stride, channel, starts[stride]], 1) == 0
        return flat


@dataclass(frozen=True)
class Sweep:
    """A way to transform windows, one offset after another."""

    windows: EventWindows
    transform: Callable[[Segments], Spectra]
    bins: slice  # of the spectra; these are at ``freqs``
    freqs: FloatArray
    pairs: PairsLike
    given: Channels | None
    attrs: dict[str, Any]

    def map(self, function: Callable[[Spectra, Pairs], Any]) -> list[Any]:
        """Apply a function to the spectra and pairs of each offset."""
        count, results = len(self.windows.offsets), []
        with collect_warnings(quiet=True) as notes, progress("Offsets", count) as bar:
            for index in range(count):
                spectra = self.transform(self.windows.at(index))
                results.append(
                    function(*spectra_and_pairs(spectra, self.pairs, self.given))
                )
                bar.update()
        if notes:  # every offset would say much the same
            warn(notes[0])
        return results

    def coherence(
        self, n_jobs: int | None, visit: Callable[[Spectra, Pairs], None] | None = None
    ) -> SpectroTemporalConnectivity:
        """Estimate squared coherence at every offset; ``visit`` sees the spectra."""
        first: dict[str, Any] = {}  # the pairs and attributes of the first offset

        def estimate(spectra: Spectra, pairs: Pairs) -> tuple[Any, Any, float]:
            if not first:
                first.update(pairs=pairs, attrs=spectra_attrs(spectra))
            if visit is not None:
                visit(spectra, pairs)
            values = coherence_values(spectra, pairs, n_jobs)
            chance = chance_levels(spectra, pairs, values, n_jobs)
            return values[:, self.bins], chance[:, self.bins], spectra.n_segments_eff

        values, chance, n_effs = zip(*self.map(estimate), strict=True)
        attrs = first["attrs"] | self.windows.attrs | self.attrs
        attrs |= chance_attrs(np.stack(chance, axis=-1), first["pairs"])
        attrs["n_segments_eff"] = min(n_effs)
        attrs["confidence_limit"] = coherence_limit(min(n_effs))
        return container(
            np.stack(values, axis=-1),
            first["pairs"],
            "msc",
            freqs=self.freqs,
            times=self.windows.offsets,
            **{name: value for name, value in attrs.items() if value is not None},
        )


def channels_in_use(
    info: mne.Info, pairs: PairsLike, given: Channels | None
) -> list[int]:
    """Give the channels that an estimate of these pairs needs."""
    used = set() if given is None else set(pick_indices(info, given))
    if pairs is None:
        return sorted(used.union(pick_indices(info, None)))
    return sorted(used.union(resolve_pairs(info, pairs).channels().tolist()))


def check_axis(name: str, values: ArrayLike) -> FloatArray:
    """Return one or more finite numbers that increase."""
    try:
        axis = np.atleast_1d(np.array(values, dtype=float))
    except (TypeError, ValueError):
        axis = np.empty(0)
    valid = axis.ndim == 1 and axis.size and np.isfinite(axis).all()
    if not valid or (np.diff(axis) <= 0).any():
        raise InputError(
            f"{name} must be finite numbers in increasing order, as from np.arange."
        )
    return axis


def cut_windows(
    raw: mne.io.BaseRaw,
    event: str,
    picks: list[int],
    offsets: ArrayLike,
    unit: str,
    extent: tuple[int, int],
    end: str | None = None,
) -> EventWindows:
    """Cut windows; ``extent`` is their samples before the offset, and their length."""
    check_raw(raw)
    check_option("unit", unit, ("s", "percent"))
    if not isinstance(event, str):
        raise InputError(
            f"event must be 'right', 'left' or an annotation's label, got {event!r}."
        )
    axis = check_axis("offsets", offsets)
    planner = _plan_seconds if unit == "s" else _plan_percent
    plan, starts, seams = planner(raw, event, end, axis, *extent)
    epochs = cut(plan)  # as Epochs, so that projectors act as they do everywhere else
    check_enough(len(epochs), 2)
    spans = epochs.get_data(copy=False)
    return EventWindows(
        mne.pick_info(epochs.info, picks, verbose="warning"),
        axis,
        {"event": event, "end": end, "unit": unit},
        spans if picks == list(range(spans.shape[1])) else spans.take(picks, axis=1),
        plan.starts[plan.kept],
        plan.lengths[plan.kept],
        starts[plan.kept],
        extent[1],
        _seams(plan, seams),
    )


def _seams(plan: Plan, times: FloatArray) -> tuple[float, ...]:
    """Give the usual places of these times within the spans, as shares of them."""
    strikes = to_samples(times, plan.raw.info["sfreq"])
    starts, lengths = plan.starts[plan.kept], plan.lengths[plan.kept]
    first, stop = np.searchsorted(strikes, [starts, starts + lengths])
    seams = []
    for i in range(int(np.median(stop - first))):
        has = first + i < stop
        shares = (strikes[first[has] + i] - starts[has]) / lengths[has]
        seams.append(float(np.median(shares)))
    return tuple(seams)


def _plan_seconds(
    raw: mne.io.BaseRaw,
    event: str,
    end: str | None,
    offsets: Any,
    before: int,
    length: int,
) -> tuple[Plan, NDArray[np.int64], FloatArray]:
    sfreq = raw.info["sfreq"]
    starts = to_samples(offsets, sfreq) - before
    first, last = starts[0] / sfreq, (starts[-1] + length) / sfreq
    seams = _NO_SEAMS
    if end is not None:
        plan = plan_cycles(raw, event, None, (first, last), end)
    # A cue may well be labelled "right"; a side is meant unless one is.
    elif event in SIDES and event not in raw.annotations.description:
        if max(-first, last) > 3 * stride_table(raw, event)["duration"].median():
            raise InputError(
                f"Windows from {first:g} to {last:g} s reach over several strides. "
                "Give offsets and duration in seconds, or pass unit='percent'."
            )
        plan = plan_gait(raw, event, None, (first, last))
        seams = gait_times(raw, HEEL_STRIKE, event)
    else:
        plan = plan_cues(raw, event, first, last - first, 1)
    return plan, np.tile(starts - starts[0], (len(plan.starts), 1)), seams


def _plan_percent(
    raw: mne.io.BaseRaw,
    event: str,
    end: str | None,
    offsets: Any,
    before: int,
    length: int,
) -> tuple[Plan, NDArray[np.int64], FloatArray]:
    if offsets[0] < 0 or offsets[-1] > 100 or 0 < offsets[-1] <= 1:
        raise InputError(
            "offsets are in percent of the stride or cycle, from 0 to 100; got "
            f"{offsets[0]:g} to {offsets[-1]:g}. For seconds, pass unit='s'."
        )
    gait, sfreq = names_a_foot(raw, event, end), raw.info["sfreq"]
    cycles = stride_table(raw, event) if gait else cycle_table(raw, event, end)
    onset, duration = cycles["onset"].to_numpy(), cycles["duration"].to_numpy()
    at = to_samples(onset[:, None] + np.outer(duration, offsets / 100), sfreq)
    stretch = np.ones(len(cycles)) if gait else _stretch(cycles)
    first = at[:, 0] - np.ceil(before * stretch).astype(np.int64)
    stop = at[:, -1] + np.ceil((length - before) * stretch).astype(np.int64)
    plan = Plan(raw, f"stride/{event}" if gait else event, first, stop - first)
    if gait:
        plan.drop(~cycles["plausible"].to_numpy(), "IMPLAUSIBLE_STRIDE")
        seams = gait_times(raw, HEEL_STRIKE, event)
    else:
        drop_faulty_cycles(plan, cycles)
        seams = event_times(raw, event) if end is None else _NO_SEAMS
    for marks in (onset, onset + duration):
        plan.drop_across_joins(to_samples(marks, sfreq))
    plan.drop_spoiled()
    return plan, at - before - first[:, None], seams


def _stretch(cycles: pd.DataFrame) -> FloatArray:
    """Give how much wider than a window needs each cycle's margins must be.

    Envelope control stretches one mean course over whole spans. Cycles may differ far
    more than strides do, so that fits only if the margins grow with the cycle.
    """
    shortest = cycles["duration"][cycles["plausible"]].min()
    return np.fmax(cycles["duration"].to_numpy() / shortest, 1.0)
