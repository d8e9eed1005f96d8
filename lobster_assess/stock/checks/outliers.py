"""Warnings about values so far from the rest of their series that they may be a code, a slip or in another unit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lobster_assess.io.tables.table import Table

MISSING_VALUE_CODES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 99999, 999999)  # Often written for a missing value.

_FEWEST_VALUES = 4  # A shorter series is not checked.
_NEIGHBOURS = 7  # The width of the running median that each value is compared with.
_JUMP_RATIO = 7.0  # Times the median of its neighbours. A slip of the decimal point makes it about 10.
_CODE_JUMP_RATIO = 3.0  # Times the median of its neighbours, for a value that is also a code.
_FAR_RATIO = 30.0  # Times the median of its series.
_ERRATIC_WIDENING = 5.0  # How much wider both limits are for an index, such as settlement, that truly varies so much.


def outlying_index_warnings(table: Table, values: pd.Series, name: str, *, is_erratic: bool = False) -> Iterator[str]:
    """Yield a warning if an index has values far above or below the rest.

    Parameters
    ----------
    table
        The table that the values came from.
    values
        The index in order of time, indexed by line. Only values above 0 are checked.
    name
        What the warning calls the index.
    is_erratic
        Whether the index truly varies widely. Its limits are then wider, and only high values draw a warning.
    """
    values = values[values > 0]
    if len(values) < _FEWEST_VALUES:
        return
    logs = np.log(values)
    above_neighbours = logs - _running_median(logs)
    above_series = logs - logs.median()
    if is_erratic:
        widening = np.log(_ERRATIC_WIDENING)
        is_jump = above_neighbours > np.log(_JUMP_RATIO) + widening
        is_far = above_series > np.log(_FAR_RATIO) + widening
    else:
        is_jump = above_neighbours.abs() > np.log(_JUMP_RATIO)
        is_far = above_series.abs() > np.log(_FAR_RATIO)
    is_code = values.isin(MISSING_VALUE_CODES) & (above_neighbours > np.log(_CODE_JUMP_RATIO))
    yield from _warn_of_first_outlier(table, values, is_jump | is_far | is_code, name)


def outlying_catch_warnings(table: Table, values: pd.Series, name: str) -> Iterator[str]:
    """Yield a warning if some catches are far above the rest.

    Parameters
    ----------
    table
        The table that the catches came from.
    values
        The catches in order of time, indexed by line. Only those above 0 are checked.
    name
        What the warning calls the catch.
    """
    values = values[values > 0]
    if len(values) < _FEWEST_VALUES:
        return
    neighbours = _running_median(values)
    upper_quartile = values.quantile(0.75, interpolation="lower")
    is_jump = values > _JUMP_RATIO * np.maximum(neighbours, upper_quartile)
    is_code = values.isin(MISSING_VALUE_CODES) & (values > _CODE_JUMP_RATIO * neighbours)
    yield from _warn_of_first_outlier(table, values, is_jump | is_code, name)


def _running_median(values: pd.Series) -> pd.Series:
    return values.rolling(_NEIGHBOURS, center=True, min_periods=1).median()


def _warn_of_first_outlier(table: Table, values: pd.Series, is_outlier: pd.Series, name: str) -> Iterator[str]:
    """Yield one warning that names the first outlier and counts them all, if there are any."""
    outliers = values[is_outlier]
    if len(outliers):
        yield table.at(outliers.index[0]).says(
            f"{name} is {outliers.iloc[0]:g}, far from its usual {values.median():.3g} (rows like this: "
            f"{len(outliers)}); check its unit and decimal point, and that it is not a code for a missing value."
        )
