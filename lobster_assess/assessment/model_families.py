"""All that differs between the length model and the production model, as far as an assessment is concerned.

The rest of this package asks `family_of(stock)`, and never tests which model it has. To add a family of models, add
its entry here.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeAlias, TypeVar  # noqa: TID251

import numpy as np
import pandas as pd

from lobster_assess.assessment.index_outliers import outlier_warnings
from lobster_assess.assessment.projections.length import LengthProjector
from lobster_assess.assessment.projections.production import ProductionProjector
from lobster_assess.assessment.projections.protocol import Projector
from lobster_assess.assessment.projections.settings import ProjectionSettings
from lobster_assess.assessment.status_indicators import (
    GENERAL_INDICATORS,
    INDICATORS,
    PRODUCTION_INDICATORS,
    IndicatorDefinition,
)
from lobster_assess.models.length.growth_model import GrowthModel
from lobster_assess.models.length.model import LengthModel, LengthModelData, Predictions
from lobster_assess.models.length.outputs.fit_tables import fit_tables
from lobster_assess.models.length.outputs.labels import output_labels
from lobster_assess.models.length.pointwise import LengthObservations
from lobster_assess.models.length.simulation import LengthSimulator
from lobster_assess.models.production import fits as production_fits
from lobster_assess.models.production import simulation as production_simulation
from lobster_assess.models.production.likelihood import SeriesFit
from lobster_assess.models.production.model import ProductionData, ProductionModel
from lobster_assess.models.production.pointwise import ProductionObservations
from lobster_assess.models.protocol import (
    ModelData,
    ModelObservations,
    ModelPredictions,
    OutputLabels,
    StockModel,
    Values,
)
from lobster_assess.stock.base_stock import BaseStock
from lobster_assess.stock.production.stock import ProductionStock
from lobster_assess.stock.structure.structure import StructuredStock

StockT = TypeVar("StockT", bound=BaseStock)
ModelT = TypeVar("ModelT", bound=StockModel)

# What a model of either family predicts of its data.
AnyPredictions: TypeAlias = Predictions | dict[str, SeriesFit]
# Given true parameter values and random numbers, it returns the stock's tables with simulated observations.
DataSimulator: TypeAlias = Callable[[Values, np.random.Generator], dict[str, pd.DataFrame]]


@dataclass(frozen=True, kw_only=True)
class ModelFamily(Generic[StockT, ModelT, ModelData, ModelPredictions]):
    """The functions and names by which an assessment works with one kind of model.

    Attributes
    ----------
    model
        Builds the model of a stock.
    model_of_simulated
        Builds a model whose data have one shape for all simulations of a stock, so that they share compiled code.
    growth_model
        Builds the model of growth that is fitted to the tags alone. None if the family has no growth.
    labels
        Returns the axes of a stock's outputs, and the labels along each axis.
    fit_tables
        Returns the tables of observed beside predicted values, from the model, its outputs and its predictions.
    fit_warnings
        Returns any warnings about the fit that only this family needs.
    simulator
        Builds the function that simulates new data.
    observations
        Builds the view of the model's data as single observations, for diagnostics.
    projector
        Builds the function that projects posterior draws.
    exploitation_cap
        Returns the exploitation rate at which the catch penalty starts with a kink, or infinity if there is none.
    indicators
        Returns the meaning and unit of each status indicator.
    size_parameter
        The parameter that sets the size of the stock.
    state
        The outputs that projections and evaluations need of each draw, beyond its indicators, if it has them.
    """

    model: Callable[[StockT], ModelT]
    model_of_simulated: Callable[[StockT], ModelT]
    growth_model: Callable[[StockT], GrowthModel] | None
    labels: Callable[[StockT], OutputLabels]
    fit_tables: Callable[[ModelT, Values, ModelPredictions], dict[str, pd.DataFrame]]
    fit_warnings: Callable[[StockT, ModelPredictions], Iterable[str]]
    simulator: Callable[[ModelT], DataSimulator]
    observations: Callable[[ModelT], ModelObservations[ModelData, ModelPredictions]]
    projector: Callable[[ModelT, ProjectionSettings], Projector]
    exploitation_cap: Callable[[StockT], float]
    indicators: Callable[[StockT], Mapping[str, IndicatorDefinition]]
    size_parameter: str
    state: tuple[str, ...]


LENGTH_FAMILY = ModelFamily[StructuredStock, LengthModel, LengthModelData, Predictions](
    model=LengthModel,
    model_of_simulated=partial(LengthModel, merges_identical_tags=False),
    growth_model=GrowthModel,
    labels=lambda stock: output_labels(stock.structure),
    fit_tables=fit_tables,
    fit_warnings=lambda stock, predictions: [],
    simulator=LengthSimulator,
    observations=LengthObservations,
    projector=LengthProjector,
    exploitation_cap=lambda stock: math.inf,
    indicators=lambda stock: INDICATORS | GENERAL_INDICATORS if stock.structure.reports_by_fleet else INDICATORS,
    size_parameter="ln_R0",
    state=(
        "current_numbers",
        "index_biomass",
        "recent_f",
        "recent_catch",
        "last_landings",
        "directed_pattern",
        "retained_catch",
    ),
)

PRODUCTION_FAMILY = ModelFamily[ProductionStock, ProductionModel, ProductionData, dict[str, SeriesFit]](
    model=ProductionModel,
    model_of_simulated=ProductionModel,
    growth_model=None,
    labels=production_fits.labels,
    fit_tables=production_fits.fit_tables,
    fit_warnings=outlier_warnings,
    simulator=production_simulation.simulator,
    observations=ProductionObservations,
    projector=ProductionProjector,
    exploitation_cap=lambda stock: stock.settings.production.max_exploitation,
    indicators=lambda stock: INDICATORS | PRODUCTION_INDICATORS,
    size_parameter="B0",
    state=("production_deviation",),
)

# Each entry above is checked against its own types. But the stock file chooses among them at run time, and Python's
# `typing` has no way to say "the types that go with this stock", so here they are left open.
AnyModelFamily: TypeAlias = ModelFamily[Any, Any, Any, Any]

# By the `model` key of the stock file.
_FAMILIES: dict[str, AnyModelFamily] = {"length": LENGTH_FAMILY, "production": PRODUCTION_FAMILY}


def family_of(stock: BaseStock) -> AnyModelFamily:
    """Return the family of the model that the stock file names."""
    return _FAMILIES[stock.settings.model]


def model_of(stock: BaseStock) -> StockModel:
    """Return the model of a stock, with its data prepared for fitting."""
    return family_of(stock).model(stock)
