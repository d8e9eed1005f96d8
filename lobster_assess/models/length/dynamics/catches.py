"""What the fleets caught in the fitted history, and what a sample or a survey at some time in a season would meet."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import Array
from lobster_assess.models.length.design import DynamicsData, ModelDesign
from lobster_assess.models.length.dynamics.future import RecentFishing, future_measure
from lobster_assess.models.length.dynamics.history import History
from lobster_assess.models.length.processes.f_solver import mean_survival
from lobster_assess.models.length.size_axis import CELL_AXES
from lobster_assess.stock.structure.fleets import LANDED_WEIGHT, CatchMeasure
from lobster_assess.stock.structure.structure import Structure, years_in


def numbers_present(
    history: History, periods: Integer[Array, " row"], elapsed: Float[Array, " row"] | float | None, design: ModelDesign
) -> Float[Array, "row region class size"]:
    """Return the numbers in some periods, once a share of each one's mortality has `elapsed`: N exp(-Z elapsed).

    With None, they are the mean over each period, N (1 - exp(-Z)) / Z. The period after the last is the first season
    of the next year. Its catches are not known, so it is given the Z of the same season a year before.
    """
    numbers = history.numbers
    z = history.total_mortality
    if design.observes_next_year:
        numbers = jnp.concatenate([numbers, history.final_numbers[None]])
        z = jnp.concatenate([z, z[design.year_starts[-1:]]])
    if elapsed is None:
        return numbers[periods] * mean_survival(z[periods], design.z_may_vanish).value
    if isinstance(elapsed, float):
        return numbers[periods] if elapsed == 0 else numbers[periods] * jnp.exp(-elapsed * z[periods])
    return numbers[periods] * jnp.exp(-elapsed[:, None, None, None] * z[periods])


def baranov_catch(
    history: History,
    periods: Integer[Array, " row"],
    fleet: int,
    per_unit_f: Array,
    data: DynamicsData,
    design: ModelDesign,
) -> Float[Array, " row"]:
    """Return F sum(N w (1 - exp(-Z)) / Z) for one fleet in some periods. `per_unit_f` is w, by regime."""
    mean_numbers = numbers_present(history, periods, None, design)
    return history.f[periods, fleet] * (mean_numbers * per_unit_f[data.regime[periods]]).sum(CELL_AXES)


def catch_by_period(
    history: History, fleet: int, measure: CatchMeasure, data: DynamicsData, design: ModelDesign
) -> Float[Array, " period"]:
    """Return one measure of a fleet's catch in every period."""
    section = design.structure.fleets[fleet]
    if section.fishing == "solved" and measure == section.solved_from:
        return data.catch[:, fleet] * (1 - data.equation.shortfall(history.f[:, fleet]))
    periods = np.arange(len(history.f))
    return baranov_catch(history, periods, fleet, history.curves.counted(fleet, measure), data, design)


def recent_fishing(history: History, data: DynamicsData, design: ModelDesign) -> RecentFishing:
    """Return how each fleet has lately fished, by the model's own estimates."""
    structure = design.structure
    first_periods = design.year_starts[np.array(years_in(structure.future.fishing)) - structure.first_year]
    recent_periods = first_periods[:, None] + np.arange(len(structure.seasons))
    catch = []
    last_landings = []
    for fleet in range(len(structure.fleets)):
        in_own_measure = catch_by_period(history, fleet, future_measure(fleet, structure), data, design)
        catch.append(in_own_measure[recent_periods].mean(axis=0))
        last_landings.append(catch_by_period(history, fleet, LANDED_WEIGHT, data, design)[data.last_fished])
    return RecentFishing(
        f=history.f[recent_periods].mean(axis=0),
        catch=jnp.stack(catch, axis=1),
        last_landings=jnp.stack(last_landings, axis=1),
    )


def recorded_season_shares(structure: Structure) -> RecentFishing:
    """Return recent fishing for a stock whose future catches are all given, so that only their seasons matter.

    Each fleet's catch is split as the table has it in its last year of real fishing, or evenly if that had one step.
    """
    seasons = len(structure.seasons)
    shares = np.full((seasons, len(structure.fleets)), 1 / seasons)
    catches = structure.catches
    for fleet in range(len(structure.fleets)):
        by_season = catches.value[(catches.fleet == fleet) & (catches.year == structure.last_year_fished(fleet))]
        if len(by_season) == seasons:
            shares[:, fleet] = by_season / by_season.sum()
    return RecentFishing(f=0 * shares, catch=shares, last_landings=shares)
