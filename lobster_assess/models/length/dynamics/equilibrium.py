"""The numbers that a year of steps at fixed mortality and recruitment leaves unchanged.

A year is linear in the numbers, N' = N A + r, so the equilibrium solves N (I - A) = r. A comes from passing single
animals through the year's steps. Its only links between classes are by maturation, which runs one way, so the system
falls into a small one for each class.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import lu_factor, lu_solve
from jaxtyping import Float

from lobster_assess.compute.arrays import Array
from lobster_assess.models.length.dynamics.step import advance
from lobster_assess.models.length.processes.biology import Biology
from lobster_assess.models.length.size_axis import Numbers
from lobster_assess.stock.structure.population import AnimalClass


class SteadySeason(NamedTuple):
    """One season of a year that repeats."""

    total_mortality: Array | float
    biology: Biology


def steady_numbers(
    seasons: Sequence[SteadySeason], recruits: Float[Array, " region"], classes: Sequence[AnimalClass], size: int
) -> list[Numbers]:
    """Return the numbers at the start of each season, at equilibrium. `size` is the length of the axis of bins."""

    def one_year(numbers: Array, recruits: Array) -> Array:
        for season in seasons:
            numbers = advance(numbers, season.total_mortality, recruits, season.biology, classes)
        return numbers

    def without_recruits(numbers: Array) -> Array:
        return one_year(numbers, jnp.zeros_like(recruits))

    shape = (len(recruits), len(classes), size)
    solver = _ClassByClass(without_recruits, classes, shape)
    first_survivors = one_year(jnp.zeros(shape), recruits)
    starts = [
        jax.lax.custom_linear_solve(
            lambda numbers: numbers - without_recruits(numbers),
            first_survivors,
            solve=lambda _, arrivals: solver.solve(arrivals),
            transpose_solve=lambda _, gradient: solver.solve_transposed(gradient),
        )
    ]
    for season in seasons[:-1]:
        starts.append(advance(starts[-1], season.total_mortality, recruits, season.biology, classes))
    return starts


def _later_classes(position: int, classes: Sequence[AnimalClass]) -> list[int]:
    """Return the classes that an animal of this one can go on to join, in turn."""
    later = []
    while (joined := classes[position].matures_into) is not None:
        later.append(joined)
        position = joined
    return later


def _probe_of_each_class(classes: Sequence[AnimalClass]) -> list[int]:
    """Return which probe carries each class. Classes share one if their animals never end in the same class."""
    reached_by_probe: list[set[int]] = []
    probes = []
    for position in range(len(classes)):
        reached = {position, *_later_classes(position, classes)}
        free = [probe for probe, taken in enumerate(reached_by_probe) if not taken & reached]
        if not free:
            free = [len(reached_by_probe)]
            reached_by_probe.append(set())
        reached_by_probe[free[0]] |= reached
        probes.append(free[0])
    return probes


class _ClassByClass:
    """Solves N (I - A) = r, from the youngest class to the oldest. No derivative passes through its factors."""

    def __init__(
        self, without_recruits: Callable[[Array], Array], classes: Sequence[AnimalClass], shape: tuple[int, int, int]
    ) -> None:
        regions, _, size = shape
        self._regions = regions
        self._later = [_later_classes(position, classes) for position in range(len(classes))]
        self._youngest_first = sorted(range(len(classes)), key=lambda position: -len(self._later[position]))

        probe_of = _probe_of_each_class(classes)
        probes = np.zeros((max(probe_of) + 1, size, *shape))
        for position, probe in enumerate(probe_of):
            probes[probe, :, :, position] = np.eye(size)[:, None]
        after_a_year = jax.lax.stop_gradient(without_recruits(probes))

        # For each region and class: where an animal of each size is a year later, by class and size.
        self._fate = [[after_a_year[probe, :, region] for probe in probe_of] for region in range(regions)]
        self._factors = [
            [lu_factor((np.eye(size) - fate[:, position]).T) for position, fate in enumerate(of_region)]
            for of_region in self._fate
        ]

    def solve(self, arrivals: Numbers) -> Numbers:
        """Return the numbers that these yearly arrivals build up."""
        by_region = []
        for region in range(self._regions):
            numbers = list(arrivals[region])
            for position in self._youngest_first:
                numbers[position] = lu_solve(self._factors[region][position], numbers[position])
                for later in self._later[position]:
                    numbers[later] = numbers[later] + numbers[position] @ self._fate[region][position][:, later]
            by_region.append(jnp.stack(numbers))
        return jnp.stack(by_region)

    def solve_transposed(self, gradient: Numbers) -> Numbers:
        """Return the gradient with respect to the arrivals, from that with respect to the numbers."""
        by_region = []
        for region in range(self._regions):
            worth = list(gradient[region])
            for position in reversed(self._youngest_first):
                for later in self._later[position]:
                    worth[position] = worth[position] + self._fate[region][position][:, later] @ worth[later]
                worth[position] = lu_solve(self._factors[region][position], worth[position], trans=1)
            by_region.append(jnp.stack(worth))
        return jnp.stack(by_region)
