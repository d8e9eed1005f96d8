"""What one set of parameter values says about the stock: its indicators, trajectories and curves."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY_64, Array
from lobster_assess.models.length.biology import (
    exposure,
    growth_of,
    log_recruitment,
    proportion_maturing,
    selectivity,
)
from lobster_assess.models.length.data import Data
from lobster_assess.models.length.equilibrium import unfished
from lobster_assess.models.length.future import Future, future_of, ground_open
from lobster_assess.models.length.history import Path
from lobster_assess.models.length.mortality import Exposure, Numbers
from lobster_assess.models.length.msy import maximum_sustainable_yield
from lobster_assess.models.length.spawning import spawning_biomass
from lobster_assess.models.protocol import Values
from lobster_assess.stock.calendar import deviation_starts, periods
from lobster_assess.stock.length.parameters import RECRUITMENT_DEVIATIONS
from lobster_assess.stock.length.schema import GROWTH_SEXES, SEXES, LengthSettings
from lobster_assess.stock.length.size_bins import midpoints


def labels(settings: LengthSettings) -> tuple[dict[str, tuple[str, ...]], dict[str, Any]]:
    """The axes of each output that has any, and the labels along each axis."""
    years, steps = settings.years, periods(settings.years)
    _, last_deviation = settings.recruitment.deviation_years
    axes = {
        RECRUITMENT_DEVIATIONS: ("deviation_year",),
        **dict.fromkeys(("vulnerable_biomass", "spawning_biomass", "recruited_biomass", "total_biomass"), ("year",)),
        **dict.fromkeys(("relative_biomass", "relative_fishing"), ("fished_year",)),
        **dict.fromkeys(("exploitation_rate", "catch_shortfall", "index_biomass"), ("period",)),
        **dict.fromkeys(("growth_increment", "growth_sd"), ("era", "growth_sex", "size")),
        "recruitment": ("recruitment_year",),
        "current_numbers": ("sex", "size"),
        "selectivity": ("epoch", "growth_sex", "size"),
        "maturity": ("size",),
    }
    coordinates = {
        "deviation_year": deviation_starts(settings.recruitment),
        "year": np.arange(years.first, years.last + 2),
        "fished_year": np.arange(years.first, years.last + 1),
        "recruitment_year": np.arange(years.first, max(years.last, last_deviation) + 1),
        "period": [year + (season - 1) / 2 for year, season in steps],
        "epoch": [years.first, *settings.fishery.selectivity_changes],
        "era": [first for first, _ in settings.growth.eras] or [years.first],
        "sex": list(SEXES),
        "growth_sex": list(GROWTH_SEXES),
        "size": midpoints(settings.sizes),
    }
    return axes, coordinates


def recruited_biomass(numbers: Float[Array, "... sex size"], data: Data) -> Float[Array, "..."]:
    """Return the biomass above the size limits of the last year's first season, whether or not it may be taken then."""
    return (numbers * data.weight * data.last_rules.above_limit[0]).sum((-2, -1))


def unfished_now(future: Future, values: Values, data: Data, settings: LengthSettings) -> Numbers:
    """Return the numbers at which the open ground would settle unfished, with today's growth and recent recruitment."""
    recent_recruits = jnp.exp(log_recruitment(values, data)) @ data.is_recent / data.is_recent.sum()
    numbers = unfished(recent_recruits, future.lives)
    if future.spawning is not None:
        numbers *= future.spawning.steady_recruitment(numbers)
    return ground_open(settings) * numbers


def exploitation_rate(catch: Array, numbers: Array, exposures: Exposure) -> Array:
    """The size-limited catch over the vulnerable biomass at the start of each period."""
    return catch / ((numbers * exposures.landings[:, 0]).sum((-2, -1)) + TINY_64)


