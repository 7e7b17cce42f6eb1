"""Picking pairs and frequencies out of a container, to draw them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError, unknown
from ..spectral._containers import pairs_of


def check_method(con: Any, method: str, maker: str) -> None:
    """Refuse a container that holds something else."""
    if getattr(con, "method", None) != method or len(con.dims) != 2:
        got = getattr(con, "method", type(con).__name__)
        raise InputError(f"Expected the result of mne_emgcoh.{maker}, got {got!r}.")


def rows(con: Any, pairs: Any) -> dict[tuple[str, str], int]:
    """Give the row of each pair asked for; by default all."""
    known = {pair: i for i, pair in enumerate(pairs_of(con).named())}
    if pairs is None:
        return known
    single = isinstance(pairs, Sequence) and all(isinstance(p, str) for p in pairs)
    wanted: list[Any] = [tuple(pair) for pair in ([pairs] if single else pairs)]
    for pair in wanted:
        if pair not in known:
            raise unknown("pair", ":".join(pair), [":".join(p) for p in known])
    return {pair: known[pair] for pair in wanted}


def curve(
    con: Any, row: int, fmax: float | None
) -> tuple[NDArray[np.float64], NDArray[Any]]:
    """Give one row's frequencies and values, from above 0 Hz to ``fmax``."""
    freqs = np.asarray(con.freqs)
    shown = (freqs > 0) & (freqs <= (fmax or np.inf) * (1 + 1e-9))
    return freqs[shown], con.get_data("raveled")[row, shown]


def frequency_axis(ax: Any, con: Any, fmax: float | None) -> None:
    """Label and limit the x axis."""
    ax.set(xlabel="Frequency (Hz)", xlim=(0, min(fmax or np.inf, con.freqs[-1])))
