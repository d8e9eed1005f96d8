"""All that an assessment needs to know of each family of models."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from lobster_assess.assessment import status_indicators
from lobster_assess.assessment.projections.length import Projector
from lobster_assess.assessment.projections.production import ProductionProjector
from lobster_assess.assessment.projections.settings import Outlook, Projects
from lobster_assess.models.length import fits as length_fits
from lobster_assess.models.length import outputs as length_outputs
from lobster_assess.models.length import simulation as length_simulation
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.length.pointwise import LengthObservations
from lobster_assess.models.production import fits as production_fits
from lobster_assess.models.production import simulation as production_simulation
from lobster_assess.models.production.model import ProductionModel
from lobster_assess.models.production.pointwise import ProductionObservations
from lobster_assess.models.protocol import Observations, StockModel
from lobster_assess.stock.stock import BaseStock


class Family(NamedTuple):
    model: Callable[[Any], StockModel]
    labels: Callable[[Any], tuple[dict[str, tuple[str, ...]], dict[str, Any]]]  # Of its outputs, from the stock.
    fit_tables: Callable[[Any, Mapping[str, Any], Any], dict[str, pd.DataFrame]]
    simulator: Callable[[Any], Callable[..., dict[str, pd.DataFrame]]]
    of_simulated: Callable[[Any], StockModel]  # A model whose data have one shape for all simulations of a stock.
    observations: Callable[[Any], Observations]
    projector: Callable[[Any, Outlook], Projects]
    meanings: Mapping[str, tuple[str, str]]  # Of its indicators.
    size_parameter: str
    state: tuple[str, ...]  # What projections and evaluations need of each draw, beyond its indicators.


_FAMILIES = {
    "length": Family(
        LengthModel,
        lambda stock: length_outputs.labels(stock.settings),
        length_fits.fit_tables,
        length_simulation.simulator,
        partial(LengthModel, tags_together=False),
        LengthObservations,
        Projector,
        status_indicators.INDICATORS,
        "ln_R0",
        ("current_numbers", "index_biomass"),
    ),
    "production": Family(
        ProductionModel,
        production_fits.labels,
        production_fits.fit_tables,
        production_simulation.simulator,
        ProductionModel,
        ProductionObservations,
        ProductionProjector,
        status_indicators.INDICATORS | status_indicators.OF_PRODUCTION_MODELS,
        "B0",
        ("production_deviation",),
    ),
}


def family_of(stock: BaseStock) -> Family:
    return _FAMILIES[stock.settings.model]


def model_of(stock: BaseStock) -> StockModel:
    return family_of(stock).model(stock)