def status(path: Path, values: Values, data: Data, settings: LengthSettings) -> dict[str, Array]:
    years, count = settings.years, settings.years.seasons
    year_starts = np.flatnonzero([season == 1 for _, season in periods(years)])
    numbers = jnp.concatenate([path.periods.numbers[year_starts], path.final_numbers[None]])
    unfished_spawning = spawning_biomass(path.unfished, data.weight)
    future = future_of(unfished_spawning, values, data, settings)
    settled = unfished_now(future, values, data, settings)
    seasons, recruited = future.last_seasons, recruited_biomass(numbers, data)
    biomass, spawning = seasons.of(0).vulnerable_biomass(numbers), spawning_biomass(numbers, data.weight)
    not_taken = data.removals.shortfall(path.periods.f)
    regimes = exposure(data.rules, values, data, settings).of(data.regime)
    taken = data.catch[:, 0] * (1 - not_taken[:, 0])
    rate = exploitation_rate(taken, path.periods.numbers, regimes)
    pattern, unrestricted = path.periods.f[data.last_fished], data.catch[-count:, 1]
    unrestricted *= settings.fishery.msy_with_unrestricted
    r0 = jnp.exp(values["ln_R0"])
    msy = maximum_sustainable_yield(pattern, unrestricted, r0, ground_open(settings), future, data.removals)
    first, last = (year - years.first for year in years.reference)
    b_msy = seasons.of(0).vulnerable_biomass(msy.numbers)
    yearly_catch = jnp.zeros(len(year_starts)).at[data.year].add(taken)
    return {
        "B_current": biomass[-1],
        "B_ref": biomass[first : last + 1].mean(),
        "B_min": biomass[:-1].min(),
        "U_current": rate[-count],
        "SSB": spawning[-2],
        "SSB0": unfished_spawning,
        "SSB0_now": spawning_biomass(settled, data.weight),
        "B0_now": seasons.of(0).vulnerable_biomass(settled),
        "B0": seasons.of(0).vulnerable_biomass(path.unfished),
        "B_recruited_current": recruited[-1],
        "B_recruited_ref": recruited[first : last + 1].mean(),
        "B_recruited_min": recruited[:-1].min(),
        "recruited_biomass": recruited,
        "MSY": msy.catch,
        "B_msy": b_msy,
        "SSB_msy": spawning_biomass(msy.numbers, data.weight),
        "F_multiplier": msy.multiplier,
        "msy_is_peak": msy.is_peak,
        "vulnerable_biomass": biomass,
        "spawning_biomass": spawning,
        "total_biomass": (numbers * data.weight).sum((-2, -1)),
        "recruitment": jnp.exp(path.log_recruits),
        "exploitation_rate": rate,
        "relative_biomass": biomass[:-1] / b_msy,
        "relative_fishing": yearly_catch / biomass[:-1] / (msy.catch / b_msy),
        "catch_shortfall": not_taken.max(1),
        "index_biomass": path.periods.mid_biomass,
        "current_numbers": path.final_numbers[:, : settings.sizes.bins],
    }


def growth_curves(values: Values, settings: LengthSettings) -> dict[str, Array]:
    """A year's growth, by era, sex and size."""
    size, stated = jnp.asarray(midpoints(settings.sizes)), settings.growth

    def in_a_year(sex: str, era: str) -> Array:
        time: Any = np.ones((len(stated.moults(sex)), 1)) if stated.curve == "moult" else 1.0
        grown = growth_of(sex + era, values, settings).after(size, jnp.log(size), time)
        return jnp.stack([grown.size - size, jnp.sqrt(grown.variance)])

    table = jnp.array([[in_a_year(sex, era) for sex in GROWTH_SEXES] for era in stated.suffixes])
    return {"growth_increment": table[:, :, 0], "growth_sd": table[:, :, 1]}


def curves(values: Values, data: Data, settings: LengthSettings) -> dict[str, Array]:
    size = data.size[: settings.sizes.bins]
    others = {"selectivity": selectivity(size, values, settings), "maturity": proportion_maturing(size, values)}
    return growth_curves(values, settings) | others
