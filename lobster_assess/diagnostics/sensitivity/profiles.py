"""Profiles of the objective, by component: on any parameter, and on a drift in catchability that the model lacks."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from lobster_assess.compute.threads import in_threads
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import LEVEL, Finding, Part, data_name, listed
from lobster_assess.diagnostics.refits.refitter import Fit, FitError
from lobster_assess.diagnostics.refits.variants import Variant, data_sets, with_trend
from lobster_assess.diagnostics.schema import TREND
from lobster_assess.stock.stock import cpue_series

_TRENDS = (-0.02, -0.01, -0.005, 0.005, 0.01, 0.02)
_ERRORS = np.array([-3, -2.25, -1.5, -0.75, 0.75, 1.5, 2.25, 3])
_SIGNIFICANT = stats.chi2.isf(LEVEL, 1) / 2
BETTER_MODE = 0.1  # A fall in the objective that is more than the search's own error.


def usual_profiles(base: BaseCase) -> list[str]:
    names = [name for name in (base.family.size_parameter, "M", "r", "P", "shape") if name in base.estimates.index]
    main = cpue_series(base.stock)[:1]
    return names + [TREND for name in main if not getattr(base.stock.settings.indices[name], "drift", False)]


def review_profiles(base: BaseCase, wanted: Mapping[str, Sequence[float] | None]) -> Part:
    centres = {name: 0.0 if name == TREND else float(base.estimates["mode"][name]) for name in wanted}
    grids = {name: sorted(values or _usual_values(base, name)) for name, values in wanted.items()}
    sides = [
        (name, side)
        for name, grid in grids.items()
        for side in ([v for v in reversed(grid) if v < centres[name]], [v for v in grid if v > centres[name]])
    ]
    fits: dict[str, dict[float, Fit]] = {name: {centre: base.fit} for name, centre in centres.items()}
    part, rows = Part(), []
    for (name, _), found in zip(sides, in_threads(lambda side: _outward(base, *side), sides), strict=True):
        fits[name] |= {value: fit for value, fit in found.items() if isinstance(fit, Fit)}
        part.failures += [
            f"The profile at {name} = {v:.4g}: {fit}." for v, fit in found.items() if isinstance(fit, FitError)
        ]
    for name, own in fits.items():
        for value, fit in sorted(own.items()):
            changes = {key: fit.components[key] - base.fit.components[key] for key in fit.components}
            status = {key: float(fit.values[key]) for key in base.status}
            for key, change in (changes | {"total": sum(changes.values())}).items():
                rows.append({"name": name, "value": value, "data_set": key, "change": change, **status})
        if name in (p.prior_sd_parameter for p in base.stock.parameters):
            part.notes.append(
                f"At a mode, a smaller {name} always looks better than it is, so its profile is not judged. "
                "It shows what depends on the value."
            )
        elif len(own) > 1:
            part.findings.append(_finding(base, name, centres[name], own))
    part.tables["profiles"] = pd.DataFrame(rows)
    return part


def _usual_values(base: BaseCase, name: str) -> Sequence[float]:
    """Three standard errors each way; without one, from half to twice the value, or 0.5 each way for a logarithm."""
    if name == TREND:
        return _TRENDS
    row, meaning = base.estimates.loc[name], base.stock.meanings[name.partition("[")[0]]
    if row.se > 0:
        values = row["mode"] + row.se * _ERRORS
    else:
        values = (
            row["mode"] * 2 ** (_ERRORS / 3) if row["mode"] > 0 and meaning.above >= 0 else row["mode"] + _ERRORS / 6
        )
    if row.lower_bound < row.upper_bound:
        values = values.clip(row.lower_bound, row.upper_bound)
    return [value for value in set(values.tolist()) if meaning.allows(value)]


def _outward(base: BaseCase, name: str, values: Sequence[float]) -> dict[float, Fit | FitError]:
    """Each fit starts from the last, or from a step beyond it along the profile."""
    variant: Callable[[float], Variant] = (
        (lambda value: Variant(with_trend(base.stock, value)))
        if name == TREND
        else (lambda value: Variant(base.stock, pinned={name: value}))
    )
    found: dict[float, Fit | FitError] = {}
    before = last = base.fit.point
    for value in values:
        beyond = {label: 2 * last[label] - before[label] for label in last}
        found[value] = fit = base.refitter.attempt(variant(value), [last, beyond])
        if isinstance(fit, Fit):
            before, last = last, fit.point
    return found


def _finding(base: BaseCase, name: str, centre: float, fits: Mapping[float, Fit]) -> Finding:
    best = min(fits, key=lambda value: fits[value].objective)
    gain, edge = base.fit.objective - fits[best].objective, " (the furthest tried)" * (best in (min(fits), max(fits)))
    if name == TREND:
        series = cpue_series(base.stock)[0]
        check, failed = "Drift in catchability", gain > _SIGNIFICANT
        how = "With that drift"
        drift = f"With the catchability of {series} {'rising' if best > 0 else 'falling'} {abs(best):.1%} a year"
        found = (
            f"{drift}{edge}, the objective is lower by {gain:.1f}, which is {'more than' if failed else 'within'} "
            "chance."
        )
        found = found if best else f"No drift in the catchability of {series} that was tried fits better."
    else:
        is_fixed = base.estimates.prior[name] == "fixed"
        check, failed, how = "Profile", gain > (_SIGNIFICANT if is_fixed else BETTER_MODE), f"At {name} = {best:.4g}"
        found = f"{name} is {'fixed' if is_fixed else 'estimated'} at {centre:.4g}, "
        if failed:
            found += f"but the objective is lower by {gain:.1f} at {best:.4g}{edge}. "
            found += "The data reject the fixed value." if is_fixed else "The base case is not the best mode."
        else:
            found += "and no value tried fits clearly better."
        found += _pulls(base, centre, fits)
    return Finding(check, name, not failed, found, base.effect(how, fits[best]) if failed else None)


def _pulls(base: BaseCase, centre: float, fits: Mapping[float, Fit]) -> str:
    wants: dict[bool, list[str]] = {}
    for name in data_sets(base.stock):
        best = min(fits, key=lambda value: fits[value].components[name])
        if base.fit.components[name] - fits[best].components[name] > _SIGNIFICANT:
            wants.setdefault(best > centre, []).append(data_name(name))
    return "".join(f" A {'higher' if up else 'lower'} value suits {listed(names)}." for up, names in wants.items())
