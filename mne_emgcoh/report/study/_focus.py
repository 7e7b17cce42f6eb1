"""The part of a study that its report is about, and where that has coherence."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from ..._errors import InputError, unknown
from ...cohort._tidy import levels
from ...protocol._protocol import Protocol, count_free
from ...study._change_matching import FREE_OF_COUNT
from ...study._result import Study
from ...study.tables._presence import presence
from ..page._figures import MainFigure
from ..page._prose import joined
from ..recording.answer._rows import check_interest

_WITHIN = ("condition", "leg")


class Finding(NamedTuple):
    """The answer to one question that a study's design asks."""

    sentence: str
    about: pd.DataFrame  # the measurements that it rests on
    figure: MainFigure | None = None
    doubts: Sequence[str] = ()
    basis: str = ""


@dataclass(frozen=True)
class Focus:
    """A study, with any window and band that were named as the outcome of interest."""

    study: Study
    window: str | None = None
    band: str | None = None

    def __post_init__(self) -> None:
        summary = self.study.summary
        for kind, name in (("window", self.window), ("band", self.band)):
            if name is not None and name not in set(summary[kind]):
                raise unknown(kind, name, summary[kind].unique())
        if self.narrowed(summary).empty:
            raise InputError(
                f"No protocol has both the window {self.window!r} and the band "
                f"{self.band!r}. Name those of one protocol."
            )

    @property
    def by(self) -> list[str]:
        """The columns that tell one measurement from another."""
        return list(self.study.settings["by"])

    @property
    def what(self) -> list[str]:
        """The same without the factors within people."""
        return [name for name in self.by if name not in _WITHIN]

    @cached_property
    def kept(self) -> pd.DataFrame:
        """The summary's rows that entered the statistics, of every window and band."""
        return self.study.summary[~self.study.summary["excluded"]]

    @cached_property
    def outcomes(self) -> dict[str, list[str]]:
        """By protocol, the outcomes that the answer is about."""
        counts = self.kept.groupby(["protocol", "window"])["n_segments"].nunique()
        uneven = {name for name, _ in counts.index[counts > 1]}
        equal = bool(self.study.settings["equalize"])
        return {
            name: _leading(protocol, equal or name not in uneven)
            for name, protocol in self.study.protocols.items()
        }

    @cached_property
    def measurements(self) -> pd.DataFrame:
        """Each measurement and outcome with its ``coherent``, the strongest first."""
        return self._ranked(self.by)

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """The same over legs and conditions, so that it favours no level of these."""
        return self.measurements if self.what == self.by else self._ranked(self.what)

    @cached_property
    def leading(self) -> pd.DataFrame:
        """The rows of ``measurements`` that are coherent in a leading outcome."""
        return self.of_outcomes(self.measurements[self.measurements["coherent"]])

    @cached_property
    def groups(self) -> list[str]:
        """The groups of people; none if there are not several."""
        found = levels(self.kept["group"]) if "group" in self.kept else []
        return found if len(found) > 1 else []

    def whose(self, row: pd.Series) -> str:
        """Say in brackets which groups a row is of, if it is not of all."""
        if not self.groups:
            return ""
        rows = self.kept
        for column in (c for c in self.by if isinstance(row.get(c), str)):
            rows = rows[rows[column] == row[column]]
        if row.get("within") == "leg":
            rows = rows[rows["leg"] == row["level_a"]]
        own = levels(rows["group"])
        return f" ({joined(own)} only)" * (0 < len(own) < len(self.groups))

    def table(self, name: str) -> pd.DataFrame:
        """Give a table's rows of interest that were not excluded; none if it lacks."""
        table = self.study.tables.get(name, pd.DataFrame())
        return self.narrowed(
            table[~table["excluded"]] if "excluded" in table else table
        )

    def narrowed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Keep the rows of the window and the band of interest."""
        for column, name in (("window", self.window), ("band", self.band)):
            if name is not None and column in table:
                table = table[table[column] == name]
        return table

    def of_outcomes(self, table: pd.DataFrame) -> pd.DataFrame:
        """Keep the rows of each protocol's leading outcomes."""
        cells = zip(table["protocol"], table["value"], strict=True)
        return table.loc[[value in self.outcomes[name] for name, value in cells]]

    def where_coherent(self, table: pd.DataFrame, pooled: bool = False) -> pd.DataFrame:
        """Keep a table's rows that have coherence, the strongest first."""
        if table.empty:
            return table
        found = self.pooled if pooled else self.measurements
        keys = [c for c in (*self.by, "value") if c in table and c in found]
        order = found.loc[found["coherent"], keys].drop_duplicates()
        order["place"] = range(len(order))
        places = table[keys].merge(order, "left")["place"].set_axis(table.index)
        return table.loc[places.dropna().sort_values(kind="stable").index]

    def _ranked(self, by: list[str]) -> pd.DataFrame:
        """Order by protocol and strength, which says nothing of any ICC or test."""
        protocols, kept = self.study.protocols, self.kept
        table = self.narrowed(presence(kept, protocols, by))
        if table.empty:
            return table.assign(strength=[])
        strength = pd.Series(float("nan"), kept.index)
        for name, rows in kept.groupby("protocol"):
            strength[rows.index] = rows[count_free(protocols[str(name)])]
        means = kept[by].assign(strength=strength).groupby(by).mean().reset_index()
        table = table.merge(means)
        place = table["protocol"].map(list(protocols).index)
        ranks = pd.DataFrame({"place": place, "weakness": -table["strength"]})
        return table.loc[ranks.sort_values(list(ranks), kind="stable").index]


def _leading(protocol: Protocol, equal_counts: bool) -> list[str]:
    """Name a protocol's first outcome, and those that were asked for beside it."""
    first = protocol.outcomes[0]
    if not equal_counts and first not in FREE_OF_COUNT:
        first = count_free(protocol)
    width = ["tremor_width"] * ("tremor_width" in protocol.outcomes)
    return list(dict.fromkeys([first, *width, *protocol.measures]))


def check_focus(
    protocols: Iterable[Protocol], window: str | None, band: str | None
) -> None:
    """Refuse, before the work, a window or band that no protocol can give."""
    refusals = {}
    for protocol in protocols:
        try:  # saved epochs are one window under any protocol
            return check_interest(
                protocol, None if window == "epochs" else window, band
            )
        except InputError as error:
            refusals[protocol.name] = error
    raise InputError(" ".join(f"Under {name}: {why}" for name, why in refusals.items()))
