"""Deciding which segments of a Raw to keep, and why not the others."""

from dataclasses import dataclass, field
from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .. import _annotations
from .._channels import SIGNAL_TYPES
from .._errors import InputError, check_count, check_option
from .._logging import warn
from .._types import Seed
from ..preprocessing._rows import samples

SELECTIONS = ("first", "middle", "random")
NOT_SELECTED = "NOT_SELECTED"
JOIN = "SPANS_A_JOIN"


def to_samples(seconds: ArrayLike, sfreq: float) -> NDArray[np.int64]:
    """Round to samples; halves go up, whatever rounding error a crop added."""
    return np.floor(np.asarray(seconds, dtype=float) * sfreq + 0.51).astype(np.int64)


@dataclass
class Plan:
    """Candidate segments in samples from the first one, with reasons to drop."""

    raw: mne.io.BaseRaw
    label: str
    starts: NDArray[np.int64]
    lengths: NDArray[np.int64]
    lead: int = 0  # samples from each epoch's time zero to its segment's start
    columns: dict[str, Any] = field(default_factory=dict)
    reasons: list[tuple[str, ...]] = field(init=False)

    def __post_init__(self) -> None:
        self.reasons = [()] * len(self.starts)

    @property
    def kept(self) -> NDArray[np.intp]:
        """Positions of the segments with no reason to be dropped."""
        return np.flatnonzero([not reasons for reasons in self.reasons])

    def drop(self, which: ArrayLike, reason: str) -> None:
        """Give a reason to the segments of a mask or list of positions."""
        for i in np.arange(len(self.starts))[np.asarray(which)]:
            if reason not in self.reasons[i]:
                self.reasons[i] += (reason,)

    def drop_spoiled(self) -> None:
        """Drop segments that leave the recording or hold a bad span, join or NaN."""
        raw, stops = self.raw, self.starts + self.lengths
        self.drop((self.starts < 0) | (stops > raw.n_times), "OUTSIDE_RECORDING")
        self.drop(self.lengths < 2, "TOO_SHORT")
        bad = _annotations.matching(raw, lambda d: d.upper().startswith("BAD"))
        onsets = _annotations.onsets(raw)[bad]
        firsts = to_samples(onsets, raw.info["sfreq"])
        ends = to_samples(onsets + raw.annotations.duration[bad], raw.info["sfreq"])
        names = raw.annotations.description[bad]
        for first, end, name in zip(firsts, ends, names, strict=True):
            self.drop((self.starts < end) & (first < stops), str(name))
        self.drop(spans_join(raw, self.starts, stops), JOIN)
        self.drop(_holds_nan(raw, self.starts, stops), "BAD_nan")

    def drop_across_joins(self, anchors: NDArray[np.int64]) -> None:
        """Drop segments that a join parts from the event they are timed by."""
        first = np.minimum(self.starts, anchors)
        last = np.maximum(self.starts + self.lengths, anchors)
        self.drop(spans_join(self.raw, first, last), JOIN)

    def select(self, n_segments: int | None, select: str, seed: Seed = 0) -> None:
        """Keep at most so many good segments; warn if there are fewer."""
        kept = self.kept
        chosen = choose(kept.size, n_segments, select, seed)
        self.drop(np.delete(kept, chosen), NOT_SELECTED)

    def table(self) -> pd.DataFrame:
        """List every candidate with its ``onset`` and ``duration`` in seconds."""
        sfreq = self.raw.info["sfreq"]
        return pd.DataFrame(
            {
                "onset": self.starts / sfreq,
                "duration": self.lengths / sfreq,
                **self.columns,
                "kept": [not reasons for reasons in self.reasons],
                "reason": [", ".join(reasons) for reasons in self.reasons],
            }
        )

    def settle(self) -> None:
        """Drop segments that start with another; some segment must be left."""
        kept = self.kept
        self.drop(kept[1:][np.diff(self.starts[kept]) == 0], "REPEATED_ONSET")
        self.check_any_kept()

    def check_any_kept(self) -> None:
        """Refuse a plan in which every segment was dropped."""
        if not self.kept.size:
            counts = pd.Series([r for rs in self.reasons for r in rs]).value_counts()
            why = ", ".join(f"{n} {reason}" for reason, n in counts.items())
            raise InputError(
                f"All {len(self.starts)} segments were dropped ({why}). Check the "
                "event times, the segment's extent and the BAD annotations."
            )


def choose(
    n_usable: int, n_segments: int | None, select: str, seed: Seed = 0
) -> NDArray[np.intp]:
    """Give the positions, in order, of at most so many segments."""
    check_option("select", select, SELECTIONS)
    every = np.arange(n_usable)
    spare = (
        0 if n_segments is None else n_usable - check_count("n_segments", n_segments)
    )
    if spare < 0 and n_usable:
        warn(shortfall(n_usable, n_usable - spare))
    if spare <= 0:
        return every
    if select == "random":
        every = np.random.default_rng(seed).permutation(every)
    first = spare // 2 if select == "middle" else 0
    return np.sort(every[first : first + n_usable - spare])


def shortfall(n_usable: int, n_segments: int) -> str:
    """Say that there are fewer segments than were asked for."""
    return (
        f"Only {n_usable} usable segments, fewer than the {n_segments} asked for; "
        f"using all {n_usable}."
    )


def spans_join(
    raw: mne.io.BaseRaw, starts: NDArray[np.int64], stops: NDArray[np.int64]
) -> NDArray[np.bool_]:
    """Tell which spans run across a place where two recordings were joined."""
    joins = _annotations.joins(raw)
    return np.searchsorted(joins, stops) > np.searchsorted(joins, starts, side="right")


def _holds_nan(
    raw: mne.io.BaseRaw, starts: NDArray[np.int64], stops: NDArray[np.int64]
) -> NDArray[np.bool_]:
    picks = [
        i
        for i, kind in enumerate(raw.get_channel_types())
        if kind in SIGNAL_TYPES and raw.ch_names[i] not in raw.info["bads"]
    ]
    gaps = [np.empty(0, dtype=np.intp)]
    step = max(2**20 // max(len(picks), 1), 1)
    if raw.preload:  # summing a view is several times faster than fetching blocks
        picks = [i for i in picks if not np.isfinite(samples(raw)[i].sum())]
    for first in range(0, raw.n_times if picks else 0, step):
        block = raw[picks, first : first + step][0]
        if not np.isfinite(block.sum()):
            gaps.append(first + np.flatnonzero(~np.isfinite(block).all(axis=0)))
    missing = np.concatenate(gaps)
    return np.searchsorted(missing, stops) > np.searchsorted(missing, starts)
