"""A trial, through shared code and masks, is the same as a fit of the edited stock."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from lobster_assess import Result, fit, init, review
from lobster_assess.assessment.model_families import family_of, model_of
from lobster_assess.compute.compilation import compiled
from lobster_assess.diagnostics.refits.refitter import Refitter
from lobster_assess.diagnostics.refits.variants import Variant, with_catch, with_settings
from lobster_assess.diagnostics.review_settings import load_review_settings
from lobster_assess.diagnostics.sensitivity.retrospectives import make_peels
from lobster_assess.diagnostics.sensitivity.standard_trials import standard_trials
from lobster_assess.inference.density import Density
from lobster_assess.io.safe_writing import write_files
from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.stock.base_stock import sort_table_rows
from lobster_assess.stock.files.loader import load_stock
from lobster_assess.stock.length.schema import GROWTH_SEXES, SEXES
from tests.support import shapes
from tests.support.plain import Plain
from tests.support.production import write_stock
from tests.support.reviewing import only
from tests.support.stocks import SMALL, SMALL_RUN, change, edit_table, truth_of


@pytest.fixture(scope="module")
def refitter(tmp_path_factory):
    run = RunFolder(SMALL_RUN)
    return Refitter(run.stock(), run.table("parameters"), ResultFolder(tmp_path_factory.mktemp("review")))


def test_the_base_case_is_the_runs_mode(refitter):
    mode = RunFolder(SMALL_RUN).summary()["mode"]
    assert refitter.base_fit.objective == pytest.approx(mode["objective"], abs=1e-6)
    assert refitter.base_fit.standard_errors(["B_current"]) == pytest.approx(
        [mode["standard_errors"]["B_current"]], rel=1e-3
    )


def test_every_override_of_numbers_shares_the_compiled_code_and_gives_the_plain_models_likelihoods(refitter):
    changes = {"indices.cpue.weight": 2.0, "indices.cpue.process_error": 0.2, "tags.weight": 0.7}
    changes |= {"indices.catch_rate.later_process_error": {"from_year": 2003, "value": 0.3}}
    changes |= {
        "length_frequencies.male": {"weight": 0.4, "sizes": (51.0, 63.0)},
        "length_frequencies.sex_ratio_weight": 0.5,
    }
    changes |= {"weight.male.a": 5e-6, "fishery.handling_mortality": 0.3, "parameters.M": {"fixed": 0.2}}
    changes |= {"parameters.cpue_power": {"initial": 1.0, "lower": 0.5, "upper": 1.5}}
    stock = with_catch(with_settings(refitter.base_fit.variant.stock, changes), {"unrestricted": 2})
    trial = refitter.fit(Variant(stock))
    assert trial.quantities.density.code is refitter.base_fit.quantities.density.code
    assert trial.values["M"] == 0.2
    assert trial.values["cpue_power"] != 1
    expected = Plain(stock, trial.values).likelihoods()
    assert {name: trial.components[name] for name in expected} == pytest.approx(expected, rel=1e-6)
    other = refitter.models.quantities(Variant(with_settings(stock, {"tags.likelihood": "normal"})), whole=True)
    assert other.density.code is not trial.quantities.density.code


@pytest.mark.slow
def test_dropping_data_equals_a_stock_without_them(refitter, small):
    trial = refitter.fit(Variant(refitter.base_fit.variant.stock, dropped=("catch_rate", "tags")))
    edit_table(small / "indices.csv", lambda rows: rows[rows.series != "catch_rate"])
    gone = ("tables.tags", "indices.catch_rate", "parameters.ln_q_catch_rate", "parameters.tag_sd")
    density = Density(model_of(load_stock(change(small, dict.fromkeys(gone)))))
    found, gradient = density.at(x := density.vector(trial.values))
    assert trial.objective == pytest.approx(float(found.objective), abs=1e-6)
    assert np.abs(gradient[(x > density.lower) & (x < density.upper)]).max() < 1e-2


def test_later_data_do_not_reach_a_peel(refitter, small):
    def peel(factor):
        stock = refitter.base_fit.variant.stock
        catch, index, lengths, tags = (
            stock.tables[name].copy() for name in ("catch", "indices", "length_frequencies", "tags")
        )
        catch.loc[catch.year > 2009, "size_limited"] *= factor**4  # More than the stock could yield.
        index.loc[index.year > 2009, "value"] *= factor
        lengths.loc[(lengths.year > 2009) & (lengths["size"] > 55), "frequency"] *= factor
        tags["release_date"] = np.where(tags.index % 3, "2002-06-01", "2010-02-01")
        tags.loc[(tags.index % 3 == 0) & (tags.days_at_liberty > 60), "recapture_size"] += factor
        tables = {
            "catch": catch,
            "indices": index,
            "length_frequencies": lengths,
            "tags": sort_table_rows("tags", tags),
        }
        return refitter.fit(Variant(replace(stock, tables={**stock.tables, **tables}), last_year=2009))

    first, second = peel(1), peel(3)
    assert second.objective == pytest.approx(first.objective, abs=1e-6)
    np.testing.assert_allclose(*(own.values["vulnerable_biomass"][:10] for own in (first, second)), rtol=1e-4)
    assert abs(first.values["vulnerable_biomass"][9] / refitter.base_fit.values["vulnerable_biomass"][9] - 1) > 0.01


def test_pointwise_terms_add_up_to_the_likelihoods(refitter):
    model = refitter.base_fit.quantities.model
    observations = family_of(model.stock).observations(model)
    terms, _ = compiled(observations.pointwise)(
        {p.name: refitter.base_fit.values[p.name] for p in model.parameters}, model.data
    )
    for name, rows in observations.rows.groupby("data_set"):
        assert terms[name][rows["at"]].sum() == pytest.approx(refitter.base_fit.components[name])


@pytest.mark.parametrize("name", ["M", "ln_q_cpue"])
def test_a_profile_rises_by_a_half_at_one_standard_error(refitter, name):
    row = RunFolder(SMALL_RUN).table("parameters").set_index("name").loc[name]
    sides = [
        refitter.fit(Variant(refitter.base_fit.variant.stock, pinned={name: row["mode"] + sign * row.se / 2}))
        for sign in (-1, 1)
    ]
    assert 4 * (np.mean([side.objective for side in sides]) - refitter.base_fit.objective) == pytest.approx(
        0.5, rel=0.1
    )


def test_a_review_files_trial_is_the_stock_file_as_edited(small, tmp_path):
    edit_table(small / "catch.csv", lambda rows: rows.assign(unrestricted=rows.unrestricted + 3))
    shutil.copy(small / "catch.csv", tmp_path / "high.csv")
    (tmp_path / "review.toml").write_text(
        '[[trial]]\nname = "x"\nremove = ["parameters.M.prior"]\nset.tables.catch = "high.csv"\n'
        "set.parameters.M.upper = 0.3\nset.parameters.ln_R0 = { fixed = 12.5 }\nset.indices.cpue.weight = 2\n"
    )
    settings = load_review_settings(RunFolder(SMALL_RUN), tmp_path / "review.toml", {})
    edits = {"parameters.M.prior": None, "parameters.M.upper": 0.3, "parameters.ln_R0": {"fixed": 12.5}}
    assert (
        settings.trials["x"].stock.fingerprint
        == load_stock(change(small, edits | {"indices.cpue.weight": 2})).fingerprint
    )
    write_files(tmp_path / "copy", settings.input_files, replace=False)
    assert (
        load_review_settings(RunFolder(SMALL_RUN), tmp_path / "copy" / "review.toml", {}).requested_results
        == settings.requested_results
    )


@pytest.mark.slow
@pytest.mark.study
def test_franciss_weights_do_not_depend_on_where_they_start(example_review, tmp_path):
    """From a three-hundredth of the usual weight, which is no sign of running away."""
    stock = change(init(tmp_path / "stock"), {f"length_frequencies.{sex}.weight": 0.003 for sex in SEXES})
    result = review(fit(stock, tmp_path / "fit", quiet=True), trials=only("weights"), quiet=True)
    ours, usual = (load_stock(own.folder / "reweighted" / "francis").settings for own in (result, example_review))
    for sex in SEXES:
        expected = getattr(usual.length_frequencies, sex).weight
        assert getattr(ours.length_frequencies, sex).weight == pytest.approx(expected, rel=0.1)
    notes = [" ".join(own.summary["notes"]) for own in (result, example_review)]
    assert ["far less weight" in own for own in notes] == [True, False]


@pytest.mark.slow
def test_a_weight_that_would_run_away_is_left_and_the_sd_of_deviations_is_not_judged(tmp_path):
    result = review(
        SMALL_RUN, tmp_path, trials=only("weights", profile=[{"parameter": "sigma_R", "values": [0.2]}]), quiet=True
    )
    assert load_stock(tmp_path / "reweighted" / "sdnr").settings.indices["puerulus"].weight == 1
    assert "puerulus.weight would rise without limit" in result.summary["notes"][0]
    assert "Profile" not in {check["check"] for check in result.summary["checks"]}


@pytest.mark.study
def test_a_peel_whose_process_error_takes_up_all_the_noise_is_no_retrospective_pattern(tmp_path):
    changes = {"production.process_error": True, "parameters.process_sd": {"fixed": 0.2}}
    changes["parameters.process_deviation"] = {"initial": 0, "lower": -3, "upper": 3}
    base = fit(change(write_stock(tmp_path), changes), tmp_path / "out", quiet=True)
    assert base.summary["mode"]["on_bounds"] == []
    summary = review(base, trials=only(peels=2), quiet=True).summary
    assert summary["checks"] == []
    assert "process error took up all the noise" in summary["warnings"][0]


@pytest.mark.study
def test_trials_on_the_ridge_of_cra6_find_the_modes_of_a_fresh_fit(tmp_path):
    trials = [{"name": "shape", "set": {"parameters": {"shape": {"fixed": 1.0}}}}]
    trials.append({"name": "r", "set": {"parameters": {"r": {"fixed": 0.1}}}})
    constant = {"production": {"form": "constant"}, "parameters": {"P": {"initial": 400, "lower": 1, "upper": 2000}}}
    trials.append({"name": "constant", "set": constant, "remove": ["parameters.r", "parameters.shape"]})
    trials.append({"name": "old data", "drop": ["pot"]})
    found = review(fit("cra6-surplus", tmp_path / "base", quiet=True), trials=only(trial=trials), quiet=True)
    table = found.table("sensitivities").query("kind != 'sdnr'").pivot(index="trial", columns="name", values="value")
    assert table.total["constant"] == pytest.approx(51.26, abs=0.01)  # As published for that model.
    assert found.summary["warnings"] == [
        "Failed. old data: its mode rests on the cap on exploitation, not on the data."
    ]
    for name, value in (("shape", 1.0), ("r", 0.1)):
        stock = change(init(tmp_path / name, "cra6-surplus"), {f"parameters.{name}": {"fixed": value}})
        mode = fit(stock, stock / "out", quiet=True).summary["mode"]
        assert table.total[name] == pytest.approx(mode["objective"], abs=1e-3)
        assert table.B_current[name] == pytest.approx(mode["indicators"]["B_current"], rel=2e-3)


@pytest.mark.parametrize("likelihood", ["multinomial", "dirichlet_multinomial", "normal"])
def test_less_weight_on_lengths_scales_their_log_likelihood(likelihood):
    changes = {"length_frequencies.likelihood": likelihood, "parameters.ln_theta": {"fixed": 0.5}}
    stock, values = with_settings(load_stock(SMALL), changes), truth_of(SMALL) | {"ln_theta": 0.5}
    model = model_of(stock)
    observations = family_of(stock).observations(model)
    likelihood_of_lengths = model.lengths["length_frequency"]
    in_pots = np.random.default_rng(0).random((len(likelihood_of_lengths.samples), 3, 8)) * (np.arange(8) < 7)

    @compiled
    def term(lengths):
        samples = lengths["length_frequency"]
        fit = likelihood_of_lengths.predict(in_pots, samples, values)
        return samples.used @ likelihood_of_lengths.negative_log_likelihoods(samples, fit)

    doubted = observations.weighted(0.25 + 0 * observations.rows["at"], 2012)
    assert term(doubted.lengths) == pytest.approx(term(model.data.lengths) / 4)
    half = standard_trials(stock)["Half the weight of length frequencies"]
    assert half.likelihood_multipliers == ({} if likelihood == "multinomial" else {"length_frequency": 0.5})


def peeled(stock, tmp_path, count):
    return review(fit(stock, tmp_path / "fit", quiet=True), trials=only(peels=count), quiet=True)


@pytest.mark.slow
def test_peels_start_from_the_last_year_with_data(tmp_path):
    stock = write_stock(tmp_path)
    edit_table(stock / "data.csv", lambda rows: rows.assign(cpue=rows.cpue.where(rows.year <= rows.year.max() - 5)))
    result = peeled(stock, tmp_path, 3)
    ends = result.table("mohns_rho")
    assert ends.last_year.tolist() == [result.summary["years"]["last"] - back for back in (6, 7, 8)]
    assert (ends.difference.abs() > 1e-4).all()
    assert any("Nothing measures the stock after" in note for note in result.summary["notes"])


@pytest.mark.study
def test_a_peel_from_before_the_last_epoch_is_a_peel_of_the_stock_without_it(refitter, small, tmp_path):
    second = {"peak": 66, "left": 7, "right": 200}
    changes = {f"parameters.selectivity_{p}_{sex}_2": {"fixed": v} for p, v in second.items() for sex in GROWTH_SEXES}
    result = peeled(change(small, changes | {"fishery.selectivity_changes": [2011]}), tmp_path, 3)
    ends = result.table("mohns_rho").query("name == 'vulnerable_biomass'").set_index("last_year")
    assert ends.index.tolist() == [2011, 2010, 2009]
    without = refitter.fit(Variant(refitter.base_fit.variant.stock, last_year=2011))
    assert ends.peeled[2011] == pytest.approx(without.values["vulnerable_biomass"][-2], rel=1e-3)

    # The base case is measured under the same, earlier selectivity.
    table = Result(tmp_path / "fit").table("parameters")
    values = dict(zip(table.name, table["mode"], strict=True))
    plain = Plain(
        load_stock(small), values | {"recruitment_deviation": table["mode"][table.name.str.endswith("]")].to_numpy()}
    )
    vulnerability, legal = plain.rules(2010, 1)
    assert ends.base[2011] == pytest.approx(
        (plain.periods[2012, 1]["start"] * plain.weight * vulnerability * legal).sum(), rel=1e-3
    )


def test_a_peel_from_before_the_last_growth_era_has_neither_its_parameters_nor_its_tags(small):
    shapes.partly_measured(small, SMALL)
    stock = load_stock(small)
    rows = family_of(stock).observations(model_of(stock)).rows
    later, _, earlier = (peel.variant.stock for peel in make_peels(stock, rows, 3))
    assert later is stock
    assert len(earlier.tables["tags"]) == (stock.tables["tags"].era == 1).sum()
    initial = {parameter.name: parameter.initial for parameter in model_of(earlier).parameters}
    assert initial["growth_increment_male"] == 5.0
