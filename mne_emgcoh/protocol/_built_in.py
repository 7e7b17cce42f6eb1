"""The built-in protocols."""

from .._errors import unknown
from ..events._bursts import BURST_SEGMENT
from ._protocol import Protocol

JAISER_PAIRS = (("EDC", "FDI"), ("FDS", "FDI"), ("MG", "EDB"), ("TA", "EDB"))
_ASSELDONK = Protocol(
    name="asseldonk2014",
    citation="van Asseldonk et al. (2014), doi:10.1371/journal.pone.0088428",
    phases={"swing": (60, 100)},
    n_segments=100,
    resolution=1.0,
    outcomes=("area", "peak"),
)
_GAIT = Protocol(
    name="gait",
    phases={"stance": (0, 60), "swing": (60, 100)},
    resolution=1.0,
    realign=True,
    leave_out_faults=True,
    detrend="envelope",
    bands={"alpha": (8, 12), "beta": (15, 35), "gamma": (36, 60)},
)
_HOLD = Protocol(
    name="hold",
    segments="fixed",
    duration=1.0,
    bands=_GAIT.bands,
    leave_out_faults=True,
)
_TREMOR = _HOLD.replace(
    name="tremor",
    l_freq=30,  # above any tremor, so that shaking leads do not pass for bursts
    duration=2.0,
    fmax=45,
    tremor=True,
    bands={"tremor": (3, 12), "fast_tremor": (12.5, 20)},
    outcomes=("tremor_freq", "tremor_width", "tremor_coherence"),
)
_BUILT_IN = [
    _GAIT,
    _HOLD,
    _GAIT.replace(name="corticomuscular", segments="auto", duration=1.0, cortical=True),
    _ASSELDONK,
    _ASSELDONK.replace(name="asseldonk2014-nr", rectify=None),
    _ASSELDONK.replace(name="asseldonk2014-hp10-r"),
    _ASSELDONK.replace(name="asseldonk2014-hp100-r", l_freq=100),
    Protocol(
        name="jaiser2016",
        citation="Jaiser et al. (2016), doi:10.1371/journal.pone.0149029",
        l_freq=None,
        h_freq=None,
        segments="cue",
        start=0.8,
        duration=0.8192,
        n_per_cue=2,
        n_segments=200,
        taper="boxcar",
        pairs=JAISER_PAIRS,
        bands={"beta": (15, 30)},
        outcomes=("mean", "log_mean"),
    ),
    Protocol(
        name="zipser2022",
        citation="Zipser-Mohammadzada et al. (2022), doi:10.3389/fnhum.2022.927704",
        normalize=True,
        gait_events="markers",
        taper="boxcar",
        resolution=1 / 2.048,
        weights="length",
        bands={"alpha": (8, 12), "low_beta": (13, 21), "high": (21, 44)},
        outcomes=("mean", "mean_fisher"),
    ),
    Protocol(
        name="santos2020",
        citation="dos Santos et al. (2020), doi:10.1038/s41598-020-72839-1",
        l_freq=5,
        h_freq=None,
        order=2,
        rectify="hilbert",
        resample=1000,
        force_lowpass=15,
        windows={"late_swing": (-0.4, -0.05), "early_stance": (0.05, 0.4)},
        n_segments=100,
        select="middle",
        pairs=[
            ("BF", "ST"),
            ("RF", "VL"),
            ("GL", "SL"),
            ("TA", "PL"),
            ("RF", "BF"),
            ("TA", "GL"),
        ],
        outcomes=("sum", "sum_fisher"),
    ),
    Protocol(
        name="comaduran2018",
        citation="Comaduran Marquez et al. (2018), doi:10.1371/journal.pone.0206871",
        line_noise="average",
        l_freq=None,
        h_freq=None,
        rectify=None,
        segments="burst",
        duration=BURST_SEGMENT,
        taper="boxcar",
        fmax=250,
        bands={"interest": (10, 200)},
        outcomes=("mean",),
    ),
    # Cycles of up to 4 s fit in one transform, so all recordings share their bins.
    _GAIT.replace(name="cycle", segments="cycle", phases={}, resolution=0.25),
    _TREMOR,
    _TREMOR.replace(
        name="standing",
        ignore=("rests",),  # calf muscles switch on and off with the sway
        bands={"delta": (0.5, 5), "alpha": (5.5, 12), "beta": (12.5, 35)},
        outcomes=("mean_debiased",),
    ),
    _HOLD.replace(
        name="motor_units",
        l_freq=None,
        h_freq=None,
        rectify=None,
        motor_units=True,
        detrend="linear",  # a ramp of force changes all rates together
        bands={"delta": (1, 5), "alpha": (6, 12), "beta": (15, 35)},
        outcomes=("rho", "pci"),
    ),
]
_BY_NAME = {protocol.name: protocol for protocol in _BUILT_IN}


def list_protocols() -> list[str]:
    """Name the built-in protocols.

    Returns
    -------
    names : list of str
        For :func:`get_protocol` and :func:`analyze`.

    Examples
    --------
    >>> ec.list_protocols()[:4]
    ['gait', 'hold', 'corticomuscular', 'asseldonk2014']
    """
    return list(_BY_NAME)


def get_protocol(name: str) -> Protocol:
    """Give a built-in protocol.

    Parameters
    ----------
    name : str
        One of :func:`list_protocols`, in any case.

    Returns
    -------
    protocol : Protocol
        Those named after a paper follow it as published.

    Examples
    --------
    >>> ec.get_protocol("asseldonk2014-hp100-r").l_freq
    100.0
    """
    if not isinstance(name, str) or name.casefold() not in _BY_NAME:
        raise unknown("protocol", name, _BY_NAME)
    return _BY_NAME[name.casefold()]
