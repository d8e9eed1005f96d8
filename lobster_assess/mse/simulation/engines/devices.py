"""Runs the closed loop on accelerators: as many rules and futures at once as their memory holds, sharded over them.

The host sends each future's posterior draw and key. Its random numbers, its years and the sums of its indicators are
all worked out on the devices, by the same functions that a CPU runs.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from lobster_assess.compute.compilation import for_devices
from lobster_assess.compute.devices import Devices
from lobster_assess.mse.operating_models.error_distributions import errors_of
from lobster_assess.mse.operating_models.protocol import Portable, Replicates
from lobster_assess.mse.performance import index_histogram
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.decision import Block
from lobster_assess.mse.rules.protocol import Rule
from lobster_assess.mse.rules.user_function import calls_python
from lobster_assess.mse.simulation.batches import Futures, Scored
from lobster_assess.mse.simulation.experiment import Experiment
from lobster_assess.mse.simulation.program import SERIES, Program

_RULES, _FUTURES = PartitionSpec("rules"), PartitionSpec("futures")
_USABLE_SHARE, _UNREPORTED_MEMORY = 0.5, 2**30
_STATES_LIVE, _NUMBERS_A_YEAR, _OTHER_NUMBERS = 40, 12, 500  # For one rule on one future, with room to spare.


def device_problems(experiment: Experiment, plan: Plan) -> Iterator[str]:
    if not all(isinstance(model, Portable) for model in experiment.models):
        for key in plan.settings.stated_models:
            yield plan.places.of(key).says(f"the {key} model runs only on a CPU; leave out --device.")
    for family in plan.families:
        if family.kind.fits:
            yield family.places.of("kind").says("a rule that fits a model runs only on a CPU; leave out --device.")
        if calls_python(family.kind):
            text = (
                "a device cannot call Python; write this rule with jax.numpy and traced = true, or leave out --device."
            )
            yield family.places.of("function").says(text)


def _filled(count: int, parts: int) -> int:
    return count + -count % parts


class OnDevices:
    def __init__(self, experiment: Experiment, devices: Devices) -> None:
        self._experiment, count = experiment, len(devices)
        by_rules = max(parts for parts in range(1, math.isqrt(count) + 1) if count % parts == 0)
        self.mesh = Mesh(np.reshape(devices, (by_rules, -1)), ("rules", "futures"))
        least = min((own.memory_stats() or {}).get("bytes_limit", _UNREPORTED_MEMORY) for own in devices)
        self.memory = _USABLE_SHARE * least * count
        self._compiled: dict[Any, Any] = {}

    def bytes_each(self, which: int, seed: tuple[int, ...]) -> int:
        """For one rule on one future."""
        model, plan = self._experiment.models[which], self._experiment.plan
        draw = self._draws(which, np.zeros(1, int), plan.scenarios[0], seed).one(0).draw
        state = jax.eval_shape(model.start, draw, model.conditions(plan.scenarios[0]))[1]
        size = sum(leaf.size for leaf in jax.tree.leaves(state))
        return 8 * (_STATES_LIVE * size + _NUMBERS_A_YEAR * plan.all_years + _OTHER_NUMBERS)

    def _draws(self, which: int, numbers: np.ndarray, scenario: Scenario, seed: tuple[int, ...]) -> Replicates:
        model = self._experiment.models[which]
        assert isinstance(model, Portable)
        return model.draws(numbers, scenario, seed)

    def _room(self, rules: int, futures: Futures, batches: Sequence[np.ndarray]) -> tuple[int, int, int]:
        """How many rules, batches and futures to take at once."""
        each = max(self.bytes_each(which, futures.seed) for which in range(len(self._experiment.models)))
        cells = int(self.memory // each)
        largest = max(map(len, batches))
        by_rules, by_futures = self.mesh.devices.shape
        blocks = -(-rules // max(cells // largest, 1))
        width = _filled(-(-rules // blocks), by_rules)
        rounds = -(-len(batches) // max(cells // (width * largest), 1))
        together = -(-len(batches) // rounds)
        return width, together, _filled(together * largest, by_futures)

    def _once(self, key: Any, function: Callable[..., Any], inputs: Any, outputs: Any) -> Any:
        if key not in self._compiled:
            sharded = jax.shard_map(function, mesh=self.mesh, in_specs=inputs, out_specs=outputs, check_vma=False)
            self._compiled[key] = jax.jit(sharded)
        return self._compiled[key]

    def randomiser(self, which: int, scenario: Scenario, seed: tuple[int, ...]) -> Any:
        """From draws, to all that the loop takes of their futures."""
        model, plan = self._experiment.models[which], self._experiment.plan

        def randomised(own: Replicates) -> Any:
            assert isinstance(model, Portable)
            chance = model.chance(own, scenario, plan.all_years, seed)
            return own.draw, chance, errors_of(own, model.indices, plan, scenario, plan.all_years, seed), own.levels

        return self._once((which, scenario.name, seed), randomised, (_FUTURES,), _FUTURES)

    def summer(self, which: int, kinds: Any, batches: int) -> Any:
        """From rules, futures, the batch of each (or -1) and what they share, to sums by batch."""
        experiment, program = self._experiment, self._experiment.program(which, kinds, ("index",))

        def summed(rules: Block, futures: Any, batch: jax.Array, shared: Any) -> Any:
            found = program.of_all(rules, futures, shared)
            counts = jnp.zeros((batches, len(rules.kind), index_histogram.BINS), jnp.int32)
            sums = jnp.where(batch == np.arange(batches)[:, None, None, None], found.scores, 0).sum(-1)
            if experiment.index_today is not None:
                bins = index_histogram.bins_of(found.series["index"], experiment.index_today)
                rule = np.arange(len(rules.kind))
                counts = counts.at[batch, rule[:, None], bins].add(jnp.int32(batch >= 0))
            totals = jax.lax.psum((sums.swapaxes(1, 2), counts, found.gave_no_limit.sum(1)), "futures")
            return *totals, found.scores[np.array(experiment.columns, int)].T

        by_rule, inputs = PartitionSpec(None, "rules"), (_RULES, _FUTURES, _FUTURES, PartitionSpec())
        return self._once(
            (which, kinds, batches), summed, inputs, (by_rule, by_rule, _RULES, PartitionSpec("futures", "rules"))
        )

    def futures(self, which: int, scenario: Scenario, futures: Futures, numbers: np.ndarray, size: int) -> Any:
        """Filled with repeats to one size, so that one program serves."""
        own = self._draws(
            which, np.resize(futures.of(self._experiment.models[which])[numbers], size), scenario, futures.seed
        )
        return self.randomiser(which, scenario, futures.seed)(jax.device_put(own, NamedSharding(self.mesh, _FUTURES)))

    def scored(self, rules: Sequence[Rule], futures: Futures, batches: Sequence[np.ndarray]) -> Iterator[Scored]:
        if batches:
            width, together, size = for_devices(self._room)(len(rules), futures, batches)
            for start in range(0, len(batches), together):
                yield from self._scored(rules, futures, batches[start : start + together], width, together, size)

    @for_devices
    def _scored(
        self,
        rules: Sequence[Rule],
        futures: Futures,
        batches: Sequence[np.ndarray],
        width: int,
        together: int,
        size: int,
    ) -> list[Scored]:
        experiment, numbers = self._experiment, np.concatenate(batches)
        batch = np.full(size, -1)
        batch[: len(numbers)] = np.repeat(np.arange(len(batches)), [len(own) for own in batches])
        scored = [experiment.nothing_scored(len(rules), len(own)) for own in batches]
        for which, case in experiment.cases:
            scenario = experiment.plan.scenarios[case]
            arrays = (
                self.futures(which, scenario, futures, numbers, size),
                batch,
                experiment.shared_by(which, scenario),
            )
            for group in experiment.groups(rules, scenario, width):
                sums, counts, failed, each = jax.device_get(
                    self.summer(which, group.kinds, together)(group.block, *arrays)
                )
                group.refuse_if_any(failed[(real := slice(len(group.rules)))] > 0)
                for at, own in enumerate(scored):
                    own.sums[which, case, group.rules] = sums[at, real]
                    own.each[:, which, case, group.rules] = each[batch == at, real]
                    own.index_counts[group.rules] += counts[at, real]
        return scored

    @for_devices
    def paths(
        self, rules: Sequence[Rule], scenario: Scenario, futures: Futures, which: int, batches: Sequence[np.ndarray]
    ) -> list[np.ndarray]:
        experiment, (width, together, size), parts = self._experiment, self._room(len(rules), futures, batches), []
        for start in range(0, len(batches), together):
            numbers = np.concatenate(batches[start : start + together])
            arrays = (self.futures(which, scenario, futures, numbers, size), experiment.shared_by(which, scenario))
            parts.append(paths := np.zeros((len(rules), len(SERIES), len(numbers), experiment.plan.all_years)))
            for group in experiment.groups(rules, scenario, width):
                followed = partial(_followed, experiment.program(which, group.kinds, SERIES))
                specs = ((_RULES, _FUTURES, PartitionSpec()), PartitionSpec("rules", None, "futures"))
                found = self._once((which, group.kinds), followed, *specs)(group.block, *arrays)
                paths[group.rules] = np.asarray(found)[: len(group.rules), :, : len(numbers)]
        return parts


def _followed(program: Program, *arguments: Any) -> jax.Array:
    series = program.of_all(*arguments).series
    return jnp.stack([series[name] for name in SERIES]).transpose(2, 0, 3, 1)
