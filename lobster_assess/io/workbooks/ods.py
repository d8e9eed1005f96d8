"""Refuses an OpenDocument workbook whose far cells python-calamine would fill the memory to reach."""

import zipfile
from xml.etree import ElementTree

from lobster_assess.io.errors import Place
from lobster_assess.io.sheets import MOST_CELLS, column_letters

CONTENT = "content.xml"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def refuse_far_cells(archive: zipfile.ZipFile, file: str) -> None:
    """Raise an error if the rectangles that hold the cells of the sheets, which are all read at once, are too large."""
    line = width = earlier_area = area = 0
    with archive.open(CONTENT) as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag == f"{_TABLE}table":
                earlier_area += area
                line = width = area = 0
            elif element.tag == f"{_TABLE}table-row":
                line += int(element.get(f"{_TABLE}number-rows-repeated", 1))
                if filled_width := _filled_width(element):
                    width = max(width, filled_width)
                    area = line * width
                if earlier_area + area > MOST_CELLS:
                    raise Place(file, line).error(
                        f"a sheet has cells as far as this line and column {column_letters(width - 1)}; clear those "
                        "outside the table, or save the workbook as .xlsx."
                    )
                element.clear()


def _filled_width(row: ElementTree.Element) -> int:
    position = width = 0
    for cell in row:
        position += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if cell.get(_VALUE_TYPE):
            width = position
    return width
