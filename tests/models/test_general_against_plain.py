"""The compiled model against the plain one, on general stocks whose structures are drawn at random."""

from functools import cache
from typing import Literal, NamedTuple, get_args, get_origin

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pydantic import BaseModel

from lobster_assess.models.length.model import LengthModel
from lobster_assess.stock.general.schema import GeneralSettings, GeneralTablesSection
from tests.support.plain_general import PlainGeneral, measure_of
from tests.support.plain_general_likelihoods import likelihoods
from tests.support.plain_general_processes import span
from tests.support.plain_general_reference_points import PlainFuture
from tests.support.plain_general_stocks import STOCKS, drawn_stocks, stock_of

# These do not bear on the fit or on the reference points.
NOT_DRAWN = {
    "GeneralSettings.description",
    "GeneralProjectionSection.last_year",
    "GeneralProjectionSection.catch",
    "GeneralProjectionSection.recruitment",
    "ParameterEntry.prior",
}


def each_stock(in_ci):
    """Run a test on every drawn stock. Compiling is costly, so all but those `in_ci` are left to the studies."""
    numbers = [pytest.param(i, marks=pytest.mark.slow if i in in_ci else pytest.mark.study) for i in range(STOCKS)]
    return pytest.mark.parametrize("number", numbers)


@pytest.fixture(autouse=True)
def in_64_bits():
    with jax.enable_x64():
        yield


def compiled(function):
    """Each function here runs so few times that optimising its machine code would only cost time."""
    return jax.jit(function, compiler_options={"xla_backend_optimization_level": 0})


class BothModels(NamedTuple):
    model: LengthModel
    values: dict
    plain: PlainGeneral
    objective: object  # From values to ((the objective, (its terms, the history)), its gradient).


@cache
def both_models(number):
    stock, values = drawn_stocks()[number]
    model = LengthModel(stock)

    def objective(values, data):
        terms = model.terms(values, data)
        by_name = dict(terms.likelihoods)
        for name, quadratic in terms.quadratics.items():
            by_name[model.quadratic_parameters[name]] += (
                quadratic.precision * (values[name] - quadratic.centre) ** 2 / 2
            )
        return jnp.where(terms.defined, sum(by_name.values()), jnp.nan), (by_name, model.history(values, data))

    with_gradient = compiled(jax.value_and_grad(objective, has_aux=True))
    plain = PlainGeneral(stock.settings, stock.tables, values)
    return BothModels(model, values, plain, lambda values: with_gradient(values, model.data))


