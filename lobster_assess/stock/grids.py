"""Turns a CSV file, a workbook's sheet or a data frame into numbered rows of cells under a header."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import dropwhile
from typing import Any

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from lobster_assess._errors import Place, suggestion
from lobster_assess.stock.schema import TableFile
from lobster_assess.stock.text import decode

Row = tuple[int, list[Any]]
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SEPARATORS = ",;\t| "
_HEADER_WITHIN = 50
_UNITS = {"t": "t", "tonnes": "t", "kg": "kg", "mm": "mm", "cm": "cm"}
MOST_ROWS = 1_000_000


@dataclass(frozen=True)
class Grid:
    file: str
    header_line: int
    header: list[str]
    rows: list[Row]
    separator: str | None = None
    written_as: Mapping[str, str] = field(default_factory=dict)  # The file's own name for a column that was renamed.
    headings: tuple[str, ...] = ()  # As they were typed.


def plain_name(cell: Any) -> str:
    """`Release size ` and `releaseSize` both become `release_size`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", unicodedata.normalize("NFKC", str(cell)))
    return re.sub(r"[\W_]+", "_", spaced.lower()).strip("_")


def without_unit(heading: str) -> tuple[str, str | None]:
    """`Catch (kg)` is `catch`, in `kg`."""
    name, _, last = plain_name(heading).rpartition("_")
    return (name, _UNITS[last]) if name and last in _UNITS else (plain_name(heading), None)


def grid_from_file(content: bytes, file: str, options: TableFile, columns: Collection[str]) -> Grid:
    """The header is the row that names most of `columns`; a title above it is passed over."""
    if content.startswith(_WORKBOOK_STARTS):
        sheet, rows = _sheet_rows(content, file, options.sheet)
        return _under_header(f"{file}, sheet {sheet}", rows, columns)
    if options.sheet is not None:
        raise Place(file).error("a sheet is named, but this is not a workbook; remove sheet from the stock file.")
    text = decode(content, file, options.encoding)
    _refuse_if_long(text.count("\n"), file)
    head = text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN]
    separator = max(_SEPARATORS, key=lambda mark: max(_matches(line.split(mark), columns) for line in head))
    return _under_header(file, _text_rows(text, file, separator), columns, separator)


def grid_by_position(content: bytes, file: str, options: TableFile, columns: list[str]) -> Grid:
    """For a list that need have no header. Unless a header names the columns, they are in their order."""
    separator = None
    if content.startswith(_WORKBOOK_STARTS):
        rows = list(_sheet_rows(content, file, options.sheet)[1])
    else:
        text = re.sub(r"(?m)(^|[ \t])#.*$", "", decode(content, file, options.encoding))
        last = text.strip(f"\n{_SEPARATORS}").rpartition("\n")[2]
        separator = next(
            (mark for mark in ";|" if mark in last),
            " " if len(last.split()) >= len(columns) > last.count(", ") + last.count(" ,") + 1 else ",",
        )
        rows = list(_text_rows(text.replace("\t", " "), file, separator))
    if max((_matches(cells, columns) for _, cells in rows), default=0) > len(columns) / 2:
        return _under_header(file, rows, columns, separator)
    body = dropwhile(lambda row: sum(bool(re.match(r"\s*[-+.]?\d", str(cell))) for cell in row[1]) < 2, rows)
    return _under_header(file, [(1, list(columns)), *body], columns, separator)


