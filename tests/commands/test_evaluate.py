import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from lobster_assess import InputError, Result, advise, evaluate, project, report
from lobster_assess.mse.simulation.simulator import Simulator
from lobster_assess.results.evaluation_folder import EvaluationFolder
from tests.support.stocks import SMALL_EVALUATION, SMALL_PLAN, SMALL_RUN
from tests.support.surface import layout_of


def test_the_bundled_plan_runs_on_the_example(example_evaluation):
    result = Result(example_evaluation)
    rules, summary = pd.read_csv(example_evaluation / "rules.csv"), result.summary
    assert len(rules) == 29 * 3
    assert rules[list(summary["indicators"])].notna().all(axis=None)
    assert 0 < summary["passing"] < 29
    assert summary["settings"]["catches.first_limit"] == {"value": 240 - 20, "from": "stock"}
    constant = rules[(rules.kind == "constant") & (rules.scenario == "base")]
    np.testing.assert_allclose(constant.mean_catch, constant["catch"], rtol=1e-3)
    assert (constant.aav == 0).all()
    assert constant.mean_cpue.is_monotonic_decreasing
    risk = rules.pivot(index="rule", columns="scenario", values="p_below_b_ref")
    assert (risk["low recruitment"] > risk.base).all()
    history = pd.DataFrame({"year": [2025], "index": [1.5], "catch_limit": [220], "prerecruits": [1]})
    advice = advise(example_evaluation / "leading_rule.toml", history=history, evaluation=example_evaluation)
    assert (advice["rule"], advice["warnings"]) == (summary["leader"]["label"], [])


@pytest.mark.slow
def test_an_interrupted_evaluation_carries_on_to_the_same_results(tmp_path, tmp_path_factory, monkeypatch, capsys):
    save = EvaluationFolder.save

    def save_then_stop(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(EvaluationFolder, "save", save_then_stop)
        evaluate(SMALL_PLAN, tmp_path, run=SMALL_RUN)
    assert not (tmp_path / "summary.json").exists()
    result = evaluate(SMALL_PLAN, tmp_path, run=SMALL_RUN)
    assert "Carrying on from 1 of 40 batches" in capsys.readouterr().err
    never_stopped = evaluate(SMALL_PLAN, tmp_path_factory.mktemp("never stopped"), run=SMALL_RUN).table("rules")
    pd.testing.assert_frame_equal(result.table("rules"), never_stopped, check_exact=True)

    # Release 0.1.0 ignored the last observed index, which makes no difference to a constant catch.
    stored = Result(SMALL_EVALUATION)
    expected = stored.table("rules").query("kind == 'constant'")[list(stored.summary["indicators"])]
    pd.testing.assert_frame_equal(never_stopped.loc[expected.index, expected.columns], expected, atol=1e-7)
    assert layout_of(SMALL_EVALUATION) <= layout_of(tmp_path)
    assert not result.converged
    assert result.summary["accounts"]["team.txt"]["rows_used"] == 2
    assert "has not converged" in result.summary["warnings"][0]
    monkeypatch.setattr(Simulator, "score", lambda *arguments: pytest.fail("the work was done again"))
    assert evaluate(tmp_path / "inputs" / "plan.toml", tmp_path, run=SMALL_RUN).summary == result.summary


def test_trajectories_are_kept_for_the_rules_asked_for_and_match_their_scores():
    paths, rules = xr.load_dataset(SMALL_EVALUATION / "trajectories.nc"), Result(SMALL_EVALUATION).table("rules")
    assert paths.rule.to_numpy().tolist() == [2]
    own = rules[rules.rule == 2]
    np.testing.assert_allclose(
        paths.catch.sel(rule=2, year=slice(2014, None)).mean(("future", "year")), own.mean_catch, 1e-6
    )
    low, high = np.quantile(paths["index"], [0.005, 0.995], method="inverted_cdf")
    assert low / 1.02 < own.tested_index_low.iloc[0] <= low
    assert high <= own.tested_index_high.iloc[0] < high * 1.02


@pytest.mark.slow
def test_a_search_scores_its_winners_again_on_new_random_numbers(tmp_path):
    rule = {
        "kind": "power",
        "target_catch": {"min": 20, "max": 90},
        "target_index": 0.6,
        "shape": {"min": 0.3, "max": 2},
    }
    plan = {"years": 6, "rule": [rule], "search": {"evaluations": 32}, "objective": [{"indicator": "mean_catch"}]}
    result = evaluate(plan | {"constraint": [{"indicator": "p_below_b_min", "at_most": 0.2}]}, tmp_path, run=SMALL_RUN)
    both = result.table("rules").merge(result.table("search"), on="label", suffixes=("", "_in_search"))
    assert len(result.table("search")) == 32
    assert len(both) == result.summary["rules"]
    assert (both.mean_catch != both.mean_catch_in_search).all()
    np.testing.assert_allclose(both.mean_catch, both.mean_catch_in_search, rtol=0.1)
    assert (tmp_path / "figures" / "search.png").exists()


def test_folders_are_not_mixed_up_or_overwritten(tmp_path):
    done, run = shutil.copytree(SMALL_EVALUATION, tmp_path / "done"), shutil.copytree(SMALL_RUN, tmp_path / "run")
    for call, cause in (
        (lambda: evaluate(SMALL_PLAN, done, run=run, seed=2), "another seed.*--force"),
        (lambda: evaluate({"rule": [{"kind": "constant", "catch": 1}]}, done, run=run), "another plan"),
        (lambda: evaluate(SMALL_PLAN, run, run=run, force=True), "holds the run itself"),
        (lambda: evaluate(SMALL_PLAN, tmp_path / "new"), "run is missing"),
        (lambda: project(done), "holds an evaluation"),
        (lambda: report(done, run), "holds an evaluation"),
        (lambda: advise({"rule": [{"kind": "constant", "catch": 1}]}, 1, evaluation=run), "holds no evaluation"),
    ):
        with pytest.raises(InputError, match=cause):
            call()
    assert Result(done).summary == Result(SMALL_EVALUATION).summary
    assert (run / "posterior.nc").exists()
