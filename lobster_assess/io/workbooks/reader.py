"""Reads one sheet of a workbook, with python-calamine."""

import io
import zipfile
import zlib
from dataclasses import replace
from xml.etree.ElementTree import ParseError

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from lobster_assess.io.errors import InputError, Place, suggestion
from lobster_assess.io.sheets import Sheet, sheet_of_rows
from lobster_assess.io.workbooks import ods, xlsx

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_UNPACKED_BYTES = 350_000_000
_DAMAGED = (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, EOFError, LookupError, RuntimeError, ValueError)


def is_workbook(content: bytes) -> bool:
    """Return whether a file is a workbook, whatever its name."""
    return content.startswith((_ZIP, _OLD_EXCEL))


def sheet_of_workbook(content: bytes, file: str, wanted: str | None) -> Sheet:
    """Return the sheet of this name, or the only one."""
    try:
        return _sheet(content, file, wanted)
    except InputError:
        raise
    except _DAMAGED as error:
        raise Place(file).error(f"this workbook cannot be read ({error}); save it again, or as CSV.") from None


def _sheet(content: bytes, file: str, wanted: str | None) -> Sheet:
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(_ZIP) else None
    if archive is not None:
        _refuse_if_too_large(archive, file)
    if archive is not None and ods.CONTENT in archive.namelist():
        ods.refuse_far_cells(archive, file)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    name = _chosen(workbook.sheet_names, wanted, file)
    file = f"{file}, sheet {name}"

    mended = None
    if archive is not None and xlsx.WORKBOOK in archive.namelist():
        mended = xlsx.mended(archive, name, file)
        if mended.content is not None:
            workbook = CalamineWorkbook.from_filelike(io.BytesIO(mended.content))

    page = workbook.get_sheet_by_name(name)
    first_row, first_column = page.start or (0, 0)
    sheet = sheet_of_rows(file, enumerate(page.to_python(skip_empty_area=True), first_row + 1))
    sheet = replace(sheet, positions=sheet.positions + first_column, hides_errors=mended is None)
    if mended is not None and mended.lines:
        lines, positions = np.array(mended.lines)[sheet.lines - 1], np.array(mended.positions)[sheet.positions]
        return replace(sheet, lines=lines, positions=positions)
    return sheet


def _refuse_if_too_large(archive: zipfile.ZipFile, file: str) -> None:
    if any(part.file_size > _MOST_UNPACKED_BYTES for part in archive.infolist()):
        raise Place(file).error(
            f"a part of this workbook unpacks to over {_MOST_UNPACKED_BYTES // 10**6} MB; save the table as CSV."
        )


def _chosen(names: list[str], wanted: str | None, file: str) -> str:
    if wanted is None:
        if len(names) != 1:
            raise Place(file).error(
                f"it has the sheets {', '.join(names)}; name one with sheet in the stock file or plan, or save the "
                "table in a file of its own."
            )
        return names[0]
    for name in names:
        if name.strip().lower() == wanted.strip().lower():
            return name
    raise Place(file).error(f"there is no sheet {wanted}; {suggestion(wanted, names)}")
