"""Refusing an OpenDocument workbook whose far cells python-calamine would fill the memory to reach."""

import zipfile
from xml.etree import ElementTree

from lobster_assess.io.errors import Place
from lobster_assess.io.sheets import MAX_CELLS, column_letters

CONTENT_PART = "content.xml"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def refuse_far_cells(archive: zipfile.ZipFile, file: str) -> None:
    """Raise an error if the rectangles that hold the cells of the sheets, which are all read at once, are too large."""
    area_of_earlier_sheets = 0
    line = 0
    width = 0
    area = 0
    with archive.open(CONTENT_PART) as content:
        for _, element in ElementTree.iterparse(content):  # Each element comes at its end, so a sheet after its rows.
            if element.tag == f"{_TABLE}table":
                area_of_earlier_sheets += area
                line = 0
                width = 0
                area = 0
            elif element.tag == f"{_TABLE}table-row":
                line += int(element.get(f"{_TABLE}number-rows-repeated", 1))
                if row_width := _filled_width(element):
                    width = max(width, row_width)
                    area = line * width
                if area_of_earlier_sheets + area > MAX_CELLS:
                    raise Place(file, line).error(
                        f"a sheet has cells as far as this line and column {column_letters(width - 1)}; clear those "
                        "outside the table, or save the workbook as .xlsx."
                    )
                element.clear()


def _filled_width(row: ElementTree.Element) -> int:
    """Return the number of columns in a row, as far as its last cell that has a value."""
    columns = 0
    width = 0
    for cell in row:
        columns += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if cell.get(_VALUE_TYPE):
            width = columns
    return width
