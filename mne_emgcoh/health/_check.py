"""The health check of a recording: every detector, in order."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, TypeGuard

import mne
import numpy as np

from .._channels import check_raw
from .._errors import check_option
from .._gait_labels import SIDES
from .._logging import progress
from .._types import FloatArray
from ._artefact import check_artefact
from ._electrode import check_electrode
from ._events import check_events
from ._export import check_not_raw, check_sampling
from ._heart import check_heartbeat
from ._hold import check_cycles, check_rests
from ._pictures import later
from ._problem import CannotJudgeError, Finding, Health, Problem, merge
from ._recorder import check_clipped, check_dropouts
from ._scan import Scan
from ._sides import check_sides

TASKS = ("gait", "cycle", "burst", "cue", "fixed", None)
_TASK_NAMES = {
    "gait": "walking or running",
    "cycle": "a repeated movement",
    "fixed": "a steady hold",
}
_SHORTEST = 0.5  # s
_LEFT = 5  # s; with less signal left, leaving the spans out is no cure


class Check(NamedTuple):
    """A detector, which gives None or raises CannotJudgeError if it finds nothing."""

    cause: str
    run: Callable[[Scan], Finding | None]
    tasks: tuple[str, ...] = ()  # the only ones that it applies to
    #: Whether later checks must keep off a muscle in which it is found throughout.
    disqualifies: bool = False


# No check sees the spans that an earlier one found, so each fault gets one name.
CHECKS = (
    Check("not_raw", check_not_raw, disqualifies=True),
    Check("sampling", check_sampling, disqualifies=True),
    Check("electrode", check_electrode, disqualifies=True),
    Check("dropouts", check_dropouts),
    Check("clipped", check_clipped),
    Check("cycles", check_cycles, ("fixed",)),
    Check("events", check_events, ("gait", "cycle")),
    Check("heartbeat", check_heartbeat),
    Check("artefact", check_artefact),
    Check("rests", check_rests, ("fixed",)),
    Check("sides", check_sides, ("gait",)),
)
CAUSES = tuple(check.cause for check in CHECKS)
_BARRING = ("not_raw", "sampling", "electrode", "clipped", "events")


def check_health(
    raw: mne.io.BaseRaw | mne.BaseEpochs,
    muscles: Sequence[str],
    *,
    task: str | None,
    side: str | None = None,
    l_freq: float | None = 10.0,
    skip: Collection[str] = (),
    cleaned: mne.io.BaseRaw | mne.BaseEpochs | None = None,
    others: Sequence[str] = (),
    start: float = 0.0,
    phases: Sequence[tuple[float, float]] = (),
    windows: Sequence[tuple[float, float]] = (),
    cycle: tuple[str, str | None] = ("cycle", None),
) -> Health:
    """Look for the faults of a recording that change its coherence.

    Parameters
    ----------
    raw : mne.io.Raw | mne.Epochs
        As recorded: not filtered, with its gait events. It is not modified. BAD spans
        and NaN are not judged. Epochs count as laid end to end.
    muscles : sequence of str
        The channels to check.
    task : "gait" | "cycle" | "burst" | "cue" | "fixed" | None
        How it will be cut. ``None``, and any Epochs, get the checks that need no task.
    side : "right" | "left" | None
        Whose heel strikes time the strides; by default the first side that has some.
    l_freq : float | None
        The high-pass of the analysis in Hz, which decides whether a jolt matters.
    skip : collection of str
        Causes not to report. Their faults do not come back under another name.
    cleaned : mne.io.Raw | mne.Epochs | None
        The same without the hum or heartbeat that the user had removed. It is judged
        in place of ``raw``, except for lost and clipped samples, which cleaning hides.
    others : sequence of str
        Channels that the muscles are paired with, and that may share their heartbeat.
    start : float
        The time of the first sample in messages and pictures, in seconds.
    phases, windows : sequence of (float, float)
        The parts of the stride that are analysed, in % and in seconds from heel strike.
        They decide whether a jolt in every stride matters. Default: stance and swing.
    cycle : tuple of str
        The labels that start and end the cycles of the task "cycle".

    Returns
    -------
    health : Health
        Each cause is either in ``checked`` or in ``not_run``.
    """
    if isinstance(raw, mne.BaseEpochs):
        task = None
    else:
        check_raw(raw)
    check_option("task", task, TASKS)
    check_option("side", side, (*SIDES, None))
    skip = [skip] if isinstance(skip, str) else skip
    for cause in skip:
        check_option("cause", cause, CAUSES)
    muscles = [muscles] if isinstance(muscles, str) else list(dict.fromkeys(muscles))
    if not muscles:
        return Health((), (), dict.fromkeys(CAUSES, "There is no EMG channel."))
    scan = Scan(
        raw, muscles, task, side, l_freq, cleaned, others, start, phases, windows, cycle
    )
    problems: list[Problem] = []
    not_run = {}
    for check in CHECKS:
        if not check.disqualifies:
            _lift(scan, problems, skip)
        try:
            if finding := _run(check, scan):
                problems.append(_problem(check.cause, finding, scan))
        except CannotJudgeError as reason:
            not_run[check.cause] = str(reason)
        if check.cause in skip:
            not_run[check.cause] = f"It was turned off (--ignore {check.cause})."
    return Health(
        tuple(problem for problem in problems if problem.cause not in skip),
        tuple(cause for cause in CAUSES if cause not in not_run),
        not_run,
    )


def _lift(scan: Scan, problems: list[Problem], skip: Collection[str]) -> None:
    """Let later checks judge the muscles that only overruled findings had barred."""
    overruled = [p for p in problems if p.cause in skip and p.cause in _BARRING]
    for problem in overruled:
        scan.good[:] |= scan.barred.pop(problem.cause, False)
        scan.found.pop(problem.cause, None)


def _run(check: Check, scan: Scan) -> Finding | None:
    if check.tasks and scan.task not in check.tasks:
        name = _TASK_NAMES[check.tasks[-1]]
        raise CannotJudgeError(f"It applies only to a continuous recording of {name}.")
    if scan.duration < _SHORTEST or scan.n_blocks < 10:
        raise CannotJudgeError("The recording is too short.")
    with progress(f"health check ({check.cause})"):
        finding = check.run(scan)
    if finding:
        scan.found[check.cause] = list(finding.spans)
        barred = np.zeros_like(scan.good)
        for row, spans in finding.spans.items():
            barred[row] = check.disqualifies if spans is None else scan.blocks_in(spans)
        scan.barred[check.cause] = barred & scan.good
        scan.good[barred] = False
    return finding


def _curable(spans: FloatArray | None, scan: Scan) -> TypeGuard[FloatArray]:
    """Tell whether enough whole seconds are left between a muscle's spans."""
    if spans is None:
        return False
    between = np.diff(np.r_[0, merge(spans).ravel(), scan.duration])[::2]
    return bool(between.clip(0).astype(int).sum() >= min(_LEFT, scan.duration / 4))


def _problem(cause: str, finding: Finding, scan: Scan) -> Problem:
    whole = np.array([[0, scan.duration]])
    spans = {
        scan.names[row]: found.clip(0, scan.duration)
        if _curable(found, scan)
        else whole
        for row, found in sorted(finding.spans.items())
    }
    return Problem(
        cause=cause,
        channels=tuple(spans),
        spans=merge(np.concatenate(list(spans.values()))),
        local=all(found is not whole for found in spans.values()),
        message=finding.message,
        remedy=finding.remedy,
        picture=later(finding.picture, scan.start),
        channel_spans=spans,
        throughout=tuple(name for name, found in spans.items() if found is whole),
        others=finding.others,
        start=scan.start,
        alone=finding.alone,
    )
