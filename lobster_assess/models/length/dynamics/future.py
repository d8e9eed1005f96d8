"""The stock as it goes on from the last fitted year, for reference points, projections and the closed loop.

Each process is its mean over the years that the stock names, which by default are the last year alone. The fleets under
the catch limit have their F solved. Each of the others keeps its recent F, or its recent catch.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array, Scalar
from lobster_assess.models.length.design import DynamicsData, ModelDesign, assumed_weight
from lobster_assess.models.length.dynamics.equilibrium import SteadySeason, steady_numbers
from lobster_assess.models.length.dynamics.start import recruits_by_region
from lobster_assess.models.length.dynamics.step import SeasonInputs, Spawning, StockState
from lobster_assess.models.length.processes.biology import Biology, mean_biology
from lobster_assess.models.length.processes.fleets import FleetCurves, Regimes
from lobster_assess.models.length.processes.natural_mortality import (
    seasonal_natural_mortality,
    yearly_natural_mortality,
)
from lobster_assess.models.length.processes.time_varying import value_by_year
from lobster_assess.models.length.size_axis import Numbers, sum_over_animals
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.fleets import LANDED_WEIGHT, CatchMeasure
from lobster_assess.stock.structure.structure import Structure, years_in


class FutureProcesses(NamedTuple):
    """The processes of every future year."""

    curves: FleetCurves  # By season, with the future's size limits.
    reference_curves: FleetCurves  # By season, with the last year's. Reference points are under these.
    vulnerable_weight: Numbers  # sum(N vulnerable_weight) is vulnerable biomass, in any year.
    yearly_natural_mortality: Float[Array, " _class"]
    natural_mortality: Array  # By season.
    biology: tuple[Biology, ...]  # By season.
    spawning_weight: Float[Array, "class size"]
    unfished_spawning_biomass: Scalar  # SSB0.
    steepness: Scalar | None  # None if recruitment does not depend on spawners.

    def vulnerable_biomass(self, numbers: Float[Array, "*other region class size"]) -> Float[Array, "*other"]:
        """Return what the main fleet could land of these numbers, under the last year's rules for its first season."""
        return sum_over_animals(numbers, self.vulnerable_weight)

    def spawning_biomass(self, numbers: Float[Array, "*other region class size"]) -> Float[Array, "*other"]:
        """Return the spawning biomass of these numbers."""
        return sum_over_animals(numbers, jnp.broadcast_to(self.spawning_weight, numbers.shape[-3:]))


def future_processes(
    unfished_spawning_biomass: Scalar, values: Values, data: DynamicsData, design: ModelDesign
) -> FutureProcesses:
    """Return the processes of the future at one set of parameters."""
    structure = design.structure
    assumed = structure.future
    seasons = structure.seasons
    reference_curves = _mean_curves(data.reference_regimes, values, data, design)

    yearly_mortality = yearly_natural_mortality(years_in(assumed.natural_mortality), values, structure).mean(axis=0)
    first_periods = design.year_starts[np.array(years_in(assumed.season_shares)) - structure.first_year]
    mortality_shares = data.mortality_shares[first_periods[:, None] + np.arange(len(seasons))].mean(axis=0)

    biology_by_kind = {}
    for season in seasons:
        kind = season._replace(number=0, covers=(), counts_spawners=False)
        if kind not in biology_by_kind:
            biology_by_kind[kind] = mean_biology(season, years_in(assumed.growth), values, structure, design.bins)

    steepness = None
    if structure.recruitment.has_beverton_holt:
        steepness = value_by_year("steepness", [structure.last_year], values, structure.variation)
    return FutureProcesses(
        curves=_mean_curves(data.future_regimes, values, data, design),
        reference_curves=reference_curves,
        vulnerable_weight=reference_curves.of(structure.main_season).counted(structure.main_fleet, LANDED_WEIGHT),
        yearly_natural_mortality=yearly_mortality,
        natural_mortality=seasonal_natural_mortality(yearly_mortality[None], mortality_shares),
        biology=tuple(
            biology_by_kind[season._replace(number=0, covers=(), counts_spawners=False)] for season in seasons
        ),
        spawning_weight=assumed_weight(data.weight, structure) * data.spawning_share,
        unfished_spawning_biomass=unfished_spawning_biomass,
        steepness=steepness,
    )


def _mean_curves(regimes: Regimes, values: Values, data: DynamicsData, design: ModelDesign) -> FleetCurves:
    """Return the fleets' curves by season, each as its mean over the years of some regimes."""
    seasons = len(design.structure.seasons)
    curves = design.fleet_curves(regimes, values, data)
    return jax.tree.map(lambda array: array.reshape(-1, seasons, *array.shape[1:]).mean(axis=0), curves)


def steady_future(
    total_mortality: Sequence[Array], recruits: Scalar, future: FutureProcesses, design: ModelDesign
) -> list[Numbers]:
    """Return the numbers at the start of each season, at equilibrium with this Z in each and these yearly recruits."""
    structure = design.structure
    seasons = [SteadySeason(z, biology) for z, biology in zip(total_mortality, future.biology, strict=True)]
    by_region = recruits_by_region(jnp.asarray(recruits), structure)
    return steady_numbers(seasons, by_region, structure.classes, len(design.bins.midpoint))


