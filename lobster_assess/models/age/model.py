"""An assessment of one stock in one region with one fleet, through the operating model's own step."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY, Array, Scalar
from lobster_assess.compute.compilation import as_one_kernel
from lobster_assess.models.age import sampling
from lobster_assess.models.age.biology import Biology, Exposure, Gears, Numbers, exposure, logistic
from lobster_assess.models.age.dynamics import Fished, Population, population, step
from lobster_assess.models.age.per_recruit import life_history, rate_at
from lobster_assess.models.age.sampling import Compositions
from lobster_assess.models.protocol import CATCH_PENALTY, Terms, Values
from lobster_assess.stock.parameters import DEVIATIONS, Parameter

_LEAST_SD = 0.1  # Of recruitment, so that a fit to a steady stock still has room for its own errors.


class Data(NamedTuple):
    biology: Biology
    gears: Gears  # The fleet's selectivity here is not read.
    ageing: Float[Array, "age age"]
    per_recruit: Numbers
    max_exploitation: Any
    recruitment_sd: Any
    corrected: Float[Array, " year"]  # 1 in the years whose mean recruitment is corrected for its variance.
    catch: Float[Array, " year"]
    log_index: Float[Array, "year gear"]
    precision: Float[Array, "year gear"]  # 0 where there is no index.
    counts: Compositions  # Each has a leading axis of years.


def _through(numbers: Numbers, years: Any, exposed: Exposure, stock: Population) -> Fished:
    return jax.lax.scan(lambda numbers, year: step(numbers, year[0], year[1], exposed, stock), numbers, years)[1]


class AgeAssessment:
    """It estimates unfished recruitment, deviations from it, and a logistic selectivity. All else is taken as known."""

    proxy = None
    quadratic_parameters: Mapping[str, str] = {}

    def __init__(self, data: Data, deviation_years: range, recruits: float, length_50: float, spread: float) -> None:
        """The last three are where the first search starts."""
        self.data, longest, sd = data, float(data.biology.length[-1]), max(float(data.recruitment_sd), _LEAST_SD)
        ln_r0, years = float(np.log(recruits)), tuple(deviation_years)
        self.parameters = (
            Parameter("ln_R0", "log of unfished recruits", "", ln_r0, ln_r0 - 5, ln_r0 + 5),
            Parameter("length_50", "length of half selectivity", "cm", min(length_50, longest), 0, longest),
            Parameter("spread", "from there down to a quarter", "cm", spread, spread / 10, 10 * spread),
            Parameter("sigma_R", "SD of recruitment deviations", "", sd, sd, sd),
            Parameter(DEVIATIONS, "log deviation of recruitment", "", 0, -5, 5, None, years, "sigma_R"),
        )

    def other_starts(self) -> tuple[Values, ...]:
        return ()

    def _history(self, values: Values, data: Data) -> tuple[Fished, Exposure, Population]:
        biology, recruits, deviations = data.biology, jnp.exp(values["ln_R0"]), values[DEVIATIONS]
        fleet = logistic(biology.length, values["length_50"], values["spread"])
        exposed = exposure(biology.first_length, jnp.vstack([fleet, data.gears.selectivity[1:]]), biology, data.gears)
        stock = population(recruits, data.per_recruit, exposed.fecundity, biology, data.gears, data.max_exploitation)
        deviations = jnp.pad(deviations, (len(data.catch) - len(deviations), 0))
        recruitment = jnp.exp(deviations - data.corrected * data.recruitment_sd**2 / 2)
        years = (data.catch[:, None], recruitment[:, None, None])
        return as_one_kernel(_through)(recruits * data.per_recruit, years, exposed, stock), exposed, stock

    def terms(self, values: Values, data: Data) -> Terms:
        """Lognormal indices, each at its best catchability, and multinomial samples."""
        fished, exposed, _ = self._history(values, data)
        residuals = data.log_index - jnp.log(fished.vulnerable + TINY)
        residuals -= (residuals * data.precision).sum(0) / (data.precision.sum(0) + TINY)
        expected = jax.vmap(lambda present: sampling.expected(present, exposed, data.gears, data.ageing))(
            fished.present
        )
        likelihoods = {
            name: -(counts * jnp.log(sampling.shares(own + TINY))).sum()
            for name, counts, own in zip(Compositions._fields, data.counts, expected, strict=True)
        }
        likelihoods["indices"] = (data.precision * residuals**2).sum() / 2
        not_taken = (data.catch - fished.catch[:, 0]) / (data.catch + 1e-9)
        return Terms(likelihoods | {"catch_penalty": CATCH_PENALTY * (not_taken**2).sum()}, {}, jnp.array(True))

    def status(self, values: Values, data: Data, target: Scalar) -> tuple[Array, Array, Scalar]:
        """Depletion and fishable biomass by year, and the exploitation rate that leads to the `target` depletion."""
        fished, exposed, stock = self._history(values, data)
        rate = rate_at(life_history(data.biology, exposed, data.gears, jnp.ones(1)), target[None])[0]
        return fished.spawning.sum((1, 2)) / stock.unfished_spawning.sum(), fished.vulnerable[:, 0], rate
