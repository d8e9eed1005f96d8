"""What a reader of any file layout hands over, and its checking into a stock."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from lobster_assess.io.errors import Place, raise_if_any
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.account import Account
from lobster_assess.io.tables.column_mapping import headings_named, with_stated_columns, with_units_apart
from lobster_assess.io.tables.files import grid_from_file, grid_from_frame
from lobster_assess.io.tables.grid import Grid
from lobster_assess.io.tables.options import TableFile
from lobster_assess.io.tables.table import Table
from lobster_assess.io.text import guess_notes, read_bytes
from lobster_assess.stock.checks.consistency import missing_data_problems, row_problems, setting_problems
from lobster_assess.stock.checks.plausibility import closed_seasons, doubts
from lobster_assess.stock.parameters import meanings, parameter_problems
from lobster_assess.stock.raw_records.preparation import prepared
from lobster_assess.stock.schema import LengthSettings, Records
from lobster_assess.stock.stock import Dropped, LengthStock, in_order
from lobster_assess.stock.tables.layouts import LAYOUTS
from lobster_assess.stock.tables.size_classes import overlapping_classes, with_settled_classes


@dataclass
class Reading:
    """What has been learnt on the way through a stock's files."""

    file_hashes: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    accounts: dict[str, Account] = field(default_factory=dict)  # Of MSLM's data sets, which may be left out whole.

    def read(self, path: Path, named_at: Place | None = None) -> bytes:
        content = read_bytes(path, named_at)
        self.file_hashes[path.name] = hashlib.sha256(content).hexdigest()
        return content

    def notes_with(self, tables: dict[str, Table]) -> tuple[str, ...]:
        """Each once, though a sheet may serve several tables."""
        return tuple(dict.fromkeys([*self.notes, *(note for table in tables.values() for note in table.notes)]))

    def warnings_with(self, tables: dict[str, Table]) -> tuple[str, ...]:
        """Return the warnings of the files and of these tables, each once."""
        return tuple(dict.fromkeys([*self.warnings, *(text for table in tables.values() for text in table.warnings)]))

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
            return with_units_apart(grid_from_frame(frame, name, columns), columns)
        assert options is not None
        path = folder / options.file.replace("\\", "/")
        content = self.read(path, places.of("tables", name))
        grid = grid_from_file(content, path.name, options, [*columns, *headings_named(options)])
        if grid.separator is not None and options.encoding is None:
            self.notes += guess_notes(content, path.name)
        grid = with_stated_columns(grid, options.columns or {}, columns, places.of("tables", name))
        return with_units_apart(grid, columns)


def accounts_of(tables: dict[str, Table]) -> dict[str, Account]:
    """Return the account of each table that has one."""
    return {name: table.account for name, table in tables.items() if table.account}


@dataclass(frozen=True)
class Source:
    settings: LengthSettings
    places: KeyPlaces
    tables: dict[str, Table]
    reading: Reading
    records: Records = field(default_factory=Records)

    def checked(self) -> LengthStock:
        settings, places, tables, dropped = self.settings, self.places, self.tables, list[Dropped]()
        as_read = self.tables
        has_tags = "tags" in tables or "tag_records" in tables
        if not any(setting_problems(settings, places)):
            tables, as_read, dropped = prepared(tables, settings, self.records, places)
            if "length_frequencies" in tables:
                tables["length_frequencies"] = _settled(tables["length_frequencies"], settings)
        raise_if_any(
            [*stock_file_problems(settings, tables, has_tags, places), *missing_data_problems(settings, tables, places)]
        )
        return LengthStock(
            settings,
            {name: in_order(name, tables[name].rows) for name in LAYOUTS if name in tables},
            warnings=(*self.reading.warnings_with(as_read), *doubts(settings, tables, places)),
            notes=(*self.reading.notes_with(as_read), *closed_seasons(settings, tables["size_limits"])),
            file_hashes=self.reading.file_hashes,
            dropped=tuple(dropped),
            accounts=self.reading.accounts | accounts_of(as_read),
        )


def _settled(samples: Table, settings: LengthSettings) -> Table:
    """Return length samples in their standard form, without an optional column that says nothing."""
    samples = with_settled_classes(samples, settings.sizes)
    raise_if_any(overlapping_classes(samples))
    rows = samples.rows
    if "sexes_measured" in rows and rows.sexes_measured.isna().all():
        rows = rows.drop(columns="sexes_measured")
    return replace(samples, rows=rows)


def stock_file_problems(
    settings: LengthSettings, tables: dict[str, Table], has_tags: bool, places: KeyPlaces
) -> list[str]:
    """The faults of the settings, and if the model's years and sizes are sound, of each table against them."""
    structural = list(setting_problems(settings, places))
    by_table = (
        [] if structural else [problem for name in tables for problem in row_problems(name, settings, tables, places)]
    )
    return [*structural, *parameter_problems(meanings(settings, has_tags), settings.parameters, places), *by_table]
