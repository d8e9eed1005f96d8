"""A stock of simulated data, with the tables of its true values."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from lobster_assess.assessment.derived_quantities import labelled
from lobster_assess.assessment.model_families import family_of, model_of
from lobster_assess.assessment.status_indicators import OpenGround, status_indicators
from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import compiled
from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.inference.density import Density
from lobster_assess.inference.optimisation.mode import find_mode
from lobster_assess.io.errors import InputError
from lobster_assess.io.progress import Progress
from lobster_assess.models.protocol import StockModel, Values
from lobster_assess.stock.base_stock import BaseStock, sort_table_rows
from lobster_assess.stock.general.stock import GeneralStock
from lobster_assess.stock.general.tidy_tables import sorted_rows

_SIMULATED_LABEL = "Simulated data."
_LARGEST_SHORTFALL = 0.01  # The true stock must yield all but this share of each catch.


class SimulatedStock(NamedTuple):
    """A stock whose observations were simulated, and the truth behind them."""

    stock: BaseStock
    truth_tables: dict[str, pd.DataFrame]  # The true parameters, indicators and biomass, by the name of their file.


def simulate_stock(
    stock: BaseStock, truth: Mapping[str, float] | None, seed: int, progress: Progress
) -> SimulatedStock:
    """Return a copy of a stock with simulated observations, and the same catches and sampling design.

    Parameters
    ----------
    stock
        The stock to copy.
    truth
        True parameter values by label, which `true_values` completes. None takes the stock's posterior mode.
    seed
        The seed of the observation errors, and of any deviations that are drawn.
    progress
        Where progress is shown.
    """
    model = model_of(stock)
    if truth is None:
        progress.say("Finding the mode, which will be the truth.")
        values = _values_at_mode(model, progress)
    else:
        values = true_values(stock, truth, random_numbers(seed, Stream.TRUTH))

    simulate = family_of(stock).simulator(model)
    tables = simulate(values, random_numbers(seed, Stream.SIMULATION))
    quantities = compiled(model.outputs)(values, model.data).quantities
    outputs = labelled(quantities | values, stock)
    _check_catches_are_taken(stock, outputs)
    return SimulatedStock(_with_simulated_tables(stock, tables), _truth_tables(stock, values, outputs))


def true_values(stock: BaseStock, truth: Mapping[str, float], random: np.random.Generator) -> dict[str, Array]:
    """Return a value for every parameter of a stock, given the values of some by label.

    A free deviation that `truth` leaves out is drawn from its prior. Any other parameter takes its initial value.
    """
    values: dict[str, Array] = {}
    for parameter in stock.parameters:
        count = len(parameter.labels)
        if parameter.prior_sd_parameter and parameter.free:
            sd = values[parameter.prior_sd_parameter]
            defaults = stats.truncnorm.ppf(random.random(count), parameter.lower / sd, parameter.upper / sd, scale=sd)
        else:
            defaults = np.full(count, parameter.initial)
        elements = np.array(
            [truth.get(label, default) for label, default in zip(parameter.labels, defaults, strict=True)]
        )
        values[parameter.name] = elements if parameter.years else elements[0]
    return values


def _values_at_mode(model: StockModel, progress: Progress) -> dict[str, Array]:
    """Search for the posterior mode, and return every parameter there."""
    density = Density(model)
    mode = find_mode(density)
    if not mode.converged:
        progress.say("Warning: the search stopped short of the mode; the truth is where it stopped.")
    evaluation, _ = density.at(mode.x)
    solved = {parameter.name: value for parameter, value in zip(density.solved, evaluation.solved, strict=True)}
    return density.named(mode.x) | density.fixed | solved


def _check_catches_are_taken(stock: BaseStock, outputs: xr.Dataset) -> None:
    """Raise `InputError` if the true stock is too small to yield its catch history."""
    if outputs.catch_shortfall.max() < _LARGEST_SHORTFALL:
        return
    is_taken = outputs.catch_shortfall < _LARGEST_SHORTFALL
    year = int(outputs.period[(~is_taken).argmax("period")])
    size_parameter = family_of(stock).size_parameter
    raise InputError(f"truth: the stock is too small to yield the catch of {year}; raise {size_parameter}.")


def _with_simulated_tables(stock: BaseStock, tables: Mapping[str, pd.DataFrame]) -> BaseStock:
    """Return the stock with these tables in place of its own, and with settings that say they are simulated."""
    description = stock.settings.description
    if not stock.settings.simulated:
        description = f"{_SIMULATED_LABEL} {description}".strip()
    settings = stock.settings.model_copy(update={"simulated": True, "description": description})
    sort = sorted_rows if isinstance(stock, GeneralStock) else sort_table_rows
    return type(stock)(settings, {name: sort(name, rows) for name, rows in tables.items()})


def _truth_tables(stock: BaseStock, values: Values, outputs: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the tables of the true parameters, indicators and biomass."""
    parameters: dict[str, float] = {}
    for parameter in stock.parameters:
        parameters.update(zip(parameter.labels, np.ravel(values[parameter.name]), strict=True))
    indicators = status_indicators(outputs, OpenGround(stock.open_share))
    return {
        "truth": _name_value_table(parameters),
        "true_indicators": _name_value_table({str(name): float(value) for name, value in indicators.items()}),
        "true_biomass": _biomass_table(outputs),
    }


def _biomass_table(outputs: xr.Dataset) -> pd.DataFrame:
    """Return the biomass by year. Spawners counted after the first season are blank in the year after the last."""
    names = [name for name in ("vulnerable_biomass", "spawning_biomass") if name in outputs]
    by_name = {name: outputs[name].to_series() for name in names}
    return pd.DataFrame(by_name).rename_axis("year").reset_index()


def _name_value_table(values: Mapping[str, float]) -> pd.DataFrame:
    return pd.DataFrame({"name": list(values), "value": list(values.values())})
