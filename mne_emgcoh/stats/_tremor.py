"""Tremor: a peak in both channels' power, and whether the two keep in step there."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import gamma

from .._types import Bands, FloatArray, PairsLike
from ..spectral._bins import band_bins
from ..spectral._cross import coherency_values, power_sums, segment_products
from ..spectral._dependence import Dependence
from ..spectral._pairs import Pairs, spectra_and_pairs
from ..spectral._views import variance_inflation
from ..spectral.fourier._spectra import Spectra

IN_STEP, ALTERNATING, BETWEEN = "in step", "alternating", "in between"
_ALPHA = 0.01  # the clinics' rule uses the 99 % limit
_FLANK = (1.5, 4.0)  # Hz from a peak; a tremor is narrower, its harmonics further off
_LEAST_RISE = 1.5  # times the background, so that a long recording finds no ripple
_RANGE = (2.0, 20.0)  # Hz; a slower rhythm is a movement, and a faster one beta drive
_PATTERN = 60.0  # degrees from 0 or 180
# Bursts give harmonics that are up to as strong as the tremor, and stronger by chance.
_HARMONIC = 2.0
# An orthostatic tremor (Hz) often has a weaker companion at half its frequency.
_ORTHOSTATIC, _OVER_COMPANION = (13.0, 18.0), 1.25
_NUMBERS = ("freq", "width", "coherence", "limit", "phase", "p_value")
_NO_PEAK = {"tremor": False, "tremor_pattern": ""} | {
    f"tremor_{name}": np.nan for name in _NUMBERS
}


class _Peak(NamedTuple):
    """A frequency at which the power of both channels peaks."""

    at: int  # bin
    freq: float
    width: float
    strength: float  # of the muscles' power above their background


def tremor_table(spectra: Spectra, named: PairsLike, bands: Bands) -> pd.DataFrame:
    """Describe each pair's strongest tremor peak in each band.

    The peak is chosen by power alone, so the test of its coherence needs no correction
    for the search.
    """
    spectra, pairs = spectra_and_pairs(spectra, named)
    slices = {name: band_bins(spectra, edges, name) for name, edges in bands.items()}
    bins = slice(0, min(max(b.stop for b in slices.values()) + 8, len(spectra.freqs)))
    power = power_sums(spectra)
    background = _background(power, spectra.freqs, bins.stop)
    coherency = coherency_values(spectra, pairs)
    dependence = Dependence(spectra, pairs, bins)
    is_emg = np.array(spectra.info.get_channel_types()) == "emg"
    rows = []
    for i, (seed, target) in enumerate(pairs.named()):
        ends = [pairs.seeds[i], pairs.targets[i]]
        peaks = _peaks(spectra, power[ends], background[ends], is_emg[ends])
        n_eff = _effective_segments(spectra, pairs, i, power, bins, dependence)
        for band, inside in slices.items():
            row = {"seed": seed, "target": target, "band": band} | _NO_PEAK
            if own := [p for p in peaks if inside.start <= p.at < inside.stop]:
                peak = max(own, key=lambda p: p.strength)
                row |= _judge(peak, spectra, coherency[i, bins], n_eff)
                if row["tremor"] and is_emg[ends].all():
                    row["tremor_pattern"] = _pattern(row["tremor_phase"])
            rows.append(row)
    return pd.DataFrame(rows)


def _background(power: FloatArray, freqs: FloatArray, n_bins: int) -> FloatArray:
    """Give the level of the spectrum on both sides of each of the first bins."""
    levels = np.full((len(power), n_bins), np.inf)
    for at in np.flatnonzero(
        np.abs(freqs[:n_bins] - freqs[:n_bins].clip(*_RANGE)) < 0.01
    ):
        apart = freqs[1:] - freqs[at]
        near = (np.abs(apart) >= _FLANK[0] - 0.01) & (np.abs(apart) <= _FLANK[1])
        sides = [power[:, 1:][:, near & (sign * apart > 0)] for sign in (-1, 1)]
        if all(side.size for side in sides):
            below, above = (np.median(side, axis=1) for side in sides)
            levels[:, at] = np.sqrt(below * above)
    return levels


def _peaks(
    spectra: Spectra, power: FloatArray, background: FloatArray, is_emg: Any
) -> list[_Peak]:
    """Find the peaks that two channels share, without the harmonics."""
    n_eff, step = spectra.n_segments_eff, _bins_apart(spectra)
    rise = max(gamma.isf(_ALPHA, n_eff) / n_eff, _LEAST_RISE)
    joint = np.sqrt(power[0] * power[1])
    weighed = is_emg if is_emg.any() else ~is_emg  # acceleration favours harmonics
    peaks: list[_Peak] = []
    for at in np.flatnonzero(np.isfinite(background[0])):
        around = slice(max(at - step, 0), at + step + 1)
        tops = power[:, around].max(axis=1)
        if joint[at] < joint[around].max() or (tops <= rise * background[:, at]).any():
            continue
        floor = np.sqrt(background[:, at].prod())
        if joint[at] <= floor:
            continue
        centre, width = _shape(joint, at, floor)
        excess = (tops - background[:, at])[weighed]
        spacing = spectra.freqs[1]
        strength = excess.prod() ** (1 / excess.size)
        peak = _Peak(at, centre * spacing, width * spacing, strength)
        if not any(_is_harmonic(peak, lower) for lower in peaks):
            peaks.append(peak)
    return peaks


def _shape(power: FloatArray, at: int, floor: float) -> tuple[float, float]:
    """Give a peak's centre and its full width at half height, both in bins."""
    before, top, after = np.log(power[at - 1 : at + 2])
    bend = before - 2 * top + after
    shift = (before - after) / (2 * bend) if bend < 0 else 0.0
    height = np.exp(top - (before - after) * shift / 4)
    half, width = min((height + floor) / 2, power[at]), 0.0
    for side in (power[at::-1], power[at:]):
        if not (below := np.flatnonzero(side < half)).size:
            return at + shift, np.nan
        inner, outer = side[below[0] - 1], side[below[0]]
        width += below[0] - 1 + (inner - half) / (inner - outer)
    return at + shift, width


