import shutil

import pytest
import xarray as xr

from lobster_assess import InputError, Result, fit, review, run
from lobster_assess.diagnostics import runner
from tests.support.cli import lobster_assess
from tests.support.reviewing import only
from tests.support.stocks import PRODUCTION_REVIEW, PRODUCTION_REVIEW_FILE, PRODUCTION_RUN, SMALL_RUN, change


@pytest.fixture
def own_run(tmp_path):
    return shutil.copytree(PRODUCTION_RUN, tmp_path / "run")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("peel = 3", "line 1: peel is not a known key; did you mean peels"),
        ('[[trial]]\nname = "a"', "line 1: the trial a changes nothing"),
        ('[[trial]]\nname = "No tags"\ndrop = ["tags"]', "line 2: there is already a trial"),
        ('[[trial]]\nname = "a"\ndrop = ["cpu"]', "line 3: there is no data set cpu; did you mean cpue"),
        ('[[trial]]\nname = "a"\ndrop = ["cpue", "catch_rate", "length_frequencies"]', "line 3: nothing would be left"),
        ('[[trial]]\nname = "a"\n\nset.tags.wieght = 2', "line 4: tags.wieght is not a known key"),
        ('[[trial]]\nname = "a"\nset.parameters.M.initial = 3', "line 3: .*outside its bounds"),
        ('[[trial]]\nname = "a"\nset.tables.catch = "none.csv"', "line 3: .*none.csv"),
        ('[[trial]]\nname = "a"\nset.units.catch = "kg"', "line 3: a trial cannot change units"),
        ('[[trial]]\nname = "a"\nremove = ["fishery.nothing"]', "line 3: the stock file has no fishery.nothing"),
        ('[[profile]]\nparameter = "m"', "line 2: there is no parameter m; did you mean M"),
        ('[[profile]]\nparameter = "M"\nvalues = [-1, 0.1]', "line 3: M must be above 0"),
        ('[[profile]]\nparameter = "M"\nvalues = [0.5]', "line 3: the bounds of M are 0.02 to 0.4"),
        ('[[trial]]\nname = "a"\nset.tags.weight = 1', "line 1: the trial a changes nothing"),
        ('mcmc = ["No tag"]', "line 1: there is no trial No tag; did you mean No tags"),
        ("format = 2", "newer than this release"),
    ],
)
def test_a_bad_review_file_is_refused_before_anything_is_written(tmp_path, text, cause):
    (tmp_path / "review.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        review(SMALL_RUN, tmp_path / "out", trials=tmp_path / "review.toml")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_review_gives_the_stored_one_and_a_failed_trial_stops_nothing(own_run):
    arguments = ("review", own_run, "--trials", PRODUCTION_REVIEW_FILE)
    finished = lobster_assess(*arguments)
    assert finished.returncode == 0, finished.stderr
    assert "Warning: Failed. Too much catch:" in finished.stdout
    ours, stored = (Result(folder).table("sensitivities") for folder in (own_run / "review", PRODUCTION_REVIEW))
    assert set(ours.trial) == {"Base case", "=<b>$x$ Schaefer", "More catch"}
    assert ours.value.to_numpy() == pytest.approx(stored.value.to_numpy(), rel=1e-3, abs=1e-6)
    assert "already done" in lobster_assess(*arguments).stderr


@pytest.mark.slow
def test_a_review_may_grow_but_loses_nothing_unasked(own_run, monkeypatch):
    review(own_run, trials=only(peels=1), quiet=True)
    assert review(own_run, trials=only(peels=2), quiet=True).table("mohns_rho").last_year.tolist() == [2019, 2018]
    with pytest.raises(InputError, match=r"results that this one lacks \(peels 2\).*--force"):
        review(own_run, trials=only(peels=1))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(runner, "review_run", lambda *_: 1 / 0)
        review(own_run, trials=only(peels=3))
    with pytest.raises(InputError, match="results that this one lacks"):
        review(own_run, trials=only(peels=1))
    assert len(Result(own_run / "review").table("mohns_rho")) == 2  # The addition that failed cost nothing.
    with pytest.raises(InputError, match="holds a review"):
        review(own_run / "review")
    fit(
        change(shutil.copytree(own_run / "inputs", own_run.parent / "other"), {"name": "Other"}),
        own_run,
        force=True,
        quiet=True,
    )
    assert not [path for path in (own_run / "review").rglob("*") if path.is_file()]


@pytest.mark.study
def test_a_run_from_the_profile_is_extended_and_a_trial_is_sampled(tmp_path):
    def draws():
        return xr.load_dataset(tmp_path / "posterior.nc", group="posterior")

    arguments = {"stock": PRODUCTION_RUN / "inputs", "out": tmp_path, "profile_starts": True, "quiet": True}
    assert run(**arguments).converged
    before, trial = draws(), {"name": "Twice", "catch_multiplier": {"size_limited": 2}}
    review(tmp_path, trials=only("chains"), quiet=True)
    with pytest.raises(InputError, match=r"other settings \(draws"):
        run(**arguments, draws=100)
    longer = before.sizes["draw"] + 150
    assert run(**arguments, draws=longer).summary["convergence"]["draws"] == 4 * longer
    xr.testing.assert_identical(draws().sel(draw=before.draw), before)
    result = review(tmp_path, trials=only("chains", trial=[trial]), mcmc="Twice", quiet=True)
    assert result.summary["draws"] == 4 * longer
    medians = result.table("sampled_trials").pivot(index="name", columns="trial", values="median")
    assert pytest.approx(2 * medians["Base case"].MSY, rel=0.02) == medians.Twice.MSY  # The model has no other scale.
