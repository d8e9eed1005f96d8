"""The values of parameters in given years, with their blocks and covariates (`stock/structure/time_variation.py`)."""

from collections.abc import Iterable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import Array, array_module
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.time_variation import TimeVariation, YearSource


def value_by_year(
    name: str, years: Iterable[int], values: Values, variation: TimeVariation
) -> Float[Array, ""] | Float[Array, " _year"]:
    """Return a parameter's value in each of these years, or as one number if it is the same in them all."""
    sources = [variation.source(name, year) for year in years]
    if len(set(sources)) == 1:
        [value] = values_from(sources[:1], values)
        return value
    return values_from(sources, values)


def value_in_year(name: str, year: int, values: Values, variation: TimeVariation) -> Array:
    """Return a parameter's value in one year. The values may be NumPy's or JAX's, with leading axes of draws."""
    source = variation.source(name, year)
    value = values[source.parameter]
    if not source.covariates:
        return value
    effect = sum(values[slope] * covariate for slope, covariate in source.covariates)
    if source.link == "identity":
        return value + effect
    ratio = array_module(value).exp(effect)
    return value * ratio if source.link == "log" else value * ratio / (1 + value * (ratio - 1))


def values_from(sources: Sequence[YearSource], values: Values) -> Float[Array, " _source"]:
    """Return the value that each source gives: that of its block's parameter, with the effects of its covariates."""
    by_source = block_values(sources, values)
    effect = covariate_effects(sources, values)
    links = np.array([source.link if source.covariates else "" for source in sources])
    if "identity" in links:
        by_source = by_source + effect * (links == "identity")
    if "log" in links:
        by_source = by_source * jnp.exp(effect * (links == "log"))
    if "logit" in links:
        odds_ratio = jnp.exp(effect * (links == "logit"))
        by_source = by_source * odds_ratio / (1 + by_source * (odds_ratio - 1))
    return by_source


def block_values(sources: Sequence[YearSource], values: Values) -> Float[jax.Array, " _source"]:
    """Return the value of each source's own parameter, before any covariate acts."""
    names = list(dict.fromkeys(source.parameter for source in sources))
    distinct = jnp.stack([values[name] for name in names])
    if len(names) == len(sources):
        return distinct
    if len(names) == 1:
        return jnp.broadcast_to(distinct, len(sources))
    return distinct[np.array([names.index(source.parameter) for source in sources])]


def covariate_effects(sources: Sequence[YearSource], values: Values) -> Float[Array, " _source"] | float:
    """Return the sum of slope times covariate for each source, or a plain 0 if none has a covariate."""
    total: Array | float = 0.0
    for slope in dict.fromkeys(slope for source in sources for slope, _ in source.covariates):
        covariate = np.array([dict(source.covariates).get(slope, 0.0) for source in sources])
        total = total + values[slope] * covariate
    return total
