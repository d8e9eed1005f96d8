"""The production model of one stock (Breen 2009): its history, its likelihood and its outputs."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import TINY_64, Array, Scalar
from lobster_assess.compute.compilation import compiled
from lobster_assess.models.production import likelihood
from lobster_assess.models.production.data import ProductionData, prepare, rows_by_series
from lobster_assess.models.production.dynamics import BiomassHistory, at_msy, production, step
from lobster_assess.models.production.likelihood import SeriesFit
from lobster_assess.models.production.starts import StartGrid
from lobster_assess.models.protocol import CATCH_PENALTY, ModelOutputs, Reparameterisation, Terms, Values
from lobster_assess.stock.production.parameters import PROCESS_DEVIATIONS
from lobster_assess.stock.production.schema import EXPLOITATION_RATE
from lobster_assess.stock.production.stock import ProductionStock, production_years

ProductionPredictions: TypeAlias = dict[str, SeriesFit]  # By the name of the series.


class _ProductionYear(NamedTuple):
    """What differs from one year of the history to the next."""

    catch: Float[Array, "*year"]
    process_error: Float[Array, "*year"]  # Multiplies production.


class ProductionModel:
    """A stock as one biomass, which gains its production and loses its catch each year. It is a `StockModel`."""

    def __init__(self, stock: ProductionStock) -> None:
        self.stock = stock
        self.settings = stock.settings
        self.parameters = stock.parameters
        self.index_rows = rows_by_series(stock)
        self.data = prepare(stock)
        self.quadratic_parameters: Mapping[str, str] = {}
        # B0 and productivity lie on a thin, curved ridge, along which the stock just survives its catches.
        self.ridge = ("B0", "r" if self.settings.production.form == "surplus" else "P")
        self.proxy: Reparameterisation[ProductionData] | None = None
        if self.settings.production.start == "unfished":
            self.proxy = Reparameterisation("B0", self._mean_log_biomass)

    def other_starts(self) -> Iterator[Values]:
        """Return a grid of stocks of several productivities and depletions, from which to look for the mode."""
        return StartGrid(self.stock, self.data, self.ridge, compiled(self.history)).points()

    def history(self, values: Values, data: ProductionData) -> BiomassHistory:
        """Return the biomass and the catch taken in each year, from B_(t+1) = B_t + e_t P(B_t) - C_t."""
        max_exploitation = self.settings.production.max_exploitation

        def advance(biomass: jax.Array, year: _ProductionYear) -> tuple[jax.Array, BiomassHistory]:
            produced = year.process_error * production(biomass, values)
            after = step(biomass, produced, year.catch, max_exploitation)
            return after.biomass, BiomassHistory(biomass=biomass, taken=after.taken)

        first_biomass = self._first_biomass(values, data)
        years = _ProductionYear(catch=data.catch, process_error=self._process_errors(values, data))
        last_biomass, by_year = jax.lax.scan(advance, jnp.asarray(first_biomass, float), years)
        return by_year._replace(biomass=jnp.append(by_year.biomass, last_biomass))

    def predict(self, history: BiomassHistory, values: Values, data: ProductionData) -> ProductionPredictions:
        """Return the distribution of each index value. CPUE is q B, and an exploitation rate is C / B."""
        fits = {}
        for name, series in self.settings.indices.items():
            index = data.indices[name]
            biomass = history.biomass[index.year_index]
            predicted: Array
            if series.kind == "cpue":
                predicted = jnp.exp(values[f"ln_q_{name}"]) * biomass
            else:
                predicted = data.catch[index.year_index] / biomass
            sigma = jnp.hypot(values[f"sigma_{name}"], index.se)
            fits[name] = likelihood.lognormal_fit(predicted, sigma, series)
        return fits

    def weighted_likelihoods(self, name: str, fit: SeriesFit, data: ProductionData) -> Float[Array, " observation"]:
        """Return the negative log likelihood of each value of one series, times its weight."""
        index = data.indices[name]
        return index.weight * likelihood.negative_log_likelihoods(index.value, fit, self.settings.indices[name])

    def terms(self, values: Values, data: ProductionData) -> Terms:
        """Return the negative log likelihood of each series, and the penalty on catches that cannot be taken."""
        history = self.history(values, data)
        likelihoods: dict[str, Scalar] = {}
        for name, fit in self.predict(history, values, data).items():
            likelihoods[name] = self.weighted_likelihoods(name, fit, data).sum()
        shortfall = _catch_shortfall(history, data)
        likelihoods["catch_penalty"] = CATCH_PENALTY * (data.catch_required * shortfall**2).sum()
        return Terms(likelihoods=likelihoods, quadratics={}, defined=jnp.array(True))

    def outputs(self, values: Values, data: ProductionData) -> ModelOutputs[ProductionPredictions]:
        """Return the stock's status and trajectories, and the predictions of its indices."""
        history = self.history(values, data)
        biomass = history.biomass
        exploitation_rate = history.taken / biomass[:-1]
        produced = production(biomass[:-1], values)
        observed = self._observed_production(values, data, produced)
        quantities = {
            "B_current": biomass[-1],
            "B_last": biomass[-2],
            "B_min": observed["observed_biomass"].min(),
            "U_current": exploitation_rate[-1],
            "P_current": produced[-1],
            "vulnerable_biomass": biomass,
            "exploitation_rate": exploitation_rate,
            "production": produced,
            "catch_shortfall": _catch_shortfall(history, data),
            **observed,
        }
        years = self.settings.years
        if years.reference is not None:
            first, last = years.reference
            quantities["B_ref"] = biomass[first - years.first : last - years.first + 1].mean()
        if "r" in values:
            msy = at_msy(values)
            quantities["B_msy"] = msy.biomass
            quantities["MSY"] = msy.catch
            quantities["relative_biomass"] = biomass[:-1] / msy.biomass
            quantities["relative_fishing"] = exploitation_rate / (msy.catch / msy.biomass)
        return ModelOutputs(quantities=quantities, predictions=self.predict(history, values, data), quadratics={})

    def _first_biomass(self, values: Values, data: ProductionData) -> Scalar:
        """Return B0, or else the first catch over the exploitation rate that was observed in that year."""
        if self.settings.production.start != EXPLOITATION_RATE:
            return values["B0"]
        rate_series = self.settings.series_of(EXPLOITATION_RATE)
        name = next(name for name in rate_series if self.data.indices[name].year_index[0] == 0)
        return data.catch[0] / data.indices[name].value[0]

    def _process_errors(self, values: Values, data: ProductionData) -> Float[Array, " year"]:
        """Return what multiplies each year's production: e_t = exp(deviation_t - sd^2 / 2), or 1."""
        if not self.settings.production.process_error:
            return jnp.ones(len(data.catch))
        return jnp.exp(values[PROCESS_DEVIATIONS] - data.bias_corrected * values["process_sd"] ** 2 / 2)

    def _mean_log_biomass(self, values: Values, data: ProductionData) -> Scalar:
        return jnp.log(self.history(values, data).biomass).mean()

    def _observed_production(
        self, values: Values, data: ProductionData, produced: Float[Array, " year"]
    ) -> dict[str, Array]:
        """Return the biomass and production that CPUE implies, and how far that is from the model's production.

        B = I / q, and P_t = B_(t+1) - B_t + C_t (Breen 2009, equations 1 and 2).
        """
        rows = self.stock.observed
        catchability = jnp.exp(jnp.stack([values[f"ln_q_{name}"] for name in rows.series]))
        biomass = data.observed_cpue / catchability
        years = np.array(production_years(rows), int)
        row = np.searchsorted(rows.year, years)
        year_index = years - self.settings.years.first
        observed = biomass[row + 1] - biomass[row] + data.catch[year_index]
        return {
            "observed_biomass": biomass,
            "observed_production": observed,
            "production_deviation": observed - produced[year_index],
        }


def _catch_shortfall(history: BiomassHistory, data: ProductionData) -> Float[Array, " year"]:
    """Return the share of each year's catch that could not be taken."""
    return (data.catch - history.taken) / (data.catch + TINY_64)
