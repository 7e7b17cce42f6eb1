"""The markers of the feet and the pelvis: finding them, and their smooth paths."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.polynomial import polynomial
from numpy.typing import NDArray
from scipy import ndimage, signal

from .. import _annotations
from .._errors import InputError, check_option, listing, unknown
from .._types import FloatArray
from ..preprocessing._spans import runs
from ._marks import SIDES

Markers: TypeAlias = Mapping[str, str | Sequence[str]] | None

_PARTS = {  # in order of preference
    "heel": ("hee|heel", "cal|calc|calcaneus|fcc|ca"),
    "toe": ("toe", "mt2|fm2|met2|meta2|mth2|2mt", "toetip", "mt1|fm1|mt5|fm5|mth[15]"),
    "front": ("asis?|ias",),
    "back": ("psis?|ips",),
}
_ROLES = (*(f"{side}_{part}" for side in SIDES for part in ("heel", "toe")), "pelvis")
_RATE = 200.0  # Hz; markers stored at the EMG's rate are thinned to this, for speed
_LOWPASS = 10.0  # Hz; taking the velocity would magnify the markers' noise above it
_BRIDGED = 0.105  # s; the longest gap that a spline may fill


def find_markers(raw: mne.io.BaseRaw, markers: Markers) -> dict[str, list[str]]:
    """Give the markers of each role; the user's choice replaces the usual names."""
    usable = set(raw.ch_names) - set(raw.info["bads"])
    stems = [name[:-2] for name in raw.ch_names if name.endswith("_x")]
    known = [s for s in stems if all(f"{s}_{axis}" in usable for axis in "xyz")]
    plain = {name: re.sub(r"[\W_]", "", name.split(":")[-1].lower()) for name in known}

    def usual(side: str, part: str) -> list[str]:
        letter = f"(?:{side}|{side[0]})"
        patterns = [f"{letter}(?:{w})|(?:{w}){letter}" for w in _PARTS[part]]
        return [n for p in patterns for n in known if re.fullmatch(p, plain[n])][:1]

    found = {f"{s}_{part}": usual(s, part) for s in SIDES for part in ("heel", "toe")}
    front, back = ([n for s in SIDES for n in usual(s, p)] for p in ("front", "back"))
    sacrum = [n for n in known if re.fullmatch("v?sac(?:r|rum|ral)?|pelvis", plain[n])]
    # The sacrum stands for both posterior spines, so that the centre stays put.
    found["pelvis"] = front + (back or sacrum[:1] * 2)
    if markers is not None and not isinstance(markers, Mapping):
        raise InputError(f"markers must be a dict with keys among {listing(_ROLES)}.")
    for role, given in (markers or {}).items():
        check_option("marker role", role, _ROLES)
        found[role] = [given] if isinstance(given, str) else list(given)
        if wrong := [name for name in found[role] if name not in known]:
            raise unknown("marker", wrong[0], known)
    return {role: names for role, names in found.items() if names}


