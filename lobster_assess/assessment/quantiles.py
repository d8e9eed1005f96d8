"""The quantiles by which every table summarises a posterior: the median and the 90% interval."""

import xarray as xr

QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}  # By the name of their column.


def posterior_quantiles(draws: xr.DataArray) -> xr.Dataset:
    """Return each of `QUANTILES` over the axes chain and draw, keeping any other axes."""
    by_name = {}
    for name, probability in QUANTILES.items():
        by_name[name] = draws.quantile(probability, ("chain", "draw")).drop_vars("quantile")
    return xr.Dataset(by_name)
