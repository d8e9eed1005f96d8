"""The closed loop and projections on a stock that states its own fleets."""

import numpy as np
import pytest
import xarray as xr

from lobster_assess import InputError
from lobster_assess.assessment.derived_quantities import labelled
from lobster_assess.assessment.projections.length import LengthProjector
from lobster_assess.assessment.projections.recruitment import RecruitmentModel, future_recruits, recent_autocorrelation
from lobster_assess.assessment.projections.settings import ProjectionSettings
from lobster_assess.compute.compilation import compiled, in_double_precision
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.length.outputs.fit_tables import fit_tables
from lobster_assess.models.length.processes.recruitment import log_recruitment, recruitment_data
from lobster_assess.models.length.reference_points.control_rule import FishingAtOneRate, Target
from lobster_assess.mse.operating_models.length.model import LengthOperatingModel
from lobster_assess.mse.operating_models.length.year_ahead import year_ahead_outlook
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.mse.rules.kinds.sloping import Sloping, sloping
from lobster_assess.mse.rules.situation import Situation
from lobster_assess.stock.files.loader import load_stock
from tests.stock.general_stock import FILES, write_general_stock
from tests.support.toy_fishery import paths_of, simulator_of

pytestmark = pytest.mark.slow

CONTROL_RULE = """
[reference_points]
target = "spawners_per_recruit"
spawners_per_recruit = 0.6

[projection]
resample_years = [2006, 2006]

[parameters]"""
EDITS = [("stock.toml", "\n[parameters]", CONTROL_RULE), ("stock.toml", "[0.4, 0.6]", "[0.4, 0.6]\nspawning = 2")]
LAST_LANDINGS = 46.5 + 16
TRAWL_F = [0.02, 0.05, 0.03, 0.08, 0.04, 0.06]
DEVIATIONS = [0.3, -0.2, 0.1, 0.4, -0.5, 0.2]


class Fitted:
    """A stock's outputs at some values, as if they were its only posterior draw."""

    def __init__(self, stock, trawl_f, deviations):
        self.stock = stock
        self.model = LengthModel(stock)
        self.values = {parameter.name: np.float64(parameter.initial) for parameter in stock.parameters}
        self.values |= {"ln_F_trawl": np.log(trawl_f), "recruitment_deviation": np.array(deviations)}
        self.values["ln_q_autumn_temperature"] = np.float64(0.1)
        outputs = compiled(self.model.outputs)(self.values, self.model.data)
        self.indices = fit_tables(self.model, self.values, outputs.predictions)["fit_indices"]
        self.quantities = outputs.quantities
        arrays = {name: np.asarray(array)[None, None] for name, array in (self.values | self.quantities).items()}
        self.draws = labelled(arrays, stock, chain=np.arange(1), draw=np.arange(1))

    def operating(self, plan):
        return LengthOperatingModel(self.stock, self.draws, plan)


@pytest.fixture(scope="module")
def to_2006(tmp_path_factory):
    return Fitted(load_stock(write_general_stock(tmp_path_factory.mktemp("stock"), *EDITS)), TRAWL_F, DEVIATIONS)


@pytest.fixture(scope="module")
def to_2007(tmp_path_factory):
    """The same stock a year on: with the catch, recruitment and temperature of 2006, and the trawl's recent F."""
    files = {}
    for name in ("catch.csv", "indices.csv", "covariates.csv"):
        last_year = [line for line in FILES[name].splitlines() if "2006," in line]
        files[name] = FILES[name] + "".join(line.replace("2006,", "2007,") + "\n" for line in last_year)
    edits = [*EDITS, ("stock.toml", "last = 2006", "last = 2007")]
    stock = load_stock(write_general_stock(tmp_path_factory.mktemp("stock"), *edits, files=files))
    return Fitted(stock, [*TRAWL_F, np.mean(TRAWL_F[1:])], [*DEVIATIONS, DEVIATIONS[-1]])


def test_a_simulated_or_projected_year_is_the_one_that_the_fit_would_add(to_2006, to_2007):
    plan = {"years": 2, "observation": {"series": "autumn", "sd": 0}, "rule": [{"kind": "constant", "catch": 1}]}
    plan, simulator = simulator_of(to_2006.operating, plan)
    biomass, catch, _, index = paths_of(simulator, plan.rules, plan.settings.scenarios[0])[:, 0, 0]
    assert catch[0] == pytest.approx(LAST_LANDINGS)
    assert biomass[1] == pytest.approx(to_2007.quantities["B_current"], rel=1e-7)
    assert index[0] == pytest.approx(to_2007.indices.query("series == 'autumn'").predicted.iloc[-1], rel=1e-7)

    settings = ProjectionSettings([LAST_LANDINGS], unrestricted=None, last_year=2007, seed=1)
    projected = LengthProjector(to_2006.model, settings)(to_2006.draws).squeeze()
    assert projected.end_biomass == pytest.approx(to_2007.quantities["B_current"], rel=1e-9)
    assert projected.spawning_biomass == pytest.approx(to_2007.quantities["SSB"], rel=1e-9)
    assert projected.exploitation_rate == pytest.approx(to_2007.quantities["U_current"], rel=1e-9)


