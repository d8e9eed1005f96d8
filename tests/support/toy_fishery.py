"""An operating model simple enough to follow by hand. It also shows that the loop needs no length model."""

import numpy as np

from lobster_assess.io.progress import Progress
from lobster_assess.mse.operating_models.protocol import Outcome, Replicates
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.mse.rules.protocol import BIOMASS
from lobster_assess.mse.simulation.batches import Futures
from lobster_assess.mse.simulation.simulator import Simulator


class Toy:
    """Biomass follows a given path, whatever is caught. CPUE is a thousandth of it."""

    indices, extra_indicators, cautions, unused, assumed = ("cpue",), ("p_below_b_min",), (), (), {}
    available_draws, futures_at_once, first_year, first_limit, index_today = 1, 1, 2001, 100.0, 1.0

    def __init__(self, path, index_error=(0.0, 0.0)):
        self.path, self.index_error = np.array(path, float), index_error

    def conditions(self, scenario):
        return ()

    def replicates(self, numbers, scenario, years, seed):
        each, keys = np.ones(len(numbers)), np.outer(numbers, [0, 0, 1])
        levels = {"b_min": 500 * each, "b0": 3000 * each}
        return Replicates((), np.outer(each, self.path[:years]), levels, self.index_error, keys)

    def start(self, draw, conditions):
        return (), (), {"cpue": 1.0, BIOMASS: 1000.0}

    def opening_limit(self, world, state):
        return self.first_limit

    def step(self, world, state, catch, biomass):
        return state, Outcome(catch, biomass, biomass, {})

    def observe(self, world, outcome):
        return {"cpue": outcome.biomass / 1000}


class NoFolder:
    def saved(self, name):
        return None

    def save(self, name, arrays):
        pass


def simulator_of(model, plan):
    """The checked plan and its simulator. `model` may be a function of the checked plan."""
    plan = load_plan(plan)
    model = model(plan) if callable(model) else model
    return plan, Simulator([model], plan)


def scores_of(simulator, rules, futures=2):
    return simulator.score(rules, Futures(futures, (1,)), NoFolder(), "", Progress(quiet=True))


def paths_of(simulator, rules, scenario, futures=2):
    """Biomass, catch, limit and index, each by rule, future and year."""
    return with_depletion(simulator, rules, scenario, futures)[:4]


def with_depletion(simulator, rules, scenario, futures=2):
    return simulator.trajectories(rules, scenario, Futures(futures, (1,))).swapaxes(0, 1)
