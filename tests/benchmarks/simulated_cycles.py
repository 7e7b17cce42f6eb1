"""Simulated repeated movements, for the tests and calibration of cycles."""

from typing import NamedTuple

import mne
import numpy as np
from scipy import signal

SFREQ = 1000.0


class Movement(NamedTuple):
    duration: float  # s
    spread: float  # SD of the log duration
    shift: float  # SD of each cycle's timing, which all muscles share, in cycles
    bursts: tuple  # for each muscle, (centre, SD, height) of each burst, in cycles
    pause: tuple = (0.0, 0.0)  # s between cycles, from a uniform distribution


PEDALLING = Movement(
    0.75,
    0.03,
    0.01,
    (
        [(0.15, 0.08, 1)],
        [(0.17, 0.07, 1)],
        [(0.35, 0.09, 1)],
        [(0.35, 0.06, 0.6), (0.85, 0.07, 1)],
    ),
)
ROWING = Movement(
    3.0,
    0.12,
    0.02,
    (
        [(0.2, 0.06, 1)],
        [(0.22, 0.07, 1)],
        [(0.3, 0.05, 1)],
        [(0.25, 0.05, 1), (0.75, 0.08, 0.5)],
    ),
)
CHEWING = Movement(
    0.65,
    0.1,
    0.02,
    ([(0.5, 0.08, 1)], [(0.5, 0.09, 1)], [(0.47, 0.08, 1)], [(0.15, 0.1, 1)]),
)
SIT_TO_STAND = Movement(
    3.0,
    0.15,
    0.02,
    (
        [(0.22, 0.06, 1), (0.7, 0.1, 0.5)],
        [(0.24, 0.07, 1), (0.7, 0.1, 0.45)],
        [(0.28, 0.07, 1), (0.65, 0.1, 0.3)],
        [(0.12, 0.04, 1), (0.85, 0.05, 0.5)],
    ),
    pause=(0.5, 3.0),
)
REACHING = Movement(
    1.0,
    0.15,
    0.02,
    ([(0.4, 0.15, 1)], [(0.45, 0.15, 1)], [(0.3, 0.1, 1)], [(0.6, 0.15, 1)]),
    pause=(1.0, 5.0),
)
MUSCLES = ["A", "B", "C", "D"]


def band_noise(shape, band, rng):
    """Give Gaussian noise of unit variance between two frequencies."""
    sos = signal.butter(4, band, "bandpass", fs=SFREQ, output="sos")
    noise = signal.sosfilt(sos, rng.normal(size=shape))
    return noise / noise.std()


def as_raw(rows, kind="misc"):
    """Make a recording from a dict of channels."""
    info = mne.create_info(list(rows), SFREQ, kind)
    return mne.io.RawArray(np.array(list(rows.values()), float), info, verbose="error")


