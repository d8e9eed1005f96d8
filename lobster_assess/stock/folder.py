"""Reads a stock folder: `stock.toml` and the tables that it names."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from lobster_assess._errors import InputError, raise_if_any
from lobster_assess.stock.grids import grid_from_file, grid_from_frame
from lobster_assess.stock.records import RAW_LAYOUTS
from lobster_assess.stock.schema import FORMAT, Settings, StockFile, Tables, Units
from lobster_assess.stock.source import Reading, Source, stock_file_problems
from lobster_assess.stock.tables import LAYOUTS, Table, read_table, with_one_season
from lobster_assess.stock.text import guess_notes
from lobster_assess.stock.toml_file import parse_toml
from lobster_assess.stock.validation import validate

STOCK_FILE = "stock.toml"
ALL_LAYOUTS = LAYOUTS | RAW_LAYOUTS
_STANDS_FOR = {"measurements": "length_frequencies", "tag_records": "tags"}


def read_folder(path: Path, frames: Mapping[str, pd.DataFrame]) -> Source:
    """`path` is the stock file. Each file is read even if another has faults, so that all are listed at once."""
    reading, problems = Reading(), list[str]()
    document, places = parse_toml(content := reading.read(path), path.name, FORMAT)
    reading.notes += guess_notes(content, path.name)
    try:
        stock_file = validate(StockFile, document, places)
        files, units, one_season = stock_file.tables, stock_file.units, stock_file.years.seasons == 1
    except InputError as error:
        problems += error.problems
        try:
            files, units, one_season = validate(Tables, document.get("tables"), places), Units(), True
        except InputError:
            raise error from None
        stock_file = None
    replaced = {_STANDS_FOR.get(name, name) for name in frames}
    tables: dict[str, Table] = {}
    for name, layout in ALL_LAYOUTS.items():
        options = None if _STANDS_FOR.get(name, name) in replaced else getattr(files, name)
        try:
            if name in frames:
                grid = grid_from_frame(frames[name], name, layout.columns)
            elif options is not None:
                table_path = path.parent / options.file.replace("\\", "/")
                content = reading.read(table_path, places.of("tables", name))
                grid = grid_from_file(content, table_path.name, options, layout.columns)
                if grid.separator is not None and options.encoding is None:
                    reading.notes += guess_notes(content, table_path.name)
            else:
                continue
            tables[name] = read_table(
                layout, with_one_season(grid, layout) if one_season else grid, options, options and units
            )
        except InputError as error:
            problems += error.problems
    if stock_file is None:
        raise InputError(*problems)
    settings = Settings(**{key: getattr(stock_file, key) for key in Settings.model_fields})
    if problems:
        has_tags = bool(files.tags or files.tag_records or "tags" in replaced)
        raise_if_any([*stock_file_problems(settings, tables, has_tags, places), *problems])
    return Source(settings, places, tables, reading, stock_file.records)
