"""What an assessment knows of any model's projections."""

from typing import Protocol, runtime_checkable

import xarray as xr

PROJECTION_AXES = ("chain", "draw", "size_limited", "year")


@runtime_checkable
class Projector(Protocol):
    """Projects the posterior draws of one stock under one set of projection settings."""

    def __call__(self, draws: xr.Dataset) -> xr.Dataset:
        """Return each projected quantity, with the axes `PROJECTION_AXES`.

        Every model gives `vulnerable_biomass` (at the start of the year), `end_biomass` (after the year's catch),
        `exploitation_rate` and `catch_taken` (of the size-limited catch).
        """

    def warnings(self, draws: xr.Dataset) -> list[str]:
        """Return a warning for each feature of the draws that these projections ignore."""