@each_stock(in_ci=[2])
def test_numbers_f_and_likelihoods_agree(number):
    _, values, plain, objective = both_models(number)
    (_, (terms, history)), _ = objective(values)
    periods = plain.periods.values()
    numbers = np.concatenate([history.numbers, history.final_numbers[None]])[:, 0, :, : plain.bins]
    np.testing.assert_allclose(
        numbers, [*(each.numbers for each in periods), plain.final_numbers], rtol=1e-6, atol=1e-6
    )
    np.testing.assert_allclose(history.f, [list(each.f.values()) for each in periods], rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(np.exp(history.log_recruits), list(plain.recruits.values()), rtol=1e-7)
    assert {name: float(term) for name, term in terms.items()} == pytest.approx(likelihoods(plain), rel=1e-6)


@each_stock(in_ci=[2])
def test_numbers_are_conserved(number):
    """Each season ends with the animals that it began with, less those that died of any cause, plus its recruits."""
    model, values, plain, objective = both_models(number)
    (_, (_, history)), _ = objective(values)
    history = jax.tree.map(np.asarray, history)
    numbers = np.concatenate([history.numbers, history.final_numbers[None]])
    assert not numbers[..., plain.bins :].any()
    for period, (year, season) in enumerate(plain.periods):
        z = history.total_mortality[period]
        mean_numbers = numbers[period] * -np.expm1(-z) / z
        natural = (mean_numbers * plain.mortality_share(year, season) * plain.natural_mortality(year)).sum()
        fished = history.f[period] @ (history.curves.deaths[model.data.dynamics.regime[period]] * mean_numbers).sum(
            (1, 2, 3)
        )
        share_arriving = plain.share_of_year(plain.settings.seasons.recruitment, season)
        recruits = share_arriving * np.exp(history.log_recruits[year - plain.first])
        assert numbers[period + 1].sum() == pytest.approx(
            numbers[period].sum() - natural - fished + recruits, rel=1e-12
        )


@each_stock(in_ci=[2])
def test_the_gradient_matches_finite_differences(number):
    _, values, _, objective = both_models(number)
    (total, _), gradient = objective(values)
    assert np.isfinite(total)
    for name, value in values.items():
        for element in np.ndindex(value.shape):
            step = np.zeros(value.shape)
            step[element] = 1e-5 * max(abs(value[element]), 0.1)
            above, below = (
                float(objective(values | {name: np.asarray(value + sign * step)})[0][0]) for sign in (1, -1)
            )
            rise = 2 * step[element] * np.asarray(gradient[name])[element]
            assert rise == pytest.approx(above - below, rel=1e-4, abs=1e-11 * abs(float(total))), (name, element)


@each_stock(in_ci=[2])
def test_status_and_reference_points_agree(number):
    model, values, plain, _ = both_models(number)
    quantities = jax.tree.map(np.asarray, compiled(model.outputs)(values, model.data).quantities)
    future = PlainFuture(plain)
    for name, expected in expected_status(plain, future).items():
        np.testing.assert_allclose(quantities[name], expected, rtol=1e-6, atol=1e-9, err_msg=name)

    if plain.settings.reference_points.target != "msy":
        expected = future.control_rule()
        assert {name: float(quantities[name]) for name in expected} == pytest.approx(expected, rel=1e-6)
    else:
        assert_msy_agrees(quantities, future)


def assert_msy_agrees(quantities, future):
    """Fishing at the multiplier settles at MSY. A little less yields less, and so does a little more at a peak."""
    best = float(quantities["F_multiplier"])
    at_best = future.equilibrium(best)
    assert [float(quantities[name]) for name in ("MSY", "B_msy", "SSB_msy")] == pytest.approx(at_best, rel=1e-4)
    assert future.equilibrium(0.98 * best).landings < at_best.landings
    # The step up is smaller, since a held catch may be impossible to take not far beyond the peak.
    assert (future.equilibrium(1.002 * best).landings < at_best.landings) == quantities["msy_is_peak"]


def expected_status(plain, future):
    """The plain model's trajectories and indicators, by the names that results give them."""

    def by_fleet_and_year(of_period):
        return [
            [sum(of_period(plain.periods[year, season], fleet) for season in plain.seasons) for year in plain.years]
            for fleet in plain.settings.fleets
        ]

    def catch(fate):
        return by_fleet_and_year(lambda each, fleet: each.processes.catch(each.numbers, each.f, fleet, fate, "weight"))

    def spawning_biomass(stock):
        next_year = [stock.spawners(stock.final_numbers, stock.in_season(stock.last + 1, 1))]
        return [*stock.spawning_biomass.values(), *(next_year if stock.settings.seasons.spawning == 1 else [])]

    starts = {year: plain.periods[year, 1].numbers for year in plain.years} | {plain.last + 1: plain.final_numbers}
    vulnerable = {year: future.vulnerable_biomass(numbers) for year, numbers in starts.items()}
    reference_years = span(plain.settings.years.reference or (plain.first, plain.last))
    return {
        "vulnerable_biomass": list(vulnerable.values()),
        "B_ref": np.mean([vulnerable[year] for year in reference_years]),
        "total_biomass": [(numbers * plain.weight(year)).sum() for year, numbers in starts.items()],
        "SSB0": plain.unfished_spawners,
        "spawning_biomass": spawning_biomass(plain),
        "unfished_spawning_biomass": spawning_biomass(PlainGeneral(plain.settings, plain.tables, plain.values, False)),
        "fishing_mortality": by_fleet_and_year(lambda each, fleet: each.f[fleet]),
        "retained_catch": catch("retained"),
        "discarded_catch": catch("discarded"),
        "dead_catch": by_fleet_and_year(lambda each, fleet: each.processes.weight_killed(each.numbers, each.f, fleet)),
    }


# What the drawn stocks cover


def annotations_within(annotation):
    yield annotation
    for argument in get_args(annotation):
        yield from annotations_within(argument)


def options_offered(section):
    """Each key of a section and of those within it, and each word that a key can be."""
    options = set()
    for key, field in section.model_fields.items():
        name = f"{section.__name__}.{key}"
        if name in NOT_DRAWN:
            continue
        words = set()
        for annotation in annotations_within(field.annotation):
            if get_origin(annotation) is Literal:
                words |= {f"{name} = {word}" for word in get_args(annotation)}
            elif isinstance(annotation, type) and get_origin(annotation) is None and issubclass(annotation, BaseModel):
                options |= options_offered(annotation)
        options |= words or {name}
    return options


def options_used(section):
    """Each key that is not at its default, and each word that a key is."""
    options = set()
    for key, value in section:
        name = f"{type(section).__name__}.{key}"
        options.add(f"{name} = {value}")
        if value != type(section).model_fields[key].default:
            options.add(name)
        for part in value.values() if isinstance(value, dict) else [value]:
            if isinstance(part, BaseModel):
                options |= options_used(part)
    return options


@pytest.mark.slow
def test_the_drawn_stocks_use_every_option():
    stocks = [drawn.stock for drawn in drawn_stocks()]
    used = set().union(*(options_used(stock.settings) for stock in stocks))
    assert options_offered(GeneralSettings) - used == set()
    assert {name for stock in stocks for name in stock.tables} == set(GeneralTablesSection.model_fields)

    measures = set()
    fleets_solved_together = set()
    for stock in stocks:
        catch = stock.tables["catch"]
        catch = catch.assign(fishing=[stock.settings.fleets[fleet].fishing for fleet in catch.fleet])
        measures |= {(row.fishing, *measure_of(row)[:2]) for row in catch.itertuples()}
        fleets_solved_together |= set(catch[catch.fishing == "solved"].groupby(["year", "season"]).size())
    assert len(measures) == 2 * 3 * 2
    assert fleets_solved_together >= {1, 2, 3, 4}

    settings = [stock.settings for stock in stocks]
    with_beverton_holt = [each for each in settings if each.recruitment.stock_recruit == "beverton_holt"]
    assert {each.years.start for each in with_beverton_holt} == {"unfished", "fished", "free"}
    assert {each.recruitment.spawning_lag for each in with_beverton_holt} >= {0, 1, 3}
    under_msy = [fleet for each in settings if each.reference_points.target == "msy" for fleet in each.fleets.values()]
    assert {fleet.future for fleet in under_msy} >= {"limit", "F", "catch"}


@pytest.mark.study
def test_the_drawn_stocks_reach_the_cap_and_each_part_of_the_control_rule():
    plains = [PlainGeneral(stock.settings, stock.tables, values) for stock, values in drawn_stocks()]
    assert any(likelihoods(plain).get("catch_penalty") for plain in plains)
    rules = [PlainFuture(plain).control_rule() for plain in plains if plain.settings.reference_points.target != "msy"]
    shares_of_f_msy = {rule["F_ofl"] / rule["F_msy"] for rule in rules}
    assert shares_of_f_msy > {0, 1}


# Splitting what is whole


def final_numbers(mortality_shares, f_shares):
    """The last numbers of a stock whose yearly F is shared as given, by fleet and season. Growth is in the last."""
    years = (2001, 2002, 2003)
    fleet = {"fishing": "estimated", "selectivity": "logistic", "retention": "minimum_size"}
    settings = {
        "years": {"first": years[0], "last": years[-1]},
        "sizes": {"first": 50.0, "width": 12.0, "bins": 5},
        "seasons": {"count": len(mortality_shares), "mortality_shares": mortality_shares},
        "classes": {
            "immature": {"sex": "female", "weight": {"a": 1e-6, "b": 3}, "matures_into": "mature"},
            "mature": {"sex": "female", "weight": {"a": 1e-6, "b": 3}, "spawning": 1.0},
        },
        "growth": {"female": {"curve": "moult"}},
        "recruitment": {"sizes": "normal", "stock_recruit": "beverton_holt", "spawning_lag": 1},
        "fleets": dict.fromkeys(f_shares, fleet),
    }
    cells = [(name, season, share) for name, by_season in f_shares.items() for season, share in by_season.items()]
    catch = [
        {"year": year, "season": season, "fleet": name, "fate": "retained", "catch": 1.0, "cv": 0.1}
        for name, season, _ in cells
        for year in years
    ]
    model = LengthModel(stock_of(settings, {"catch": catch}))
    values = {each.name: np.full(len(each.years) or (), each.initial) for each in model.parameters}
    for name, season, share in cells:
        parameter = f"ln_F_{name}" if len(f_shares[name]) == 1 else f"ln_F_{name}_season_{season}"
        values[parameter] = np.log(share * np.array([0.3, 0.9, 0.5]))
    return compiled(model.history)(values, model.data).final_numbers


@pytest.mark.slow
def test_splitting_a_fleet_or_a_season_changes_nothing():
    whole = final_numbers([0.4, 0.6], {"pot": {1: 1.0}})
    np.testing.assert_allclose(final_numbers([0.4, 0.6], {"pot": {1: 0.3}, "trap": {1: 0.7}}), whole, rtol=1e-12)
    np.testing.assert_allclose(final_numbers([0.1, 0.3, 0.6], {"pot": {1: 0.25, 2: 0.75}}), whole, rtol=1e-12)
    assert not np.allclose(final_numbers([0.4, 0.6], {"pot": {1: 0.9}}), whole, rtol=1e-3)


@pytest.mark.study
def test_msy_is_found_when_a_fleet_that_keeps_its_catch_can_land_nothing_in_a_season():
    """The second fleet only discards in its closed season, so the landings that it keeps there are 0."""
    years = (2001, 2002, 2003)
    pot = {"fishing": "estimated", "selectivity": "logistic"}
    settings = {
        "years": {"first": years[0], "last": years[-1]},
        "sizes": {"first": 50.0, "width": 15.0, "bins": 4},
        "seasons": {"count": 2},
        "classes": {"crab": {"sex": "both", "weight": {"a": 1e-6, "b": 3}, "spawning": 1.0}},
        "growth": {"both": {"curve": "linear"}},
        "recruitment": {"sizes": "normal", "stock_recruit": "beverton_holt"},
        "fleets": {"pot": pot, "trawl": pot | {"future": "catch", "closed_seasons": {"crab": [1]}}},
    }
    catch = [
        {"year": year, "season": season, "fleet": fleet, "fate": "total", "catch": 1.0, "cv": 0.1}
        for year in years
        for season in (1, 2)
        for fleet in ("pot", "trawl")
    ]
    stock = stock_of(settings, {"catch": catch})
    values = {each.name: np.full(len(each.years) or (), each.initial) for each in stock.parameters}
    values["ln_F_trawl_season_2"] = np.full(len(years), -4.0)
    model = LengthModel(stock)
    quantities = compiled(model.outputs)(values, model.data).quantities
    assert quantities["msy_is_peak"]
    assert_msy_agrees(quantities, PlainFuture(PlainGeneral(stock.settings, stock.tables, values)))
