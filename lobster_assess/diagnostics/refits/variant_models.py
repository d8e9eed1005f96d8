"""The model of each variant, and the sharing of compiled code among models of the same structure."""

import copy
from threading import Lock

import jax
import numpy as np

from lobster_assess.assessment.derived_quantities import DerivedQuantities
from lobster_assess.assessment.model_families import family_of, model_of
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.models.protocol import StockModel
from lobster_assess.stock.base_stock import BaseStock

# The settings that reach compiled code only as its arguments. A change to any other compiles the model again.
# True stands for a whole section, and "__all__" for every entry of one.
_ARGUMENT_SETTINGS: dict[str, bool | set[str] | dict[str, set[str]]] = {
    "name": True,
    "description": True,
    "simulated": True,
    "parameters": True,
    "projection": True,
    "weight": True,
    "indices": {"__all__": {"weight", "process_error", "later_process_error"}},
    "tags": {"weight"},
    "length_frequencies": {"sex_ratio_weight", "male", "immature_female", "mature_female"},
    "fishery": {"handling_mortality"},
}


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
        """Return the model of a variant's stock, with the variant's weights and selectivity epochs in its data."""
        family = family_of(variant.stock)
        if variant.stock is self._base_stock:
            model = copy.copy(self._base_model)
        elif variant.is_simulation:
            model = family.model_of_simulated(variant.stock)
        else:
            model = family.model(variant.stock)
        if variant.reweights_observations:
            _reweight_observations(model, variant)
        if variant.last_epoch is not None:
            model.data = model.data.without_epochs_after(variant.last_epoch)
        return model


def structure_key(model: StockModel) -> str:
    """Return a text that is the same for any two models that one compiled program can serve.

    The names of the checkpoints of refits depend on this text.
    """
    stock = model.stock
    structural_settings = stock.settings.model_dump_json(exclude=_ARGUMENT_SETTINGS)
    index_years = stock.tables["indices"][["series", "year"]].to_csv() if "indices" in stock.tables else ""
    estimates_common_sigma = any(parameter.name == "ln_sigma" and parameter.free for parameter in model.parameters)
    data_shapes = jax.tree.map(np.shape, model.data)
    return f"{structural_settings} {index_years} {estimates_common_sigma} {data_shapes}"


def _reweight_observations(model: StockModel, variant: Variant) -> None:
    """Replace a model's data with data in which each observation has the variant's weight: 0 if it is left out."""
    observations = family_of(variant.stock).observations(model)
    rows = observations.rows
    last_year = variant.last_year or variant.stock.settings.years.last
    is_left_out = rows.data_set.isin(variant.dropped) | rows.index.isin(variant.omitted_rows)
    if variant.last_year is not None:
        is_left_out |= rows.year > last_year
    multipliers = rows.data_set.map(variant.likelihood_multipliers).fillna(1.0)
    model.data = observations.weighted(~is_left_out * multipliers, last_year)