def _is_harmonic(peak: _Peak, lower: _Peak) -> bool:
    order = round(peak.freq / lower.freq)
    reach = np.nan_to_num(max(peak.width, lower.width * order / 2), nan=1.0)
    near = abs(peak.freq - order * lower.freq) <= min(reach, lower.freq / 4)
    orthostatic = order == 2 and _ORTHOSTATIC[0] <= peak.freq <= _ORTHOSTATIC[1]
    most = _OVER_COMPANION if orthostatic else _HARMONIC
    return bool(order > 1 and near and peak.strength <= most * lower.strength)


def _effective_segments(
    spectra: Spectra,
    pairs: Pairs,
    pair: int,
    power: FloatArray,
    bins: slice,
    dependence: Dependence,
) -> FloatArray:
    """Count segments by bin, given that a tremor waxes, wanes and keeps its phase."""
    ends = pairs.seeds[pair], pairs.targets[pair]
    products = segment_products(spectra, *ends, bins)
    spread = np.vecdot(products, products).real * variance_inflation(spectra)
    total = power[ends[0], bins] * power[ends[1], bins]
    count = np.divide(total, spread, out=np.ones_like(total), where=spread > 0)
    return np.minimum(count, spectra.n_segments_eff) / dependence.of(*ends)


def _judge(
    peak: _Peak, spectra: Spectra, coherency: Any, n_eff: FloatArray
) -> dict[str, Any]:
    """Test the coherence at a peak, and apply the rule of two adjacent bins."""
    squared, dof = np.abs(coherency) ** 2, np.maximum(n_eff - 1, 1e-9)
    limit, step = 1 - _ALPHA ** (1 / dof), _bins_apart(spectra)
    above, at = squared > limit, peak.at
    beside = above.take([at - step, at + step], mode="clip").any()
    pvalue = max(1 - squared[at], 0.0) ** dof[at]
    return {
        "tremor": bool(above[at] and beside),
        "tremor_freq": peak.freq,
        "tremor_width": peak.width,
        "tremor_coherence": squared[at],
        "tremor_limit": limit[at],
        "tremor_phase": np.degrees(np.angle(coherency[at])) if above[at] else np.nan,
        "tremor_p_value": pvalue,
    }


def _bins_apart(spectra: Spectra) -> int:
    """Give the step between bins that padding with zeros has not merely filled in."""
    return max(round(1 / np.median(spectra.durations) / spectra.freqs[1]), 1)


def _pattern(phase: float) -> str:
    if abs(phase) <= _PATTERN:
        return IN_STEP
    return ALTERNATING if abs(phase) >= 180 - _PATTERN else BETWEEN
