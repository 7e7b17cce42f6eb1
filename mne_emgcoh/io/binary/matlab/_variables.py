"""Plain MATLAB variables: found by their names, or named by the user."""

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError, check_number, check_option, listing
from ...._logging import logger, warn
from ...core._clock import Event
from ...core._recording import Recording, Signal
from ...core._units import split_unit

_Variables = dict[str, NDArray[Any]]
_USUAL = {
    "sfreq": r"fs|sf|sr|fsamp(le)?|(s|sampl?(e|ing)?)?(rate|freq(uency)?)",
    "time": r"t|times?|timestamps?|timevec(tor)?",
    "names": r"labels?|muscles?|(ch|chan|channel|muscle)(names?|labels?)|channels",
    "unit": r"units?",
}
_EVENTS = re.compile(r"strike|(toe|foot|lift)_?off|touch_?down|events?$", re.I)
# What decomposition programs store beside the EMG.
_NOT_EMG = re.compile(r"ref_?signal|IPTs?|pulse_?trains?|auxiliary|target|path", re.I)
_DISCHARGES = ("MUPulses", "Dischargetimes")
_ROLES = ("data", *_USUAL, "events", "event_samples")


def read_struct(content: dict[str, Any], sfreq: float | None, given: Any) -> Recording:
    """Build a recording from the variables that play each role."""
    found = _flatten(content)
    roles = _roles(found, given if isinstance(given, Mapping) else {"data": given})
    matrices = {name: _matrix(found, name) for name in roles["data"]}
    lengths = {matrix.shape[1] for matrix in matrices.values()}
    if len(lengths) != 1:
        raise _ask(
            found,
            "Cannot tell which variables hold samples of one length",
            "Name those of one length, as in variables={'data': ['TA', 'MG']}",
        )
    n_times = lengths.pop()
    named, told = given if isinstance(given, Mapping) else {}, sfreq is not None
    sfreq, start = _timing(found, roles, sfreq, n_times)
    if not (told or "sfreq" in named):
        _doubt_rate(found, roles["sfreq"], sfreq)
    stems = _stems(list(matrices))
    names = [
        stem if len(matrix) == 1 else f"{stem}_{i + 1}"
        for stem, matrix in zip(stems, matrices.values(), strict=True)
        for i in range(len(matrix))
    ]
    names = _texts(found, roles, "names", len(names), named) or names
    units = _texts(found, roles, "unit", len(names), named) or [""] * len(names)
    rows = [row for matrix in matrices.values() for row in matrix]
    sources = [name for name, matrix in matrices.items() for _ in matrix]
    signals = []
    for name, unit, row, source in zip(names, units, rows, sources, strict=True):
        name, suffix = split_unit(name)
        kind = "misc" if _NOT_EMG.fullmatch(_last(source)) else None
        signals.append(Signal(name, row, sfreq, start, unit or suffix, kind))
    if unread := _discharges(content):
        warn(
            f"The motor units in {listing(unread, 3)} are not read. They are read from "
            "a file as DEMUSE or MUedit saves it, when variables= is not given."
        )
    if len(rows) > 1 and n_times > 20 and (np.diff(rows[0]) > 0).all():
        signals[0].kind = "misc"  # a first column of times, which no EMG resembles
    logger.info(f"Variables read: { ({k: v for k, v in roles.items() if v}) }.")
    events = _events(found, roles, start, sfreq, n_times)
    return Recording(signals, events, assume_emg=True)


def _flatten(content: dict[str, Any], prefix: str = "") -> _Variables:
    """List the numeric and text arrays under their dotted names."""
    found = {}
    for key, value in content.items():
        if isinstance(value, dict):
            found.update(_flatten(value, f"{prefix}{key}."))
            continue
        try:
            array = np.squeeze(np.array(value) if isinstance(value, list) else value)
        except ValueError:  # a cell array of unequal parts
            continue
        if array.size and array.dtype.kind in "biufU":
            found[prefix + key] = array
    return found


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _parent(name: str) -> str:
    return name.rpartition(".")[0]


def _stems(names: list[str]) -> list[str]:
    """Name variables by their last part, or by all the parts that tell them apart."""
    if len(set(map(_last, names))) == len(names):
        return list(map(_last, names))
    parts = [name.split(".") for name in names]
    shared = set.intersection(*map(set, parts))
    return ["_".join(p for p in each if p not in shared) or each[-1] for each in parts]


def _discharges(content: dict[str, Any], prefix: str = "") -> list[str]:
    """Find the discharge times of decomposition programs, at any depth."""
    found = [prefix + key for key in content if key in _DISCHARGES]
    for key, value in content.items():
        if isinstance(value, dict):
            found += _discharges(value, f"{prefix}{key}.")
    return found


def _shape(array: NDArray[Any]) -> str:
    return "x".join(map(str, array.shape)) or "1"


def _ask(found: _Variables, problem: str, remedy: str) -> InputError:
    """Build the error that lists the variables, but not their values."""
    held = [
        f"{name} ({'text' if a.dtype.kind == 'U' else _shape(a)})"
        for name, a in found.items()
    ]
    return InputError(f"{problem}. The file holds {listing(held, 20)}. {remedy}.")


