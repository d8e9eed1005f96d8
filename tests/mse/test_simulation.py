import numpy as np
import pandas as pd
import pytest

from lobster_assess import InputError, advise
from lobster_assess.mse.evaluation import RuleEvaluation
from lobster_assess.mse.performance.scores import Scores
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.mse.simulation import batches
from lobster_assess.mse.simulation.batches import evenly_spaced_draws
from lobster_assess.mse.simulation.engines import cores
from tests.mse.rules.test_rules import ADAPTIVE, FIXED, FULL, LINE, SLOPE, STEP
from tests.support.toy_fishery import Toy, paths_of, scores_of, simulator_of


@pytest.mark.parametrize("lag", [1, 3])
def test_a_pulse_in_the_index_first_moves_the_limit_after_the_lag(lag):
    path = [1000, 1000, 2000, *[1000] * 9]
    plan, simulator = simulator_of(Toy(path), {"years": 8, "observation": {"lag": lag}, "rule": [LINE]})
    limits = paths_of(simulator, plan.rules, plan.settings.scenarios[0])[2, 0, 0]
    np.testing.assert_allclose(limits, np.where(np.arange(8 + lag) == 2 + lag, 200, 100))


def test_indicators_worked_by_hand():
    rule = STEP | {"shutdown": 0.25, "plateau_left": 0.75, "plateau_right": 1.0, "step_width": 1, "step_height": 0.5}
    plan = {"years": 5, "indicators": {"low_cpue": 0.45, "low_biomass": 600}, "rule": [rule]}
    plan, simulator = simulator_of(Toy([1000, 800, 200, 500, 1500, 400]), plan)
    scores = scores_of(simulator, plan.rules)
    # The limits are 200, 200, 0, 100 and 300, in the years whose biomass is 800 to 400.
    assert dict(zip(scores.names, scores.means[0, 0], strict=True)) == pytest.approx(
        {"mean_catch": 160, "min_catch": 0, "min_limit": 0, "mean_cpue": 0.68, "min_cpue": 0.2, "final_cpue": 0.4}
        | {"mean_biomass": 680, "final_biomass": 400, "aav": (0 + 1 + 1 + 2) / 4, "p_change": 0.75}
        | {"p_on_plateau": 0.4, "p_catch_not_taken": 0, "p_low_cpue": 0.4, "p_below_b_min": 0.4}
        | {"p_ever_below_10_percent_b0": 1, "p_collapse": 0}
        | {"min_biomass": 200, "biomass_range": 1300, "low_biomass_index": 0.16 + 0.01 + 0.04}
    )


def test_errors_have_their_stated_size_and_scenarios_bend_the_index():
    scenarios = [
        {"name": "noisy", "observation_error_multiplier": 2},
        {"name": "bent", "observation_error_multiplier": 0, "catchability_trend": 0.02, "hyperstability": 0.5},
    ]
    plan = {
        "years": 29,
        "observation": {"intercept": 1, "slope": 2},
        "catches": {"error_sd": 0.1},
        "scenario": scenarios,
    }
    plan, simulator = simulator_of(Toy([4000] * 30, (0.2, 0.6)), plan | {"rule": [LINE]})
    base, noisy, bent = (paths_of(simulator, plan.rules, scenario, 600)[:, 0] for scenario in plan.settings.scenarios)
    errors, catch_errors = np.log(base[3] / 9), base[1] / base[2]
    assert base[3].mean() == pytest.approx(9, rel=0.01)
    assert (errors.std(), np.log(noisy[3]).std()) == pytest.approx((0.2, 0.4), rel=0.03)
    assert np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.02)
    assert (catch_errors.mean(), np.log(catch_errors).std()) == pytest.approx((1, 0.1), abs=0.003)
    np.testing.assert_allclose(bent[3, 0], (1 + 2 * 4**0.5) * 1.02 ** np.arange(1, 31))


