"""What happens to the survivors of a season: growth, then maturation, then the arrival of recruits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Integer

from lobster_assess.compute.arrays import Array, WholeNumber
from lobster_assess.models.length.processes.growth import growth_matrices
from lobster_assess.models.length.processes.recruitment import recruit_sizes
from lobster_assess.models.length.processes.size_curves import curve_by_year
from lobster_assess.models.length.size_axis import SizeBins
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.population import Season
from lobster_assess.stock.structure.structure import Structure


class Biology(NamedTuple):
    """The biology of one season, or with a leading axis, of several. What it lacks is left out, and costs nothing."""

    growth: tuple[Float[Array, "*row size size"], ...] | None  # By growth group.
    maturing: dict[int, Float[Array, "*row size"]]  # The share that matures, by the position of each class that does.
    recruit_sizes: Float[Array, "*row size"] | None  # The share of the year's recruits that arrives now in each bin.

    def row(self, row: WholeNumber | Integer[Array, "..."]) -> "Biology":
        """Return one of several."""
        return jax.tree.map(lambda by_row: by_row[row], self)


@dataclass(frozen=True)
class BiologyTable:
    """The distinct biologies of some seasons in some years."""

    rows: Biology
    row_of: dict[tuple[int, int], int]  # By the year, and the season's number.
    defined: Bool[Array, ""]  # False if a growth curve does not exist at these parameters.

    def in_step(self, year: int, season: Season) -> Biology:
        """Return the biology of one season of one year."""
        return self.rows.row(self.row_of[year, season.number])


def biology_table(
    seasons: Sequence[Season], years: Sequence[int], values: Values, structure: Structure, bins: SizeBins
) -> BiologyTable:
    """Return the biology of these seasons in these years, working out each that is distinct once.

    The seasons must agree in whether they have any growth, maturation and recruitment.
    """
    first_alike = _first_year_alike(years, structure)
    distinct_years = list(dict.fromkeys(first_alike.values()))

    kinds: list[tuple[object, ...]] = []
    tables = []
    row_of = {}
    for season in seasons:
        kind = (season.growth, season.maturation, season.recruitment)
        if kind not in kinds:
            kinds.append(kind)
            tables.append(_biology_by_year(season, distinct_years, values, structure, bins))
        for year in years:
            row_of[year, season.number] = kinds.index(kind) * len(distinct_years) + distinct_years.index(
                first_alike[year]
            )
    return BiologyTable(
        rows=jax.tree.map(lambda *by_kind: jnp.concatenate(by_kind), *(table.rows for table in tables)),
        row_of=row_of,
        defined=jnp.stack([table.defined for table in tables]).all(),
    )


def mean_biology(season: Season, years: Sequence[int], values: Values, structure: Structure, bins: SizeBins) -> Biology:
    """Return a season's biology as its mean over some years."""
    table = biology_table([season], years, values, structure, bins)
    weights = np.bincount(list(table.row_of.values())) / len(years)
    if len(weights) == 1:
        return table.rows.row(0)
    return jax.tree.map(lambda by_row: jnp.tensordot(weights, by_row, axes=1), table.rows)


def _first_year_alike(years: Sequence[int], structure: Structure) -> dict[int, int]:
    """Return, for each of these years, the first of them that has the same biology."""
    names = [name for group in structure.growth_groups for name in group.parameter_names]
    names += structure.recruitment.size_parameters.values()
    for animal_class in structure.classes:
        names += animal_class.maturation.parameters if animal_class.maturation is not None else ()

    first_with: dict[object, int] = {}
    first_alike = {}
    for year in years:
        biology = (structure.growth_in_gaps.get(year), structure.variation.sources(tuple(names), year))
        first_alike[year] = first_with.setdefault(biology, year)
    return first_alike


def _biology_by_year(
    season: Season, years: Sequence[int], values: Values, structure: Structure, bins: SizeBins
) -> BiologyTable:
    """Return one season's biology, with a row for each of these years."""
    growth = None
    defined: Array = jnp.array(True)
    if any(season.growth):
        groups = zip(structure.growth_groups, season.growth, strict=True)
        by_group = [growth_matrices(group, amount, years, values, structure, bins) for group, amount in groups]
        growth = tuple(matrices.by_year for matrices in by_group)
        defined = jnp.stack([matrices.defined for matrices in by_group]).all()

    maturing = {}
    for position, animal_class in enumerate(structure.classes):
        if season.maturation and animal_class.maturation is not None:
            in_a_year = curve_by_year(animal_class.maturation, years, values, structure.variation, bins)
            maturing[position] = season.maturation * in_a_year

    sizes = season.recruitment * recruit_sizes(years, values, structure, bins) if season.recruitment else None
    row_of = {(year, season.number): row for row, year in enumerate(years)}
    return BiologyTable(Biology(growth, maturing, sizes), row_of, defined)
