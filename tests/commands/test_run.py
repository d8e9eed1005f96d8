import os
import shutil
import subprocess
import time

import arviz
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from lobster_assess import Result, run
from lobster_assess.inference.mcmc.sampler import Sampler
from tests.support.cli import command, lobster_assess
from tests.support.stocks import EXAMPLE, SHORT, SMALL


def test_the_example_converges_by_the_stated_rules(example_run):
    summary, stored = Result(example_run).summary, arviz.from_netcdf(example_run / "posterior.nc")
    watched = xr.Dataset({name: v for name, v in stored.posterior.data_vars.items() if name in summary["posterior"]})
    watched["deviations"] = stored.posterior["recruitment_deviation"]
    state = summary["convergence"]
    assert summary["simulated"]
    assert state["converged"]
    assert state["max_rhat"] == pytest.approx(max(float(v.max()) for v in arviz.rhat(watched).data_vars.values()))
    assert state["max_rhat"] <= 1.01
    assert min(state["min_ess_bulk"], state["min_ess_tail"]) >= 400
    assert state["draws"] == watched.sizes["chain"] * watched.sizes["draw"]
    assert state["gradient_evaluations"] > stored.sample_stats["n_steps"].sum()
    assert stored.posterior["vulnerable_biomass"].dims == ("chain", "draw", "year")
    assert summary["posterior"]["B_projected"]["median"] == pytest.approx(float(watched.B_projected.median()))
    assert set(summary["mode"]["parameters"]) <= set(summary["posterior"])
    assert all((example_run / name).is_file() for name in summary["files"])


def test_the_examples_intervals_cover_its_true_values(example_run):
    result = Result(example_run)
    truth = pd.concat(
        pd.read_csv(EXAMPLE / name, index_col="name").value for name in ("truth.csv", "true_indicators.csv")
    )
    rows = result.table("parameters").query("prior != 'fixed'").join(truth, on="name")
    covered = rows.value.between(rows.q05, rows.q95)
    assert len(rows) == 64
    assert 52 <= covered.sum() <= 63  # 99% of a binomial with 64 trials at 0.9.
    status = result.table("indicators").join(truth, on="name").dropna(subset="value")
    assert (abs(status["median"] - status.value) < status.q95 - status.q05).all()


def test_standard_errors_at_the_mode_are_near_the_posterior_sd(example_run):
    errors = Result(example_run).summary["mode"]["standard_errors"]
    draws = xr.load_dataset(example_run / "posterior.nc", group="posterior")
    for name in ("M", "ln_R0", "ln_q_cpue", "ln_q_puerulus", "B_current", "MSY", "B_msy", "B_current_over_B_ref"):
        assert errors[name] == pytest.approx(float(draws[name].std()), rel=0.15), name


def test_at_the_cap_it_says_what_to_try_and_exits_3(capped):
    finished = lobster_assess(*SHORT, "--out", capped)
    assert finished.returncode == 3
    assert "NOT CONVERGED" in finished.stdout
    assert "Try --max-draws 60" in finished.stdout
    assert "already done" in finished.stderr


def test_a_higher_cap_carries_the_run_on(capped, tmp_path):
    folder = shutil.copytree(capped, tmp_path / "run")
    assert run(SMALL, folder, max_draws=60, quiet=True).summary["convergence"]["draws"] == 240
    before, after = (xr.load_dataset(path / "posterior.nc", group="posterior") for path in (capped, folder))
    xr.testing.assert_identical(after.isel(draw=slice(30)), before)


@pytest.mark.hardware
def test_a_run_killed_and_carried_on_with_one_core_gives_the_same_results(capped, tmp_path):
    with subprocess.Popen(command(*SHORT, "--out", tmp_path), stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (tmp_path / "checkpoints" / "block_0001.npz").exists():
            time.sleep(0.02)
        process.kill()
    assert not (tmp_path / "summary.json").exists()
    saved = (tmp_path / "checkpoints" / "block_0000.npz").stat().st_mtime_ns
    (tmp_path / "checkpoints" / "block_0001.npz").write_bytes(b"damaged")
    one_core = ["taskset", "-c", str(min(os.sched_getaffinity(0)))] if shutil.which("taskset") else []
    finished = subprocess.run([*one_core, *command(*SHORT, "--out", tmp_path)], capture_output=True, check=False)
    assert finished.returncode == 3
    assert (tmp_path / "checkpoints" / "block_0000.npz").stat().st_mtime_ns == saved
    assert Result(tmp_path).summary == Result(capped).summary


@pytest.mark.study
def test_divergences_are_reported_with_a_remedy(small_fit, tmp_path, monkeypatch):
    """Steps are doubled after warm-up. This also runs on from a fit in the same folder."""
    draw = Sampler.draw

    def overstepping(sampler, *arguments):
        sampler._step_size *= 1 if sampler.warming_up else 2
        return draw(sampler, *arguments)

    monkeypatch.setattr(Sampler, "draw", overstepping)
    folder = shutil.copytree(small_fit, tmp_path / "run")
    result = run(SMALL, folder, draws=150, target_accept=0.5, quiet=True)
    assert not result.converged
    assert result.summary["convergence"]["draws"] == 600
    assert "diverged, more than 0.2%. Try --target-accept" in result.summary["warnings"][0]
    assert np.count_nonzero(result.table("traces").diverging) == result.summary["convergence"]["divergences"]
