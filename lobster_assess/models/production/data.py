"""A production stock's catches and indices, as the arrays that compiled code takes."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.stock.production.parameters import PROCESS_DEVIATIONS
from lobster_assess.stock.production.stock import ProductionStock


class ProductionIndex(NamedTuple):
    """The observations of one series of CPUE or of exploitation rates."""

    year_index: Integer[Array, " observation"]  # 0 in the stock's first year.
    value: Float[Array, " observation"]
    se: Float[Array, " observation"]  # The standard error of the log of each value.
    weight: Float[Array, " observation"]  # Multiplies the log likelihood of each value.


class ProductionData(NamedTuple):
    """Every number that a production model needs, apart from its parameters."""

    catch: Float[Array, " year"]  # Tonnes, over all fisheries.
    catch_required: Float[Array, " year"]  # 0 lifts a year's penalty for a catch that cannot be taken.
    bias_corrected: Scalar  # 1 if process deviations are estimated. Fixed ones have no variance to correct for.
    observed_cpue: Float[Array, " observed_year"]  # In the years that have an observed biomass.
    indices: dict[str, ProductionIndex]  # By the name of the series.


def rows_by_series(stock: ProductionStock) -> dict[str, pd.DataFrame]:
    """Return the rows of the stock's table of indices for each series, in the order of the stock file."""
    table = stock.tables["indices"]
    return {name: table[table.series == name] for name in stock.settings.indices}


def prepare(stock: ProductionStock) -> ProductionData:
    """Return the arrays that the production model of this stock is fitted to."""
    indices = {}
    for name, rows in rows_by_series(stock).items():
        indices[name] = ProductionIndex(
            year_index=rows.year.to_numpy() - stock.settings.years.first,
            value=rows.value.to_numpy(float),
            se=rows.se.to_numpy(float),
            weight=np.full(len(rows), float(stock.settings.indices[name].weight)),
        )
    catch = stock.tables["catch"]
    return ProductionData(
        catch=(catch.size_limited + catch.unrestricted).to_numpy(float),
        catch_required=np.ones(len(catch)),
        bias_corrected=np.float64(stock.has_free(PROCESS_DEVIATIONS)),
        observed_cpue=stock.observed.value.to_numpy(float),
        indices=indices,
    )
