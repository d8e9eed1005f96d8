"""Profiles of the objective, by component: on any parameter, and on a trend in catchability that the model lacks.

At each value the parameter is held, and all the others are refitted. The objective includes the priors. See Carvalho et
al. (2021), Fisheries Research 240: 105959.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from lobster_assess.compute.threads import in_threads
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import SIGNIFICANCE_LEVEL, Finding, ReviewPart
from lobster_assess.diagnostics.refits.variant_fit import OBJECTIVE_TOLERANCE, FitFailure, VariantFit
from lobster_assess.diagnostics.refits.variants import Variant, with_catchability_trend
from lobster_assess.diagnostics.schema import CATCHABILITY_TREND
from lobster_assess.diagnostics.wording import data_set_title, join_names
from lobster_assess.stock.base_stock import cpue_series

_STANDARD_TRENDS = (-0.02, -0.01, -0.005, 0.005, 0.01, 0.02)  # In catchability, as a share a year.
_STANDARD_STEPS = np.array([-3, -2.25, -1.5, -0.75, 0.75, 1.5, 2.25, 3])  # From the estimate, in standard errors.

# A fall in the objective that is significant by a likelihood ratio test of one parameter. It is about 3.3.
_SIGNIFICANT_FALL = stats.chi2.isf(SIGNIFICANCE_LEVEL, 1) / 2

_ProfileFits = Mapping[float, VariantFit]  # By the profiled value. The base case is one of them.


class _HalfProfile(NamedTuple):
    """The part of a profile on one side of the base case."""

    name: str
    values: list[float]  # In order, outward from the base case.


def standard_profiles(base: BaseCase) -> list[str]:
    """Return the names of the profiles that a review makes unless it is told to skip them."""
    candidates = (base.family.size_parameter, *base.specifics.profiled_parameters)
    names = [name for name in candidates if name in base.estimates.index]
    cpue = cpue_series(base.stock)
    if cpue and cpue[0] not in base.specifics.drifting_series:
        names.append(CATCHABILITY_TREND)
    return names


def review_profiles(base: BaseCase, grids: Mapping[str, Sequence[float] | None]) -> ReviewPart:
    """Fit and judge each profile.

    Parameters
    ----------
    base
        The run under review.
    grids
        The values at which to fit each profile, by a parameter's label or "catchability_trend". None asks for the
        standard values.

    Returns
    -------
    ReviewPart
        A finding for each profile, and a table of the change in each term of the objective along it.
    """
    halves = []
    for name, values in grids.items():
        grid = sorted(values or _standard_values(base, name))
        centre = _base_value(base, name)
        halves.append(_HalfProfile(name, [value for value in reversed(grid) if value < centre]))
        halves.append(_HalfProfile(name, [value for value in grid if value > centre]))

    part = ReviewPart()
    profiles = {name: {_base_value(base, name): base.fit} for name in grids}
    for half, outcomes in zip(halves, in_threads(partial(_fit_outward, base), halves), strict=True):
        for value, outcome in outcomes.items():
            if isinstance(outcome, FitFailure):
                part.failures.append(f"The profile at {half.name} = {value:.4g}: {outcome.reason}.")
            else:
                profiles[half.name][value] = outcome
    part.tables["profiles"] = _profile_table(base, profiles)

    deviation_sds = {parameter.prior_sd_parameter for parameter in base.stock.parameters}
    for name, fits in profiles.items():
        if name in deviation_sds:
            part.notes.append(
                f"At a mode, a smaller {name} always looks better than it is, so its profile is not judged. "
                "It shows what depends on the value."
            )
        elif len(fits) > 1:
            is_trend = name == CATCHABILITY_TREND
            part.findings.append(_check_trend(base, fits) if is_trend else _check_parameter(base, name, fits))
    return part


def _base_value(base: BaseCase, name: str) -> float:
    """Return the value that the profiled quantity has in the base case."""
    return 0.0 if name == CATCHABILITY_TREND else float(base.estimates["mode"][name])


def _standard_values(base: BaseCase, name: str) -> Sequence[float]:
    """Return the values at which to fit a profile if the review file gives none."""
    if name == CATCHABILITY_TREND:
        return _STANDARD_TRENDS
    row = base.estimates.loc[name]
    parameter_name, _, _ = name.partition("[")  # The label of a yearly deviation ends in its year.
    meaning = base.stock.meanings[parameter_name]
    if row.se > 0:
        values = row["mode"] + row.se * _STANDARD_STEPS  # Three standard errors each way.
    elif row["mode"] > 0 and meaning.above >= 0:
        values = row["mode"] * 2 ** (_STANDARD_STEPS / 3)  # From half to twice the value.
    else:
        values = row["mode"] + _STANDARD_STEPS / 6  # 0.5 each way, which suits a logarithm.
    if row.lower_bound < row.upper_bound:
        values = values.clip(row.lower_bound, row.upper_bound)
    return [value for value in set(values.tolist()) if meaning.allows(value)]


def _fit_outward(base: BaseCase, half: _HalfProfile) -> dict[float, VariantFit | FitFailure]:
    """Return the fit at each value of half a profile. Each starts from the last, or from a step beyond it."""
    outcomes = {}
    latest = base.fit.values_by_label
    previous = latest
    for value in half.values:
        if half.name == CATCHABILITY_TREND:
            variant = Variant(with_catchability_trend(base.stock, value))
        else:
            variant = Variant(base.stock, pinned={half.name: value})
        extrapolated = {label: 2 * latest[label] - previous[label] for label in latest}
        outcome = base.refitter.try_fit(variant, [latest, extrapolated])
        outcomes[value] = outcome
        if isinstance(outcome, VariantFit):
            previous = latest
            latest = outcome.values_by_label
    return outcomes


def _profile_table(base: BaseCase, profiles: Mapping[str, _ProfileFits]) -> pd.DataFrame:
    """Return the change from the base case in each term of the objective, and the stock status, at each value."""
    rows = []
    for name, fits in profiles.items():
        for value in sorted(fits):
            fit = fits[value]
            changes = {term: amount - base.fit.components[term] for term, amount in fit.components.items()}
            changes["total"] = sum(changes.values())
            status = base.status_of(fit)
            for term, change in changes.items():
                rows.append({"name": name, "value": value, "data_set": term, "change": change, **status})
    return pd.DataFrame(rows)


class _LowestPoint(NamedTuple):
    """The value at which a profile's objective is lowest."""

    value: float
    fall: float  # In the objective, from the base case.
    caveat: str  # What a message adds if this is at an end of the profile, beyond which it may fall further.


