"""Warnings about cells that can be read, but whose spelling suggests that they mean something else."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from lobster_assess.io import cells
from lobster_assess.io.errors import Place
from lobster_assess.io.heading_names import LENGTHS, is_rate, plain_name, unit_of
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.io.tables.options import Units
from lobster_assess.io.tables.table import Layout
from lobster_assess.stock.checks.outliers import CODES

_FEWEST_TELLING_DATES = 8  # Two days in five are up to the 12th, so this many later ones in a row are no accident.
_CATCH_WITH_UNIT = re.compile(r"\b(?:catch|catches|landings|weights?)\b[^.;,]*?(\([^)]*\)|\bin \S+(?: per \w+)?)", re.I)


def doubts_of_cells(
    layout: Layout, grid: Grid, rows: pd.DataFrame, units: Units, is_decimal_stated: bool
) -> Iterator[str]:
    """Yield the warnings of a grid, whose cells were read as `rows`."""
    columns = [grid[name] for name in rows if grid[name].position is not None]
    yield from _swapped_dates(grid, [column for column in columns if layout.columns[column.name] is cells.date], rows)
    for column in columns:
        if column.name == "sex" and ("frequency" in rows or "size" in rows):
            yield from _unclear_sex_codes(grid, column)
        if column.name in layout.catches and not is_decimal_stated:
            yield from _points_for_thousands(grid, column, rows[column.name].to_numpy(float))
        if column.name == "count" and column.name in layout.optional:
            yield from _blank_counts(grid, column)
    for name in rows.columns.intersection(["weight", "frequency", "count"]):
        yield from _codes_for_missing(grid, name, rows[name].to_numpy(float))
    if any(column.name in layout.catches and not unit_of(column.heading) for column in columns):
        yield from _unit_in_a_title(grid, units.catch)


def _swapped_dates(grid: Grid, columns: list[Column], rows: pd.DataFrame) -> Iterator[str]:
    """Warn of what a spreadsheet leaves when it opens dates in the other order of day and month.

    It makes a date of each that it can, with day and month swapped, and leaves as text those whose day is over 12.
    """
    typed_days, made_dates = [], []
    for column in columns:
        dates, is_typed = rows[column.name], column.where(cells.is_day_and_month)
        typed_days += [date.day for date in dates[is_typed].unique()]
        made_dates += dates[~is_typed].dropna().drop_duplicates().items()
    suspects = [line for line, date in made_dates if date.day <= 12 and date.day != date.month]
    if not typed_days or not suspects:
        return
    none_is_late = all(date.day <= 12 for _, date in made_dates)
    if none_is_late or (min(typed_days) > 12 and len(typed_days) >= _FEWEST_TELLING_DATES):
        yield Place(grid.file, min(suspects)).says(
            "the dates are a mixture of text, such as 18/06/2007, and of dates whose day is up to 12. A spreadsheet "
            "leaves that mixture when it has swapped day and month in those that it could. Compare this row with the "
            "original, and if it differs, import the dates again in their own order."
        )


def _unclear_sex_codes(grid: Grid, column: Column) -> Iterator[str]:
    codes = {plain_name(cell).removesuffix("_0"): code for code, cell in enumerate(column.distinct.cells)}

    def first(word: str) -> Place:
        return grid.at(int(np.argmax(column.distinct.codes == codes[word])))

    if "2" in codes and not {"3", "mf", "mature", "mature_female"}.intersection(codes):
        yield first("2").says(
            "the sex code 2 is an immature female, and no row has 3, a mature female. If 2 means any female, write "
            "F or female in its place."
        )
    if "mf" in codes and {"f", "female"}.intersection(codes) and not {"if", "immature"}.intersection(codes):
        yield first("mf").says(
            "the sex MF is a mature female. If it means both sexes, remove those rows; if not, write mature_female."
        )


def _points_for_thousands(grid: Grid, column: Column, values: np.ndarray) -> Iterator[str]:
    """Warn of catches such as 1.027 among whole numbers such as 955, where nothing else shows the decimal mark."""
    marked = column.where(cells.has_either_mark)
    others = values[~marked & (values > 0)]
    has_decimals = cells.decimal_mark(column.distinct.cells) is not None
    if marked.any() and len(others) and not has_decimals and np.median(others) > 30 * np.median(values[marked]):
        yield grid.at(int(marked.argmax())).says(
            f"{column.cells[marked][0]} is read as a decimal, though the other catches are far larger whole numbers; "
            "if its mark is for thousands, remove the mark."
        )


def _blank_counts(grid: Grid, column: Column) -> Iterator[str]:
    blank = column.where(cells.is_missing)
    if blank.any() and any(cells.as_text(cell) == "1" for cell in column.distinct.cells):
        yield grid.at(int(blank.argmax())).says(
            f"count is blank, and is taken as 1 (rows like this: {blank.sum():,}), though other rows say 1; if it "
            "means none, remove those rows."
        )


def _codes_for_missing(grid: Grid, name: str, values: np.ndarray) -> Iterator[str]:
    is_code = np.isin(values, CODES) & (values >= 999)
    others = values[~is_code & (values > 0)]
    if is_code.any() and len(others) and values[is_code].min() > 3 * others.max():
        yield grid.at(int(is_code.argmax())).says(
            f"{name} is {values[is_code][0]:g}, far above the rest (values like this: {is_code.sum():,}); check that "
            "it is not a code for a missing value."
        )


def _unit_in_a_title(grid: Grid, stated: str) -> Iterator[str]:
    for row in grid.remarks:
        text = " ".join(map(str, row.cells.values()))[:500]
        units = [unit_of(phrase, ignoring=LENGTHS) for phrase in _CATCH_WITH_UNIT.findall(text)]
        named = [unit for unit in units if unit and not is_rate(unit)]
        if named and stated not in named and not re.search(r"\b(per|rate|effort)\b", text, re.IGNORECASE):
            yield Place(grid.file, row.line).says(
                f"this line gives catches in {named[0]}, but they are read in {stated}; if it is right, convert them."
            )
            return
