"""What a reader of any file layout hands over, and its checking into a stock."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

from lobster_assess._errors import Place, raise_if_any
from lobster_assess.stock.checks import setting_problems, table_problems
from lobster_assess.stock.parameters import parameter_problems
from lobster_assess.stock.plausibility import doubts
from lobster_assess.stock.schema import Settings
from lobster_assess.stock.stock import Stock, in_order
from lobster_assess.stock.tables import LAYOUTS, Table
from lobster_assess.stock.text import read_bytes
from lobster_assess.stock.validation import KeyPlaces


@dataclass
class Reading:
    """What has been learnt on the way through a stock's files."""

    file_hashes: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def read(self, path: Path, named_at: Place | None = None) -> bytes:
        content = read_bytes(path, named_at)
        self.file_hashes[path.name] = hashlib.sha256(content).hexdigest()
        return content


@dataclass(frozen=True)
class Source:
    settings: Settings
    places: KeyPlaces
    tables: dict[str, Table]
    reading: Reading

    def checked(self) -> Stock:
        settings, places, tables = self.settings, self.places, self.tables
        raise_if_any([*setting_problems(settings, places), *parameter_problems(settings, "tags" in tables, places)])
        raise_if_any(table_problems(settings, tables, places))
        return Stock(
            settings,
            {name: in_order(name, tables[name].rows) for name in LAYOUTS if name in tables},
            warnings=(*self.reading.warnings, *doubts(settings, tables, places)),
            notes=(*self.reading.notes, *(note for table in tables.values() for note in table.notes)),
            file_hashes=self.reading.file_hashes,
        )
