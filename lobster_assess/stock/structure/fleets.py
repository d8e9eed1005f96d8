"""The parts of a structure that describe the fleets, and what is observed of them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lobster_assess.stock.structure.population import SizeCurve

# "undersized" is below the legal size, whatever else stops an animal from being kept. It needs `SizeRegulations`.
Fate: TypeAlias = Literal["total", "retained", "discarded", "undersized"]
Unit: TypeAlias = Literal["weight", "numbers"]
# When in a season animals are counted: at a share of its mortality from 0 to 1, or on average over it. The last is
# the biomass at its start less half of the fleet's catch (Breen et al. 2002).
Timing: TypeAlias = float | Literal["throughout", "less_half_catch"]
LengthLikelihood: TypeAlias = Literal["multinomial", "dirichlet_multinomial", "normal", "robust_normal"]


class CatchMeasure(NamedTuple):
    """Which of the animals that a fleet catches are counted, and in what unit. Discards count alive or dead."""

    fate: Fate = "retained"
    unit: Unit = "weight"


LANDED_WEIGHT = CatchMeasure("retained", "weight")


@dataclass(frozen=True, eq=False)
class Fleet:
    """A fishery, or a survey, which is a fleet with no catch."""

    name: str
    # Whether its F is solved from its catch, or is estimated with the catch as data, or is 0.
    fishing: Literal["solved", "estimated", "none"]
    selectivity: tuple[SizeCurve, ...]  # By class.
    retention: tuple[SizeCurve, ...]  # By class.
    is_closed: NDArray[np.bool_]  # By season and class: whether no animal of that class may be kept then.
    seasons_fished: tuple[int, ...]  # Those in which it has ever fished, from 0.
    discard_mortality: str | None = None  # The name of the share of discards that die. None is 0.
    vulnerability: tuple[tuple[str, ...], ...] | None = None  # By class and season, the name of a multiplier.
    solved_from: CatchMeasure = LANDED_WEIGHT  # What its catch counts, if its F is solved.
    # In the future it takes a share of the catch limit, or else keeps its recent F or its recent catch.
    future: Literal["limit", "F", "catch"] = "F"
    f_penalty: float = 0.0  # Times the sum of squares of its estimated ln F about their mean.
    region: int = 0

    @property
    def keeps_animals(self) -> bool:
        """Whether it retains any animal."""
        return any(curve.shape != "none" for curve in self.retention)


class EstimatedF(NamedTuple):
    """The parameter that holds a fleet's ln F in one season, with an element for each year in which it fished then."""

    parameter: str
    fleet: int
    season: int  # From 1.
    years: tuple[int, ...]


class SizeRegulations(NamedTuple):
    """Size limits that a table gives for one fleet. Each array is by period, class and bin, or by season for period."""

    legal: NDArray[np.floating]  # The share that may be kept.
    above_own_limit: NDArray[np.floating]  # The share above that period's limit, even if it is berried.
    above_limit: NDArray[np.floating]  # The same, but in a closed season, above the limit of an open one.
    undersized: NDArray[np.floating]  # The rest, but for a sex that is never fished.


@dataclass(frozen=True, eq=False)
class IndexSeries:
    """An index of abundance: q (the sum over animals of N S, as counted and timed)^power, with lognormal error."""

    catchability: str  # The name of its parameter, which is ln q if it starts with "ln_", and otherwise q.
    sigma: NDArray[np.floating]  # The SD of the log of each of its rows in the table of indices.
    timing: tuple[Timing, ...]  # Of each row.
    fleet: int = 0
    measure: CatchMeasure = LANDED_WEIGHT
    classes: tuple[int, ...] | None = None  # Those that it counts. None is all.
    power: str | None = None  # The name of its power, if that is not 1.
    added_cv: str | None = None  # The name of a further CV, whose variance is added to each row's.
    recruitment_lag: int | None = None  # If given, it is an index of the recruitment of so many years later.
    predicts_mean: bool = False  # Whether the prediction is the mean of an observation, and not its median.
    emphasis: float = 1.0  # Multiplies its log likelihood.


@dataclass(frozen=True, eq=False)
class LengthSet:
    """The length samples that share a fleet and a likelihood, and are one term of the objective."""

    sources: tuple[str, ...] | None  # Its values in the table's column `source`. None is all of them.
    fleet: int
    fate: Fate
    timing: Timing
    likelihood: LengthLikelihood
    class_weights: tuple[float, ...]  # Each multiplies the weight of a sample, for the sizes of that class.
    sex_ratio_weight: float
    tail_limits: tuple[tuple[float, float] | None, ...]  # By class, the sizes beyond which tails are compressed.
    overdispersion: str | None = None  # The name of ln theta, for the Dirichlet-multinomial.
    offset: float = 0.0  # Added to every observed and predicted share, before they are scaled to sum to 1 again.
    market_sources: tuple[str, ...] = ()  # Sources that measure only legal sizes, and do not tell maturity.
    market_skips_first_bin: bool = False
    emphasis: float = 1.0  # Multiplies its log likelihood.


class TagFit(NamedTuple):
    """How tag recaptures are fitted."""

    weight: float = 1.0  # Divides the SD of each increment.
    likelihood: str = "robust"  # Of increments.
    count_floor: float = 0.0  # Added to each predicted share of the recaptures that are counted from bin to bin.
    count_emphasis: float = 1.0  # Multiplies the log likelihood of those counts.
