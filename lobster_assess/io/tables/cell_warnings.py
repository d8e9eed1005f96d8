"""Warnings about dates and numbers that can be read, but whose spelling suggests that they mean something else."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lobster_assess.io import cells
from lobster_assess.io.errors import Place
from lobster_assess.io.tables.grid import Column, Grid

_FEWEST_TELLING_DATES = 8  # Two days in five are up to the 12th, so this many later ones in a row are no accident.
_FAR_LARGER = 30  # A mark of thousands that is read as a decimal point makes a value 1,000 times too small.


def swapped_date_warnings(grid: Grid, columns: list[Column], rows: pd.DataFrame) -> Iterator[str]:
    """Yield a warning if these columns of dates look as if a spreadsheet opened them in the wrong order.

    With the wrong order of day and month, it makes a date of each that it can, with the two swapped, and leaves as
    text those whose day is over 12. `rows` are the values that were read from the grid.
    """
    days_of_text_dates = []
    days_of_other_dates = []
    suspect_lines = []
    for column in columns:
        dates = rows[column.name]
        is_text = column.where(cells.is_day_and_month)
        days_of_text_dates += [date.day for date in dates[is_text].unique()]
        for line, date in dates[~is_text].dropna().drop_duplicates().items():
            days_of_other_dates.append(date.day)
            if date.day <= cells.LAST_MONTH and date.day != date.month:
                suspect_lines.append(line)
    if not days_of_text_dates or not suspect_lines:
        return

    other_days_are_all_early = max(days_of_other_dates) <= cells.LAST_MONTH
    text_days_are_all_late = min(days_of_text_dates) > cells.LAST_MONTH
    if other_days_are_all_early or (text_days_are_all_late and len(days_of_text_dates) >= _FEWEST_TELLING_DATES):
        yield Place(grid.file, min(suspect_lines)).says(
            "the dates are a mixture of text, such as 18/06/2007, and of dates whose day is up to 12. A spreadsheet "
            "leaves that mixture when it has swapped day and month in those that it could. Compare this row with the "
            "original, and if it differs, import the dates again in their own order."
        )


def thousands_mark_warnings(grid: Grid, column: Column, rows: pd.DataFrame) -> Iterator[str]:
    """Yield a warning of catches such as 1.027 among whole numbers such as 955, if nothing shows the decimal mark."""
    values = rows[column.name].to_numpy(float)
    is_ambiguous = column.where(cells.has_ambiguous_mark)
    other_values = values[~is_ambiguous & (values > 0)]
    if not is_ambiguous.any() or not len(other_values):
        return
    if cells.infer_decimal_mark(column.distinct.cells) is not None:
        return
    if np.median(other_values) > _FAR_LARGER * np.median(values[is_ambiguous]):
        yield grid.place_of_first(is_ambiguous).says(
            f"{column.cells[is_ambiguous][0]} is read as a decimal, though the other catches are far larger whole "
            "numbers; if its mark is for thousands, remove the mark."
        )
