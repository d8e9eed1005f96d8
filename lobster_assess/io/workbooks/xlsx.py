"""Mends a copy of an .xlsx sheet in memory, where python-calamine would misread it or fill the memory.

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
from lobster_assess.io.sheets import MOST_CELLS, column_letters

WORKBOOK = "xl/workbook.xml"
_RELATIONS = "xl/_rels/workbook.xml.rels"
_SMALL_AREA = 1_000_000  # Cells.
_CELL = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?=[\s/>])(?P<attributes>[^<>]*?)"
    rb"(?:/>|>(?P<content>(?:[^<]++|<(?!/?(?P=prefix)c[\s/>]))*+)</(?P=prefix)c>)"
)
_REFERENCE = re.compile(rb"""r=["']([A-Z]{1,7})(\d{1,10})["']""")
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
_FORMULA = re.compile(rb"[<:]f[\s/>]")
_VALUE = re.compile(rb"[<:]v(?:\s[^<>]*)?(?<!/)>([^<]*)<")


class Mended(NamedTuple):
    """A workbook with one sheet mended."""

    content: bytes | None  # None if the sheet needed nothing.
    lines: Sequence[int] = ()  # If it was closed up, the true line of each row,
    positions: Sequence[int] = ()  # and the true position of each column.


def mended(archive: zipfile.ZipFile, sheet: str, file: str) -> Mended:
    """Return the workbook with the sheet of this name made safe to read. `file` is what messages call that sheet."""
    part = _part_of(archive, sheet)
    original = xml = archive.read(part)
    if re.search(rb"""t=["']e["']""", xml) or _FORMULA.search(xml):
        # Programs that cannot calculate save 0 or nothing for each formula, and ask Excel to calculate on opening.
        never_calculated = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", archive.read(WORKBOOK)))
        xml = _CELL.sub(lambda cell: _with_fault_as_text(cell, never_calculated), xml)
    lines, positions = list[int](), list[int]()
    if _is_sparse(xml):
        xml, lines, positions = _closed_up(xml, file)
    return Mended(None if xml == original else _repacked(archive, part, xml), lines, positions)


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    """Return the name of the part of the archive that holds a sheet."""
    entries = ElementTree.fromstring(archive.read(WORKBOOK)).iterfind(".//{*}sheet")
    attributes = {entry.get("name"): entry.attrib for entry in entries}[sheet]
    relation = {key.rpartition("}")[2]: value for key, value in attributes.items()}["id"]
    targets = {entry.get("Id"): entry.get("Target", "") for entry in ElementTree.fromstring(archive.read(_RELATIONS))}
    path = posixpath.normpath(posixpath.join("/xl", targets[relation])).lstrip("/")
    return {name.lower(): name for name in archive.namelist()}[path.lower()]


def _with_fault_as_text(cell: re.Match[bytes], never_calculated: bool) -> bytes:
    content = cell["content"] or b""
    kind = stated[1] if (stated := _TYPE.search(cell["attributes"])) else b"n"
    if kind != b"e" and not _FORMULA.search(content):
        return cell[0]
    value = saved[1].strip() if (saved := _VALUE.search(content)) else b""
    if kind == b"e":
        text = value or b"#VALUE!"
    elif (not value and kind not in (b"str", b"inlineStr")) or (never_calculated and value in (b"", b"0")):
        text = UNCALCULATED.encode()
    else:
        return cell[0]
    prefix, attributes = cell["prefix"], _TYPE.sub(b"", cell["attributes"])
    return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (prefix, attributes, prefix, text, prefix, prefix)


def _position(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _is_sparse(xml: bytes) -> bool:
    """Return whether the rectangle that holds the sheet's cells is large, and mostly empty."""
    columns, last_line, cells = set(), 0, 0
    for start in range(0, len(xml), 10**7):
        references = _REFERENCE.findall(xml, start, start + 10**7 + 30)
        columns |= {letters for letters, _ in references}
        last_line = max([last_line, *map(int, {digits for _, digits in references})])
        cells += len(references)
    area = last_line * (max(map(_position, columns), default=0) + 1)
    return area > min(max(_SMALL_AREA, 2 * cells), MOST_CELLS)


def _closed_up(xml: bytes, file: str) -> tuple[bytes, list[int], list[int]]:
    """Return the sheet without its empty rows and columns, and the true line and position of those that remain."""
    columns, rows = set(), set()
    for cell in _CELL.finditer(xml):
        if cell["content"] and (reference := _REFERENCE.search(cell["attributes"])):
            columns.add(reference[1])
            rows.add(int(reference[2]))
        elif cell["content"]:
            raise Place(file).error("this sheet does not say where all its cells are; save it again, or as CSV.")
    lines, letters = sorted(rows), sorted(columns, key=_position)
    if len(lines) * len(letters) > MOST_CELLS:
        raise Place(file).error(
            f"its cells are spread over {len(lines):,} rows and {len(letters):,} columns, as far as column "
            f"{letters[-1].decode()}; clear those outside the table."
        )
    new_line = {line: at for at, line in enumerate(lines, 1)}
    new_letters = {old: column_letters(at).encode() for at, old in enumerate(letters)}

    def moved(reference: re.Match[bytes]) -> bytes:
        return b'r="%b%d"' % (new_letters[reference[1]], new_line[int(reference[2])])

    xml = _CELL.sub(lambda cell: _REFERENCE.sub(moved, cell[0], 1) if cell["content"] else b"", xml)
    return re.sub(rb"<(\w+:)?dimension\s[^<>]*/>", b"", xml, count=1), lines, [_position(old) for old in letters]


def _repacked(archive: zipfile.ZipFile, part: str, xml: bytes) -> bytes:
    """Return the workbook with this sheet, and only those other parts that are needed to read it."""
    needed = re.compile(r"(.*\.rels|xl/(workbook|styles|sharedstrings)\.xml|\[content_types\]\.xml)")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        copy.writestr(part, xml)
        for name in dict.fromkeys(archive.namelist()):
            if needed.fullmatch(name.lower()):
                with archive.open(name) as source, copy.open(name, "w") as target:
                    shutil.copyfileobj(source, target)
    return packed.getvalue()
