"""The error for bad input, and the argument checks that raise it."""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """A file or argument cannot be used; the message names cause and remedy."""


def listing(names: Iterable[Any], most: int = 12) -> str:
    """Quote names for a message, cutting a long list short."""
    quoted = [repr(str(n) if isinstance(n, str) else n) for n in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest or "none"


def unknown(kind: str, name: Any, known: Iterable[Any]) -> InputError:
    """Build the error for a name that is not known, suggesting near ones."""
    known = list(known)
    folded = {str(k).casefold(): k for k in known}
    asked = str(name).casefold()
    near = difflib.get_close_matches(asked, folded, cutoff=0.5)
    near = near or [k for k in folded if asked and asked in k][:3]
    hint = f" Did you mean {listing(folded[n] for n in near)}?" if near else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {listing(known)}.")


def check_option(name: str, value: Any, allowed: Iterable[Any]) -> None:
    """Refuse a value that is not one of the allowed ones."""
    allowed = list(allowed)
    if not isinstance(value, str | int | None) or value not in allowed:
        raise unknown(name, value, allowed)


def check_number(
    name: str, value: Any, *, above: float | None = None, below: float | None = None
) -> float:
    """Return a finite number that lies strictly between the bounds."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not math.isfinite(value)
    ):
        raise InputError(f"{name} must be a finite number, got {value!r}.")
    number = float(value)
    if above is not None and number <= above:
        raise InputError(f"{name} must be above {above:g}, got {number:g}.")
    if below is not None and number >= below:
        raise InputError(f"{name} must be below {below:g}, got {number:g}.")
    return number


def check_count(name: str, value: Any, minimum: int = 1) -> int:
    """Return a whole number that is at least the minimum."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Integral)
        or int(value) < minimum
    ):
        raise InputError(
            f"{name} must be a whole number of at least {minimum}, got {value!r}."
        )
    return int(value)


def check_range(name: str, value: Any) -> tuple[float, float]:
    """Return a pair of finite numbers, the first below the second."""
    try:
        low, high = (check_number(name, number) for number in value)
    except (TypeError, ValueError):
        low = high = 0.0
    if not low < high:
        raise InputError(f"{name} must be two numbers, the lower first, got {value!r}.")
    return low, high
