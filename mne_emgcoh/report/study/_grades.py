"""What a study says of reliability, where there is coherence to be reliable about."""

from collections import Counter
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...cohort._icc import grade
from ...protocol._protocol import count_free
from ...study._change_matching import FREE_OF_COUNT
from ...study.tables._presence import with_presence
from ...study.tables._reliability import why_no_reliability
from ...viz._study_panels import draw_iccs, draw_retest
from ...viz._style import plain
from ..page import _html
from ..page._figures import MainFigure, new_figure
from ..page._methods import OUTCOME_NAMES
from ..page._prose import counted, joined
from ._focus import Finding, Focus
from ._published import SETTING, SOURCE, Published, published
from ._words import (
    amount,
    capital,
    heading,
    level,
    measurement_name,
    measurement_names,
    shortened,
    sought,
)

RETEST, SPLIT_HALF = "test-retest", "split-half"
_MOST_ICCS = 10
_NONE = "no coherence"
_OTHER_SRD = 1.25  # times that of all groups together
_GRADES = ("good", "moderate", "poor")


def graded(focus: Focus, basis: str) -> pd.DataFrame:
    """Give the ICCs of the leading outcomes with coherence, the strongest first."""
    table = focus.table("reliability").dropna(subset="icc")
    table = focus.where_coherent(table[table["basis"] == basis])
    leading = focus.of_outcomes(table)
    if basis == SPLIT_HALF:  # a half's area is on another scale than the whole's
        leading = leading[leading["value"].isin(FREE_OF_COUNT)]
    # An area that is 0 throughout has no ICC; the mean then stands in.
    free = {name: count_free(p) for name, p in focus.study.protocols.items()}
    others = table[~table["protocol"].isin(leading["protocol"])]
    others = others[others["value"] == others["protocol"].map(free)]
    return table[table.index.isin([*leading.index, *others.index])]


def within_groups(focus: Focus) -> pd.DataFrame:
    """Give each group's ICCs; they are missing where that group has no coherence."""
    if (table := focus.table("reliability_by_group")).empty:
        return table
    members = focus.kept.dropna(subset="group")
    table = with_presence(table, members, focus.study.protocols, ["group", *focus.by])
    table = focus.where_coherent(table)
    numbers = [*table.select_dtypes("float").columns.difference(["n_subjects"])]
    table = table.assign(**{c: table[c].where(table["coherent"]) for c in numbers})
    return table.assign(grade=table["grade"].where(table["coherent"], _NONE))


def reliability_finding(focus: Focus) -> Finding:
    """Lead with the strongest coherence, and never with the best ICC."""
    if len(rows := graded(focus, RETEST)):
        rows = _affected_first(focus, rows)
        figure = _figure(focus, rows)
        sentence, doubts = _retest(focus, rows), _doubts(focus, rows)
        return Finding(sentence, rows, figure, doubts, _as_published(focus, rows))
    if len(rows := graded(focus, SPLIT_HALF)):
        row = rows.iloc[0]
        sentence = (
            "Test-retest reliability is unknown without a second visit. Within one "
            f"visit, the split-half ICC of the {OUTCOME_NAMES[row['value']]} is "
            f"{_icc(row['icc'])} in {measurement_name(focus.study, row)}; between "
            "visits expect less."
        )
        return Finding(sentence, rows)
    return Finding(f"Reliability could not be estimated. {why_none(focus)}", rows)


def _affected_first(focus: Focus, rows: pd.DataFrame) -> pd.DataFrame:
    """Lead with the affected leg, as the strongest coherence is usually a control's."""
    if "leg" not in focus.by:
        return rows
    alike = (rows[focus.what] == rows[focus.what].iloc[0]).all(axis=1)
    first = alike & (rows["leg"] == "affected")
    return pd.concat([rows[first], rows[~first]])


def why_none(focus: Focus) -> str:
    """Give the most common cause among the measurements of interest."""
    summary, exclusions = focus.study.summary, focus.study.tables["exclusions"]
    summary = focus.narrowed(summary)
    if len(focus.leading):
        summary = summary.merge(focus.leading[focus.by].drop_duplicates())
    each = [rows for _, rows in summary.groupby(focus.by, sort=False)]
    causes = Counter(why_no_reliability(rows, exclusions) for rows in each[:_MOST_ICCS])
    return causes.most_common(1)[0][0]


def _retest(focus: Focus, rows: pd.DataFrame) -> str:
    row, study = rows.iloc[0], focus.study
    share = row["srd_percent"]
    text = (
        f"Test-retest reliability of the {OUTCOME_NAMES[row['value']]} is "
        f"{row['grade']} (ICC {_icc(row['icc'])}, 95 % interval {_icc(row['icc_low'])} "
        f"to {_icc(row['icc_high'])}) in {measurement_name(study, row)}"
        f"{focus.whose(row)}"
    )
    strongest = focus.measurements.nlargest(1, "strength")[focus.by].iloc[0]
    if len(rows.drop_duplicates(focus.by)) > 1 and (strongest == row[focus.by]).all():
        text += ", where coherence is strongest"
    text += (
        f"; one person's change is real only beyond {amount(row['srd'], row['value'])}"
    )
    text += "." if pd.isna(share) else f" ({share:.0f} % of the mean)."
    if len(rows) == 2:
        other = rows.iloc[1]
        where = f"in {measurement_name(study, other)}{focus.whose(other)}"
        if (other[focus.by] == row[focus.by]).all():
            where = ""
        if other["value"] != row["value"]:
            where = f"for the {OUTCOME_NAMES[other['value']]} {where}".strip()
        text += f" It is {other['grade']} (ICC {_icc(other['icc'])}) {where}."
    elif len(rows) > 2:
        counts = rows["grade"].iloc[1:].value_counts()
        others = joined(
            x + f" ({counts[x]})" * (len(counts) > 1) for x in _GRADES if x in counts
        )
        text += f" The other {len(rows) - 1} ICCs are graded {others}."
    every = focus.of_outcomes(focus.measurements)
    if none := int((~every.groupby(focus.by)["coherent"].any()).sum()):
        text += (
            f" In {counted(none, 'other measurement')} no {sought(every)} was "
            "found, so there is nothing to grade."
        )
    return text


