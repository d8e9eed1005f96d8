"""The tables of a result folder. The report draws from these alone."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from lobster_assess.assessment.mode_estimate import Estimate
from lobster_assess.assessment.model_families import family_of
from lobster_assess.assessment.posterior_sample import Posterior, by_label
from lobster_assess.assessment.status_indicators import (
    QUANTILES,
    decision_table,
    meaning_of_event,
    meaning_of_ratio,
    probabilities,
    projection_table,
    quantiles,
)
from lobster_assess.inference.priors import prior_density
from lobster_assess.models.protocol import StockModel
from lobster_assess.stock.parameters import Parameter

_SERIES = {
    "biomass": ("vulnerable_biomass", "spawning_biomass", "recruited_biomass", "total_biomass"),
    "exploitation": ("exploitation_rate",),
    "recruitment": ("recruitment",),
    "phase": ("relative_biomass", "relative_fishing"),
    "growth": ("growth_increment", "growth_sd"),
    "selectivity": ("selectivity",),
    "maturity": ("maturity",),
}
_SHARES = ("selectivity", "maturity")
_COLUMN_OF_AXIS = {"fished_year": "year", "recruitment_year": "year", "growth_sex": "sex"}
_TRACED_INDICATORS = ("B_current", "B_ref", "MSY")
_SLOWEST_TRACED = 6
_MOST_TRACED_DRAWS = 1000
_HISTOGRAM_BINS = 30


def result_tables(model: StockModel, estimate: Estimate, posterior: Posterior | None) -> dict[str, pd.DataFrame]:
    family, values = family_of(model.stock), {str(name): own.to_numpy() for name, own in estimate.values.items()}
    tables = {
        "indicators": _indicators(family.meanings, estimate, posterior),
        "parameters": parameter_table(model.parameters, estimate, posterior),
        "likelihoods": likelihood_table(estimate),
        "catch": model.stock.tables["catch"],
        **{name: series_table(name, estimate, posterior) for name, parts in _SERIES.items() if parts[0] in values},
        **family.fit_tables(model, values, estimate.predictions),
    }
    if posterior is not None:
        events = probabilities(posterior.indicators, estimate.ground)
        tables |= {
            "probabilities": pd.DataFrame(
                {"name": name, "meaning": meaning_of_event(str(name)), "probability": float(share)}
                for name, share in events.items()
                if not np.isnan(share)
            ),
            "decisions": decision_table(
                posterior.draws, posterior.projection, posterior.outlook.unrestricted, estimate.ground
            ),
            "projection": projection_table(posterior.projection),
            "traces": _traces(model, posterior),
            "prior_posterior": _prior_posterior(model, posterior),
        }
    return tables


def _with_draws(rows: pd.DataFrame, draws: dict[str, np.ndarray], posterior: Posterior) -> pd.DataFrame:
    spread = {name: np.quantile(values, list(QUANTILES.values())) for name, values in draws.items()}
    columns = pd.DataFrame.from_dict(spread, orient="index", columns=list(QUANTILES)).join(posterior.convergence.table)
    return rows.join(columns, on="name")


def likelihood_table(estimate: Estimate) -> pd.DataFrame:
    return pd.DataFrame({"name": list(estimate.components), "value": list(estimate.components.values())})


def series_table(name: str, estimate: Estimate, posterior: Posterior | None) -> pd.DataFrame:
    return pd.concat(_series(part, estimate, posterior) for part in _SERIES[name] if part in estimate.values)


def parameter_table(parameters: Sequence[Parameter], estimate: Estimate, posterior: Posterior | None) -> pd.DataFrame:
    values, errors = (by_label(parameters, part) for part in (estimate.values, estimate.errors))
    rows = pd.DataFrame(
        {"name": label, "meaning": p.meaning, "unit": p.unit, "prior": p.prior_text}
        | {"lower_bound": p.lower, "upper_bound": p.upper, "initial": p.initial}
        | {"mode": float(values[label]), "se": float(errors[label]), "on_bound": label in estimate.on_bounds}
        for p in parameters
        for label in p.labels
    )
    if posterior is not None:
        rows = _with_draws(rows, by_label(parameters, posterior.draws), posterior)
    return _with_held(rows, estimate)


def _with_held(rows: pd.DataFrame, estimate: Estimate) -> pd.DataFrame:
    """Add the column `se_holds`, which names the parameters that each standard error takes as known."""
    return rows.assign(se_holds=np.where(rows.se.notna(), " ".join(estimate.held), ""))


def _indicator_row(name: str, meanings: Mapping[str, tuple[str, str]], estimate: Estimate) -> dict[str, str | float]:
    meaning, unit = meanings.get(name) or (meaning_of_ratio(name, estimate.ground), "")
    mode, error = (float(part.get(name, np.nan)) for part in (estimate.values, estimate.errors))
    return {"name": name, "meaning": meaning, "unit": unit, "mode": mode, "se": error}


def _indicators(
    meanings: Mapping[str, tuple[str, str]], estimate: Estimate, posterior: Posterior | None
) -> pd.DataFrame:
    rows = pd.DataFrame(_indicator_row(str(name), meanings, estimate) for name in (posterior or estimate).indicators)
    if posterior is not None:
        rows = _with_draws(rows, {str(name): v.to_numpy() for name, v in posterior.indicators.items()}, posterior)
    return _with_held(rows, estimate)


def _series(name: str, estimate: Estimate, posterior: Posterior | None) -> pd.DataFrame:
    """An estimate and its 90% interval: from the draws, or without them lognormal from the standard error."""
    mode = estimate.values[name]
    if posterior is None:
        relative_error = (estimate.errors[name] / mode.where(mode > 0)).fillna(0).clip(max=10)
        factor = np.exp(stats.norm.ppf(QUANTILES["q95"]) * relative_error)
        middle, lower, upper = mode, mode / factor, (mode * factor).clip(max=1 if name in _SHARES else np.inf)
    else:
        lower, middle, upper = quantiles(posterior.draws[name]).values()
    columns = xr.Dataset({"mode": mode, "estimate": middle, "lower": lower, "upper": upper})
    rows = columns.to_dataframe().reset_index().rename(columns=_COLUMN_OF_AXIS)
    if "period" in rows:
        period = rows.pop("period")
        rows.insert(0, "year", period.astype(int))
        rows.insert(1, "season", 1 + (period % 1 > 0))
    rows.insert(0, "quantity", name)
    return rows


def _traces(model: StockModel, posterior: Posterior) -> pd.DataFrame:
    """The slowest parameters and the main indicators, thinned to a length that can be seen."""
    parameters = by_label([p for p in model.parameters if p.free], posterior.draws)
    slowest = posterior.convergence.table.ess_bulk[list(parameters)].sort_values(kind="stable").index
    traced = {name: parameters[name] for name in slowest[:_SLOWEST_TRACED]}
    traced |= {
        name: posterior.indicators[name].to_numpy() for name in _TRACED_INDICATORS if name in posterior.indicators
    }
    traced["diverging"] = posterior.transitions.diverging
    rows = xr.Dataset({name: (("chain", "draw"), values) for name, values in traced.items()})
    table = rows.to_dataframe().reset_index()
    return table[(table.draw % -(-rows.sizes["draw"] // _MOST_TRACED_DRAWS) == 0) | table.diverging]


def _prior_posterior(model: StockModel, posterior: Posterior) -> pd.DataFrame:
    rows = []
    for parameter in model.parameters:
        if parameter.free and not parameter.years:
            heights, edges = np.histogram(posterior.draws[parameter.name], _HISTOGRAM_BINS, density=True)
            margin = np.arange(1, _HISTOGRAM_BINS // 3) * (edges[1] - edges[0])
            middles = (edges[:-1] + edges[1:]) / 2
            x = np.concatenate([middles[0] - margin[::-1], middles, middles[-1] + margin])
            inside = (x > parameter.lower) & (x < parameter.upper)
            x, heights = x[inside], np.pad(heights, len(margin))[inside]
            rows += [(parameter.name, *row) for row in zip(x, prior_density(parameter, x), heights, strict=True)]
    return pd.DataFrame(rows, columns=["name", "value", "prior_density", "posterior_density"])
