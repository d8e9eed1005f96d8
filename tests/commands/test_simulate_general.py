"""Simulated data and the NumPyro model of stocks that state their own fleets, and the bundled one's true values."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpyro.infer.util import log_density
from scipy import stats

from lobster_assess import check, numpyro_model, simulate
from lobster_assess.assessment.simulated_stock import true_values
from lobster_assess.compute.compilation import compiled
from lobster_assess.inference.density import Density
from lobster_assess.inference.optimisation.mode import find_mode
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.length.outputs.fit_tables import fit_tables
from lobster_assess.models.length.simulation import LengthSimulator
from lobster_assess.stock.files.loader import bundled_stocks, load_stock
from lobster_assess.stock.general.tidy_tables import sorted_rows
from tests.stock.general_stock import SIZES, YEARS, write_general_stock

CLAWED = bundled_stocks()["clawed-lobster"].parent
SLOPE = "ln_q_spring_temperature"

SOURCES = """\
[length_frequencies.observers]
fleet = "trap"
likelihood = "robust_normal"
sex_ratio_weight = 0
offset = 0.01

[length_frequencies.port]
fleet = "trap"
fate = "retained"
offset = 0.001

[length_frequencies.survey]
fleet = "survey"
likelihood = "dirichlet_multinomial"

[length_frequencies.trawl]
fleet = "trawl"
fate = "discarded"
"""
STATED_TRUTH = {"ln_R0": 14.5, "ln_theta_survey": -1.0, "ln_F_trawl[2003]": -3.0}


def stated(folder, file="truth.csv"):
    return pd.read_csv(folder / file, index_col="name").value


def values_of(stock, by_label):
    return true_values(stock, dict(by_label), np.random.default_rng(0))


def with_tables(stock, tables):
    return replace(stock, tables={name: sorted_rows(name, rows) for name, rows in tables.items()})


def write_varied_stock(folder):
    """Write a stock with estimated F, both kinds of tag, each likelihood, pooled sexes and wide size classes."""
    rows = ["year,season,source,weight,sex,size,frequency,size_to"]
    for year in YEARS:
        rows += [f"{year},1,observers,2000,{sex},{size},9," for sex in ("male", "female") for size in SIZES]
        rows += [f"{year},1,port,80,male,{size},9," for size in SIZES[2:]]
        rows += [f"{year},2,survey,60,{sex},{size},9," for sex in ("male", "juvenile", "adult") for size in SIZES]
        rows += [f"{year},2,trawl,70,both,50,9,70", f"{year},2,trawl,70,both,75,9,", f"{year},2,trawl,70,both,85,9,"]
    return write_general_stock(
        folder,
        ("stock.toml", '[length_frequencies.observers]\nfleet = "trap"\n', SOURCES),
        ("stock.toml", "[parameters]\n", "[parameters]\nln_theta_survey = { initial = 0, lower = -5, upper = 5 }\n"),
        ("stock.toml", "simulated = true\n", ""),
        ("tag_counts.csv", "1,12", "1,120"),
        files={"length_frequencies.csv": "\n".join(rows) + "\n"},
    )


def test_the_clawed_lobster_is_labelled_as_simulated_and_draws_no_warning():
    description = check("clawed-lobster")
    assert description["simulated"]
    assert not description["warnings"]


@pytest.mark.slow
@pytest.mark.study
def test_the_clawed_lobster_is_what_simulate_makes_from_its_true_values(tmp_path):
    again = simulate("clawed-lobster", tmp_path, truth=CLAWED / "truth.csv", quiet=True)
    assert {file.name for file in again.glob("*.csv")} == {file.name for file in CLAWED.glob("*.csv")}
    for file in CLAWED.glob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(again / file.name), pd.read_csv(file), rtol=1e-4)
    assert load_stock(again).settings == load_stock(CLAWED).settings
    assert pd.read_csv(again / "true_biomass.csv").year.tolist() == list(range(2005, 2026))


@pytest.fixture(scope="module")
def clawed_density():
    return Density(LengthModel(load_stock(CLAWED)))


def standard_scores(density, truth):
    """Return (estimate - truth) / standard error for each element of the vector, and the errors."""
    mode = find_mode(density)
    assert mode.converged
    assert not (mode.on_bound | mode.unidentified).any()
    errors = pd.Series(np.sqrt(np.diag(mode.covariance)), index=density.labels)
    return (mode.x - truth[density.labels]) / errors, errors


@pytest.mark.slow
def test_the_mode_of_the_clawed_lobster_is_within_its_standard_errors_of_the_truth(clawed_density):
    truth = stated(CLAWED)
    scores, errors = standard_scores(clawed_density, truth)
    assert scores.abs().max() < 3
    assert np.sqrt((scores**2).mean()) < 1.35
    # The data must be what holds each estimate, and must tell the slope from 0.
    assert (errors < (clawed_density.upper - clawed_density.lower) / 10).all()
    assert errors[SLOPE] < truth[SLOPE] / 4


@pytest.mark.slow
@pytest.mark.study
def test_over_many_data_sets_the_estimates_are_unbiased_and_their_errors_are_right(clawed_density):
    stock = clawed_density.model.stock
    truth = stated(CLAWED)
    draw = LengthSimulator(clawed_density.model)
    random = np.random.default_rng(1)
    by_data_set = []
    for _ in range(30):
        model = LengthModel(with_tables(stock, draw(values_of(stock, truth), random)))
        by_data_set.append(standard_scores(Density(model, like=clawed_density), truth)[0])
    # The priors shrink the deviations, and decide the discard mortality.
    scores = pd.DataFrame(by_data_set).filter(regex="^(?!recruitment_deviation|discard_mortality)")
    assert scores.mean().abs().max() < 0.75
    assert (scores.abs() < stats.norm.ppf(0.95)).to_numpy().mean() == pytest.approx(0.9, abs=0.06)


@pytest.mark.slow
def test_the_numpyro_model_of_the_clawed_lobster_has_the_same_density(clawed_density):
    density = clawed_density
    model = numpyro_model("clawed-lobster")
    log_posterior = compiled(lambda values: log_density(model, (), {}, values)[0])
    truth = stated(CLAWED)
    other = {**truth, "M": 0.17, SLOPE: 0.1, "discard_mortality_trap": 0.12, "recruitment_deviation[2010]": 0.3}
    sums = []
    for by_label in (truth, other):
        x = density.vector(values_of(density.model.stock, by_label))
        evaluation = density.at(x).evaluation
        best = {parameter.name: value for parameter, value in zip(density.solved, evaluation.solved, strict=True)}
        sums.append(log_posterior(density.named(x) | best) + evaluation.objective)
    assert sums[0] == pytest.approx(sums[1], abs=1e-6)


@pytest.mark.slow
@pytest.mark.study
def test_every_kind_of_observation_is_drawn_again_in_a_folder_with_the_same_design(tmp_path):
    source = write_varied_stock(tmp_path / "source")
    truth = pd.DataFrame({"name": list(STATED_TRUTH), "value": list(STATED_TRUTH.values())})
    folder = simulate(source, tmp_path / "new", truth=truth, quiet=True)
    assert check(folder)["simulated"]
    old = load_stock(source)
    new = load_stock(folder)
    assert dict(stated(folder)[list(STATED_TRUTH)]) == STATED_TRUTH
    assert list(stated(folder).index) == [label for parameter in new.parameters for label in parameter.labels]

    for name in ("weights", "mortality_shares", "covariates"):
        pd.testing.assert_frame_equal(new.tables[name], old.tables[name])
    for name, drawn in (("catch", "numbers"), ("indices", "value"), ("tags", "recapture_size")):
        pd.testing.assert_frame_equal(new.tables[name].drop(columns=drawn), old.tables[name].drop(columns=drawn))
        assert (new.tables[name][drawn] != old.tables[name][drawn]).all()
    assert new.tables["tag_counts"]["count"].sum() == old.tables["tag_counts"]["count"].sum()

    old_samples = LengthModel(old).data.lengths
    for name, samples in LengthModel(new).data.lengths.items():
        for part in ("period", "size_n", "class_n", "is_fitted", "pooling", "visible", "cell_of_bin"):
            np.testing.assert_equal(getattr(samples, part), getattr(old_samples[name], part), f"{name} {part}")
        assert not np.allclose(samples.by_size, old_samples[name].by_size)
    by_sex = new.tables["length_frequencies"].query("source == 'observers'").groupby(["year", "sex"]).frequency.sum()
    assert (by_sex > 0).all(), "with no weight on their ratio, both sexes still have sizes"


@pytest.mark.slow
@pytest.mark.study
def test_residuals_of_each_kind_of_simulated_observation_are_standard(tmp_path):
    stock = load_stock(write_varied_stock(tmp_path))
    truth = values_of(stock, STATED_TRUTH)
    model = LengthModel(stock)
    predictions = compiled(lambda values, data: model.predict(model.history(values, data), values, data))(
        truth, model.data
    )
    draw = LengthSimulator(model)
    random = np.random.default_rng(0)
    fits = [fit_tables(LengthModel(with_tables(stock, draw(truth, random))), truth, predictions) for _ in range(15)]
    tables = {name: pd.concat(fit[name] for fit in fits) for name in fits[0]}

    residuals = {name: tables[name].residual for name in ("fit_catches", "fit_indices")}
    for source, rows in tables["fit_lengths"].query("predicted * n > 2").groupby("source"):
        residuals[source] = rows.residual
    residuals["tag_counts"] = tables["fit_tag_counts"].query("predicted * n > 2").residual
    assert len(residuals) == 7
    for name, values in residuals.items():
        error = 1 / np.sqrt(len(values))
        assert values.mean() == pytest.approx(0, abs=3.5 * error), name
        assert values.std() == pytest.approx(1, abs=3.5 * error), name
