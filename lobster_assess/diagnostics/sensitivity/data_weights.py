"""Iterative reweighting of the data, by two methods.

"sdnr" adjusts each weight until the SD of its normalised residuals is 1. "francis" does the same for the residuals of
each length sample's mean size, which allows for correlation between size bins (Francis 2011, Canadian Journal of
Fisheries and Aquatic Sciences 68: 1124-1138). `by_model` says which weights each model has.
"""

from collections.abc import Collection, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from lobster_assess.compute.threads import in_threads
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.by_model.adjustable_weight import LENGTH_WEIGHT_KEYS, AdjustableWeight
from lobster_assess.diagnostics.by_model.table import model_specifics
from lobster_assess.diagnostics.findings import SIGNIFICANCE_LEVEL, Finding, ReviewPart
from lobster_assess.diagnostics.fit.residual_statistics import sdnr, spread_p_value
from lobster_assess.diagnostics.refits.variant_fit import FitFailure, VariantFit
from lobster_assess.diagnostics.refits.variants import Variant, numeric_setting, with_settings
from lobster_assess.diagnostics.schema import REWEIGHTING_TITLES
from lobster_assess.diagnostics.wording import data_set_title
from lobster_assess.results.layout import REWEIGHTED
from lobster_assess.stock.files.writer import render_stock_files

_MOST_STEPS = 12
_SD_TOLERANCE = 0.01  # The weights have settled when every SD is within this of 1.
_LARGEST_STEP = 3.0  # The most by which one step multiplies or divides the SD that a weight implies.
_SIGNIFICANT_FIGURES = 4  # Of a new weight.

# A weight has run away when the SD that it implies, relative to the base case's, is below this share of its residuals'
# SD at the first step at which that was under 1.
_RUNAWAY_SHARE = 0.1

# Limits on the SD of the base case's residuals of mean size.
_SMALLEST_MEAN_SIZE_SD = 0.5  # The weight would then rise fourfold.
_LARGEST_MEAN_SIZE_SD = 1.3  # The weight would then fall by two fifths.


class WeightsReview(NamedTuple):
    """The results of reweighting."""

    part: ReviewPart
    trials: dict[str, Variant]  # Each reweighted stock, to be reported with the sensitivity trials.


class _Reweighting(NamedTuple):
    """The end of one method's iteration."""

    fit: VariantFit | FitFailure  # With the last weights.
    steps: pd.DataFrame  # A row for each weight at each step.


def review_weights(base: BaseCase) -> WeightsReview:
    """Reweight the data by each method that applies, and return the check of weights and the reweighted stocks."""
    methods = [method for method in REWEIGHTING_TITLES if _adjustable_weights(method, base.fit)]
    if not methods:
        note = "The model estimates the spread of all its data, so nothing was reweighted."
        return WeightsReview(ReviewPart(notes=[note]), trials={})

    results = dict(zip(methods, in_threads(partial(_reweight, base), methods), strict=True))
    part = ReviewPart(tables={"weights": pd.concat(result.steps for result in results.values())})
    trials = {}
    for method, result in results.items():
        title = REWEIGHTING_TITLES[method]
        if isinstance(result.fit, FitFailure):
            part.failures.append(f"{title}: {result.fit.reason}.")
            continue
        part.notes += [f"{title}: {note}" for note in _notes_on_iteration(base, method, result.steps)]
        trials[title] = result.fit.variant
        for name, text in render_stock_files(result.fit.variant.stock).items():
            part.files[f"{REWEIGHTED}/{method}/{name}"] = text

    if "francis" in results:
        part.extend(_review_length_weights(base, results["francis"].fit))
    return WeightsReview(part, trials)


def _adjustable_weights(method: str, fit: VariantFit) -> list[AdjustableWeight]:
    """Return the weights that a method adjusts, each with its residuals in a fit."""
    specifics = model_specifics(fit.variant.stock)
    if method == "francis":
        return specifics.francis_weights(fit.tables)
    return specifics.sdnr_weights(fit.tables)


