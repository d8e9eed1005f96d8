"""What each part of a review gives back, and how much a fault matters to stock status."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

LEVEL = 0.01  # The chance that a statistical check fails when nothing is wrong.
_SOMEWHAT, _MUCH = 0.05, 0.2
_MOST_NAMED = 5


class Effect(NamedTuple):
    """What happens to stock status if a fault is dealt with in some way."""

    how: str
    changes: Mapping[str, float]  # Relative, by indicator. Empty if that could not be worked out.

    @property
    def size(self) -> float:
        return max(map(abs, self.changes.values()), default=float("nan"))

    @property
    def matters(self) -> str | None:
        if not self.changes:
            return None
        return "much" if self.size >= _MUCH else "somewhat" if self.size >= _SOMEWHAT else "little"

    def as_dict(self) -> dict[str, Any]:
        return {"how": self.how, "changes": dict(self.changes), "size": self.size, "matters": self.matters}


class Finding(NamedTuple):
    check: str
    subject: str
    passed: bool
    found: str  # One or two plain sentences.
    effect: Effect | None = None

    def as_dict(self) -> dict[str, Any]:
        return self._asdict() | {"passed": bool(self.passed), "effect": self.effect and self.effect.as_dict()}


@dataclass
class Part:
    findings: list[Finding] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    effects: list[Effect] = field(default_factory=list)  # Of trials.
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # Trials that gave no result, each with why.


def status_indicators(known: Any) -> list[str]:
    """Those by which an effect is measured."""
    ratios = [name for name in ("B_current_over_B_ref", "B_current_over_B_msy") if name in known]
    return [name for name in ("B_current", *(ratios or ["B_current_over_B0"])) if name in known]


def listed(names: Sequence[str]) -> str:
    shown = [*names[:_MOST_NAMED], *([f"{len(names) - _MOST_NAMED} more"] if len(names) > _MOST_NAMED else [])]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def data_name(data_set: str, group: str = "") -> str:
    name = {"length_frequency": "length frequencies"}.get(data_set, data_set)
    return f"{name} ({group.replace('_', ' ')})" if group else name
