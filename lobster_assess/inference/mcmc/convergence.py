"""The verdict on whether the draws can be trusted.

The limits on R-hat and on the effective sample size (ESS) are those of Vehtari et al. (2021, Bayesian Analysis 16).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

MOST_RHAT = 1.01
LEAST_ESS = 400
MOST_DIVERGENT = 0.002  # As a share of the transitions.
_HOPELESSLY_DIVERGENT = 0.1


@dataclass(frozen=True)
class Convergence:
    """The convergence diagnostics of a run, and what follows from them."""

    table: pd.DataFrame  # `rhat`, `ess_bulk` and `ess_tail`, with a row for each quantity that is watched.
    divergences: int
    draws: int  # Over all the chains.

    @property
    def converged(self) -> bool:
        """Whether the chains have mixed, with few enough divergences."""
        return not self.mixing_faults and not self.too_divergent

    @property
    def too_divergent(self) -> bool:
        """Whether so many transitions diverged that the draws may be biased."""
        return self.divergences > MOST_DIVERGENT * self.draws

    @property
    def mixing_faults(self) -> list[str]:
        """A description of each fault that more draws could mend."""
        faults = []
        incomplete = self.table.index[self.table.isna().any(axis=1)]
        if len(incomplete):
            faults.append(
                f"R-hat or ESS cannot be worked out for {incomplete[0]} (it needs two or more chains that move)"
            )
        complete = self.table.dropna()
        if complete.empty:
            return faults
        if complete.rhat.max() > MOST_RHAT:
            faults.append(f"R-hat is {complete.rhat.max():.4f} for {complete.rhat.idxmax()}, above {MOST_RHAT}")
        for kind in ("bulk", "tail"):
            ess = complete[f"ess_{kind}"]
            if ess.min() < LEAST_ESS:
                faults.append(f"{kind} ESS is {int(ess.min())} for {ess.idxmin()}, below {LEAST_ESS}")
        return faults

    @property
    def needs_more_draws(self) -> bool:
        """Whether the chains have yet to mix, and more draws could make the run converge."""
        # One chain never has an R-hat, so once its ESS is enough there is nothing more to gain.
        lacks_only_rhat = self.table.rhat.isna().all() and self.table.ess_bulk.fillna(np.inf).min() >= LEAST_ESS
        is_hopeless = lacks_only_rhat or self.divergences > _HOPELESSLY_DIVERGENT * self.draws
        return bool(self.mixing_faults) and not is_hopeless

    def __str__(self) -> str:
        """Return the worst of each diagnostic, for a line of progress."""
        return (
            f"largest R-hat {self.table.rhat.max():.3f}, smallest ESS {self.table.ess_bulk.min():.0f} bulk and "
            f"{self.table.ess_tail.min():.0f} tail, {self.divergences} divergent"
        )
