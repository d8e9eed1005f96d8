"""What is settled of a stock before its model is traced, and the arrays that its dynamics then take as arguments.

Whatever is in the `ModelDesign` is compiled in. Whatever is in the `DynamicsData` can change without compiling again,
as catches and weights do in a review.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.models.length.processes.catch_equations import Baranov, CatchEquation, DiscreteHarvest
from lobster_assess.models.length.processes.fleets import FleetCurves, FleetTables, Regimes, YearAndSeason
from lobster_assess.models.length.processes.recruitment import RecruitmentData, recruitment_data
from lobster_assess.models.length.size_axis import SizeBins, padded
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.fleets import SizeRegulations
from lobster_assess.stock.structure.structure import Structure, years_in

_LEAST_MORTALITY_SHARE = 1e-3  # A season with less of the year's M than this is treated as one whose Z can vanish.


class DynamicsData(NamedTuple):
    """The arrays that carry a stock through its years. Weights and catches are in tonnes."""

    constants: dict[str, Scalar]  # The structure's.
    weight: Float[Array, "_year class size"]  # Of one animal, up to the year after the last.
    spawning_share: Float[Array, "class size"]
    mortality_shares: Float[Array, " period"]
    recruitment: RecruitmentData
    equation: CatchEquation
    catch: Float[Array, "period fleet"]  # Of the fleets whose F is solved, and 0 for the others.
    catch_required: Float[Array, " period"]  # 0 lifts the penalty on a catch that cannot be taken.
    regime: Integer[Array, " _period"]  # Of each period, and then of the start of the next year if it is observed.
    regimes: Regimes
    # These two are by assumed year and season. They differ only if the future has new size limits.
    reference_regimes: Regimes
    future_regimes: Regimes
    last_fished: Integer[Array, " season"]  # The periods of the main fleet's last year of real fishing.


@dataclass(frozen=True, eq=False)
class ModelDesign:
    """A stock's structure, with the tables that are derived from it once."""

    structure: Structure
    observes_next_year: bool  # Whether any observation is of the start of the year after the last.

    @cached_property
    def bins(self) -> SizeBins:
        """The size bins, with their padding."""
        return SizeBins.of(self.structure)

    @cached_property
    def fleet_tables(self) -> FleetTables:
        """The distinct curves of the fleets."""
        return FleetTables(self.structure, self.bins)

    @cached_property
    def z_may_vanish(self) -> bool:
        """Whether some season has next to no natural mortality."""
        return bool(self.structure.mortality_shares.min() < _LEAST_MORTALITY_SHARE)

    @cached_property
    def year_of_period(self) -> Integer[np.ndarray, " period"]:
        """The year of each period, counted from 0."""
        return np.array([period.year for period in self.structure.periods]) - self.structure.first_year

    @cached_property
    def year_starts(self) -> Integer[np.ndarray, " _year"]:
        """The first period of each fitted year."""
        return np.flatnonzero([period.season == 1 for period in self.structure.periods])

    @cached_property
    def spawning_periods(self) -> Integer[np.ndarray, " _year"]:
        """The period of each fitted year at whose start spawners are counted."""
        return np.flatnonzero([step.season.counts_spawners for step in self.steps])

    @cached_property
    def steps(self) -> list[YearAndSeason]:
        """The year and the season of each period."""
        by_year = self.structure.seasons_by_year
        return [YearAndSeason(year, season) for year in self.structure.years for season in by_year[year]]

    def fleet_curves(self, regimes: Regimes, values: Values, data: DynamicsData) -> FleetCurves:
        """Return every fleet's curves in each of some regimes."""
        constants = {name: jax.numpy.asarray(constant) for name, constant in data.constants.items()}
        return self.fleet_tables.curves(regimes, {**values, **constants})


