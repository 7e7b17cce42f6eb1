"""Show coherence live as feedback, and save each trial."""

import argparse
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._errors import InputError, check_number, listing
from .._files import user_path
from ._options import add_reading, parse_pair

if TYPE_CHECKING:
    import mne

    from ..analysis._publish import Output
    from ..realtime.feedback._display import FeedbackWindow
    from ..realtime.feedback._monitor import Goal
    from ..realtime.feedback._replay import SampleSource
    from ..realtime.feedback._session import Session

NAME = "feedback"
_SIMULATED_SECONDS = 120.0
_FRAME = 1 / 40  # s
_OUTPUTS = ("report.html", "summary.csv", "comparison.csv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the arguments."""
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--stream", metavar="NAME", help="a Lab Streaming Layer stream")
    add(
        "--replay",
        type=user_path,
        metavar="FILE",
        help="a recording or an earlier trial",
    )
    add("--simulate", action="store_true", help="simulated walking")
    add("--report", action="store_true", help="only write the report on --out again")
    add = parser.add_argument
    add(
        "--out",
        type=user_path,
        default=Path("feedback"),
        metavar="DIR",
        help="one participant's folder, which gains a trial (default: feedback)",
    )
    _add_estimate(parser.add_argument_group("the value").add_argument)
    _add_trial(parser.add_argument_group("the trial").add_argument)
    add_reading(parser)


def _add_estimate(add: Any) -> None:
    add(
        "--pair",
        "--pairs",
        type=parse_pair,
        metavar="A:B",
        help="the two channels (default: the only two muscles)",
    )
    add(
        "--mode",
        choices=("bursts", "strides", "windows"),
        default="bursts",
        help="what a segment is (default: bursts)",
    )
    add("--trigger", metavar="NAME", help="muscle (default: A), force or foot switch")
    add("--k", "-k", type=int, default=10, help="segments in a value (default: 10)")
    two = {"nargs": 2, "type": float}
    add("--band", **two, default=(10.0, 200.0), metavar="HZ", help="(default: 10 200)")
    add("--segment", type=float, metavar="S", help="its length (default: 0.853)")
    add("--window", **two, metavar="S", help="part of a stride, from its heel strike")
    add(
        "--taper",
        choices=("boxcar", "hann"),
        default="boxcar",
        help="(default: boxcar)",
    )
    add(
        "--mains",
        choices=("auto", "50", "60", "off"),
        default="auto",
        help="hum to remove (default: auto)",
    )


def _add_trial(add: Any) -> None:
    add("--control", action="store_true", help="a control trial: hide the value")
    add("--duration", type=float, metavar="S", help="(default: until stopped)")
    add(
        "--baseline",
        type=float,
        metavar="C",
        help="(default: the mean of earlier control trials, or else the first value)",
    )
    add("--target", metavar="C", help="0.3, or a rise over baseline (default: 25%%)")
    add("--metronome", type=float, metavar="BPM", help="show beats per minute")
    add("--publish", metavar="NAME", help="send the value as an LSL stream")
    add(
        "--timeout",
        type=float,
        default=10.0,
        metavar="S",
        help="how long to look for the stream (default: 10)",
    )
    add("--speed", type=float, metavar="X", help="replay or simulate X times as fast")
    add("--no-window", action="store_true", help="print the values instead")


def run(args: argparse.Namespace) -> int:
    """Run the command."""
    from ..analysis._publish import FEEDBACK, REPORT, publishing

    _check(args)
    code = 0
    with publishing(args.out, FEEDBACK, True, [args.replay]) as output:
        output.check(*_OUTPUTS)
        if not args.report:
            with ExitStack() as stack:
                code = _run_trial(args, stack)
        _add_report(output)
    print(f"Report: {args.out / REPORT}")
    return code


def _check(args: argparse.Namespace) -> None:
    """Refuse mistakes before anyone starts to move."""
    highest = {"duration": None, "timeout": None, "speed": None, "metronome": 301}
    for name, below in (highest | {"baseline": 1}).items():
        if (value := getattr(args, name)) is not None:
            check_number(f"--{name}", value, above=0, below=below)
    if args.speed is not None and (args.stream is not None or args.speed < 1):
        raise InputError("--speed must be at least 1, with --replay or --simulate.")
    if args.metronome is not None and args.no_window:
        raise InputError("The metronome is in the window. Leave out --no-window.")
    if "" in (args.stream, args.publish) or (
        args.stream and args.stream == args.publish
    ):
        raise InputError("--stream and --publish each need a name of their own.")
    if args.replay is None:
        for name in ("sfreq", "emg", "emg_delay", "variables"):
            if getattr(args, name):
                raise InputError(f"--{name.replace('_', '-')} needs --replay.")
    taken = [name for name in _OUTPUTS if (args.out / name).exists()]
    if taken and not any(args.out.glob("trial-*")):
        raise InputError(
            f"{args.out} holds other results ({listing(taken)}). Choose another --out."
        )


def _run_trial(args: argparse.Namespace, stack: ExitStack) -> int:
    from ..realtime.estimator._stream import StreamingCoherence
    from ..realtime.feedback._lsl import Outlet
    from ..realtime.feedback._session import Session, TrialPlan
    from ..realtime.feedback._trial_files import TrialWriter, read_logs
    from ..realtime.feedback._trial_tables import control_level

    goal = _goal(args)
    window = None if args.no_window else stack.enter_context(_window(args))
    outlet = stack.enter_context(Outlet(args.publish)) if args.publish else None
    source, kind, origin = _open_source(args, stack)
    pair = _choose_pair(source.info, args.pair)
    options = _options(args, pair)
    estimator = StreamingCoherence(source.info, [pair], **options)
    settings = {
        "condition": "control" if args.control else "feedback",
        "source": kind,
        "origin": origin,
        "pair": pair,
        "sfreq": source.info["sfreq"],
        "estimator": options,
        "chance": estimator.chance,
        "chance_limit": estimator.chance_limit,
        "metronome": args.metronome,
        "duration": args.duration,
    }
    if goal.baseline is None:
        goal = _goal(args, control_level(read_logs(args.out), settings))
    settings |= {"baseline": goal.baseline, "target": goal.target}
    writer = stack.enter_context(TrialWriter(args.out, source.info, settings))
    print(f"Saving a {settings['condition']} trial ({kind}) in {writer.path}")
    print("Stop with Ctrl-C" + (", or Q in the window." if window else "."), flush=True)
    plan = TrialPlan(options, goal, args.control, args.duration)
    session = Session(source, estimator, plan, writer, outlet.send if outlet else None)
    with _stopping_on_ctrl_c(session) as interrupts, session:
        if window is None:
            _print_views(session)
        else:
            _show_views(session, window, settings)
    return 130 if interrupts else 0


@contextmanager
def _stopping_on_ctrl_c(session: "Session") -> Iterator[list[int]]:
    """End the trial in good order; a window's toolkit may swallow KeyboardInterrupt."""
    heard: list[int] = []

    def stop(number: int, frame: object) -> None:
        heard.append(number)
        session.stop()

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGINT, stop)
            stack.callback(signal.signal, signal.SIGINT, before)
        yield heard


