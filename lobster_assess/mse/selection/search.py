"""A search of all the parameters of a family of rules at once, for the best rule and for the Pareto front.

Every rule meets the same random numbers, so each performance statistic is a fairly smooth function of the parameters.
After a space-filling start, each round interpolates those functions with radial basis functions, and simulates the
candidates that look best on that surrogate. Candidates are random steps from the best rules so far, much as in Regis
and Shoemaker (2007, INFORMS Journal on Computing 19).

A point is a position in the family's unit cube. Objectives are those of the first case, by which rules are ranked.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float, Integer
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from lobster_assess.io.errors import InputError
from lobster_assess.mse.performance.scores import ScoreArray, Scores
from lobster_assess.mse.plans.rule_families import RuleFamily
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.selection.pareto_front import on_pareto_front
from lobster_assess.mse.selection.utility import SelectionCriteria
from lobster_assess.mse.simulation.engines.cores import BLOCK_WIDTH

_RULES_A_ROUND = BLOCK_WIDTH  # As many as one core simulates together.
_RULES_FOR_THE_FRONT = _RULES_A_ROUND // 4  # In each round, where there are several objectives.
MOST_FINALISTS = 2 * _RULES_A_ROUND

_START_SHARE = 0.3  # The share of the evaluations that goes to the space-filling start.
_SOBOL_POINTS = 2**14  # Far more than the start needs, since many may give rules that are invalid or repeated.
_LEADERS = 4  # The number of best rules that candidates step from, and that become finalists at each margin.
_CANDIDATES = 4000  # Drawn near the leaders in each round. Half as many again are drawn near the Pareto front.

# The SD of a step, in the unit cube, falls geometrically from the first of these to that share of it.
_FIRST_STEP_SD = 0.25
_LAST_STEP_SHARE = 0.12
_STEP_MULTIPLIERS = (0.5, 1, 2)  # Each candidate's step is multiplied by one of these.
_SMOOTHING = 1e-6  # Of the radial basis functions.

_MARGIN = 1.0  # Standard errors by which the search keeps inside a constraint, so that new random numbers agree.
_FINALIST_MARGINS = (0, 1, 2, 3)  # In standard errors.
_SLIGHT_WEIGHT = 1e-3  # Enough to break ties, and too little to change any other order.
# These keep divisors above 0.
_LEAST_LEVEL = 1e-3
_LEAST_FRONT_WIDTH = 1e-3
_LEAST_OBJECTIVE_RANGE = 1e-9

Points: TypeAlias = Float[np.ndarray, "point parameter"]
# Simulates some rules. Its second argument is the number of the round, counted from 0.
ScoreRound: TypeAlias = Callable[[Sequence[Rule], int], Scores]


@dataclass
class SearchHistory:
    """The rules that a search has tried, in order, and their scores."""

    points: list[Float[np.ndarray, " parameter"]] = field(default_factory=list)  # The point of each rule.
    rules: list[Rule] = field(default_factory=list)
    rounds: list[Scores] = field(default_factory=list)  # The scores of each round's rules.
    labels: set[str] = field(default_factory=set)  # Those of `rules`. Nearby points may round to the same rule.

    @property
    def means(self) -> ScoreArray:
        """The performance statistics of every rule scored so far."""
        return np.concatenate([scores.means for scores in self.rounds], axis=1)

    @property
    def errors(self) -> ScoreArray:
        """The standard errors of the performance statistics of every rule scored so far."""
        return np.concatenate([scores.errors for scores in self.rounds], axis=1)

    def add_rules(self, family: RuleFamily, points: Points, up_to: int, spacing: float = 0.0) -> None:
        """Add the rules at these points, in order, until there are `up_to` in all.

        A point is passed over if it is within `spacing` of an earlier one, or if its rule is invalid or not new.
        """
        for point in points:
            if len(self.rules) >= up_to:
                return
            if self.points and cdist([point], self.points).min() <= spacing:
                continue
            try:
                rule = family.rule_at(point)
            except InputError:  # Its thresholds are out of order.
                continue
            if rule.label not in self.labels:
                self.labels.add(rule.label)
                self.points.append(point)
                self.rules.append(rule)


class _Shortlist(NamedTuple):
    """Candidates for the next round, as ordered by one aim."""

    points: Points  # Best first.
    wanted: int  # How many of them to simulate.


class _SurrogatePrediction(NamedTuple):
    """What interpolation predicts of each candidate."""

    scaled: Float[np.ndarray, "point objective"]  # Its scaled objectives.
    violation: Float[np.ndarray, " point"]  # Its total excess over the bounds that it fails.


def search_family(
    family: RuleFamily, criteria: SelectionCriteria, evaluations: int, score: ScoreRound, random: np.random.Generator
) -> SearchHistory:
    """Search a family of rules, and return every rule that was tried, with its scores.

    Parameters
    ----------
    family
        The space to search.
    criteria
        The objectives to maximise, and the constraints to meet.
    evaluations
        The number of rules to simulate. There are fewer if the family has fewer.
    score
        Simulates the rules of a numbered round, always on the same futures.
    random
        The source of the search's own random choices.

    Returns
    -------
    SearchHistory
        The rules tried, from which `choose_finalists` picks the best.
    """
    dimensions = len(family.free_parameters)
    history = SearchHistory()
    start_count = _RULES_A_ROUND * max(round(_START_SHARE * evaluations / _RULES_A_ROUND), 1)
    sobol_points = qmc.Sobol(dimensions, seed=random).random(_SOBOL_POINTS)
    history.add_rules(family, sobol_points, up_to=min(start_count, evaluations))

    scored_count = 0
    while len(history.rules) > scored_count:
        history.rounds.append(score(history.rules[scored_count:], len(history.rounds)))
        scored_count = len(history.rules)
        if scored_count >= evaluations:
            break
        share_done = (scored_count - start_count) / max(evaluations - start_count, 1)
        step_sd = _FIRST_STEP_SD * _LAST_STEP_SHARE**share_done
        for shortlist in _shortlist_candidates(history, criteria, step_sd, random):
            up_to = min(len(history.rules) + shortlist.wanted, evaluations)
            history.add_rules(family, shortlist.points, up_to, spacing=step_sd / 2)
        # Random points fill any places that are left in the round.
        random_points = random.random((_CANDIDATES, dimensions))
        history.add_rules(family, random_points, up_to=min(scored_count + _RULES_A_ROUND, evaluations))
    return history


def choose_finalists(history: SearchHistory, criteria: SelectionCriteria) -> list[Rule]:
    """Return the leading rules of a search at several margins of safety, then rules spread along its Pareto front."""
    means = history.means
    errors = history.errors
    scaled = criteria.scale_objectives(means)[0]

    leaders = []
    for margin in _FINALIST_MARGINS:
        violation = np.maximum(criteria.excess(means, margin * errors), 0).sum(axis=0)
        leaders += _best_first(criteria, scaled, violation)[:_LEADERS].tolist()
    chosen = list(dict.fromkeys(leaders))

    front = np.flatnonzero(on_pareto_front(scaled, criteria.passes(means)))
    remaining = [rule for rule in front if rule not in chosen]
    positions = scaled / (np.ptp(scaled, axis=0) + _LEAST_OBJECTIVE_RANGE)
    while remaining and len(chosen) < MOST_FINALISTS:
        distance_to_chosen = cdist(positions[remaining], positions[chosen]).min(axis=1)
        chosen.append(remaining.pop(distance_to_chosen.argmax()))
    return [history.rules[position] for position in chosen]


def _shortlist_candidates(
    history: SearchHistory, criteria: SelectionCriteria, step_sd: float, random: np.random.Generator
) -> list[_Shortlist]:
    """Return candidates in order of predicted utility, and with several objectives, for parts of the Pareto front."""
    points = np.array(history.points)
    scaled = criteria.scale_objectives(history.means)[0]
    excess = _compressed_excess(history, criteria)
    violation = np.maximum(excess, 0).sum(axis=1)
    leaders = _best_first(criteria, scaled, violation)[:_LEADERS]
    front = np.flatnonzero(on_pareto_front(scaled, violation == violation.min()))

    parents = np.concatenate([random.choice(leaders, _CANDIDATES), random.choice(front, _CANDIDATES // 2)])
    candidates = _step_from(points[parents], step_sd, random)
    predicted = _interpolate(points, scaled, excess, candidates)
    by_utility = candidates[_best_first(criteria, predicted.scaled, predicted.violation)]

    objective_count = scaled.shape[1]
    # These are drawn even if they go unused, since a seed's later random numbers depend on it.
    random_weights = random.dirichlet(np.ones(objective_count), _RULES_FOR_THE_FRONT)
    if objective_count == 1:
        return [_Shortlist(by_utility, _RULES_A_ROUND)]

    # Minimising the greatest weighted shortfall from the ideal, under random weights, can reach any part of a front.
    # This is Chebyshev scalarisation, as in Knowles (2006, IEEE Transactions on Evolutionary Computation 10). One set
    # of weights aims at an end of the front, with each objective taking its turn.
    front_width = np.ptp(scaled[front], axis=0) + _LEAST_FRONT_WIDTH
    shortfall = (predicted.scaled.max(axis=0) - predicted.scaled) / front_width
    end_weights = np.eye(objective_count)[len(history.rounds) % objective_count] + _SLIGHT_WEIGHT
    shortlists = [_Shortlist(by_utility, _RULES_A_ROUND - _RULES_FOR_THE_FRONT)]
    for weights in [end_weights, *random_weights[:-1]]:
        greatest_shortfall = (shortfall * weights).max(axis=1)
        order = np.lexsort((greatest_shortfall, predicted.violation))
        shortlists.append(_Shortlist(candidates[order], 1))
    return shortlists


def _step_from(parents: Points, step_sd: float, random: np.random.Generator) -> Points:
    """Return a point at a random normal step from each of these, kept within the unit cube."""
    normals = random.standard_normal(parents.shape)
    multipliers = random.choice(_STEP_MULTIPLIERS, (len(parents), 1))
    return np.clip(parents + normals * step_sd * multipliers, 0, 1)


def _interpolate(
    points: Float[np.ndarray, "rule parameter"],
    scaled: Float[np.ndarray, "rule objective"],
    excess: Float[np.ndarray, "rule bound"],
    candidates: Points,
) -> _SurrogatePrediction:
    """Return what radial basis functions, fitted to the rules tried, predict of the candidates."""
    rule_count, dimensions = points.shape
    values = np.hstack([scaled, excess])
    if rule_count > 2 * dimensions:  # Enough rules to fit the linear trend that a cubic kernel needs.
        surrogate = RBFInterpolator(points, values, kernel="cubic", degree=1, smoothing=_SMOOTHING)
    else:
        surrogate = RBFInterpolator(points, values, kernel="linear", degree=0, smoothing=_SMOOTHING)
    predicted_scaled, predicted_excess = np.hsplit(surrogate(candidates), [scaled.shape[1]])
    return _SurrogatePrediction(scaled=predicted_scaled, violation=np.maximum(predicted_excess, 0).sum(axis=1))


def _best_first(
    criteria: SelectionCriteria, scaled: Float[np.ndarray, "rule objective"], violation: Float[np.ndarray, " rule"]
) -> Integer[np.ndarray, " rule"]:
    """Return the positions of some rules in order of least violation of the constraints, and then of most merit.

    Merit is utility, given a slope where that is flat: towards each minimum where it is 0, and slightly along the
    first objective, so that the search looks beyond the best so far where it is 1.
    """
    minimum = np.array([objective.minimum for objective in criteria.objectives])
    shortfall = np.maximum(minimum - scaled, 0).sum(axis=1)
    merit = criteria.utility(np.clip(scaled, 0, 1)) - shortfall + _SLIGHT_WEIGHT * scaled[:, 0]
    return np.lexsort((-merit, violation))  # `lexsort` sorts by its last key first.


def _compressed_excess(history: SearchHistory, criteria: SelectionCriteria) -> Float[np.ndarray, "rule bound"]:
    """Return how far each rule is past each bound, as asinh(2 excess / level).

    That scale flattens far from 0, where risks rise too steeply to interpolate.
    """
    excess = criteria.excess(history.means, _MARGIN * history.errors).T
    levels = np.array([max(abs(bound.level), _LEAST_LEVEL) for bound in criteria.bounds])
    return np.arcsinh(2 * excess / levels)
