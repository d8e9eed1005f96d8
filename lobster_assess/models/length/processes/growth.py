"""Growth matrices. Row i holds the shares of bin i that are in each bin after a season's growth.

    T = (diag(1 - P) + diag(P) G)^moults

G is a given matrix, or a growth curve's normal distribution integrated over the bins. P is the probability of
moulting, which is 1 unless the stock says otherwise. A curve that runs in time takes one step, of the season's length.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from lobster_assess.compute.arrays import Array
from lobster_assess.models.length.processes.growth_curves import FORMULAS, Grown, GrowthFormula
from lobster_assess.models.length.processes.size_curves import curve_by_year
from lobster_assess.models.length.processes.time_varying import values_from
from lobster_assess.models.length.size_axis import SizeBins
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.population import CURVES_BY_MOULT, GrowthGroup, GrowthInGap
from lobster_assess.stock.structure.structure import Structure


class GrowthMatrices(NamedTuple):
    """The growth matrices of one group in some years."""

    by_year: Float[Array, "_year size size"]
    defined: Bool[Array, ""]  # False if its curve does not exist at these parameters.


def growth_formula(group: GrowthGroup, years: Sequence[int], values: Values, structure: Structure) -> GrowthFormula:
    """Return a group's growth curve, each of whose parameters is a column with a row for each of these years."""
    columns = {}
    for role, name in group.parameters.items():
        columns[role] = values_from([structure.variation.source(name, year) for year in years], values)[:, None]
    return FORMULAS[group.curve](reference_sizes=group.reference_sizes, **columns)


def growth_matrices(
    group: GrowthGroup, amount: float, years: Sequence[int], values: Values, structure: Structure, bins: SizeBins
) -> GrowthMatrices:
    """Return a group's matrix for one season of each of these years.

    Parameters
    ----------
    group
        The animals that grow.
    amount
        The season's number of moults, or its years of growth.
    years
        One that is in a gap between eras has a weighted mean of the growth on either side.
    values, structure, bins
        The parameters, the stock's structure and its size bins.
    """
    size = len(bins.midpoint)
    if amount == 0:
        return GrowthMatrices(np.broadcast_to(np.eye(size), (len(years), size, size)), jnp.array(True))

    # The years whose own growth is needed, and the weight of each in every year that is asked for.
    mixes = [structure.growth_in_gaps.get(year, GrowthInGap((year,), (1.0,))) for year in years]
    needed = list(dict.fromkeys(year for mix in mixes for year in mix.years))
    weights = np.zeros((len(years), len(needed)))
    for row, mix in enumerate(mixes):
        weights[row, [needed.index(year) for year in mix.years]] = mix.weights
    has_gaps = needed != list(years)

    is_by_moult = group.curve in CURVES_BY_MOULT
    defined: Array = jnp.array(True)
    if group.matrix is not None:
        given = np.eye(size)
        given[: bins.real, : bins.real] = group.matrix
        matrices: Array = np.broadcast_to(given, (len(needed), size, size))
    else:
        time = np.ones((1, 1)) if is_by_moult else amount
        grown = growth_formula(group, needed, values, structure).after(bins.midpoint, np.log(bins.midpoint), time)
        defined = grown.defined
        if has_gaps and structure.interpolates_increments:
            grown = Grown(weights @ grown.size, (weights @ jnp.sqrt(grown.variance)) ** 2, defined)
        matrices = normal_transition(grown, bins, may_shrink=group.curve != "linear")

    if group.moult_probability is not None:
        moulting = curve_by_year(group.moult_probability, needed, values, structure.variation, bins)[..., None]
        matrices = (1 - moulting) * np.eye(size) + moulting * matrices
    if is_by_moult:
        matrices = jnp.linalg.matrix_power(matrices, int(amount))
    if has_gaps and not structure.interpolates_increments:
        matrices = jnp.tensordot(weights, matrices, axes=1)
    return GrowthMatrices(matrices, defined)


def normal_transition(grown: Grown, bins: SizeBins, may_shrink: bool = True) -> Float[Array, "... size size"]:
    """Return the normal distribution of each bin's new size, integrated over the bins.

    The upper tail goes to the last bin. The lower tail goes to the first, or unless animals `may_shrink`, to their own.
    """
    inner_edges = bins.lower[1:]
    # erf(x / sqrt(2)) is 2 Phi(x) - 1.
    below = jax.lax.erf((inner_edges - grown.size[..., None]) * jax.lax.rsqrt(2 * grown.variance)[..., None])
    if not may_shrink:
        below = jnp.where(inner_edges <= bins.lower[:, None], -1.0, below)
    ones = jnp.ones_like(below[..., :1])
    return jnp.maximum(jnp.diff(below, prepend=-ones, append=ones), 0.0) / 2
