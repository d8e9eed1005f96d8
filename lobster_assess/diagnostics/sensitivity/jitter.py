"""Searches from scattered starts, for a mode that the base case missed."""

import pandas as pd

from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.compute.threads import in_threads
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import Finding, Part
from lobster_assess.diagnostics.refits.refitter import Fit, FitError
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.diagnostics.sensitivity.profiles import BETTER_MODE
from lobster_assess.inference.coordinates import to_parameters, to_position

_SCATTER = 0.3  # On the probit scale: in the middle of a parameter's range, an SD of an eighth of that range.
_RIVAL = 2.0  # A mode whose objective is within this of the base case's fits about as well.


def review_starts(base: BaseCase, count: int) -> Part:
    free = base.fit.free

    def search(number: int) -> Fit | FitError:
        noise = _SCATTER * random_numbers(base.seed, Stream.JITTER, number).standard_normal(len(free.labels))
        start = to_parameters(free, to_position(free, base.fit.mode.x) + noise)
        return base.refitter.attempt(Variant(base.stock), [dict(zip(free.labels, start, strict=True))], afresh=True)

    found = in_threads(search, range(count))
    fits = {at + 1: fit for at, fit in enumerate(found) if isinstance(fit, Fit)}
    excess = {at: fit.objective - base.fit.objective for at, fit in fits.items()}
    rows = [(at, excess[at], *(float(fit.values[name]) for name in base.status)) for at, fit in fits.items()]
    part = Part(tables={"jitters": pd.DataFrame(rows, columns=["start", "change", *base.status])})
    part.failures = [f"Jittered start {at + 1}: {fit}." for at, fit in enumerate(found) if isinstance(fit, FitError)]
    if not fits:
        return part
    effects = {at: base.effect("At that mode", fit) for at, fit in fits.items() if excess[at] < _RIVAL}
    others = [at for at, effect in effects.items() if excess[at] < -BETTER_MODE or effect.matters != "little"]
    returned = sum(abs(change) <= BETTER_MODE for change in excess.values())
    text = f"{returned} of {count} scattered starts came back to the base case's objective"
    if others:
        best = min(others, key=excess.__getitem__)
        text += (
            f". One found another mode, whose objective is {'lower' if excess[best] < 0 else 'higher'} by "
            f"{abs(excess[best]):.2f}."
        )
        part.findings.append(Finding("Other modes", "", False, text, effects[best]))
    else:
        part.findings.append(
            Finding("Other modes", "", True, f"{text}, and none found a better mode or a close rival.")
        )
    return part
