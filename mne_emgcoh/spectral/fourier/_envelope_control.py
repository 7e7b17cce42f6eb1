"""Envelope control that keeps the drive. The method is our own.

A segment is the mean stride T (the template), changed by a slowly varying gain g and
a slowly varying shift s, plus what is left::

    x(t) = (1 + g(t)) T(t + s(t)) + rest(t)

A brief burst has only a few degrees of freedom in a band, so fitting g and s there
would remove a true drive with them. They are fitted *below* the band, and what they
predict inside it is subtracted. Each channel is fitted by itself, so the error of its
fit is its own noise and adds no coherence. Only curves are stretched to fit a
segment; the signal keeps its own time. ``doc/significance.rst`` has the calibration.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from ..._types import FloatArray
from ._time_normalised import NormalisedTime

# Hz. Alpha (8-12) is predicted from below the first, and all above from below the
# second; both leave 1.5 Hz to the band, as a short segment blurs frequencies.
BELOW_ALPHA, BELOW_BETA = 6.5, 13.5
_NOISE_BAND = (14.0, 40.0)  # Hz, where little is left of any envelope
# How much gain and timing (in s) vary between the strides of a steady walk.
_GAIN_SD, _SHIFT_SD = 0.2, 0.01
# The ridge, as a share of the noise. At 1 the fit would be the most accurate, but leave
# more shared timing behind; at 0 it would leave none, but drown the drive in noise.
_RIDGE = 0.4
# The weight of frequencies above those. It is too small to fit a drive with, but
# steadies the fit of a brief burst, whose few slow cosines hardly tell its timing.
_WEIGHT_ABOVE = 0.03
_FASTEST_CHANGE = 2.0  # Hz; gain and timing differ from burst to burst, not within one
_MOST_TERMS = 24  # bounds the work for segments of many seconds
_SMOOTHING = 0.005  # s; a slope cannot follow features much briefer than the shifts
_SEAM_WIDTH = 0.01  # s in which one stride's gain and timing give way to the next's
_SEAM_SIZE = 4.0  # large, so that a jump there is not taken for a slow change


class EnvelopeControl:
    """Removes the envelope from one channel after another of the same segments.

    ``seams`` are the shares of a segment at which a new stride begins. Without
    ``fit``, only the template is removed.
    """

    def __init__(
        self,
        lengths: NDArray[np.int64],
        sfreq: float,
        seams: Sequence[float] = (),
        *,
        fit: bool = True,
    ):
        self.time, self.fit = NormalisedTime(lengths, sfreq), fit
        n_points, duration = self.time.n_points, self.time.duration
        self.freqs = np.arange(n_points) / (2 * duration)  # of the cosine transform
        share = (np.arange(n_points) + 0.5) / n_points
        n_terms = min(int(2 * _FASTEST_CHANGE * duration) + 1, _MOST_TERMS)
        waves = [np.cos(k * np.pi * share) for k in range(n_terms)]
        steps = [
            _SEAM_SIZE * np.tanh((share - seam) * duration / _SEAM_WIDTH)
            for seam in seams
        ]
        #: The ways in which gain and timing may change along a segment, as rows.
        self.courses = np.array(waves + steps)

    def __call__(self, rows: FloatArray, out: FloatArray | None = None) -> FloatArray:
        """Give what is left of one channel's segments, which are the rows.

        What follows a segment in its row means nothing, before or after.
        """
        time = self.time
        rest = np.empty((len(rows), time.n_times)) if out is None else out
        with np.errstate(invalid="ignore"):
            aligned = time.to_grid(rows)
            template = aligned.mean(axis=0)
        if not np.isfinite(template).all():
            rest[:] = np.nan  # for the transform to name
            return rest
        envelopes = np.broadcast_to(template, aligned.shape)
        if self.fit:
            envelopes = self._departures(aligned)
            envelopes += template - envelopes.mean(axis=0)
        del aligned
        for block in time.blocks:
            envelope = time.from_grid(envelopes[block], block)
            np.subtract(rows[block, : time.n_times], envelope, out=rest[block])
        del envelopes
        if not time.is_identity:  # stretching blurs the template; remove what that left
            with np.errstate(invalid="ignore"):
                time.subtract(time.to_grid(rest).mean(axis=0), rest)
        return rest

    def _departures(self, aligned: FloatArray) -> FloatArray:
        """Predict how gain and timing make each segment depart from the template."""
        cosines = fft.dct(aligned, norm="ortho")
        template = cosines.mean(axis=0)
        cosines -= template
        variances = np.einsum("ij,ij->j", cosines, cosines) / (len(cosines) - 1)
        level, slope = self._curves(_denoised(template, variances / len(cosines)))
        gains = _GAIN_SD * self.courses
        shifts = _SHIFT_SD * self.time.rate * self.courses
        first_order = np.concatenate([gains * level, shifts * slope])
        # A peak that moves by its own width needs the terms of second order. They
        # follow from the same fit, and so cost no further degree of freedom.
        per_shift = np.concatenate([gains * slope, shifts * np.gradient(slope) / 2])
        shapes = fft.dct(first_order, norm="ortho")
        # Identical segments have no noise but rounding error.
        ridge = max(_RIDGE * self._noise(variances), 1e-12 * np.sum(shapes**2), 1e-300)

        def fitted_below(top: float) -> FloatArray:
            weights = np.where(self.freqs <= top, 1.0, _WEIGHT_ABOVE)
            weights[0] = 0.0  # an offset or a drift is no gain
            weighted = shapes * weights
            gram = weighted @ shapes.T + ridge * np.eye(len(shapes))
            return np.linalg.solve(gram, weighted @ cosines.T).T

        def changed(sizes: FloatArray) -> FloatArray:
            change = sizes @ per_shift
            change *= sizes[:, len(gains) :] @ shifts
            change += sizes @ first_order
            return change

        slow, fast = fitted_below(BELOW_ALPHA), fitted_below(BELOW_BETA)
        above = np.searchsorted(self.freqs, BELOW_BETA, side="right")
        predicted = cosines  # they have served, and lend their memory
        for block in self.time.blocks:
            predicted[block] = changed(fast[block])
            difference = changed(slow[block]) - predicted[block]
            difference = fft.dct(difference, norm="ortho", overwrite_x=True)
            difference[:, above:] = 0.0
            predicted[block] += fft.idct(difference, norm="ortho", overwrite_x=True)
        return predicted

    def _curves(self, template: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Give the smoothed template's rise above rest, and its slope."""
        curve = fft.idct(template, norm="ortho")
        level = gaussian_filter1d(curve, _SMOOTHING * self.time.rate)
        return level - level.min(), np.gradient(level)

    def _noise(self, variances: FloatArray) -> float:
        low, high = np.searchsorted(self.freqs, _NOISE_BAND)
        low = min(low, len(variances) - 1)  # a very short segment has no such band
        return float(variances[low : max(high, low + 1)].mean())


def _denoised(template: FloatArray, noise: FloatArray) -> FloatArray:
    """Shrink the template's cosines where they are mostly noise (a Wiener filter).

    The slope of that noise would otherwise be fitted, and the more so the fewer the
    segments are.
    """
    template = np.append(0.0, template[1:])
    noise = np.append(noise[1], noise[1:])
    power, noise = (gaussian_filter1d(x, 2.0) for x in (template**2, noise))
    return template * np.maximum(power - noise, 0.0) / np.maximum(power, 1e-300)
