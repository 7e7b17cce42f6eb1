"""The steps of an analysis, in the order in which they run for each window.

After them, ``_over_time.over_cycle`` runs once for the whole recording, as it needs
the strongest pairs of all windows.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from ..._logging import progress
from . import (
    _core,
    _cortical,
    _network,
    _over_time,
    _own_outcomes,
    _problems,
    _self_checks,
)
from ._findings import Findings
from ._window_spectra import WindowSpectra


@dataclass(frozen=True)
class Step:
    """Something to compute from a window and from what earlier steps found."""

    name: str
    compute: Callable[[WindowSpectra, Findings], Findings]
    needs: tuple[str, ...] = ()  # earlier steps whose findings it reads
    applies: Callable[[WindowSpectra], bool] = lambda window: True


def _has_cortex(window: WindowSpectra) -> bool:
    return bool(window.prepared.roles.cortical(window.pairs))


def _has_shuffle_controls(window: WindowSpectra) -> bool:
    return window.prepared.task.has_shuffle_controls


def _of_signals(window: WindowSpectra) -> bool:
    """Tell EMG from sums of motor units, which are tested by rho instead."""
    return not window.protocol.motor_units


def _may_miss_tremor(window: WindowSpectra) -> bool:
    steady = not window.prepared.task.repeats_movement
    return steady and _of_signals(window) and not window.protocol.tremor


STEPS = (
    Step("outcomes", _core.outcomes),
    Step("intervals", _core.intervals, ("outcomes",), _of_signals),
    Step("own_outcomes", _own_outcomes.own_outcomes),
    Step("missed_tremor", _own_outcomes.missed_tremor, (), _may_miss_tremor),
    Step("significance", _core.significance, ("outcomes",), _of_signals),
    Step("bin_significance", _core.bin_significance, (), _of_signals),
    # Of a whole cap, the steps after this one look only at each muscle's best site.
    Step("scalp", _cortical.scalp, ("significance", "bin_significance"), _has_cortex),
    Step("best_channel", _cortical.held_out_best, ("scalp",), _has_cortex),
    Step("quality", _core.quality, ("outcomes",)),
    Step(
        "self_checks",
        _self_checks.self_checks,
        ("intervals", "significance"),
        _of_signals,
    ),
    Step("problems", _problems.problems, ("quality", "self_checks")),
    Step("imaginary", _core.imaginary, ("quality",)),
    Step("network", _network.network),
    Step("timing", _core.timing),
    Step("direction", _cortical.direction, ("scalp",), _has_cortex),
    Step("partial", _cortical.partial, ("scalp",), _has_cortex),
    Step("burst_controls", _core.burst_controls, (), _has_shuffle_controls),
    Step("course", _over_time.course, ("outcomes",), _of_signals),
    Step("segments", _core.segments, ("outcomes",)),
)
ALL_STEPS = tuple(step.name for step in STEPS)
WITHOUT_CHECKS = ("outcomes", "own_outcomes", "segments")


def run_steps(window: WindowSpectra, names: Collection[str]) -> Findings:
    """Run the named steps that apply to a window, in the order of ``STEPS``."""
    steps = [step for step in STEPS if step.name in names]
    wanted = {*names, *(name for step in steps for name in step.needs)}
    if lacking := wanted - {step.name for step in steps}:
        raise ValueError(f"The steps {sorted(lacking)} are unknown, or must be named.")
    found = Findings()
    for step in steps:
        if step.applies(window):
            with progress(step.name.replace("_", " ")):
                found |= step.compute(window, found)
    return found
