"""The model of each variant, and the sharing of compiled code among models of the same structure."""

import copy
from threading import Lock

from lobster_assess.assessment.derived_quantities import DerivedQuantities
from lobster_assess.assessment.model_families import family_of, model_of
from lobster_assess.diagnostics.data_sets import is_catch
from lobster_assess.diagnostics.refits.structure_key import structure_key
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.protocol import StockModel
from lobster_assess.stock.base_stock import BaseStock


class VariantModels:
    """Builds the models of a stock's variants, and compiles each structure once. Threads may share it."""

    def __init__(self, base_stock: BaseStock) -> None:
        self._base_stock = base_stock
        self._base_model = model_of(base_stock)
        self._first_of_structure: dict[str, DerivedQuantities] = {}
        self._lock = Lock()

    def quantities(self, variant: Variant, *, whole: bool = False) -> DerivedQuantities:
        """Return a variant's density and outputs, with the compiled code of any earlier model of its structure.

        With `whole`, its vector holds fixed parameters too. One compiled density then serves variants that free or
        fix different parameters.
        """
        model = self._model(variant)
        vector_contents = "all" if whole else [parameter.name for parameter in model.parameters if parameter.free]
        key = f"{structure_key(model)} {vector_contents}"
        with self._lock:
            quantities = DerivedQuantities(model, self._first_of_structure.get(key), whole)
            self._first_of_structure.setdefault(key, quantities)
        return quantities

    def _model(self, variant: Variant) -> StockModel:
        """Return the model of a variant's stock, with the variant's weights and selectivity in its data."""
        family = family_of(variant.stock)
        if variant.stock is self._base_stock:
            model = copy.copy(self._base_model)
        elif variant.is_simulation:
            model = family.model_of_simulated(variant.stock)
        else:
            model = family.model(variant.stock)
        if variant.reweights_observations:
            _reweight_observations(model, variant)
        if variant.selectivity_year is not None:
            assert isinstance(model, LengthModel), "only the length model has a selectivity"
            model.data = model.with_selectivity_held(model.data, variant.selectivity_year, in_history=True)
        return model


def _reweight_observations(model: StockModel, variant: Variant) -> None:
    """Replace a model's data with data in which each observation has the variant's weight: 0 if it is left out."""
    observations = family_of(variant.stock).observations(model)
    rows = observations.rows
    last_year = variant.last_year or variant.stock.settings.years.last
    is_left_out = rows.data_set.isin(variant.dropped) | rows.index.isin(variant.omitted_rows)
    if variant.last_year is not None:
        is_kept_catch = is_catch(variant.stock, rows) & (rows.year == last_year + 1) & variant.keeps_next_catch
        is_left_out |= (rows.year > last_year) & ~is_kept_catch
    multipliers = rows.data_set.map(variant.likelihood_multipliers).fillna(1.0)
    model.data = observations.weighted(~is_left_out * multipliers, last_year)
