"""Named parameter values become the curves and matrices that a step uses."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.models.length.data import Data, Rules
from lobster_assess.models.length.growth import CURVES, Grown, Growth, interpolated, transition
from lobster_assess.models.length.mortality import Exposure
from lobster_assess.models.protocol import Values
from lobster_assess.stock.length.parameters import RECRUITMENT_DEVIATIONS, selectivity_names
from lobster_assess.stock.length.schema import GROWTH_SEXES, SEXES, LengthSettings

_BLEND_RATE = 5.0  # Per mm: how sharply the logistic passes from one limb to the other.
_GROWTH_SEX_OF = (0, 1, 1)  # Both classes of female share growth and selectivity.


class Life(NamedTuple):
    """What happens in a step of one length, apart from fishing and the number of recruits."""

    natural_mortality: Scalar
    male_growth: Float[Array, "size size"]
    female_growth: Float[Array, "size size"]
    maturing: Float[Array, " size"]
    recruit_shares: Float[Array, " size"]  # Of a year's recruits.
    defined: Bool[Array, ""]


def growth_of(key: str, values: Values, settings: LengthSettings) -> Growth:
    """`key` is the ending of its parameters' names: a sex, and perhaps an era."""
    curve = CURVES[settings.growth.curve]
    parts = [values[f"growth_{part}_{key}"] for part in curve._fields[1:-1]]  # type: ignore[attr-defined]
    return curve(settings.growth.reference_sizes, *parts, values["growth_min_sd"])


def proportion_maturing(size: Float[Array, " size"], values: Values) -> Float[Array, " size"]:
    """Q(l) = 1 / (1 + 19^(-(l - l50) / spread)) of immature females mature in a year."""
    return jax.nn.sigmoid(jnp.log(19.0) * (size - values["maturity_50"]) / values["maturity_spread"])


def _grown(suffix: str, sex: str, years: float, values: Values, data: Data, settings: LengthSettings) -> Grown:
    """Return the growth of each bin in one step, or under growth by moults, in one moult."""
    time: Any = np.ones((1, 1)) if settings.growth.curve == "moult" else years
    return growth_of(sex + suffix, values, settings).after(data.size, jnp.log(data.size), time)


def lives(seasons: int, era: int, values: Values, data: Data, settings: LengthSettings) -> tuple[Life, ...]:
    """For a year of one or two seasons: one life for all its steps, or where moults tell them apart, one for each."""
    suffix = settings.growth.suffixes[era]
    male, female = (_grown(suffix, sex, 1 / seasons, values, data, settings) for sex in GROWTH_SEXES)
    return _lives_with(male, female, seasons, values, data, settings)


def lives_between_eras(
    seasons: int, weights: Float[np.ndarray, "mix era"], values: Values, data: Data, settings: LengthSettings
) -> tuple[Life, ...]:
    """Return the `lives` of years whose growth is interpolated between eras, with a leading axis for each mix."""
    males, females = (
        [_grown(suffix, sex, 1 / seasons, values, data, settings) for suffix in settings.growth.suffixes]
        for sex in GROWTH_SEXES
    )

    def of_one_mix(mix: np.ndarray) -> tuple[Life, ...]:
        return _lives_with(interpolated(males, mix), interpolated(females, mix), seasons, values, data, settings)

    return jax.vmap(of_one_mix)(weights)


def _lives_with(
    male_grown: Grown, female_grown: Grown, seasons: int, values: Values, data: Data, settings: LengthSettings
) -> tuple[Life, ...]:
    years, stated = 1 / seasons, settings.growth
    male = transition(male_grown, data.inner_edges)
    female = transition(female_grown, data.inner_edges)
    maturing = (1.0 if stated.maturation == "each_step" else years) * proportion_maturing(data.size, values)
    defined = male_grown.defined & female_grown.defined
    life = Life(values["M"] * years, male, female, maturing, years * data.recruit_sizes, defined)
    if stated.curve != "moult":
        return (life,)

    def moulted(matrix: Array, sex: str, ends: set[int]) -> Array:
        return jnp.linalg.matrix_power(matrix, len(ends.intersection(stated.moults(sex))))

    return tuple(
        life._replace(male_growth=moulted(male, "male", ends), female_growth=moulted(female, "female", ends))
        for ends in ([{1}, {2}] if seasons == 2 else [{1, 2}])
    )


def selectivity(size: Float[Array, " size"], values: Values, settings: LengthSettings) -> Float[Array, "epoch 2 size"]:
    """A logistic, or 0.5^((l - peak)^2 / width^2) with one width below the peak and another above it."""
    epochs = range(1, len(settings.fishery.selectivity_changes) + 2)
    table = [[[values[name] for name in selectivity_names(sex, at, settings)] for sex in GROWTH_SEXES] for at in epochs]
    centre, *widths = jnp.moveaxis(jnp.array(table), -1, 0)[..., None]
    if settings.fishery.selectivity == "logistic":
        return jax.nn.sigmoid(jnp.log(19.0) * (size - centre) / widths[0])

    def limb(width: Array) -> Array:
        return jnp.exp(-jnp.log(2.0) * ((size - centre) / width) ** 2)

    if settings.fishery.selectivity == "double_normal":
        return limb(jnp.where(size < centre, widths[0], widths[1]))
    right = jax.nn.sigmoid(_BLEND_RATE * (size - centre))
    return (1 - right) * limb(widths[0]) + right * limb(widths[1])


def exposure(rules: Rules, values: Values, data: Data, settings: LengthSettings) -> Exposure:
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
    """ln R0 + dev_y - sigma_R^2 / 2, before any stock-recruitment. Years before the first deviation have R0."""
    deviation = data.has_deviation * values[RECRUITMENT_DEVIATIONS][data.deviation_of_year]
    return values["ln_R0"] + deviation - data.bias_corrected * values["sigma_R"] ** 2 / 2
