"""A study's keys as they are filled in, each with its reason."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Plan:
    keys: dict[str, Any]  # at first, the user's
    reasons: dict[str, str] = field(default_factory=dict)  # for the recorded study
    findings: list[str] = field(default_factory=list)  # those that the terminal shows too
    close_calls: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.given = {**self.keys}

    @property
    def inferred(self) -> dict[str, Any]:
        """The keys that were added or extended."""
        return {key: value for key, value in self.keys.items() if self.given.get(key) != value}

    def set(self, key: str, value: Any, reason: str, shown: bool = True) -> None:
        """What is set already stays."""
        if key not in self.keys:
            self.keys[key] = value
            self._explain(key, reason, shown)

    def extend(self, key: str, entries: dict[str, Any], reason: str, shown: bool = True) -> None:
        """The same for each entry of a nested key."""
        before = self.keys.get(key, {})
        if entries.keys() - before.keys():
            self.keys[key] = entries | before
            self._explain(key, reason, shown)

    def _explain(self, key: str, reason: str, shown: bool) -> None:
        self.reasons[key] = reason
        if shown:
            self.findings.append(reason)

    def doubt(self, taken: str, other: str, option: str) -> None:
        """A close call, which the page repeats."""
        self.close_calls.append(f"Taken as {taken}; if {other}, give {option}.")