def dynamics_data(design: ModelDesign, has_free_deviations: bool) -> DynamicsData:
    """Return the arrays of a stock's dynamics."""
    structure = design.structure
    weight = _weight_by_year(structure)

    steps = list(design.steps)
    if design.observes_next_year:
        steps.append(YearAndSeason(structure.last_year + 1, structure.seasons[0]))
    weight_by_step = weight[[step.year - structure.first_year for step in steps]]
    by_step = design.fleet_tables.regimes(steps, weight_by_step, structure.regulations)
    described = np.column_stack([array.reshape(len(steps), -1) for array in jax.tree.leaves(by_step)])
    _, first_of_each, regime = np.unique(described, axis=0, return_index=True, return_inverse=True)

    last_regulations = None
    if structure.regulations is not None:
        last_regulations = SizeRegulations._make(array[-len(structure.seasons) :] for array in structure.regulations)
    return DynamicsData(
        constants={name: np.float64(constant) for name, constant in structure.constants.items()},
        weight=weight,
        spawning_share=padded(np.array([animal_class.spawning for animal_class in structure.classes])),
        mortality_shares=structure.mortality_shares,
        recruitment=recruitment_data(structure, has_free_deviations),
        equation=_catch_equation(design),
        catch=_solved_catches(structure),
        catch_required=np.ones(len(structure.periods)),
        regime=regime.ravel(),
        regimes=jax.tree.map(lambda array: array[first_of_each], by_step),
        reference_regimes=_assumed_regimes(design, last_regulations),
        future_regimes=future_regimes(design),
        last_fished=_last_fished_periods(structure, structure.main_fleet),
    )


def future_regimes(
    design: ModelDesign,
    male_limits: tuple[float, float] | None = None,
    female_limits: tuple[float, float] | None = None,
) -> Regimes:
    """Return the regimes of the future. A stock that has a table of size limits can be given others, by season."""
    regulations_under = design.structure.future_regulations
    return _assumed_regimes(
        design, None if regulations_under is None else regulations_under(male_limits, female_limits)
    )


def assumed_weight(weight: Float[Array, "_year class size"], structure: Structure) -> Float[Array, "class size"]:
    """Return the weight of an animal in the future: the mean over the years that the stock names."""
    return weight[np.array(years_in(structure.future.weight)) - structure.first_year].mean(axis=0)


def _assumed_regimes(design: ModelDesign, regulations: SizeRegulations | None) -> Regimes:
    """Return the regime of each season in each of the years whose selectivity the future assumes."""
    structure = design.structure
    years = years_in(structure.future.selectivity)
    steps = [YearAndSeason(year, season) for year in years for season in structure.seasons]
    weight = np.asarray(assumed_weight(_weight_by_year(structure), structure))
    return design.fleet_tables.regimes(steps, np.tile(weight, (len(steps), 1, 1)), regulations)


def _weight_by_year(structure: Structure) -> Float[np.ndarray, "_year class size"]:
    return padded(np.stack([animal_class.weight for animal_class in structure.classes], axis=1))


def _catch_equation(design: ModelDesign) -> CatchEquation:
    cap = np.float64(design.structure.cap)
    return DiscreteHarvest(cap) if design.structure.catch_equation == "discrete" else Baranov(cap, design.z_may_vanish)


def _solved_catches(structure: Structure) -> Float[np.ndarray, "period fleet"]:
    """Return the catch of each fleet whose F is solved, which is 0 in a period that has no row."""
    is_solved = np.array([fleet.fishing == "solved" for fleet in structure.fleets])
    rows = structure.catches[is_solved[structure.catches.fleet]]
    catch = np.zeros((len(structure.periods), len(structure.fleets)))
    catch[structure.period_positions(rows), rows.fleet] = rows.value
    return catch


def _last_fished_periods(structure: Structure, fleet: int) -> Integer[np.ndarray, " season"]:
    """Return a period for each of today's seasons, from a fleet's last real year. An annual step serves for all."""
    year = structure.last_year_fished(fleet) or structure.last_year
    periods = [position for position, period in enumerate(structure.periods) if period.year == year]
    return np.resize(periods, len(structure.seasons))