def _icc(value: float) -> str:
    return "far below 0" if value < -10 else _html.fixed(value, 2)


def _doubts(focus: Focus, rows: pd.DataFrame) -> list[str]:
    """Say what speaks against taking the leading grade at face value."""
    row, doubts = rows.iloc[0], []
    other = "good" if row["grade"] == "poor" else "poor"
    if other in (grade(row["icc_low"]), grade(row["icc_high"])):
        doubts.append(
            f"With {row['n_subjects']:.0f} subjects, {other} reliability cannot be "
            "ruled out."
        )
    doubts += _unlike_groups(focus, row)
    if "Most values are exactly" in row["note"]:
        doubts.append("Many values are exactly equal, which flatters the SRD.")
    return doubts


def _unlike_groups(focus: Focus, row: pd.Series) -> list[str]:
    """Give each group's figures, if those of all together do not hold for one."""
    if (groups := within_groups(focus)).empty:
        return []
    keys = [*focus.by, "value", "basis"]
    own = groups[(groups[keys] == row[keys]).all(axis=1)]
    lower = (own["icc"] < row["icc"]) & (
        own["icc"].fillna(0).map(grade) != row["grade"]
    )
    differs = lower | ~own["coherent"] | (own["srd"] > _OTHER_SRD * row["srd"])
    if len(own) < 2 or not differs.any():
        return []
    each = [
        f"in {x.group} the ICC is {_icc(x.icc)} and a change is real only beyond "
        f"{amount(x.srd, x.value)}"
        if x.coherent
        else f"{x.group} has no coherence to be reliable about"
        for x in own.itertuples()
    ]
    return [
        "That reliability is of all groups together, which flatters the ICC: "
        f"{'; '.join(each)}."
    ]


def published_for(focus: Focus, row: pd.Series) -> list[Published]:
    """Give the published figures that go with a row of the reliability table."""
    return published(focus.study.protocols[row["protocol"]], row["band"], row["value"])


def _as_published(focus: Focus, rows: pd.DataFrame) -> str:
    for _, row in rows.head(_MOST_ICCS).iterrows():
        if theirs := published_for(focus, row):
            figures = joined(
                f"ICC {x.icc:.2f} with an SRD of {x.srd_percent} % at {x.speed:g} km/h"
                for x in theirs
            )
            which = f"For {row['protocol']}, " * (len(focus.study.protocols) > 1)
            return capital(f"{which}{SOURCE} found {figures} ({SETTING}).")
    return ""


def _figure(focus: Focus, rows: pd.DataFrame) -> MainFigure:
    shown, first = rows.head(_MOST_ICCS), rows.iloc[0]
    names = measurement_names(focus.study, shown)
    if shown["value"].nunique() > 1:
        outcomes = shown["value"].map(OUTCOME_NAMES)
        names = [f"{a}:\n{b}" for a, b in zip(names, outcomes, strict=True)]
    theirs = [published_for(focus, row) for _, row in shown.iterrows()]
    people = focus.kept.merge(shown.head(1)[focus.by])
    visits = first["sessions"].split(", ")[:2]
    wide = people.pivot_table(first["value"], "subject", "session")
    wide = wide.reindex(columns=visits).dropna()
    a, b = (level("session", visit) for visit in visits)
    caption = (
        "Left: how well the measure tells these people apart. Right: each person at "
        "two visits; beyond the shaded band, a change exceeds the smallest real "
        "difference (SRD)."
    )
    if whose := focus.whose(first).strip(" ()"):
        caption += f" The right panel is of {whose}."
    if len(rows) > len(shown):
        caption += f" Shown are the strongest {len(shown)} of {len(rows)} ICCs."
    iccs = shown[["icc", "icc_low", "icc_high", "srd"]].assign(outcome=shown["value"])
    iccs.insert(0, "measurement", measurement_names(focus.study, shown))
    pairs = wide.set_axis(["first_visit", "second_visit"], axis=1).reset_index()
    pairs = pairs.assign(
        measurement=iccs["measurement"].iloc[0], outcome=first["value"]
    )
    data = pd.concat([iccs.assign(panel="left"), pairs.assign(panel="right")])
    data.insert(0, "panel", data.pop("panel"))
    draw = partial(_draw, iccs, names, theirs, wide.set_axis([a, b], axis=1))
    return MainFigure("reliability", draw, data, caption)


def _draw(
    iccs: pd.DataFrame,
    names: list[str],
    theirs: list[list[Published]],
    wide: pd.DataFrame,
) -> Figure:
    figure, axes = new_figure(1, 2, 3.3, width_ratios=(3, 2))
    left, right = axes[0]
    marks = [{f"Published, {x.speed:g} km/h": x.icc for x in own} for own in theirs]
    labels = [_in_two_lines(shortened(name, 70), len(names) < 7) for name in names]
    draw_iccs(left, iccs, labels, marks)
    first = iccs.iloc[0]
    draw_retest(right, wide, first["srd"])
    name = plain(shortened(first["measurement"], 44))
    right.set_title(f"{name}\n{heading(first['outcome'])}", fontsize=9)
    return figure


def _in_two_lines(name: str, has_room: bool) -> str:
    return name.replace(", ", ",\n", 1) if has_room and "\n" not in name else name
