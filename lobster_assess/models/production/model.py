"""The production model of one stock."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from lobster_assess.compute.arrays import TINY_64, Array
from lobster_assess.compute.compilation import compiled
from lobster_assess.models.production import likelihood
from lobster_assess.models.production.dynamics import at_msy, production, step
from lobster_assess.models.production.likelihood import SeriesFit
from lobster_assess.models.protocol import CATCH_PENALTY, Proxy, Quadratic, Terms, Values
from lobster_assess.stock.parameters import Parameter
from lobster_assess.stock.production.schema import EXPLOITATION_RATE
from lobster_assess.stock.production.stock import PROCESS_DEVIATIONS, ProductionStock, production_years

_DEPLETIONS, _HALVINGS = np.geomspace(0.02, 0.9, 14), 20


class Observations(NamedTuple):
    at: Any  # Years from the first.
    value: Any
    se: Any
    weight: Any  # Of each value.


class Data(NamedTuple):
    catch: Any
    catch_required: Any  # 0 lifts a year's penalty for a catch that cannot be taken.
    bias_corrected: float  # 1 if process deviations are estimated. Fixed ones have no variance to correct for.
    observed_cpue: Any  # Of the stock's observed years.
    indices: dict[str, Observations]


class Path(NamedTuple):
    biomass: Any  # At the start of each year, and of the year after the last.
    taken: Any


class ProductionModel:
    def __init__(self, stock: ProductionStock) -> None:
        self.stock, self.settings, self.parameters = stock, stock.settings, stock.parameters
        catch, first = stock.tables["catch"], stock.settings.years.first
        self.rows = {name: stock.tables["indices"].query("series == @name") for name in stock.settings.indices}
        self.data = Data(
            (catch.size_limited + catch.unrestricted).to_numpy(float),
            np.ones(len(catch)),
            np.float64(stock.has_free(PROCESS_DEVIATIONS)),
            stock.observed.value.to_numpy(float),
            {
                name: Observations(
                    rows.year.to_numpy() - first,
                    rows.value.to_numpy(float),
                    rows.se.to_numpy(float),
                    np.full(len(rows), float(stock.settings.indices[name].weight)),
                )
                for name, rows in self.rows.items()
            },
        )
        self.quadratic_parameters: Mapping[str, str] = {}
        # B0 and productivity lie on a thin, curved ridge, along which the stock just survives its catches.
        self.ridge = ("B0", "r" if self.settings.production.form == "surplus" else "P")
        self.proxy = Proxy("B0", self._mean_log_biomass) if self.settings.production.start == "unfished" else None

    def history(self, values: Values, data: Data) -> Path:
        dynamics, first, errors = self.settings.production, values["B0"], jnp.ones(len(data.catch))
        if dynamics.start == EXPLOITATION_RATE:
            rates = (name for name in self.settings.series_of(EXPLOITATION_RATE) if self.data.indices[name].at[0] == 0)
            first = data.catch[0] / data.indices[next(rates)].value[0]
        if dynamics.process_error:
            errors = jnp.exp(values[PROCESS_DEVIATIONS] - data.bias_corrected * values["process_sd"] ** 2 / 2)

        def year(biomass: Array, now: Any) -> tuple[Array, Any]:
            following, taken = step(biomass, now[1] * production(biomass, values), now[0], dynamics.max_exploitation)
            return following, (biomass, taken)

        last, (biomass, taken) = jax.lax.scan(year, jnp.asarray(first, float), (data.catch, errors))
        return Path(jnp.append(biomass, last), taken)

    def _mean_log_biomass(self, values: Values, data: Data) -> Array:
        return jnp.log(self.history(values, data).biomass).mean()

    def predict(self, path: Path, values: Values, data: Data) -> dict[str, SeriesFit]:
        fits = {}
        for name, series in self.settings.indices.items():
            seen = data.indices[name]
            biomass = path.biomass[seen.at]
            predicted = (
                jnp.exp(values[f"ln_q_{name}"]) * biomass if series.kind == "cpue" else data.catch[seen.at] / biomass
            )
            fits[name] = likelihood.fit_of(predicted, jnp.hypot(values[f"sigma_{name}"], seen.se), series)
        return fits

    def terms(self, values: Values, data: Data) -> Terms:
        path, likelihoods = self.history(values, data), {}
        for name, fit in self.predict(path, values, data).items():
            seen = data.indices[name]
            each = likelihood.negative_log_likelihoods(seen.value, fit, self.settings.indices[name])
            likelihoods[name] = (seen.weight * each).sum()
        likelihoods["catch_penalty"] = CATCH_PENALTY * (data.catch_required * _shortfall(path, data) ** 2).sum()
        return Terms(likelihoods, {}, jnp.array(True))

    def outputs(
        self, values: Values, data: Data
    ) -> tuple[dict[str, Array], dict[str, SeriesFit], dict[str, Quadratic]]:
        path, years = self.history(values, data), self.settings.years
        biomass, rate = path.biomass, path.taken / path.biomass[:-1]
        produced = production(biomass[:-1], values)
        observed = self._observed(values, data, produced)
        described = {
            "B_current": biomass[-1],
            "B_last": biomass[-2],
            "B_min": observed["observed_biomass"].min(),
            "U_current": rate[-1],
            "P_current": produced[-1],
            "vulnerable_biomass": biomass,
            "exploitation_rate": rate,
            "production": produced,
            "catch_shortfall": _shortfall(path, data),
            **observed,
        }
        if years.reference is not None:
            described["B_ref"] = biomass[years.reference[0] - years.first : years.reference[1] - years.first + 1].mean()
        if "r" in values:
            b_msy, msy = at_msy(values)
            described |= {"B_msy": b_msy, "MSY": msy}
            described |= {"relative_biomass": biomass[:-1] / b_msy, "relative_fishing": rate / (msy / b_msy)}
        return described, self.predict(path, values, data), {}

    def _observed(self, values: Values, data: Data, produced: Array) -> dict[str, Array]:
        """B = I / q, and P_t = B_(t+1) - B_t + C_t (Breen 2009, equations 1 and 2)."""
        rows = self.stock.observed
        biomass = data.observed_cpue / jnp.exp(jnp.stack([values[f"ln_q_{name}"] for name in rows.series]))
        years = np.array(production_years(rows), int)
        row, at = np.searchsorted(rows.year, years), years - self.settings.years.first
        observed = biomass[row + 1] - biomass[row] + data.catch[at]
        return {
            "observed_biomass": biomass,
            "observed_production": observed,
            "production_deviation": observed - produced[at],
        }

    def other_starts(self) -> Iterator[dict[str, Any]]:
        """Stocks of several productivities, depleted to several levels, each with the q and sigma that suit it.

        The robust likelihood is flat far from the data, so a search from poor initial values alone may never find them.
        """
        initial = {p.name: np.full(len(p.years) or (), p.initial) for p in self.parameters}
        free, history = {p.name: p for p in self.parameters if p.free}, compiled(self.history)
        rate, usual = ("r", 0.3) if "r" in initial else ("P", self.data.catch.mean())
        movable = [free[name] for name in self.ridge if name in free]

        def put(values: dict[str, Any], name: str, value: float) -> dict[str, Any]:
            return (
                values | {name: np.array(np.clip(value, free[name].lower, free[name].upper))}
                if name in free
                else values
            )

        def depleted(values: dict[str, Any], p: Parameter, share: float) -> dict[str, Any]:
            low, high = max(p.lower, 1e-9 * p.upper), p.upper
            for _ in range(_HALVINGS):
                values = put(values, p.name, middle := np.sqrt(low * high))
                biomass = history(values, self.data).biomass
                low, high = (middle, high) if biomass[1:].min() < share * biomass[0] else (low, middle)
            return values

        for productivity, share in product(usual * np.geomspace(0.2, 3, 7 if len(movable) > 1 else 1), _DEPLETIONS):
            values = depleted(put(initial, rate, productivity), movable[0], share) if movable else initial
            biomass = history(values, self.data).biomass
            for name in self.settings.series_of("cpue"):
                ratios = np.log(self.data.indices[name].value / biomass[self.data.indices[name].at])
                values = put(put(values, f"ln_q_{name}", ratios.mean()), f"sigma_{name}", max(ratios.std(), 0.05))
            yield values


def _shortfall(path: Path, data: Data) -> Array:
    return (data.catch - path.taken) / (data.catch + TINY_64)
