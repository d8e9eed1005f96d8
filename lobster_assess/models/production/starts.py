"""Points from which to look for the mode of a production model.

The robust likelihood is flat far from the data, so a search from poor initial values alone may never find them.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from lobster_assess.models.production.data import ProductionData
from lobster_assess.models.production.dynamics import BiomassHistory
from lobster_assess.models.protocol import Values
from lobster_assess.stock.parameter_table import Parameter
from lobster_assess.stock.production.stock import ProductionStock

_TYPICAL_R = 0.3
_PRODUCTIVITY_RANGE = (0.2, 3)  # As multiples of the typical r, or of the mean catch for P.
_PRODUCTIVITIES = 7
_DEPLETIONS = np.geomspace(0.02, 0.9, 14)  # The lowest biomass, as a share of the first.
_BISECTIONS = 20
_LEAST_SHARE_OF_BOUND = 1e-9  # Bisection is on a log scale, so it cannot start from a lower bound of 0.
_LEAST_SIGMA = 0.05


class StartGrid:
    """Stocks of several productivities, depleted to several levels, each with the q and sigma that suit it.

    Parameters
    ----------
    stock, data
        The stock, and its arrays.
    ridge
        The names of the parameters of size and of productivity, in that order.
    history
        A compiled function that runs the model through the catches.
    """

    def __init__(
        self,
        stock: ProductionStock,
        data: ProductionData,
        ridge: tuple[str, ...],
        history: Callable[[Values, ProductionData], BiomassHistory],
    ) -> None:
        self._stock = stock
        self._data = data
        self._history = history
        self._free = {parameter.name: parameter for parameter in stock.parameters if parameter.free}
        self._free_on_ridge = [self._free[name] for name in ridge if name in self._free]

    def points(self) -> Iterator[Values]:
        """Yield the values of every parameter at each point of the grid."""
        initial = {
            parameter.name: np.full(len(parameter.years) or (), parameter.initial)
            for parameter in self._stock.parameters
        }
        productivity_name = "r" if "r" in initial else "P"
        typical = _TYPICAL_R if "r" in initial else self._data.catch.mean()
        count = _PRODUCTIVITIES if len(self._free_on_ridge) > 1 else 1
        productivities = typical * np.geomspace(*_PRODUCTIVITY_RANGE, count)
        for productivity, depletion in product(productivities, _DEPLETIONS):
            values: Values = initial
            if self._free_on_ridge:
                values = self._with_value(values, productivity_name, productivity)
                values = self._deplete(values, self._free_on_ridge[0], depletion)
            yield self._match_cpue(values)

    def _with_value(self, values: Values, name: str, value: float) -> Values:
        """Return `values` with one parameter set as near to `value` as its bounds allow. A fixed one is left alone."""
        if name not in self._free:
            return values
        parameter = self._free[name]
        return {**values, name: np.array(np.clip(value, parameter.lower, parameter.upper))}

    def _deplete(self, values: Values, parameter: Parameter, depletion: float) -> Values:
        """Return `values` with `parameter` set, by bisection, so that the lowest biomass is this share of the first."""
        low = max(parameter.lower, _LEAST_SHARE_OF_BOUND * parameter.upper)
        high = parameter.upper
        for _ in range(_BISECTIONS):
            middle = np.sqrt(low * high)
            values = self._with_value(values, parameter.name, middle)
            biomass = self._history(values, self._data).biomass
            if biomass[1:].min() < depletion * biomass[0]:
                low = middle
            else:
                high = middle
        return values

    def _match_cpue(self, values: Values) -> Values:
        """Return `values` with each CPUE series' ln q and sigma at the mean and SD of ln(CPUE / biomass)."""
        biomass = self._history(values, self._data).biomass
        for name in self._stock.settings.series_of("cpue"):
            index = self._data.indices[name]
            log_ratios = np.log(index.value / biomass[index.year_index])
            values = self._with_value(values, f"ln_q_{name}", log_ratios.mean())
            values = self._with_value(values, f"sigma_{name}", max(log_ratios.std(), _LEAST_SIGMA))
        return values
