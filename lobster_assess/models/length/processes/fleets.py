"""What a unit of each fleet's F does to an animal.

    caught = S v        deaths = S v (K + (1 - K) d)

S is selectivity and v a seasonal vulnerability. K is the share that is kept, which is 0 in a closed season, and d is
the share of discards that die. Periods in which all of this is the same share a regime, which is worked out once.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import Array, WholeNumber
from lobster_assess.models.length.processes.f_solver import Exposure
from lobster_assess.models.length.processes.size_curves import CurveTable
from lobster_assess.models.length.processes.time_varying import values_from
from lobster_assess.models.length.size_axis import SizeBins, padded
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.fleets import CatchMeasure, SizeRegulations
from lobster_assess.stock.structure.population import Season
from lobster_assess.stock.structure.structure import Structure
from lobster_assess.stock.structure.time_variation import YearSource


class Regimes(NamedTuple):
    """Which curves and multipliers each fleet has in each regime. These are data, so changing them compiles nothing."""

    selectivity_row: Integer[Array, "regime fleet class"]  # Of the table of selectivity curves.
    retention_row: Integer[Array, "regime fleet class"]
    may_keep: Float[Array, "regime fleet class size"]  # The share that regulations allow, on top of that curve.
    # These two are weighted sums of the fleets' multipliers, whose last is always 1.
    vulnerability_weights: Float[Array, "regime fleet class multiplier"]
    discard_mortality_weights: Float[Array, "regime fleet multiplier"]
    weight: Float[Array, "regime class size"]  # Of one animal, in tonnes.
    # As in `SizeRegulations`, if the stock has those.
    above_limit: Float[Array, "regime class size"] | None
    undersized: Float[Array, "regime class size"] | None


class FleetCurves(NamedTuple):
    """Every fleet's curves in one regime, or with leading axes, in several. They are 0 outside the fleet's region."""

    caught: Float[Array, "*regime fleet region class size"]
    retention: Float[Array, "*regime fleet 1 class size"]
    deaths: Float[Array, "*regime fleet region class size"]
    weight: Float[Array, "*regime 1 class size"]
    undersized: Float[Array, "*regime 1 class size"] | None

    def of(self, regime: WholeNumber | Integer[Array, "..."]) -> "FleetCurves":
        """Return the curves of one regime, or of each of several."""
        return jax.tree.map(lambda by_regime: by_regime[regime], self)

    def counted(self, fleet: int, measure: CatchMeasure) -> Float[Array, "... region class size"]:
        """Return what one animal adds to a measure of a fleet's catch, for each unit of F."""
        counted = self.caught[..., fleet, :, :, :]
        if measure.fate == "retained":
            counted = counted * self.retention[..., fleet, :, :, :]
        elif measure.fate == "discarded":
            counted = counted * (1 - self.retention[..., fleet, :, :, :])
        elif measure.fate == "undersized":
            assert self.undersized is not None, "only a stock with size regulations counts undersized animals"
            counted = counted * self.undersized
        return counted * self.weight if measure.unit == "weight" else counted

    def exposure(self, measures: Mapping[int, CatchMeasure]) -> Exposure:
        """Return the deaths and the counted catch of some fleets, given what each counts, by its position."""
        return Exposure(
            deaths=jnp.stack([self.deaths[..., fleet, :, :, :] for fleet in measures], axis=-4),
            landings=jnp.stack([self.counted(fleet, measure) for fleet, measure in measures.items()], axis=-4),
        )


class YearAndSeason(NamedTuple):
    """A time step whose regime is wanted."""

    year: int
    season: Season


