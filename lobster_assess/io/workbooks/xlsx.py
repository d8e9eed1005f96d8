"""Repairing a copy of an .xlsx sheet in memory, where python-calamine would misread it or fill the memory.

That library gives a blank for an error such as #REF!, and for a formula with no saved value, so those cells become
text. It also holds every cell between the first and the last, so the empty rows and columns of a sparse sheet are
closed up.
"""

import io
import posixpath
import re
import shutil
import zipfile
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from lobster_assess.io.cells import UNCALCULATED
from lobster_assess.io.errors import Place
from lobster_assess.io.sheets import MAX_CELLS, column_letters

WORKBOOK_PART = "xl/workbook.xml"
_RELATIONSHIPS_PART = "xl/_rels/workbook.xml.rels"
_PARTS_NEEDED_TO_READ = re.compile(r"(.*\.rels|xl/(workbook|styles|sharedstrings)\.xml|\[content_types\]\.xml)")

_SMALL_AREA = 1_000_000  # A sheet of up to this many cells is read as it is, however many are empty.
_BYTES_PER_SCAN = 10**7
_SCAN_OVERLAP = 30  # Longer than any reference, so that none is lost between two scans.

# A cell is written as <c r="B2" t="e"><f>formula</f><v>value</v></c>, perhaps with a namespace before each tag.
_CELL = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?=[\s/>])(?P<attributes>[^<>]*?)"
    rb"(?:/>|>(?P<content>(?:[^<]++|<(?!/?(?P=prefix)c[\s/>]))*+)</(?P=prefix)c>)"
)
_REFERENCE = re.compile(rb"""r=["'](?P<letters>[A-Z]{1,7})(?P<line>\d{1,10})["']""")
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
_FORMULA = re.compile(rb"[<:]f[\s/>]")
_VALUE = re.compile(rb"[<:]v(?:\s[^<>]*)?(?<!/)>([^<]*)<")
_DIMENSION = re.compile(rb"<(\w+:)?dimension\s[^<>]*/>")
_ERROR_TYPE = b"e"
_NUMBER_TYPE = b"n"
_TEXT_TYPES = (b"str", b"inlineStr")


class RepairedWorkbook(NamedTuple):
    """A workbook with one sheet made safe to read."""

    content: bytes | None  # None if the sheet needed nothing.
    true_lines: Sequence[int] = ()  # If the sheet was closed up, the line that each row came from.
    true_positions: Sequence[int] = ()  # If the sheet was closed up, the position that each column came from.


class _ClosedUpSheet(NamedTuple):
    """A sheet without its empty rows and columns."""

    xml: bytes
    true_lines: list[int]  # The line that each row came from.
    true_positions: list[int]  # The position that each column came from.


def repair_sheet(archive: zipfile.ZipFile, sheet_name: str, file: str) -> RepairedWorkbook:
    """Return the workbook with the sheet of this name made safe to read. `file` is what messages call that sheet."""
    part = _find_sheet_part(archive, sheet_name)
    original_xml = archive.read(part)
    xml = original_xml
    if re.search(rb"""t=["']e["']""", xml) or _FORMULA.search(xml):
        # Programs that cannot calculate save 0 or nothing for each formula, and ask Excel to calculate on opening.
        never_calculated = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", archive.read(WORKBOOK_PART)))
        xml = _CELL.sub(lambda cell: _with_fault_as_text(cell, never_calculated), xml)

    true_lines: Sequence[int] = ()
    true_positions: Sequence[int] = ()
    if _is_sparse(xml):
        closed_up = _close_up(xml, file)
        xml = closed_up.xml
        true_lines = closed_up.true_lines
        true_positions = closed_up.true_positions

    content = None if xml == original_xml else _repack(archive, part, xml)
    return RepairedWorkbook(content=content, true_lines=true_lines, true_positions=true_positions)


def _find_sheet_part(archive: zipfile.ZipFile, sheet_name: str) -> str:
    """Return the name of the part of the archive that holds a sheet."""
    sheets = ElementTree.fromstring(archive.read(WORKBOOK_PART)).iterfind(".//{*}sheet")
    attributes_by_sheet = {sheet.get("name"): sheet.attrib for sheet in sheets}
    # Each attribute's name may start with a namespace in braces.
    attributes = {key.rpartition("}")[2]: value for key, value in attributes_by_sheet[sheet_name].items()}
    relationship_id = attributes["id"]

    relationships = ElementTree.fromstring(archive.read(_RELATIONSHIPS_PART))
    targets = {relationship.get("Id"): relationship.get("Target", "") for relationship in relationships}
    path = posixpath.normpath(posixpath.join("/xl", targets[relationship_id])).lstrip("/")
    parts_by_lower_case = {name.lower(): name for name in archive.namelist()}
    return parts_by_lower_case[path.lower()]