def test_the_sloping_rule_gives_the_landings_of_the_assessments_own_limit(to_2006):
    plan = load_plan({"observation": {"sd": 0}, "rule": [{"kind": "sloping"}]})
    model = to_2006.operating(plan)
    scenario = plan.settings.scenarios[0]
    design = to_2006.model.design

    def both(draw, inputs, scale):
        beginning = model.start(draw, inputs)
        constants = beginning.constants
        numbers = scale * beginning.state.stock.numbers
        target = draw.target
        observed = year_ahead_outlook(numbers, target, draw.recent, constants.processes, design)
        other_f = draw.recent.f * np.array([0, 1, 1])
        fishing = FishingAtOneRate(target.pattern, other_f, target.mean_recruits, constants.processes, design)
        exact = fishing.overfishing_limit(
            numbers, Target(target.f, target.spawning_biomass, True), design.structure.control_rule
        )
        proposed = sloping(Sloping(abc_share=0.5), Situation(observed, limit=0.0, changed=False, memory=None))
        return 2 * proposed.limit, exact.year.landed, exact.f / target.f

    draw = model.replicates(np.arange(1), scenario, (1,)).single(0).draw
    evaluate = compiled(both)
    results = np.array([evaluate(draw, model.scenario_inputs(scenario), scale) for scale in (0.05, 0.3, 0.5, 1.0, 3.0)])
    proposed, exact, share_of_f_msy = results.T
    assert share_of_f_msy[0] == 0 < share_of_f_msy[1] < share_of_f_msy[2] < share_of_f_msy[-1] == 1
    assert exact[3] == pytest.approx(to_2006.quantities["OFL_landings"])
    np.testing.assert_allclose(proposed, exact, rtol=0.005)


def test_the_sloping_rule_holds_the_stock_at_its_target_if_the_assessment_has_no_error(to_2006):
    plan = {"years": 80, "observation": {"sd": 0, "assessment_sd": 0}, "rule": [{"kind": "sloping"}]}
    plan, simulator = simulator_of(to_2006.operating, plan)
    catch = paths_of(simulator, plan.rules, plan.settings.scenarios[0])[1, 0, 0]
    settings = ProjectionSettings([float(catch[-1])], unrestricted=None, last_year=2200, seed=1)
    projected = LengthProjector(to_2006.model, settings)(to_2006.draws).squeeze()
    assert projected.spawning_biomass[-1] == pytest.approx(to_2006.quantities["SSB_msy"], rel=0.005)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"catches": {"fleets": ["traps"]}}, "no fleet traps; did you mean trap"),
        ({"catches": {"fleets": ["trawl"], "first_limit": 1}}, "trawl has never landed a catch"),
        ({"catches": {"illegal": 5}}, "illegal.*a stock that states its own fleets"),
        ({"observation": {"series": "spring"}}, "no series spring"),
        ({"rule": [{"kind": "length_assessment", "exploitation_rate": 0.1}]}, "cannot refit"),
    ],
)
def test_a_plan_that_does_not_suit_the_fleets_is_refused(to_2006, plan, message):
    with pytest.raises(InputError, match=message):
        to_2006.operating(load_plan({"rule": [{"kind": "constant", "catch": 1}]} | plan))


@pytest.mark.study
def test_a_fleet_that_the_plan_adds_to_the_limit_shares_it_as_it_last_did(tmp_path):
    catch = FILES["catch.csv"].replace(",trawl,discarded,", ",trawl,retained,")
    edits = [
        *EDITS,
        ("stock.toml", 'retention = "none"\n', ""),
        ("stock.toml", "discard_mortality_trawl = { fixed = 0.8 }\n", ""),
    ]
    fitted = Fitted(load_stock(write_general_stock(tmp_path, *edits, files={"catch.csv": catch})), TRAWL_F, DEVIATIONS)
    plan = {"years": 2, "observation": {"sd": 0}, "rule": [{"kind": "constant", "catch": 0}]}
    with pytest.raises(InputError, match=r"give catches\.first_limit too"):
        fitted.operating(load_plan(plan | {"catches": {"fleets": ["trap", "trawl"]}}))

    def last_biomass(fleets):
        checked, simulator = simulator_of(fitted.operating, plan | {"catches": {"fleets": fleets, "first_limit": 0}})
        return paths_of(simulator, checked.rules, checked.settings.scenarios[0])[0, 0, 0, -1]

    # A limit of 0 stops the trawl only if it applies to the trawl.
    assert last_biomass(["trap", "trawl"]) > 1.02 * last_biomass(["trap"])