def grid_of_numbers(content: bytes, file: str) -> Grid:
    """For columns of any names, which are kept as written. The header is the fullest row before the numbers."""
    separator = None
    if content.startswith(_WORKBOOK_STARTS):
        rows = _sheet_rows(content, file, None)[1]
    else:
        text = re.sub(r"(?m)^#.*$", "", decode(content, file, None))
        _refuse_if_long(text.count("\n"), file)
        last = text.strip(f"\n{_SEPARATORS}").rpartition("\n")[2]
        separator = next((mark for mark in ";|\t," if mark in last), " ")
        rows = _text_rows(text, file, separator)
    filled = _filled(rows)
    numeric = [2 * sum(map(is_numeral, cells)) > sum(cell != "" for cell in cells) for _, cells in filled]
    if not any(numeric) or numeric[0]:
        raise Place(file, 1).error("this is not a table of numbers under a row of names; give it that layout.")
    top = max(range(numeric.index(True)), key=lambda at: sum(cell != "" for cell in filled[at][1]))
    return Grid(file, filled[top][0], [str(cell) for cell in filled[top][1]], filled[top + 1 :], separator)


def is_numeral(cell: Any) -> bool:
    return bool(re.fullmatch(r"[-+−]?[.,]?\d[-+−.,\deE '’\s]*", str(cell)))


def _filled(rows: Iterable[Row]) -> list[Row]:
    trimmed = ((line, [cell.strip() if isinstance(cell, str) else cell for cell in cells]) for line, cells in rows)
    return [(line, cells) for line, cells in trimmed if any(cell != "" for cell in cells)]


def grid_from_frame(frame: pd.DataFrame, name: str, columns: Collection[str]) -> Grid:
    """Lines count as in the frame's CSV file: the first row is line 2."""
    _refuse_if_long(len(frame), f"the {name} data frame")
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return _under_header(f"the {name} data frame", enumerate([list(frame.columns), *cells], 1), columns)


def _refuse_if_long(rows: int, file: str) -> None:
    if rows > MOST_ROWS + _HEADER_WITHIN:
        raise Place(file).error(
            f"it has {rows:,} rows, and the limit is {MOST_ROWS:,}; count equal records in one row."
        )


def _text_rows(text: str, file: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise Place(file, line).error(f"this is not readable as CSV ({error}); look for an unclosed quote.") from None


def _sheet_rows(content: bytes, file: str, sheet: str | None) -> tuple[str, Iterable[Row]]:
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = workbook.sheet_names
        if sheet is None and len(names) != 1:
            raise Place(file).error(f"it has the sheets {', '.join(names)}; name one with sheet in the stock file.")
        wanted = names[0] if sheet is None else sheet
        found = next((name for name in names if name.strip().lower() == wanted.strip().lower()), None)
        if found is None:
            raise Place(file).error(f"there is no sheet {wanted}; {suggestion(wanted, names)}")
        page = workbook.get_sheet_by_name(found)
        _refuse_if_long(page.total_height, file)
        return found, enumerate(page.to_python(skip_empty_area=False), 1)
    except CalamineError as error:
        raise Place(file).error(f"this workbook cannot be read ({error}); save it again, or as CSV.") from None


def _matches(cells: Iterable[Any], columns: Collection[str]) -> int:
    return len({name for cell in cells for name in (plain_name(cell), without_unit(cell)[0])}.intersection(columns))


def _under_header(file: str, rows: Iterable[Row], columns: Collection[str], separator: str | None = None) -> Grid:
    filled = _filled(rows)
    scores = [_matches(cells, columns) for _, cells in filled[:_HEADER_WITHIN]]
    if not any(scores):
        raise Place(file, 1).error(f"there is no header; start with a row of the names {', '.join(columns)}.")
    top = scores.index(max(scores))
    line, header = filled[top]
    body = [row for row in filled[top + 1 :] if not str(row[1][0]).startswith("#") or _is_full(row[1], header)]
    headings = tuple(str(cell).removesuffix(".0") for cell in header if cell != "")
    return Grid(file, line, [plain_name(cell) for cell in header], body, separator, headings=headings)


def _is_full(cells: list[Any], header: list[Any]) -> bool:
    """Tells a row of data that starts with #, such as #N/A, from a comment."""
    return 2 * sum(cell != "" for cell in cells) > sum(cell != "" for cell in header)
