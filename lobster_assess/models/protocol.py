"""What inference knows about a model."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

from jaxtyping import Array, Bool, Float

from lobster_assess.stock.parameters import Parameter

Values = Mapping[str, Array]  # Every parameter by name, fixed ones included.
Scalar = Float[Array, ""]


class Quadratic(NamedTuple):
    """A likelihood term that is precision * (x - centre)^2 / 2 in one parameter x."""

    centre: Scalar
    precision: Scalar


class Terms(NamedTuple):
    likelihoods: dict[str, Scalar]  # Negative logs, with each quadratic parameter at its centre.
    quadratics: dict[str, Quadratic]
    defined: Bool[Array, ""]  # Where false, the density is 0 whatever the other fields hold.


class Model(Protocol):
    @property
    def parameters(self) -> tuple[Parameter, ...]: ...

    @property
    def data(self) -> Any:
        """The arrays that the compiled functions take as an argument."""

    @property
    def quadratic_parameters(self) -> Mapping[str, str]:
        """Parameters that enter only through a `Quadratic`, each with the likelihood that it belongs to."""

    def terms(self, values: Values, data: Any) -> Terms:
        """Must not read a quadratic parameter from `values`."""
