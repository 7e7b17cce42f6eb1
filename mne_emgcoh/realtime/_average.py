"""Coherence over the last k segments."""

import numpy as np
from numpy.typing import NDArray

from ._ring import Signal

_DRAWS = 199


class LastSegments:
    """The coefficients of the last k segments, summed afresh so that nothing drifts."""

    def __init__(self, pairs: list[tuple[int, int]], k: int, n_bins: int) -> None:
        self._seeds, self._targets = np.array(pairs).T
        self._coefs = np.zeros((np.max(pairs) + 1, k, n_bins), dtype=complex)
        self._turns = np.exp(2j * np.pi * np.random.default_rng(0).random((_DRAWS, k)))
        self._count = 0

    def add(self, coefs: NDArray[np.complex128]) -> None:
        """Replace the oldest segment."""
        self._coefs[:, self._count % self._coefs.shape[1]] = coefs
        self._count += 1

    def estimate(self) -> tuple[Signal, Signal]:
        """Give each pair's mean coherence and its p-value.

        Turning each segment by a random phase keeps its strength and envelope, which
        raise coherence between independent muscles and widen its spread.
        """
        norms = np.linalg.norm(self._coefs, axis=1, keepdims=True)
        unit = self._coefs / np.where(norms > 0, norms, np.inf)
        cross = unit[self._seeds] * unit.conj()[self._targets]
        products = cross @ cross.conj().transpose(0, 2, 1) / cross.shape[2]
        values = products.sum(axis=(1, 2)).real
        null = np.vecdot(self._turns, self._turns @ products).real
        beaten = (null >= values[:, None]).sum(axis=1)
        return values.clip(0, 1), (1 + beaten) / (1 + _DRAWS)
