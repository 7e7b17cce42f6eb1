"""A whole recipe, from filters to outcomes."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import tomli_w

from .._errors import (
    InputError,
    check_count,
    check_number,
    check_option,
    check_range,
    unknown,
)
from .._files import PathLike, atomic_path
from ..epochs._gait import check_extent
from ..epochs._plan import SELECTIONS
from ..health._table import WORDS
from ..preprocessing._emg import RECTIFIERS
from ..spectral._bins import check_bands
from ..spectral.fourier._compute import check_settings
from ..stats.bands._summary import OUTCOMES

FORMAT_VERSION = 3
NONE = "none"  # TOML has no null
_CHOICES = {
    "line_noise": (None, "average", "notch"),
    "rectify": RECTIFIERS,
    "segments": ("gait", "cycle", "cue", "burst", "fixed", "auto"),
    "cycle_source": ("auto", "trigger", "angle", "emg"),
    "gait_events": ("force", "markers"),
    "select": SELECTIONS,
}
#: Outcomes that a step adds to the summary, by the setting that turns it on.
OWN_OUTCOMES = {
    "tremor": ("tremor_freq", "tremor_width", "tremor_coherence"),
    "motor_units": ("rho", "pci"),
}
MEASURES = ("plv", "ppc", "wpli", "wpli2_debiased", "psi", "granger")
_REPEATED = ("gait", "cycle")  # segments that last as long as each movement does
_OPTIONAL_TEXT = ("burst_channel", "cycle_end", "cycle_channel")
_POSITIVE = ("force_threshold", "fmax")
_POSITIVE_OR_NONE = (
    "l_freq",
    "h_freq",
    "resample",
    "force_lowpass",
    "duration",
    "bandwidth",
    "resolution",
)


class _Frozen(dict[str, Any]):
    """A dict that cannot change, so that a protocol cannot either."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("A Protocol cannot be changed; use protocol.replace(...).")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Frozen, (dict(self),)


