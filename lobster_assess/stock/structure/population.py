"""The parts of a structure that describe the animals: their classes, growth, seasons and recruitment.

A field that is said to name a parameter may name a constant of the structure instead.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

GrowthCurve: TypeAlias = Literal["schnute_francis", "inverse_logistic", "moult", "linear", "matrix"]
CURVES_BY_MOULT = ("moult", "linear", "matrix")  # These give the growth of one moult. The others give that of a time.


class SizeCurve(NamedTuple):
    """A share that depends on size, such as selectivity. `processes/size_curves.py` has the formula of each shape."""

    shape: str
    roles: tuple[str, ...] = ()  # What the formula calls its parameters, such as "peak".
    parameters: tuple[str, ...] = ()  # What the stock calls them, in the same order.
    scaled_at: int | Literal["peak"] | None = None  # The curve is divided by its value in this bin, or by its highest.

    @classmethod
    def with_parameters(cls, shape: str, by_role: Mapping[str, str]) -> "SizeCurve":
        """Return the curve whose parameters have these names, by role."""
        return cls(shape, tuple(by_role), tuple(by_role.values()))


EVERY_ANIMAL = SizeCurve("all")


@dataclass(frozen=True, eq=False)
class GrowthGroup:
    """Classes that grow alike."""

    name: str
    curve: GrowthCurve
    parameters: Mapping[str, str]  # The name of each of the curve's parameters, by its role there.
    reference_sizes: tuple[float, float]  # mm. Where the curve's increment and ratio apply.
    moult_probability: SizeCurve | None = None  # None if every animal grows.
    matrix: NDArray[np.floating] | None = None  # For that curve: from the bin of each row to that of each column.

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """All the parameters that its growth depends on."""
        of_moulting = () if self.moult_probability is None else self.moult_probability.parameters
        return (*self.parameters.values(), *of_moulting)


@dataclass(frozen=True, eq=False)
class AnimalClass:
    """Animals that the model counts apart, such as mature females."""

    name: str
    sex: str
    growth_group: int  # Its position among the growth groups.
    natural_mortality: str  # The name of its M.
    weight: NDArray[np.floating]  # Tonnes, by year and bin, up to the year after the last.
    recruit_share: float  # Its recruits, as a multiple of the year's recruitment.
    spawning: NDArray[np.floating]  # By bin, the share of its weight that counts as spawning biomass.
    matures_into: int | None = None  # The position of the class that it can join.
    maturation: SizeCurve | None = None  # The share that does so in a year.


class Season(NamedTuple):
    """One time step of the year. Spawners are counted at its start. Deaths, growth and recruitment follow in turn."""

    number: int  # As tables give it, from 1.
    covers: tuple[int, ...]  # Which of the last year's seasons it spans, from 0. An annual step spans them all.
    growth: tuple[float, ...]  # For each growth group: the number of moults, or else the years of growth.
    maturation: float  # The share of a year's maturation.
    recruitment: float  # The share of a year's recruits.
    counts_spawners: bool


class GrowthInGap(NamedTuple):
    """The growth of a year between two eras, as a weighted mean of that of a year in each."""

    years: tuple[int, ...]
    weights: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class RecruitmentProcess:
    """How many animals recruit each year, and at what sizes. `processes/recruitment.py` has the equations."""

    size_shape: Literal["given", "normal", "gamma"]
    deviation_years: tuple[int, int]
    deviation_starts: tuple[int, ...]  # The first year of each estimated deviation. Later ones may share it.
    first_bias_corrected: int  # The first year whose deviation has -sigma_R^2 / 2 added.
    given_sizes: NDArray[np.floating] | None = None  # By bin, summing to 1.
    size_parameters: Mapping[str, str] = field(default_factory=dict)  # By role, for the other shapes.
    bins_recruited: int | None = None  # Only so many bins get recruits. None is all of them.
    autocorrelation: str | None = None  # The name of rho, if deviations are autocorrelated.
    has_beverton_holt: bool = False
    spawning_lag: int = 0  # Years from spawning to recruitment, under Beverton-Holt.

    def deviation_of(self, years: NDArray[np.integer]) -> NDArray[np.intp]:
        """Return which estimated deviation each year uses: the first before them all, and the last after."""
        return np.maximum(np.searchsorted(self.deviation_starts, years, side="right") - 1, 0)
