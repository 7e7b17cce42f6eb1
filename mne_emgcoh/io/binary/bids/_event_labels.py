"""Labels of events from the columns trial_type, value and side."""

from collections import defaultdict
from collections.abc import Sequence

from ...._gait_labels import read_label, read_side
from ...text._numbers import is_missing, parse_number


def with_values(labels: Sequence[str], values: Sequence[str]) -> list[str]:
    """Add each value to its label where it tells events apart, as mne-bids does."""
    values = ["" if is_missing(value) else _whole(value) for value in values]
    seen = defaultdict(set)
    for label, value in zip(labels, values, strict=True):
        seen[label].add(value)
    # Values such as forces and reaction times measure an event and name no kind.
    kinds = {
        label: len(each) if all(map(_is_code, each)) else 1
        for label, each in seen.items()
    }
    return [
        _with_value(label, value, kinds[label])
        for label, value in zip(labels, values, strict=True)
    ]


def with_sides(labels: Sequence[str], cells: Sequence[str]) -> list[str]:
    """Add the side to labels, other than gait events, that occur on both sides."""
    sides = [read_side(cell) for cell in cells]
    seen = set(zip(labels, sides, strict=True))
    return [
        f"{label}/{side}"
        if side
        and {(label, "right"), (label, "left")} <= seen
        and not (read_label(label) or is_span_or_join(label))
        else label
        for label, side in zip(labels, sides, strict=True)
    ]


def is_span_or_join(label: str) -> bool:
    """Tell the labels that make MNE and us leave data out."""
    return label.upper().startswith(("BAD", "EDGE"))


def _whole(value: str) -> str:
    return value.removesuffix(".0") if value[:-2].isdecimal() else value


def _is_code(value: str) -> bool:
    number = parse_number(value, "," if "," in value else ".")
    return number is None or number.is_integer()


def _with_value(label: str, value: str, n_kinds: int) -> str:
    if is_missing(label):
        return value
    if not value or value == label or is_span_or_join(label):
        return label
    if gait := read_label(label):
        # A gait event takes only its foot, or it would not be recognised.
        other = read_label(value)
        side = other[1] if other else read_side(value)
        return f"{gait[0]}/{side}" if side and not gait[1] else label
    if gait := read_label(value):
        side = gait[1] or read_side(label)
        return f"{gait[0]}/{side}" if side else gait[0]
    return f"{label}/{value}" if n_kinds > 1 else label
