"""Length samples, under a multinomial, a Dirichlet-multinomial or the normal likelihood of Breen et al. (2002).

The first two have one term for a sample's sex ratio, and one over sizes for each sex.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln, xlogy
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY_64, Array, Scalar
from lobster_assess.compute.elementary_functions import log
from lobster_assess.models.length.observations import LengthData
from lobster_assess.models.protocol import Values
from lobster_assess.stock.length.schema import LengthSettings

_NORMAL_OFFSET = 0.1


class LengthFit(NamedTuple):
    by_size: Float[Array, "sample sex size"]
    by_sex: Float[Array, "sample sex"]
    size_n: Float[Array, "sample sex"]  # The size of a multinomial sample with the same variance.
    sex_n: Float[Array, " sample"]
    residuals: Any = None  # Standardised, under the normal likelihood.


def _joint(shares: LengthData | LengthFit) -> Float[Array, "sample sex size"]:
    return shares.by_size * shares.by_sex[..., None]


def _precision(samples: LengthData, shares: Array, values: Values) -> Float[Array, "sample sex size"]:
    """1 / sd^2, where sd = common scale / (sample weight * weight * sqrt(share + 0.1)). 0 if not fitted."""
    return samples.fitted * (samples.size_n[..., None] / jnp.exp(values["ln_sigma"])) ** 2 * (shares + _NORMAL_OFFSET)


def predict(
    samples: LengthData, values: Values, in_pots: Float[Array, "period sex size"], settings: LengthSettings
) -> LengthFit:
    caught = in_pots[samples.period]
    if samples.measured is not None and samples.females_together is not None:
        moved = caught[:, 1] * samples.females_together[:, None]
        caught = samples.measured * jnp.stack([caught[:, 0], caught[:, 1] - moved, caught[:, 2] + moved], axis=1)
    if samples.cell_of_bin is not None:
        caught = jnp.einsum("nsb,nsbc->nsc", caught, samples.cell_of_bin)
    caught += TINY_64
    by_sex, scale = caught.sum(-1), jnp.exp(values["ln_sigma"])
    fit = LengthFit(
        by_size=samples.fold(caught) * (1 / by_sex)[..., None],
        by_sex=by_sex / by_sex.sum(-1, keepdims=True),
        size_n=samples.size_n / scale,
        sex_n=samples.sex_n / scale,
    )
    if settings.length_frequencies.likelihood == "dirichlet_multinomial":
        theta = jnp.exp(values["ln_theta"])
        size_n, sex_n = (jnp.where(n > 0, (1 + theta * n) / (1 + theta), 0) for n in (samples.size_n, samples.sex_n))
        return fit._replace(size_n=size_n, sex_n=sex_n)
    if settings.length_frequencies.likelihood == "normal":
        shares, precision = _joint(fit), _precision(samples, _joint(samples), values)
        n = (shares * (1 - shares) * _precision(samples, shares, values)).sum((1, 2))
        n /= jnp.maximum((precision > 0).sum((1, 2)), 1)
        residuals = (_joint(samples) - shares) * jnp.sqrt(precision + TINY_64)
        return fit._replace(size_n=n[:, None] * fit.by_sex, sex_n=n, residuals=residuals)
    return fit


def negative_log_likelihood(
    samples: LengthData, fit: LengthFit, values: Values, settings: LengthSettings, by_sample: bool = False
) -> Array:
    """Summed over samples, unless `by_sample`."""

    def summed(terms: Any) -> Array:
        weighted = terms.reshape(len(terms), -1) * samples.likelihood_weight[:, None]
        return weighted.sum(1) if by_sample else weighted.sum()

    if settings.length_frequencies.likelihood == "normal":
        precision = _precision(samples, _joint(samples), values)
        return summed(fit.residuals**2 - jnp.log(jnp.where(precision > 0, precision, 1.0))) / 2
    present = samples.by_sex > 0
    if settings.length_frequencies.likelihood == "dirichlet_multinomial":
        theta = jnp.exp(values["ln_theta"])
        sizes = summed(_dirichlet_multinomial(samples.size_n * present, samples.by_size, fit.by_size, theta))
        return sizes + summed(_dirichlet_multinomial(samples.sex_n, samples.by_sex, fit.by_sex, theta))
    log_by_size = log(jnp.where(samples.by_size > 0, fit.by_size, 1.0))
    total = -summed(fit.size_n[..., None] * samples.by_size * log_by_size)
    total -= summed(fit.sex_n[:, None] * samples.by_sex * jnp.log(fit.by_sex))
    if settings.parameters["ln_sigma"].fixed is None:
        # The usual form drops terms that depend on the common scale. Without them, its estimate would be infinite.
        total += summed(fit.size_n[..., None] * xlogy(samples.by_size, samples.by_size))
        total += summed(fit.sex_n[:, None] * xlogy(samples.by_sex, samples.by_sex))
        freedom = summed((samples.fitted.sum(-1) - 1) * present * (samples.size_n > 0))
        freedom += summed((samples.fitted.any(-1).sum(-1) - 1) * (samples.sex_n > 0))
        total += freedom * values["ln_sigma"] / 2
    return total


def _dirichlet_multinomial(n: Array, observed: Array, predicted: Array, theta: Scalar) -> Array:
    """lnG(n + theta n) - lnG(theta n) - sum(lnG(n o + theta n p) - lnG(theta n p)), with lnG the log of Gamma."""
    counts, concentration = n[..., None] * observed, theta * jnp.where(n > 0, n, 1.0)
    alpha = jnp.where(counts > 0, concentration[..., None] * predicted, 1.0)
    return gammaln(n + concentration) - gammaln(concentration) - (gammaln(counts + alpha) - gammaln(alpha)).sum(-1)


def simulate(
    samples: LengthData, fit: LengthFit, values: Values, settings: LengthSettings, random: np.random.Generator
) -> np.ndarray:
    """Shares by sample, sex and size. Each multinomial has its size rounded to 1 animal or more.

    The normal likelihood would give negative shares, so it gets one multinomial with the same summed squared residuals.
    """
    likelihood = settings.length_frequencies.likelihood

    def shares(n: Any, expected: Any) -> np.ndarray:
        animals, expected = np.maximum(np.rint(n), 1).astype(int), np.maximum(expected, 0)
        if likelihood == "dirichlet_multinomial":
            alpha = np.exp(values["ln_theta"]) * animals[..., None] * expected
            expected = np.reshape(
                [random.dirichlet(row + TINY_64) for row in alpha.reshape(-1, alpha.shape[-1])], alpha.shape
            )
        return random.multinomial(animals, np.minimum(expected, 1)) / animals[..., None]

    if likelihood == "normal":
        return shares(fit.sex_n, _joint(fit).reshape(len(fit.sex_n), -1)).reshape(fit.by_size.shape)
    sizes = samples if likelihood == "dirichlet_multinomial" else fit
    return shares(sizes.sex_n, fit.by_sex)[..., None] * shares(sizes.size_n, fit.by_size) * samples.fitted
