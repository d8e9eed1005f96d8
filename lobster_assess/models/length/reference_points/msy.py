"""Maximum sustainable yield: the largest equilibrium landings of the directed fleets, over multiples of their F.

The F keep the pattern, by season and fleet, of the last year of real fishing. Other fleets keep their recent F, or have
theirs adjusted so that they keep taking their catch.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Integer

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.models.length.design import ModelDesign
from lobster_assess.models.length.dynamics.future import FutureFleets, FutureProcesses, future_measure, steady_future
from lobster_assess.models.length.processes.catch_equations import CatchEquation
from lobster_assess.models.length.processes.f_solver import Fishing
from lobster_assess.models.length.processes.stock_recruit import EXTINCT, steady_recruitment
from lobster_assess.models.length.size_axis import Numbers

_TOLERANCE = 1e-5
_MOST_STEPS = 200
_LOWEST_F = 1e-4
_FIRST_TRY = 2.0  # The search starts this far below the log of the highest multiplier.


class SteadyYear(NamedTuple):
    """A year that repeats, on the ground outside reserves."""

    catch: Float[Array, "season fleet"]
    numbers: Numbers  # At its start.
    spawning_biomass: Scalar
    is_sustained: Bool[Array, ""]  # False if recruitment fails under this fishing.


class Msy(NamedTuple):
    """The stock at its maximum sustainable yield."""

    catch: Scalar
    multiplier: Scalar  # Of the directed fleets' F.
    numbers: Numbers  # At the start of the year.
    spawning_biomass: Scalar
    f: Float[Array, "season fleet"]
    is_peak: Bool[Array, ""]  # False if yield is still rising at the highest F that can be used.


def steady_year(
    f: Float[Array, "season fleet"], r0: Scalar, future: FutureProcesses, equation: CatchEquation, design: ModelDesign
) -> SteadyYear:
    """Return the equilibrium at these F, under the reference curves. `r0` is before any stock-recruitment."""
    structure = design.structure
    measures = {fleet: future_measure(fleet, structure) for fleet in range(len(structure.fleets))}
    exposures = [future.reference_curves.of(season).exposure(measures) for season in range(len(f))]
    z = [
        equation.total_mortality(f[season], exposures[season], future.natural_mortality[season])
        for season in range(len(f))
    ]
    under_r0 = steady_future(z, r0, future, design)

    spawning_biomass = future.spawning_biomass(under_r0[structure.spawning_season])
    relative_recruitment: Array = jnp.ones(())
    if future.steepness is not None:
        relative_recruitment = steady_recruitment(spawning_biomass / future.unfished_spawning_biomass, future.steepness)
    scale = structure.open_share_now * relative_recruitment

    catch = []
    for season, exposure in enumerate(exposures):
        fishing = Fishing(scale * under_r0[season], exposure, future.natural_mortality[season])
        catch.append(equation.caught(f[season], fishing))
    return SteadyYear(jnp.stack(catch), scale * under_r0[0], scale * spawning_biomass, relative_recruitment > EXTINCT)


class _Trial(NamedTuple):
    """The equilibrium at one point of the search."""

    result: Msy
    excess_catch: Float[Array, " _held"]  # Of each fleet that keeps its catch, in each season in which it fishes.
    is_sustained: Bool[Array, ""]


class _Search(NamedTuple):
    """The state of the search."""

    log_multiplier: Array
    held_f: Array  # Of each fleet that keeps its catch, in each season in which it fishes.
    low: Array  # The log multiplier of the peak is between these two.
    high: Array
    last_log_multiplier: Array  # The last at which the held catches were met,
    last_slope: Array  # and the slope of log yield there.
    best: Msy
    is_done: Array
    steps: Array


@dataclass(frozen=True)
class MsyProblem:
    """All that decides MSY.

    Attributes
    ----------
    directed_f
        The pattern that is multiplied, by season and fleet. It is 0 for the other fleets.
    fixed_f
        The same for the fleets that keep their F.
    held_catch
        The same for the catch of those that keep that.
    r0
        Recruitment before any stock-recruitment.
    """

    directed_f: Float[Array, "season fleet"]
    fixed_f: Float[Array, "season fleet"]
    held_catch: Float[Array, "season fleet"]
    r0: Scalar
    fleets: FutureFleets
    future: FutureProcesses
    equation: CatchEquation
    design: ModelDesign

    def solve(self) -> Msy:
        """Return MSY.

        Newton steps settle the F of the held catches at one multiplier. Then a bracketed secant step moves toward a
        slope of 0. A multiplier at which those catches cannot be taken counts as too high. No F goes where the cap
        acts.
        """
        ceiling = jnp.log(self.equation.highest / self.directed_f.max())
        zero = jnp.zeros(())
        nothing = Msy(
            catch=zero,
            multiplier=zero,
            numbers=jnp.zeros_like(self.future.vulnerable_weight),
            spawning_biomass=zero,
            f=jnp.zeros_like(self.directed_f),
            is_peak=jnp.array(False),
        )
        first = _Search(
            log_multiplier=ceiling - _FIRST_TRY,
            held_f=jnp.zeros(len(self._held_cells)),
            low=ceiling + jnp.log(_LOWEST_F / self.equation.highest),
            high=ceiling,
            last_log_multiplier=zero + jnp.nan,
            last_slope=zero + jnp.nan,
            best=nothing,
            is_done=jnp.array(False),
            steps=jnp.array(0),
        )
        return jax.lax.while_loop(
            lambda search: ~search.is_done & (search.steps < _MOST_STEPS), self._improve, first
        ).best

    @property
    def _held_cells(self) -> Integer[np.ndarray, " _held"]:
        """The flat positions, in an array by season and fleet, of the catches that are held."""
        is_held = np.zeros(self.directed_f.shape, bool)
        for fleet in self.fleets.holding_catch:
            is_held[list(self.design.structure.fleets[fleet].seasons_fished), fleet] = True
        return np.flatnonzero(is_held)

    def _trial(self, point: Array) -> tuple[Array, _Trial]:
        """Return log yield and the excess catches, at a point that holds the log multiplier and then the held F."""
        multiplier = jnp.exp(point[0])
        held_f = jnp.zeros(self.directed_f.size).at[self._held_cells].set(point[1:]).reshape(self.directed_f.shape)
        f = multiplier * self.directed_f + self.fixed_f + held_f
        year = steady_year(f, self.r0, self.future, self.equation, self.design)

        landings = year.catch[:, np.array(self.fleets.limited)].sum()
        # A catch of 0 is met by an F of 0. Saying so keeps the Jacobian regular where a fleet can land nothing.
        excess = jnp.where(self.held_catch > 0, year.catch - self.held_catch, held_f).ravel()[self._held_cells]
        result = Msy(landings, multiplier, year.numbers, year.spawning_biomass, f, is_peak=jnp.array(False))
        return jnp.append(jnp.log(landings), excess), _Trial(result, excess, year.is_sustained)

    def _improve(self, search: _Search) -> _Search:
        """Return the search after one step."""
        here = search.log_multiplier
        held_f = search.held_f
        jacobian, trial = jax.jacfwd(self._trial, has_aux=True)(jnp.append(here, held_f))

        # How the held F must change to meet their catches here, and to go on meeting them as the multiplier rises.
        of_held = jacobian[1:, 1:]
        correction, drift = -jnp.linalg.solve(of_held, jnp.stack([trial.excess_catch, jacobian[1:, 0]], axis=1)).T
        slope = jacobian[0, 0] + jacobian[0, 1:] @ drift

        more_f_takes_more = (jnp.linalg.det(of_held) > 0) & (jnp.diag(of_held) > 0).all()
        is_too_high = ~(trial.is_sustained & more_f_takes_more & (held_f + correction < self.equation.highest).all())
        is_settled = (jnp.abs(correction) <= _TOLERANCE * held_f).all() & ~is_too_high
        is_peak = is_settled & (jnp.abs(slope) < _TOLERANCE / 10)

        low = jnp.where(is_settled & (slope > 0), here, search.low)
        high = jnp.where(is_too_high | (is_settled & (slope <= 0)), here, search.high)
        secant = here - slope * (here - search.last_log_multiplier) / (slope - search.last_slope)
        following = jnp.where(is_settled & (secant > low) & (secant < high), secant, (low + high) / 2)

        # Newton's method is safe from below, so after a failure it starts under the last held F that worked.
        extrapolated = jnp.clip(held_f + drift * (following - here), held_f / 4, 2 * held_f)
        restart = jnp.where(is_settled, extrapolated, search.best.f.ravel()[self._held_cells] / 2)
        moves_on = is_settled | is_too_high
        result = trial.result._replace(is_peak=is_peak)
        return _Search(
            log_multiplier=jnp.where(moves_on, following, here),
            held_f=jnp.where(moves_on, restart, jnp.maximum(held_f + correction, 0.0)),
            low=low,
            high=high,
            last_log_multiplier=jnp.where(is_settled, here, search.last_log_multiplier),
            last_slope=jnp.where(is_settled, slope, search.last_slope),
            best=jax.tree.map(lambda new, old: jnp.where(is_settled, new, old), result, search.best),
            is_done=is_peak | (high - low < _TOLERANCE),
            steps=search.steps + 1,
        )
