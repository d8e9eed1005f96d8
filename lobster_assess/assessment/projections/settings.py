"""The assumptions of a projection at given catches, for any model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import xarray as xr

from lobster_assess.stock.checks.consistency import AnySettings
from lobster_assess.stock.schema import FutureRecruitment

_CATCH_MULTIPLES = (0.5, 0.75, 1.25, 1.5)


@dataclass(frozen=True)
class Outlook:
    """The assumptions of a set of projections."""

    size_limited: Sequence[float]
    unrestricted: float
    last_year: int
    seed: int
    recruitment: FutureRecruitment | None = None  # If not the stock's own.
    from_settlement: bool = False  # Settlement gives the recruitment of the years for which it is known.
    season_1_share: float | None = None  # Of both catches.
    reserve: float = 0.0  # The share of the stock and its recruitment that a new reserve takes at the start.


class Projects(Protocol):
    """Projects the draws of one stock under one set of assumptions."""

    def __call__(self, draws: xr.Dataset) -> xr.Dataset:
        """Return each projected quantity by chain, draw, catch and year."""

    def warnings(self, draws: xr.Dataset) -> list[str]:
        """Return what these projections ignore of the draws."""


def default_outlook(settings: AnySettings, seed: int) -> Outlook:
    """The stock's own projection, among lower and higher catches."""
    stated = settings.projection
    catches = {stated.size_limited, *(float(f"{stated.size_limited * multiple:.3g}") for multiple in _CATCH_MULTIPLES)}
    return Outlook(sorted(catches), stated.unrestricted, stated.last_year, seed)
