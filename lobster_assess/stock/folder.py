"""Reads a stock folder: `stock.toml` and the tables that it names."""

from collections.abc import Collection
from pathlib import Path

from lobster_assess._errors import InputError, raise_if_any
from lobster_assess.stock.grids import grid_from_file
from lobster_assess.stock.schema import FORMAT, Settings, StockFile
from lobster_assess.stock.source import Reading, Source
from lobster_assess.stock.tables import LAYOUTS, read_table
from lobster_assess.stock.text import guess_notes
from lobster_assess.stock.toml_file import parse_toml
from lobster_assess.stock.validation import validate

STOCK_FILE = "stock.toml"


def read_folder(path: Path, skip: Collection[str] = ()) -> Source:
    """`path` is the stock file. Tables in `skip` are supplied by the caller."""
    reading = Reading()
    document, places = parse_toml(content := reading.read(path), path.name, FORMAT)
    reading.notes += guess_notes(content, path.name)
    stock_file = validate(StockFile, document, places)
    tables = {}
    problems: list[str] = []
    for name, layout in LAYOUTS.items():
        options = getattr(stock_file.tables, name)
        if options is None or name in skip:
            continue
        try:
            table_path = path.parent / options.file.replace("\\", "/")
            content = reading.read(table_path, places.of("tables", name))
            grid = grid_from_file(content, table_path.name, options, layout.columns)
            tables[name] = read_table(layout, grid, options, stock_file.units)
            if grid.separator is not None and options.encoding is None:
                reading.notes += guess_notes(content, table_path.name)
        except InputError as error:
            problems += error.problems
    raise_if_any(problems)
    settings = Settings(**{key: getattr(stock_file, key) for key in Settings.model_fields})
    return Source(settings, places, tables, reading)
