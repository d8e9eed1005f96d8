"""How many of NUTS's transitions diverged, and where in the posterior they lie.

Draws that a restart discarded also show where they lie.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool
from scipy import stats

from lobster_assess.diagnostics.findings import Effect, Finding
from lobster_assess.diagnostics.followed_quantities import status_indicator_names
from lobster_assess.diagnostics.wording import join_names
from lobster_assess.inference.mcmc.convergence import MOST_DIVERGENT
from lobster_assess.inference.mcmc.draw_statistics import Draws

_FEWEST_TO_LOCATE = 3  # Fewer divergences say nothing of where they lie.
_FALSE_ALARM_RATE = 0.05  # The probability that some quantity is named when divergences are spread evenly.
_MOST_NAMED = 3


class DivergenceReview(NamedTuple):
    """Where the divergences lie, and the verdict on them."""

    locations: pd.DataFrame  # The mean quantile of each quantity in the divergent draws.
    finding: Finding


def review_divergences(
    kept: Draws, diverging: Bool[np.ndarray, "chain draw"], discarded: Sequence[Draws]
) -> DivergenceReview:
    """Check that few draws diverged, and look for the part of the posterior in which they did.

    Parameters
    ----------
    kept
        The run's draws of each quantity.
    diverging
        Which of those draws diverged.
    discarded
        For each restart, the earlier draws of the same quantities, and of `diverging`.

    Returns
    -------
    DivergenceReview
        Its verdict rests on the kept draws alone. Its locations use the discarded draws too.
    """
    pooled = {}
    for name, chains in kept.items():
        pooled[name] = np.concatenate([chains, *(restart[name] for restart in discarded)], axis=None)
    is_divergent = np.concatenate([diverging, *(restart["diverging"] for restart in discarded)], axis=None)
    locations = _locate(pooled, is_divergent)
    passed = bool(diverging.mean() <= MOST_DIVERGENT)

    sentences = [f"{diverging.sum()} of {diverging.size:,} draws diverged (limit {MOST_DIVERGENT:.1%})."]
    for restart in discarded:
        sentences.append(
            f"Before a restart with shorter steps, {restart['diverging'].size:,} draws were discarded, as "
            f"{restart['diverging'].sum()} of them diverged."
        )
    if discarded or not passed:
        sentences.append(_describe_locations(locations, int(is_divergent.sum())))

    effect = None if passed else _effect_in_divergent_draws(pooled, is_divergent)
    finding = Finding(check="Divergences", passed=passed, text=" ".join(sentences), effect=effect)
    return DivergenceReview(locations, finding)


def _locate(pooled: Draws, is_divergent: Bool[np.ndarray, " draw"]) -> pd.DataFrame:
    """Return the mean quantile of each quantity in the divergent draws, the furthest from the middle first."""
    count = int(is_divergent.sum())
    names = list(pooled) if count >= _FEWEST_TO_LOCATE else []
    quantiles = [(stats.rankdata(pooled[name])[is_divergent].mean() - 0.5) / is_divergent.size for name in names]
    rows = pd.DataFrame({"name": names, "quantile": quantiles, "divergences": count})
    # The mean of so many uniform quantiles has this standard error.
    rows["se"] = 1 / np.sqrt(12 * rows.divergences)
    return rows.sort_values("quantile", key=lambda quantile: -abs(quantile - 0.5))


def _describe_locations(locations: pd.DataFrame, count: int) -> str:
    """Return a sentence that names the quantities that are clearly high or low in the divergent draws."""
    if locations.empty:
        return "That is too few to say where they lie."
    critical_z = stats.norm.isf(_FALSE_ALARM_RATE / 2 / len(locations))
    is_clear = abs(locations["quantile"] - 0.5) > locations.se * critical_z
    named = locations[is_clear].head(_MOST_NAMED)
    if named.empty:
        return f"The {count} divergences do not clearly lie at the high or low end of any quantity."
    clauses = []
    for name, quantile in zip(named["name"], named["quantile"], strict=True):
        clauses.append(f"{name} is {'low' if quantile < 0.5 else 'high'}")
    return f"They lie where {join_names(clauses)}."


def _effect_in_divergent_draws(pooled: Draws, is_divergent: Bool[np.ndarray, " draw"]) -> Effect:
    """Return the change in stock status from the median of all draws to that of the divergent ones."""
    changes = {
        name: float(np.median(pooled[name][is_divergent]) / np.median(pooled[name]) - 1)
        for name in status_indicator_names(pooled)
    }
    return Effect("In those draws, whose region the chains may under-sample", changes)
