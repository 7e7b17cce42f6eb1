"""The one entry to all reports."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mne

from .._errors import InputError, listing
from .._files import PathLike, write_csv
from .._logging import Verbose, verbose, warn
from ..analysis._publish import PAPER, Output, publishing
from ..analysis._result import Analysis
from ..study._result import Study
from ._section_names import OF_RECORDING, OF_STUDY, chosen_sections
from .page import _html
from .page._collector import without_collecting
from .page._figures import write_for_paper
from .page._page import Page
from .recording._sections import add_analysis

if TYPE_CHECKING:
    from ..cohort._norms import Norms
    from ..study._change import Change


@verbose
def make_report(
    result_or_study: Analysis | Study,
    *,
    report: mne.Report | None = None,
    title: str | None = None,
    sections: str | Sequence[str] | None = None,
    window: str | None = None,
    band: str | None = None,
    before: Analysis | None = None,
    study: Study | None = None,
    norms: "Norms | None" = None,
    verbose: Verbose = None,
) -> mne.Report:
    """Present a result as a page that opens offline.

    The first screen gives the answer and says whether to trust it; see :doc:`/reports`.

    Parameters
    ----------
    result_or_study : Analysis | Study
        From :func:`analyze` or :func:`run_study`, or read back from disk.
    report : mne.Report | None
        Your own report, to which the sections are added.
    title : str | None
        The page's title. In your own ``report``, it comes before each heading.
    sections : str | list of str | None
        The sections to show, by their headings in upper or lower case; by default
        all that apply. Those that you name are not folded away, and may draw more
        pairs. They keep their usual order. A recording has "Change", "Answer",
        "Quality", "Tremor", "Motor units", "Outcomes", "Coherence",
        "Does the finding survive?", "Bursts", "Cortex and muscle",
        "Through the cortex?", "Muscle network", "Over time",
        "Power, phase and cumulant", "Cross-talk", "Signals and segments", "Gait" and
        "Settings". A study has
        "Verdict", "Problems", "Reliability", "Sources of error",
        "Groups and conditions", "Spectra over people", "Exclusions" and "Methods".
    window, band : str | None
        The outcome of interest, such as ``"swing"`` and ``"beta"``. The answer on the
        first screen is then about it; by default it is about all.
    before : Analysis | None
        The same person's earlier visit. It adds the section "Change"; see
        :ref:`one-persons-change`.
    study : Study | None
        With ``before``: the study whose smallest real difference judges the change.
    norms : Norms | None
        With ``before``: norms whose label names one of the measurements. By default
        the study's own controls serve, if there are at least 10.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    report : mne.Report
        Write it with its ``save`` method.

    Examples
    --------
    >>> result = ec.analyze(ec.simulate_hold(duration=30, seed=0), "hold")
    >>> _ = ec.make_report(result).save("report.html", open_browser=False)
    """
    result = _checked(result_or_study)
    if not isinstance(title, str | None):
        raise InputError(f"title must be text, got {title!r}.")
    known = OF_STUDY if isinstance(result, Study) else OF_RECORDING
    chosen = chosen_sections(sections, known)
    change = _change(result, before, study, norms)
    page = make_page(
        result,
        report=report,
        title=title,
        sections=chosen,
        window=window,
        band=band,
        change=change,
    )
    return page.report


@verbose
def save_figures(
    result_or_study: Analysis | Study,
    folder: PathLike,
    *,
    format: str = "svg",
    window: str | None = None,
    band: str | None = None,
    overwrite: bool = False,
    verbose: Verbose = None,
) -> list[Path]:
    """Write the main figures of a report for a paper, each with its data.

    The figures are 85 or 175 mm wide, in type of 7 and 8 points that stays text.

    Parameters
    ----------
    result_or_study : Analysis | Study
        From :func:`analyze` or :func:`run_study`, or read back from disk.
    folder : path-like
        A folder for the figures alone. It gets a CSV file with the data of each
        figure, and ``captions.txt``.
    format : "svg" | "pdf"
        The format of the figures.
    window, band : str | None
        The outcome of interest, as for :func:`make_report`.
    overwrite : bool
        Whether to replace files of the same names.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    paths : list of pathlib.Path
        The figures that were written.

    Examples
    --------
    >>> result = ec.analyze(ec.simulate_hold(duration=30, seed=0), "hold")
    >>> [path.name for path in ec.save_figures(result, "figures", format="pdf")]
    ['answer.pdf', 'spectrum.pdf']
    """
    result = _checked(result_or_study)
    if format not in ("svg", "pdf"):
        raise InputError(f"format must be 'svg' or 'pdf', got {format!r}.")
    with publishing(folder, PAPER, overwrite) as output:
        page = make_page(result, window=window, band=band, shown=False)
        add_paper_figures(output, page, format)
    return [output.folder / name for name in output.names if name.endswith(format)]


def make_page(
    result: Analysis | Study,
    *,
    report: mne.Report | None = None,
    title: str | None = None,
    sections: frozenset[str] | None = None,
    window: str | None = None,
    band: str | None = None,
    change: "Change | None" = None,
    shown: bool = True,
    reword: Callable[[str], str] = str,
) -> Page:
    """Fill a page. One that is not shown only collects the main figures."""
    if isinstance(result, Study):
        kind, label = "EMG coherence study", result.settings["name"] or "study"
        simulated, first = result.settings["simulated"], ["Verdict"]
    else:
        names = [result.recording["name"], result.protocol.name]
        kind, label = "EMG coherence", " ".join(filter(None, names))
        simulated, first = result.recording["simulated"], ["Answer", "Quality"]
    whole = _open_page(report, title or f"{kind}: {label}", title or label)
    chosen = sections if shown else frozenset()
    page = replace(whole, sections=chosen, window=window, band=band, reword=reword)
    if simulated and not any(map(page.shows, first)):  # those sections would say it
        whole.add("Data", "Simulated data", _html.notice("These data are simulated."))
    n_items = len(page.report)
    with without_collecting():
        if change is not None:
            from ._change import add_change

            add_change(page, change)
        if isinstance(result, Study):
            add_study(page, result)
        else:
            add_analysis(page, result)
    if chosen and len(page.report) == n_items:
        warn(f"This result has nothing to show under {listing(sorted(chosen))}.")
    if simulated:
        page.main_figures[:] = [
            replace(figure, caption=f"Simulated data. {figure.caption}")
            for figure in page.main_figures
        ]
    return page


def add_study(page: Page, study: Study) -> None:
    """Add a study's sections, which a recording's report need not load."""
    from .study import _sections

    _sections.add_study(page, study)


def add_paper_figures(output: Output, page: Page, kind: str, inside: str = "") -> None:
    """Publish a page's main figures, with their data and captions."""
    if not page.main_figures:
        warn("This result has no figure for a paper.")
        return
    counts, captions = Counter[str](), []
    for figure in page.main_figures:
        counts[figure.name] += 1  # each leg may have a figure of the same name
        name = figure.name + f"_{counts[figure.name]}" * (counts[figure.name] > 1)
        write_data = partial(write_csv, figure.data, overwrite=False)
        output.add(f"{inside}{name}.{kind}", partial(write_for_paper, figure))
        output.add(f"{inside}{name}.csv", write_data)
        captions.append(f"{name}.{kind}\n{figure.caption}\n")

    def write_captions(path: Path) -> None:
        path.write_text(
            "\n".join(captions), encoding="utf-8", errors="backslashreplace"
        )

    output.add(f"{inside}captions.txt", write_captions)


