"""The stock file that an import builds up, with the line that each setting came from."""

from dataclasses import dataclass, field
from typing import Any

from lobster_assess.io.errors import Place
from lobster_assess.io.schema_validation import Key

UNCHECKED = "we have no MSLM result to check this against, so compare the fit with MSLM's own."


@dataclass
class Draft:
    document: dict[str, Any] = field(default_factory=dict)
    places: dict[Key, Place] = field(default_factory=dict)
    seasons: int = 2  # As the files lay their rows out, even if the years fitted end before two seasons start.
    seasons_from: int = 0

    def set(self, dotted: str, value: Any, place: Place) -> None:
        *tables, last = key = tuple(dotted.split("."))
        holder = self.document
        for table in tables:
            holder = holder.setdefault(table, {})
        holder[last] = value
        self.places[key] = place

    def get(self, dotted: str) -> Any:
        value = self.document
        for part in dotted.split("."):
            value = value[part]
        return value
