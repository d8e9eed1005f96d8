"""What one set of parameter values says about the stock: its indicators, trajectories and curves."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from lobster_assess.models.length.biology import (
    exposure,
    growth_of,
    life,
    log_recruitment,
    proportion_maturing,
    selectivity,
)
from lobster_assess.models.length.data import Data
from lobster_assess.models.length.growth import grown_size, variance
from lobster_assess.models.length.history import Path
from lobster_assess.models.length.mortality import Exposure, shortfall
from lobster_assess.models.length.msy import maximum_sustainable_yield
from lobster_assess.models.protocol import Values
from lobster_assess.stock.parameters import DEVIATIONS
from lobster_assess.stock.schema import GROWTH_SEXES, SEXES, Settings
from lobster_assess.stock.stock import midpoints, periods

_TINY = 1e-100


def labels(settings: Settings) -> tuple[dict[str, tuple[str, ...]], dict[str, Any]]:
    """The axes of each output that has any, and the labels along each axis."""
    years, steps = settings.years, periods(settings.years)
    first_deviation, last_deviation = settings.recruitment.deviation_years
    axes = {
        DEVIATIONS: ("deviation_year",),
        **dict.fromkeys(("vulnerable_biomass", "spawning_biomass", "total_biomass"), ("year",)),
        **dict.fromkeys(("relative_biomass", "relative_fishing"), ("fished_year",)),
        **dict.fromkeys(("exploitation_rate", "catch_shortfall", "index_biomass"), ("period",)),
        **dict.fromkeys(("growth_increment", "growth_sd"), ("growth_sex", "size")),
        "recruitment": ("recruitment_year",),
        "current_numbers": ("sex", "size"),
        "selectivity": ("epoch", "growth_sex", "size"),
        "maturity": ("size",),
    }
    coordinates = {
        "deviation_year": np.arange(first_deviation, last_deviation + 1),
        "year": np.arange(years.first, years.last + 2),
        "fished_year": np.arange(years.first, years.last + 1),
        "recruitment_year": np.arange(years.first, max(years.last, last_deviation) + 1),
        "period": [year + (season - 1) / 2 for year, season in steps],
        "epoch": [years.first, *settings.fishery.selectivity_changes],
        "sex": list(SEXES),
        "growth_sex": list(GROWTH_SEXES),
        "size": midpoints(settings.sizes),
    }
    return axes, coordinates


def spawning_biomass(numbers: Float[Array, "... sex size"], data: Data) -> Float[Array, "..."]:
    return numbers[..., 2, :] @ data.weight[2]


def last_year_seasons(values: Values, data: Data, settings: Settings) -> Exposure:
    """Reference biomass in any year is under the first of these."""
    return exposure(data.rules, values, data, settings).of(data.regime[-2:])


def last_fished_year(data: Data) -> Array:
    """The two periods of the last year that had a size-limited catch, which gives the seasonal pattern."""
    last = len(data.catch) - 1 - jnp.argmax(data.catch[::-1, 0] > 0)
    first = jnp.argmax(data.year == data.year[last])
    return jnp.stack([first, first + (data.rules.season[data.regime[first]] > 0)])


def exploitation_rate(catch: Array, numbers: Array, exposures: Exposure) -> Array:
    """The size-limited catch over the vulnerable biomass at the start of each period."""
    return catch / ((numbers * exposures.landings[:, 0]).sum((-2, -1)) + _TINY)


def status(path: Path, values: Values, data: Data, settings: Settings) -> dict[str, Array]:
    years, cap = settings.years, data.max_fishing_mortality
    year_starts = np.flatnonzero([season == 1 for _, season in periods(years)])
    numbers = jnp.concatenate([path.periods.numbers[year_starts], path.final_numbers[None]])
    seasons = last_year_seasons(values, data, settings)
    biomass, spawning = seasons.of(0).vulnerable_biomass(numbers), spawning_biomass(numbers, data)
    not_taken = shortfall(path.periods.f, cap)
    regimes = exposure(data.rules, values, data, settings).of(data.regime)
    taken = data.catch[:, 0] * (1 - not_taken[:, 0])
    rate = exploitation_rate(taken, path.periods.numbers, regimes)
    half_year, r0 = life(0.5, values, data, settings), jnp.exp(values["ln_R0"])
    msy = maximum_sustainable_yield(
        path.periods.f[last_fished_year(data)], data.catch[-2:, 1], r0, seasons, half_year, cap
    )
    first, last = (year - years.first for year in years.reference)
    b_msy = seasons.of(0).vulnerable_biomass(msy.numbers)
    yearly_catch = jnp.zeros(len(year_starts)).at[data.year].add(taken)
    return {
        "B_current": biomass[-1],
        "B_ref": biomass[first : last + 1].mean(),
        "B_min": biomass[:-1].min(),
        "U_current": rate[-2],
        "SSB": spawning[-2],
        "SSB0": spawning[0],
        "MSY": msy.catch,
        "B_msy": b_msy,
        "SSB_msy": spawning_biomass(msy.numbers, data),
        "F_multiplier": msy.multiplier,
        "msy_is_peak": msy.is_peak,
        "vulnerable_biomass": biomass,
        "spawning_biomass": spawning,
        "total_biomass": (numbers * data.weight).sum((-2, -1)),
        "recruitment": jnp.exp(log_recruitment(values, data)),
        "exploitation_rate": rate,
        "relative_biomass": biomass[:-1] / b_msy,
        "relative_fishing": yearly_catch / biomass[:-1] / (msy.catch / b_msy),
        "catch_shortfall": not_taken.max(1),
        "index_biomass": path.periods.mid_biomass,
        "current_numbers": path.final_numbers[:, : settings.sizes.bins],
    }


def curves(values: Values, data: Data, settings: Settings) -> dict[str, Array]:
    size = data.size[: settings.sizes.bins]
    growth = [growth_of(sex, values, settings) for sex in GROWTH_SEXES]
    increments = [grown_size(jnp.log(size), 1.0, sex)[0] - size for sex in growth]
    return {
        "growth_increment": jnp.stack(increments),
        "growth_sd": jnp.sqrt(jnp.stack([variance(j, 1.0, sex) for j, sex in zip(increments, growth, strict=True)])),
        "selectivity": selectivity(size, values, settings),
        "maturity": proportion_maturing(size, values),
    }
