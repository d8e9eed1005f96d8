"""The trials, peels and data weights that are particular to New Zealand's preset of the length model."""

from dataclasses import replace

import pandas as pd

from lobster_assess.diagnostics.by_model.adjustable_weight import (
    FEWEST_RESIDUALS,
    LENGTH_WEIGHT_KEYS,
    AdjustableWeight,
    tag_weights,
)
from lobster_assess.diagnostics.by_model.later_blocks import without_later_blocks
from lobster_assess.diagnostics.data_sets import data_sets
from lobster_assess.diagnostics.fit.residual_series import mean_size_residuals, residuals_by_data_set, sex_ratio_name
from lobster_assess.diagnostics.refits.variants import (
    HALF_AND_TWICE,
    Peel,
    Variant,
    with_scaled_settings,
    with_settings,
)
from lobster_assess.diagnostics.wording import data_set_title
from lobster_assess.results.layout import Tables
from lobster_assess.stock.base_stock import cpue_series
from lobster_assess.stock.calendar import tag_eras
from lobster_assess.stock.length.schema import LENGTHS, TAGS
from lobster_assess.stock.length.stock import LengthStock

_SEX_RATIO_WEIGHT_KEY = "length_frequencies.sex_ratio_weight"

# The bounds of parameters that a trial frees.
_RIGHT_LIMB_HEADROOM = 1.25  # The upper bound of a right limb of selectivity, as a multiple of its fixed value.
_LOWEST_CPUE_POWER = 0.2
_HIGHEST_CPUE_POWER = 2.0

_FEWEST_YEARS_IN_ERA = 3  # A peel with fewer years of a later growth era leaves that era out.


# Indices


def longest_index_lag(stock: LengthStock) -> int:
    """Return the most years by which any index leads the recruitment that it measures."""
    return max((index.lag or 0 for index in stock.settings.indices.values()), default=0)


def drifting_series(stock: LengthStock) -> tuple[str, ...]:
    """Return the series in whose catchability the model estimates a drift."""
    return tuple(name for name, index in stock.settings.indices.items() if index.drift)


# Standard trials


def extra_trials(stock: LengthStock) -> dict[str, Variant]:
    """Return the trials of the weight of lengths, of the right limb of selectivity, and of the power of CPUE."""
    trials: dict[str, Variant] = {}
    if LENGTHS in data_sets(stock):
        trials |= _length_weight_trials(stock)
        trials |= _right_limb_trial(stock)
    if cpue_series(stock):
        trials |= _cpue_power_trial(stock)
    return trials


def _length_weight_trials(stock: LengthStock) -> dict[str, Variant]:
    """Return the trials that halve and double the log likelihood of the length frequencies.

    The stock file's weights do that only for the plain multinomial. The normal likelihood squares its weights, and an
    estimated theta or common sigma would undo a change in them. There the log likelihood itself is multiplied.
    """
    is_multinomial = stock.settings.length_frequencies.likelihood == "multinomial"
    weights_scale_likelihood = is_multinomial and not stock.has_free("ln_sigma")
    weight_keys = [*LENGTH_WEIGHT_KEYS.values(), _SEX_RATIO_WEIGHT_KEY]
    trials = {}
    for word, factor in HALF_AND_TWICE.items():
        if weights_scale_likelihood:
            variant = Variant(with_scaled_settings(stock, weight_keys, factor))
        else:
            variant = Variant(stock, likelihood_multipliers={LENGTHS: factor})
        trials[f"{word} the weight of {data_set_title(LENGTHS)}"] = variant
    return trials


def _right_limb_trial(stock: LengthStock) -> dict[str, Variant]:
    """Return the trial that estimates each fixed right limb of selectivity, if there is one."""
    changes = {}
    for name, entry in stock.settings.parameters.items():
        if "_right_" in name and entry.fixed is not None:
            changes[f"parameters.{name}"] = {
                "initial": entry.fixed,
                "lower": min(entry.fixed, stock.settings.sizes.width),
                "upper": _RIGHT_LIMB_HEADROOM * entry.fixed,
            }
    if not changes:
        return {}
    return {"Right limb estimated": Variant(with_settings(stock, changes))}


def _cpue_power_trial(stock: LengthStock) -> dict[str, Variant]:
    """Return the trial that estimates the power of CPUE if it is fixed, or that fixes it at 1 if it is estimated."""
    power = stock.settings.parameters["cpue_power"].fixed
    if power is None:
        return {"CPUE power of 1": Variant(with_settings(stock, {"parameters.cpue_power": {"fixed": 1.0}}))}
    entry = {"initial": power, "lower": min(_LOWEST_CPUE_POWER, power), "upper": max(_HIGHEST_CPUE_POWER, power)}
    return {"CPUE power estimated": Variant(with_settings(stock, {"parameters.cpue_power": entry}))}


# Retrospective peels


