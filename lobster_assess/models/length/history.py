"""Runs the stock from its unfished start through the recorded catches."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from lobster_assess.models.compilation import as_one_kernel
from lobster_assess.models.length.biology import Life, exposure, life, log_recruitment
from lobster_assess.models.length.data import Data
from lobster_assess.models.length.equilibrium import equilibrium
from lobster_assess.models.length.mortality import SOLVED, Exposure, Numbers
from lobster_assess.models.length.step import Period, advance, step
from lobster_assess.models.protocol import Scalar, Values
from lobster_assess.stock.schema import Settings


class Schedule(NamedTuple):
    """What is asked of some consecutive periods."""

    catch: Float[Array, "period fishery"]
    recruits: Float[Array, " period"]
    regime: Int[Array, " period"]


class Path(NamedTuple):
    periods: Period  # Each field has a leading axis of periods.
    final_numbers: Numbers
    defined: Bool[Array, ""]


def _steps(start: Numbers, schedule: Schedule, regimes: Exposure, life: Life, cap: Scalar) -> tuple[Numbers, Period]:
    def one(numbers: Numbers, now: Schedule) -> tuple[Numbers, Period]:
        return step(numbers, now.catch, now.recruits, regimes.of(now.regime), life, cap)

    # Working a step out again for the gradient is quicker than storing its many small arrays.
    lean = jax.checkpoint(one, prevent_cse=False, policy=jax.checkpoint_policies.save_only_these_names(SOLVED))
    return jax.lax.scan(lean, start, schedule)


def follow(start: Numbers, schedule: Schedule, regimes: Exposure, life: Life, cap: Scalar) -> Path:
    """Take steps of one length."""
    final, periods = as_one_kernel(_steps)(start, schedule, regimes, life, cap)
    return Path(periods, final, life.defined)


def unfished(recruits: Scalar, life: Life) -> Numbers:
    bins = len(life.maturing)
    closed = Exposure(*jnp.zeros((2, 2, 3, bins)))
    return equilibrium(lambda numbers, recruits: advance(numbers, jnp.zeros(2), recruits, closed, life), recruits, bins)


def history(values: Values, data: Data, settings: Settings) -> Path:
    """Whole-year steps, then half-year steps."""
    whole_years = max(settings.years.two_seasons_from - settings.years.first, 0)
    regimes = exposure(data.rules, values, data, settings)
    schedule = Schedule(data.catch, jnp.exp(log_recruitment(values, data))[data.year], data.regime)
    paths: list[Path] = []
    for years, span in ((1.0, slice(0, whole_years)), (0.5, slice(whole_years, len(data.year)))):
        if span.stop > span.start:
            steps = life(years, values, data, settings)
            start = paths[-1].final_numbers if paths else unfished(jnp.exp(values["ln_R0"]), steps)
            part = Schedule(*(column[span] for column in schedule))
            paths.append(follow(start, part, regimes, steps, data.max_fishing_mortality))
    periods = jax.tree.map(lambda *parts: jnp.concatenate(parts), *(path.periods for path in paths))
    return Path(periods, paths[-1].final_numbers, paths[0].defined & paths[-1].defined)
