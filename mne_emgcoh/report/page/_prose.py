"""Lists, counts and p-values as they are written in a sentence."""

from collections.abc import Iterable

from . import _html


def joined(items: Iterable[str], most: int = 6, word: str = "and") -> str:
    """List names in a sentence, each once."""
    names = list(dict.fromkeys(items))
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, noun: str) -> str:
    """Write a count with its noun."""
    plural = "people" if noun == "person" else f"{noun}s"
    return f"{count} {noun if count == 1 else plural}"


def p_is(p: float) -> str:
    """Write a p-value after its letter."""
    text = _html.pvalue(p)
    return f"p {text}" if text.startswith("<") else f"p = {text}"
