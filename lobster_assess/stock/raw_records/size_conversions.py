"""Other measures of a red rock lobster as tail width, by Table 3 of Breen et al. (2002)."""

import numpy as np
import pandas as pd

MEASURES = {
    "tail_width": "tw",
    "carapace_length": "cl carapace",
    "tail_length": "",
    "total_length": "",
}
_INCH = 25.4
# Slope and intercept for males, then females, all in mm. The table gives the first in inches.
_TOTAL_TO_TAIL_LENGTH = ((0.571, 0.196 * _INCH), (0.604, -0.032 * _INCH))
_TAIL_LENGTH_TO_WIDTH = ((0.369, -2.75), (0.475, -16.24))
_CARAPACE_TO_WIDTH = ((0.506, 2.77), (0.801, -15.57))
_STEPS = {
    "carapace_length": (_CARAPACE_TO_WIDTH,),
    "tail_length": (_TAIL_LENGTH_TO_WIDTH,),
    "total_length": (_TOTAL_TO_TAIL_LENGTH, _TAIL_LENGTH_TO_WIDTH),
}


def as_tail_width(size: pd.Series, measure: pd.Series, sex: pd.Series) -> pd.Series:
    """A size with no measure is left as it is."""
    size, named = size.astype(float), set(measure.dropna().unique())
    for name, steps in _STEPS.items():
        if name not in named:
            continue
        for male, female in steps:
            slope, intercept = np.where((sex == "male").to_numpy()[:, None], male, female).T
            size = size.mask(measure == name, slope * size + intercept)
    return size.round(6)