def _lowest_point(base: BaseCase, fits: _ProfileFits) -> _LowestPoint:
    """Return the lowest point of a profile. It may be the base case itself."""
    value = min(fits, key=lambda value: fits[value].objective)
    caveat = " (the furthest tried)" if value in (min(fits), max(fits)) else ""
    return _LowestPoint(value=value, fall=base.fit.objective - fits[value].objective, caveat=caveat)


def _check_trend(base: BaseCase, fits: _ProfileFits) -> Finding:
    """Return whether no steady trend in the catchability of the main index fits significantly better."""
    series = cpue_series(base.stock)[0]
    lowest = _lowest_point(base, fits)
    failed = lowest.fall > _SIGNIFICANT_FALL
    if lowest.value == 0:
        text = f"No drift in the catchability of {series} that was tried fits better."
    else:
        direction = "rising" if lowest.value > 0 else "falling"
        text = (
            f"With the catchability of {series} {direction} {abs(lowest.value):.1%} a year{lowest.caveat}, "
            f"the objective is lower by {lowest.fall:.1f}, which is {'more than' if failed else 'within'} chance."
        )
    effect = base.effect_of("With that drift", fits[lowest.value]) if failed else None
    return Finding(
        check="Drift in catchability", subject=CATCHABILITY_TREND, passed=not failed, text=text, effect=effect
    )


def _check_parameter(base: BaseCase, name: str, fits: _ProfileFits) -> Finding:
    """Return whether the data accept a parameter's fixed value, or whether its estimate is at the lowest point."""
    centre = _base_value(base, name)
    lowest = _lowest_point(base, fits)
    is_fixed = base.estimates.prior[name] == "fixed"
    failed = lowest.fall > (_SIGNIFICANT_FALL if is_fixed else OBJECTIVE_TOLERANCE)

    text = f"{name} is {'fixed' if is_fixed else 'estimated'} at {centre:.4g}, "
    effect = None
    if failed:
        text += f"but the objective is lower by {lowest.fall:.1f} at {lowest.value:.4g}{lowest.caveat}. "
        text += "The data reject the fixed value." if is_fixed else "The base case is not the best mode."
        effect = base.effect_of(f"At {name} = {lowest.value:.4g}", fits[lowest.value])
    else:
        text += "and no value tried fits clearly better."
    text = " ".join([text, *_preferences_of_data_sets(base, centre, fits)])
    return Finding(check="Profile", subject=name, passed=not failed, text=text, effect=effect)


def _preferences_of_data_sets(base: BaseCase, centre: float, fits: _ProfileFits) -> list[str]:
    """Return sentences that name the data sets that a higher value, or a lower one, fits significantly better."""
    titles_by_direction: dict[str, list[str]] = {}
    for data_set in base.observations.rows.data_set.unique():
        terms = {value: fit.components[data_set] for value, fit in fits.items()}
        best_value = min(terms, key=terms.__getitem__)
        if base.fit.components[data_set] - terms[best_value] > _SIGNIFICANT_FALL:
            direction = "higher" if best_value > centre else "lower"
            titles_by_direction.setdefault(direction, []).append(data_set_title(data_set))
    return [f"A {direction} value suits {join_names(titles)}." for direction, titles in titles_by_direction.items()]