def _window(args: argparse.Namespace) -> "FeedbackWindow":
    from ..realtime.feedback._display import FeedbackWindow

    return FeedbackWindow(args.metronome)


def _goal(args: argparse.Namespace, baseline: float | None = None) -> "Goal":
    from ..realtime.feedback._monitor import Goal

    baseline = args.baseline or baseline
    if args.target is None:
        return Goal(baseline)
    try:
        number = float(args.target.removesuffix("%"))
    except ValueError:
        number = 0.0
    if args.target.endswith("%") and 0 < number < 1e4:
        return Goal(baseline, rise=number / 100)
    if not 0 < number <= 1:
        raise InputError(
            f"--target must be a coherence such as 0.3, or a rise over the baseline "
            f"such as 25%, got {args.target!r}."
        )
    return Goal(baseline, number)


def _open_source(
    args: argparse.Namespace, stack: ExitStack
) -> tuple["SampleSource", str, str]:
    """Give the source, its kind and its name."""
    from ..io._read import read_raw
    from ..realtime.feedback._lsl import Inlet
    from ..realtime.feedback._replay import Replay, simulate_trial
    from ..realtime.feedback._trial_files import is_trial, read_trial

    if args.stream is not None:
        inlet = Inlet(args.stream, args.timeout, args.unit, args.pair or ())
        return stack.enter_context(inlet), "stream", args.stream
    speed = args.speed or 1.0
    if args.simulate:
        args.duration = args.duration or _SIMULATED_SECONDS
        pace = min(max(60 / args.metronome, 0.6), 3) if args.metronome else 1.1
        seed = len(list(args.out.glob("trial-*")))
        raw = simulate_trial(args.duration, pace, seed)
        return Replay(raw, speed), "simulated", f"seed {seed}"
    if is_trial(args.replay):
        raw = read_trial(args.replay).raw
    else:
        names = ("sfreq", "emg", "eeg", "unit", "emg_delay", "variables")
        raw = read_raw(args.replay, **{name: getattr(args, name) for name in names})
    length = raw.n_times / raw.info["sfreq"]
    args.duration = min(args.duration or length, length)
    return Replay(raw, speed), "replay", args.replay.name


