"""Other measures of a red rock lobster as tail width, by Table 3 of Breen et al. (2002)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

# Each measure, with the other words that a table may use for it.
MEASURES = {
    "tail_width": "tw",
    "carapace_length": "cl carapace",
    "tail_length": "",
    "total_length": "",
}
TAIL_WIDTH_DECIMALS = 6
_MM_IN_AN_INCH = 25.4


class _SizeRegression(NamedTuple):
    """The conversion of one measure to another for each sex: slope * size + intercept, in mm."""

    male_slope: float
    male_intercept: float
    female_slope: float
    female_intercept: float


# The paper gives this one in inches.
_TOTAL_LENGTH_TO_TAIL_LENGTH = _SizeRegression(
    male_slope=0.571,
    male_intercept=0.196 * _MM_IN_AN_INCH,
    female_slope=0.604,
    female_intercept=-0.032 * _MM_IN_AN_INCH,
)
_TAIL_LENGTH_TO_TAIL_WIDTH = _SizeRegression(
    male_slope=0.369, male_intercept=-2.75, female_slope=0.475, female_intercept=-16.24
)
_CARAPACE_LENGTH_TO_TAIL_WIDTH = _SizeRegression(
    male_slope=0.506, male_intercept=2.77, female_slope=0.801, female_intercept=-15.57
)

# The regressions that lead from each measure to tail width, in order.
_REGRESSIONS_BY_MEASURE = {
    "carapace_length": [_CARAPACE_LENGTH_TO_TAIL_WIDTH],
    "tail_length": [_TAIL_LENGTH_TO_TAIL_WIDTH],
    "total_length": [_TOTAL_LENGTH_TO_TAIL_LENGTH, _TAIL_LENGTH_TO_TAIL_WIDTH],
}


def as_tail_width(size: pd.Series, measure: pd.Series, sex: pd.Series) -> pd.Series:
    """Return each size in mm as a tail width, given what was measured and the sex. One with no measure is unchanged."""
    size = size.astype(float)
    measures_used = set(measure.dropna().unique())
    for name, regressions in _REGRESSIONS_BY_MEASURE.items():
        if name not in measures_used:
            continue
        is_male = (sex == "male").to_numpy()
        for regression in regressions:
            slope = np.where(is_male, regression.male_slope, regression.female_slope)
            intercept = np.where(is_male, regression.male_intercept, regression.female_intercept)
            size = size.mask(measure == name, slope * size + intercept)
    return size.round(TAIL_WIDTH_DECIMALS)
