"""The settings that have been guessed so far."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from netres.network.settings import NetworkSettings


class Guess(NamedTuple):
    """A key of [network], with a sentence of evidence for each part of its value."""

    value: Any
    evidence: list[str]
    is_used: bool = True  # otherwise it is only offered


@dataclass
class Guesses:
    file: Path
    keys: dict[str, Guess] = field(default_factory=dict)
    facts: list[str] = field(default_factory=list)  # what the file says plainly, which needs no key
    remarks: list[str] = field(default_factory=list)  # guesses that several keys rest on
    carries: Literal["water", "sewage", "gas"] = "water"
    has_lift_stations: bool = False
    shortest_share: float = 0.0  # the shortest pipe's, of the whole length
    faults: list[str] = field(default_factory=list)  # that remain with these settings

    def use(self, key: str, value: Any, evidence: str) -> None:
        """Set a key. The entries of a table are added to those that it has."""
        before = self.keys.get(key, Guess({}, []))
        self.keys[key] = Guess(
            before.value | value if isinstance(value, dict) else value, [*before.evidence, evidence]
        )

    def offer(self, key: str, value: Any, reason: str) -> None:
        self.keys.setdefault(key, Guess(value, [reason], is_used=False))

    def settings(self, **more: Any) -> NetworkSettings:
        used = {key: guess.value for key, guess in self.keys.items() if guess.is_used}
        return NetworkSettings.parse({"file": self.file, **used, **more}, str(self.file), table="network")
