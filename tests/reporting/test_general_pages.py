"""What is printed and drawn for a stock that states its own fleets, and has a sloping control rule."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from lobster_assess import Result, report
from lobster_assess.assessment.fleet_tables import with_fleet_details
from lobster_assess.reporting.figures.general.classes import classes_alike
from lobster_assess.reporting.figures.general.plots import GENERAL_FIT_PLOTS, GENERAL_PLOTS
from lobster_assess.reporting.figures.trials import TRIAL_PLOTS
from lobster_assess.reporting.text.assessment import status_sentences
from lobster_assess.reporting.text.decision_table import decision_table, describe_decision_table
from lobster_assess.reporting.text.standard_errors import standard_error_notes
from lobster_assess.results.contents import Contents
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.stock.files.loader import load_stock
from tests.reporting.crab_stock import CLOSED_YEARS, write_crab_stock
from tests.support.cli import lobster_assess
from tests.support.stocks import SMALL_RUN

PLOTS = {plot.name: plot for plot in (*GENERAL_PLOTS, *GENERAL_FIT_PLOTS)}
PRESET_WORDS = re.compile("size-limited|unrestricted|mature female|season 1 |cpue|pot ?lift|of each sex|B_msy", re.I)


@pytest.fixture(scope="module")
def crab(tmp_path_factory):
    return write_crab_stock(tmp_path_factory.mktemp("crab") / "stock")


@pytest.fixture(scope="module")
def crab_run(result_of, crab):
    return result_of("crab", "run", crab, "--max-draws", 30, "--chains", 1, status=3)


def fit_summary(on_bounds=(), **changes):
    """The part of a fit's summary that its sentences read."""
    indicators = {"SSB": 1500, "SSB_msy": 3000, "SSB_over_SSB_msy": 0.5, "F_msy": 0.2, "F_ofl": 0.1}
    indicators |= {"SSB_next_over_SSB_msy": 0.55, "OFL": 200, "OFL_landings": 180, "ABC": 150} | changes
    errors = {name: value / 10 for name, value in indicators.items()}
    mode = {"indicators": indicators, "standard_errors": errors, "on_bounds": on_bounds, "unidentified": []}
    return {"model": "length", "years": {"first": 2011, "last": 2020, "seasons": 4}, "mode": mode}


def without_preset_words(text):
    return not PRESET_WORDS.search(text.replace("SSB_msy", ""))


def drawn(name, **tables):
    figure = Figure()
    PLOTS[name].draw(figure, Contents(fit_summary(), tables))
    return figure


def curve_rows(fleet, sex, epoch, values):
    rows = pd.DataFrame({"size": [97.5, 112.5, 127.5], "mode": values, "estimate": values})
    return rows.assign(quantity="fleet_selectivity", fleet=fleet, sex=sex, epoch=epoch, lower=values, upper=values)


def test_status_under_a_control_rule_is_spawning_biomass_and_then_the_advice():
    status, fishing, limit, acceptable = status_sentences(fit_summary())
    assert status.startswith("Spawning biomass in 2020 is 1,500 t (standard error 150). That is 0.500 ")
    assert status.endswith("times its target, SSB_msy, of 3,000 t.")
    assert "F_msy, of 0.200" in fishing
    assert "For 2021 it allows an F_ofl of 0.100" in fishing
    assert "(OFL) for 2021 is 200 t" in limit
    assert "would land 180 t" in limit
    assert acceptable.endswith("is 150 t (standard error 15.00), which is 75% of the OFL.")


def test_a_closed_fishery_with_no_bycatch_has_no_share_of_its_limit():
    assert status_sentences(fit_summary(OFL=0, ABC=0))[-1].endswith("(ABC) is 0 t (standard error 0).")


def test_many_years_of_one_parameter_on_a_bound_are_counted():
    labels = ["M", "ln_F_trawl[2011]", *(f"ln_F_pot[{year}]" for year in range(1800, 2020))]
    [note] = standard_error_notes(fit_summary(on_bounds=labels))
    assert "takes M, ln_F_trawl[2011], ln_F_pot in 220 years as known" in note


