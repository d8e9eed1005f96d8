"""The settings of a projection at given catches, for any model."""

from collections.abc import Sequence
from dataclasses import dataclass

from lobster_assess.stock.base_stock import BaseStock
from lobster_assess.stock.length.schema import FutureRecruitment

_CATCH_MULTIPLES = (0.5, 0.75, 1.25, 1.5)  # Of the stock file's catch, for the other rows of a decision table.


@dataclass(frozen=True)
class ProjectionSettings:
    """The assumptions of a set of projections. The last three are the trials of Breen et al. (2002)."""

    size_limited: Sequence[float]  # The catches to compare, in tonnes a year.
    unrestricted: float | None  # The other catch that goes with each. None is what those fleets have lately taken.
    last_year: int
    seed: int  # Of future recruitment or production.
    recruitment: FutureRecruitment | None = None  # None for the stock file's choice.
    from_settlement: bool = False  # Settlement gives the recruitment of the years for which it is known.
    season_1_share: float | None = None  # Of both catches. None for each fishery's share in its last year.
    reserve: float = 0.0  # The share of the stock and its recruitment that a new reserve takes at the start.


def default_projection_settings(stock: BaseStock, seed: int) -> ProjectionSettings:
    """Return the stock file's projection, with lower and higher catches rounded to three significant figures."""
    projection = stock.projected_catches
    other_catches = [float(f"{projection.typical * multiple:.3g}") for multiple in _CATCH_MULTIPLES]
    return ProjectionSettings(
        size_limited=sorted({projection.limited, *other_catches}),
        unrestricted=projection.other,
        last_year=projection.last_year,
        seed=seed,
    )
