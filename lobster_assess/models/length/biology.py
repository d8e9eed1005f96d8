"""Named parameter values become the curves and matrices that a step uses."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from lobster_assess.models.length.data import Data, Rules
from lobster_assess.models.length.growth import Growth, transition
from lobster_assess.models.length.mortality import Exposure
from lobster_assess.models.protocol import Scalar, Values
from lobster_assess.stock.parameters import DEVIATIONS
from lobster_assess.stock.schema import GROWTH_SEXES, SEXES, Settings

_GROWTH_SEX_OF = (0, 1, 1)  # Both classes of female share growth and selectivity.


class Life(NamedTuple):
    """What happens in a step of one length, apart from fishing and the number of recruits."""

    natural_mortality: Scalar
    male_growth: Float[Array, "size size"]
    female_growth: Float[Array, "size size"]
    maturing: Float[Array, " size"]
    recruit_shares: Float[Array, " size"]  # Of a year's recruits.
    defined: Bool[Array, ""]


def growth_of(sex: str, values: Values, settings: Settings) -> Growth:
    increment, ratio, shape, cv = (values[f"growth_{part}_{sex}"] for part in ("increment", "ratio", "shape", "cv"))
    return Growth(settings.growth.reference_sizes, increment, ratio, shape, cv, values["growth_min_sd"])


def proportion_maturing(size: Float[Array, " size"], values: Values) -> Float[Array, " size"]:
    """Q(l) = 1 / (1 + 19^(-(l - l50) / spread)) of immature females mature in a year."""
    return jax.nn.sigmoid(jnp.log(19.0) * (size - values["maturity_50"]) / values["maturity_spread"])


def life(years: float, values: Values, data: Data, settings: Settings) -> Life:
    (male, male_defined), (female, female_defined) = (
        transition(data.size, data.inner_edges, years, growth_of(sex, values, settings)) for sex in GROWTH_SEXES
    )
    maturing = years * proportion_maturing(data.size, values)
    return Life(values["M"] * years, male, female, maturing, years * data.recruit_sizes, male_defined & female_defined)


def selectivity(size: Float[Array, " size"], values: Values, settings: Settings) -> Float[Array, "epoch 2 size"]:
    """0.5^((l - peak)^2 / width^2), with one width below the peak and another above it."""
    epochs = range(1, len(settings.fishery.selectivity_changes) + 2)
    peak, left, right = (
        jnp.array([[values[f"selectivity_{part}_{sex}_{epoch}"] for sex in GROWTH_SEXES] for epoch in epochs])[
            ..., None
        ]
        for part in ("peak", "left", "right")
    )
    return jnp.exp(-jnp.log(2.0) * ((size - peak) / jnp.where(size < peak, left, right)) ** 2)


def exposure(rules: Rules, values: Values, data: Data, settings: Settings) -> Exposure:
    """V = selectivity * seasonal vulnerability under each regime. A whole year has the mean of its two seasons."""
    cells = [getattr(settings.vulnerability, sex) for sex in SEXES]
    seasonal = jnp.array([[values[cell] if isinstance(cell, str) else cell for cell in pair] for pair in cells]).T
    by_season = jnp.concatenate([seasonal.mean(0, keepdims=True), seasonal])
    by_epoch = selectivity(data.size, values, settings)[:, _GROWTH_SEX_OF]
    table = by_epoch[:, None] * by_season[None, :, :, None]
    vulnerability = table[rules.epoch, rules.season][:, None]
    kept = jnp.stack([rules.legal, jnp.ones_like(rules.legal)], axis=1)
    return Exposure(vulnerability * (kept + data.handling_mortality * (1 - kept)), vulnerability * kept * data.weight)


def log_recruitment(values: Values, data: Data) -> Float[Array, " year"]:
    """ln R_y = ln R0 + dev_y - sigma_R^2 / 2. Years before the first deviation have R0."""
    deviation = data.has_deviation * values[DEVIATIONS][data.deviation_of_year]
    return values["ln_R0"] + deviation - data.bias_corrected * values["sigma_R"] ** 2 / 2
