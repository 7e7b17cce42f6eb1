"""The result of a whole study."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._files import PathLike, user_path
from ..analysis._archive import read_archive
from ..analysis._publish import ARCHIVES, STUDY, publishing
from ..analysis._result import control_of_version_1, versions
from ..protocol._protocol import Protocol

_FILE, _KIND, _VERSION = ARCHIVES[STUDY], "mne-emgcoh study", 3
#: Every table that a study can have, in the order in which it holds them.
TABLES = (
    *(
        "summary",
        "reliability",
        "failures",
        "exclusions",
        "warnings",
        "counts",
        "trials",
        "problems",
        "health",
    ),
    "descriptives",
    *("reliability_by_group", "bland_altman", "similarity", "session_variance"),
    *("halves", "blocks", "within_session", "segment_count_curve"),
    *("variance_components", "predictions", "required_subjects"),
    *("anova", "posthoc", "paired_tests", "group_tests", "correlations"),
    *("pooled_coherence", "pooled_cumulant", "pooled_tests", "com_distance"),
    "group_spectra",
)
FILES = (_FILE, *(f"{name}.csv" for name in TABLES))


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Study:
    """What :func:`run_study` found. The constructor is not public.

    Attributes
    ----------
    protocols : dict of Protocol
        The settings used, by name.
    tables : dict of pandas.DataFrame
        Always ``"summary"``, ``"reliability"``, ``"failures"``, ``"exclusions"``,
        ``"warnings"`` (of single recordings) and ``"counts"``, and the others that
        the design allows; the manual's page on studies lists them.
    settings : dict
        ``name`` (the manifest's), ``n_recordings`` (listed), ``equalize``,
        ``keep_crosstalk``, ``exclude``, ``n_cropped`` (with a time range),
        ``simulated``, and ``by``: the columns that tell one
        measurement from another, for the ``by`` of :func:`reliability`.
    warnings : list of str
        What concerns the study as a whole, such as why a table is missing.
    versions : dict
        The software that made it.

    Examples
    --------
    >>> manifest = ec.simulate_study("data", n_subjects=2, n_strides=12, seed=1)
    >>> manifest["side"] = "right"
    >>> ec.run_study(manifest, "gait").tables["counts"][["window", "fewest"]]
       window  fewest
    0  stance      12
    1   swing      12
    """

    protocols: dict[str, Protocol]
    tables: dict[str, pd.DataFrame]
    settings: dict[str, Any]
    warnings: list[str]
    versions: dict[str, str] = field(default_factory=versions)
    _extras: dict[str, Any] = field(default_factory=dict)  # only for the report
    _inputs: tuple[PathLike, ...] = ()  # for ``save`` to keep off; they are not stored

    def __repr__(self) -> str:
        summary = self.summary
        parts = [
            f"{summary['recording'].nunique()} recordings",
            f"{summary['subject'].nunique()} subject(s)",
            f"{summary['session'].nunique()} session(s)",
            *self.protocols,
        ]
        if n_failed := self.failures["recording"].nunique():
            parts.append(f"{n_failed} FAILED (see .failures)")
        return f"<Study | {', '.join(parts)}>"

    @property
    def summary(self) -> pd.DataFrame:
        """One row for each recording, protocol, window, pair and band."""
        return self.tables["summary"]

    @property
    def failures(self) -> pd.DataFrame:
        """One row, with its ``reason``, for each recording and protocol that failed."""
        return self.tables["failures"]

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write the study for :func:`read_study`, with each table as CSV.

        Parameters
        ----------
        folder : path-like
            It is made if need be, and gets ``study.npz`` (everything),
            ``summary.csv``, ``reliability.csv`` and the other tables.
        overwrite : bool
            Whether to replace an earlier result, with the report that was written
            with it. Inputs and other files of your own are never replaced.
        """
        # These keys are the stored format, whatever the fields come to be called.
        content = {
            "protocols": self.protocols,
            "tables": self.tables,
            "settings": self.settings,
            "warnings": self.warnings,
            "versions": self.versions,
            "_extras": self._extras,
        }
        with publishing(folder, STUDY, overwrite, self._inputs) as output:
            output.add_tables(self.tables)
            output.add_archive(_KIND, _VERSION, content)


def read_study(folder: PathLike) -> Study:
    """Read a study back.

    Parameters
    ----------
    folder : path-like
        A folder written by :func:`run_study`, :meth:`Study.save` or
        ``mne-emgcoh study``.

    Returns
    -------
    study : Study
        All that was saved; :func:`make_report` works on it.

    Examples
    --------
    >>> manifest = ec.simulate_study("data", n_subjects=2, n_strides=12, seed=1)
    >>> manifest["side"] = "right"
    >>> _ = ec.run_study(manifest, "zipser2022", out="out")
    >>> ec.read_study("out")
    <Study | 4 recordings, 2 subject(s), 2 session(s), zipser2022>
    """
    content = read_archive(user_path(folder) / _FILE, _KIND, _VERSION)
    if "envelope_control" not in (summary := content["tables"]["summary"]):
        controls = {}
        for name, kinds in content["_extras"]["recordings"].items():
            for kind in kinds:
                control = control_of_version_1(
                    content["protocols"][name], kind["segments"]
                )
                controls[name] = kind["envelope_control"] = control
        summary["envelope_control"] = summary["protocol"].map(controls)
    return Study(
        protocols=content["protocols"],
        tables=content["tables"],
        settings=content["settings"],
        warnings=content["warnings"],
        versions=content["versions"],
        _extras=content["_extras"],
    )
