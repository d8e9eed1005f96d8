"""The outcome of fitting a variant: its mode and all that follows from it, or the reason that it has none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lobster_assess.assessment.derived_quantities import DerivedQuantities
from lobster_assess.assessment.model_families import family_of
from lobster_assess.assessment.status_indicators import OpenGround, available_ratios, with_ratios
from lobster_assess.assessment.warnings import rests_on_cap
from lobster_assess.compute.arrays import Array
from lobster_assess.diagnostics.fit.residual_series import with_data_set_names
from lobster_assess.diagnostics.refits.ridge_starts import has_collapsed_index_sd
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.inference.density import DensitySlice
from lobster_assess.inference.optimisation.mode import Mode, standard_errors
from lobster_assess.inference.vectors import Vector
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.protocol import StockModel
from lobster_assess.stock.production.parameters import PROCESS_DEVIATIONS

# A value for each element of each parameter, by its label: "M", "recruitment_deviation[1990]".
ValuesByLabel = Mapping[str, float]

# The error of the search for a mode. An objective that is lower by more than this belongs to a better mode.
OBJECTIVE_TOLERANCE = 0.1


@dataclass(frozen=True)
class FitFailure:
    """A variant that has no usable mode."""

    reason: str  # A clause, with no capital or full stop: "the search stopped short of the mode".


@dataclass(frozen=True, kw_only=True)
class VariantFit:
    """A variant at its posterior mode."""

    variant: Variant
    quantities: DerivedQuantities  # Its vector holds every parameter, fixed or not.
    free: DensitySlice  # The density along the elements of that vector that were estimated.
    mode: Mode  # Of those elements.
    uninformed: list[str]  # Free parameters that were held, because nothing left in the fit bears on them.

    @property
    def model(self) -> StockModel:
        """The model that was fitted, with the variant's weights in its data."""
        return self.quantities.model

    @property
    def whole_vector(self) -> Vector:
        """The mode, as a vector of every parameter."""
        return self.free.whole(self.mode.x)

    @property
    def values_by_label(self) -> ValuesByLabel:
        """The mode, in a form from which the fit of another variant can start."""
        return dict(zip(self.quantities.density.labels, self.whole_vector, strict=True))

    @cached_property
    def values(self) -> dict[str, Array]:
        """Every parameter, indicator and trajectory at the mode, by name."""
        return self._values_at(self.mode.x)

    @cached_property
    def components(self) -> dict[str, float]:
        """The terms of the objective at the mode: the negative log likelihood of each data set, and the priors."""
        evaluation = self.free.at(self.mode.x).evaluation
        return {name: float(value) for name, value in evaluation.components.items()}

    @property
    def objective(self) -> float:
        """The negative log posterior at the mode."""
        return sum(self.components.values())

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables of observed and predicted values. They cover all the data, including any that were left out."""
        predictions = self.quantities.evaluate(self.whole_vector).predictions
        tables = family_of(self.variant.stock).fit_tables(self.model, self.values, predictions)
        return with_data_set_names(tables, self.variant.stock)

    def biomass_by_year(self, name: str) -> pd.DataFrame:
        """Return a table of the `biomass` in each `year`, from the trajectory of this name."""
        biomass = self.values[name]
        years = self.variant.stock.settings.years.first + np.arange(len(biomass))
        return pd.DataFrame({"year": years, "biomass": biomass})

    @property
    def on_bounds(self) -> set[str]:
        """The labels of the estimates that are on a bound."""
        return set(np.array(self.free.labels)[self.mode.on_bound].tolist())

    @property
    def unidentified(self) -> list[str]:
        """The labels of the estimates that the data do not determine."""
        return np.array(self.free.labels)[self.mode.unidentified].tolist()

    @property
    def _catch_required(self) -> Array:
        """1 for each period whose catch must be taken, and 0 for those after a peel."""
        model = self.model
        return model.data.dynamics.catch_required if isinstance(model, LengthModel) else model.data.catch_required

    @property
    def largest_catch_shortfall(self) -> float:
        """The largest share of any required catch that the stock could not yield."""
        return float((self.values["catch_shortfall"] * self._catch_required).max())

    @property
    def artefacts(self) -> list[str]:
        """A clause for each way in which a bound or a cap, and not the data, sets the stock's size."""
        stock = self.variant.stock
        artefacts = []
        size_parameter = family_of(stock).size_parameter
        if size_parameter in self.on_bounds:
            artefacts.append(f"the data do not limit the stock's size, and {size_parameter} went to its bound")
        has_cap = np.isfinite(family_of(stock).exploitation_cap(stock))
        if has_cap and rests_on_cap(stock, self.values["exploitation_rate"] * self._catch_required).any():
            artefacts.append("its mode rests on the cap on exploitation, not on the data")
        if PROCESS_DEVIATIONS in self.values and has_collapsed_index_sd(self.free, self.mode):
            artefacts.append("process error took up all the noise of an index, whose SD went to its bound; fix that SD")
        return artefacts

    def standard_errors(self, names: Sequence[str]) -> Vector:
        """Return the standard error of each named parameter or indicator, by the delta method."""

        def named_values(x: Vector) -> Vector:
            values = self._values_at(x)
            return np.array([values[name] for name in names])

        return standard_errors(named_values, self.free, self.mode)

    def _values_at(self, x: Vector) -> dict[str, Array]:
        """Return every parameter, indicator and trajectory, given the values `x` of the estimated elements."""
        values = self.quantities.evaluate(self.free.whole(x)).values
        return with_ratios(values, available_ratios(values), OpenGround(self.variant.stock.open_share))
