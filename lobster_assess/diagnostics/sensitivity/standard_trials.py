"""The sensitivity trials that every review runs, after section 2.3.1 of Breen et al. (2002)."""

from lobster_assess.diagnostics.by_model.table import model_specifics
from lobster_assess.diagnostics.data_sets import can_drop, data_sets
from lobster_assess.diagnostics.refits.variants import (
    HALF_AND_TWICE,
    Variant,
    with_catch,
    with_catchability_trend,
    with_scaled_settings,
)
from lobster_assess.diagnostics.wording import data_set_title
from lobster_assess.stock.base_stock import BaseStock, cpue_series


def standard_trials(stock: BaseStock) -> dict[str, Variant]:
    """Return, by name, each of the standard trials that applies to a stock."""
    trials = {}
    for data_set in data_sets(stock):
        if can_drop(stock, [data_set]):
            trials[f"No {data_set_title(data_set)}"] = Variant(stock, dropped=(data_set,))

    cpue = cpue_series(stock)
    if cpue and len(data_sets(stock)) > 1:
        main_series = cpue[0]
        for word, factor in HALF_AND_TWICE.items():
            reweighted = with_scaled_settings(stock, [f"indices.{main_series}.weight"], factor)
            trials[f"{word} the weight of {data_set_title(main_series)}"] = Variant(reweighted)

    specifics = model_specifics(stock)
    trials |= specifics.extra_trials()

    if other_catch := specifics.other_catch:
        for word, factor in HALF_AND_TWICE.items():
            multiplied = with_catch(stock, dict.fromkeys(other_catch.fleets, factor))
            trials[f"{word} the {other_catch.title}"] = Variant(multiplied)
    if cpue:
        trials["Catchability rises 1% a year"] = Variant(with_catchability_trend(stock, 0.01))
    return trials
