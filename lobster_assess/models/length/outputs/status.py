"""The stock's status at one set of parameters: its indicators, and its trajectories. Biomass is in tonnes."""

from typing import TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY_64, Array, Scalar
from lobster_assess.models.length.design import DynamicsData, ModelDesign
from lobster_assess.models.length.dynamics.catches import baranov_catch, catch_by_period, recent_fishing
from lobster_assess.models.length.dynamics.future import (
    FutureFleets,
    FutureProcesses,
    RecentFishing,
    future_processes,
    steady_future,
)
from lobster_assess.models.length.dynamics.history import History, stock_history
from lobster_assess.models.length.likelihoods.indices import abundance
from lobster_assess.models.length.processes.natural_mortality import yearly_natural_mortality
from lobster_assess.models.length.processes.recruitment import mean_recent_recruitment
from lobster_assess.models.length.processes.stock_recruit import steady_recruitment
from lobster_assess.models.length.processes.time_varying import value_by_year
from lobster_assess.models.length.reference_points.control_rule import FishingAtOneRate, Target, directed_pattern
from lobster_assess.models.length.reference_points.msy import MsyProblem
from lobster_assess.models.length.size_axis import CELL_AXES
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.fleets import LANDED_WEIGHT, CatchMeasure, IndexSeries
from lobster_assess.stock.structure.structure import ControlRule, years_in

Quantities: TypeAlias = dict[str, Array]


def stock_status(history: History, values: Values, data: DynamicsData, design: ModelDesign) -> Quantities:
    """Return the stock's indicators and trajectories by name. `labels.py` names the axes of those that have any."""
    structure = design.structure
    future = future_processes(history.start.unfished_spawning_biomass, values, data, design)
    quantities = _biomass(history, future, data, design)
    quantities |= _unfished_now(future, values, data, design)
    quantities |= _exploitation(history, quantities["vulnerable_biomass"], data, design)

    if structure.reports_by_fleet:
        recent = recent_fishing(history, data, design)
        quantities |= _by_fleet(history, recent, values, data, design)
    else:
        seasons = len(structure.seasons)
        recent = RecentFishing(
            f=0 * history.f[-seasons:], catch=data.catch[-seasons:], last_landings=data.catch[-seasons:]
        )
        quantities |= _recruited_and_index_biomass(history, data, design)

    if structure.control_rule is None:
        return quantities | _msy(history, future, recent, quantities["vulnerable_biomass"], values, data, design)
    spawning = quantities["spawning_biomass"]
    return quantities | _control_rule(structure.control_rule, history, future, recent, spawning, data, design)


def _at_year_starts(history: History, design: ModelDesign) -> Float[Array, "_year region class size"]:
    """Return the numbers at the start of each fitted year, and of the next."""
    return jnp.concatenate([history.numbers[design.year_starts], history.final_numbers[None]])


def _by_year(by_period: Float[Array, "period *other"], design: ModelDesign) -> Float[Array, "_year *other"]:
    """Return the sum over the periods of each year."""
    years = len(design.structure.years)
    return jnp.zeros((years, *by_period.shape[1:])).at[design.year_of_period].add(by_period)


def _mean_over_reference_years(by_year: Array, design: ModelDesign) -> Array:
    return by_year[np.array(years_in(design.structure.reference_years)) - design.structure.first_year].mean()


def _spawning_biomass(history: History, data: DynamicsData, design: ModelDesign) -> Float[Array, " _year"]:
    """Return the spawning biomass of each fitted year, and of the next if it is counted at the start of the year."""
    spawners = history.numbers[design.spawning_periods]
    if design.structure.spawning_season == 0:
        spawners = jnp.concatenate([spawners, history.final_numbers[None]])
    return (spawners * (data.weight[: len(spawners)] * data.spawning_share)[:, None]).sum(CELL_AXES)


def _biomass(history: History, future: FutureProcesses, data: DynamicsData, design: ModelDesign) -> Quantities:
    """Return biomass and recruitment by year, and the indicators that are made of them."""
    structure = design.structure
    numbers = _at_year_starts(history, design)
    vulnerable = future.vulnerable_biomass(numbers)
    spawning = _spawning_biomass(history, data, design)
    return {
        "B_current": vulnerable[-1],
        "B_ref": _mean_over_reference_years(vulnerable, design),
        "B_min": vulnerable[:-1].min(),
        "B0": future.vulnerable_biomass(history.start.unfished_numbers),
        "SSB": spawning[len(structure.years) - 1],
        "SSB0": jnp.asarray(history.start.unfished_spawning_biomass),
        "vulnerable_biomass": vulnerable,
        "spawning_biomass": spawning,
        "total_biomass": (numbers * data.weight[:, None]).sum(CELL_AXES),
        "recruitment": jnp.exp(history.log_recruits),
        "current_numbers": history.final_numbers.sum(axis=0)[:, : structure.bins],
    }


