"""The reader of a length model's stock file and the tables that it names."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from lobster_assess.io.errors import InputError, raise_if_any
from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.io.tables.column_names import columns_of_other_tables
from lobster_assess.io.tables.options import TableContext, TableFile, Units
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.files.reading_log import ReadingLog, refuse_unknown_frames
from lobster_assess.stock.length.checks.checklist import length_stock_problems
from lobster_assess.stock.length.schema import LengthSettings, LengthStockFile, LengthTablesSection
from lobster_assess.stock.length.stock import LengthStock
from lobster_assess.stock.length.unchecked_stock import UncheckedStock, check_length_stock
from lobster_assess.stock.raw_records.layouts import RAW_LAYOUTS, tidy_table_name
from lobster_assess.stock.tables.implied_columns import as_one_series, with_one_season
from lobster_assess.stock.tables.layouts import LAYOUTS
from lobster_assess.stock.tables.reader import read_table

ALL_LAYOUTS = LAYOUTS | RAW_LAYOUTS


@dataclass(frozen=True)
class _TableInstructions:
    """What the stock file says that bears on how its tables are read."""

    folder: Path
    places: KeyPlaces
    files: LengthTablesSection
    units: Units
    has_one_season: bool  # If so, a table needs no column of seasons.
    last_year: int  # The model's last year, which settles the century of a year of two digits.
    only_series: str | None  # If the stock has one series, its table needs no column of series.


def read_length_stock(
    path: Path, document: Mapping[str, object], places: KeyPlaces, log: ReadingLog, frames: Mapping[str, pd.DataFrame]
) -> LengthStock:
    """Return the checked stock of a length model. The arguments are those of `read_stock_document`.

    Each file is read even if another has faults, so that all faults are listed at once.
    """
    refuse_unknown_frames(frames, ALL_LAYOUTS)
    stock_file = None
    problems: list[str] = []
    try:
        stock_file = validate(LengthStockFile, document, places)
        files = stock_file.tables
    except InputError as error:
        problems += error.problems
        try:
            files = validate(LengthTablesSection, document.get("tables"), places)
        except InputError:
            raise error from None

    # If the stock file has faults, its tables are read on assumptions that add no faults of their own.
    instructions = _TableInstructions(
        folder=path.parent,
        places=places,
        files=files,
        units=stock_file.units if stock_file else Units(),
        has_one_season=stock_file is None or stock_file.years.seasons == 1,
        last_year=stock_file.years.last if stock_file else 0,
        only_series=_only_series(document),
    )
    sources = _table_sources(files, frames)
    tables = {}
    for name, source in sources.items():
        try:
            tables[name] = _read_one_table(name, source, instructions, log)
        except InputError as error:
            problems += error.problems
    if stock_file is None:
        raise InputError(*problems)

    settings = LengthSettings(**{key: getattr(stock_file, key) for key in LengthSettings.model_fields})
    if problems:
        has_tags = "tags" in sources or "tag_records" in sources
        raise_if_any([*length_stock_problems(settings, tables, places, has_tags=has_tags), *problems])
    return check_length_stock(
        UncheckedStock(settings=settings, places=places, tables=tables, log=log, record_options=stock_file.records)
    )


def _only_series(document: Mapping[str, object]) -> str | None:
    """Return the name of the stock file's series if it has exactly one, and otherwise None."""
    indices = document.get("indices")
    if isinstance(indices, dict) and len(indices) == 1:
        return next(iter(indices))
    return None


def _table_sources(
    files: LengthTablesSection, frames: Mapping[str, pd.DataFrame]
) -> dict[str, pd.DataFrame | TableFile]:
    """Return the data frame or file of each table. A frame replaces both the raw and the tidy file of its data."""
    replaced = {tidy_table_name(name) for name in frames}
    sources = {}
    for name in ALL_LAYOUTS:
        file = getattr(files, name)
        if name in frames:
            sources[name] = frames[name]
        elif file is not None and tidy_table_name(name) not in replaced:
            sources[name] = file
    return sources


def _read_one_table(
    name: str, source: pd.DataFrame | TableFile, instructions: _TableInstructions, log: ReadingLog
) -> Table:
    """Return the clean rows of one table, with the columns that it may leave out filled in."""
    layout = ALL_LAYOUTS[name]
    named_at = instructions.places.of("tables", name)
    grid = log.read_grid(name, source, folder=instructions.folder, columns=layout.columns, named_at=named_at)
    if instructions.has_one_season:
        grid = with_one_season(grid, layout)
    if name == "length_frequencies":
        grid = grid.with_column("source", "all")
    if name == "indices" and instructions.only_series is not None:
        grid = as_one_series(grid, instructions.only_series)

    file = source if isinstance(source, TableFile) else None
    columns_by_table = {other_name: other.columns for other_name, other in ALL_LAYOUTS.items()}
    shared_columns = columns_of_other_tables(file, instructions.files, columns_by_table)
    layout = replace(layout, expected=(*layout.expected, *shared_columns))
    if file is None:
        context = TableContext(last_year=instructions.last_year)
    else:
        context = TableContext(
            options=file, named_in="the stock file", units=instructions.units, last_year=instructions.last_year
        )
    return read_table(layout, grid, context)