@pytest.mark.parametrize(("other_catch", "words"), [(np.nan, "as they lately have"), (7.0, "with 7 t a year")])
def test_a_decision_table_under_a_control_rule_is_of_spawning_biomass(other_catch, words):
    row = {"size_limited": 100.0, "unrestricted": other_catch, "year": 2023, "mean_catch_taken": 99.0}
    row |= {"SSB_projected_q05": 900.0, "SSB_projected_median": 2000.0, "SSB_projected_q95": 3100.0}
    rows = pd.DataFrame([row | {"p_SSB_projected_above_SSB_msy": 0.07}])
    assert decision_table(rows).values.tolist() == [["100", "99.00", "2,000 (900 to 3,100)", "7%"]]
    description = describe_decision_table(fit_summary(), rows)
    assert description.startswith("SSB is spawning biomass in 2023")
    assert words in description


def test_the_tables_give_the_control_rule_and_leave_out_surveys(crab):
    fleets = pd.DataFrame({"fleet": ["pot", "trawl", "survey"]})
    indicators = pd.DataFrame({"name": ["SSB_msy", "OFL"], "meaning": ["usual", "usual"]})
    tables = with_fleet_details({"fleets": fleets, "indicators": indicators}, load_stock(crab).structure)
    assert tables["fleets"].values.tolist() == [["pot", "limit"], ["trawl", "F"]]
    assert tables["indicators"].meaning.tolist() == ["the target: mean spawning biomass of 2011 to 2018", "usual"]
    # It opens at a status of 0.25, with F / F_msy = (0.25 - 0.1) / (1 - 0.1).
    np.testing.assert_allclose(tables["control_rule"], [[0, 0], [0.25, 0], [0.25, 1 / 6], [1, 1]])


def test_classes_share_a_panel_only_if_their_curves_are_equal():
    rows = [curve_rows("pot", sex, 2011, [0.1, 0.5, 1]) for sex in ("immature_female", "mature_female")]
    assert list(classes_alike(pd.concat(rows))) == [""]
    rows.append(curve_rows("pot", "male", 2011, [0.1, 0.6, 1]))
    assert list(classes_alike(pd.concat(rows))) == ["immature female, mature female", "male"]


def test_a_fleets_curve_is_drawn_for_each_year_in_which_it_changes():
    by_epoch = {2011: [0.1, 0.5, 1], 2014: [0.1, 0.5, 1], 2016: [0.3, 0.5, 1], 2018: [0.1, 0.5, 1]}
    rows = pd.concat(curve_rows("pot", "male", epoch, values) for epoch, values in by_epoch.items())
    [axes] = drawn("selectivity", fleet_curves=rows).axes
    assert [line.get_label() for line in axes.lines] == ["From 2011", "From 2016", "From 2018"]


def test_a_curve_that_changes_every_year_has_a_colour_bar_and_no_legend():
    rows = pd.concat(curve_rows("pot", "male", 2000 + year, [year / 20, 0.5, 1]) for year in range(20))
    axes, colour_bar = drawn("selectivity", fleet_curves=rows).axes
    assert len(axes.lines) == 20
    assert axes.get_legend() is None
    assert colour_bar.get_ylim() == (2000, 2019)


def test_natural_mortality_is_drawn_only_if_it_differs_between_years():
    rows = pd.DataFrame({"sex": ["male", "male", "female", "female"], "year": [2011, 2012] * 2})
    assert not PLOTS["natural_mortality"].has_data({"natural_mortality": rows.assign(mode=[0.2, 0.2, 0.3, 0.3])})
    assert PLOTS["natural_mortality"].has_data({"natural_mortality": rows.assign(mode=[0.2, 0.2, 0.3, 0.4])})


def test_a_fleets_catch_is_stacked_as_retained_then_dead_and_live_discards():
    estimates = {"retained_catch": 100.0, "discarded_catch": 50.0, "dead_catch": 110.0}
    rows = pd.DataFrame({"quantity": list(estimates), "estimate": estimates.values(), "fleet": "pot", "year": 2011})
    [axes] = drawn("catches", fleets=rows).axes
    assert [(bar.get_y(), bar.get_height()) for bar in axes.patches] == [(0, 100), (100, 10), (110, 40)]


def test_twelve_seasons_are_told_apart_and_stay_within_their_year():
    rows = pd.DataFrame({"season": range(1, 13)}).assign(series="trap", year=2011, observed=2.0, predicted=1.0)
    fit_axes, _ = drawn("fit_indices", fit_indices=rows.assign(sigma=0.1, residual=0.0)).axes
    points = [line for line in fit_axes.lines if line.get_label().startswith("Season")]
    assert len({(line.get_color(), line.get_marker()) for line in points}) == 12
    np.testing.assert_allclose([line.get_xdata()[0] for line in points], 2011 + np.arange(12) / 12)


