"""Reads a stock folder: `stock.toml` and the tables that it names."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from lobster_assess.io.errors import InputError, raise_if_any
from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.io.tables.column_mapping import as_one_series, used_beside
from lobster_assess.io.tables.options import Units
from lobster_assess.io.tables.reader import Context, read_table, with_one_season
from lobster_assess.io.tables.table import Table
from lobster_assess.io.text import guess_notes
from lobster_assess.io.toml_file import parse_toml
from lobster_assess.stock.files.source import Reading, Source, stock_file_problems
from lobster_assess.stock.production.reader import read_production
from lobster_assess.stock.production.schema import PRODUCTION
from lobster_assess.stock.production.stock import ProductionStock
from lobster_assess.stock.raw_records.preparation import RAW_LAYOUTS
from lobster_assess.stock.schema import FORMAT, LengthSettings, StockFile, Tables
from lobster_assess.stock.stock import LengthStock
from lobster_assess.stock.tables.layouts import LAYOUTS

AnyStock = LengthStock | ProductionStock
STOCK_FILE = "stock.toml"
ALL_LAYOUTS = LAYOUTS | RAW_LAYOUTS
_STANDS_FOR = {"measurements": "length_frequencies", "tag_records": "tags"}


def read_folder(path: Path, frames: Mapping[str, pd.DataFrame]) -> AnyStock:
    """`path` is the stock file. Each file is read even if another has faults, so that all are listed at once."""
    reading = Reading()
    document, places = parse_toml(content := reading.read(path), path.name, FORMAT)
    reading.notes += guess_notes(content, path.name)
    return stock_from(path, document, places, reading, frames)


def stock_from(
    path: Path, document: dict[str, Any], places: KeyPlaces, reading: Reading, frames: Mapping[str, pd.DataFrame]
) -> AnyStock:
    """`document` is taken as the content of the stock file at `path`."""
    model = document.get("model", "length")
    if model not in ("length", PRODUCTION):
        raise places.of("model").error(f'model is {model!r}; expected "length" or "production".')
    if model == PRODUCTION:
        return read_production(path, document, places, reading, frames)
    if "model" not in document and "production" in document:
        raise places.of("production").error(
            'this table is for a production model; add model = "production" at the top.'
        )
    return _length_source(path, document, places, reading, frames).checked()


def _length_source(
    path: Path, document: dict[str, Any], places: KeyPlaces, reading: Reading, frames: Mapping[str, pd.DataFrame]
) -> Source:
    problems = list[str]()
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
        if options is None and name not in frames:
            continue
        try:
            grid = reading.grid(name, frames.get(name), path.parent, options, layout.columns, places)
            if one_season:
                grid = with_one_season(grid, layout)
            if name == "length_frequencies":
                grid = grid.with_column("source", "all")
            if name == "indices" and isinstance(series := document.get("indices"), dict) and len(series) == 1:
                grid = as_one_series(grid, next(iter(series)))
            beside = used_beside(options, files, {key: other.columns for key, other in ALL_LAYOUTS.items()})
            layout = replace(layout, expected=(*layout.expected, *beside))
            last_year = stock_file.years.last if stock_file else 0
            context = Context(options, "the stock file", units, last_year) if options else Context(last_year=last_year)
            tables[name] = read_table(layout, grid, context)
        except InputError as error:
            problems += error.problems
    if stock_file is None:
        raise InputError(*problems)
    settings = LengthSettings(**{key: getattr(stock_file, key) for key in LengthSettings.model_fields})
    if problems:
        has_tags = bool(files.tags or files.tag_records or "tags" in replaced)
        raise_if_any([*stock_file_problems(settings, tables, has_tags, places), *problems])
    return Source(settings, places, tables, reading, stock_file.records)
