"""Spectra of one window by a protocol, with and without envelope control."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np

from .._channels import channel_indices
from .._logging import warn
from ..spectral._compute import make_recipe, spectra_of, up_to
from ..spectral._extents import check_enough, read_segments
from ..spectral._pairs import channels_of
from ..spectral._spectra import ENVELOPE_SEGMENTS, Spectra
from ._pairing import Named
from ._prepare import Prepared

SEED = 0  # the same recording always gets the same p-values


@dataclass
class WindowSpectra:
    """The chosen segments of one window; each transform is made on first use."""

    prepared: Prepared
    name: str
    chosen: Any  # positions among the usable segments
    n_jobs: int | None = None
    broadband: bool = True  # False: ``whole`` too ends at the protocol's fmax

    def narrowed(self, pairs: Named) -> "WindowSpectra":
        """Give the same segments at every frequency, for only these pairs."""
        about, names = self.prepared.recording, channels_of(pairs)
        if self.broadband and pairs == self.prepared.pairs:
            return self
        about = about | {"units": {name: about["units"][name] for name in names}}
        prepared = replace(self.prepared, pairs=pairs, recording=about)
        return replace(self, prepared=prepared, broadband=True)

    @cached_property
    def epochs(self) -> mne.BaseEpochs:
        """The preprocessed segments."""
        return self._choose(self.prepared.windows[self.name].epochs)

    def unrectified(self, names: list[str]) -> mne.BaseEpochs:
        """Give the same segments of at least these channels, only filtered."""
        plain = self._choose(self.prepared.windows[self.name].unrectified)
        if set(names) <= set(plain.ch_names):
            return plain
        epochs = self.epochs.copy().pick(list(dict.fromkeys(plain.ch_names + names)))
        rows = channel_indices(epochs.ch_names, plain.ch_names)
        epochs.get_data(copy=False)[:, rows] = plain.get_data(copy=False)
        return epochs

    @property
    def locked(self) -> bool:
        """Whether the segments follow an event, and so can share an envelope."""
        kind = self.prepared.recording["segments"]
        if self.prepared.protocol.detrend == "envelope" and kind != "fixed":
            return True
        return kind in ("gait", "burst") and len(self.chosen) >= ENVELOPE_SEGMENTS

    @cached_property
    def whole(self) -> Spectra:
        """The protocol's own spectra, at every frequency."""
        if self._own_is_controlled:
            return self.whole_calibrated
        return self._transform(self._plain_detrend, None)

    @cached_property
    def whole_calibrated(self) -> Spectra:
        """The spectra on which limits hold, at every frequency."""
        return self._transform("envelope", None) if self.locked else self.whole

    @cached_property
    def own(self) -> Spectra:
        """The protocol's own spectra, up to its ``fmax``."""
        return up_to(self.whole, self._fmax)

    @cached_property
    def textbook(self) -> Spectra:
        """The spectra without envelope control."""
        if self._own_is_controlled:
            return self._transform(self._plain_detrend, len(self.own.freqs))
        return self.own

    @cached_property
    def controlled(self) -> Spectra | None:
        """The spectra with envelope control, where that applies."""
        return up_to(self.whole_calibrated, self._fmax) if self.locked else None

    @property
    def calibrated(self) -> Spectra:
        """The spectra on which p-values hold."""
        return self.textbook if self.controlled is None else self.controlled

    @property
    def _own_is_controlled(self) -> bool:
        return self.prepared.protocol.detrend == "envelope" and self.locked

    @property
    def _plain_detrend(self) -> str:
        return self.prepared.protocol.detrend.replace("envelope", "mean")

    @property
    def _fmax(self) -> float:
        protocol = self.prepared.protocol
        return max(protocol.fmax, *(high for _, high in protocol.bands.values()))

    def _choose(self, epochs: Any) -> mne.BaseEpochs:
        check_enough(len(self.chosen), 2)
        return epochs if len(self.chosen) == len(epochs) else epochs[self.chosen]

    def _transform(self, detrend: str, n_freqs: int | None) -> Spectra:
        p, info = self.prepared.protocol, self.epochs.info
        picks = sorted(channel_indices(info.ch_names, self.prepared.recording["units"]))
        segments = read_segments(self.epochs, picks)
        duration = self.prepared.windows[self.name].duration
        resolution = p.resolution or (duration and 1 / duration)
        recipe = make_recipe(
            info["sfreq"],
            # A slow walker's segments stay whole and on the protocol's axis.
            0 if resolution else int(segments.lengths.max()),
            taper=p.taper,
            bandwidth=p.bandwidth,
            resolution=resolution,
            weights=p.weights,
            detrend=detrend,
        )
        if n_long := int(np.sum(segments.lengths > recipe.n_fft + 1)):
            warn(
                f"{n_long} {self.name} segments last over "
                f"{recipe.n_fft / info['sfreq']:.4g} s, the "
                "protocol's transform length. They are used whole, with their "
                "spectrum taken at the protocol's frequencies."
            )
        if n_freqs is None and not self.broadband:
            step = resolution or info["sfreq"] / recipe.n_fft
            n_freqs = min(int(self._fmax / step) + 2, recipe.n_freqs)
        recipe = replace(recipe, n_freqs=n_freqs or recipe.n_freqs)
        return spectra_of(segments, mne.pick_info(info, picks), recipe, self.n_jobs)
