"""Tags that are counted from bin to bin: multinomial over the bin of recapture (Punt et al. 1997).

The animals released in one bin, and recaptured t years later by one fleet, are one sample. Their shares are the release
bin's row of the yearly growth matrix to the power t, times that fleet's selectivity, scaled to sum to 1:

    -ln L = -sum over bins of count ln(share + floor)
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY_64, Array
from lobster_assess.models.length.design import DynamicsData, ModelDesign
from lobster_assess.models.length.dynamics.history import History
from lobster_assess.models.length.processes.growth import growth_matrices
from lobster_assess.models.protocol import Values
from lobster_assess.stock.length.size_bins import bin_holding

TAG_COUNTS = "tag_counts"  # What results call this data set.
RELEASE_KEY = ["year", "fleet", "sex", "release_bin", "years_at_liberty"]  # What makes one sample.


class TagCountData(NamedTuple):
    """The recaptures of each sample."""

    counts: Float[Array, "sample size"]
    used: Float[Array, " sample"]  # Multiplies its log likelihood, so 0 leaves it out of the fit.


class TagCountLikelihood:
    """The table of tag counts. `samples` has a row for each, with the columns of `RELEASE_KEY`."""

    def __init__(self, rows: pd.DataFrame, design: ModelDesign) -> None:
        self._design = design
        edges = design.structure.bin_edges
        self._rows = rows.assign(
            release_bin=bin_holding(rows.release_size, edges), recapture_bin=bin_holding(rows.recapture_size, edges)
        )
        self.samples = self._rows[RELEASE_KEY].drop_duplicates().sort_values(RELEASE_KEY, ignore_index=True)

    def data(self) -> TagCountData:
        """Return the recaptures as arrays."""
        counts = np.zeros((len(self.samples), len(self._design.bins.midpoint)))
        sample_of_row = self._rows.groupby(RELEASE_KEY).ngroup()
        np.add.at(counts, (sample_of_row, self._rows.recapture_bin), self._rows["count"])
        return TagCountData(counts, used=np.ones(len(counts)))

    def predict(self, history: History, values: Values, data: DynamicsData) -> Float[Array, "sample size"]:
        """Return the share of each sample that is expected in each bin. Growth is that of the year of recapture."""
        structure = self._design.structure
        groups = [group.name for group in structure.growth_groups]
        growth_year = {year: structure.growth_years[structure.growth_era_of(year)] for year in set(self.samples.year)}
        needed = [
            (groups.index(sample.sex), growth_year[sample.year], int(sample.years_at_liberty))
            for sample in self.samples.itertuples()
        ]
        distinct = list(dict.fromkeys(needed))
        yearly = {
            (group, year): self._yearly_growth(group, year, values) for group, year in {key[:2] for key in distinct}
        }
        powers = jnp.stack([jnp.linalg.matrix_power(yearly[group, year], years) for group, year, years in distinct])
        grown = powers[np.array([distinct.index(key) for key in needed]), self.samples.release_bin.to_numpy()]

        recaptured = grown * self._selectivity(history, data)
        return recaptured / (recaptured.sum(axis=1, keepdims=True) + TINY_64)

    def _yearly_growth(self, group: int, year: int, values: Values) -> Float[Array, "size size"]:
        """Return the product of one group's growth matrices over the seasons of a year."""
        structure = self._design.structure
        bins = self._design.bins
        matrix: Array = np.eye(len(bins.midpoint))
        for season in structure.seasons:
            if season.growth[group]:
                in_season = growth_matrices(
                    structure.growth_groups[group], season.growth[group], [year], values, structure, bins
                )
                matrix = matrix @ in_season.by_year[0]
        return matrix

    def _selectivity(self, history: History, data: DynamicsData) -> Float[Array, "sample size"]:
        """Return each sample's selectivity: its fleet's in its first season, for its growth group's first class."""
        structure = self._design.structure
        fleet = self.samples.fleet.map([fleet.name for fleet in structure.fleets].index).to_numpy()
        season = np.array([min(fleet.seasons_fished, default=0) for fleet in structure.fleets])[fleet]
        period = self._design.year_starts[self.samples.year.to_numpy() - structure.first_year] + season
        group_of_class = [structure.growth_groups[animal_class.growth_group].name for animal_class in structure.classes]
        animal_class = self.samples.sex.map(group_of_class.index).to_numpy()
        return history.curves.caught.sum(axis=2)[data.regime[period], fleet, animal_class]

    def negative_log_likelihoods(self, observed: TagCountData, shares: Array) -> Float[Array, " sample"]:
        """Return each sample's negative log likelihood, times the emphasis."""
        options = self._design.structure.tag_fit
        log_shares = jnp.log(jnp.where(observed.counts > 0, shares + options.count_floor + TINY_64, 1.0))
        return -options.count_emphasis * (observed.counts * log_shares).sum(axis=1)

    def simulate(
        self, observed: TagCountData, shares: Array, random: np.random.Generator
    ) -> Float[np.ndarray, "sample size"]:
        """Return new counts, with each sample's total rounded to 1 animal or more."""
        animals = np.maximum(np.rint(observed.counts.sum(axis=1)), 1).astype(int)
        real_shares = np.asarray(shares)[:, : self._design.bins.real]
        counts = np.zeros(shares.shape)
        counts[:, : self._design.bins.real] = random.multinomial(
            animals, real_shares / real_shares.sum(1, keepdims=True)
        )
        return counts

    def as_table(self, **columns: Array) -> pd.DataFrame:
        """Return arrays by sample and bin as a long table, with the midpoints of the bins as sizes."""
        midpoints = self._design.structure.midpoints
        rows = self.samples.merge(pd.DataFrame({"recapture_size": midpoints}), how="cross")
        rows.insert(3, "release_size", midpoints[rows.pop("release_bin")])
        return rows.assign(**{name: np.ravel(array[:, : len(midpoints)]) for name, array in columns.items()})
