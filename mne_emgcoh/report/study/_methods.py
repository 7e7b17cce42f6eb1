"""A study's methods paragraph, from the settings and statistics that were used."""

from ...protocol._built_in import get_protocol
from ...study._result import Study
from ...study.tables._legs import AFFECTED
from ..page import _html
from ..page._methods import methods_text, software_text
from ..page._page import Page
from ._problems import problems_text

# The sentence for each table, and the protocol whose paper it cites.
_STATISTICS = {
    "bland_altman": ("Limits of agreement were the bias ± 1.96 SD (Bland-Altman).", ""),
    "similarity": (
        "Spectra of a subject's sessions were compared by Pearson's r over the band.",
        "",
    ),
    "session_variance": (
        "The variance of Z scores between sessions was compared with that between "
        "half-sessions by shuffling, after Jaiser et al. (2016).",
        "jaiser2016",
    ),
    "variance_components": (
        "The variance of the debiased mean coherence was "
        "split by the method of moments into subjects, visits, drift between "
        "consecutive blocks and estimation noise (from a corrected jackknife), from "
        "which other designs were predicted.",
        "",
    ),
    "anova": (
        "Groups and repeated measures were tested by mixed ANOVA (Greenhouse-Geisser; "
        "partial eta squared) with Bonferroni-corrected t tests, as in dos Santos et "
        "al. (2020).",
        "santos2020",
    ),
    "paired_tests": (
        "Repeated measures were compared by paired t and Wilcoxon tests.",
        "",
    ),
    "group_tests": ("Groups were compared by Welch's t and Mann-Whitney tests.", ""),
    "correlations": ("Covariates were tested by Spearman's correlation.", ""),
    "pooled_coherence": (
        "Coherency and the cumulants of unit-variance signals were pooled over "
        "recordings, weighted by their segments, and coherence was compared by the "
        "chi-squared test, as in Zipser-Mohammadzada et al. (2022).",
        "zipser2022",
    ),
}
_PRESENCE = (
    "A measurement was taken to have coherence if the p-values of its recordings, "
    "combined by Fisher's method, were significant at 5 % after Holm's correction over "
    "all measurements. Only there was reliability graded, and only these entered the "
    "main comparisons, whose p-values were corrected for each question (Holm)."
)


def add_methods(page: Page, study: Study) -> None:
    """Add a paragraph for each protocol, one on statistics, and the references."""
    if not page.shows("Methods"):
        return
    parts = [
        _html.paragraph(f"{name}: {text}" if len(study.protocols) > 1 else text)
        for name, protocol in study.protocols.items()
        for text in dict.fromkeys(
            methods_text(about.get("protocol", protocol), about)
            for about in study._extras["recordings"][name]
        )
    ]
    used = [entry for name, entry in _STATISTICS.items() if name in study.tables]
    sentences = [_selection(study), _PRESENCE, *_reliability(study)]
    sentences += [text for text, _ in used]
    sentences[1:1] = filter(None, [problems_text(study)])
    if study.summary["session"].nunique() > 1 and (
        {"group_tests", "correlations", "paired_tests"} & set(study.tables)
    ):
        sentences.append(
            "Except in tests between visits, each subject's visits were averaged."
        )
    sentences += filter(None, [legs_text(study)])
    papers = ["asseldonk2014", *(paper for _, paper in used if paper)]
    cited = [get_protocol(name).citation for name in papers]
    cited += [p.citation for p in study.protocols.values() if p.citation]
    page.add(
        "Methods",
        "For your paper",
        *parts,
        _html.paragraph(" ".join(sentences)),
        _html.bullets(dict.fromkeys(cited)),
        _html.footnote(software_text(study.versions)),
    )


def legs_text(study: Study) -> str:
    """Say how legs and controls enter the statistics; nothing without that factor."""
    if "leg" not in study.settings["by"]:
        return ""
    text = "The leg was a factor within people, and each person counted once in a test."
    legs = set(study.summary["leg"])
    if legs & set(AFFECTED) and legs - set(AFFECTED):
        text += (
            " People with no affected side entered the comparisons of groups with the "
            "mean of their two legs, beside the affected and beside the unaffected "
            "legs. In the ANOVA of legs, one of their legs stood for the affected one: "
            "the left as often as in the patients, in the order of the subjects' names."
        )
    return text


def _selection(study: Study) -> str:
    counts, equalize = study.tables["counts"], study.settings["equalize"]
    low, high = counts["fewest"].min(), counts["most"].max()
    text = f"Each estimate used {low if low == high else f'{low} to {high}'} segments"
    if equalize:
        text += ", equally many in all recordings for each protocol and window"
    if not isinstance(equalize, bool):
        text += "; recordings with fewer were excluded"
    named = study.summary["crosstalk"]
    if "problems" in study.summary:  # without what is overruled, or has another cause
        named = study.summary["problems"].str.contains("crosstalk")
    flagged = study.summary[named]["recording"].nunique()
    fate = "kept" if study.settings["keep_crosstalk"] else "excluded"
    found = f"flagged pairs, in {flagged} recording(s), were {fate}"
    return (
        f"{text}. Pairs were screened for cross-talk (broadband coherence of the "
        "unrectified signals with a narrow central cumulant peak); "
        f"{found if flagged else 'none was flagged'}."
    )


def _reliability(study: Study) -> list[str]:
    sentences = {
        "test-retest": "Following van Asseldonk et al. (2014), reliability was the "
        "ICC(2,1) with its 95 % interval, the SEM the root of the error mean square, "
        "and the SRD 1.96 × √2 × SEM, over the subjects with every visit.",
        "split-half": "Without a retest, the halves of one visit were compared by the "
        "ICC and stepped up to the whole visit (Spearman-Brown).",
    }
    return [
        sentences[b] for b in study.tables["reliability"]["basis"].dropna().unique()
    ]