def _choose_pair(info: "mne.Info", asked: tuple[str, str] | None) -> tuple[str, str]:
    from ..spectral._pairs import resolve_pairs

    if asked is not None:
        pair, *others = resolve_pairs(info, [asked]).named()
        if others:
            raise InputError("Feedback shows one pair. Name two channels in --pair.")
        return pair
    kinds = zip(info.ch_names, info.get_channel_types(), strict=True)
    muscles = [name for name, kind in kinds if kind == "emg"]
    if len(muscles) != 2:
        raise InputError(
            f"Choose two channels with --pair A:B, from {listing(info.ch_names, 24)}."
        )
    return muscles[0], muscles[1]


def _options(args: argparse.Namespace, pair: tuple[str, str]) -> dict[str, Any]:
    """Give the estimator's keywords."""
    usual = {"bursts": pair[0], "strides": "Fz2" if args.simulate else None}
    return {
        "mode": args.mode,
        "trigger": args.trigger or usual.get(args.mode),
        "k": args.k,
        "band": args.band,
        "duration": args.segment,
        "window": args.window,
        "taper": args.taper,
        "l_freq": min(10.0, args.band[0]) if args.band[0] > 0 else None,
        "mains": {"auto": "auto", "50": 50.0, "60": 60.0, "off": None}[args.mains],
    }


def _show_views(
    session: "Session", window: "FeedbackWindow", settings: dict[str, Any]
) -> None:
    from ..realtime.feedback._display import Screen

    window.start(Screen(window.figure, settings))
    while not window.closed and not session.wait(_FRAME):
        window.show(session.view())


def _print_views(session: "Session") -> None:
    shown = None
    while not session.wait(_FRAME):
        view = session.view()
        text = view.message if view.value is None else f"{view.value:.3f}"
        if text != shown:
            print(f"{view.seconds:7.1f} s  {text}", flush=True)
            shown = text


def _add_report(output: "Output") -> None:
    from .._logging import warn
    from ..realtime.feedback._trial_files import read_logs
    from ..realtime.feedback._trial_tables import (
        compare_feedback_with_control,
        trial_table,
    )
    from ..report._feedback import feedback_report
    from ..report.page._page import save_report

    out = output.folder
    if not (logs := read_logs(out)):
        raise InputError(f"{out} holds no trial. Give the --out of an earlier run.")
    trials = trial_table(logs)
    comparisons = compare_feedback_with_control(trials)
    if not (last := trials.iloc[-1])["n_values"]:
        warn(
            f"{last['trial']} has no value, as it held fewer than k sound segments. "
            "Check the signal, --mode and --trigger, or lengthen the trial."
        )
    report = feedback_report(logs, trials, comparisons)
    output.add_tables({"summary": trials, "comparison": comparisons})
    output.add("report.html", lambda path: save_report(report, path, False))
