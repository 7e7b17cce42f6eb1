"""The options that shape a report, and writing what they ask for."""

import argparse
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..analysis._publish import Output


def add_report_options(parser: argparse.ArgumentParser) -> None:
    """Describe the options."""
    add = parser.add_argument_group("the report").add_argument
    add(
        "--window",
        metavar="NAME",
        help="the window that the answer is about, such as swing (default: all)",
    )
    add(
        "--band",
        metavar="NAME",
        help="the band that the answer is about, such as beta (default: all)",
    )
    add(
        "--no-report",
        action="store_true",
        help="write the tables and no report, which is faster",
    )
    add(
        "--figures",
        choices=("svg", "pdf"),
        help="write the main figures at a journal's size, each with its data, to the "
        "folder figures",
    )


def report_options(args: argparse.Namespace) -> dict[str, Any]:
    """Give the options as the keywords of ``add_report``."""
    chosen = {name: getattr(args, name) for name in ("window", "band", "figures")}
    return chosen | {"report": not args.no_report}


def add_report(
    output: "Output",
    result: Any,
    contents: Mapping[str, str],
    *,
    window: str | None = None,
    band: str | None = None,
    report: bool = True,
    figures: str | None = None,
    reword: Callable[[str], str] = str,
) -> None:
    """Add the report, the figures and a guide to the folder that is being published.

    ``contents`` says in a few words what each file holds, the most useful first.
    ``reword`` puts messages into the terms of the command.
    """
    from ..analysis._publish import GUIDE, REPORT
    from ..report.page._collector import without_collecting

    if report or figures:
        with without_collecting():  # importing Matplotlib wakes it as well
            from ..report._make import add_paper_figures, make_page
            from ..report.page._page import save_report

            options: Any = {"window": window, "band": band, "reword": reword}
            page = make_page(result, shown=report, **options)
        if figures:
            add_paper_figures(output, page, figures, "figures/")
    if report:
        output.add(REPORT, lambda path: save_report(page.report, path, False))
    else:
        output.withdraw(REPORT)
    output.add(GUIDE, lambda path: _write_guide(path, output.names, contents))


def _write_guide(path: Path, names: list[str], contents: Mapping[str, str]) -> None:
    """List what was written, with what to open first."""
    present = {"figures/" if name.startswith("figures/") else name for name in names}
    words = {
        "report.html": "the answer, with its figures and checks; open it in a browser",
        "figures/": "the main figures for a paper, with their data and captions",
        **contents,
    }
    listed = [name for name in words if name in present]
    listed += sorted(present - {*listed, path.name})
    width = max(map(len, listed)) + 2
    lines = [f"{name:{width}}{words.get(name, '')}".rstrip() for name in listed]
    text = "\n".join([f"Open {listed[0]} first.", "", *lines, ""])
    path.write_text(text, encoding="utf-8")
