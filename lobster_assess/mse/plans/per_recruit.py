"""Reference fishing mortalities from yield per recruit (Breen et al. 2003, section 4.6)."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.optimize import brentq

from lobster_assess.io.schema_fields import NonNegative, Positive, Section
from lobster_assess.stock.schema import WeightCurve

_TABULATED = (0.05, 0.06, 0.07, 0.08, 0.09, 0.1, 0.15, 0.2)
_HIGHEST_F, _STEP = 50.0, 1e-6


class Sex(Section):
    asymptotic_size: Positive
    growth_share: Annotated[Positive, Field(lt=1)]
    two_moults_below: NonNegative = 0.0
    size_limit: NonNegative
    weight: WeightCurve
    fishing_share: Annotated[Positive, Field(le=1)] = 1.0

    def sizes(self, first: float, ages: int) -> np.ndarray:
        """A moult closes `growth_share` of the gap to the asymptote. One that is still small moults again that year."""

        def moulted(size: float) -> float:
            return size + self.growth_share * (self.asymptotic_size - size)

        sizes = [first]
        for _ in range(ages - 1):
            once = moulted(sizes[-1])
            sizes.append(moulted(once) if once < self.two_moults_below else once)
        return np.array(sizes)


class PerRecruit(Section):
    natural_mortality: Annotated[Positive, Field(le=2)]
    first_size: Positive
    ages: Annotated[int, Field(strict=True, ge=2, le=500)]
    male: Sex
    female: Sex

    def model_post_init(self, _: object) -> None:
        if not self.yield_at(0.1) > 0:
            raise ValueError("no animal reaches its size_limit; check the sizes, growth and ages")

    def yield_at(self, f: float) -> float:
        """The sum over sexes of B F / (F + M) (1 - exp(-F - M)), where B is the legal biomass of one recruit."""
        total, m = 0.0, self.natural_mortality
        for sex in (self.male, self.female):
            sizes, own = sex.sizes(self.first_size, self.ages), f * sex.fishing_share
            legal = sizes >= sex.size_limit
            deaths = m + own * legal
            biomass = (np.exp(deaths - deaths.cumsum()) * legal * sex.weight.a * sizes**sex.weight.b).sum()
            total += biomass * own / (own + m) * -np.expm1(-own - m)
        return total

    def f_at(self, n: float) -> float:
        """F_n, where the slope of yield is n times its slope at no fishing. To four decimals."""

        def slope(f: float) -> float:
            return self.yield_at(f + _STEP) - self.yield_at(f - _STEP)

        return round(brentq(lambda f: slope(f) - n * slope(0), 0, _HIGHEST_F), 4)

    def table(self) -> pd.DataFrame:
        rates = [self.f_at(n) for n in _TABULATED]
        return pd.DataFrame({"n": _TABULATED, "f": rates, "yield_per_recruit": map(self.yield_at, rates)})
