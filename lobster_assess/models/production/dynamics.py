"""One year of a production model. The fit, projection, simulation and rule evaluation all take this step."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.compute.elementary_functions import log
from lobster_assess.models.protocol import Values

LEAST_BIOMASS = 1.0  # Tonnes. A deviation can be larger than the whole stock (Breen 2009, section 6).


class ProductionStep(NamedTuple):
    """The result of one year, in tonnes."""

    biomass: Float[jax.Array, ""]  # At the start of the next year.
    taken: Float[jax.Array, ""]  # The catch, which is less than was sought if the cap on exploitation acted.


class BiomassHistory(NamedTuple):
    """The result of all the years of a stock's catches, in tonnes."""

    biomass: Float[Array, " year+1"]  # At the start of each year, and of the year after the last.
    taken: Float[Array, " year"]  # The catch that was taken.


class ProductionMsy(NamedTuple):
    """The peak of a surplus production curve, in tonnes."""

    biomass: Array | float  # B_msy.
    catch: Array | float  # The maximum sustainable yield, MSY.


def production(biomass: Float[Array, "*shape"], values: Values) -> Float[Array, "*shape"]:
    """Return a year's production at each biomass B, in tonnes.

    In the constant model it is P. In the surplus model, which has a parameter r, it is

        (r / shape) B (1 - (B / B0)^shape)

    (Pella and Tomlinson 1969, Bulletin of the Inter-American Tropical Tuna Commission 13).
    """
    if "r" not in values:
        return jnp.broadcast_to(values["P"], jnp.shape(biomass))
    density_independent = values["r"] / values["shape"] * biomass
    crowding = jnp.exp(values["shape"] * log(biomass / values["B0"]))
    return density_independent * (1 - crowding)


def step(biomass: Scalar, produced: Scalar, catch: Scalar, max_exploitation: Scalar) -> ProductionStep:
    """Return next year's biomass, B + P - C, and the catch C that was taken.

    Parameters
    ----------
    biomass
        B, at the start of the year.
    produced
        P, the year's production, with any process error.
    catch
        The catch that is sought.
    max_exploitation
        The largest share of B that can be taken.
    """
    taken = jnp.minimum(catch, max_exploitation * biomass)
    return ProductionStep(biomass=jnp.maximum(biomass + produced - taken, LEAST_BIOMASS), taken=taken)


def at_msy(values: Mapping[str, Array | float]) -> ProductionMsy:
    """Return B_msy = B0 (1 + shape)^(-1 / shape), and MSY = r B_msy / (1 + shape), for the surplus model."""
    biomass = values["B0"] * (1 + values["shape"]) ** (-1 / values["shape"])
    return ProductionMsy(biomass=biomass, catch=values["r"] * biomass / (1 + values["shape"]))
