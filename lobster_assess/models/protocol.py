"""What inference, an assessment and a review know about a model.

A model is a set of pure functions of named parameters and data. The protocols are generic in two types that each family
of models defines for itself: its data, and its predictions of those data.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.stock.base_stock import BaseStock
from lobster_assess.stock.parameter_table import Parameter

CATCH_PENALTY = 10_000.0  # On the squared share of a catch not taken: a shortfall of 1% costs 1.

Values: TypeAlias = Mapping[str, Array]  # Every parameter by name, fixed ones included.
ModelData = TypeVar("ModelData")  # The arrays that a model's compiled functions take as an argument.
ModelPredictions = TypeVar("ModelPredictions")  # What a model expects those data to be.


class Quadratic(NamedTuple):
    """A negative log likelihood that is precision * (x - centre)^2 / 2 in one parameter x, or in each of several."""

    centre: Float[Array, "*parameter"]
    precision: Float[Array, "*parameter"]


class Terms(NamedTuple):
    """The terms of a model's likelihood at one set of parameters."""

    likelihoods: dict[str, Scalar]  # Negative logs, with each quadratic parameter at its centre.
    quadratics: dict[str, Quadratic]  # By the name of each quadratic parameter.
    defined: Bool[Array, ""]  # Where this is false, the density is 0 whatever the other fields hold.


@dataclass(frozen=True)
class Reparameterisation(Generic[ModelData]):
    """A quantity that the data determine more directly than a parameter, and that is sampled in its place.

    The posterior is the same, with the same bounds and priors, since the sampler's density carries the Jacobian.
    """

    parameter: str  # The name of the parameter that is replaced.
    quantity: Callable[[Values, ModelData], Scalar]  # It must increase with that parameter.


class ModelOutputs(NamedTuple, Generic[ModelPredictions]):
    """All that a model says about a stock at one set of parameters."""

    quantities: dict[str, Array]  # The stock's status, trajectories and curves, by name.
    predictions: ModelPredictions
    quadratics: dict[str, Quadratic]  # What the data say of each quadratic parameter.


class OutputLabels(NamedTuple):
    """The names along the axes of a model's parameters and outputs."""

    axes: dict[str, tuple[str, ...]]  # The axes of each quantity that has any.
    coordinates: dict[str, np.ndarray]  # The labels along each axis.


class PointwiseLikelihood(NamedTuple, Generic[ModelPredictions]):
    """The likelihood of each observation at one set of parameters."""

    negative_logs: dict[str, Array]  # By data set, with an element for each observation.
    predictions: ModelPredictions


class ReplicatedResiduals(NamedTuple):
    """Standardised residuals at one set of parameters, for a posterior predictive check."""

    observed: Float[Array, " observation"]  # Of the real data.
    simulated: Float[Array, " observation"]  # Of new data that are drawn from the model.
    values: Float[Array, " observation"] | None = None  # For an index, the new data themselves.


@runtime_checkable
class Model(Protocol[ModelData]):
    """A model whose posterior mode can be found, and whose posterior can be sampled."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """Every parameter, free or fixed, with its bounds and prior."""

    @property
    def data(self) -> ModelData:
        """The arrays that the compiled functions take as an argument."""

    @property
    def quadratic_parameters(self) -> Mapping[str, str]:
        """The parameters that enter only through a `Quadratic`, each with the name of its likelihood."""

    @property
    def proxy(self) -> Reparameterisation[ModelData] | None:
        """The quantity that the sampler moves in place of one parameter, if there is one."""

    def other_starts(self) -> Iterable[Values]:
        """Return the points, besides the initial values, from which to look for the mode."""

    def terms(self, values: Values, data: ModelData) -> Terms:
        """Return the terms of the likelihood. This must not read a quadratic parameter from `values`."""


@runtime_checkable
class StockModel(Model[ModelData], Protocol[ModelData, ModelPredictions]):
    """A model of a whole stock, which an assessment can describe."""

    data: ModelData  # A review replaces these, to fit the model with some observations left out.

    @property
    def stock(self) -> BaseStock:
        """The stock's settings and tables."""

    @property
    def ridge(self) -> tuple[str, ...]:
        """The parameters that trade off so sharply that a small change can crash the stock. Each raises biomass."""

    def outputs(self, values: Values, data: ModelData) -> ModelOutputs[ModelPredictions]:
        """Return the stock's status and curves, the predictions of the data, and the quadratic terms."""


@runtime_checkable
class ModelObservations(Protocol[ModelData, ModelPredictions]):
    """A model's data, one observation at a time.

    Attributes
    ----------
    rows
        A row for each observation. The columns are its `data_set`, its index `at` within that, the `year` in which it
        became known (or NaN), and its name, `observation`.
    """

    rows: pd.DataFrame

    def weighted(self, weights: pd.Series, last_year: int) -> ModelData:
        """Return data of the same shape, in which each row's log likelihood is multiplied by its weight.

        The catches after `last_year` carry no penalty if they cannot be taken.
        """

    def pointwise(self, values: Values, data: ModelData) -> PointwiseLikelihood[ModelPredictions]:
        """Return the negative log likelihood of each observation, and the predictions. This can be compiled."""

    def replicate(
        self, values: Values, predictions: ModelPredictions, random: np.random.Generator
    ) -> dict[tuple[str, str], ReplicatedResiduals]:
        """Draw new data, and return their residuals beside the real ones, by data set and by group within it."""