def _reweight(base: BaseCase, method: str, frozen_keys: Collection[str] = ()) -> _Reweighting:
    """Adjust all weights but the frozen ones and refit, repeatedly, until the SD of each one's residuals is 1.

    A weight runs away if the model can fit its data exactly. The iteration then starts again, with that weight frozen
    as the stock file states it.
    """
    fit: VariantFit | FitFailure = base.fit
    rows = []
    first_low_sds: dict[str, float] = {}  # For each weight, its residuals' SD at the first step at which that was low.
    for step in range(_MOST_STEPS + 1):
        if isinstance(fit, FitFailure):
            break
        stock = fit.variant.stock
        sds = []
        next_values = {}
        for weight in _adjustable_weights(method, fit):
            if weight.key in frozen_keys:
                continue
            sd = sdnr(weight.residuals)
            value = numeric_setting(stock, weight.key)
            if sd < 1 - _SD_TOLERANCE:
                first_low_sd = first_low_sds.setdefault(weight.key, sd)
                if _relative_implied_sd(base, weight, value) < _RUNAWAY_SHARE * first_low_sd:
                    return _reweight(base, method, [*frozen_keys, *_keys_frozen_with(weight)])
            next_value = _next_value(value, sd, weight.power)
            sds.append(sd)
            next_values[weight.key] = next_value
            rows.append(
                {
                    "method": method,
                    "step": step,
                    "name": weight.key,
                    "weight": value,
                    "sd": sd,
                    "next_weight": next_value,
                }
            )
        if step == _MOST_STEPS or np.allclose(sds, 1, rtol=0, atol=_SD_TOLERANCE):
            break
        fit = base.refitter.try_fit(Variant(with_settings(stock, next_values)), [fit.values_by_label])
    return _Reweighting(fit, pd.DataFrame(rows, columns=["method", "step", "name", "weight", "sd", "next_weight"]))


def _next_value(value: float, sd: float, power: int) -> float:
    """Return a weight's value after one step: value * sd ** power, with the step limited and the result rounded."""
    limited_sd = np.clip(sd, 1 / _LARGEST_STEP, _LARGEST_STEP)
    return float(f"{value * limited_sd**power:.{_SIGNIFICANT_FIGURES}g}")


def _relative_implied_sd(base: BaseCase, weight: AdjustableWeight, value: float) -> float:
    """Return the SD of error that a weight implies at some value, as a share of what it implies in the base case."""
    return (value / numeric_setting(base.stock, weight.key)) ** (1 / weight.power)


def _keys_frozen_with(weight: AdjustableWeight) -> Collection[str]:
    """Return the keys to freeze when a weight runs away. The sexes share their samples, and so are frozen together."""
    return LENGTH_WEIGHT_KEYS.values() if weight.sex else [weight.key]


def _notes_on_iteration(base: BaseCase, method: str, steps: pd.DataFrame) -> Iterator[str]:
    """Yield a note on each weight that was frozen, and one if the rest did not settle."""
    adjusted_keys = set(steps.name)
    frozen = [weight for weight in _adjustable_weights(method, base.fit) if weight.key not in adjusted_keys]
    for name in dict.fromkeys("a weight of lengths" if weight.sex else weight.key for weight in frozen):
        yield f"{name} would rise without limit, as the model can fit those data exactly. Such weights stay as stated."

    last_step = steps[steps.step == steps.step.max()]
    if (abs(last_step.sd - 1) > _SD_TOLERANCE).any():
        yield f"the weights had not settled after {_MOST_STEPS} steps. Those written are the last."


def _review_length_weights(base: BaseCase, reweighted: VariantFit | FitFailure) -> ReviewPart:
    """Return the check of each weight of lengths in the base case, given the fit by Francis's method."""
    weights = _adjustable_weights("francis", base.fit)
    level = SIGNIFICANCE_LEVEL / len(weights)
    part = ReviewPart(findings=[_check_length_weight(base, weight, level, reweighted) for weight in weights])
    if all(sdnr(weight.residuals) < _SMALLEST_MEAN_SIZE_SD for weight in weights):
        part.notes.append(
            "The length frequencies have far less weight than their scatter supports, so intervals may be wider "
            f"than they need be. Consider running the stock in {REWEIGHTED}/francis."
        )
    return part


def _check_length_weight(
    base: BaseCase, weight: AdjustableWeight, level: float, reweighted: VariantFit | FitFailure
) -> Finding:
    """Return whether mean sizes scatter no more widely than the weight of their length frequencies implies."""
    check = "Weight of length frequencies"
    title = data_set_title(weight.length_set, weight.sex)
    sd = sdnr(weight.residuals)
    value = numeric_setting(base.stock, weight.key)
    scatter = (
        f"scatter {sd:.2f} times as widely as a weight of {value:g} implies, "
        f"so Francis's method gives {value * sd**weight.power:.3g}."
    )
    if sd > _LARGEST_MEAN_SIZE_SD and spread_p_value(weight.residuals) < level:
        text = f"The {title} have too much weight. Mean sizes {scatter}"
        effect = base.effect_of(REWEIGHTING_TITLES["francis"], reweighted)
        return Finding(check=check, subject=title, passed=False, text=text, effect=effect)

    text = f"Mean sizes of {title} {scatter}"
    if sd < _SMALLEST_MEAN_SIZE_SD:
        text += " They have far less weight than they could bear."
    return Finding(check=check, subject=title, passed=True, text=text)
