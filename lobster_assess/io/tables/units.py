"""Checking the units that a table's headings and titles name, and converting its values to tonnes and mm."""

import re
from collections.abc import Iterator

import pandas as pd

from lobster_assess.io.errors import Place
from lobster_assess.io.heading_names import AMOUNT_UNITS, LENGTH_UNITS, is_rate, unit_of
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.io.tables.options import TableContext, Units
from lobster_assess.io.tables.table import Layout

KG_A_TONNE = 1000

_KG_PER_TONNE = 1000
_MM_PER_CM = 10
_CONVERTIBLE_UNITS = ("t", "kg", "mm", "cm")
_MAX_TITLE_LENGTH = 500
# The group is what follows the word for a catch, as "(kg)" or "in kg per pot".
_CATCH_WITH_UNIT = re.compile(r"\b(?:catch|catches|landings|weights?)\b[^.;,]*?(\([^)]*\)|\bin \S+(?: per \w+)?)", re.I)
_WORD_OF_A_RATE = re.compile(r"\b(per|rate|effort)\b", re.IGNORECASE)


def unit_problems(layout: Layout, grid: Grid, column: Column, context: TableContext) -> Iterator[str]:
    """Yield a problem if a column's heading names a unit other than the one in which the column is read."""
    units_of_other_kind: tuple[str, ...]
    table_unit: str
    if column.name in layout.catches:
        setting = "catch"
        table_unit = context.table_units.catch
        units_of_other_kind = LENGTH_UNITS
    elif column.name in layout.sizes:
        setting = "size"
        table_unit = context.table_units.size
        units_of_other_kind = AMOUNT_UNITS
    else:
        return

    heading = column.heading if unit_of(column.heading, ignoring=units_of_other_kind) else column.group
    unit = unit_of(heading, ignoring=units_of_other_kind)
    if unit is None or unit == table_unit:
        return
    shown = column.called if unit_of(column.called, ignoring=units_of_other_kind) == unit else heading
    remedy = "convert it"
    if unit in _CONVERTIBLE_UNITS and context.has_stock_file:
        remedy += f', or set units.{setting} = "{unit}" in the stock file'
    yield grid.place.says(f"{shown} is not in {table_unit}; {remedy}.")


def title_unit_warnings(grid: Grid, catch_unit: str) -> Iterator[str]:
    """Yield a warning of the first title, comment or note that gives the catches a unit other than `catch_unit`."""
    for row in grid.remarks:
        text = " ".join(map(str, row.cells.values()))[:_MAX_TITLE_LENGTH]
        units = [unit_of(phrase, ignoring=LENGTH_UNITS) for phrase in _CATCH_WITH_UNIT.findall(text)]
        amounts = [unit for unit in units if unit and not is_rate(unit)]
        if amounts and catch_unit not in amounts and not _WORD_OF_A_RATE.search(text):
            yield Place(grid.file, row.line).says(
                f"this line gives catches in {amounts[0]}, but they are read in {catch_unit}; if it is right, "
                "convert them."
            )
            return


def convert_to_tonnes_and_mm(rows: pd.DataFrame, layout: Layout, units: Units) -> None:
    """Convert a table's catches and sizes, in place, from the units in which they were written."""
    sizes = [name for name in layout.sizes if name in rows]
    rows[sizes] = rows[sizes].astype(float)
    if units.catch == "kg":
        catches = [name for name in layout.catches if name in rows]
        rows[catches] = rows[catches].astype(float) / _KG_PER_TONNE
    if units.size == "cm":  # Rounded, so that 5.3 cm is on the same side of a bin's edge as 53 mm.
        rows[sizes] = (rows[sizes] * _MM_PER_CM).round(9)
