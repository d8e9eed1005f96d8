"""The function that is compiled: a block of rules on a pack of futures, scored as the years go by."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from lobster_assess.mse.operating_models.protocol import OperatingModel, Sampled
from lobster_assess.mse.performance.statistics import INDICATORS, available, depletion
from lobster_assess.mse.plans.schema import Settings
from lobster_assess.mse.rules.decision import Block
from lobster_assess.mse.rules.protocol import CPUE, Kind
from lobster_assess.mse.simulation.closed_loop import Recorder, Year, closed_loop

SERIES = ("biomass", "catch", "limit", "index", "depletion")
SAMPLED = "sampled"  # What a fit needs of each year.


@partial(jax.tree_util.register_dataclass, data_fields=["numbers"], meta_fields=["tree", "shapes"])
@dataclass(frozen=True)
class Packed:
    """Many small arrays of floats as one. Handing each to JAX on its own takes longer than simulating with them."""

    numbers: Any
    tree: Any
    shapes: tuple[tuple[int, ...], ...]

    @classmethod
    def each_of(cls, arrays: Any, size: int) -> list["Packed"]:
        """From arrays with a leading axis of futures, to packs of `size` futures. The last is filled with repeats."""
        leaves, tree = jax.tree.flatten(arrays)
        rows = np.concatenate([leaf.reshape(len(leaf), -1) for leaf in leaves], axis=1, dtype=float)
        if len(rows) % size:
            rows = np.resize(rows, (len(rows) + -len(rows) % size, rows.shape[1]))
        packs = rows.reshape(-1, size, rows.shape[1])
        return [cls(pack, tree, tuple(leaf.shape[1:] for leaf in leaves)) for pack in packs]

    def unpacked(self) -> Any:
        parts = jnp.split(self.numbers, np.cumsum([math.prod(shape) for shape in self.shapes])[:-1], axis=1)
        shaped = (part.reshape(len(part), *shape) for part, shape in zip(parts, self.shapes, strict=True))
        return jax.tree.unflatten(self.tree, shaped)


class Simulated(NamedTuple):
    """The last two axes are rule and future. Futures come last because that vectorises best."""

    scores: Any  # By indicator.
    series: dict[str, Any]  # By year.
    gave_no_limit: Any


class Program(NamedTuple):
    model: OperatingModel
    plan: Settings
    names: Sequence[str]  # The indicators to give, as NaN if the model lacks them.
    kinds: Sequence[Kind]
    kept: Sequence[str]  # Each is `SAMPLED`, or among `SERIES`.
    precision: np.dtype  # Of the stock's own arithmetic.

    @jax.default_matmul_precision("highest")  # In 32 bits, a recent GPU would otherwise keep only three digits.
    def of_one(self, rule: Block, future: Any, shared: Any) -> Simulated:
        (model, plan, names, kinds, kept, precision), (draw, chance, errors, levels) = self, future
        indicators = {name: INDICATORS[name] for name in available(model, plan)}
        conditions, setting, thresholds = shared

        def after(so_far: Any, year: Year, number: Any) -> tuple[Any, Any]:
            tallies = {
                name: own.over_years.after(
                    so_far[0][name], own.of(year, levels | thresholds), number - plan.unscored_years
                )
                for name, own in indicators.items()
            }
            status = depletion(year, levels) if "ssb0" in levels else jnp.nan
            values = (year.outcome.biomass, year.outcome.catch, year.limit, year.observed.get(CPUE, jnp.nan), status)
            row = dict(zip(SERIES, values, strict=True))
            row[SAMPLED] = Sampled(year.outcome.extras.get("samples"), year.observed, year.distortion)
            return (tallies, so_far[1] | jnp.isnan(year.limit)), {name: row[name] for name in kept}

        recorder = Recorder(({name: own.over_years.first for name, own in indicators.items()}, False), after)
        (tallies, failed), series = closed_loop(
            model, kinds, plan.observation.lag, rule, draw, chance, errors, conditions, setting, recorder, precision
        )
        found = {name: own.over_years.result(tallies[name], plan.years) for name, own in indicators.items()}
        return Simulated(jnp.stack([found.get(name, jnp.nan) for name in names]), series, failed)

    def of_all(self, rules: Block, futures: Any, shared: Any) -> Simulated:
        each_future = jax.vmap(self.of_one, (None, 0, None), out_axes=-1)
        return jax.vmap(each_future, (0, None, None), out_axes=-2)(rules, futures, shared)

    def of_pack(self, rules: Block, futures: Packed, shared: Any) -> Simulated:
        if self.model.futures_at_once > 1:
            return self.of_all(rules, futures.unpacked(), shared)
        alone = jax.tree.map(lambda own: own[0], futures.unpacked())
        found = jax.vmap(self.of_one, (0, None, None), out_axes=-1)(rules, alone, shared)
        return jax.tree.map(lambda own: own[..., None], found)
