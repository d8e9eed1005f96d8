"""The sensitivities that every review runs, after section 2.3.1 of Breen et al. (2002)."""

from collections.abc import Iterator
from typing import Any

from lobster_assess.diagnostics.findings import data_name
from lobster_assess.diagnostics.refits.variants import (
    Variant,
    can_drop,
    data_sets,
    setting,
    with_catch,
    with_settings,
    with_trend,
)
from lobster_assess.stock.schema import LENGTHS, SEXES
from lobster_assess.stock.stock import BaseStock, Stock, cpue_series

_FACTORS = {"Half": 0.5, "Twice": 2.0}


def standard_trials(stock: BaseStock) -> dict[str, Variant]:
    trials = {
        f"No {data_name(name)}": Variant(stock, dropped=(name,)) for name in data_sets(stock) if can_drop(stock, [name])
    }
    trials |= dict(_other_weights(stock))
    stocks = {name: with_settings(stock, changes) for name, changes in _changes(stock)}
    if stock.tables["catch"].unrestricted.any():
        stocks |= {
            f"{word} the unrestricted catch": with_catch(stock, {"unrestricted": by}) for word, by in _FACTORS.items()
        }
    if cpue_series(stock):
        stocks["Catchability rises 1% a year"] = with_trend(stock, 0.01)
    return trials | {name: Variant(own) for name, own in stocks.items()}


def _other_weights(stock: BaseStock) -> Iterator[tuple[str, Variant]]:
    weights = {name: [f"indices.{name}.weight"] for name in cpue_series(stock)[:1] if len(data_sets(stock)) > 1}
    if LENGTHS in data_sets(stock):
        weights[LENGTHS] = [
            f"length_frequencies.{key}" for key in (*(f"{sex}.weight" for sex in SEXES), "sex_ratio_weight")
        ]
    for name, keys in weights.items():
        for word, factor in _FACTORS.items():
            if name == LENGTHS and not _weights_scale_the_length_likelihood(stock):
                variant = Variant(stock, scaled={LENGTHS: factor})
            else:
                variant = Variant(with_settings(stock, {key: factor * setting(stock, key) for key in keys}))
            yield f"{word} the weight of {data_name(name)}", variant


def _weights_scale_the_length_likelihood(stock: BaseStock) -> bool:
    """The normal likelihood squares its weights, and an estimated theta or common sigma would undo a change in them."""
    return setting(stock, "length_frequencies.likelihood") == "multinomial" and not stock.has_free("ln_sigma")


def _changes(stock: BaseStock) -> Iterator[tuple[str, dict[str, Any]]]:
    entries, main = stock.settings.parameters, cpue_series(stock)[:1]
    if isinstance(stock, Stock):
        limbs = {name: entry.fixed for name, entry in entries.items() if "_right_" in name and entry.fixed is not None}
        if limbs and LENGTHS in data_sets(stock):
            bounds = {name: (min(value, stock.settings.sizes.width), 1.25 * value) for name, value in limbs.items()}
            yield "Right limb estimated", dict(_freed(name, value, *bounds[name]) for name, value in limbs.items())
        if main and (power := entries["cpue_power"].fixed) is not None:
            yield "CPUE power estimated", dict([_freed("cpue_power", power, min(0.2, power), max(2.0, power))])
        elif main:
            yield "CPUE power of 1", {"parameters.cpue_power": {"fixed": 1.0}}
        return
    if robust := [name for name, series in stock.settings.indices.items() if series.likelihood == "robust"]:
        yield "Plain lognormal likelihood", {f"indices.{name}.likelihood": "lognormal" for name in robust}
    if "shape" in entries and entries["shape"].fixed != 1:
        yield "Schaefer's curve", {"parameters.shape": {"fixed": 1.0}}


def _freed(name: str, initial: float, lower: float, upper: float) -> tuple[str, dict[str, float]]:
    return f"parameters.{name}", {"initial": initial, "lower": lower, "upper": upper}
