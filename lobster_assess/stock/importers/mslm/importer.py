"""The joining of an MSLM run's control, data and tag files into a stock."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from lobster_assess.io.errors import Place
from lobster_assess.io.schema_validation import KeyPlaces, validate
from lobster_assess.io.tables.account import Account
from lobster_assess.io.tables.grid import grid_of_records
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.common_schema import FORMAT
from lobster_assess.stock.files.reading_log import ReadingLog
from lobster_assess.stock.importers.mslm.control_file import NamedFile, read_control_file
from lobster_assess.stock.importers.mslm.data_files import MslmRecord, RecordsByDataSet, read_data_file, read_tag_file
from lobster_assess.stock.importers.mslm.value_stream import MslmStream
from lobster_assess.stock.importers.named_files import path_in_any_case
from lobster_assess.stock.importers.stock_file_draft import StockFileDraft
from lobster_assess.stock.length.schema import LengthSettings
from lobster_assess.stock.length.unchecked_stock import UncheckedStock
from lobster_assess.stock.tables.layouts import LAYOUTS
from lobster_assess.stock.tables.reader import read_table

_ALWAYS_USED = ("catch", "size_limits")  # The data sets that have no switch.


def read_mslm(path: Path) -> UncheckedStock:
    """Return the settings and tables of the MSLM run whose control file is at `path`."""
    log = ReadingLog()
    draft = StockFileDraft({"format": FORMAT})
    control = read_control_file(MslmStream(log.read_file(path), path.name), draft, log)
    data_stream = _open_named_file(control.files.data_file, path.parent, log)
    records = read_data_file(data_stream, control, draft, log)
    places = KeyPlaces(path.name, draft.places)
    settings = validate(LengthSettings, draft.document, places)

    tables = {}
    records_by_table = _select_records(records, data_stream.file, control.fitted.names, settings, log)
    for name, table_records in records_by_table.items():
        if table_records:
            table = _build_table(name, data_stream.file, table_records)
            tables[name] = replace(table, account=log.accounts[name])

    tag_files = control.files.tag_files
    if "tags" in control.fitted.names:
        tag_streams = [_open_named_file(file, path.parent, log) for file in tag_files]
        tables["tags"] = _read_tags(tag_streams, log)
    else:
        log.notes.append(tag_files[0].named_at.says("tags are switched off, so their files are not read."))
    return UncheckedStock(settings=settings, places=places, tables=tables, log=log)


def _open_named_file(file: NamedFile, folder: Path, log: ReadingLog) -> MslmStream:
    """Return the values of a file that the control file names."""
    path = path_in_any_case(folder, file.name)
    return MslmStream(log.read_file(path, file.named_at), path.name)


def _select_records(
    records: RecordsByDataSet, file: str, fitted_names: set[str], settings: LengthSettings, log: ReadingLog
) -> dict[str, list[MslmRecord]]:
    """Return the records of each table, without the data sets that are switched off or the years that are peeled off.

    What is left out goes into the log's account of its table.
    """
    records_by_table: dict[str, list[MslmRecord]] = {}
    for data_set, all_records in records.items():
        if not all_records:
            continue
        table_name = data_set if data_set in LAYOUTS else "indices"
        account = log.accounts.get(table_name, Account(file, rows=0))
        account = replace(account, rows=account.rows + len(all_records))

        if data_set not in _ALWAYS_USED and data_set not in fitted_names:
            lines = [record.line for record in all_records]
            log.notes.append(Place(file, lines[0]).says(f"{data_set} is switched off, so its values are not used."))
            log.accounts[table_name] = account.leaving_out("rows", lines, f"{data_set} is switched off")
            continue

        last_year = _last_usable_year(data_set, settings)
        used_records = [record for record in all_records if record.year <= last_year]
        late_lines = [record.line for record in all_records if record.year > last_year]
        if late_lines:
            text = f"{data_set} after {last_year} is outside the model's years, and is not used."
            log.warnings.append(Place(file, late_lines[0]).says(text))
        account = account.leaving_out("rows", late_lines, f"{data_set} after {last_year}")
        log.accounts[table_name] = replace(account, rows_used=account.rows_used + len(used_records))
        records_by_table.setdefault(table_name, []).extend(used_records)
    return records_by_table


def _last_usable_year(data_set: str, settings: LengthSettings) -> int:
    """Return the last year of a data set that the model predicts. Settlement must recruit in a year that it has."""
    if data_set != "puerulus":
        return settings.years.last
    _, last_deviation_year = settings.recruitment.deviation_years
    lag = settings.indices["puerulus"].lag or 0
    return max(settings.years.last, last_deviation_year) - lag


def _read_tags(streams: list[MslmStream], log: ReadingLog) -> Table:
    """Return one table of the tags of every growth era, from the file of each."""
    tables = []
    for era, stream in enumerate(streams, start=1):
        records = read_tag_file(stream, era if len(streams) > 1 else None, log)
        tables.append(_build_table("tags", stream.file, records))

    rows = pd.concat(table.rows for table in tables)
    if "release_date" in rows:
        rows["release_date"] = rows.release_date.fillna("")
    files = [table.file for table in tables]
    account = Account(" and ".join(files), rows=len(rows), rows_used=len(rows))
    return Table(" or ".join(files), rows, account)


def _build_table(name: str, file: str, records: list[MslmRecord]) -> Table:
    """Return the named table from its records, whose cells are checked as those of any other file are."""
    layout = LAYOUTS[name]
    header = list(records[0].cells if records else layout.columns)
    lines_and_cells = [(record.line, [record.cells[column] for column in header]) for record in records]
    return read_table(layout, grid_of_records(file, header, lines_and_cells))
