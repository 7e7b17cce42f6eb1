"""A methods paragraph, from the settings that were used."""

from collections.abc import Mapping
from typing import Any

from ..._channels import SITE_TYPES
from ..._envelope_controls import CONTROLS, STRICT
from ..._gait_labels import BOTH
from ...analysis.prepare._tasks import CYCLE, TASKS, Task
from ...health._table import causes_in, in_words
from ...protocol._protocol import Protocol
from ...stats.bands._summary import OUTCOMES

_RECTIFIERS = {
    "full": "full-wave rectified",
    "half": "half-wave rectified",
    "square": "squared",
    "hilbert": "rectified as its Hilbert envelope",
    "tkeo": "turned into Teager-Kaiser energy",
    None: "left unrectified",
}
_TAPERS = {
    "hann": "a Hann taper",
    "hann-fieldtrip": "a Hann taper with non-zero end points",
    "boxcar": "no taper",
    "dpss": "Slepian tapers",
}
_TRENDS = {
    "mean": "its mean",
    "linear": "its linear trend",
    "envelope": "its mean and the stride-locked envelope (the time-normalised mean "
    "of all segments, with gain and timing measured below each band)",
    "envelope-strict": "its mean and the stride-locked envelope (the time-normalised "
    "mean of all segments, with gain and timing fitted inside each band)",
}
OUTCOME_NAMES = {
    "mean": "mean coherence",
    "mean_debiased": "debiased mean coherence",
    "area": "area above the limit",
    "peak": "peak above the limit",
    "sum": "summed coherence",
    "mean_fisher": "mean Fisher-transformed coherence",
    "sum_fisher": "summed Fisher-transformed coherence",
    "log_mean": "log of mean coherence",
    "share_significant": "share of bins above the limit",
    "tremor_freq": "tremor frequency",
    "tremor_width": "width of the tremor peak",
    "tremor_coherence": "coherence at the tremor peak",
    "rho": "mean coherency of two units (rho)",
    "pci": "proportion of common input",
    "plv": "phase-locking value",
    "ppc": "pairwise phase consistency",
    "wpli": "weighted phase lag index",
    "wpli2_debiased": "debiased squared wPLI",
    "psi": "phase slope index",
    "granger": "net Granger causality",
}
_TREMOR = (
    " A tremor was a peak in the power of both channels, between 2 and 20 Hz and no "
    "harmonic of another, at which coherence exceeded its 99 % limit in two adjacent "
    "bins; that limit allowed for the tremor keeping its phase between segments."
)


def methods_text(p: Protocol, recording: Mapping[str, Any]) -> str:
    """Describe a protocol as run on a recording (``Analysis.recording``)."""
    if recording.get("envelope_control") == STRICT:  # also a result of version 1
        p = p.replace(detrend=STRICT)
    task = TASKS[recording["segments"]]
    bands = ", ".join(f"{n} ({a:g}–{b:g} Hz)" for n, (a, b) in p.bands.items())
    source = f" The protocol is based on {p.citation}." if p.citation else ""
    if p.motor_units:
        return f"{_motor_units(p, recording, bands)}{source}"
    named = [name for name in p.outcomes if name in OUTCOMES] or ["mean_debiased"]
    outcomes = " and ".join(OUTCOME_NAMES[name] for name in named)
    if p.measures:
        others = ", ".join(OUTCOME_NAMES[name] for name in p.measures)
        source = f" The same segments gave the {others}.{source}"
    source = _TREMOR * p.tremor + source
    if set(recording.get("types", {}).values()) & set(SITE_TYPES):
        source = (
            " EEG, MEG and source channels were cut into the same segments as they "
            f"were given{', but for any mains hum' * bool(p.line_noise)}, neither "
            f"filtered nor rectified.{source}"
        )
    return (
        f"{_preprocessing(p, recording['sfreq'])} {_segments(p, recording)} "
        f"{_spectra(p, task)} Magnitude-squared coherence was "
        f"summarised as {outcomes} in {bands}; its 95 % limit is 1 − 0.05^(1/(L−1)) "
        f"for L effective segments.{source}"
    )


