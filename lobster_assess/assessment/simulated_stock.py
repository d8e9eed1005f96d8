"""Makes a simulated stock, and the tables of its true values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from lobster_assess.assessment.derived_quantities import Describer, labelled
from lobster_assess.assessment.model_families import family_of, model_of
from lobster_assess.assessment.status_indicators import Ground, indicators
from lobster_assess.compute.compilation import compiled
from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.inference.optimisation.mode import find_mode
from lobster_assess.io.errors import InputError
from lobster_assess.io.progress import Progress
from lobster_assess.stock.stock import BaseStock, in_order

_LABEL = "Simulated data."


def simulate_stock(
    stock: BaseStock, stated: Mapping[str, float] | None, seed: int, progress: Progress
) -> tuple[BaseStock, dict[str, pd.DataFrame]]:
    family, describer = family_of(stock), Describer(model := model_of(stock))
    if stated is None:
        progress.say("Finding the mode, which will be the truth.")
        values = _mode(describer, progress)
    else:
        values = true_values(stock, stated, random_numbers(seed, Stream.TRUTH))
    tables = family.simulator(model)(values, random_numbers(seed, Stream.SIMULATION))
    status = labelled(compiled(model.outputs)(values, model.data)[0] | values, stock)
    if not status.catch_shortfall.max() < 0.01:
        year = int(status.period[(~(status.catch_shortfall < 0.01)).argmax("period")])
        raise InputError(f"truth: the stock is too small to yield the catch of {year}; raise {family.size_parameter}.")
    description = stock.settings.description
    if not stock.settings.simulated:
        description = f"{_LABEL} {description}".strip()
    settings = stock.settings.model_copy(update={"simulated": True, "description": description})
    parameters = {
        label: value for p in stock.parameters for label, value in zip(p.labels, np.ravel(values[p.name]), strict=True)
    }
    true_indicators = indicators(status, Ground(stock.open_share))
    truths = {
        "truth": _named(parameters),
        "true_indicators": _named({str(name): float(value) for name, value in true_indicators.items()}),
        "true_biomass": status[[name for name in ("vulnerable_biomass", "spawning_biomass") if name in status]]
        .to_dataframe()
        .reset_index(),
    }
    return type(stock)(settings, {name: in_order(name, rows) for name, rows in tables.items()}), truths


def true_values(stock: BaseStock, stated: Mapping[str, float], random: np.random.Generator) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for p in stock.parameters:
        usual = np.full(len(p.labels), p.initial)
        if p.prior_sd_parameter and p.free:
            sd = values[p.prior_sd_parameter]
            usual = stats.truncnorm.ppf(random.random(len(usual)), p.lower / sd, p.upper / sd, scale=sd)
        chosen = np.array([stated.get(label, value) for label, value in zip(p.labels, usual, strict=True)])
        values[p.name] = chosen if p.years else chosen[0]
    return values


def _mode(describer: Describer, progress: Progress) -> dict[str, Any]:
    density = describer.density
    mode = find_mode(density)
    if not mode.converged:
        progress.say("Warning: the search stopped short of the mode; the truth is where it stopped.")
    solved = dict(zip((p.name for p in density.solved), density.at(mode.x)[0].solved, strict=True))
    return density.named(mode.x) | density.fixed | solved


def _named(values: Mapping[str, float]) -> pd.DataFrame:
    return pd.DataFrame({"name": list(values), "value": list(values.values())})