def _unfished_now(future: FutureProcesses, values: Values, data: DynamicsData, design: ModelDesign) -> Quantities:
    """Return where the open ground would settle unfished, with the future's biology and mean recent recruitment."""
    structure = design.structure
    recruits = mean_recent_recruitment(values, data.recruitment, structure)
    by_season = steady_future(list(future.natural_mortality), recruits, future, design)
    spawning_biomass = future.spawning_biomass(by_season[structure.spawning_season])
    scale: Scalar = structure.open_share_now
    if future.steepness is not None:
        scale = scale * steady_recruitment(spawning_biomass / future.unfished_spawning_biomass, future.steepness)
    return {"SSB0_now": scale * spawning_biomass, "B0_now": scale * future.vulnerable_biomass(by_season[0])}


def _directed_landings(history: History, data: DynamicsData, design: ModelDesign) -> Float[Array, " period"]:
    by_fleet = [
        catch_by_period(history, fleet, LANDED_WEIGHT, data, design) for fleet in design.structure.limited_fleets
    ]
    return jnp.stack(by_fleet).sum(axis=0)


def _exploitation(history: History, biomass: Array, data: DynamicsData, design: ModelDesign) -> Quantities:
    """Return the directed fleets' landings over vulnerable biomass, and the share of any catch that was not taken.

    New Zealand's rate is by period, over the biomass that is vulnerable in it, and U_current is that of the last year's
    first season. Any other stock's is by year, over the vulnerable `biomass` at the year's start.
    """
    structure = design.structure
    landings = _directed_landings(history, data, design)
    is_solved = np.array([fleet.fishing == "solved" for fleet in structure.fleets])
    shortfall = data.equation.shortfall(history.f * is_solved).max(axis=1)
    if structure.reports_by_fleet:
        rate = _by_year(landings, design) / (biomass[:-1] + TINY_64)
        return {"U_current": rate[-1], "exploitation_rate": rate, "catch_shortfall": shortfall}
    landable = history.curves.counted(structure.main_fleet, LANDED_WEIGHT)[data.regime]
    rate = landings / ((history.numbers * landable).sum(CELL_AXES) + TINY_64)
    return {"U_current": rate[design.year_starts[-1]], "exploitation_rate": rate, "catch_shortfall": shortfall}


def recruited_biomass(numbers: Float[Array, "*other region class size"], data: DynamicsData) -> Float[Array, "*other"]:
    """Return the biomass above the size limits of the last year's first season, whether or not it may be taken then."""
    regimes = data.reference_regimes
    assert regimes.above_limit is not None, "only a stock with size regulations has a recruited biomass"
    return (numbers * regimes.weight[0] * regimes.above_limit[0]).sum(CELL_AXES)


def _recruited_and_index_biomass(history: History, data: DynamicsData, design: ModelDesign) -> Quantities:
    """Return New Zealand's recruited biomass, and the biomass that its CPUE follows in every period."""
    recruited = recruited_biomass(_at_year_starts(history, design), data)
    cpue = IndexSeries(catchability="", sigma=np.zeros(0), timing=(design.structure.cpue_timing,))
    return {
        "B_recruited_current": recruited[-1],
        "B_recruited_ref": _mean_over_reference_years(recruited, design),
        "B_recruited_min": recruited[:-1].min(),
        "recruited_biomass": recruited,
        "index_biomass": abundance(cpue, history, np.arange(len(history.f)), data, design),
    }


def _by_fleet(
    history: History, recent: RecentFishing, values: Values, data: DynamicsData, design: ModelDesign
) -> Quantities:
    """Return each fleet's yearly F and catches, M by year, and what spawning biomass would have been unfished."""
    structure = design.structure
    periods = np.arange(len(history.f))
    retained = []
    discarded = []
    killed = []
    for fleet in range(len(structure.fleets)):
        retained.append(catch_by_period(history, fleet, LANDED_WEIGHT, data, design))
        discarded.append(catch_by_period(history, fleet, CatchMeasure("discarded", "weight"), data, design))
        dead_weight = history.curves.deaths[:, fleet] * history.curves.weight
        killed.append(baranov_catch(history, periods, fleet, dead_weight, data, design))

    natural_mortality = yearly_natural_mortality(structure.years, values, structure)
    never_fished = stock_history(values, data, design, is_fished=False)
    return {
        "fishing_mortality": _by_year(history.f, design).T,
        "retained_catch": _by_year(jnp.stack(retained, axis=1), design).T,
        "discarded_catch": _by_year(jnp.stack(discarded, axis=1), design).T,
        "dead_catch": _by_year(jnp.stack(killed, axis=1), design).T,
        "natural_mortality": jnp.broadcast_to(natural_mortality, (len(structure.years), len(structure.classes))).T,
        "unfished_spawning_biomass": _spawning_biomass(never_fished, data, design),
        "recent_f": recent.f,
        "recent_catch": recent.catch,
        "last_landings": recent.last_landings,
    }


