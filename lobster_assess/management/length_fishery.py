"""A year of the length model under a catch limit, as pure functions for the closed loop."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax.scipy.special import xlogy

from lobster_assess.management.operating import Outcome
from lobster_assess.management.rules.base import CPUE, PRERECRUITS
from lobster_assess.models.length.biology import Life, exposure, life
from lobster_assess.models.length.data import Data
from lobster_assess.models.length.mortality import Exposure, Numbers, shortfall
from lobster_assess.models.length.outputs import last_year_seasons, spawning_biomass
from lobster_assess.models.length.step import step
from lobster_assess.models.protocol import Scalar, Values
from lobster_assess.stock.schema import Settings

_TINY = 1e-100


class Draw(NamedTuple):
    values: Values
    numbers: Any
    q: Any
    power: Any
    last_cpue: Any  # Predicted, in the last fitted year's two seasons.


class Chance(NamedTuple):
    recruits: Any
    extra_mortality: Any  # In season 1.


class Conditions(NamedTuple):
    data: Data  # Its future rules have the scenario's size limits.
    recreational: Any
    recreational_follows_biomass: Any
    unrestricted: Any  # By season.
    season_1_share: Any
    season_1_share_slope: Any
    max_exploitation: Any
    timing: Any  # The weights in the year's index of last year's season 2, and of this year's seasons 1 and 2.
    grades: Any  # Whether each sex and size is in each grade.


class World(NamedTuple):
    draw: Draw
    conditions: Conditions
    seasons: Exposure
    life: Life
    reference: Exposure
    undersized: Numbers  # Vulnerable and below the size limit, scaled to sum to 1 today.
    biomass_today: Scalar


class State(NamedTuple):
    numbers: Numbers
    last_season_cpue: Scalar


def start(draw: Draw, conditions: Conditions, settings: Settings) -> tuple[World, State, Mapping[str, Scalar]]:
    data, values = conditions.data, draw.values
    numbers = jnp.pad(draw.numbers, ((0, 0), (0, len(data.size) - draw.numbers.shape[1])))
    seasons, reference = (
        exposure(data.future_rules, values, data, settings),
        last_year_seasons(values, data, settings).of(0),
    )
    # Berried females are not legal, but nor are they pre-recruits, so both classes take the immature ones' limit.
    undersized = seasons.vulnerability[0] * (1 - data.future_rules.legal[0][jnp.array([0, 1, 1])])
    undersized /= (undersized * numbers).sum() + _TINY
    half_year = life(0.5, values, data, settings)
    world = World(draw, conditions, seasons, half_year, reference, undersized, reference.vulnerable_biomass(numbers))
    today = conditions.timing @ draw.last_cpue[jnp.array([1, 0, 1])]
    return world, State(numbers, draw.last_cpue[1]), {CPUE: today, PRERECRUITS: jnp.ones(())}


def _cpue(biomass: Scalar, draw: Draw) -> Scalar:
    return draw.q * jnp.exp(draw.power * jnp.log(biomass + _TINY))


def fish_a_year(world: World, state: State, commercial: Scalar, chance: Chance) -> tuple[State, Outcome]:
    rules, numbers, cap = world.conditions, state.numbers, world.conditions.data.max_fishing_mortality
    biomass = world.reference.vulnerable_biomass(numbers)
    recreational = rules.recreational * jnp.where(rules.recreational_follows_biomass, biomass / world.biomass_today, 1)
    opening_cpue = _cpue(world.seasons.of(0).vulnerable_biomass(numbers), world.draw)
    first_share = jnp.clip(rules.season_1_share + rules.season_1_share_slope * opening_cpue, 0, 1)
    taken, graded, cpue = jnp.zeros(()), jnp.zeros(rules.grades.shape[-1]), [state.last_season_cpue]
    for season, share in enumerate((first_share, 1 - first_share)):
        exposed, half_year = world.seasons.of(season), world.life
        if season == 0:
            half_year = half_year._replace(natural_mortality=half_year.natural_mortality + chance.extra_mortality)
        most = rules.max_exploitation * exposed.landings.reshape(2, -1) @ numbers.ravel()
        catch = jnp.minimum(jnp.stack([share * (commercial + recreational), rules.unrestricted[season]]), most)
        numbers, period = step(numbers, catch, chance.recruits, exposed, half_year, cap)
        taken += catch[0] * (1 - shortfall(period.f[0], cap))
        kept = rules.grades * rules.data.future_rules.legal[season][..., None]
        graded += period.f[0] * (period.in_pots.ravel() @ kept.reshape(-1, kept.shape[-1]))
        cpue.append(_cpue(period.mid_biomass, world.draw))
    shares, success = graded / (graded.sum() + _TINY), taken / (commercial + recreational + _TINY)
    extras = {
        CPUE: (rules.timing * jnp.stack(cpue)).sum(),
        PRERECRUITS: state.numbers.ravel() @ world.undersized.ravel(),
        "spawning_biomass": spawning_biomass(state.numbers, rules.data),
        "recreational": success * recreational,
        "diversity": -xlogy(shares, shares).sum() * (commercial > 0),
    }
    outcome = Outcome(success * commercial, biomass, world.reference.vulnerable_biomass(numbers), extras)
    return State(numbers, cpue[-1]), outcome