@pytest.mark.slow
def test_the_page_leads_with_spawning_biomass_and_has_every_figure_with_its_data(crab_run, opened):
    page = opened(crab_run / "report.html")
    median = Result(crab_run).summary["posterior"]["SSB"]["median"]
    assert page.locator("li").first.inner_text().startswith(f"Spawning biomass in 2020 is {median:,.0f} t")
    names = page.locator("table").first.locator("td:first-child").all_inner_texts()
    assert names[:4] == ["SSB (t)", "SSB_msy (t)", "SSB / SSB_msy", "F_msy (a year)"]
    assert "ln_F_pot" not in " ".join(page.locator("table:visible").all_inner_texts())
    assert "P(SSB > SSB_msy)" in page.inner_text("body")

    shown = page.evaluate("[...document.querySelectorAll('figure')].map(figure => figure.id)")
    assert set(shown) == {*PLOTS, "projection", "traces", "prior_posterior"} - {"phase", "fit_tags"}
    assert all((crab_run / name).exists() for name in page.locator("figcaption code").all_inner_texts())
    assert without_preset_words(page.locator("body").text_content())


@pytest.mark.slow
def test_the_tables_of_fleets_agree_with_the_stock_file(crab_run):
    fleets = Result(crab_run).table("fleets").pivot(index=["fleet", "year"], columns="quantity", values="mode")
    trawl = fleets.loc["trawl"]
    np.testing.assert_allclose(trawl[["retained_catch", "discarded_catch", "dead_catch"]], [[0, 10, 8]] * 10, atol=1e-6)
    pot = fleets.loc["pot"]
    np.testing.assert_allclose(pot.dead_catch, pot.retained_catch + 0.2 * pot.discarded_catch)
    assert tuple(pot.index[pot.fishing_mortality == 0]) == CLOSED_YEARS

    retention = Result(crab_run).table("fleet_curves").query("quantity == 'fleet_retention' and fleet == 'pot'")
    assert retention.query("epoch == 2011").groupby("sex")["mode"].agg(list).to_dict() == {
        "male": [0, 0, 1],
        "female": [0, 0, 0],
    }
    assert RunFolder(crab_run).stock().settings.name == "Invented crab"


@pytest.mark.slow
def test_the_terminal_leads_with_spawning_biomass(crab, crab_run):
    printed = lobster_assess("fit", crab, "--out", crab_run).stdout  # The run is there already, so this only prints.
    assert printed.splitlines()[1].startswith("Spawning biomass in 2020 is ")
    assert "The overfishing limit (OFL) for 2021 is " in printed
    assert without_preset_words(printed)


@pytest.mark.slow
def test_a_comparison_with_a_preset_stock_draws_only_what_means_the_same(crab_run, tmp_path):
    page = report(crab_run, SMALL_RUN, out=tmp_path).read_text()
    assert re.findall('<figure id="(.*?)"', page) == ["spawning_biomass", "vulnerable_biomass"]
    assert html.unescape(re.findall("<tr><td>(.*?)</td>", page)[0]) == "SSB (t)"


@pytest.mark.slow
def test_twenty_fleets_have_a_panel_each(crab_run):
    tables = RunFolder(crab_run).tables()
    fleets = pd.concat(tables["fleets"].query("fleet == 'pot'").assign(fleet=f"fleet_{number}") for number in range(20))
    titles = [axes.get_title() for axes in drawn("fishing_mortality", fleets=fleets).axes]
    assert titles == [f"fleet_{number}" for number in range(20)]


@pytest.mark.parametrize(
    ("status", "labels"),
    [
        ("SSB", ["Spawning biomass (t)", "Recent biomass over SSB_msy"]),
        ("B_current", ["Vulnerable biomass (t)", "Recent biomass over B_ref"]),
    ],
)
def test_a_reviews_trials_are_labelled_with_the_biomass_that_sets_status(status, labels):
    summary = {"years": {"last": 2020, "reference": (2011, 2020), "seasons": 4}, "status": {status: {}}}
    rows = pd.DataFrame({"trial": "Base case", "year": [2019, 2020], "biomass": [900, 800], "relative": [0.9, 0.8]})
    figure = Figure()
    [trajectories] = TRIAL_PLOTS
    trajectories.draw(figure, Contents(summary, {"trajectories": rows}))
    assert [axes.get_ylabel() for axes in figure.axes] == labels
