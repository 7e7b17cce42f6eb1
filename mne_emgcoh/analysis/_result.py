"""The result of one recording's analysis."""

import platform
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import Any

import pandas as pd

from .._envelope_controls import GENTLE, NO_CONTROL, STRICT
from .._files import PathLike, user_path
from .._version import __version__
from ..protocol._protocol import Protocol
from ._archive import read_archive
from ._publish import ANALYSIS, ARCHIVES, publishing
from .prepare._recording_info import RecordingInfo, ReportData

_FILE, _KIND, _VERSION = ARCHIVES[ANALYSIS], "mne-emgcoh analysis", 3


@cache
def _installed() -> dict[str, str]:
    libraries = ("mne", "mne-connectivity", "numpy", "scipy", "pandas")
    first = {"mne-emgcoh": __version__, "python": platform.python_version()}
    return first | {name: version(name) for name in libraries}


def versions() -> dict[str, str]:
    """Give the versions of the software in use."""
    return dict(_installed())


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Analysis:
    """What :func:`analyze` found in one recording. The constructor is not public.

    Attributes
    ----------
    protocol : Protocol
        The settings used.
    tables : dict of pandas.DataFrame
        ``"summary"`` and ``"segments"``, and where they apply ``"quality"``,
        ``"health"`` (what the check of the recording found, and what it did not run),
        ``"timing"`` (delay and cumulant peak), ``"gait"``, ``"amplitude"``,
        ``"bursts"``, ``"interest"``, ``"convergence"``, ``"scalp"``,
        ``"best_channel"``, ``"direction"``, ``"partial"``, ``"components"`` and
        ``"component_weights"``; ``"events"`` (the gait marks), ``"realignment"`` (how
        far each heel strike moved, in s) and ``"trials"`` (what each gave).
        If groups of pairs have segments of their own, as the two legs
        do, a column ``part`` names the group.
    estimates : dict of dict
        mne-connectivity objects by window and name, such as
        ``estimates["swing"]["coherence"]``. With several parts, the part follows the
        window: ``estimates["swing/left"]``.
    recording : dict
        ``name``, ``sfreq``, ``duration``, ``side``, ``segments`` (how it was cut),
        ``units`` and ``types`` by channel, and ``simulated``.
    warnings : list of str
        What the analysis warned about.
    versions : dict
        The software that made it.

    Examples
    --------
    >>> result = ec.analyze(ec.simulate_hold(duration=30, seed=0), "hold")
    >>> result.estimates["hold"]["coherence"].n_epochs_used
    30
    """

    protocol: Protocol
    tables: dict[str, pd.DataFrame]
    estimates: dict[str, dict[str, Any]]
    recording: RecordingInfo
    warnings: list[str]
    versions: dict[str, str] = field(default_factory=versions)
    _extras: ReportData = field(default_factory=lambda: ReportData())

    def __repr__(self) -> str:
        summary = self.summary
        n_pairs = len(summary[["seed", "target"]].drop_duplicates())
        labels = summary["window"]
        if "part" in summary:
            labels = (labels + "/" + summary["part"]).str.removesuffix("/")
        counts = summary.groupby(labels, sort=False)["n_segments"].first()
        windows = ", ".join(f"{name} ({n} segments)" for name, n in counts.items())
        return f"<Analysis | {self.protocol.name}, {n_pairs} pair(s), {windows}>"

    @property
    def summary(self) -> pd.DataFrame:
        """One row of outcomes for each window, pair and band."""
        return self.tables["summary"]

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write the result for :func:`read_analysis`, with each table as CSV.

        Parameters
        ----------
        folder : path-like
            It is made if need be, and gets ``analysis.npz`` (everything),
            ``protocol.toml``, ``summary.csv`` and the other tables.
        overwrite : bool
            Whether to replace an earlier result, with the report that was written
            with it. Files of your own, such as a recording that has a table's name or
            an event table that you corrected, are never replaced.
        """
        # These keys are the stored format, whatever the fields come to be called.
        content = {
            "protocol": self.protocol,
            "tables": self.tables,
            "estimates": self.estimates,
            "recording": self.recording,
            "warnings": self.warnings,
            "versions": self.versions,
            "_extras": self._extras,
        }
        with publishing(folder, ANALYSIS, overwrite) as output:
            output.add_tables(self.tables)
            output.add("protocol.toml", self.protocol.save)
            output.add_archive(_KIND, _VERSION, content)


def read_analysis(folder: PathLike) -> Analysis:
    """Read a result back.

    Parameters
    ----------
    folder : path-like
        A folder written by :meth:`Analysis.save` or ``mne-emgcoh analyze``.

    Returns
    -------
    result : Analysis
        All that was saved; :func:`make_report` works on it.

    Examples
    --------
    >>> ec.analyze(ec.simulate_hold(duration=30, seed=0), "hold").save("out")
    >>> ec.read_analysis("out")
    <Analysis | hold, 1 pair(s), hold (30 segments)>
    """
    content = read_archive(user_path(folder) / _FILE, _KIND, _VERSION)
    if "envelope_control" not in (summary := content["tables"]["summary"]):
        protocol, task = content["protocol"], content["recording"].get("segments")
        summary["envelope_control"] = control_of_version_1(protocol, task)
        content["recording"]["envelope_control"] = control_of_version_1(protocol, task)
    return Analysis(
        protocol=content["protocol"],
        tables=content["tables"],
        estimates=content["estimates"],
        recording=content["recording"],
        warnings=content["warnings"],
        versions=content["versions"],
        _extras=content["_extras"],
    )


def control_of_version_1(protocol: Protocol, task: str | None) -> str:
    """Name the control of a stored result; version 1 had only the strict one."""
    return STRICT if protocol.detrend == GENTLE and task != "fixed" else NO_CONTROL
