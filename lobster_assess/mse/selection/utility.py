"""The criteria by which a rule is chosen: constraints screen rules out, and a utility function ranks the rest.

The utility is that of Bentley et al. (2003, New Zealand Fisheries Assessment Report 2003/29). The report's page ranks
the rules again as its sliders move, so `reporting/templates/ranking.js` must compute the same as this module.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Integer

from lobster_assess.mse.performance.lookup import statistic_named
from lobster_assess.mse.performance.scores import ScoreArray
from lobster_assess.mse.plans.cases import ALL_RUNS, Case, list_cases
from lobster_assess.mse.plans.schema import Constraint, Objective, PlanSettings

# Rounding error must not order equal rules, so scaled objectives and utilities are compared to a fixed precision.
_SCALED_DECIMALS = 10
_UTILITY_STEPS = 1e12
# Nor must it fail a rule: a constant catch of 300 is at least 300. This is a share of a constraint's level.
_CONSTRAINT_TOLERANCE = 1e-9


@dataclass(frozen=True)
class ConstraintBound:
    """One side of a constraint, in one case. It holds where sign * (value - level) <= 0."""

    case: int  # The position of the case in the scores.
    statistic: int  # The position of the performance statistic in the scores.
    sign: int  # 1 for an upper bound, and -1 for a lower one.
    level: float  # In the statistic's unit.
    text: str  # What results call it, such as "p_below_b_min at most 0.05 in base".


class SelectionCriteria:
    """A plan's objectives and constraints, ready to be applied to scores.

    Parameters
    ----------
    settings
        The plan. If it has no objectives, the defaults for its operating model are used.
    statistic_names
        The performance statistics, in the order in which scores hold them.
    run_labels
        The label of each run. With several, each constraint must hold in each.
    shared_names
        The statistics that have a value in every run. By default, all have.
    """

    def __init__(
        self,
        settings: PlanSettings,
        statistic_names: Sequence[str],
        run_labels: Sequence[str] = (),
        shared_names: Sequence[str] = (),
    ) -> None:
        self.cases = list_cases(settings, run_labels)
        self.objectives = settings.objective or _default_objectives(settings, shared_names or statistic_names)
        self._objective_columns = [statistic_names.index(objective.indicator) for objective in self.objectives]
        self.bounds: list[ConstraintBound] = []
        for constraint in settings.constraint:
            self.bounds += _constraint_bounds(constraint, self.cases, statistic_names)

    def excess(self, means: ScoreArray, margins: ScoreArray | float = 0.0) -> Float[np.ndarray, "bound rule"]:
        """Return how far each rule is past each bound, with a margin of safety added. It passes at 0 or less."""
        margins = np.broadcast_to(margins, means.shape)
        rule_count = means.shape[1]
        excess = np.zeros((len(self.bounds), rule_count))
        for row, bound in enumerate(self.bounds):
            values = means[bound.case, :, bound.statistic]
            margin = margins[bound.case, :, bound.statistic]
            tolerance = _CONSTRAINT_TOLERANCE * abs(bound.level)
            excess[row] = bound.sign * (values - bound.level) + margin - tolerance
        return excess

    def passes(self, means: ScoreArray, margins: ScoreArray | float = 0.0) -> Bool[np.ndarray, " rule"]:
        """Return whether each rule meets every constraint, with a margin of safety."""
        return np.asarray((self.excess(means, margins) <= 0).all(axis=0))

    def scale_objectives(self, means: ScoreArray) -> Float[np.ndarray, "case rule objective"]:
        """Return the statistic of each objective on a scale from 0 (worst) to 1 (best), within each case."""
        columns = []
        for objective, column in zip(self.objectives, self._objective_columns, strict=True):
            scaled = _scale_statistic(means[..., column], statistic_named(objective.indicator).scaling)
            columns.append(np.clip(scaled, 0, 1))
        return np.round(np.stack(columns, axis=-1), _SCALED_DECIMALS)

    def utility(self, scaled: Float[np.ndarray, "*rules objective"]) -> Float[np.ndarray, "*rules"]:
        """Return each rule's utility, which is the geometric mean over objectives of U.

        U is 0 below the objective's minimum, 1 from its satiation, and a straight line between them.
        """
        minimum = np.array([objective.minimum for objective in self.objectives])
        satiation = np.array([objective.satiation for objective in self.objectives])
        width = np.where(satiation > minimum, satiation - minimum, 1)
        on_the_line = np.clip((scaled - minimum) / width, 0, 1)
        utilities = np.where(scaled >= satiation, 1.0, on_the_line)
        return utilities.prod(axis=-1) ** (1 / len(self.objectives))

    def order(
        self, scaled: Float[np.ndarray, "rule objective"], passes: Bool[np.ndarray, " rule"]
    ) -> Integer[np.ndarray, " rule"]:
        """Return the positions of one case's rules, best first.

        Rules that pass come first. Each group is in order of utility, then of the first objective, then as listed.
        """
        rounded_utility = np.floor(self.utility(scaled) * _UTILITY_STEPS + 0.5)
        return np.lexsort((-scaled[:, 0], -rounded_utility, ~passes))  # `lexsort` sorts by its last key first.


def _default_objectives(settings: PlanSettings, available_names: Sequence[str]) -> tuple[Objective, ...]:
    """Return the objectives of a plan that gives none, leaving out any that the operating models cannot supply."""
    if settings.age is not None:
        names = ["mean_catch", "catch_aav", "p_below_20_percent_ssb0"]
    else:  # The five of Bentley et al. (2003).
        abundance = "mean_cpue" if "mean_cpue" in available_names else "mean_biomass"
        names = ["mean_catch", abundance, "diversity", "p_change", "p_ever_below_10_percent_b0"]
    return tuple(Objective(indicator=name) for name in names if name in available_names)


def _constraint_bounds(
    constraint: Constraint, cases: Sequence[Case], statistic_names: Sequence[str]
) -> Iterator[ConstraintBound]:
    """Yield each side of a constraint in each case to which it applies. It must hold on each run, not on their mean."""
    sides = [(-1, "at least", constraint.at_least), (1, "at most", constraint.at_most)]
    for position, case in enumerate(cases):
        if case.run == ALL_RUNS or constraint.scenario not in (None, case.scenario.name):
            continue
        for sign, words, level in sides:
            if level is not None:
                yield ConstraintBound(
                    case=position,
                    statistic=statistic_names.index(constraint.indicator),
                    sign=sign,
                    level=level,
                    text=f"{constraint.indicator} {words} {level:g} in {case.name}",
                )


def _scale_statistic(values: Float[np.ndarray, "case rule"], scaling: str) -> Float[np.ndarray, "case rule"]:
    """Return a performance statistic I, rescaled over each case's rules so that 1 is best."""
    if scaling == "of_best":  # I / max(I), for an amount such as catch.
        highest = values.max(axis=-1, keepdims=True)
        return values / np.where(highest > 0, highest, 1)
    if scaling == "of_least":  # min(I) / I, for a cost that has no upper limit.
        lowest = values.min(axis=-1, keepdims=True)
        return np.where(values > 0, lowest / np.where(values > 0, values, 1), 1)
    if scaling == "one_minus":  # 1 - I, for a risk.
        return 1 - values
    return values