def peel(stock: LengthStock, observations: pd.DataFrame, last_year: int) -> Peel:
    """Return the stock as it would have been assessed with data up to `last_year`.

    Selectivity epochs and growth eras that those data could not inform are left out, each with a note.
    """
    notes = []

    selectivity_year = None
    if uninformed_changes := _uninformed_selectivity_changes(stock, observations, last_year):
        notes.append(
            f"The retrospective to {last_year} has no data on the selectivity that starts in {uninformed_changes[0]}, "
            "and so keeps the one before. Its biomass is compared with the base case's under that selectivity."
        )
        selectivity_year = uninformed_changes[0] - 1

    eras = stock.settings.growth.eras
    later_starts = [first_year for first_year, _ in eras[1:]]
    if short_eras := [first_year for first_year in later_starts if last_year - first_year + 1 < _FEWEST_YEARS_IN_ERA]:
        notes.append(
            f"The retrospective to {last_year} has under {_FEWEST_YEARS_IN_ERA} years of the growth era that starts in "
            f"{short_eras[0]}, and so leaves out that era and its tags."
        )
        stock = _with_first_eras(stock, len(eras) - len(short_eras))

    variant = Variant(stock, last_year=last_year, selectivity_year=selectivity_year)
    return without_later_blocks(Peel(last_year=last_year, variant=variant, notes=notes), stock, observations)


def _uninformed_selectivity_changes(stock: LengthStock, observations: pd.DataFrame, last_year: int) -> list[int]:
    """Return the first year of each selectivity epoch that a peel has no data on.

    An epoch is kept if it has begun and, where the stock has any length samples, if lengths had been sampled in it.
    """
    sampled_years = observations.year[observations.data_set == LENGTHS]
    last_informed_year = sampled_years[sampled_years <= last_year].max() if len(sampled_years) else last_year
    # That year is NaN if the peel keeps no length sample. Every comparison is then false, and no later epoch is kept.
    return [year for year in stock.settings.fishery.selectivity_changes if not year <= last_informed_year]


def _with_first_eras(stock: LengthStock, count: int) -> LengthStock:
    """Return the stock with only its first `count` growth eras, their parameters and their tags."""
    tables = dict(stock.tables)
    tags = tables.pop("tags", None)
    if tags is not None:
        era = tag_eras(tags, stock.settings)
        if (era <= count).any():
            tables["tags"] = tags.assign(era=era)[era <= count]

    growth = stock.settings.growth
    kept_suffixes = tuple(growth.suffixes[:count])
    parameters = {}
    for name, entry in stock.settings.parameters.items():
        varies_by_era = name.startswith("growth_") and name != "growth_min_sd"
        if not varies_by_era:
            parameters[name] = entry.model_dump()
        elif name.endswith(kept_suffixes):
            new_name = name if count > 1 else name.removesuffix("_1")  # A single era has no suffix.
            parameters[new_name] = entry.model_dump()
    return with_settings(replace(stock, tables=tables), {"growth.eras": growth.eras[:count], "parameters": parameters})


# Data weights


def sdnr_weights(stock: LengthStock, fit_tables: Tables) -> list[AdjustableWeight]:
    """Return the weights that are adjusted to give an SDNR of 1. Data whose SD the model estimates are left alone."""
    weights = []
    for name, residuals in residuals_by_data_set(fit_tables).items():
        if len(residuals) < FEWEST_RESIDUALS:
            continue
        if name == LENGTHS:
            weights += _length_weights(stock, fit_tables["fit_lengths"])
        elif name == sex_ratio_name(LENGTHS):
            if stock.settings.length_frequencies.likelihood == "multinomial":
                weights.append(AdjustableWeight(key=_SEX_RATIO_WEIGHT_KEY, residuals=residuals, power=-2))
        elif name == TAGS:
            weights += tag_weights(stock, residuals)
        else:
            weights.append(AdjustableWeight(key=f"indices.{name}.weight", residuals=residuals, power=-1))
    return weights


def francis_weights(stock: LengthStock, fit_tables: Tables) -> list[AdjustableWeight]:
    """Return the weight of each sex's lengths, with the residuals of mean size by which Francis's method judges it."""
    if "fit_mean_lengths" not in fit_tables:
        return []
    return _length_weights(stock, mean_size_residuals(fit_tables))


def _length_weights(stock: LengthStock, residual_rows: pd.DataFrame) -> list[AdjustableWeight]:
    """Return the weight of each sex's lengths, with that sex's residuals from a table of them."""
    likelihood = stock.settings.length_frequencies.likelihood
    if likelihood == "dirichlet_multinomial":  # It estimates its own weight.
        return []
    power = -1 if likelihood == "normal" else -2
    # Females that were not split by maturity take the weight of mature females.
    rows = residual_rows.query("n > 0").replace({"sex": {"female": "mature_female"}})
    return [
        AdjustableWeight(
            key=LENGTH_WEIGHT_KEYS[sex], residuals=rows_of_sex.residual, power=power, length_set=LENGTHS, sex=sex
        )
        for sex, rows_of_sex in rows.groupby("sex", sort=False)
        if len(rows_of_sex) >= FEWEST_RESIDUALS
    ]
