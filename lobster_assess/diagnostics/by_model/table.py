"""The table of what a review does differently for each family of models.

Nothing here loads JAX, because the standard trials are built while the review file is being checked.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pandas as pd

from lobster_assess.diagnostics.by_model import general, length, production
from lobster_assess.diagnostics.by_model.adjustable_weight import AdjustableWeight
from lobster_assess.diagnostics.refits.variants import Peel, Variant
from lobster_assess.results.layout import Tables
from lobster_assess.stock.base_stock import BaseStock
from lobster_assess.stock.general.stock import GeneralStock
from lobster_assess.stock.length.stock import LengthStock
from lobster_assess.stock.production.stock import ProductionStock


class OtherCatch(NamedTuple):
    """The catch that no limit controls, which the standard trials halve and double."""

    title: str
    fleets: tuple[str, ...]


class ModelSpecifics(NamedTuple):
    """The parts of a review that depend on the model, for one stock."""

    # Returns, by name, the standard trials that only this model has.
    extra_trials: Callable[[], dict[str, Variant]]
    other_catch: OtherCatch | None
    # The standard profiles, besides that of the parameter that sets the stock's size. A stock may lack some.
    profiled_parameters: tuple[str, ...]
    # Returns a peel, from the rows of the model's observations and the peel's last year.
    peel: Callable[[pd.DataFrame, int], Peel]
    # Each returns the weights that one method of reweighting adjusts, from a fit's tables of residuals.
    sdnr_weights: Callable[[Tables], list[AdjustableWeight]]
    francis_weights: Callable[[Tables], list[AdjustableWeight]]
    # The most years by which an index leads the recruitment that it measures.
    longest_index_lag: int
    # The CPUE series in whose catchability the model already estimates a drift.
    drifting_series: tuple[str, ...]
    # Whether the likelihood takes the size bins of a length sample as independent.
    has_independent_size_bins: bool
    # Whether a trial that drops a data set can still be projected.
    projects_with_data_dropped: bool


def model_specifics(stock: BaseStock) -> ModelSpecifics:
    """Return the parts of a review that depend on a stock's model."""
    if isinstance(stock, GeneralStock):
        other_fleets = general.fleets_outside_limit(stock)
        return ModelSpecifics(
            extra_trials=partial(general.extra_trials, stock),
            other_catch=OtherCatch("catch outside the limit", other_fleets) if other_fleets else None,
            profiled_parameters=general.mortality_parameters(stock),
            peel=partial(general.peel, stock),
            sdnr_weights=partial(general.sdnr_weights, stock),
            francis_weights=partial(general.francis_weights, stock),
            longest_index_lag=0,
            drifting_series=(),
            has_independent_size_bins=False,
            projects_with_data_dropped=True,
        )
    if isinstance(stock, LengthStock):
        return ModelSpecifics(
            extra_trials=partial(length.extra_trials, stock),
            other_catch=_unrestricted_catch(stock),
            profiled_parameters=("M",),
            peel=partial(length.peel, stock),
            sdnr_weights=partial(length.sdnr_weights, stock),
            francis_weights=partial(length.francis_weights, stock),
            longest_index_lag=length.longest_index_lag(stock),
            drifting_series=length.drifting_series(stock),
            has_independent_size_bins=stock.settings.length_frequencies.likelihood == "normal",
            projects_with_data_dropped=True,
        )
    if isinstance(stock, ProductionStock):
        return ModelSpecifics(
            extra_trials=partial(production.extra_trials, stock),
            other_catch=_unrestricted_catch(stock),
            profiled_parameters=("r", "P", "shape"),
            peel=partial(production.peel, stock),
            sdnr_weights=partial(production.sdnr_weights, stock),
            francis_weights=lambda _tables: [],  # It fits no length samples.
            longest_index_lag=0,
            drifting_series=(),
            has_independent_size_bins=False,
            # It projects with deviations from its CPUE, which mean nothing for a series that it does not fit.
            projects_with_data_dropped=False,
        )
    raise TypeError(f"{type(stock).__name__} has no entry in the review's table of models.")


def _unrestricted_catch(stock: BaseStock) -> OtherCatch | None:
    return OtherCatch("unrestricted catch", ("unrestricted",)) if stock.tables["catch"].unrestricted.any() else None