def timeline(movement, count, rng, speed_up=1.0, rest=0.0):
    """Give the starts, the ends, and the number of cycles done at each sample.

    The last cycle is ``speed_up`` times as fast as the first, and a ``rest`` of so many
    seconds lies in the middle.
    """
    durations = movement.duration * np.exp(rng.normal(0, movement.spread, count))
    durations /= np.geomspace(1, speed_up, count)
    pauses = rng.uniform(*movement.pause, count)
    pauses[count // 2] += rest
    starts = 1.0 + np.cumsum(durations + pauses) - durations - pauses
    ends = starts + durations
    times = np.arange(int((ends[-1] + 1.0) * SFREQ)) / SFREQ
    counts = np.arange(count)[:, None] + [0, 1 - 1e-9]
    return starts, ends, np.interp(times, np.c_[starts, ends].ravel(), counts.ravel())


def _burst(x, sd):
    """Give a burst with a flat top and steep sides, as muscles switch on and off."""
    return np.exp(-((x / (1.7 * sd)) ** 8))


def simulate(movement, count, seed, *, drive=0.0, gain_sd=0.2, floor=0.06, **options):
    """Give four muscles with the true marks ``start`` and ``end``.

    They share each cycle's gain and timing, and a ``drive`` of that depth at 15-30 Hz.
    """
    rng = np.random.default_rng(seed)
    starts, ends, done = timeline(movement, count, rng, **options)
    gain, shift = (
        np.interp(done, np.arange(count) + 0.5, rng.normal(0, sd, count))
        for sd in (gain_sd, movement.shift)
    )
    moving = np.gradient(done) > 1e-7
    rhythm = np.maximum(1 + drive * band_noise(done.size, (15, 30), rng), 0)
    rows = {}
    for name, bursts in zip(MUSCLES, movement.bursts, strict=True):
        envelope = sum(
            height * _burst((done - shift - at + 0.5) % 1 - 0.5, sd)
            for at, sd, height in bursts
        )
        envelope = floor + np.exp(gain) * envelope * moving
        rows[name] = 1e-4 * envelope * rhythm * band_noise(done.size, (30, 250), rng)
    labels = ["start"] * count + ["end"] * count
    marks = mne.Annotations([*starts, *ends], 0, labels)
    return as_raw(rows, "emg").set_annotations(marks, verbose="error")


def onsets(raw, label):
    """Give one label's times from the first sample."""
    marks = raw.annotations
    return marks.onset[marks.description == label] - raw.first_time


def compare(found, true):
    """Give the true events missed, the marks to spare, and the SD of the error in s.

    A mark may lie at any fixed time from its event, up to one cycle. Marks before the
    first event and after the last do not count.
    """
    cycle = np.median(np.diff(true))

    def errors(offset):
        return found[np.abs(found[:, None] - true - offset).argmin(0)] - true - offset

    offsets = np.linspace(-cycle, cycle, 101)
    costs = [np.minimum(np.abs(errors(offset)), cycle / 4).sum() for offset in offsets]
    offset = offsets[np.argmin(costs)]
    hits = errors(offset)[np.abs(errors(offset)) < cycle / 4]
    inside = np.abs(found - found.clip(true[0] + offset, true[-1] + offset)) < cycle / 4
    return true.size - hits.size, int(inside.sum()) - hits.size, hits.std(ddof=1)


def wander(n_times, seconds, rng):
    """Give noise of unit variance that changes over about so many seconds."""
    pole = np.exp(-1 / (seconds * SFREQ))
    noise = rng.normal(size=n_times + int(10 * seconds * SFREQ))
    for _ in range(2):
        noise = signal.lfilter([1 - pole], [1, -pole], noise)
    return (noise[-n_times:] - noise[-n_times:].mean()) / noise[-n_times:].std()


def without_cycles(seconds, seed):
    """Give channels that hold no cycles, as (name, MNE type, samples)."""
    rng, n = np.random.default_rng(seed), int(seconds * SFREQ)
    time, emg = np.arange(n) / SFREQ, band_noise(n, (30, 250), rng)
    beats = np.zeros(n)
    beats[np.cumsum(rng.normal(850, 25, n // 950)).astype(int)] = 1
    qrs = np.arange(-60, 61) / 9
    heart = np.convolve(beats, (1 - qrs**2) * np.exp(-(qrs**2) / 2), "same")
    tremor = np.sin(2 * np.pi * rng.uniform(4.5, 9) * time + 0.5 * wander(n, 0.5, rng))
    return [
        ("steady hold", "emg", emg),
        ("unsteady hold", "emg", emg * np.exp(0.3 * wander(n, 0.2, rng))),
        ("slowly changing hold", "emg", emg * np.exp(0.4 * wander(n, 1.0, rng))),
        ("one contraction", "emg", emg * (0.05 + (abs(time / seconds - 0.5) < 0.3))),
        ("hold with heartbeat", "emg", emg + 20 * heart),
        ("hold with tremor", "emg", emg * (1 + 0.8 * tremor)),
        ("hum", "emg", 0.1 * emg + np.sin(2 * np.pi * 50.02 * time)),
        ("white noise", "misc", rng.normal(size=n)),
        ("spiky noise", "misc", rng.standard_t(2, size=n)),
        ("flickering last bit", "misc", np.rint(0.16 * rng.normal(size=n))),
        ("random walk", "misc", rng.normal(size=n).cumsum()),
        ("fast sway", "misc", wander(n, 0.1, rng)),
        ("slow sway", "misc", wander(n, 0.5, rng)),
        ("drift", "misc", time + 0.1 * rng.normal(size=n)),
        ("trembling joint", "misc", tremor + 0.3 * wander(n, 1.0, rng)),
    ]
