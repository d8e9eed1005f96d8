"""What inference knows about a model."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from jaxtyping import Bool

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.stock.parameters import Parameter
from lobster_assess.stock.stock import BaseStock

CATCH_PENALTY = 10_000.0  # On the squared share of a catch not taken: a shortfall of 1% costs 1.
Values = Mapping[str, Array]  # Every parameter by name, fixed ones included.


class Quadratic(NamedTuple):
    """A likelihood term that is precision * (x - centre)^2 / 2 in one parameter x."""

    centre: Scalar
    precision: Scalar


class Terms(NamedTuple):
    likelihoods: dict[str, Scalar]  # Negative logs, with each quadratic parameter at its centre.
    quadratics: dict[str, Quadratic]
    defined: Bool[Array, ""]  # Where false, the density is 0 whatever the other fields hold.


class Proxy(NamedTuple):
    """A quantity that the data see more plainly than a parameter, and that is sampled in its place.

    It must rise with that parameter. The posterior is the same, with the same bounds and priors.
    """

    parameter: str
    of: Callable[[Values, Any], Scalar]


class Replicate(NamedTuple):
    """Standardised residuals under one set of parameters: of the data, and of new data drawn from the model."""

    observed: Any
    simulated: Any
    values: Any = None  # The new data themselves, for an index.


class Model(Protocol):
    @property
    def parameters(self) -> tuple[Parameter, ...]: ...

    @property
    def data(self) -> Any:
        """The arrays that the compiled functions take as an argument."""

    @property
    def quadratic_parameters(self) -> Mapping[str, str]:
        """Parameters that enter only through a `Quadratic`, each with the likelihood that it belongs to."""

    @property
    def proxy(self) -> Proxy | None: ...

    def other_starts(self) -> Iterable[Values]:
        """Places, beside the initial values, from which to look for the mode."""

    def terms(self, values: Values, data: Any) -> Terms:
        """Must not read a quadratic parameter from `values`."""


class StockModel(Model, Protocol):
    """A model of a whole stock, which an assessment can describe."""

    @property
    def stock(self) -> BaseStock: ...

    @property
    def ridge(self) -> tuple[str, ...]:
        """Parameters that trade off so sharply that a small change can crash the stock. Each raises biomass."""

    data: Any

    def outputs(self, values: Values, data: Any) -> tuple[dict[str, Array], Any, dict[str, Quadratic]]:
        """The stock's status and curves, its predictions of the data, and what they say of each quadratic parameter."""


class Observations(Protocol):
    """A model's data, one observation at a time."""

    rows: pd.DataFrame  # Its `data_set`, its place `at` in that, the `year` it was known (or NaN), and its name.

    def weighted(self, weights: pd.Series, last_year: int) -> Any:
        """Data of the same shape, with each row's log likelihood multiplied. Later catches need not be taken."""

    def pointwise(self, values: Values, data: Any) -> tuple[dict[str, Array], Any]:
        """The negative log likelihoods of each data set's observations, and the predictions. It can be compiled."""

    def replicate(
        self, values: Values, predictions: Any, random: np.random.Generator
    ) -> dict[tuple[str, str], Replicate]:
        """By data set and group within it."""
