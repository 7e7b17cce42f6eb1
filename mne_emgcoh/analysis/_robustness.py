"""Does a finding survive? The outcome again under the choices that labs disagree on."""

from itertools import product

import pandas as pd

from .._errors import InputError
from .._logging import collect_warnings, warn
from ..spectral._coherence import coherence
from ..stats.bands._summary import band_summary
from ..stats.intervals._per_band import band_intervals
from ..stats.significance._pvalues import coherence_pvalues
from .prepare._prepare import Part, Prepared, prepare_part
from .prepare.channels._pairs import Named
from .steps._findings import KEYS
from .steps._window_spectra import SEED, WindowSpectra, choose_segments

HIGH_PASSES = (10.0, 30.0, 100.0)  # Hz; van Asseldonk et al. (2014) compare 10 and 100
_LIMITS = ["mean_debiased_low", "mean_debiased_high"]


def robustness_table(
    prepared: Prepared, pairs: Named, n_jobs: int | None
) -> pd.DataFrame:
    """Repeat the outcome of these pairs, on the same segments, under every choice."""
    protocol, tables = prepared.protocol, []
    part = Part(prepared.name, prepared.pairs, prepared.recording["side"])
    for rectify, l_freq in product((protocol.rectify or "full", None), HIGH_PASSES):
        try:
            with collect_warnings(quiet=True):  # the analysis itself gave these
                changed = protocol.replace(rectify=rectify, l_freq=l_freq)
                again = prepare_part(
                    prepared.trials, changed, prepared.task, part, False, n_jobs
                )
                tables += _under_both_controls(again, pairs, n_jobs)
        except InputError as error:  # such as a high-pass above half the rate
            warn(
                f"The outcome was not repeated with a {l_freq:g} Hz high-pass. {error}"
            )
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _under_both_controls(
    prepared: Prepared, pairs: Named, n_jobs: int | None
) -> list[pd.DataFrame]:
    protocol, tables = prepared.protocol, []
    for name in prepared.windows:
        chosen = choose_segments(prepared, name)
        window = WindowSpectra(prepared, name, pairs, chosen, n_jobs, False)
        for control in (True, False) if window.tests_controlled else (False,):
            spectra, bands = window.spectra(control=control), protocol.bands
            table = band_summary(coherence(spectra, pairs), bands)
            table = table[[*KEYS, "n_segments", "mean_debiased"]]
            table = table.join(band_intervals(spectra, pairs, bands=bands)[_LIMITS])
            pvalues = coherence_pvalues(
                spectra,
                pairs,
                bands=bands,
                n_permutations=protocol.n_permutations,
                seed=SEED,
            )
            labels = {"window": name, "rectified": protocol.rectify is not None}
            labels |= {"l_freq": protocol.l_freq, "controlled": control}
            table = pd.DataFrame(labels, table.index).join(table)
            table["p_value"] = pvalues.get_data("raveled").ravel()
            if protocol.rectify is None:  # a band below the high-pass holds nothing
                tops = table["band"].map(
                    {name: high for name, (_, high) in bands.items()}
                )
                table = table[tops > protocol.l_freq]
            tables.append(table)
    return tables
