"""The past of the age-structured stock: its catches, taken from the unfished size that leaves the stated depletion."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import Array, Scalar, WholeNumber
from lobster_assess.compute.compilation import compiled
from lobster_assess.io.errors import Place
from lobster_assess.models.age import sampling
from lobster_assess.models.age.biology import AgeSchedules, Biology, Gears, Numbers, age_schedules
from lobster_assess.models.age.dynamics import (
    Fished,
    Population,
    build_population,
    fishable_biomass,
    spawning_biomass,
    step,
    unfished_per_recruit,
)
from lobster_assess.models.age.per_recruit import LifeHistory, life_history
from lobster_assess.models.age.sampling import Compositions
from lobster_assess.mse.operating_models.age import stock_arrays
from lobster_assess.mse.plans.age import AgeModelSettings

_SEARCH_RANGE = (1e-3, 1e6)  # Unfished spawning biomass is sought within these multiples of the largest catch.
_BISECTIONS = 50
_ROUNDING = 1e-9


class AgeHistory(NamedTuple):
    """The stock's past, which is the same in every future. Biomass and catch are in tonnes."""

    stock: Population
    numbers: Numbers  # At the start of the first simulated year.
    depletion: Scalar  # Spawning biomass then, over unfished.
    life: LifeHistory
    ageing_error: Float[Array, "age age"]
    shares_of_limit: Float[Array, " fleet"]
    unfished_vulnerable: Float[Array, " gear"]
    unfished_fishable: Scalar
    catch: Float[Array, "year fleet"]
    discards: Float[Array, "year fleet"]
    vulnerable: Float[Array, "year gear"]
    expected: Compositions  # What samples were expected to hold, with a leading axis of years.


class _PastYears(NamedTuple):
    """What happened to the stock in each year, or in one."""

    catch: Float[Array, "*year fleet"]
    recruitment: Float[Array, "*year stock region"]  # Multiplies the expected recruits.


class _StatedStock(NamedTuple):
    """All that the plan says of the stock, as arrays."""

    biology: Biology
    gears: Gears
    past: _PastYears
    max_exploitation: Scalar
    ageing_error: Float[Array, "age age"]
    shares_of_limit: Float[Array, " fleet"]


def history_of(table: AgeModelSettings, max_exploitation: float, place: Place) -> AgeHistory:
    """Return the past of the stock that the plan's [age] states, or raise an error at `place` if there can be none."""
    biology = stock_arrays.biology_of(table)
    years = np.array(table.catch_years)
    deviations = [stock_arrays.interpolate_knots(stock.past_deviations, years, outside=0.0) for stock in table.stock]
    recruitment = np.exp(np.array(deviations).T)[..., None] * np.ones(len(table.regions))
    stock = _StatedStock(
        biology=biology,
        gears=stock_arrays.gears_of(table, biology.length),
        past=_PastYears(stock_arrays.past_catch(table), recruitment),
        max_exploitation=np.float64(max_exploitation),
        ageing_error=stock_arrays.ageing_error(table),
        shares_of_limit=stock_arrays.shares_of_limit(table),
    )
    depletion = np.float64(table.depletion or 0)
    history = _history_ending_at(depletion, stock)

    if not np.allclose(history.catch, stock.past.catch):
        raise place.error("a fleet has a catch where no stock lives; check the regions of the fleets and stocks.")
    if not np.isclose(history.depletion, depletion, rtol=1e-4):
        raise place.error(
            f"no stock that could yield these catches ends at a depletion of {depletion:g}; the nearest is "
            f"{history.depletion:.3g}. Change the depletion, or the catches."
        )
    return history


@compiled
def _history_ending_at(depletion: Scalar, stock: _StatedStock) -> AgeHistory:
    """Return the history that ends at this depletion, by bisection on the log of unfished spawning biomass."""
    biology = stock.biology
    by_age = age_schedules(biology.first_length, stock.gears.selectivity, biology, stock.gears)
    per_recruit = unfished_per_recruit(biology, by_age.fecundity)

    def bisect(_: WholeNumber, ends: jax.Array) -> jax.Array:
        middle = ends.mean()
        trial = _history_from(middle, stock, by_age, per_recruit)
        # A stock too small to yield its catches may recover from its crash, and so look less depleted than it is.
        missed_a_catch = (trial.catch < stock.past.catch * (1 - _ROUNDING)).any()
        is_too_small = (trial.depletion < depletion) | missed_a_catch
        return ends.at[jnp.where(is_too_small, 0, 1)].set(middle)

    largest_catch = stock.past.catch.sum(1).max()
    _, upper = jax.lax.fori_loop(0, _BISECTIONS, bisect, jnp.log(largest_catch * np.array(_SEARCH_RANGE)))
    return _history_from(upper, stock, by_age, per_recruit)


def _history_from(
    log_unfished: Scalar, stated_stock: _StatedStock, by_age: AgeSchedules, per_recruit: Numbers
) -> AgeHistory:
    """Return the history of a stock that starts with this log of unfished spawning biomass."""
    biology = stated_stock.biology
    gears = stated_stock.gears
    shares = stated_stock.shares_of_limit
    recruits = jnp.exp(log_unfished) / spawning_biomass(per_recruit, by_age.fecundity).sum()
    stock = build_population(recruits, per_recruit, by_age.fecundity, biology, gears, stated_stock.max_exploitation)
    unfished_numbers = recruits * per_recruit

    def one_year(numbers: jax.Array, year: _PastYears) -> tuple[jax.Array, Fished]:
        next_numbers, fished = step(numbers, year.catch, year.recruitment, by_age, stock)
        return jnp.asarray(next_numbers), fished

    def expected_samples(present: Array) -> Compositions:
        return sampling.expected(present, by_age, gears, stated_stock.ageing_error)

    numbers, fished = jax.lax.scan(one_year, unfished_numbers, stated_stock.past)
    _, unfished_year = one_year(unfished_numbers, _PastYears(catch=0 * shares, recruitment=jnp.ones_like(biology.home)))
    return AgeHistory(
        stock=stock,
        numbers=numbers,
        depletion=spawning_biomass(numbers, by_age.fecundity).sum() / stock.unfished_spawning.sum(),
        life=life_history(biology, by_age, gears, shares),
        ageing_error=stated_stock.ageing_error,
        shares_of_limit=shares,
        unfished_vulnerable=unfished_year.vulnerable,
        unfished_fishable=fishable_biomass(unfished_numbers, by_age, biology, shares),
        catch=fished.catch,
        discards=fished.discards,
        vulnerable=fished.vulnerable,
        expected=jax.vmap(expected_samples)(fished.present),
    )
