"""Searches all the parameters of a family of rules at once, for the best rule and the frontier.

Every rule meets the same random numbers, so each indicator is a fairly smooth function of the parameters. After a
space-filling start, each round interpolates those functions, and simulates the candidates that look best on them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from lobster_assess.io.errors import InputError
from lobster_assess.mse.performance.scores import Scores
from lobster_assess.mse.plans.rule_families import Family
from lobster_assess.mse.rules.protocol import Rule
from lobster_assess.mse.selection.utility import Chooser, on_frontier
from lobster_assess.mse.simulation.engines.cores import WIDTH

FINALISTS = 2 * WIDTH
_START_SHARE = 0.3  # Of the evaluations.
_CANDIDATES = 4000
_FOR_THE_FRONTIER = WIDTH // 4  # Of each round, where there are several objectives.
_MARGIN = 1.0  # Standard errors by which the search keeps inside a constraint, so that new random numbers agree.


@dataclass
class Trials:
    """The rules simulated so far. Means and errors are by scenario, rule and indicator."""

    points: list[np.ndarray] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    rounds: list[Scores] = field(default_factory=list)

    @property
    def means(self) -> np.ndarray:
        return np.concatenate([scores.means for scores in self.rounds], axis=1)

    @property
    def errors(self) -> np.ndarray:
        return np.concatenate([scores.errors for scores in self.rounds], axis=1)


def search(
    family: Family,
    chooser: Chooser,
    evaluations: int,
    score: Callable[[Sequence[Rule], int], Scores],
    random: np.random.Generator,
) -> Trials:
    """`score` simulates the rules of a numbered round."""
    trials, seen = Trials(), set()

    def take(points: np.ndarray, count: int, spacing: float = 0.0) -> None:
        """Add the first of these points that give new, valid rules, and keep their distance from all others."""
        target = min(len(trials.rules) + count, evaluations)
        for point in points:
            if len(trials.rules) >= target:
                return
            if trials.points and cdist([point], trials.points).min() <= spacing:
                continue
            try:
                rule = family.rule_at(point)
            except InputError:  # Its thresholds are out of order.
                continue
            if rule.label not in seen:
                seen.add(rule.label)
                trials.points.append(point)
                trials.rules.append(rule)

    start = WIDTH * max(round(_START_SHARE * evaluations / WIDTH), 1)
    take(qmc.Sobol(len(family.free_parameters), seed=random).random(2**14), start)
    done = 0
    while len(trials.rules) > done:
        trials.rounds.append(score(trials.rules[done:], len(trials.rounds)))
        done = len(trials.rules)
        if done < evaluations:
            reach = 0.25 * 0.12 ** ((done - start) / max(evaluations - start, 1))
            for points, count in _promising(trials, chooser, reach, random):
                take(points, count, spacing=reach / 2)
            take(random.random((_CANDIDATES, len(family.free_parameters))), done + WIDTH - len(trials.rules))
    return trials


def _promising(
    trials: Trials, chooser: Chooser, reach: float, random: np.random.Generator
) -> list[tuple[np.ndarray, int]]:
    """Lists of candidates, best first, each with the number to take from it."""
    known, means = np.array(trials.points), trials.means
    scaled, excess = chooser.scaled(means)[0], _excess(trials, chooser)
    violation = np.maximum(excess, 0).sum(1)
    leaders = np.lexsort((-_merit(chooser, scaled), violation))[:4]
    frontier = np.flatnonzero(on_frontier(scaled, violation == violation.min()))
    parents = known[np.concatenate([random.choice(leaders, _CANDIDATES), random.choice(frontier, _CANDIDATES // 2)])]
    steps = random.standard_normal(parents.shape) * reach * random.choice([0.5, 1, 2], (len(parents), 1))
    candidates = np.clip(parents + steps, 0, 1)
    degree = 1 if len(known) > 2 * known.shape[1] else 0
    kernel = "cubic" if degree else "linear"
    guess = RBFInterpolator(known, np.hstack([scaled, excess]), kernel=kernel, degree=degree, smoothing=1e-6)(
        candidates
    )
    guessed, violation = guess[:, : scaled.shape[1]], np.maximum(guess[:, scaled.shape[1] :], 0).sum(1)
    spare = _FOR_THE_FRONTIER * (scaled.shape[1] > 1)
    lists = [(candidates[np.lexsort((-_merit(chooser, guessed), violation))], WIDTH - spare)]
    # The least weighted shortfall from the ideal, under random weights, can reach any part of a frontier.
    shortfall = (guessed.max(0) - guessed) / (np.ptp(scaled[frontier], axis=0) + 1e-3)
    toward_an_end = np.eye(scaled.shape[1])[len(trials.rounds) % scaled.shape[1]] + 1e-3
    for weights in [toward_an_end, *random.dirichlet(np.ones(scaled.shape[1]), _FOR_THE_FRONTIER)][:spare]:
        lists.append((candidates[np.lexsort(((shortfall * weights).max(1), violation))], 1))
    return lists


def _merit(chooser: Chooser, scaled: np.ndarray) -> np.ndarray:
    """Utility, with a slight slope toward each minimum where it is 0, and beyond the best so far where it is 1."""
    minimum = np.array([objective.minimum for objective in chooser.objectives])
    return chooser.utility(np.clip(scaled, 0, 1)) - np.maximum(minimum - scaled, 0).sum(1) + 1e-3 * scaled[:, 0]


def _excess(trials: Trials, chooser: Chooser) -> np.ndarray:
    """By rule and bound, on a scale that flattens far from 0, as risks rise too steeply to interpolate."""
    excess = chooser.excess(trials.means, _MARGIN * trials.errors).T
    levels = np.array([max(abs(bound.level), 1e-3) for bound in chooser.bounds])
    return np.arcsinh(2 * excess / levels)


def finalists(trials: Trials, chooser: Chooser) -> list[Rule]:
    """The leaders at several margins of safety, then rules spread along the frontier."""
    means, errors = trials.means, trials.errors
    scaled, chosen = chooser.scaled(means)[0], []
    for margin in (0, 1, 2, 3):
        violation = np.maximum(chooser.excess(means, margin * errors), 0).sum(0)
        chosen += np.lexsort((-_merit(chooser, scaled), violation))[:4].tolist()
    chosen = list(dict.fromkeys(chosen))
    frontier = [at for at in np.flatnonzero(on_frontier(scaled, chooser.passes(means))) if at not in chosen]
    positions = scaled / (np.ptp(scaled, axis=0) + 1e-9)
    while frontier and len(chosen) < FINALISTS:
        chosen.append(frontier.pop(cdist(positions[frontier], positions[chosen]).min(1).argmax()))
    return [trials.rules[at] for at in chosen]
