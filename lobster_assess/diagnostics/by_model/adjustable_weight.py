"""A data weight, as a model offers it to iterative reweighting."""

from typing import NamedTuple

import pandas as pd

from lobster_assess.stock.length.schema import SEXES

FEWEST_RESIDUALS = 5  # The weight of a data set with fewer is not adjusted.

# The dotted key of the weight of each sex's length frequencies.
LENGTH_WEIGHT_KEYS = {sex: f"length_frequencies.{sex}.weight" for sex in SEXES}


class AdjustableWeight(NamedTuple):
    """A setting of the stock file that governs the spread of some standardised residuals.

    One step of reweighting is

        new value = value * SD(residuals) ** power

    The power is 1 for a setting that is an SD, -1 for one that divides an SD, and -2 for one that multiplies a sample
    size.
    """

    key: str  # The setting's dotted key in the stock file.
    residuals: pd.Series
    power: int
    sex: str = ""  # For a weight of length frequencies, the sex that it applies to.