def _with_fault_as_text(cell: re.Match[bytes], never_calculated: bool) -> bytes:
    """Return the XML of a cell, rewritten as text if it is an error or a formula with no saved value."""
    content = cell["content"] or b""
    type_match = _TYPE.search(cell["attributes"])
    cell_type = type_match[1] if type_match else _NUMBER_TYPE
    if cell_type != _ERROR_TYPE and not _FORMULA.search(content):
        return cell.group()

    value_match = _VALUE.search(content)
    value = value_match[1].strip() if value_match else b""
    lacks_a_value = not value and cell_type not in _TEXT_TYPES
    has_a_placeholder = never_calculated and value in (b"", b"0")
    if cell_type == _ERROR_TYPE:
        text = value or b"#VALUE!"
    elif lacks_a_value or has_a_placeholder:
        text = UNCALCULATED.encode()
    else:
        return cell.group()
    prefix = cell["prefix"]
    attributes = _TYPE.sub(b"", cell["attributes"])
    return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (prefix, attributes, prefix, text, prefix, prefix)


def _column_position(letters: bytes) -> int:
    """Return the position of a spreadsheet's column: 0 for A, and 26 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _is_sparse(xml: bytes) -> bool:
    """Return whether the rectangle that holds the sheet's cells is large, and mostly empty."""
    columns: set[bytes] = set()
    last_line = 0
    cell_count = 0
    for start in range(0, len(xml), _BYTES_PER_SCAN):
        references = _REFERENCE.findall(xml, start, start + _BYTES_PER_SCAN + _SCAN_OVERLAP)
        columns |= {letters for letters, _ in references}
        lines = {line for _, line in references}
        last_line = max([last_line, *map(int, lines)])
        cell_count += len(references)
    width = max(map(_column_position, columns), default=0) + 1
    largest_dense_area = min(max(_SMALL_AREA, 2 * cell_count), MAX_CELLS)
    return last_line * width > largest_dense_area


def _close_up(xml: bytes, file: str) -> _ClosedUpSheet:
    """Return a sheet without its empty rows and columns, and where those that remain came from."""
    filled_columns = set()
    filled_lines = set()
    for cell in _CELL.finditer(xml):
        if not cell["content"]:
            continue
        reference = _REFERENCE.search(cell["attributes"])
        if reference is None:
            raise Place(file).error("this sheet does not say where all its cells are; save it again, or as CSV.")
        filled_columns.add(reference["letters"])
        filled_lines.add(int(reference["line"]))
    lines = sorted(filled_lines)
    columns = sorted(filled_columns, key=_column_position)
    if len(lines) * len(columns) > MAX_CELLS:
        raise Place(file).error(
            f"its cells are spread over {len(lines):,} rows and {len(columns):,} columns, as far as column "
            f"{columns[-1].decode()}; clear those outside the table."
        )

    new_lines = {line: new_line for new_line, line in enumerate(lines, 1)}
    new_columns = {letters: column_letters(position).encode() for position, letters in enumerate(columns)}

    def move_reference(reference: re.Match[bytes]) -> bytes:
        return b'r="%b%d"' % (new_columns[reference["letters"]], new_lines[int(reference["line"])])

    def move_cell(cell: re.Match[bytes]) -> bytes:
        return _REFERENCE.sub(move_reference, cell.group(), count=1) if cell["content"] else b""

    xml = _CELL.sub(move_cell, xml)
    xml = _DIMENSION.sub(b"", xml, count=1)
    return _ClosedUpSheet(xml=xml, true_lines=lines, true_positions=[_column_position(letters) for letters in columns])


def _repack(archive: zipfile.ZipFile, part: str, xml: bytes) -> bytes:
    """Return the workbook with this sheet, and only those other parts that are needed to read it."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        copy.writestr(part, xml)
        for name in dict.fromkeys(archive.namelist()):
            if _PARTS_NEEDED_TO_READ.fullmatch(name.lower()):
                with archive.open(name) as source, copy.open(name, "w") as target:
                    shutil.copyfileobj(source, target)
    return packed.getvalue()
