"""Warnings about the codes in samples of animals: for a sex, for one animal, and for a missing value."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lobster_assess.io import cells
from lobster_assess.io.heading_names import plain_name
from lobster_assess.io.tables.grid import Column, Grid
from lobster_assess.stock.checks.outliers import MISSING_VALUE_CODES

_COUNT_COLUMNS = ["weight", "frequency", "count"]
_SMALLEST_SUSPECT_CODE = 999  # A count of 99 is too ordinary to doubt.
_FAR_ABOVE = 3  # Times the largest of the other values.


def sex_code_warnings(grid: Grid, column: Column) -> Iterator[str]:
    """Yield a warning for each code of a sex that the rest of the column suggests was meant otherwise."""
    code_of_word = {plain_name(cell).removesuffix("_0"): code for code, cell in enumerate(column.distinct.cells)}
    words = set(code_of_word)
    has_mature_females = bool(words & {"3", "mf", "mature", "mature_female"})
    has_immature_females = bool(words & {"if", "immature"})
    has_unstaged_females = bool(words & {"f", "female"})
    if "2" in words and not has_mature_females:
        yield grid.place_of_first(column.distinct.codes == code_of_word["2"]).says(
            "the sex code 2 is an immature female, and no row has 3, a mature female. If 2 means any female, write "
            "F or female in its place."
        )
    if "mf" in words and has_unstaged_females and not has_immature_females:
        yield grid.place_of_first(column.distinct.codes == code_of_word["mf"]).says(
            "the sex MF is a mature female. If it means both sexes, remove those rows; if not, write mature_female."
        )


def blank_count_warnings(grid: Grid, column: Column) -> Iterator[str]:
    """Yield a warning if a column of counts has both blanks and ones, so that a blank may not mean one animal."""
    is_blank = column.where(cells.is_missing)
    if is_blank.any() and any(cells.as_text(cell) == "1" for cell in column.distinct.cells):
        yield grid.place_of_first(is_blank).says(
            f"count is blank, and is taken as 1 (rows like this: {is_blank.sum():,}), though other rows say 1; if it "
            "means none, remove those rows."
        )


def missing_value_code_warnings(grid: Grid, rows: pd.DataFrame) -> Iterator[str]:
    """Yield a warning for each column of counts or weights that has a value such as 999, far above the rest."""
    for name in rows.columns.intersection(_COUNT_COLUMNS):
        values = rows[name].to_numpy(float)
        is_code = np.isin(values, MISSING_VALUE_CODES) & (values >= _SMALLEST_SUSPECT_CODE)
        other_values = values[~is_code & (values > 0)]
        if is_code.any() and len(other_values) and values[is_code].min() > _FAR_ABOVE * other_values.max():
            yield grid.place_of_first(is_code).says(
                f"{name} is {values[is_code][0]:g}, far above the rest (values like this: {is_code.sum():,}); check "
                "that it is not a code for a missing value."
            )
