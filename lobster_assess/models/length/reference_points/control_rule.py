"""Proxies for MSY, and the sloping control rule of Alaska's crab fisheries, which gives an overfishing limit (OFL).

The target is one of two. Under the first, F_msy is the F that leaves a share, such as 35%, of unfished spawning biomass
per recruit (Clark 1991), and SSB_msy is what that F leaves at mean recruitment. Under the second, SSB_msy is a mean of
past spawning biomass, and F_msy = gamma M. With b = SSB / SSB_msy in the year ahead, after fishing at that same F:

    F_ofl = F_msy                               if b > 1 at F_msy
    F_ofl = 0                                   if b < beta with the directed fleets closed
    F_ofl = F_msy (b - alpha) / (1 - alpha)     otherwise

The other fleets keep their recent F. The OFL is the weight that all fleets kill, discards that die included.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from lobster_assess.compute.arrays import TINY, Array, Flag, Scalar, WholeNumber
from lobster_assess.models.length.design import ModelDesign
from lobster_assess.models.length.dynamics.future import FutureProcesses, steady_future
from lobster_assess.models.length.dynamics.start import recruits_by_region
from lobster_assess.models.length.dynamics.step import advance
from lobster_assess.models.length.processes.f_solver import mean_survival
from lobster_assess.models.length.size_axis import Numbers
from lobster_assess.stock.structure.structure import ControlRule, Structure

_BISECTIONS = 52  # To rounding, since standard errors are found by differences.


class Target(NamedTuple):
    """The proxies for MSY."""

    f: Scalar  # F_msy.
    spawning_biomass: Scalar  # SSB_msy.
    is_reached: Bool[Array, ""]  # False if no F gives the target share of spawners per recruit.


class YearAhead(NamedTuple):
    """The year after the last, at one F of the directed fleets. Weights are in tonnes."""

    spawning_biomass: Scalar
    killed: Scalar  # By all fleets.
    landed: Scalar  # By the directed fleets.


class OverfishingLimit(NamedTuple):
    """What the control rule gives for the year after the last."""

    f: Scalar  # F_ofl.
    year: YearAhead  # At that F.


def directed_pattern(
    last_f: Float[Array, "season fleet"], rule: ControlRule, structure: Structure
) -> Float[Array, "season fleet"]:
    """Return the F of each directed fleet in each season, for each unit of the rule's F.

    `last_f` is each fleet's F in its last year of real fishing. The main fleet's F sums to 1 over the year, or under
    `full_f_each_season`, is 1 in each season in which it has ever fished. The others are in proportion.
    """
    pattern = last_f * np.isin(np.arange(len(structure.fleets)), structure.limited_fleets)
    pattern = pattern / (pattern[:, structure.main_fleet].sum() + TINY)
    if not rule.full_f_each_season:
        return pattern
    is_fished = np.array(
        [[season in fleet.seasons_fished for fleet in structure.fleets] for season in range(len(last_f))]
    )
    return pattern.sum(axis=0) * is_fished


@dataclass(frozen=True)
class FishingAtOneRate:
    """The future stock as a function of one F, which the directed fleets have in their pattern.

    Attributes
    ----------
    pattern
        From `directed_pattern`.
    other_f
        The recent F of the other fleets, by season and fleet. It is 0 for the directed ones.
    recruits
        The mean yearly recruitment.
    """

    pattern: Float[Array, "season fleet"]
    other_f: Float[Array, "season fleet"]
    recruits: Scalar
    future: FutureProcesses
    design: ModelDesign

    def _total_mortality(self, f: Float[Array, "season fleet"]) -> list[Array]:
        deaths = self.future.reference_curves.deaths
        natural = self.future.natural_mortality
        return [natural[season] + jnp.tensordot(f[season], deaths[season], axes=1) + TINY for season in range(len(f))]

    def _steady_spawning_biomass(self, f: Float[Array, "season fleet"]) -> Scalar:
        by_season = steady_future(self._total_mortality(f), self.recruits, self.future, self.design)
        return self.future.spawning_biomass(by_season[self.design.structure.spawning_season])

    def target_by_spawners_per_recruit(self, share: float, highest_f: Scalar) -> Target:
        """Return the F that leaves this share of unfished spawning biomass per recruit, and the biomass left."""

        def spawning_biomass_at(f: Scalar) -> Scalar:
            return self._steady_spawning_biomass(f * self.pattern + self.other_f)

        target = share * self._steady_spawning_biomass(0 * self.pattern)
        f = _largest_where(lambda f: spawning_biomass_at(f) > target, highest_f)
        spawning_biomass = spawning_biomass_at(f)
        return Target(f, spawning_biomass, is_reached=jnp.isclose(spawning_biomass, target, rtol=1e-6))

    def year_ahead(self, numbers: Numbers, directed_f: Scalar) -> YearAhead:
        """Return what happens in a year that starts with these numbers."""
        structure = self.design.structure
        curves = self.future.reference_curves
        f = directed_f * self.pattern + self.other_f
        recruits = recruits_by_region(jnp.asarray(self.recruits), structure)
        starts = []
        killed: Scalar = 0.0
        landed: Scalar = 0.0
        for season, z in enumerate(self._total_mortality(f)):
            starts.append(numbers)
            mean_biomass = numbers * mean_survival(z, self.design.z_may_vanish).value * curves.weight[season]
            kept = curves.caught[season] * curves.retention[season]
            killed = killed + (jnp.tensordot(f[season], curves.deaths[season], axes=1) * mean_biomass).sum()
            landed = landed + (jnp.tensordot(directed_f * self.pattern[season], kept, axes=1) * mean_biomass).sum()
            numbers = advance(numbers, z, recruits, self.future.biology[season], structure.classes)
        return YearAhead(self.future.spawning_biomass(starts[structure.spawning_season]), killed, landed)

    def overfishing_limit(self, numbers: Numbers, target: Target, rule: ControlRule) -> OverfishingLimit:
        """Return the rule's F for a year that starts with these numbers. Biomass falls as F rises, so there is one."""

        def status_at(f: Scalar) -> Scalar:
            return self.year_ahead(numbers, f).spawning_biomass / target.spawning_biomass

        def is_allowed(f: Scalar) -> Flag:
            return f < target.f * (status_at(f) - rule.alpha) / (1 - rule.alpha)

        f = jnp.where(status_at(target.f) > 1, target.f, _largest_where(is_allowed, target.f))
        f = jnp.where(status_at(0.0) < rule.beta, 0.0, f)
        return OverfishingLimit(f, self.year_ahead(numbers, f))


def _largest_where(holds: Callable[[Scalar], Flag], highest: Scalar) -> Scalar:
    """Return the F, from 0 to `highest`, below which a condition holds and above which it does not, by bisection."""

    def bisect(_: WholeNumber, ends: jax.Array) -> jax.Array:
        middle = ends.mean()
        return ends.at[jnp.where(holds(middle), 0, 1)].set(middle)

    lower, _ = jax.lax.fori_loop(0, _BISECTIONS, bisect, jnp.array([0.0, 1.0]) * highest)
    return lower
