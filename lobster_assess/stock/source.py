"""What a reader of any file layout hands over, and its checking into a stock."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from lobster_assess._errors import Place, raise_if_any
from lobster_assess.stock.checks import missing_data_problems, row_problems, setting_problems
from lobster_assess.stock.grids import Grid, grid_from_file, grid_from_frame
from lobster_assess.stock.headings import headings_named, with_stated_columns
from lobster_assess.stock.parameters import meanings, parameter_problems
from lobster_assess.stock.plausibility import closed_seasons, doubts
from lobster_assess.stock.records import prepared
from lobster_assess.stock.schema import Records, Settings, TableFile
from lobster_assess.stock.size_classes import overlapping_classes, with_settled_classes
from lobster_assess.stock.stock import Dropped, Stock, in_order
from lobster_assess.stock.tables import LAYOUTS, Table
from lobster_assess.stock.text import guess_notes, read_bytes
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

    def notes_with(self, tables: dict[str, Table]) -> tuple[str, ...]:
        """Each once, though a sheet may serve several tables."""
        return tuple(dict.fromkeys([*self.notes, *(note for table in tables.values() for note in table.notes)]))

    def grid(
        self,
        name: str,
        frame: pd.DataFrame | None,
        folder: Path,
        options: TableFile | None,
        columns: Collection[str],
        places: KeyPlaces,
    ) -> Grid:
        """Of the frame if there is one, and otherwise of the file that the stock file names."""
        if frame is not None:
            return with_stated_columns(grid_from_frame(frame, name, columns), {}, columns, places.of())
        assert options is not None
        path = folder / options.file.replace("\\", "/")
        content = self.read(path, places.of("tables", name))
        grid = grid_from_file(content, path.name, options, [*columns, *headings_named(options)])
        if grid.separator is not None and options.encoding is None:
            self.notes += guess_notes(content, path.name)
        return with_stated_columns(grid, options.columns or {}, columns, places.of("tables", name))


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
            if "length_frequencies" in tables:
                tables["length_frequencies"] = _settled(tables["length_frequencies"], settings)
        raise_if_any(
            [*stock_file_problems(settings, tables, has_tags, places), *missing_data_problems(settings, tables, places)]
        )
        return Stock(
            settings,
            {name: in_order(name, tables[name].rows) for name in LAYOUTS if name in tables},
            warnings=(*self.reading.warnings, *doubts(settings, tables, places)),
            notes=(*self.reading.notes_with(tables), *closed_seasons(settings, tables["size_limits"])),
            file_hashes=self.reading.file_hashes,
            dropped=tuple(dropped),
        )


def _settled(samples: Table, settings: Settings) -> Table:
    """Return length samples in their standard form, without an optional column that says nothing."""
    samples = with_settled_classes(samples, settings.sizes)
    raise_if_any(overlapping_classes(samples))
    rows = samples.rows
    if "sexes_measured" in rows and rows.sexes_measured.isna().all():
        rows = rows.drop(columns="sexes_measured")
    return Table(samples.file, rows, samples.notes)


def stock_file_problems(settings: Settings, tables: dict[str, Table], has_tags: bool, places: KeyPlaces) -> list[str]:
    """The faults of the settings, and if the model's years and sizes are sound, of each table against them."""
    structural = list(setting_problems(settings, places))
    by_table = (
        [] if structural else [problem for name in tables for problem in row_problems(name, settings, tables, places)]
    )
    return [*structural, *parameter_problems(meanings(settings, has_tags), settings.parameters, places), *by_table]
