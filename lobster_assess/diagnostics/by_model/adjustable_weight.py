"""A data weight, as a model offers it to iterative reweighting."""

from typing import NamedTuple

import pandas as pd

from lobster_assess.stock.base_stock import BaseStock
from lobster_assess.stock.length.schema import SEXES

FEWEST_RESIDUALS = 5  # The weight of a data set with fewer is not adjusted.

# The dotted key of the weight of each sex's length frequencies.
LENGTH_WEIGHT_KEYS = {sex: f"length_frequencies.{sex}.weight" for sex in SEXES}

# The names of the parameters that set the spread of tag residuals start with these.
_TAG_SPREAD_PARAMETERS = ("growth_cv", "growth_sd", "growth_min_sd", "tag_sd")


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
    # For a weight of length frequencies: their data set, and the sex that it applies to unless that is all of them.
    length_set: str = ""
    sex: str = ""


def tag_weights(stock: BaseStock, residuals: pd.Series) -> list[AdjustableWeight]:
    """Return the weight of growth increments, unless the model estimates their spread."""
    if any(parameter.free and parameter.name.startswith(_TAG_SPREAD_PARAMETERS) for parameter in stock.parameters):
        return []
    return [AdjustableWeight(key="tags.weight", residuals=residuals, power=-1)]
