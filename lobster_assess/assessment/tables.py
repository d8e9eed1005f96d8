"""The tables of a result folder. The report draws from these alone."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from lobster_assess.assessment.decision_table import decision_table, probability_table, projection_table
from lobster_assess.assessment.derived_quantities import values_by_label
from lobster_assess.assessment.fleet_tables import with_fleet_details
from lobster_assess.assessment.mode_estimate import ModeEstimate
from lobster_assess.assessment.model_families import family_of
from lobster_assess.assessment.posterior_sample import PosteriorSample
from lobster_assess.assessment.quantiles import QUANTILES, posterior_quantiles
from lobster_assess.assessment.status_indicators import IndicatorDefinition, meaning_of_ratio
from lobster_assess.inference.priors import prior_density
from lobster_assess.models.protocol import StockModel
from lobster_assess.stock.parameter_table import Parameter
from lobster_assess.stock.structure.structure import StructuredStock

# Each table of trajectories or curves, and the outputs that it holds. A model has the table if it has any of them.
_SERIES_TABLES = {
    "biomass": (
        "vulnerable_biomass",
        "spawning_biomass",
        "recruited_biomass",
        "total_biomass",
        "unfished_spawning_biomass",
    ),
    "exploitation": ("exploitation_rate",),
    "recruitment": ("recruitment",),
    "phase": ("relative_biomass", "relative_fishing"),
    "growth": ("growth_increment", "growth_sd"),
    "selectivity": ("selectivity",),
    "maturity": ("maturity", "maturing", "spawning_share"),
    "fleet_curves": ("fleet_selectivity", "fleet_retention"),
    "fleets": ("fishing_mortality", "retained_catch", "discarded_catch", "dead_catch"),
    "natural_mortality": ("natural_mortality",),
}
_PROPORTIONS = ("selectivity", "maturity", "maturing", "spawning_share", "fleet_retention")  # Their intervals end at 1.
_LARGEST_CV = 10  # Keeps a lognormal interval finite.
_COLUMN_OF_AXIS = {"fished_year": "year", "recruitment_year": "year", "growth_sex": "sex"}

_TRACED_INDICATORS = ("B_current", "B_ref", "MSY")
_TRACED_WITH_CONTROL_RULE = ("SSB", "SSB_msy", "OFL")
_TRACED_PARAMETERS = 6  # Those with the smallest effective sample sizes.
_MOST_TRACED_DRAWS = 1000  # In each chain.

_HISTOGRAM_BINS = 30
_MARGIN_BINS = 9  # The prior is also shown for this many bins on each side of the draws.


def result_tables(
    model: StockModel, estimate: ModeEstimate, posterior: PosteriorSample | None
) -> dict[str, pd.DataFrame]:
    """Return every table of a fit or a run, by name. `posterior` is None for the mode alone."""
    family = family_of(model.stock)
    values = {str(name): array.to_numpy() for name, array in estimate.values.items()}
    tables = {
        "indicators": _indicator_table(family.indicators(model.stock), estimate, posterior),
        "parameters": parameter_estimates_table(model.parameters, estimate, posterior),
        "likelihoods": likelihood_table(estimate),
        "catch": model.stock.tables["catch"],
    }
    for name, outputs in _SERIES_TABLES.items():
        if any(output in values for output in outputs):
            tables[name] = series_table(name, estimate, posterior)
    tables |= family.fit_tables(model, values, estimate.predictions)
    if isinstance(model.stock, StructuredStock) and model.stock.structure.reports_by_fleet:
        tables = with_fleet_details(tables, model.stock.structure)
    if posterior is None:
        return tables

    unrestricted = posterior.projection_settings.unrestricted
    return tables | {
        "probabilities": probability_table(posterior.indicators, estimate.ground),
        "decisions": decision_table(posterior.draws, posterior.projection, unrestricted, estimate.ground),
        "projection": projection_table(posterior.projection),
        "traces": _trace_table(model.parameters, posterior),
        "prior_posterior": _prior_posterior_table(model.parameters, posterior),
    }


def likelihood_table(estimate: ModeEstimate) -> pd.DataFrame:
    """Return a row for each term of the objective at the mode."""
    return pd.DataFrame({"name": list(estimate.components), "value": list(estimate.components.values())})


def parameter_estimates_table(
    parameters: Sequence[Parameter], estimate: ModeEstimate, posterior: PosteriorSample | None
) -> pd.DataFrame:
    """Return a row for each element of each parameter: its prior, its mode and, after sampling, its posterior."""
    values = values_by_label(parameters, estimate.values)
    errors = values_by_label(parameters, estimate.errors)
    rows = pd.DataFrame(
        {
            "name": label,
            "meaning": parameter.meaning,
            "unit": parameter.unit,
            "prior": parameter.prior_text,
            "lower_bound": parameter.lower,
            "upper_bound": parameter.upper,
            "initial": parameter.initial,
            "mode": float(values[label]),
            "se": float(errors[label]),
            "on_bound": label in estimate.on_bounds,
        }
        for parameter in parameters
        for label in parameter.labels
    )
    if posterior is not None:
        rows = _with_posterior_columns(rows, values_by_label(parameters, posterior.draws), posterior)
    return _with_se_holds(rows, estimate)


def _indicator_table(
    definitions: Mapping[str, IndicatorDefinition], estimate: ModeEstimate, posterior: PosteriorSample | None
) -> pd.DataFrame:
    """Return a row for each indicator and ratio. Those that come from the projection have no mode."""
    indicators = estimate.indicators if posterior is None else posterior.indicators
    records = []
    for name in map(str, indicators):
        if name in definitions:
            definition = definitions[name]
        else:
            definition = IndicatorDefinition(meaning_of_ratio(name, estimate.ground), unit="")
        mode = float(estimate.values.get(name, np.nan))
        error = float(estimate.errors.get(name, np.nan))
        records.append(
            {"name": name, "meaning": definition.meaning, "unit": definition.unit, "mode": mode, "se": error}
        )
    rows = pd.DataFrame(records)
    if posterior is not None:
        draws = {str(name): values.to_numpy() for name, values in indicators.items()}
        rows = _with_posterior_columns(rows, draws, posterior)
    return _with_se_holds(rows, estimate)


def _with_posterior_columns(
    rows: pd.DataFrame, draws: Mapping[str, np.ndarray], posterior: PosteriorSample
) -> pd.DataFrame:
    """Return the rows with the quantiles, R-hat and effective sample sizes of the draws of each `name`."""
    quantiles = {name: np.quantile(values, list(QUANTILES.values())) for name, values in draws.items()}
    columns = pd.DataFrame.from_dict(quantiles, orient="index", columns=list(QUANTILES))
    return rows.join(columns.join(posterior.convergence.table), on="name")


def _with_se_holds(rows: pd.DataFrame, estimate: ModeEstimate) -> pd.DataFrame:
    """Return the rows with the column `se_holds`, which names the parameters that a standard error takes as known."""
    return rows.assign(se_holds=np.where(rows.se.notna(), " ".join(estimate.taken_as_known), ""))


def series_table(name: str, estimate: ModeEstimate, posterior: PosteriorSample | None) -> pd.DataFrame:
    """Return the long table of trajectories or curves of this name, such as "biomass" or "growth"."""
    outputs = [output for output in _SERIES_TABLES[name] if output in estimate.values]
    return pd.concat(_series_rows(output, estimate, posterior) for output in outputs)


def _series_rows(output: str, estimate: ModeEstimate, posterior: PosteriorSample | None) -> pd.DataFrame:
    """Return a row for each element of one output, with its mode, its estimate and its 90% interval."""
    if posterior is None:
        quantiles = _lognormal_quantiles(output, estimate)
    else:
        quantiles = posterior_quantiles(posterior.draws[output])
    columns = xr.Dataset(
        {
            "mode": estimate.values[output],
            "estimate": quantiles["median"],
            "lower": quantiles["q05"],
            "upper": quantiles["q95"],
        }
    )
    rows = columns.to_dataframe().reset_index().rename(columns=_COLUMN_OF_AXIS)
    if "period" in rows:
        rows = years_and_seasons(rows.pop("period").to_numpy()).join(rows)
    rows.insert(0, "quantity", output)
    return rows


def years_and_seasons(periods: np.ndarray) -> pd.DataFrame:
    """Return the year and season of each period, whose label is its year plus the share of the seasons gone by."""
    years = pd.Series(periods.astype(int))
    return pd.DataFrame({"year": years, "season": 1 + years.groupby(years).cumcount()})


def _lognormal_quantiles(output: str, estimate: ModeEstimate) -> xr.Dataset:
    """Return quantiles from the standard error, for a fit without draws: mode * exp(±1.645 se / mode)."""
    mode = estimate.values[output]
    cv = (estimate.errors[output] / mode.where(mode > 0)).fillna(0).clip(max=_LARGEST_CV)
    factor = np.exp(stats.norm.ppf(QUANTILES["q95"]) * cv)
    highest = 1 if output in _PROPORTIONS else np.inf
    return xr.Dataset({"q05": mode / factor, "median": mode, "q95": (mode * factor).clip(max=highest)})


def _trace_table(parameters: Sequence[Parameter], posterior: PosteriorSample) -> pd.DataFrame:
    """Return the draws of the slowest parameters and the main indicators, thinned to a length that can be seen.

    Every divergent draw is kept.
    """
    free = values_by_label([parameter for parameter in parameters if parameter.free], posterior.draws)
    slowest_first = posterior.convergence.table.ess_bulk[list(free)].sort_values(kind="stable").index
    traces = {label: free[label] for label in slowest_first[:_TRACED_PARAMETERS]}
    for name in _TRACED_WITH_CONTROL_RULE if "OFL" in posterior.indicators else _TRACED_INDICATORS:
        if name in posterior.indicators:
            traces[name] = posterior.indicators[name].to_numpy()
    traces["diverging"] = np.asarray(posterior.transitions.diverging)

    dataset = xr.Dataset({name: (("chain", "draw"), values) for name, values in traces.items()})
    rows = dataset.to_dataframe().reset_index()
    thinning = math.ceil(dataset.sizes["draw"] / _MOST_TRACED_DRAWS)
    return rows[(rows.draw % thinning == 0) | rows.diverging]


def _prior_posterior_table(parameters: Sequence[Parameter], posterior: PosteriorSample) -> pd.DataFrame:
    """Return the prior density beside a histogram of the draws, for each free parameter that does not vary by year."""
    records = []
    for parameter in parameters:
        if not parameter.free or parameter.years:
            continue
        heights, edges = np.histogram(posterior.draws[parameter.name], _HISTOGRAM_BINS, density=True)
        midpoints = (edges[:-1] + edges[1:]) / 2
        margin = np.arange(1, _MARGIN_BINS + 1) * (edges[1] - edges[0])
        values = np.concatenate([midpoints[0] - margin[::-1], midpoints, midpoints[-1] + margin])
        heights = np.pad(heights, _MARGIN_BINS)

        is_within_bounds = (values > parameter.lower) & (values < parameter.upper)
        values = values[is_within_bounds]
        heights = heights[is_within_bounds]
        for value, prior, height in zip(values, prior_density(parameter, values), heights, strict=True):
            records.append((parameter.name, value, prior, height))
    return pd.DataFrame(records, columns=["name", "value", "prior_density", "posterior_density"])
