"""Spectra of one window by a protocol, with and without envelope control."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ..._channels import channel_indices
from ..._envelope_controls import CONTROLS, control_for
from ..._logging import warn
from ...epochs._plan import choose
from ...preprocessing._rows import picked_copy
from ...protocol._protocol import Protocol
from ...spectral._pairs import channels_of
from ...spectral.fourier._compute import make_recipe, spectra_of, up_to
from ...spectral.fourier._segments import check_enough, read_segments
from ...spectral.fourier._spectra import ENVELOPE_SEGMENTS, Spectra
from ...stats.quality._table import electrical_checks
from ..prepare._prepare import Prepared, WindowSegments
from ..prepare.channels._pairs import Named

SEED = 0  # the same recording always gets the same p-values


@dataclass
class WindowSpectra:
    """The chosen segments of one window; each transform is made on first use."""

    prepared: Prepared
    name: str
    pairs: Named
    chosen: NDArray[np.intp]  # positions among the usable segments
    n_jobs: int | None = None
    #: Whether a step will ask for every frequency. One transform then serves all.
    keep_broadband: bool = True
    _made: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def protocol(self) -> Protocol:
        """The settings."""
        return self.prepared.protocol

    @property
    def usable(self) -> WindowSegments:
        """All usable segments, also those that were not chosen."""
        return self.prepared.windows[self.name]

    def narrowed(self, pairs: Named) -> "WindowSpectra":
        """Give the same segments at every frequency, for only these pairs."""
        if self.keep_broadband and pairs == self.pairs:
            return self
        if (key := tuple(pairs)) not in self._made:
            self._made[key] = replace(self, pairs=pairs, keep_broadband=True)
        return self._made[key]

    @cached_property
    def epochs(self) -> mne.BaseEpochs:
        """The preprocessed segments."""
        return self._choose(self.usable.epochs)

    def electrical(self, pairs: Named) -> dict[str, Any]:
        """Give these pairs' columns for cross-talk and mains."""
        if (key := ("electrical", *pairs)) not in self._made:
            plain = self._unrectified(channels_of(pairs))
            self._made[key] = electrical_checks(plain, pairs, self.protocol.bands)
        return self._made[key]

    def _unrectified(self, names: list[str]) -> mne.BaseEpochs:
        """Give the same segments of at least these channels, only filtered."""
        plain = self._choose(self.usable.unrectified)
        if set(names) <= set(plain.ch_names):
            return plain
        used = list(dict.fromkeys(plain.ch_names + names))
        epochs = picked_copy(self.epochs, lambda few: few.pick(used))
        rows = channel_indices(epochs.ch_names, plain.ch_names)
        epochs.get_data(copy=False)[:, rows] = plain.get_data(copy=False)
        return epochs

    @property
    def control(self) -> str:
        """Which envelope control is used, wherever one is."""
        return control_for(self.protocol.detrend)

    @property
    def outcomes_controlled(self) -> bool:
        """Whether the protocol's own outcomes are taken after envelope control."""
        return self.protocol.detrend in CONTROLS and self.prepared.task.locked

    @property
    def tests_controlled(self) -> bool:
        """Whether p-values are. A movement needs that under every protocol."""
        enough = len(self.chosen) >= ENVELOPE_SEGMENTS
        movement = self.prepared.task.repeats_movement
        return self.outcomes_controlled or (movement and enough)

    @property
    def for_outcomes(self) -> Spectra:
        """The spectra as the protocol defines them."""
        return self.spectra(control=self.outcomes_controlled)

    @property
    def for_tests(self) -> Spectra:
        """The spectra on which p-values and limits hold."""
        return self.spectra(control=self.tests_controlled)

    def spectra(self, *, control: bool, broadband: bool = False) -> Spectra:
        """Give spectra with or without envelope control, to ``fmax`` or Nyquist."""
        if (control, broadband) not in self._made:
            in_use = control in (self.outcomes_controlled, self.tests_controlled)
            if not broadband and self.keep_broadband and in_use:
                made = self.spectra(control=control, broadband=True)
            else:
                made = self._transform(channels_of(self.pairs), control, broadband)
            self._made[control, broadband] = (
                made if broadband else up_to(made, self._fmax)
            )
        return self._made[control, broadband]

    def of_channels(self, names: list[str]) -> Spectra:
        """Give spectra of other channels than the pairs', at every frequency."""
        return self._transform(names, control=False, broadband=True)

    @property
    def _fmax(self) -> float:
        protocol = self.protocol
        return max(protocol.fmax, *(high for _, high in protocol.bands.values()))

    def _choose(self, epochs: Any) -> mne.BaseEpochs:
        check_enough(len(self.chosen), 2)
        return epochs if len(self.chosen) == len(epochs) else epochs[self.chosen]

    def _transform(self, names: list[str], control: bool, broadband: bool) -> Spectra:
        protocol, info = self.protocol, self.epochs.info
        picks = sorted(channel_indices(info.ch_names, names))
        segments = read_segments(self.epochs, picks)
        duration = self.usable.duration
        resolution = protocol.resolution or (duration and 1 / duration)
        plain = "mean" if protocol.detrend in CONTROLS else protocol.detrend
        recipe = make_recipe(
            info["sfreq"],
            # A slow walker's segments stay whole and on the protocol's axis.
            0 if resolution else int(segments.lengths.max()),
            taper=protocol.taper,
            bandwidth=protocol.bandwidth,
            resolution=resolution,
            weights=protocol.weights,
            detrend=self.control if control else plain,
        )
        if n_long := int(np.sum(segments.lengths > recipe.n_fft + 1)):
            warn(
                f"{n_long} {self.name} segments last over "
                f"{recipe.n_fft / info['sfreq']:.4g} s, the "
                "protocol's transform length. They are used whole, with their "
                "spectrum taken at the protocol's frequencies."
            )
        if not broadband:
            step = resolution or info["sfreq"] / recipe.n_fft
            n_freqs = min(int(self._fmax / step) + 2, recipe.n_freqs)
            recipe = replace(recipe, n_freqs=n_freqs)
        return spectra_of(segments, mne.pick_info(info, picks), recipe, self.n_jobs)


def choose_segments(
    prepared: Prepared, window: str, count: int | None = None
) -> NDArray[np.intp]:
    """Choose as the protocol says, and then at most a study's ``count`` of those."""
    protocol, usable = prepared.protocol, len(prepared.windows[window].epochs)
    asked = protocol.n_segments
    if count is not None and asked is not None:  # the study warns of a shortfall once
        asked = min(asked, usable)
    chosen = choose(usable, asked, protocol.select, SEED)
    return chosen[choose(len(chosen), count, protocol.select, SEED)]
