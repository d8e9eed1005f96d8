"""Warnings about values so far from the rest of their series that they may be a code, a slip or in another unit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lobster_assess.io.tables.table import Table

_NEIGHBOURS = 7
_FEWEST_VALUES = 4
_JUMP = 7.0  # Times the median of its neighbours. A slip of the decimal point makes it about 10.
_FAR = 30.0  # Times the median of its series.
CODES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 99999, 999999)  # Often written for a missing value.
_CODE_JUMP = 3.0
_ERRATIC = 5.0  # How much wider both limits are for an index, such as settlement, that truly varies so much.


def outlying_indices(table: Table, values: pd.Series, name: str, *, is_erratic: bool = False) -> Iterator[str]:
    """Yield a warning if an index has values far above or below the rest. They are in order, and indexed by line."""
    values = values[values > 0]
    if len(values) < _FEWEST_VALUES:
        return
    logs, room = np.log(values), np.log(_ERRATIC) if is_erratic else 0
    nearby = logs.rolling(_NEIGHBOURS, center=True, min_periods=1).median()
    jumps, is_far = (logs - nearby).abs() > np.log(_JUMP) + room, (logs - logs.median()).abs() > np.log(_FAR) + room
    if is_erratic:
        jumps, is_far = jumps & (logs > nearby), is_far & (logs > logs.median())
    is_code = values.isin(CODES) & (logs - nearby > np.log(_CODE_JUMP))
    yield from _warning(table, values, jumps | is_far | is_code, name)


def outlying_catches(table: Table, values: pd.Series, name: str) -> Iterator[str]:
    """Yield a warning if some catches are far above the rest. They are in order, and indexed by line."""
    values = values[values > 0]
    if len(values) < _FEWEST_VALUES:
        return
    nearby = values.rolling(_NEIGHBOURS, center=True, min_periods=1).median()
    large = values.quantile(0.75, interpolation="lower")
    is_code = values.isin(CODES) & (values > _CODE_JUMP * nearby)
    yield from _warning(table, values, (values > _JUMP * np.maximum(nearby, large)) | is_code, name)


def _warning(table: Table, values: pd.Series, is_odd: pd.Series, name: str) -> Iterator[str]:
    if len(odd := values[is_odd]):
        yield table.at(odd.index[0]).says(
            f"{name} is {odd.iloc[0]:g}, far from its usual {values.median():.3g} (rows like this: {len(odd)}); check "
            "its unit and decimal point, and that it is not a code for a missing value."
        )
