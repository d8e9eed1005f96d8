"""Screens rules by constraints, and ranks them by the utility of Bentley et al. (2003).

The report's page ranks them again as its sliders move. `reporting/templates/ranking.js` must stay the same as this.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lobster_assess.io.errors import suggestion
from lobster_assess.mse.performance.statistics import INDICATORS, THRESHOLDS, indicator_of, percentile_of
from lobster_assess.mse.plans.cases import TOGETHER, Case, cases_of
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.schema import Objective, Settings

_DIGITS = 1e12  # Utilities are compared to this precision, so that rounding does not order equal rules.


def name_problems(plan: Plan, names: Sequence[str]) -> Iterator[str]:
    """`names` are those that every model supplies."""
    for key, stated in plan.settings.named_indicators.items():
        place, name = plan.places.of(*key), percentile_of(stated)[0]
        if name in THRESHOLDS and getattr(plan.settings.indicators, THRESHOLDS[name]) is None:
            yield place.says(f"{name} needs its threshold; give {THRESHOLDS[name]} under [indicators].")
        elif name in INDICATORS and name not in names:
            yield place.says(f"this model cannot supply {name}; use another indicator.")
        elif name not in names:
            yield place.says(f"there is no indicator {name}; {suggestion(name, names)}")


@dataclass(frozen=True)
class Bound:
    """One side of a constraint, in one scenario. It holds where sign * (value - level) <= 0."""

    scenario: int
    indicator: int
    sign: int
    level: float
    text: str


class Chooser:
    """Its methods take means by case, rule and indicator."""

    def __init__(self, plan: Settings, names: list[str], runs: Sequence[str] = (), shared: Sequence[str] = ()) -> None:
        """With several `runs`, only the `shared` indicators have a value in each, and constraints hold in each."""
        self.cases: list[Case] = cases_of(plan, runs)
        shared = shared or names
        abundance = "mean_cpue" if "mean_cpue" in shared else "mean_biomass"
        usual: tuple[str, ...] = ("mean_catch", abundance, "diversity", "p_change", "p_ever_below_10_percent_b0")
        if plan.age is not None:
            usual = ("mean_catch", "catch_aav", "p_below_20_percent_ssb0")
        self.objectives = plan.objective or tuple(Objective(indicator=name) for name in usual if name in shared)
        self.columns = [names.index(objective.indicator) for objective in self.objectives]
        self.bounds = [
            Bound(at, names.index(c.indicator), sign, level, f"{c.indicator} {sense} {level:g} in {case.name}")
            for c in plan.constraint
            for at, case in enumerate(self.cases)
            for sign, sense, level in ((-1, "at least", c.at_least), (1, "at most", c.at_most))
            if level is not None and c.scenario in (None, case.scenario.name) and case.run != TOGETHER
        ]

    def excess(self, means: np.ndarray, margins: np.ndarray | float = 0.0) -> np.ndarray:
        """By bound and rule: how far past the bound a rule is, with a margin added. It passes at 0 or less."""
        margins = np.broadcast_to(margins, means.shape)
        rows = [
            b.sign * (means[b.scenario, :, b.indicator] - b.level)
            + margins[b.scenario, :, b.indicator]
            - 1e-9 * abs(b.level)  # A constant catch of 300 is at least 300, whatever the rounding.
            for b in self.bounds
        ]
        return np.reshape(rows, (len(rows), means.shape[1]))

    def passes(self, means: np.ndarray, margins: np.ndarray | float = 0.0) -> np.ndarray:
        return np.asarray((self.excess(means, margins) <= 0).all(0))

    def scaled(self, means: np.ndarray) -> np.ndarray:
        """By scenario, rule and objective: I / max(I) over the scenario's rules, or 1 - I for a risk."""
        columns = []
        for objective, column in zip(self.objectives, self.columns, strict=True):
            values, scaling = means[..., column], indicator_of(objective.indicator).scaling
            if scaling == "of_best":
                best = values.max(-1, keepdims=True)
                values = values / np.where(best > 0, best, 1)
            elif scaling == "of_least":
                values = np.where(values > 0, values.min(-1, keepdims=True) / np.where(values > 0, values, 1), 1)
            columns.append(np.clip(1 - values if scaling == "one_minus" else values, 0, 1))
        return np.round(np.stack(columns, axis=-1), 10)

    def utility(self, scaled: np.ndarray) -> np.ndarray:
        """The geometric mean of U, which is 0 below the minimum, 1 from satiation, and a straight line between."""
        low, high = np.array([(objective.minimum, objective.satiation) for objective in self.objectives]).T
        between = np.clip((scaled - low) / np.where(high > low, high - low, 1), 0, 1)
        return np.where(scaled >= high, 1.0, between).prod(-1) ** (1 / len(self.objectives))

    def order(self, scaled: np.ndarray, passes: np.ndarray) -> np.ndarray:
        """A scenario's rules, best first: those that pass, by utility, then by the first objective, then as listed."""
        return np.lexsort((-scaled[:, 0], -np.floor(self.utility(scaled) * _DIGITS + 0.5), ~passes))


def on_frontier(scaled: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Whether each rule is one of `among` that no other of them equals on every column and beats on one."""
    kept: list[int] = []
    for at in np.flatnonzero(among)[np.lexsort(-scaled[among].T[::-1])]:  # No rule can be beaten by a later one.
        leaders = scaled[kept]
        if not ((leaders >= scaled[at]).all(1) & (leaders > scaled[at]).any(1)).any():
            kept.append(at)
    return np.isin(np.arange(len(scaled)), kept)
