"""Length samples: one multinomial for the sex ratio, and one over sizes for each sex."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from lobster_assess.models.length.data import LengthData
from lobster_assess.models.length.history import Path
from lobster_assess.models.protocol import Scalar, Values

_TINY = 1e-100  # Keeps the logarithm finite where selectivity underflows.


class LengthFit(NamedTuple):
    by_size: Float[Array, "sample sex size"]
    by_sex: Float[Array, "sample sex"]
    size_n: Float[Array, "sample sex"]
    sex_n: Float[Array, " sample"]


def predict(samples: LengthData, values: Values, path: Path) -> LengthFit:
    caught = path.periods.in_pots[samples.period] + _TINY
    by_sex, scale = caught.sum(-1), jnp.exp(values["ln_sigma"])
    return LengthFit(
        by_size=samples.fold(caught) / by_sex[..., None],
        by_sex=by_sex / by_sex.sum(-1, keepdims=True),
        size_n=samples.size_n / scale,
        sex_n=samples.sex_n / scale,
    )


def negative_log_likelihood(samples: LengthData, fit: LengthFit) -> Scalar:
    """-sum(n observed ln(predicted)) over both kinds of multinomial."""
    log_by_size = jnp.log(jnp.where(samples.by_size > 0, fit.by_size, 1.0))
    sizes = (fit.size_n[..., None] * samples.by_size * log_by_size).sum()
    return -sizes - (fit.sex_n[:, None] * samples.by_sex * jnp.log(fit.by_sex)).sum()


def simulate(fit: LengthFit, random: np.random.Generator) -> np.ndarray:
    """Shares by sample, sex and size. Each multinomial has its effective size, rounded to 1 animal or more."""

    def shares(n: Array, expected: Array) -> np.ndarray:
        animals = np.maximum(np.rint(n), 1).astype(int)
        return random.multinomial(animals, np.clip(expected, 0, 1)) / animals[..., None]

    return shares(fit.sex_n, fit.by_sex)[..., None] * shares(fit.size_n, fit.by_size)
