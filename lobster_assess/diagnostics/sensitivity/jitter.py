"""Jittering: searches from scattered starts, for a mode that the base case missed.

See Carvalho et al. (2021), Fisheries Research 240: 105959.
"""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.compute.threads import in_threads
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import Finding, ReviewPart
from lobster_assess.diagnostics.refits.variant_fit import OBJECTIVE_TOLERANCE, FitFailure, VariantFit
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.inference.coordinates import to_parameters, to_position

_JITTER_SD = 0.3  # On the probit scale. In the middle of a parameter's range, it is an eighth of that range.
_RIVAL_MARGIN = 2.0  # A mode whose objective is within this of the base case's fits about as well.


def review_jitter(base: BaseCase, count: int) -> ReviewPart:
    """Refit the base case from `count` scattered starts, and return whether any found another mode that matters."""
    part = ReviewPart()
    fits = {}  # By the number of the start, from 1.
    outcomes = in_threads(partial(_fit_from_scattered_start, base), range(count))
    for number, outcome in enumerate(outcomes, start=1):
        if isinstance(outcome, FitFailure):
            part.failures.append(f"Jittered start {number}: {outcome.reason}.")
        else:
            fits[number] = outcome

    rows = [
        {"start": number, "change": fit.objective - base.fit.objective, **base.status_of(fit)}
        for number, fit in fits.items()
    ]
    part.tables["jitters"] = pd.DataFrame(rows, columns=["start", "change", *base.status_names])
    if fits:
        part.findings.append(_check_other_modes(base, fits, count))
    return part


def _fit_from_scattered_start(base: BaseCase, index: int) -> VariantFit | FitFailure:
    """Return the fit from the base mode plus normal noise, which is added on a scale that keeps it within bounds."""
    free = base.fit.free
    noise = _JITTER_SD * random_numbers(base.seed, Stream.JITTER, index).standard_normal(len(free.labels))
    start = to_parameters(free, to_position(free, base.fit.mode.x) + noise)
    start_by_label = dict(zip(free.labels, start, strict=True))
    return base.refitter.try_fit(Variant(base.stock), [start_by_label], far_from_mode=True)


def _check_other_modes(base: BaseCase, fits: Mapping[int, VariantFit], count: int) -> Finding:
    """Return whether no start found a better mode, or one about as good with a different stock status."""
    returned = 0
    other_modes = []
    for fit in fits.values():
        change = fit.objective - base.fit.objective
        if abs(change) <= OBJECTIVE_TOLERANCE:
            returned += 1
        is_better = change < -OBJECTIVE_TOLERANCE
        is_rival = change < _RIVAL_MARGIN and base.effect_of("At that mode", fit).matters != "little"
        if is_better or is_rival:
            other_modes.append(fit)

    text = f"{returned} of {count} scattered starts came back to the base case's objective"
    if not other_modes:
        return Finding(check="Other modes", passed=True, text=f"{text}, and none found a better mode or a close rival.")
    best = min(other_modes, key=lambda fit: fit.objective - base.fit.objective)
    change = best.objective - base.fit.objective
    text += f". One found another mode, whose objective is {'lower' if change < 0 else 'higher'} by {abs(change):.2f}."
    return Finding(check="Other modes", passed=False, text=text, effect=base.effect_of("At that mode", best))
