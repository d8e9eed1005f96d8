"""Runs the closed loop on accelerators: as many rules and futures at once as their memory holds, sharded over them.

The host sends each future's posterior draw and key. Its random numbers, its years and the sums of its statistics are
all worked out on the devices, by the same functions that a CPU runs.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import for_devices
from lobster_assess.compute.devices import Devices
from lobster_assess.mse.operating_models.protocol import Replicates, Seed
from lobster_assess.mse.performance import index_histogram
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.schema import Scenario
from lobster_assess.mse.rules.block import RuleBlock
from lobster_assess.mse.rules.kind import RuleKind
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.rules.user_function import calls_python
from lobster_assess.mse.simulation.batches import Batch, BatchScores, Futures
from lobster_assess.mse.simulation.engines.protocol import BatchTrajectories
from lobster_assess.mse.simulation.experiment import Experiment
from lobster_assess.mse.simulation.program import SERIES, FutureInputs, SharedInputs, SomeProgram, future_inputs

# How an array's leading axis is split among the devices.
_BY_RULE = PartitionSpec("rules")
_BY_FUTURE = PartitionSpec("futures")
_UNSPLIT = PartitionSpec()

_USABLE_SHARE_OF_MEMORY = 0.5
_MEMORY_IF_UNREPORTED = 2**30  # Bytes.
# The 64-bit numbers that one rule needs on one future, with room to spare.
_COPIES_OF_STATE = 40
_NUMBERS_A_YEAR = 12
_OTHER_NUMBERS = 500
_PADDING = -1  # In place of a batch's position, for a future that only fills the array.

_Futures: TypeAlias = FutureInputs[object, object]
_Shared: TypeAlias = SharedInputs[object]


class _Round(NamedTuple):
    """How much is simulated in one call."""

    rules: int
    batches: int
    futures: int  # Those of the batches, and any padding.


class _RoundSums(NamedTuple):
    """What comes back from the devices of one call."""

    sums: Float[Array, "batch rule statistic"]
    index_counts: Integer[Array, "batch rule bin"]
    futures_with_no_limit: Integer[Array, " rule"]
    by_future: Float[Array, "future rule percentile"]


def device_problems(experiment: Experiment, plan: Plan) -> Iterator[str]:
    """Yield a problem for each part of the plan that can run only on a CPU."""
    if not all(model.runs_on_devices for model in experiment.models):
        for key in plan.settings.stated_models:
            yield plan.places.of(key).says(f"the {key} model runs only on a CPU; leave out --device.")
    for family in plan.families:
        if family.kind.fits:
            yield family.places.of("kind").says("a rule that fits a model runs only on a CPU; leave out --device.")
        if calls_python(family.kind):
            yield family.places.of("function").says(
                "a device cannot call Python; write this rule with jax.numpy and traced = true, or leave out --device."
            )


class DevicesEngine:
    """The engine of one or more accelerators.

    Attributes
    ----------
    mesh
        The devices, as nearly square a grid as they make, with rules split along one side and futures along the other.
    memory
        The bytes that may be used, on all of them together.
    """

    def __init__(self, experiment: Experiment, devices: Devices) -> None:
        self._experiment = experiment
        rows = max(rows for rows in range(1, math.isqrt(len(devices)) + 1) if len(devices) % rows == 0)
        self.mesh = Mesh(np.array(devices).reshape(rows, -1), ("rules", "futures"))
        smallest = min((device.memory_stats() or {}).get("bytes_limit", _MEMORY_IF_UNREPORTED) for device in devices)
        self.memory = _USABLE_SHARE_OF_MEMORY * smallest * len(devices)
        self._compiled: dict[tuple[object, ...], jax.stages.Wrapped] = {}

    def score_batches(self, rules: Sequence[Rule], futures: Futures, batches: Sequence[Batch]) -> Iterator[BatchScores]:
        """Yield the scores of each batch, taking as many batches at once as there is room for."""
        if not batches:
            return
        size = self._size_of_round(len(rules), futures, batches)
        for start in range(0, len(batches), size.batches):
            yield from self._score_round(rules, futures, batches[start : start + size.batches], size)

    @for_devices
    def follow_batches(
        self, rules: Sequence[Rule], scenario: Scenario, futures: Futures, model_position: int, batches: Sequence[Batch]
    ) -> list[BatchTrajectories]:
        """Return the trajectories of all the batches, in pieces of as many batches as there is room for."""
        experiment = self._experiment
        size = self._size_of_round(len(rules), futures, batches)
        shared = experiment.shared_inputs(model_position, scenario)
        pieces = []
        for start in range(0, len(batches), size.batches):
            positions = np.concatenate(batches[start : start + size.batches])
            inputs = self.future_inputs(model_position, scenario, futures, positions, size.futures)
            trajectories = np.zeros((len(rules), len(SERIES), len(positions), experiment.plan.all_years))
            for group in experiment.groups(rules, scenario, size.rules):
                padded = self._follower(model_position, group.kinds)(group.block, inputs, shared)
                trajectories[group.positions] = np.asarray(padded)[: len(group.rules), :, : len(positions)]
            pieces.append(trajectories)
        return pieces

    @for_devices
    def _score_round(
        self, rules: Sequence[Rule], futures: Futures, batches: Sequence[Batch], size: _Round
    ) -> list[BatchScores]:
        """Return the scores of some batches that are simulated together."""
        experiment = self._experiment
        positions = np.concatenate(batches)
        batch_of_future = np.full(size.futures, _PADDING)
        batch_of_future[: len(positions)] = np.repeat(np.arange(len(batches)), [len(batch) for batch in batches])

        by_batch = [experiment.empty_scores(len(rules), len(batch)) for batch in batches]
        for model, scenario_position, scenario in experiment.models_and_scenarios():
            inputs = self.future_inputs(model, scenario, futures, positions, size.futures)
            shared = experiment.shared_inputs(model, scenario)
            for group in experiment.groups(rules, scenario, size.rules):
                scorer = self.scorer(model, group.kinds, size.batches)
                result = _RoundSums(**jax.device_get(scorer(group.block, inputs, batch_of_future, shared)))
                unpadded = slice(len(group.rules))
                group.refuse_if_any(np.asarray(result.futures_with_no_limit[unpadded] > 0))
                for batch, scores in enumerate(by_batch):
                    scores.sums[model, scenario_position, group.positions] = result.sums[batch, unpadded]
                    by_future = result.by_future[batch_of_future == batch, unpadded]
                    scores.by_future[:, model, scenario_position, group.positions] = by_future
                    scores.index_counts[group.positions] += result.index_counts[batch, unpadded]
        return by_batch

    @for_devices
    def _size_of_round(self, rules: int, futures: Futures, batches: Sequence[Batch]) -> _Round:
        """Return the most that the memory holds, spread evenly over as few rounds as can be."""
        models = range(len(self._experiment.models))
        pairs_that_fit = int(self.memory // max(self.bytes_for_one_pair(model, futures.seed) for model in models))
        largest_batch = max(len(batch) for batch in batches)
        mesh_rows, mesh_columns = self.mesh.devices.shape

        blocks = math.ceil(rules / max(pairs_that_fit // largest_batch, 1))
        width = _next_multiple(math.ceil(rules / blocks), mesh_rows)
        rounds = math.ceil(len(batches) / max(pairs_that_fit // (width * largest_batch), 1))
        batches_each = math.ceil(len(batches) / rounds)
        return _Round(width, batches_each, futures=_next_multiple(batches_each * largest_batch, mesh_columns))

    def bytes_for_one_pair(self, model_position: int, seed: Seed) -> int:
        """Return the memory that one rule needs on one future."""
        model = self._experiment.models[model_position]
        plan = self._experiment.plan
        scenario = plan.scenarios[0]
        draw = model.replicates(np.zeros(1, int), scenario, seed).single(0).draw
        state = jax.eval_shape(model.start, draw, model.scenario_inputs(scenario)).state
        state_size = sum(array.size for array in jax.tree.leaves(state))
        return 8 * (_COPIES_OF_STATE * state_size + _NUMBERS_A_YEAR * plan.all_years + _OTHER_NUMBERS)

    def future_inputs(
        self, model_position: int, scenario: Scenario, futures: Futures, positions: Batch, padded_size: int
    ) -> _Futures:
        """Return the inputs of some futures, on the devices. Repeats fill them to one size, so one program serves."""
        model = self._experiment.models[model_position]
        numbers = np.resize(futures.numbers_in(model)[positions], padded_size)
        replicates = jax.device_put(
            model.replicates(numbers, scenario, futures.seed), NamedSharding(self.mesh, _BY_FUTURE)
        )
        return self.randomiser(model_position, scenario, futures.seed)(replicates)

    def randomiser(self, model_position: int, scenario: Scenario, seed: Seed) -> jax.stages.Wrapped:
        """Return the compiled function that draws the errors of some `Replicates`, giving their `FutureInputs`."""
        model = self._experiment.models[model_position]

        def draw_errors(replicates: Replicates[object]) -> _Futures:
            return future_inputs(model, replicates, self._experiment.plan, scenario, seed)

        return self._sharded(("errors", model_position, scenario.name, seed), draw_errors, (_BY_FUTURE,), _BY_FUTURE)

    def scorer(self, model_position: int, kinds: tuple[RuleKind, ...], batches: int) -> jax.stages.Wrapped:
        """Return `_sum_by_batch`, compiled for one operating model and this many batches."""
        program = self._experiment.program(model_position, kinds, series=("index",))
        return self._sharded(
            ("scores", model_position, kinds, batches),
            partial(_sum_by_batch, self._experiment, program, batches),
            inputs=(_BY_RULE, _BY_FUTURE, _BY_FUTURE, _UNSPLIT),
            outputs={
                "sums": PartitionSpec(None, "rules"),
                "index_counts": PartitionSpec(None, "rules"),
                "futures_with_no_limit": _BY_RULE,
                "by_future": PartitionSpec("futures", "rules"),
            },
        )

    def _follower(self, model_position: int, kinds: tuple[RuleKind, ...]) -> jax.stages.Wrapped:
        """Return `_stack_trajectories`, compiled for one operating model."""
        return self._sharded(
            ("trajectories", model_position, kinds),
            partial(_stack_trajectories, self._experiment.program(model_position, kinds, SERIES)),
            inputs=(_BY_RULE, _BY_FUTURE, _UNSPLIT),
            outputs=PartitionSpec("rules", None, "futures"),
        )

    def _sharded(
        self,
        key: tuple[object, ...],
        function: Callable[..., object],
        inputs: tuple[PartitionSpec, ...],
        outputs: PartitionSpec | dict[str, PartitionSpec],
    ) -> jax.stages.Wrapped:
        """Return the function as each device runs it on its own share of the arrays. It is compiled once for a key."""
        if key not in self._compiled:
            sharded = jax.shard_map(function, mesh=self.mesh, in_specs=inputs, out_specs=outputs, check_vma=False)
            self._compiled[key] = jax.jit(sharded)
        return self._compiled[key]


def _sum_by_batch(
    experiment: Experiment,
    program: SomeProgram,
    batches: int,
    rules: RuleBlock,
    futures: _Futures,
    batch_of_future: Integer[Array, " future"],
    shared: _Shared,
) -> dict[str, Array]:
    """Simulate one device's rules and futures, and return the fields of `_RoundSums`, summed over all the devices."""
    simulated = program.every_rule_on_every_future(rules, futures, shared)
    is_in_batch = batch_of_future == np.arange(batches)[:, None, None, None]
    sums = jnp.where(is_in_batch, simulated.scores, 0).sum(-1)

    counts = jnp.zeros((batches, rules.size, index_histogram.BINS), jnp.int32)
    if experiment.index_today is not None:
        bins = index_histogram.bins_of(jnp.asarray(simulated.trajectories.series["index"]), experiment.index_today)
        rule_positions = np.arange(rules.size)[:, None]
        counts = counts.at[batch_of_future, rule_positions, bins].add(jnp.int32(batch_of_future != _PADDING))

    over_futures = {
        "sums": sums.swapaxes(1, 2),
        "index_counts": counts,
        "futures_with_no_limit": simulated.gave_no_limit.sum(1),
    }
    by_future = simulated.scores[np.array(experiment.percentile_columns, int)].T
    return {**jax.lax.psum(over_futures, "futures"), "by_future": by_future}


def _stack_trajectories(
    program: SomeProgram, rules: RuleBlock, futures: _Futures, shared: _Shared
) -> Float[Array, "rule series future year"]:
    """Simulate one device's rules and futures, and return their trajectories as one array."""
    series = program.every_rule_on_every_future(rules, futures, shared).trajectories.series
    return jnp.stack([series[name] for name in SERIES]).transpose(2, 0, 3, 1)


def _next_multiple(count: int, divisor: int) -> int:
    return math.ceil(count / divisor) * divisor
