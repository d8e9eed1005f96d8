"""Reading one sheet of a workbook, with python-calamine."""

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

_ZIP_SIGNATURE = b"PK\x03\x04"  # Of .xlsx, .xlsb and .ods files.
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_MAX_UNPACKED_BYTES = 350_000_000
_ERRORS_OF_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    ParseError,
    EOFError,
    LookupError,
    RuntimeError,
    ValueError,
)


def is_workbook(content: bytes) -> bool:
    """Return whether a file is a workbook, whatever its name."""
    return content.startswith((_ZIP_SIGNATURE, _XLS_SIGNATURE))


def sheet_of_workbook(content: bytes, file: str, sheet_name: str | None) -> Sheet:
    """Return the sheet of this name, or if `sheet_name` is None, the workbook's only sheet."""
    try:
        return _read_workbook(content, file, sheet_name)
    except InputError:
        raise
    except _ERRORS_OF_DAMAGE as error:
        raise Place(file).error(f"this workbook cannot be read ({error}); save it again, or as CSV.") from None


def _read_workbook(content: bytes, file: str, sheet_name: str | None) -> Sheet:
    """Return one sheet, after the checks and repairs that its kind of workbook needs."""
    archive = None
    if content.startswith(_ZIP_SIGNATURE):
        archive = zipfile.ZipFile(io.BytesIO(content))
        _refuse_large_parts(archive, file)
        if ods.CONTENT_PART in archive.namelist():
            ods.refuse_far_cells(archive, file)

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    name = _choose_sheet(workbook.sheet_names, sheet_name, file)
    file = f"{file}, sheet {name}"
    if archive is None or xlsx.WORKBOOK_PART not in archive.namelist():
        return replace(_read_sheet(workbook, name, file), hides_errors=True)

    repaired = xlsx.repair_sheet(archive, name, file)
    if repaired.content is not None:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(repaired.content))
    sheet = _read_sheet(workbook, name, file)
    if not repaired.true_lines:
        return sheet
    return replace(
        sheet,
        lines=np.array(repaired.true_lines)[sheet.lines - 1],
        positions=np.array(repaired.true_positions)[sheet.positions],
    )


def _read_sheet(workbook: CalamineWorkbook, name: str, file: str) -> Sheet:
    """Return the cells of one sheet, at the lines and positions that they have in this workbook."""
    worksheet = workbook.get_sheet_by_name(name)
    first_row, first_column = worksheet.start or (0, 0)
    sheet = sheet_of_rows(file, worksheet.to_python(skip_empty_area=True), first_line=first_row + 1)
    return replace(sheet, positions=sheet.positions + first_column)


def _refuse_large_parts(archive: zipfile.ZipFile, file: str) -> None:
    """Raise an `InputError` if unpacking any part of a workbook could fill the memory."""
    if any(part.file_size > _MAX_UNPACKED_BYTES for part in archive.infolist()):
        raise Place(file).error(
            f"a part of this workbook unpacks to over {_MAX_UNPACKED_BYTES // 10**6} MB; save the table as CSV."
        )


def _choose_sheet(names: list[str], wanted: str | None, file: str) -> str:
    """Return the workbook's own spelling of the name that is wanted, or of its only sheet."""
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
