"""The files of one recording, and how to make one Raw of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import mne

from ..._channels import channel_indices
from ..._errors import InputError, listing
from ..._files import PathLike
from ..._gait_labels import SIDES
from ...events._imu import mark_gait_from_imu
from ...events._marks import mark_gait_from_annotations
from ...events._switches import mark_gait_from_switches
from ...events.force._mark import mark_gait_from_force
from ...events.force._mend_crossovers import mend_crossovers
from ...io._event_tables import correct_events
from ...io._read import open_recording
from ...io.core._channel_types import select
from ...io.core._recording import build_raw
from ...io.sync._combine import combine_raws
from ...io.text._lines import existing
from ...protocol._protocol import NONE, Protocol
from .channels._names import find_name, rename_in_place

_EPOCHS_ENDINGS = ("epo.fif", "epo.fif.gz")
SETTINGS = ("line_noise", "heartbeat", "l_freq", "ignore")


@dataclass(frozen=True)
class RecordingFiles:
    """What the command line, or a row of a manifest, says of one recording."""

    file: PathLike
    events: PathLike | None = None
    event_columns: Sequence[str] | None = None
    side: str | None = None
    sfreq: float | None = None
    emg: Sequence[str] | None = None
    eeg: Sequence[str] | None = None  # in the main file or in a companion
    unit: str | None = None
    emg_delay: float = 0.0
    variables: Mapping[str, str | Sequence[str]] | None = None
    bads: Sequence[str] = ()
    companions: Sequence[PathLike] = ()
    offsets: Sequence[float] | None = None
    sync: str | None = None
    labels: Mapping[str, str] | None = None
    force: Mapping[str, str | Sequence[str]] | str | None = None
    first_foot: str | None = None
    switches: Mapping[str, str] | None = None
    imu: Mapping[str, Sequence[str]] | None = None
    mend_crossovers: bool = False
    rename: Mapping[str, str] | None = None
    pairs: Sequence[tuple[str, str]] | None = None
    time_range: Sequence[float] | None = None  # s from the first sample
    # These change the protocol; see ``adapt``.
    line_noise: str | None = None
    heartbeat: bool | str | None = None
    l_freq: float | None = None
    ignore: Sequence[str] = ()

    @property
    def name(self) -> str:
        """The main file's name."""
        return Path(self.file).name

    @property
    def paths(self) -> list[PathLike]:
        """Every file that is named."""
        return [path for path in (self.file, self.events, *self.companions) if path]

    def adapt(self, protocol: Protocol) -> Protocol:
        """Give a protocol with this recording's own settings, under the same name."""
        given = {name: getattr(self, name) for name in SETTINGS}
        given["ignore"] = (*protocol.ignore, *self.ignore)
        changes = {name: value for name, value in given.items() if value is not None}
        if self.line_noise == NONE:
            changes["line_noise"] = None
        return protocol.replace(**changes)

    def crop(self, raw: Any) -> tuple[Any, float]:
        """Keep the time range, if there is one; also give the time of its start."""
        if self.time_range is None:
            return raw, 0.0
        (start, stop), end = self.time_range, raw.times[-1]
        if not 0 <= start < min(stop, end):
            raise InputError(
                f"The time range {start:g} to {stop:g} s is no part of {self.name}, "
                f"which lasts {end:.4g} s. Give START and STOP in seconds from its "
                "first sample."
            )
        cropped = raw.copy().crop(start, min(stop, end), include_tmax=stop >= end)
        return cropped, float(cropped.first_time - raw.first_time)

    def describe_range(self) -> str:
        """Give the time range in words, if there is one."""
        return "{:g} to {:g} s".format(*self.time_range) if self.time_range else ""

    def read(self, trial: str = "", shared: bool = False) -> Any:
        """Give a Raw with its events, or Epochs; trials may share an event table."""
        is_cut = self.name.lower().endswith(_EPOCHS_ENDINGS)
        data = self._read_epochs() if is_cut else self._read_raw()
        if self.rename:
            rename_in_place(data, self.rename)
        bads = [find_name(name, data.ch_names) or name for name in self.bads]
        channel_indices(data.ch_names, bads)
        data.info["bads"] = list(dict.fromkeys([*data.info["bads"], *bads]))
        data = self._with_events(data, trial, shared)
        return mark_gait_from_annotations(data, self.labels) if self.labels else data

    def _read_epochs(self) -> mne.BaseEpochs:
        usable = ("file", "side", "bads", "rename", "pairs", *SETTINGS)
        if unused := [
            k for k, value in vars(self).items() if value and k not in usable
        ]:
            raise InputError(
                f"{self.name} holds Epochs, which are cut already. Leave out "
                f"{listing(unused)}."
            )
        path = existing(self.file)
        try:
            return mne.read_epochs(path, verbose="error")
        except Exception as error:  # damage shows as errors of every kind
            raise InputError(
                f"Cannot read {self.name} as Epochs ({error}). Save them again."
            ) from error

    def _with_events(self, raw: Any, trial: str, shared: bool) -> Any:
        if self.events is None:
            return raw
        side = self.side if self.side in SIDES else None
        return correct_events(
            raw, self.events, side, self.event_columns, trial or self.name, shared
        )

    def _read_raw(self) -> mne.io.BaseRaw:
        """Read every file once, on the main file's clock."""
        build = partial(
            build_raw, eeg=self.eeg, eeg_elsewhere=bool(self.companions), consume=True
        )
        raw = build(
            open_recording(self.file, self.sfreq, self.variables),
            emg=self.emg,
            unit=self.unit,
            emg_delay=self.emg_delay,
        )
        if self.companions:
            others = [build(open_recording(path)) for path in self.companions]
            names = [name for each in (raw, *others) for name in each.ch_names]
            select(names, self.eeg or (), "eeg")  # refuses a name that no file has
            raw = combine_raws([raw, *others], offsets=self.offsets, sync=self.sync)
        elif self.offsets is not None or self.sync is not None:
            raise InputError("An offset or sync channel needs a companion file.")
        return raw

    def mark(
        self, raw: Any, protocol: Protocol, trial: str = "", shared: bool = False
    ) -> Any:
        """Find the gait events that were asked for, with a protocol's settings."""
        given = [name for name in ("switches", "imu", "force") if getattr(self, name)]
        if not (given or self.first_foot or self.mend_crossovers):
            return raw
        if self.imu and given[1:]:
            raise InputError(
                f"Gait events come from one source, but {listing(given)} are given. "
                "Keep one."
            )
        if self.imu:
            raw = mark_gait_from_imu(raw, self.imu)
        elif self.switches:
            raw = mark_gait_from_switches(raw, self.switches)
        else:
            raw = mark_gait_from_force(
                raw,
                self.force,
                threshold=protocol.force_threshold,
                lowpass=protocol.force_lowpass,
                first_foot=self.first_foot,
            )
        raw = mend_crossovers(raw) if self.mend_crossovers else raw
        return self._with_events(raw, trial, shared)  # corrections have the last word