def _checked(result: Any) -> Analysis | Study:
    if not isinstance(result, Analysis | Study):
        raise TypeError(
            f"Expected the result of analyze or run_study, got {type(result).__name__}."
        )
    return result


def _change(after: Any, before: Any, study: Any, norms: Any) -> "Change | None":
    if before is None and study is None and norms is None:
        return None
    from ..cohort._norms import Norms
    from ..study._change import compare_visits

    if before is None or isinstance(after, Study):
        raise InputError(
            "A change needs two results of analyze: make_report(after, before=before, "
            "study=study, norms=norms)."
        )
    for name, given, kind, source in (
        ("before", before, Analysis, "analyze or read_analysis"),
        ("study", study, Study, "run_study or read_study"),
        ("norms", norms, Norms, "fit_norms or read_norms"),
    ):
        if given is not None and not isinstance(given, kind):
            raise TypeError(
                f"{name} must be the result of {source}, got {type(given).__name__}."
            )
    return compare_visits(before, after, study, norms)


def _open_page(report: mne.Report | None, title: str, label: str) -> Page:
    if report is None:
        return Page(mne.Report(title=title, verbose="warning"))
    # Sections of one name merge, so each result in a shared report needs its own.
    taken = report.get_contents()[0]
    prefix, number = f"{label}: ", 1
    while any(title.startswith(prefix) for title in taken):
        number += 1
        prefix = f"{label} ({number}): "
    return Page(report, prefix)
