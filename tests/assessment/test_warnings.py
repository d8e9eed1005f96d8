"""Results that need a warning or a mark, and results stored by release 0.1.0."""

import json
import math
import shutil

import pandas as pd
import pytest

from lobster_assess import InputError, Result, evaluate, fit, project, report, review, run
from lobster_assess.assessment import warnings
from lobster_assess.cli.text import show_result
from lobster_assess.inference.mcmc.sampler import Sampler
from lobster_assess.reporting.text import review as review_wording
from lobster_assess.stock.files.loader import load_stock
from tests.support import production, shapes
from tests.support.reviewing import failed, only
from tests.support.stocks import (
    PRODUCTION_EVALUATION,
    PRODUCTION_PLAN,
    PRODUCTION_RUN,
    SMALL,
    SMALL_RUN,
    change,
    edit_table,
    without_females,
)


def warned(result, text):
    return any(text in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(
    ("positive", "count", "is_warned"), [(8, 8, True), (1, 29, True), (7, 8, False), (70, 100, False)]
)
def test_residuals_of_one_season_that_nearly_all_share_a_sign(positive, count, is_warned):
    residuals = [1.0] * positive + [-1.0] * (count - positive) + [1.0, -1.0] * 5
    rows = pd.DataFrame({"series": "cpue", "season": [2] * count + [1] * 10, "residual": residuals})
    found = list(warnings.residual_warnings({"fit_indices": rows}))
    assert len(found) == is_warned
    assert all(f"of the {count} values of cpue in season 2" in text for text in found)


@pytest.mark.slow
def test_a_vague_msy_is_warned_of_and_a_bound_that_hides_it_is_marked_everywhere(tmp_path, capsys):
    """A noisy index that only falls, under a constant catch, says little of productivity."""
    stock = change(production.write_stock(tmp_path), {"parameters.sigma_cpue": {"fixed": 0.6}})
    edit_table(stock / "data.csv", lambda rows: rows.assign(catch=400, cpue=0.5 + 0.5 * 0.95**rows.index))
    free = fit(stock, tmp_path / "free", quiet=True)
    assert warned(free, "the standard error of MSY is over half of it")
    assert "standard error takes" not in (free.folder / "report.html").read_text(encoding="utf-8")

    change(stock, {"parameters.r": {"initial": 0.25, "lower": 0.2, "upper": 0.3}})
    held = fit(stock, tmp_path / "held", quiet=True)
    assert held.summary["mode"]["standard_errors_hold"] == ["r"]
    assert held.table("indicators").set_index("name").se_holds["MSY"] == "r"
    show_result(held)
    pages = (held.folder / "report.html", report(free, held, out=tmp_path / "both"))
    for text in (capsys.readouterr().out, *(page.read_text(encoding="utf-8") for page in pages)):
        assert "* This standard error takes r as known" in text
    assert "take r as known" in review_wording.describe_base_case(review(held, trials=only(), quiet=True).summary)


def test_a_mode_outside_the_posteriors_interval_is_a_finding_of_the_review(tmp_path):
    folder = shutil.copytree(PRODUCTION_RUN, tmp_path / "run")
    assert ("Mode and posterior", "") not in failed(review(folder, tmp_path / "usual", trials=only(), quiet=True))
    edit_table(
        folder / "tables" / "indicators.csv",
        lambda rows: rows.assign(q05=rows.q05.mask(rows.name == "B_current", 1.04 * rows["mode"])),
    )
    found = failed(review(folder, trials=only(), quiet=True))["Mode and posterior", ""]["found"]
    assert "outside the posterior's 90% interval for B_current" in found


@pytest.mark.slow
def test_a_restart_is_recorded_in_the_summary_the_report_and_the_review(tmp_path, monkeypatch):
    draw = Sampler.draw

    def diverging_at_high_r_until_the_restart(sampler, *arguments):
        block = draw(sampler, *arguments)
        if not sampler.warming_up and sampler.warm_up == sum(sampler.stages):
            r = block.position[..., sampler._density.labels.index("r")]
            return block._replace(diverging=r >= sorted(r.ravel())[-12])
        return block

    monkeypatch.setattr(Sampler, "draw", diverging_at_high_r_until_the_restart)
    result = run(production.write_stock(tmp_path), tmp_path / "run", max_draws=201, quiet=True)
    (restart,) = result.summary["convergence"]["restarts"]
    assert (restart["draws"], restart["divergences"]) == (800, 12)
    said = "800 draws were discarded, as 12 of them diverged."
    assert said in (result.folder / "report.html").read_text(encoding="utf-8")
    (check,) = (
        c for c in review(result, trials=only("chains"), quiet=True).summary["checks"] if c["check"] == "Divergences"
    )
    assert said in check["found"]
    assert "r is high" in check["found"]


@pytest.mark.slow
def test_status_is_against_the_open_ground_and_a_changed_unfished_level_is_warned_of(small, tmp_path):
    shapes.one_season(small, SMALL)  # So that the first year and the last have the same steps.
    changes = {"fishery.reserves": [{"year": 2002, "share": 0.5}], "projection.resample_years": [2003, 2003]}
    changes |= {"parameters.recruitment_deviation": {"fixed": -0.4}}
    result = fit(change(small, changes), tmp_path / "fit", quiet=True)
    found = result.summary["mode"]["indicators"]
    assert found["SSB_over_SSB0"] == pytest.approx(found["SSB"] / (0.5 * found["SSB0"]))
    assert found["B_current_over_B0_now"] == pytest.approx(found["B_current"] / found["B0_now"])
    assert found["SSB0_now"] == pytest.approx(0.5 * math.exp(-0.4) * found["SSB0"])
    assert warned(result, "would not return to its first level")


def test_a_run_of_the_first_release_is_not_reused_where_that_release_was_wrong(tmp_path, capsys):
    folder = shutil.copytree(SMALL_RUN, tmp_path / "run")
    fit(folder / "inputs", folder, quiet=True)
    assert "release 0.1.0 made these results" in capsys.readouterr().err

    edit_table(folder / "inputs" / "length_frequencies.csv", without_females)
    manifest = json.loads((folder / "run.json").read_text()) | {"stock": load_stock(folder / "inputs").fingerprint}
    (folder / "run.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match=r"release 0\.1\.0, which were wrong for a stock with a length sample of one"):
        fit(folder / "inputs", folder, quiet=True)
    project(folder, quiet=True)
    assert "Run the stock again" in capsys.readouterr().err


def test_an_unfinished_evaluation_of_the_first_release_is_not_carried_on(tmp_path):
    folder = shutil.copytree(PRODUCTION_EVALUATION, tmp_path / "rules")
    seed = Result(folder).summary["seed"]
    (folder / "summary.json").unlink()
    with pytest.raises(InputError, match=r"unfinished evaluation from release 0\.1\.0.*--force"):
        evaluate(PRODUCTION_PLAN, folder, run=PRODUCTION_RUN, seed=seed, quiet=True)