# Where a future starts


class FutureStart(NamedTuple):
    """What a posterior draw holds of where its future starts. Any leading axes are those of draws."""

    numbers: Float[Array, "*draw class _bin"]  # At the start of the year after the last, without padding.
    spawning_biomass: Float[Array, "*draw _year"]  # From the first fitted year.
    unfished_spawning_biomass: Float[Array, "*draw"]


def first_future_state(start: FutureStart, design: ModelDesign) -> StockState:
    """Return the state at the start of the year after the last."""
    structure = design.structure
    numbers = jnp.pad(start.numbers, ((0, 0), (0, len(design.bins.midpoint) - structure.bins)))[None]
    if not structure.recruitment.has_beverton_holt:
        return StockState(numbers)
    years = np.maximum(len(structure.years) - 1 - np.arange(structure.recruitment.spawning_lag, -1, -1), 0)
    open_share = 1.0 if structure.open_share is None else structure.open_share[years]
    return StockState(numbers, start.spawning_biomass[years] / open_share / start.unfished_spawning_biomass)


# The fleets


class RecentFishing(NamedTuple):
    """How each fleet has lately fished. Catches are in tonnes, and any leading axes are those of draws."""

    f: Float[Array, "*draw season fleet"]  # The mean over the recent years.
    catch: Float[Array, "*draw season fleet"]  # The same, in its `future_measure`.
    last_landings: Float[Array, "*draw season fleet"]  # In the main fleet's last year of real fishing.


def future_measure(fleet: int, structure: Structure) -> CatchMeasure:
    """Return what a fleet's future catch counts: the weight that it lands, or if it keeps nothing, that caught."""
    return LANDED_WEIGHT if structure.fleets[fleet].keeps_animals else CatchMeasure("total", "weight")


@dataclass(frozen=True)
class FutureFleets:
    """What each fleet does in the future, by its position. This is settled before tracing."""

    structure: Structure
    limited: tuple[int, ...]  # These share the catch limit.
    holding_catch: tuple[int, ...]
    holding_f: tuple[int, ...]

    @classmethod
    def of(cls, structure: Structure, limited: Sequence[int] | None = None) -> "FutureFleets":
        """Return the stock's own arrangement, or one with other fleets under the limit. One taken out keeps its F."""
        limited = structure.limited_fleets if limited is None else tuple(limited)
        others = [position for position, fleet in enumerate(structure.fleets) if fleet.fishing != "none"]
        others = [position for position in others if position not in limited]
        holding_catch = tuple(position for position in others if structure.fleets[position].future == "catch")
        return cls(structure, limited, holding_catch, tuple(fleet for fleet in others if fleet not in holding_catch))

    def solved_in(self, season: int) -> tuple[int, ...]:
        """Return the fleets whose F is solved in a season, from 0. Those under the limit come first."""
        fleets = self.structure.fleets
        return tuple(fleet for fleet in (*self.limited, *self.holding_catch) if season in fleets[fleet].seasons_fished)

    def _only(self, fleets: Sequence[int]) -> Float[np.ndarray, " fleet"]:
        return 1.0 * np.isin(np.arange(len(self.structure.fleets)), fleets)

    def shares_of_limit(self, recent: RecentFishing) -> Float[Array, "*draw season fleet"]:
        """Return the share of the limit that each fleet takes in each season, from the `last_landings`."""
        landings = recent.last_landings * self._only(self.limited)
        return landings / (landings.sum(axis=(-2, -1), keepdims=True) + TINY)

    def held_catch(self, recent: RecentFishing, total: Scalar | None = None) -> Float[Array, "*draw season fleet"]:
        """Return the catch of the fleets that keep theirs: as it has lately been, or scaled to a yearly `total`."""
        catch = recent.catch * self._only(self.holding_catch)
        return catch if total is None else total * (catch / (catch.sum(axis=(-2, -1), keepdims=True) + TINY))


def season_inputs(season: int, future: FutureProcesses, recent: RecentFishing, fleets: FutureFleets) -> SeasonInputs:
    """Return what acts on the stock in one future season, from 0, with no catch and no recruits yet.

    The caller replaces `catch`, which is that of `fleets.solved_in(season)`, and `recruits`.
    """
    structure = fleets.structure
    curves = future.curves.of(season)
    other_mortality = future.natural_mortality[season]
    for fleet in fleets.holding_f:
        if season in structure.fleets[fleet].seasons_fished:
            other_mortality = other_mortality + recent.f[season, fleet] * curves.deaths[fleet]

    solved = fleets.solved_in(season)
    spawning = None
    if future.steepness is not None:
        spawning = Spawning(
            depletion_weight=future.spawning_weight / (structure.open_share_now * future.unfished_spawning_biomass),
            steepness=future.steepness,
            counts_spawners=season == structure.spawning_season,
            is_before_count=season < structure.spawning_season,
        )
    return SeasonInputs(
        other_mortality=other_mortality,
        exposure=curves.exposure({fleet: future_measure(fleet, structure) for fleet in solved}) if solved else None,
        catch=None,
        biology=future.biology[season],
        recruits=np.zeros(len(structure.regions)),
        spawning=spawning,
    )