def _roles(found: _Variables, given: Mapping[str, Any]) -> dict[str, list[str]]:
    """Give the full names of the variables in each role."""
    if not any(a.ndim and a.dtype.kind != "U" for a in found.values()):
        raise InputError(
            "The file holds no numeric vector or matrix that can be read outside "
            "MATLAB. If the samples are in a table, a timetable, an object or cells of "
            "unequal length, save them as plain arrays, for example with table2struct"
            "(t, 'ToScalar', true)."
        )
    roles: dict[str, list[str]] = {}
    fields: set[str] = set()  # reached only through a struct or a pattern
    for role, names in given.items():
        check_option("key of variables", role, _ROLES)
        roles[role] = []
        for name in names if isinstance(names, list | tuple) else [names]:
            if one := _full_name(found, name):
                roles[role].append(one)
            else:
                roles[role] += (members := _members(found, str(name), role))
                fields.update(members)
        roles[role] = list(dict.fromkeys(roles[role]))
    for role, pattern in _USUAL.items():
        usual = [
            name
            for name, array in found.items()
            if re.fullmatch(pattern, _last(name).replace("_", ""), re.I)
            and (array.dtype.kind == "U") == (role in ("names", "unit"))
            and (role != "time" or array.size > 1)
        ]
        # In a file with several devices, each one's struct has its own rate.
        roles.setdefault(role, _nearest(found, usual, roles.get("data", [])))
    if not {"events", "event_samples"} & roles.keys():
        # Whole numbers may be samples or seconds, so the user must name those.
        roles["events"] = [
            name
            for name, a in found.items()
            if _EVENTS.search(_last(name)) and a.dtype.kind == "f" and np.any(a % 1 > 0)
        ]
    taken = {name for role in roles.keys() - {"data"} for name in roles[role]}
    if "data" in roles:
        roles["data"] = _signals(found, roles["data"], fields, taken)
    else:
        lengths = {
            name: max(a.shape)
            for name, a in found.items()
            if name not in taken and a.ndim and a.dtype.kind != "U"
        }
        shortest = max(lengths.values(), default=0) / 50
        roles["data"] = [name for name, n in lengths.items() if n > shortest]
    return roles


def _nearest(found: _Variables, names: list[str], data: list[str]) -> list[str]:
    """Keep the variables in the innermost struct around each of the data."""
    near = []
    for variable in data:
        around = [
            n for n in names if "." not in n or variable.startswith(f"{_parent(n)}.")
        ]
        depth = max((n.count(".") for n in around), default=0)
        near += [n for n in around if n.count(".") == depth]
    if near or not data:
        return list(dict.fromkeys(near)) or names
    # A struct of settings serves all; one with signals of another length does not.
    longest = max(max(found[variable].shape, default=1) for variable in data)
    devices = {
        _parent(name)
        for name, array in found.items()
        if array.dtype.kind != "U"
        and longest / 50 < max(array.shape, default=1) != longest
    }
    return [name for name in names if _parent(name) not in devices]


def _signals(
    found: _Variables, names: list[str], fields: set[str], taken: set[str]
) -> list[str]:
    """Of a struct's fields keep the signals: not its times, events or settings."""
    lengths = {n: max(found[n].shape) for n in names if n in fields - taken}
    longest = max(lengths.values(), default=0)
    # A field of another length has another rate, which the file does not tell.
    if others := [
        n for n, length in lengths.items() if longest / 50 < length < longest
    ]:
        warn(
            f"{listing(others, 4)} is shorter than the other signals ({longest} "
            "samples), and is left out."
        )
    return [n for n in names if n not in fields or lengths.get(n) == longest]


def _full_name(found: _Variables, name: Any) -> str | None:
    """Find a variable by its dotted name, or by an ending that only it has."""
    if isinstance(name, str) and name in found:
        return name
    hits = [n for n in found if n.endswith(f".{name}")]
    if len(hits) > 1:
        raise InputError(
            f"{len(hits)} variables are called {name!r}: {listing(hits)}. Give one of "
            f"these names in variables=, or the pattern '*.{name}' for all."
        )
    return hits[0] if hits else None


def _members(found: _Variables, name: str, role: str) -> list[str]:
    """Find the variables in a struct or of a pattern that can play a role."""
    for pattern in (name, f"{name}.*", f"*.{name}", f"*.{name}.*"):
        if hits := [n for n in found if fnmatchcase(n, pattern)]:
            break
    else:
        raise _ask(
            found,
            f"No variables are called {name!r}",
            "Give one of these in variables=",
        )
    fit = [
        n
        for n in hits
        if (found[n].dtype.kind == "U") == (role in ("names", "unit"))
        and (role != "data" or found[n].ndim in (1, 2))
    ]
    if not fit:
        raise _ask(
            found,
            f"Nothing in {name!r} can be the {role}",
            "Name another in variables=",
        )
    return fit