def _motor_units(p: Protocol, recording: Mapping[str, Any], bands: str) -> str:
    return (
        f"Discharges of motor units were binary trains at {recording['sfreq']:g} Hz. "
        f"{_segments(p, recording)} Only those in which the units fired steadily were "
        f"used. {_spectra(p, TASKS[recording['segments']])} The spectra of sums of "
        "units were averaged over all ways to draw two separate groups, in closed form "
        "(after Negro and Farina, 2012). This gave the mean coherency of two units "
        "(rho) and the proportion of common input, sqrt(rho / (1 − rho)) (Negro et "
        f"al., 2016), in {bands}."
    )


def software_text(versions: Mapping[str, str]) -> str:
    """Name the software."""
    return "Software: " + ", ".join(f"{n} {v}" for n, v in versions.items()) + "."


def _preprocessing(p: Protocol, sfreq: float) -> str:
    steps = []
    if p.line_noise:
        how = "period averaging" if p.line_noise == "average" else "a notch filter"
        steps.append(f"cleared of any mains hum by {how}")
    if p.heartbeat:
        ecg = "" if p.heartbeat is True else f" at the times given by {p.heartbeat}"
        steps.append(
            f"searched for a heartbeat{ecg} (the mean beat was subtracted only where "
            "one was found)"
        )
    high = p.h_freq if p.h_freq and p.h_freq < sfreq / 2 else None
    design = f"(Butterworth of order {p.order}, forward and backward)"
    if p.l_freq and high:
        steps.append(f"band-pass filtered at {p.l_freq:g}–{high:g} Hz {design}")
    elif p.l_freq or high:
        kind = "high" if p.l_freq else "low"
        steps.append(f"{kind}-pass filtered at {p.l_freq or high:g} Hz {design}")
    steps.append(_RECTIFIERS[p.rectify])
    if p.normalize:
        steps.append("scaled to unit variance")
    if p.resample and p.resample < sfreq:
        steps.append(f"resampled to {p.resample:g} Hz")
    listed = " and ".join(filter(None, [", ".join(steps[:-1]), steps[-1]]))
    return f"EMG sampled at {sfreq:g} Hz was {listed}."


def _segments(p: Protocol, recording: Mapping[str, Any]) -> str:
    what = TASKS[recording["segments"]].describe(p, recording)
    chosen = {"random": "a random"}.get(p.select, f"the {p.select}")
    count = f"; at most {chosen} {p.n_segments} were used" if p.n_segments else ""
    text = f"Segments were {what}{count}."
    if recording.get("side") == BOTH:
        text += " Each leg's muscles were cut by the strides of its own foot."
    if recording.get("n_trials"):
        text += (
            " Each trial was filtered by itself, and a visit's segments were pooled."
        )
    if recording.get("time_range"):
        text += f" Only the time from {recording['time_range']} was used."
    if recording.get("n_left_out"):
        text += (
            f" Segments with {in_words(causes_in(recording['left_out']))} were "
            "found automatically and left out for the pairs concerned (at most "
            f"{recording['n_left_out']} in a window)."
        )
    if p.ignore:
        text += f" The check for {in_words(p.ignore)} was overruled."
    return text


def _spectra(p: Protocol, task: Task) -> str:
    trend = "mean" if p.detrend in CONTROLS and not task.locked else p.detrend
    taper = _TAPERS[p.taper] + (f" {p.bandwidth:g} Hz wide" if p.bandwidth else "")
    bins = f", in bins {p.resolution:.3g} Hz apart" if p.resolution else ""
    weights = "equally" if p.weights == "equal" else "by their length"
    removed = _TRENDS[trend].replace("stride", "cycle" if task is CYCLE else "stride")
    return (
        f"Each segment had {removed} removed and was transformed over its own "
        f"length with {taper}{bins}; segments were weighted {weights}."
    )
