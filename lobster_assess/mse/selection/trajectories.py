"""The course of the leading rules, year by year: quantiles for fan charts, and whole trajectories on request."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Float

from lobster_assess.assessment.quantiles import QUANTILES
from lobster_assess.io.safe_writing import Files
from lobster_assess.mse.plans.cases import Case
from lobster_assess.mse.simulation.program import SERIES
from lobster_assess.results.layout import TRAJECTORIES
from lobster_assess.results.netcdf import trajectories_file

# The quantiles of a fan chart, by the name of their column.
_FAN_QUANTILES = {"q05": QUANTILES["q05"], "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": QUANTILES["q95"]}


def label_trajectories(
    values: Float[np.ndarray, "rule quantity future year"], rule_numbers: Sequence[int], first_year: int
) -> xr.DataArray:
    """Return one case's simulated trajectories, with the coordinates of each axis."""
    _, _, future_count, year_count = values.shape
    coordinates = {
        "rule": list(rule_numbers),
        "quantity": list(SERIES),
        "future": np.arange(future_count),
        "year": first_year + np.arange(year_count),
    }
    return xr.DataArray(values, coords=coordinates)


def fan_table(trajectories: xr.DataArray, case: Case) -> pd.DataFrame:
    """Return one case's rows of the table "fans": quantiles over futures, by rule, quantity and year.

    A quantity that the operating model lacks has only missing values, and is left out.
    """
    quantiles = trajectories.quantile(list(_FAN_QUANTILES.values()), "future", skipna=False)
    quantiles = quantiles.assign_coords(quantile=list(_FAN_QUANTILES))
    table = quantiles.to_dataset("quantile").to_dataframe().dropna().reset_index().assign(**case.columns)
    return table[["rule", *case.columns, "quantity", "year", *_FAN_QUANTILES]]


def select_for_file(trajectories: xr.DataArray, rule_numbers: Sequence[int]) -> xr.DataArray:
    """Return the trajectories of the rules that the plan asks for, as `trajectories.nc` holds them."""
    return trajectories.dropna("quantity", how="all").sel(rule=list(rule_numbers)).astype("float32")


def trajectory_files(selected: Sequence[xr.DataArray], cases: Sequence[Case]) -> Files:
    """Return the file `trajectories.nc`, from what `select_for_file` gave in each case."""
    case_names = pd.Index([case.name for case in cases], name="scenario", dtype=object)
    joined = xr.concat(selected, case_names)
    return {TRAJECTORIES: trajectories_file(joined.to_dataset("quantity"))}
