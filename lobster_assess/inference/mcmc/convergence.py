"""Whether the draws can be trusted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

MOST_RHAT = 1.01
LEAST_ESS = 400
MOST_DIVERGENT = 0.002
_HOPELESSLY_DIVERGENT = 0.1


@dataclass(frozen=True)
class Convergence:
    table: pd.DataFrame
    divergences: int
    draws: int

    @property
    def mixing_faults(self) -> list[str]:
        """What more draws could mend."""
        faults = []
        if len(unknown := self.table.index[self.table.isna().any(axis=1)]):
            faults.append(f"R-hat or ESS cannot be worked out for {unknown[0]} (it needs two or more chains that move)")
        known = self.table.dropna()
        if len(known) and known.rhat.max() > MOST_RHAT:
            faults.append(f"R-hat is {known.rhat.max():.4f} for {known.rhat.idxmax()}, above {MOST_RHAT}")
        for kind in ("bulk", "tail"):
            if len(known) and (ess := known[f"ess_{kind}"]).min() < LEAST_ESS:
                faults.append(f"{kind} ESS is {int(ess.min())} for {ess.idxmin()}, below {LEAST_ESS}")
        return faults

    @property
    def too_divergent(self) -> bool:
        return self.divergences > MOST_DIVERGENT * self.draws

    @property
    def needs_more_draws(self) -> bool:
        """False once the chains have mixed, or where no number of draws would make the run converge."""
        hopeless = self.table.rhat.isna().all() and self.table.ess_bulk.fillna(np.inf).min() >= LEAST_ESS
        return bool(self.mixing_faults) and not hopeless and self.divergences <= _HOPELESSLY_DIVERGENT * self.draws

    def __str__(self) -> str:
        return (
            f"largest R-hat {self.table.rhat.max():.3f}, smallest ESS {self.table.ess_bulk.min():.0f} bulk and "
            f"{self.table.ess_tail.min():.0f} tail, {self.divergences} divergent"
        )

    @property
    def converged(self) -> bool:
        return not self.mixing_faults and not self.too_divergent
