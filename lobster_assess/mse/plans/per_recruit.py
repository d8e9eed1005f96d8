"""A plan's yield-per-recruit analysis, which gives reference fishing mortalities (Breen et al. 2003, section 4.6)."""

from typing import Annotated

import numpy as np
import pandas as pd
from jaxtyping import Float
from pydantic import Field
from scipy.optimize import brentq

from lobster_assess.io.schema_fields import NonNegative, Positive, Section
from lobster_assess.stock.length.schema import WeightCurve

_TABULATED_N = (0.05, 0.06, 0.07, 0.08, 0.09, 0.1, 0.15, 0.2)  # The n of each F_n in per_recruit.csv.
_HIGHEST_F = 50.0  # The upper end of the interval in which F_n is sought.
_F_STEP = 1e-6  # Of the central difference that gives the slope of yield.
_F_DECIMALS = 4
_ANY_POSITIVE_F = 0.1


class PerRecruitSex(Section):
    """The growth, size limit and vulnerability of one sex."""

    asymptotic_size: Positive  # In mm.
    growth_share: Annotated[Positive, Field(lt=1)]  # A moult closes this share of the gap to the asymptotic size.
    two_moults_below: NonNegative = 0.0  # In mm. An animal still below this after a moult has another that year.
    size_limit: NonNegative  # The minimum legal size, in mm.
    weight: WeightCurve  # Weight = a * size^b.
    fishing_share: Annotated[Positive, Field(le=1)] = 1.0  # Multiplies F for this sex.

    def sizes_at_age(self, first_size: float, ages: int) -> Float[np.ndarray, " age"]:
        """Return the size, in mm, of an animal that recruits at `first_size`, in each of its first `ages` years."""
        sizes = [first_size]
        for _ in range(ages - 1):
            size = self._size_after_moult(sizes[-1])
            if size < self.two_moults_below:
                size = self._size_after_moult(size)
            sizes.append(size)
        return np.array(sizes)

    def _size_after_moult(self, size: float) -> float:
        return size + self.growth_share * (self.asymptotic_size - size)


class PerRecruitSettings(Section):
    """The table [per_recruit]: the life of one recruit of each sex."""

    natural_mortality: Annotated[Positive, Field(le=2)]  # M, per year.
    first_size: Positive  # The size of a recruit, in mm.
    ages: Annotated[int, Field(strict=True, ge=2, le=500)]  # The number of years for which it is followed.
    male: PerRecruitSex
    female: PerRecruitSex

    def model_post_init(self, _: object) -> None:
        """Refuse settings under which fishing yields nothing."""
        if not self.yield_per_recruit(_ANY_POSITIVE_F) > 0:
            raise ValueError("no animal reaches its size_limit; check the sizes, growth and ages")

    def yield_per_recruit(self, fishing_mortality: float) -> float:
        """Return the lifetime yield of one recruit of each sex, at a constant fishing mortality.

        This is Baranov's catch equation, summed over the sexes: B F / (F + M) (1 - exp(-F - M)), where B is the
        biomass at the start of the year, summed over the ages of legal size.
        """
        m = self.natural_mortality
        total_yield = 0.0
        for sex in (self.male, self.female):
            f = fishing_mortality * sex.fishing_share
            sizes = sex.sizes_at_age(self.first_size, self.ages)
            is_legal = sizes >= sex.size_limit
            total_mortality = m + f * is_legal
            survivorship = np.exp(total_mortality - total_mortality.cumsum())  # To the start of each age.
            legal_biomass = (survivorship * is_legal * sex.weight.a * sizes**sex.weight.b).sum()
            total_yield += legal_biomass * f / (f + m) * -np.expm1(-f - m)
        return total_yield

    def reference_f(self, n: float) -> float:
        """Return F_n, the fishing mortality at which the slope of yield is n times its slope with no fishing.

        The result is rounded to four decimals.
        """
        target_rise = n * self._rise_in_yield(0)
        root = brentq(lambda f: self._rise_in_yield(f) - target_rise, 0, _HIGHEST_F)
        return round(root, _F_DECIMALS)

    def _rise_in_yield(self, f: float) -> float:
        """Return the central difference of yield about `f`, which is proportional to its slope there."""
        return self.yield_per_recruit(f + _F_STEP) - self.yield_per_recruit(f - _F_STEP)

    def table(self) -> pd.DataFrame:
        """Return the table per_recruit.csv: F_n and its yield, for the usual values of n."""
        rates = [self.reference_f(n) for n in _TABULATED_N]
        yields = [self.yield_per_recruit(f) for f in rates]
        return pd.DataFrame({"n": _TABULATED_N, "f": rates, "yield_per_recruit": yields})
