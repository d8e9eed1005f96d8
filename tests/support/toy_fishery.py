"""An operating model simple enough to follow by hand. It also shows that the loop needs no length model."""

import numpy as np

from lobster_assess.io.progress import Progress
from lobster_assess.mse.operating_models.protocol import Beginning, Outcome, ReferenceLevel, Replicates
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.mse.simulation.batches import Futures
from lobster_assess.mse.simulation.simulator import Simulator
from lobster_assess.results.folder import ResultFolder


class Toy:
    """Biomass follows a given path, whatever is caught. CPUE is a thousandth of it."""

    first_year = 2001
    first_limit = 100.0
    available_draws = 1
    indices = ("cpue",)
    index_today = 1.0
    extra_statistics = ("p_below_b_min",)
    reference = ReferenceLevel("B_min", 500.0)
    warnings = ()
    unused_keys = ()
    futures_at_once = 1
    runs_on_devices = False

    def __init__(self, path, index_error=(0.0, 0.0)):
        self.path = np.array(path, float)
        self.index_sd, self.index_autocorrelation = index_error
        self.assumed_settings = {}

    def scenario_inputs(self, scenario):
        return ()

    def replicates(self, numbers, scenario, seed):
        ones = np.ones(len(numbers))
        return Replicates(
            numbers=numbers,
            keys=np.outer(numbers, [0, 0, 1]),
            draw=(),
            reference_levels={"b_min": 500 * ones, "b0": 3000 * ones},
            index_sd=self.index_sd * ones,
            index_autocorrelation=self.index_autocorrelation * ones,
        )

    def process_error(self, replicates, scenario, years, seed):
        return np.tile(self.path[:years], (len(replicates.numbers), 1))

    def start(self, draw, inputs):
        return Beginning(constants=(), state=(), biomass=1000.0, cpue=1.0)

    def opening_limit(self, constants, state):
        return self.first_limit

    def step(self, constants, state, catch, biomass):
        return state, Outcome(catch, biomass, next_biomass=biomass, quantities={})

    def observe(self, constants, outcome):
        return {"cpue": outcome.biomass / 1000}


class NoFolder(ResultFolder):
    def __init__(self):
        pass

    def saved(self, name):
        return None

    def save(self, name, arrays):
        pass


def simulator_of(model, plan):
    """The checked plan and its simulator. `model` may be a function of the checked plan."""
    plan = load_plan(plan)
    model = model(plan) if callable(model) else model
    return plan, Simulator([model], plan)


def process_error_of(model, numbers, scenario, years, seed=(1,)):
    return model.process_error(model.replicates(numbers, scenario, seed), scenario, years, seed)


def scores_of(simulator, rules, futures=2):
    return simulator.score(rules, Futures(futures, (1,)), NoFolder(), "", Progress(quiet=True))


def paths_of(simulator, rules, scenario, futures=2):
    """Biomass, catch, limit and index, each by rule, future and year."""
    return with_depletion(simulator, rules, scenario, futures)[:4]


def with_depletion(simulator, rules, scenario, futures=2):
    return simulator.trajectories(rules, scenario, Futures(futures, (1,))).swapaxes(0, 1)
