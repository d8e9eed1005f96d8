import json
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lobster_assess import InputError, Result, fit, init
from lobster_assess.compute import compilation_cache
from lobster_assess.stock.files.loader import load_stock
from tests.support.cli import lobster_assess
from tests.support.plain import Plain
from tests.support.stocks import EXAMPLE, SMALL, change, replace_text, truth_of


def test_the_summary_is_true_of_the_plain_model(small_fit):
    result = Result(small_fit)
    mode, rows = result.summary["mode"], result.table("parameters")
    deviations = rows["mode"][rows.name.str.endswith("]")].to_numpy()
    plain = Plain(load_stock(small_fit / "inputs"), mode["parameters"] | {"recruitment_deviation": deviations})
    assert result.converged
    assert mode["max_gradient"] < 1e-3
    assert mode["likelihoods"] == pytest.approx(plain.likelihoods())
    assert mode["objective"] == pytest.approx(sum(mode["likelihoods"].values()) + mode["priors"])
    assert {name: mode["indicators"][name] for name in plain.indicators()} == pytest.approx(plain.indicators())
    json.loads((small_fit / "summary.json").read_text(), parse_constant=pytest.fail)


def test_the_same_fit_finds_its_work_done(small_fit):
    written = (small_fit / "summary.json").stat().st_mtime_ns
    finished = lobster_assess("fit", SMALL, "--out", small_fit)
    assert "already done" in finished.stderr
    assert "B_current" in finished.stdout
    assert (small_fit / "summary.json").stat().st_mtime_ns == written


@pytest.mark.slow
def test_a_bound_and_a_binding_cap_are_named_in_the_summary_and_report(small, tmp_path):
    change(
        small,
        {"parameters.ln_R0": {"initial": 11.0, "lower": 10.0, "upper": 11.3}, "fishery.max_fishing_mortality": 0.4},
    )
    result = fit(small, tmp_path / "out", quiet=True)
    assert "ln_R0" in result.summary["mode"]["on_bounds"]
    assert result.summary["mode"]["standard_errors"]["ln_R0"] is None
    for text in ("\n".join(result.summary["warnings"]), (tmp_path / "out" / "report.html").read_text()):
        assert "without a standard error: ln_R0" in text
        assert "the cap on F binds in 20" in text
    assert np.isfinite(result.table("biomass").estimate).all()


@pytest.mark.slow
def test_growth_from_the_tags_alone_with_the_records_dropped(tmp_path):
    folder = init(tmp_path / "stock")
    rows = pd.read_csv(folder / "tags.csv").assign(release_date=pd.Timestamp("2010-06-01"))
    rows["recapture_date"] = rows.release_date + pd.to_timedelta(rows.pop("days_at_liberty"), "D")
    result = fit(
        folder,
        tmp_path / "out",
        tables={"tag_records": rows.mask(rows.index.to_series() < 3, axis=0).assign(sex=rows.sex)},
        tags_only=True,
    )
    estimates = result.table("parameters").dropna(subset="se").set_index("name")
    assert len(estimates) == 6
    assert (abs(estimates["mode"] - pd.Series(truth_of(EXAMPLE))[estimates.index]) < 3 * estimates.se).all()
    assert len(result.table("fit_tags")) == 797
    assert '<td class="text">a date is missing</td><td>3</td>' in (tmp_path / "out" / "report.html").read_text()
    with pytest.raises(InputError, match="holds"):
        fit(folder, tmp_path / "out")


@pytest.mark.slow
def test_a_singular_hessian_is_named(small, tmp_path):
    """With the peak below every bin, the left width touches nothing."""
    free = {"initial": 7.0, "lower": 1.0, "upper": 30.0}
    change(small, {"parameters.selectivity_peak_male_1": {"fixed": 30.0}, "parameters.selectivity_left_male_1": free})
    summary = fit(small, tmp_path / "out", quiet=True).summary
    assert summary["mode"]["unidentified"] == ["selectivity_left_male_1"]
    assert any("singular" in text and "selectivity_left_male_1" in text for text in summary["warnings"])


@pytest.mark.hardware
def test_a_fit_after_a_change_of_weights_or_priors_compiles_nothing_slow(small, small_fit, tmp_path):
    def misses(out):
        environment = os.environ | {"JAX_EXPLAIN_CACHE_MISSES": "1"}
        finished = lobster_assess("fit", small, "--out", tmp_path / out, env=environment)
        assert finished.returncode == 0
        return set(re.findall(r"PERSISTENT COMPILATION CACHE MISS for 'jit_(objective|_trace)'", finished.stderr))

    replace_text(small / "stock.toml", "sex_ratio_weight = 2.0", "sex_ratio_weight = 3.0")
    replace_text(small / "stock.toml", "weight = 1.0", "weight = 0.7")
    replace_text(small / "stock.toml", "cv = 0.", "cv = 1.")
    assert not misses("reweighted")
    replace_text(small / "stock.toml", '# index_biomass = "mid_mortality"', 'index_biomass = "less_half_catch"')
    assert misses("another model")


def test_the_command_line_keeps_compiled_code_in_the_users_cache_unless_told_otherwise(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(compilation_cache, "user_cache_path", lambda *arguments, **options: tmp_path)
    compilation_cache.keep_compiled_code()
    assert Path(os.environ["JAX_COMPILATION_CACHE_DIR"]).parent == tmp_path
    folder = Path(os.environ.pop("JAX_COMPILATION_CACHE_DIR"))
    for name in ("whole-cache", "whole-atime", "cut short-cache"):
        (folder / name).touch()
    compilation_cache.keep_compiled_code()
    assert sorted(path.name for path in folder.iterdir()) == ["whole-atime", "whole-cache"]
    os.environ["JAX_COMPILATION_CACHE_DIR"] = ""
    compilation_cache.keep_compiled_code()
    assert not os.environ["JAX_COMPILATION_CACHE_DIR"]