@in_double_precision
def test_future_recruitment_carries_on_from_the_fitted_autocorrelation_and_blocks(tmp_path):
    edits = [
        ("stock.toml", "[recruitment]", "[recruitment]\nautocorrelated = true\nbias_corrected_from = 2003"),
        (
            "stock.toml",
            "sigma_R = { fixed = 0.5 }",
            "sigma_R = { fixed = 0.5 }\nrecruitment_autocorrelation = { fixed = 0.6 }",
        ),
        ("stock.toml", "lower = 10, upper = 20 }", "lower = 10, upper = 20, blocks = [[2005, 2006]] }"),
    ]
    stock = load_stock(write_general_stock(tmp_path, *edits))
    values = {parameter.name: np.float64(parameter.initial) for parameter in stock.parameters}
    values |= {"recruitment_deviation": np.array(DEVIATIONS), "ln_R0_2005": np.float64(13)}
    fitted = np.exp(log_recruitment(values, recruitment_data(stock.structure, True), stock.structure))

    years = np.array([2007, 2008])
    resampled = future_recruits(values, stock, years, RecruitmentModel("resample", (2005, 2005)), np.zeros(2))
    np.testing.assert_allclose(resampled, fitted[4])

    drawn = future_recruits(values, stock, years, RecruitmentModel("lognormal", (2001, 2006)), np.array([1.0, 0.0]))
    first = 0.6 * (np.log(fitted[5]) - 13) + 0.5 - 0.125
    np.testing.assert_allclose(np.log(drawn) - 13, [first, 0.6 * first - 0.125])


def test_future_recruitment_has_the_fits_bias_correction_and_what_is_left_of_its_last_deviation(tmp_path):
    options = "autocorrelated = true\nbias_corrected_from = 2007\ndeviation_years = [2001, 2004]"
    edits = [
        ("stock.toml", "[recruitment]", f"[recruitment]\n{options}"),
        ("stock.toml", "\nsigma_R =", "\nrecruitment_autocorrelation = { fixed = 0.9 }\nsigma_R ="),
    ]
    stock = load_stock(write_general_stock(tmp_path, *edits))
    values = {parameter.name: np.float64(parameter.initial) for parameter in stock.parameters}
    values["recruitment_deviation"] = np.array([1.0, 0, 0, 0])
    drawn = future_recruits(values, stock, np.array([2007]), RecruitmentModel("lognormal", (2001, 2004)), np.zeros(1))
    assert np.log(drawn) - values["ln_R0"] == pytest.approx([0.9**6])

    # The one deviation fades smoothly, so recruitment is correlated though the deviations are not.
    draws = xr.Dataset({"recruitment_deviation": ("deviation_year", values["recruitment_deviation"])})
    assert recent_autocorrelation(stock, draws, (2001, 2004)) == pytest.approx(0.95)


@pytest.mark.study
def test_a_fleet_that_has_stopped_gets_no_share_of_the_limit(tmp_path):
    old_fleet = '[fleets.hoop]\nfuture = "limit"\nselectivity = "all"\n\n[fleets.survey]'
    edits = [*EDITS, ("stock.toml", "[fleets.survey]", old_fleet)]
    edits += [("stock.toml", "[fleets.trap]", '[fleets.trap]\nfuture = "limit"')]
    catch = FILES["catch.csv"] + "2002,1,hoop,retained,50,,\n"
    stock = load_stock(write_general_stock(tmp_path, *edits, files={"catch.csv": catch}))
    assert any("hoop had no catch then" in warning for warning in stock.warnings)
    landings = Fitted(stock, TRAWL_F, DEVIATIONS).quantities["last_landings"]
    np.testing.assert_allclose(landings.sum(axis=0), [LAST_LANDINGS, 0, 0, 0], atol=1e-9)


@pytest.mark.study
def test_a_survey_of_the_next_year_is_read_as_the_fit_would_predict_it(tmp_path):
    def fitted(last, trawl_f, deviations):
        files = {"indices.csv": FILES["indices.csv"] + f"cpue,{last + 1},1,1.5,0.15\n"}
        if last == 2007:
            for name in ("catch.csv", "covariates.csv"):
                last_year = [line for line in FILES[name].splitlines() if "2006," in line]
                files[name] = FILES[name] + "".join(line.replace("2006,", "2007,") + "\n" for line in last_year)
        edits = [*EDITS, ("stock.toml", "last = 2006", f"last = {last}")]
        return Fitted(load_stock(write_general_stock(tmp_path / str(last), *edits, files=files)), trawl_f, deviations)

    for year in ("2006", "2007"):
        (tmp_path / year).mkdir()
    longer = fitted(2007, [*TRAWL_F, np.mean(TRAWL_F[1:])], [*DEVIATIONS, DEVIATIONS[-1]])
    plan = {"years": 2, "observation": {"series": "cpue", "sd": 0}, "rule": [{"kind": "constant", "catch": 1}]}
    plan, simulator = simulator_of(fitted(2006, TRAWL_F, DEVIATIONS).operating, plan)
    index = paths_of(simulator, plan.rules, plan.settings.scenarios[0])[3, 0, 0]
    assert index[0] == pytest.approx(longer.indices.query("series == 'cpue'").predicted.iloc[-1], rel=1e-7)