def _numbers(found: _Variables, name: str) -> NDArray[np.float64]:
    if found[name].dtype.kind == "U":
        raise _ask(
            found, f"{name!r} is text, not a number", "Name another in variables="
        )
    if found[name].ndim > 2:
        raise InputError(
            f"{name!r} has the shape {_shape(found[name])}, so it is not a number, "
            "vector or matrix. If it holds trials, save each in a file of its own; if "
            "it holds no samples, name those that do with variables=."
        )
    return np.asarray(found[name], dtype=float)


def _matrix(found: _Variables, name: str) -> NDArray[np.float64]:
    """Give channels by samples, taking the longer axis as time."""
    matrix = np.atleast_2d(_numbers(found, name))
    return matrix.T if matrix.shape[0] > matrix.shape[1] else matrix


def _texts(
    found: _Variables,
    roles: dict[str, list[str]],
    role: str,
    count: int,
    given: Mapping[str, Any],
) -> list[str]:
    """Give one text a channel, or none if the variables do not hold that many."""
    texts = [str(text).strip() for name in roles[role] for text in found[name].ravel()]
    if role == "unit" and len(texts) == 1:
        return texts * count
    if texts and len(texts) != count and role in given:
        warn(
            f"{listing(roles[role])} has {len(texts)} entries for {count} channels, so "
            f"it is not used for their {role}."
        )
    return texts if len(texts) == count else []


def _timing(
    found: _Variables, roles: dict[str, list[str]], sfreq: float | None, n_times: int
) -> tuple[float, float]:
    """Give rate and start, checking a stated rate against the time vector."""
    rates = {float(r) for name in roles["sfreq"] for r in _numbers(found, name).flat}
    if len(rates) > 1:
        raise _ask(
            found,
            f"There are several rates in {listing(roles['sfreq'])}",
            "Name one device's samples and rate, as in "
            "variables={'data': 'emg', 'sfreq': 'fs'}",
        )
    stated = bool(rates)
    rate = rates.pop() if rates else sfreq
    if rate and sfreq and abs(rate / sfreq - 1) > 0.002:
        raise InputError(
            f"{roles['sfreq'][0]!r} states a rate of {rate:g} Hz, not {sfreq:g} Hz. If "
            "that is another signal's rate, ignore it with variables={'sfreq': []}; if "
            "it is the EMG's, leave sfreq out."
        )
    if rate is not None:
        rate = check_number("The sampling rate", rate, above=0)
    fitting = [name for name in roles["time"] if found[name].shape == (n_times,)]
    if not fitting:
        if rate is None:
            raise _ask(
                found,
                "Cannot tell the sampling rate",
                "Give sfreq=, or name its variable, as in variables={'sfreq': 'hz'}",
            )
        return rate, 0.0
    times = _numbers(found, fitting[0])
    step = (times[-1] - times[0]) / (n_times - 1)
    if not np.all(np.abs(np.diff(times) - step) < 0.75 * step):
        raise InputError(
            f"The times in {fitting[0]!r} are not evenly spaced. If no sample is "
            "missing, ignore them with variables={'time': []}."
        )
    if rate is None:
        if step > 0.05:
            raise _ask(
                found, f"Cannot tell if {fitting[0]!r} is in seconds", "Give sfreq="
            )
        return round(float(1 / step), 9), float(times[0])
    for seconds in (1.0, 1e-3):
        if abs(step * seconds * rate - 1) < 0.01:
            return rate, float(times[0] * seconds)
    other = (
        "ignore the rate with variables={'sfreq': []}" if stated else "leave sfreq= out"
    )
    raise InputError(
        f"A rate of {rate:g} Hz contradicts the steps of {step:g} in {fitting[0]!r}. "
        f"Ignore the times with variables={{'time': []}}, or {other}."
    )


def _doubt_rate(found: _Variables, used: list[str], rate: float) -> None:
    """Warn where a variable such as ``emg_fs`` has another rate than the one used."""
    for name, value in found.items():
        rest = re.sub(r"emg|_", "", _last(name), flags=re.I)
        if (
            used
            and "emg" in _last(name).lower()
            and re.fullmatch(_USUAL["sfreq"], rest, re.I)
            and value.dtype.kind != "U"
            and np.any(value != rate)
        ):
            warn(
                f"The rate is {rate:g} Hz, from {used[0]!r}, but {name!r} holds "
                f"another. If that is the right one, give "
                f"variables={{'sfreq': {name!r}}}."
            )


def _events(
    found: _Variables,
    roles: dict[str, list[str]],
    start: float,
    sfreq: float,
    n_times: int,
) -> list[Event]:
    """Read vectors of seconds, or of samples counted from 1, as events."""
    events = []
    for role in ("events", "event_samples"):
        for name in roles.get(role, []):
            times = _numbers(found, name).ravel()
            times = times[np.isfinite(times)]
            if role == "event_samples":
                times = start + (times - 1) / sfreq
            elif np.any(times > start + n_times / sfreq) and not np.any(times % 1):
                raise InputError(
                    f"{name!r} seems to count samples, not seconds. If so, name it "
                    "under 'event_samples' in variables."
                )
            events += [(float(time), 0.0, _last(name)) for time in times]
    return events
