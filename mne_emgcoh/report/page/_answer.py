"""The answer with which a report opens, and which the console prints."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Answer:
    """A finding in a sentence or two, and whether to trust it."""

    finding: str
    trust: str = ""
    level: str = "info"  # of the trust: "success", "info", "warning" or "danger"
    basis: str = ""  # small print, such as what a p-value is corrected over

    def __str__(self) -> str:
        return "\n".join(filter(None, [self.finding, self.trust, self.basis]))