@dataclass
class Body:
    """Paths of shape (n_markers, 3, n_frames) by role, in metres, near 200 Hz."""

    paths: dict[str, FloatArray]
    times: FloatArray
    rate: float

    def path(self, role: str) -> FloatArray:
        """Give the centre of a role's markers; NaN where one is missing."""
        if role not in self.paths:
            return np.full((3, self.times.size), np.nan)
        return self.paths[role].mean(axis=0)

    def at(self, role: str, times: FloatArray) -> FloatArray:
        """Give that centre at the given times."""
        return sample(self.path(role), self.times, times)

    def velocity(self, role: str) -> FloatArray:
        """Give the mean velocity of those of a role's markers that are seen."""
        return mean_seen(np.gradient(self.paths[role], axis=-1) * self.rate)

    @cached_property
    def up(self) -> int:
        """Give the lab's vertical axis: the one from the feet to the pelvis."""
        heels = mean_seen(np.array([self.path(f"{side}_heel") for side in SIDES]))
        height = mean_seen((self.path("pelvis") - heels).T)
        if np.isfinite(height).all():
            return int(np.abs(height).argmax())
        # Without a pelvis: where both feet rise and fall most, fore-aft motion aside.
        feet = np.concatenate([p for r, p in self.paths.items() if r != "pelvis"])
        seen = np.concatenate(list(feet), axis=1)
        moves = np.nan_to_num(np.diff(seen))
        along = np.linalg.eigh(moves @ moves.T)[1][:, -1]
        return int(np.abs(moves - np.outer(along, along @ moves)).sum(axis=1).argmax())

    @cached_property
    def forward(self) -> FloatArray:
        """Give the horizontal unit vector in which the person faces, over time."""
        up, hints = self.up, []
        for side in SIDES:
            if f"{side}_heel" in self.paths and f"{side}_toe" in self.paths:
                hints.append(self.path(f"{side}_toe") - self.path(f"{side}_heel"))
        for role in [] if hints else {f"{s}_heel" for s in SIDES} & set(self.paths):
            # A heel is higher while it swings forward than while it stands.
            height = self.path(role)[up]
            hints.append(self.velocity(role) * (height - mean_seen(height)))
        total = np.nansum(hints, axis=0)
        total[up] = 0
        # 1.2 s is about a stride, over which the swing of the feet averages out.
        total = ndimage.uniform_filter1d(total, round(1.2 * self.rate), mode="reflect")
        length = np.linalg.norm(total, axis=0)
        return total / np.where(length > 1e-9, length, np.nan)


def read_body(raw: mne.io.BaseRaw, found: Mapping[str, Sequence[str]]) -> Body:
    """Read, thin out, bridge and low-pass the markers."""
    step = max(int(raw.info["sfreq"] / _RATE), 1)
    rate, n_frames = raw.info["sfreq"] / step, raw.n_times // step
    if n_frames < 4:
        raise InputError("The recording is too short to hold a step.")
    joins = (_annotations.joins(raw) // step).clip(max=n_frames - 1)

    def read(name: str) -> FloatArray:
        picks = [raw.ch_names.index(f"{name}_{axis}") for axis in "xyz"]
        data = raw.get_data(picks, stop=n_frames * step)
        xyz = data.reshape(3, n_frames, step) @ np.full(step, 1 / step)
        xyz[:, ~xyz.any(axis=0)] = np.nan
        unscaled = raw.info["chs"][picks[0]]["unit"] != FIFF.FIFF_UNIT_M
        if unscaled and (np.abs(xyz) > 50).any():
            xyz /= 1000  # No laboratory measures 50 m, so these are millimetres.
        return _smooth(xyz, rate, joins)

    paths = {role: np.array([read(n) for n in names]) for role, names in found.items()}
    return Body(paths, (np.arange(n_frames) + 0.5 - 0.5 / step) / rate, rate)


def _smooth(xyz: FloatArray, rate: float, joins: NDArray[np.int64]) -> FloatArray:
    xyz[:, joins] = np.nan
    seen = np.isfinite(xyz.sum(axis=0))
    for start, stop in runs(~seen):
        near = np.arange(start - 8, stop + 8, 1)
        near = near[(near >= 0) & (near < seen.size)]
        if np.isin(joins, near).any() or start == 0 or stop == seen.size:
            continue
        if stop - start <= _BRIDGED * rate and (near := near[seen[near]]).size > 5:
            # A least-squares cubic, since a spline would magnify the noise at its ends.
            cubic = polynomial.polyfit(near - start, xyz[:, near].T, 3)
            xyz[:, start:stop] = polynomial.polyval(np.arange(stop - start), cubic)
    smooth = np.full(xyz.shape, np.nan)
    sos = signal.butter(2, min(_LOWPASS, rate / 3), fs=rate, output="sos")
    for start, stop in runs(np.isfinite(xyz.sum(axis=0))):
        pad = min(round(0.2 * rate), stop - start - 1)
        smooth[:, start:stop] = signal.sosfiltfilt(sos, xyz[:, start:stop], padlen=pad)
    return smooth


def sample(path: FloatArray, times: FloatArray, at: FloatArray) -> FloatArray:
    """Read a path off at other times, NaN beyond its ends."""
    return np.array([np.interp(at, times, x, np.nan, np.nan) for x in path])


def mean_seen(values: FloatArray) -> FloatArray:
    """Average over the first axis, without the gaps and without a warning."""
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count, count, np.nan)
