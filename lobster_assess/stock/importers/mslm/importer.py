"""Joins an MSLM run's three files into a stock."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from lobster_assess.io.errors import Place
from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.io.tables.account import Account
from lobster_assess.io.tables.grid import Record, grid_of_records
from lobster_assess.io.tables.reader import read_table
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.files.source import Reading, Source
from lobster_assess.stock.importers.mslm.control_file import Control, read_control
from lobster_assess.stock.importers.mslm.data_files import Rows, read_data, read_tags
from lobster_assess.stock.importers.mslm.draft import Draft
from lobster_assess.stock.importers.mslm.value_stream import Stream
from lobster_assess.stock.schema import FORMAT, LengthSettings
from lobster_assess.stock.tables.layouts import LAYOUTS


def read_mslm(path: Path) -> Source:
    reading, draft = Reading(), Draft({"format": FORMAT})
    control = read_control(Stream(reading.read(path), path.name), draft, reading)

    def open_beside(name: str, named_at: Place) -> Stream:
        file = _beside(path, name)
        return Stream(reading.read(file, named_at), file.name)

    data = open_beside(*control.data_file)
    rows = read_data(data, control, draft, reading)
    places = KeyPlaces(path.name, draft.places)
    settings = validate(LengthSettings, draft.document, places)
    by_table = _rows_in_use(rows, data.file, control, settings, reading)
    tables = {
        name: replace(_table(name, data.file, found), account=reading.accounts[name])
        for name, found in by_table.items()
        if found
    }
    if "tags" in control.fitted:
        tables["tags"] = _tags([open_beside(*named) for named in control.tag_files], reading)
    else:
        reading.notes.append(control.tag_files[0][1].says("tags are switched off, so their files are not read."))
    return Source(settings, places, tables, reading)


def _tags(streams: list[Stream], reading: Reading) -> Table:
    eras = range(1, len(streams) + 1) if len(streams) > 1 else [None]
    parts = [_table("tags", tags.file, read_tags(tags, era, reading)) for tags, era in zip(streams, eras, strict=True)]
    rows = pd.concat(part.rows for part in parts)
    if "release_date" in rows:
        rows["release_date"] = rows.release_date.fillna("")
    account = Account(" and ".join(part.file for part in parts), rows=len(rows), rows_used=len(rows))
    return Table(" or ".join(part.file for part in parts), rows, account)


def _beside(control: Path, name: str) -> Path:
    """The files come from Windows, where the case of a name does not matter."""
    exact = control.parent / name.replace("\\", "/")
    listed = {file.name.lower(): file for file in control.parent.iterdir()}
    return exact if exact in listed.values() else listed.get(name.lower(), exact)


def _rows_in_use(rows: Rows, file: str, control: Control, settings: LengthSettings, reading: Reading) -> Rows:
    """The rows of each table, without the data sets that are switched off or the years that are peeled off."""
    by_table: Rows = {}
    for name, found in rows.items():
        if not found:
            continue
        table = name if name in LAYOUTS else "indices"
        account = reading.accounts.get(table, Account(file, 0))
        account = replace(account, rows=account.rows + len(found))
        if name not in {"catch", "size_limits", *control.fitted}:
            reading.notes.append(Place(file, found[0][0]).says(f"{name} is switched off, so its values are not used."))
            lines = [line for line, _ in found]
            reading.accounts[table] = account.leaving_out("rows", lines, f"{name} is switched off")
            continue
        year_at = list(LAYOUTS[table].columns).index("year")
        last = settings.years.last
        if name == "puerulus":
            last = max(last, settings.recruitment.deviation_years[1]) - (settings.indices[name].lag or 0)
        late = [line for line, cells in found if float(str(cells[year_at])) > last]
        if late:
            reading.warnings.append(
                Place(file, late[0]).says(f"{name} after {last} is outside the model's years, and is not used.")
            )
        account = account.leaving_out("rows", late, f"{name} after {last}")
        reading.accounts[table] = replace(account, rows_used=account.rows_used + len(found) - len(late))
        by_table.setdefault(table, []).extend(row for row in found if float(str(row[1][year_at])) <= last)
    return by_table


def _table(name: str, file: str, rows: list[Record]) -> Table:
    header = list(LAYOUTS[name].columns)[: len(rows[0][1]) if rows else None]
    return read_table(LAYOUTS[name], grid_of_records(file, header, rows))
