"""How many draws diverged, and where in the posterior they lie. Draws that a restart discarded count too."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from lobster_assess.diagnostics.findings import Effect, Finding, listed, status_indicators
from lobster_assess.inference.mcmc.convergence import MOST_DIVERGENT
from lobster_assess.inference.mcmc.draw_statistics import Draws

_FEWEST_DIVERGENCES = 3  # Fewer say nothing of where they lie.
_LEVEL = 0.05  # The chance that some quantity is named when divergences are spread evenly.
_MOST_NAMED = 3


def review_divergences(kept: Draws, diverging: np.ndarray, discarded: Sequence[Draws]) -> tuple[pd.DataFrame, Finding]:
    """Return where the divergences lie, and the verdict on them.

    `discarded` has, for each restart, the draws of the quantities of `kept` and of `diverging`.
    """
    pooled = {name: np.concatenate([kept[name], *(part[name] for part in discarded)], axis=None) for name in kept}
    diverged = np.concatenate([diverging, *(part["diverging"] for part in discarded)], axis=None)
    places = _places(pooled, diverged)

    sentences = [f"{diverging.sum()} of {diverging.size:,} draws diverged (limit {MOST_DIVERGENT:.1%})."]
    for part in discarded:
        sentences.append(
            f"Before a restart with shorter steps, {part['diverging'].size:,} draws were discarded, as "
            f"{part['diverging'].sum()} of them diverged."
        )
    passed = diverging.mean() <= MOST_DIVERGENT
    if discarded or not passed:
        sentences.append(_where(places, int(diverged.sum())))
    if passed:
        return places, Finding("Divergences", "", True, " ".join(sentences))

    changes = {
        name: float(np.median(pooled[name][diverged]) / np.median(pooled[name]) - 1) for name in status_indicators(kept)
    }
    effect = Effect("In those draws, whose region the chains may under-sample", changes)
    return places, Finding("Divergences", "", False, " ".join(sentences), effect)


def _places(pooled: Draws, diverged: np.ndarray) -> pd.DataFrame:
    """Return the mean quantile of each quantity in the divergent draws, the furthest from the middle first."""
    count = int(diverged.sum())
    names = list(pooled) if count >= _FEWEST_DIVERGENCES else []
    quantiles = [(stats.rankdata(pooled[name])[diverged].mean() - 0.5) / diverged.size for name in names]
    rows = pd.DataFrame({"name": names, "quantile": quantiles, "divergences": count})
    # The mean of so many uniform quantiles has this standard error.
    rows["se"] = 1 / np.sqrt(12 * rows.divergences)
    return rows.sort_values("quantile", key=lambda share: -abs(share - 0.5))


def _where(places: pd.DataFrame, count: int) -> str:
    if places.empty:
        return "That is too few to say where they lie."
    is_clear = abs(places["quantile"] - 0.5) > places.se * stats.norm.isf(_LEVEL / 2 / len(places))
    named = places[is_clear].head(_MOST_NAMED)
    if named.empty:
        return f"The {count} divergences do not clearly lie at the high or low end of any quantity."
    sides = [f"{row['name']} is {'low' if row['quantile'] < 0.5 else 'high'}" for _, row in named.iterrows()]
    return f"They lie where {listed(sides)}."
