"""A year of a production model. The fit, projection, simulation and rule evaluation all take this step."""

from typing import Any

import jax.numpy as jnp

from lobster_assess.compute.elementary_functions import log
from lobster_assess.models.protocol import Values

LEAST_BIOMASS = 1.0  # Tonnes. A deviation can be larger than the whole stock (Breen 2009, section 6).


def production(biomass: Any, values: Values) -> Any:
    """P, or where there is an r, Pella and Tomlinson's (r / shape) B (1 - (B / B0)^shape)."""
    if "r" not in values:
        return jnp.broadcast_to(values["P"], jnp.shape(biomass))
    return values["r"] / values["shape"] * biomass * (1 - jnp.exp(values["shape"] * log(biomass / values["B0"])))


def step(biomass: Any, produced: Any, catch: Any, max_exploitation: Any) -> tuple[Any, Any]:
    """Next year's biomass, B + P - C, and the catch that was taken."""
    taken = jnp.minimum(catch, max_exploitation * biomass)
    return jnp.maximum(biomass + produced - taken, LEAST_BIOMASS), taken


def at_msy(values: Any) -> tuple[Any, Any]:
    """B_msy = B0 (1 + shape)^(-1 / shape), and MSY = r B_msy / (1 + shape)."""
    biomass = values["B0"] * (1 + values["shape"]) ** (-1 / values["shape"])
    return biomass, values["r"] * biomass / (1 + values["shape"])