class FleetTables:
    """The distinct curves and multipliers that a stock's fleets have in any year, and where each finds its own."""

    def __init__(self, structure: Structure, bins: SizeBins) -> None:
        self._structure = structure
        self._bins = bins
        fleets = structure.fleets
        years = range(structure.first_year, structure.last_year + 2)
        self._selectivity = CurveTable((c for fleet in fleets for c in fleet.selectivity), years, structure.variation)
        self._retention = CurveTable((c for fleet in fleets for c in fleet.retention), years, structure.variation)

        names = [fleet.discard_mortality for fleet in fleets if fleet.discard_mortality is not None]
        for fleet in fleets:
            names += [name for by_season in fleet.vulnerability or () for name in by_season]
        sources = dict.fromkeys(
            structure.variation.source(name, year) for name in dict.fromkeys(names) for year in years
        )
        self._multiplier_of: dict[YearSource, int] = {source: position for position, source in enumerate(sources)}

    def curves(self, regimes: Regimes, values: Values) -> FleetCurves:
        """Return every fleet's curves in each regime. `values` must hold the structure's constants too."""
        multipliers: Array = np.ones(1)
        if self._multiplier_of:
            multipliers = jnp.append(values_from(list(self._multiplier_of), values), 1.0)
        vulnerability = (regimes.vulnerability_weights * multipliers).sum(-1)[..., None]
        discard_mortality = (regimes.discard_mortality_weights * multipliers).sum(-1)[..., None, None]

        caught = self._selectivity.evaluate(values, self._bins)[regimes.selectivity_row] * vulnerability
        retention = self._retention.evaluate(values, self._bins)[regimes.retention_row] * regimes.may_keep
        deaths = caught * (retention + discard_mortality * (1 - retention))

        is_in_region = np.eye(len(self._structure.regions))[[fleet.region for fleet in self._structure.fleets]]
        return FleetCurves(
            caught=caught[:, :, None] * is_in_region[:, :, None, None],
            retention=retention[:, :, None],
            deaths=deaths[:, :, None] * is_in_region[:, :, None, None],
            weight=regimes.weight[:, None],
            undersized=None if regimes.undersized is None else regimes.undersized[:, None],
        )

    def regimes(
        self,
        steps: Sequence[YearAndSeason],
        weight: Float[np.ndarray, "step class size"],
        regulations: SizeRegulations | None,
    ) -> Regimes:
        """Return a regime for each of some time steps, given the animals' weight and any size regulations in each."""
        fleets = self._structure.fleets
        may_keep = np.ones((len(steps), len(fleets), *weight.shape[1:]))
        for position, step in enumerate(steps):
            is_closed = np.array([fleet.is_closed[list(step.season.covers)].all(axis=0) for fleet in fleets])
            may_keep[position, is_closed] = 0
        if regulations is not None:
            may_keep[:, 0] *= padded(regulations.legal)

        years = [step.year for step in steps]
        return Regimes(
            selectivity_row=np.array([self.selectivity_rows(year) for year in years]),
            retention_row=np.array([self._retention_rows(year) for year in years]),
            may_keep=may_keep,
            vulnerability_weights=np.array([self._vulnerability_weights(step) for step in steps]),
            discard_mortality_weights=np.array([self._discard_mortality_weights(year) for year in years]),
            weight=weight,
            above_limit=None if regulations is None else padded(regulations.above_limit),
            undersized=None if regulations is None else padded(regulations.undersized),
        )

    def selectivity_rows(self, year: int) -> Integer[np.ndarray, "fleet class"]:
        """Return the row of each fleet's selectivity for each class in a year."""
        fleets = self._structure.fleets
        return np.array([[self._selectivity.row(curve, year) for curve in fleet.selectivity] for fleet in fleets])

    def _retention_rows(self, year: int) -> Integer[np.ndarray, "fleet class"]:
        fleets = self._structure.fleets
        return np.array([[self._retention.row(curve, year) for curve in fleet.retention] for fleet in fleets])

    def _vulnerability_weights(self, step: YearAndSeason) -> Float[np.ndarray, "fleet class multiplier"]:
        """Return the weights that give each vulnerability. A step that spans several seasons has their mean."""
        structure = self._structure
        weights = np.zeros((len(structure.fleets), len(structure.classes), len(self._multiplier_of) + 1))
        for position, fleet in enumerate(structure.fleets):
            if fleet.vulnerability is None:
                weights[position, :, -1] = 1
                continue
            for animal_class, by_season in enumerate(fleet.vulnerability):
                for season in step.season.covers:
                    multiplier = self._multiplier_of[structure.variation.source(by_season[season], step.year)]
                    weights[position, animal_class, multiplier] += 1 / len(step.season.covers)
        return weights

    def _discard_mortality_weights(self, year: int) -> Float[np.ndarray, "fleet multiplier"]:
        """Return the weights that pick out each fleet's discard mortality in a year."""
        structure = self._structure
        weights = np.zeros((len(structure.fleets), len(self._multiplier_of) + 1))
        for position, fleet in enumerate(structure.fleets):
            if fleet.discard_mortality is not None:
                weights[position, self._multiplier_of[structure.variation.source(fleet.discard_mortality, year)]] = 1
        return weights

    def with_selectivity_held(self, regimes: Regimes, year: int) -> Regimes:
        """Return the regimes with each selectivity curve that first appears after `year` replaced by that year's."""
        known_by_then = np.unique(
            [self.selectivity_rows(earlier) for earlier in range(self._structure.first_year, year + 1)]
        )
        is_known = np.isin(regimes.selectivity_row, known_by_then)
        return regimes._replace(
            selectivity_row=np.where(is_known, regimes.selectivity_row, self.selectivity_rows(year))
        )