def _last_f(history: History, data: DynamicsData, design: ModelDesign) -> Float[Array, "season fleet"]:
    """Return the directed fleets' F in the main fleet's last year of real fishing, with 0 for the other fleets."""
    structure = design.structure
    is_directed = np.isin(np.arange(len(structure.fleets)), structure.limited_fleets)
    return history.f[data.last_fished] * is_directed


def _msy(
    history: History,
    future: FutureProcesses,
    recent: RecentFishing,
    biomass: Array,
    values: Values,
    data: DynamicsData,
    design: ModelDesign,
) -> Quantities:
    """Return MSY, and the stock's path relative to it, from its vulnerable `biomass` by year."""
    structure = design.structure
    fleets = FutureFleets.of(structure)
    problem = MsyProblem(
        directed_f=_last_f(history, data, design),
        fixed_f=recent.f * np.isin(np.arange(len(structure.fleets)), fleets.holding_f),
        held_catch=fleets.held_catch(recent) * structure.msy_holds_other_catch,
        r0=jnp.exp(value_by_year("ln_R0", [structure.last_year], values, structure.variation)),
        fleets=fleets,
        future=future,
        equation=data.equation,
        design=design,
    )
    msy = problem.solve()
    b_msy = future.vulnerable_biomass(msy.numbers)
    yearly_rate = _by_year(_directed_landings(history, data, design), design) / biomass[:-1]
    return {
        "MSY": jnp.asarray(msy.catch),
        "B_msy": b_msy,
        "SSB_msy": jnp.asarray(msy.spawning_biomass),
        "F_multiplier": jnp.asarray(msy.multiplier),
        "msy_is_peak": msy.is_peak,
        "relative_biomass": biomass[:-1] / b_msy,
        "relative_fishing": yearly_rate / (msy.catch / b_msy),
    }


def _control_rule(
    rule: ControlRule,
    history: History,
    future: FutureProcesses,
    recent: RecentFishing,
    spawning_biomass: Array,
    data: DynamicsData,
    design: ModelDesign,
) -> Quantities:
    """Return the proxies for MSY, the overfishing limit, and the stock's path relative to those proxies."""
    structure = design.structure
    pattern = directed_pattern(_last_f(history, data, design), rule, structure)
    is_recent = data.recruitment.is_recent
    fishing = FishingAtOneRate(
        pattern=pattern,
        other_f=recent.f * ~np.isin(np.arange(len(structure.fleets)), structure.limited_fleets),
        recruits=jnp.exp(history.log_recruits) @ is_recent / is_recent.sum(),  # After any stock-recruitment.
        future=future,
        design=design,
    )
    if rule.target == "spawners_per_recruit":
        target = fishing.target_by_spawners_per_recruit(rule.spawners_per_recruit, data.equation.highest)
    else:
        first_to_spawn = next(position for position, each in enumerate(structure.classes) if each.spawning.any())
        natural_mortality = jnp.broadcast_to(future.yearly_natural_mortality, len(structure.classes))[first_to_spawn]
        mean_biomass = spawning_biomass[np.array(years_in(rule.years)) - structure.first_year].mean()
        target = Target(rule.gamma * natural_mortality, mean_biomass, is_reached=jnp.array(True))

    limit = fishing.overfishing_limit(history.final_numbers, target, rule)
    yearly_f = _by_year(history.f[:, structure.main_fleet], design)
    quantities = {
        "SSB_msy": target.spawning_biomass,
        "F_msy": target.f,
        "F_ofl": limit.f,
        "OFL": limit.year.killed,
        "ABC": rule.abc_share * limit.year.killed,
        "OFL_landings": limit.year.landed,
        "SSB_next": limit.year.spawning_biomass,
        "msy_is_peak": target.is_reached,
        "directed_pattern": pattern,
        "relative_biomass": spawning_biomass[: len(structure.years)] / target.spawning_biomass,
        "relative_fishing": yearly_f / (target.f * pattern[:, structure.main_fleet].sum() + TINY_64),
    }
    return {name: jnp.asarray(quantity) for name, quantity in quantities.items()}
