"""What a reader of any file layout hands over, and its checking into a stock."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

from lobster_assess._errors import Place, raise_if_any
from lobster_assess.stock.checks import missing_data_problems, row_problems, setting_problems
from lobster_assess.stock.parameters import parameter_problems
from lobster_assess.stock.plausibility import doubts
from lobster_assess.stock.records import prepared
from lobster_assess.stock.schema import Records, Settings
from lobster_assess.stock.stock import Dropped, Stock, in_order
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
    records: Records = field(default_factory=Records)

    def checked(self) -> Stock:
        settings, places, tables, dropped = self.settings, self.places, self.tables, list[Dropped]()
        has_tags = "tags" in tables or "tag_records" in tables
        if not any(setting_problems(settings, places)):
            tables, dropped = prepared(tables, settings, self.records, places)
        raise_if_any(
            [*stock_file_problems(settings, tables, has_tags, places), *missing_data_problems(settings, tables, places)]
        )
        return Stock(
            settings,
            {name: in_order(name, tables[name].rows) for name in LAYOUTS if name in tables},
            warnings=(*self.reading.warnings, *doubts(settings, tables, places)),
            notes=(*self.reading.notes, *(note for table in tables.values() for note in table.notes)),
            file_hashes=self.reading.file_hashes,
            dropped=tuple(dropped),
        )


def stock_file_problems(settings: Settings, tables: dict[str, Table], has_tags: bool, places: KeyPlaces) -> list[str]:
    """The faults of the settings, and if the model's years and sizes are sound, of each table against them."""
    structural = list(setting_problems(settings, places))
    by_table = (
        [] if structural else [problem for name in tables for problem in row_problems(name, settings, tables, places)]
    )
    return [*structural, *parameter_problems(settings, has_tags, places), *by_table]