def branching(cpue, limit, share=0.5, memory=(1.0, 1.0)):
    mean = (cpue + memory[0] + memory[1]) / 3
    return (limit * share if mean < 0.9 else 100 * mean), [cpue, memory[0]]


def traceable(cpue, slope):
    return slope * cpue


RULES = [
    STEP | {"min_change": 0.1, "latent_year": "asymmetric"},
    SLOPE | {"max_change": 0.2, "catch_up": True},
    FULL | {"shutdown": 0.5},
    FIXED,
    {"kind": "python", "function": branching, "latent_year": "symmetric"},
    {"kind": "python", "function": traceable, "traced": True, "slope": 80},
]


@pytest.fixture(scope="module")
def mixed():
    grid = LINE | {"target_catch": range(50, 70)}
    return simulator_of(Toy([1000] * 13, (0.5, 0.3)), {"years": 12, "rule": [*RULES, grid]})


def test_advise_gives_the_limits_that_the_simulation_gave(mixed):
    plan, simulator = mixed
    _, _, limits, indices = paths_of(simulator, plan.rules[: len(RULES)], plan.settings.scenarios[0])[:, :, 0]
    for rule, own_limits, own_indices in zip(RULES, limits, indices, strict=True):
        history = pd.DataFrame({"year": range(13), "index": own_indices, "catch_limit": own_limits})
        assert len(set(own_limits)) > 2
        for year in (1, 2, 5, 8):
            found = advise({"rule": [rule]}, history=history[:year])["catch_limit"]
            assert found == pytest.approx(own_limits[year], abs=1e-6)


def test_a_rules_results_depend_on_neither_its_company_nor_the_batches(mixed, monkeypatch):
    plan, simulator = mixed
    together = scores_of(simulator, plan.rules, 60).means[0]
    np.testing.assert_array_equal(scores_of(simulator, plan.rules[::-1], 60).means[0], together[::-1])
    monkeypatch.setattr(batches, "BATCHES", 7)
    monkeypatch.setattr(cores, "BLOCK_WIDTH", 2)
    alone, own = simulator_of(Toy([1000] * 13, (0.5, 0.3)), {"years": 12, "rule": [FIXED]})
    np.testing.assert_allclose(scores_of(own, alone.rules, 60).means[0, 0], together[3], rtol=1e-12)


def test_a_function_that_fails_is_named_with_its_line_and_inputs():
    def fragile(cpue):
        return {1.0: 5}[cpue]

    plan, simulator = simulator_of(
        Toy([1000, 2000, 1000]), {"years": 2, "rule": [{"kind": "python", "function": fragile}]}
    )
    with pytest.raises(InputError, match=r"test_simulation.py, line \d+: fragile failed at cpue = .*KeyError"):
        scores_of(simulator, plan.rules)


def test_a_rule_that_reads_what_the_model_lacks_is_refused():
    with pytest.raises(InputError, match="bentley_adaptive reads prerecruits, which this model cannot supply"):
        RuleEvaluation(load_plan({"rule": [ADAPTIVE]}), {"": Toy([])}, seed=1)
    with pytest.raises(InputError, match="cannot supply diversity"):
        RuleEvaluation(load_plan({"rule": [LINE], "objective": [{"indicator": "diversity"}]}), {"": Toy([])}, seed=1)


def test_standard_errors_are_those_of_the_batch_means():
    means = np.random.default_rng(0).normal(size=(50, 1, 3, 2))
    scores = Scores(["a", "b"], 8 * means[:, None], np.zeros((400, 1, 1, 3, 0)), np.full(50, 8), np.zeros(0))
    np.testing.assert_allclose(scores.errors, means.std(0, ddof=1) / np.sqrt(50))


def test_futures_are_evenly_spaced_draws_the_draws_with_repeats_side_by_side():
    assert evenly_spaced_draws(10, 10).tolist() == list(range(10))
    assert evenly_spaced_draws(10, 5).tolist() == [0, 2, 4, 6, 8]
    assert evenly_spaced_draws(3, 6).tolist() == [0, 3, 1, 4, 2, 5]
