"""The age-structured stock's past: its catches, from the unfished size that leaves the stated depletion."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from lobster_assess.compute.compilation import compiled
from lobster_assess.io.errors import Place
from lobster_assess.models.age import sampling
from lobster_assess.models.age.biology import Biology, Gears, Numbers, exposure
from lobster_assess.models.age.dynamics import (
    Population,
    fishable_biomass,
    population,
    spawning_biomass,
    step,
    unfished,
)
from lobster_assess.models.age.per_recruit import LifeHistory, life_history
from lobster_assess.models.age.sampling import Compositions
from lobster_assess.mse.operating_models.age import stock_arrays
from lobster_assess.mse.plans.age import AgeModel

_SPAN, _HALVINGS = (1e-3, 1e6), 50  # Unfished spawning biomass is sought within these multiples of the largest catch.


class History(NamedTuple):
    stock: Population
    numbers: Numbers  # At the start of the first simulated year.
    depletion: Any  # Then.
    life: LifeHistory
    ageing: Any
    shares: Any  # Of a limit, by fleet.
    unfished_vulnerable: Any  # By gear.
    unfished_fishable: Any
    # These are by year.
    catch: Any
    discards: Any
    vulnerable: Any
    expected: Compositions


@compiled
def _tuned(
    biology: Biology, gears: Gears, years: Any, depletion: Any, max_exploitation: Any, ageing: Any, shares: Any
) -> History:
    exposed = exposure(biology.first_length, gears.selectivity, biology, gears)
    per_recruit = unfished(biology, exposed.fecundity)
    each = spawning_biomass(per_recruit, exposed.fecundity).sum()

    def at(log_unfished: Any) -> History:
        recruits = jnp.exp(log_unfished) / each
        stock = population(recruits, per_recruit, exposed.fecundity, biology, gears, max_exploitation)
        numbers, fished = jax.lax.scan(
            lambda now, year: step(now, year[0], year[1], exposed, stock), recruits * per_recruit, years
        )
        return History(
            stock,
            numbers,
            spawning_biomass(numbers, exposed.fecundity).sum() / stock.unfished_spawning.sum(),
            life_history(biology, exposed, gears, shares),
            ageing,
            shares,
            step(recruits * per_recruit, 0 * shares, jnp.ones_like(biology.home), exposed, stock)[1].vulnerable,
            fishable_biomass(recruits * per_recruit, exposed, biology, shares),
            fished.catch,
            fished.discards,
            fished.vulnerable,
            jax.vmap(lambda present: sampling.expected(present, exposed, gears, ageing))(fished.present),
        )

    def halved(_: Any, ends: Any) -> Any:
        # A stock too small to yield its catches may recover from its crash, and so look less depleted than it is.
        found = at(middle := ends.mean())
        small = (found.depletion < depletion) | (found.catch < years[0] * (1 - 1e-9)).any()
        return ends.at[1 - small].set(middle)

    return at(jax.lax.fori_loop(0, _HALVINGS, halved, jnp.log(years[0].sum(1).max() * np.array(_SPAN)))[1])


def history_of(stated: AgeModel, max_exploitation: float, place: Place) -> History:
    biology, catch = stock_arrays.biology_of(stated), stock_arrays.past_catch(stated)
    deviations = [
        stock_arrays.between(stock.past_deviations, np.array(stated.catch_years), 0.0) for stock in stated.stock
    ]
    recruitment = np.exp(np.transpose(deviations))[..., None] * np.ones(len(stated.regions))
    gears, wanted = stock_arrays.gears_of(stated, biology.length), np.float64(stated.depletion or 0)
    others = (np.float64(max_exploitation), stock_arrays.ageing_of(stated), stock_arrays.shares_of(stated))
    found: History = _tuned(biology, gears, (catch, recruitment), wanted, *others)
    if not np.allclose(found.catch, catch):
        raise place.error("a fleet has a catch where no stock lives; check the regions of the fleets and stocks.")
    if not np.isclose(found.depletion, wanted, rtol=1e-4):
        raise place.error(
            f"no stock that could yield these catches ends at a depletion of {wanted:g}; the nearest is "
            f"{found.depletion:.3g}. Change the depletion, or the catches."
        )
    return found
