"""A year of the length model under a catch limit, as pure functions for the closed loop."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import xlogy

from lobster_assess.compute.arrays import TINY, Scalar
from lobster_assess.models.length import history
from lobster_assess.models.length.data import Data
from lobster_assess.models.length.future import Future, Start, first_state, future_of, ground_open
from lobster_assess.models.length.in_blocks import in_blocks
from lobster_assess.models.length.mortality import Fishing, Numbers
from lobster_assess.models.length.spawning import spawning_biomass
from lobster_assess.models.length.step import as_observed, step
from lobster_assess.models.protocol import Values
from lobster_assess.mse.operating_models.protocol import SEEN_CPUE, SEEN_PREDICTION, SEEN_SHARE, Outcome
from lobster_assess.mse.rules.protocol import BIOMASS, CPUE, PRERECRUITS
from lobster_assess.stock.schema import Settings


class Draw(NamedTuple):
    values: Values
    start: Start
    q: Any
    power: Any
    last_cpue: Any  # Predicted, in the last fitted year's seasons.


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
    timing: Any  # The weights in the year's index of last year's last season, and of this year's seasons.
    seen_cpue: np.float64 | None  # As observed in the last fitted season, if the first year's index includes that.
    grades: Any  # Whether each sex and size is in each grade.


class World(NamedTuple):
    draw: Draw
    conditions: Conditions
    future: Future
    undersized: Numbers  # Vulnerable and below the size limit, scaled to sum to 1 today.
    biomass_today: Scalar


class State(NamedTuple):
    stock: history.State
    last_season_cpue: Scalar


def start(draw: Draw, conditions: Conditions, settings: Settings) -> tuple[World, State, Mapping[str, Scalar]]:
    data = conditions.data
    future = future_of(draw.start.unfished_spawning_biomass, draw.values, data, settings)
    stock = first_state(draw.start, data, settings)
    undersized = future.seasons.vulnerability[0] * data.future_rules.undersized[0]
    undersized /= (undersized * stock.numbers).sum() + TINY
    world = World(draw, conditions, future, undersized, future.last_seasons.of(0).vulnerable_biomass(stock.numbers))
    today = conditions.timing @ jnp.append(draw.last_cpue[-1], draw.last_cpue)
    known = {CPUE: today, PRERECRUITS: jnp.ones(()), BIOMASS: world.biomass_today}
    if conditions.seen_cpue is not None:
        known |= {
            SEEN_SHARE: conditions.timing[0],
            SEEN_CPUE: conditions.seen_cpue,
            SEEN_PREDICTION: draw.last_cpue[-1],
        }
    return world, State(stock, draw.last_cpue[-1]), known


def _cpue(biomass: Scalar, draw: Draw) -> Scalar:
    return draw.q * jnp.exp(draw.power * jnp.log(biomass + TINY))


def fish_a_year(
    world: World, state: State, commercial: Scalar, chance: Chance, settings: Settings
) -> tuple[State, Outcome]:
    rules, future, (numbers, depletion) = world.conditions, world.future, state.stock
    removals = in_blocks(rules.data.removals)
    reference = future.last_seasons.of(0)
    recruits = ground_open(settings) * chance.recruits
    if future.spawning is not None:
        depletion = jnp.append(depletion[1:], future.spawning.depletion(numbers, ground_open(settings)))
        recruits *= future.spawning.recruitment(depletion[0])
    biomass = reference.vulnerable_biomass(numbers)
    recreational = rules.recreational * jnp.where(rules.recreational_follows_biomass, biomass / world.biomass_today, 1)
    opening_cpue = _cpue(future.seasons.of(0).vulnerable_biomass(numbers), world.draw)
    first_share = jnp.clip(rules.season_1_share + rules.season_1_share_slope * opening_cpue, 0, 1)
    taken, graded, cpue = 0 * commercial, 0 * rules.grades[0, 0], [state.last_season_cpue]
    samples = []
    for season, share in enumerate((first_share, 1 - first_share)[: settings.years.seasons]):
        exposed, life = future.seasons.of(season), future.lives[season % len(future.lives)]
        if season == 0:
            life = life._replace(natural_mortality=life.natural_mortality + chance.extra_mortality)
        most = rules.max_exploitation * (numbers.ravel() @ exposed.landings.reshape(2, -1).T)
        catch = jnp.minimum(jnp.stack([share * (commercial + recreational), rules.unrestricted[season]]), most)
        numbers, period = step(numbers, catch, recruits, exposed, life, removals)
        taken += catch[0] * (1 - removals.shortfall(period.f[0]))
        kept = rules.grades * rules.data.future_rules.legal[season][..., None]
        handled = removals.handled(period.f, Fishing(period.numbers, exposed, life.natural_mortality))
        graded += handled.ravel() @ kept.reshape(-1, kept.shape[-1])
        period = as_observed(period, exposed, catch, removals, settings)
        cpue.append(_cpue(period.mid_biomass, world.draw))
        samples.append(
            {"cpue": cpue[-1], "catch": catch * (1 - removals.shortfall(period.f)), "in_pots": period.in_pots}
        )
    shares, success = graded / (graded.sum() + TINY), taken / (commercial + recreational + TINY)
    extras = {
        CPUE: (rules.timing * jnp.stack(cpue)).sum(),
        PRERECRUITS: state.stock.numbers.ravel() @ world.undersized.ravel(),
        "spawning_biomass": spawning_biomass(state.stock.numbers, rules.data.weight),
        "recreational": success * recreational,
        "diversity": -xlogy(shares, shares).sum() * (commercial > 0),
        "samples": jax.tree.map(lambda *seasons: jnp.stack(seasons), *samples),
    }
    outcome = Outcome(success * commercial, biomass, reference.vulnerable_biomass(numbers), extras)
    return State(history.State(numbers, depletion), cpue[-1]), outcome