@dataclass(frozen=True, kw_only=True, repr=False)
class Protocol:
    """Every setting of an analysis. It cannot be changed once made.

    Start from a built-in one with :func:`get_protocol` and :meth:`replace`.
    Durations are in seconds, so a protocol runs at any sampling rate.

    Parameters
    ----------
    name : str
        The label in tables and reports.
    citation : str
        Where the recipe was published.
    line_noise : None | "average" | "notch"
        How :func:`remove_line_noise` removes mains hum from the EMG, EEG and MEG, if
        at all.
    heartbeat : bool | str
        Whether :func:`remove_heartbeat` cleans the EMG, or the name of the ECG channel
        that it is to use.
    leave_out_faults : bool
        Whether the rests, jolts, drop-outs, clipped moments and lost electrodes that
        the health check finds are left out for the pairs concerned, or only flagged.
    ignore : sequence of str
        Causes that are neither reported nor left out; :doc:`/quality` lists them.
    l_freq, h_freq, order, rectify, normalize
        As in :func:`preprocess_emg`. With no high-pass, a constant offset is
        removed before rectifying.
    resample : float | None
        A lower rate in Hz, applied after rectifying.
    segments : "gait" | "cycle" | "cue" | "burst" | "fixed" | "auto"
        How to cut. ``"auto"`` is gait if marks, force plates or foot markers show
        steps, cycles if any are marked, and else fixed.
    gait_events : "force" | "markers"
        Where to look first if the recording has no heel strikes marked.
    force_threshold, force_lowpass
        ``threshold`` and ``lowpass`` of :func:`mark_gait_from_force`.
    realign : bool
        Move each heel strike or cycle mark to where the muscles agree that it is, as in
        :func:`gait_epochs`. Gait measures keep the marks as they were.
    phases : dict
        Named parts of the stride or cycle: percent such as ``(60, 100)``, or for gait
        ``"swing"`` or ``"stance"``.
    windows : dict
        Named windows in seconds from heel strike, or from the cycle's start. With no
        phases and no windows, whole strides or cycles are used.
    cycle, cycle_end : str
        The annotation that starts each cycle, and the one that ends it if the next
        does not start at once; ``event`` and ``end`` of :func:`cycle_epochs`.
    cycle_channel, cycle_source : str
        The trigger, angle or muscle from which :func:`mark_cycles` finds the cycles.
        By default marked cycles are used, and else the muscles' own bursts.
    cue : str
        The annotation that ``"cue"`` segments follow.
    start, duration, n_per_cue, overlap
        As in :func:`cue_epochs`, :func:`burst_epochs` and :func:`fixed_epochs`.
    burst_channel : str | None
        The muscle whose bursts time the segments, if none are marked; by default
        the first one in the pairs.
    n_segments, select
        How many segments to use (``None`` for all), and which.
    taper, bandwidth, resolution, weights, detrend
        As in :func:`compute_spectra`. Envelope control is ``"mean"`` for fixed
        segments, which follow no event.
    fmax : float
        The highest frequency to keep; the bands raise it if they need to.
    pairs : sequence of tuple
        The pairs used when the caller names none and the recording has them.
    cortical : bool
        Also pair every EEG or MEG channel with every muscle.
    tremor : bool
        Also look for a tremor peak in each band, and pair each accelerometer with each
        muscle; see :doc:`/tremor`.
    motor_units : bool
        Analyse the spike trains of motor units, within each muscle and between
        muscles, in place of the EMG; see :doc:`/motor_units`.
    measures : sequence of str
        Methods of :func:`connectivity` that are added to the summary as outcomes.
    bands : dict
        Names and edges in Hz.
    outcomes : sequence of str
        The columns of the summary that reports lead with: those of
        :func:`band_summary`, any of ``measures``, with ``tremor`` also
        ``"tremor_freq"``, ``"tremor_width"`` and ``"tremor_coherence"``, and with
        ``motor_units`` only ``"rho"`` and ``"pci"``.
    n_permutations : int
        Sign flips for the p-values.

    Examples
    --------
    >>> protocol = ec.get_protocol("asseldonk2014").replace(name="ours", l_freq=30)
    >>> protocol.save("ours.toml")
    >>> ec.read_protocol("ours.toml") == protocol
    True
    """

    name: str = "custom"
    citation: str = ""
    line_noise: str | None = None
    heartbeat: bool | str = False
    leave_out_faults: bool = False
    ignore: Sequence[str] = ()
    l_freq: float | None = 10.0
    h_freq: float | None = 500.0
    order: int = 4
    rectify: str | None = "full"
    normalize: bool = False
    resample: float | None = None
    segments: str = "gait"
    gait_events: str = "force"
    force_threshold: float = 50.0
    force_lowpass: float | None = None
    realign: bool = False
    phases: Mapping[str, tuple[float, float] | str] = field(default_factory=dict)
    windows: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    cycle: str = "cycle"
    cycle_end: str | None = None
    cycle_channel: str | None = None
    cycle_source: str = "auto"
    cue: str = "cue"
    start: float = 0.0
    duration: float | None = None
    n_per_cue: int = 1
    overlap: float = 0.0
    burst_channel: str | None = None
    n_segments: int | None = None
    select: str = "first"
    taper: str = "hann"
    bandwidth: float | None = None
    resolution: float | None = None
    weights: str = "equal"
    detrend: str = "mean"
    fmax: float = 100.0
    pairs: Sequence[tuple[str, str]] = ()
    cortical: bool = False
    tremor: bool = False
    motor_units: bool = False
    measures: Sequence[str] = ()
    bands: Mapping[str, tuple[float, float]] = field(
        default_factory=lambda: check_bands(None)
    )
    outcomes: Sequence[str] = ("mean_debiased",)
    n_permutations: int = 999

    def __post_init__(self) -> None:
        for name, value in (_numbers(self) | _collections(self)).items():
            object.__setattr__(self, name, value)
        _check_words(self)
        _check_together(self)

    def __repr__(self) -> str:
        return (
            f"<Protocol | {self.name}: {self.segments} segments, "
            f"bands {', '.join(self.bands)}>"
        )

    def replace(self, **changes: Any) -> "Protocol":
        """Make a protocol that differs in some settings.

        Parameters
        ----------
        **changes
            New values, by the names of the parameters.

        Returns
        -------
        protocol : Protocol
            If it keeps a built-in name, results call it "modified".
        """
        for name in changes:
            if name not in SETTINGS:
                raise unknown("protocol setting", name, SETTINGS)
        return dataclasses.replace(self, **changes)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write every setting as TOML, for :func:`read_protocol`.

        Parameters
        ----------
        path : path-like
            The file to write.
        overwrite : bool
            Whether to replace an existing file.
        """
        # Every setting is written, so that no later default can change the recipe.
        text = tomli_w.dumps({"format_version": FORMAT_VERSION} | to_settings(self))
        with atomic_path(path, overwrite=overwrite) as scratch:
            scratch.write_text(text, encoding="utf-8")


SETTINGS = tuple(f.name for f in dataclasses.fields(Protocol))


def to_settings(protocol: Protocol) -> dict[str, Any]:
    """Give every setting in types that TOML and JSON hold."""
    values = {name: getattr(protocol, name) for name in SETTINGS}
    return {name: NONE if v is None else v for name, v in values.items()}


def _numbers(protocol: Protocol) -> dict[str, Any]:
    values = vars(protocol)
    given = [name for name in _POSITIVE_OR_NONE if values[name] is not None]
    tidy: dict[str, Any] = {
        name: check_number(name, values[name], above=0) for name in (*_POSITIVE, *given)
    }
    tidy |= {name: check_number(name, values[name]) for name in ("start", "overlap")}
    counts = ("order", "n_per_cue", "n_permutations")
    tidy |= {name: check_count(name, values[name]) for name in counts}
    if protocol.n_segments is not None:
        tidy["n_segments"] = check_count("n_segments", protocol.n_segments, 2)
    return tidy


def _collections(protocol: Protocol) -> dict[str, Any]:
    tidy: dict[str, Any] = {"bands": _Frozen(check_bands(protocol.bands))}
    for kind, extents in (("phase", protocol.phases), ("window", protocol.windows)):
        if not isinstance(extents, Mapping):
            raise InputError(f"{kind}s must map names to extents, got {extents!r}.")
        for extent in extents.values():
            check_extent(**{"phase": None, "window": None, kind: extent})
        tidy[f"{kind}s"] = _Frozen(
            (str(name), e if isinstance(e, str) else check_range(kind, e))
            for name, e in extents.items()
        )
    tidy["outcomes"] = _texts("outcomes", protocol.outcomes)
    tidy["measures"] = _measures(protocol.measures)
    for outcome in tidy["outcomes"]:
        check_option("outcome", outcome, _possible_outcomes(protocol, tidy["measures"]))
    tidy["ignore"] = check_causes("ignore", protocol.ignore, WORDS)
    pairs = protocol.pairs if isinstance(protocol.pairs, list | tuple) else [None]
    tidy["pairs"] = tuple(_texts("Each of the pairs", pair, 2) for pair in pairs)
    return tidy


def _measures(measures: Any) -> tuple[str, ...]:
    measures = [measures] if isinstance(measures, str) else measures
    if not isinstance(measures, list | tuple):
        raise InputError(f"measures must be a list of methods, got {measures!r}.")
    for measure in measures:
        check_option("A measure", measure, MEASURES)
    return tuple(dict.fromkeys(measures))


def _possible_outcomes(protocol: Protocol, measures: Sequence[str]) -> tuple[str, ...]:
    if protocol.motor_units:  # every other outcome grows with the number of units
        return OWN_OUTCOMES["motor_units"]
    return (*OUTCOMES, *measures, *(OWN_OUTCOMES["tremor"] if protocol.tremor else ()))


def count_free(protocol: Protocol) -> str:
    """Name the measure of strength that compares between recordings of any length."""
    return "rho" if protocol.motor_units else "mean_debiased"


def outcomes_of(protocol: Protocol) -> list[str]:
    """Name the outcomes that are shown, and on which statistics are done."""
    names = [*protocol.outcomes, *protocol.measures, count_free(protocol)]
    return list(dict.fromkeys(names))


def check_causes(what: str, causes: Any, known: Iterable[str]) -> tuple[str, ...]:
    """Give one cause or several, once each and in the usual order."""
    causes = [causes] if isinstance(causes, str) else causes
    if not isinstance(causes, list | tuple | set):
        raise InputError(f"{what} must be a list of causes, got {causes!r}.")
    for cause in causes:
        check_option(f"A cause to {what}", cause, tuple(known))
    return tuple(cause for cause in known if cause in causes)


def _texts(what: str, values: Any, count: int | None = None) -> tuple[str, ...]:
    listed = isinstance(values, list | tuple) and all(
        isinstance(v, str) for v in values
    )
    if not listed or not values or len(values) != (count or len(values)):
        raise InputError(
            f"{what} must be a list of {count or 'one or more'} names, got {values!r}."
        )
    return tuple(values)


def _check_words(protocol: Protocol) -> None:
    values = vars(protocol)
    for name, allowed in _CHOICES.items():
        check_option(name, values[name], allowed)
    for name in ("name", "citation", "cue", "cycle", *_OPTIONAL_TEXT):
        optional = name in _OPTIONAL_TEXT and values[name] is None
        if not optional and not isinstance(values[name], str):
            raise InputError(f"{name} must be text, got {values[name]!r}.")
    if not isinstance(protocol.heartbeat, bool | str) or protocol.heartbeat == "":
        raise InputError(
            "heartbeat must be true, false or the name of an ECG channel, got "
            f"{protocol.heartbeat!r}."
        )
    for name in ("normalize", "cortical", "realign", "leave_out_faults", *OWN_OUTCOMES):
        if not isinstance(values[name], bool):
            raise InputError(f"{name} must be true or false, got {values[name]!r}.")


def _check_together(p: Protocol) -> None:
    check_settings(p.taper, p.bandwidth, p.weights, p.detrend)
    if p.l_freq and p.h_freq and p.l_freq >= p.h_freq:
        raise InputError(f"l_freq ({p.l_freq:g}) must lie below h_freq ({p.h_freq:g}).")
    if p.segments not in _REPEATED and p.duration is None:
        raise InputError(f"segments={p.segments!r} needs a duration in seconds.")
    if p.segments not in (*_REPEATED, "auto") and (p.phases or p.windows):
        raise InputError(
            f"phases and windows are parts of a stride or cycle, but segments is "
            f"{p.segments!r}. Empty them, or use segments='gait' or 'cycle'."
        )
    if p.segments in _REPEATED and p.duration is not None:
        raise InputError(
            f"duration has no effect on {p.segments} segments. Use phases or windows."
        )
    if p.segments == "cycle" and any(isinstance(x, str) for x in p.phases.values()):
        raise InputError(
            "A cycle has no toe-off. Give its phases in percent, such as (0, 50)."
        )
    if p.motor_units and (p.cortical or p.tremor or p.measures):
        raise InputError(
            "motor_units does not go with cortical, tremor or measures. Use a second "
            "protocol for those."
        )
    if p.motor_units and (p.segments not in ("fixed", "cue") or p.resample):
        raise InputError(
            "motor_units needs a steady contraction at the recording's own rate. Use "
            "segments='fixed' or 'cue', and no resample."
        )
    if twice := set(p.phases) & set(p.windows):
        raise InputError(f"{twice.pop()!r} names a phase and a window. Rename one.")
