"""A plan's [age] table as the arrays of the age model."""

from collections.abc import Mapping

import numpy as np
from jaxtyping import Float, Integer
from scipy import special

from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import compiled, in_double_precision
from lobster_assess.io.tables.units import KG_A_TONNE
from lobster_assess.models.age.biology import Biology, Gears, age_schedules, logistic
from lobster_assess.models.age.per_recruit import LifeHistory, life_history
from lobster_assess.mse.plans.age import AgeModelSettings, AgeStockSettings, FleetRetention, GearSelectivity
from lobster_assess.stock.length.fishing_history import is_real_fishing

_END_OF_BINS = 1.4  # Times the greatest asymptotic length.
_MID_YEAR = 0.5  # When the fleets fish.
_LEAST_AGEING_SD = 1e-9


def interpolate_knots(
    knots: Mapping[int, float], points: Integer[np.ndarray, "*shape"], outside: float | None = None
) -> Float[np.ndarray, "*shape"] | float:
    """Return straight lines between the knots, and beyond them `outside`, or else the nearest. No knots give 0."""
    if not knots:
        return 0.0 * points
    positions = sorted(knots)
    return np.interp(points, positions, [knots[position] for position in positions], left=outside, right=outside)


def biology_of(table: AgeModelSettings) -> Biology:
    """Return the growth, weight, maturity, mortality and movement of every stock. Females are the first sex.

    Mean length is von Bertalanffy's, L_inf (1 - exp(-k (age - t0))), and weight is a length^b.
    """
    stocks = table.stock
    ages = np.arange(table.oldest_age + 1)
    sexes = [(stock.female, stock.male or stock.female) for stock in stocks]

    asymptotic_length = np.array([[[sex.asymptotic_length] for sex in pair] for pair in sexes])
    growth_rate = np.array([[[sex.growth_rate] for sex in pair] for pair in sexes])
    age_at_zero_length = np.array([[[sex.age_at_zero_length] for sex in pair] for pair in sexes])
    bin_width = _END_OF_BINS * asymptotic_length.max() / table.length_bins
    lengths = bin_width * (np.arange(table.length_bins) + 0.5)

    natural_mortality = []
    for stock, pair in zip(stocks, sexes, strict=True):
        natural_mortality.append([sex.natural_mortality or stock.natural_mortality for sex in pair])
    recruits = np.array([stock.recruits for stock in stocks])
    return Biology(
        natural_mortality=np.array(natural_mortality),
        steepness=np.array([stock.steepness for stock in stocks]),
        recruit_share=recruits / recruits.sum(),
        first_length=asymptotic_length * -np.expm1(-growth_rate * (ages - age_at_zero_length)),
        asymptotic_length=asymptotic_length,
        growth_rate=growth_rate,
        length_cv=np.array([np.linspace(*stock.length_cv, len(ages)) for stock in stocks])[:, None],
        length=lengths,
        weight=np.array([[sex.weight.a * lengths**sex.weight.b / KG_A_TONNE for sex in pair] for pair in sexes]),
        maturity=np.array([_maturity(stock, ages, lengths, bin_width) for stock in stocks]),
        movement=np.array([_movement(stock, table.regions, ages) for stock in stocks]),
        home=np.array([_home_shares(stock, table.regions) for stock in stocks]),
    )


def _maturity(
    stock: AgeStockSettings, ages: Integer[np.ndarray, " age"], lengths: Float[np.ndarray, " length"], bin_width: float
) -> Float[np.ndarray, "age length"]:
    """Return the mature share: knife-edged in age or in length, with the bin that holds the edge in proportion."""
    is_old_enough = ages >= (stock.maturity_age or 0)
    share_long_enough = np.clip((lengths - (stock.maturity_length or 0)) / bin_width + 0.5, 0, 1)
    return np.outer(is_old_enough, share_long_enough)


def _home_shares(stock: AgeStockSettings, regions: tuple[str, ...]) -> Float[np.ndarray, " region"]:
    """Return the share of a stock's unfished recruits in each region. One that names no region is in all alike."""
    weights = np.array([stock.regions.get(region, 0.0) if stock.regions else 1.0 for region in regions])
    return weights / weights.sum()


def _movement(
    stock: AgeStockSettings, regions: tuple[str, ...], ages: Integer[np.ndarray, " age"]
) -> Float[np.ndarray, "age region region"]:
    """Return the share that goes from each region to each, at each age.

    A single rate is the share that leaves each of the stock's regions, spread evenly over its others.
    """
    rates = stock.movement.rates
    if not isinstance(rates, dict):
        lived_in = list(stock.regions or regions)
        rates = {origin: {to: rates / (len(lived_in) - 1) for to in lived_in if to != origin} for origin in lived_in}
    leaving = np.array([[rates.get(origin, {}).get(to, 0.0) for to in regions] for origin in regions])
    net_flow = leaving - np.diag(leaving.sum(1))
    mobility = np.asarray(interpolate_knots(stock.movement.by_age, ages))
    return np.eye(len(regions)) + mobility[:, None, None] * net_flow


@in_double_precision
def gears_of(table: AgeModelSettings, lengths: Float[Array, " length"]) -> Gears:
    """Return the selectivity, retention, regions and timing of the fleets, and then of the surveys."""
    fleets = table.fleet
    surveys = table.survey
    retentions = [fleet.retention for fleet in fleets] + [FleetRetention() for _ in surveys]
    regions_fished: list[tuple[str, ...]] = [(fleet.region or table.regions[0],) for fleet in fleets]
    regions_fished += [survey.regions or table.regions for survey in surveys]
    return Gears(
        selectivity=np.array([_selectivity(gear.selectivity, lengths) for gear in table.gears]),
        retention=np.array([_retention(retention, lengths) for retention in retentions]),
        regions=np.array([[float(region in fished) for region in table.regions] for fished in regions_fished]),
        timing=np.array([_MID_YEAR for _ in fleets] + [survey.timing for survey in surveys]),
        counts_spawners=np.array([0.0 for _ in fleets] + [float(survey.measures == "spawning") for survey in surveys]),
    )


def _selectivity(curve: GearSelectivity, lengths: Float[Array, " length"]) -> Float[np.ndarray, " length"]:
    """Return a rising logistic, or a dome: that times a falling one, scaled to a highest value of 1."""
    rising = np.array(logistic(lengths, curve.length_50, curve.length_50 - curve.length_25))
    if curve.falling_50 is None or curve.falling_25 is None:
        return rising
    dome = rising * np.array(logistic(lengths, curve.falling_50, curve.falling_50 - curve.falling_25))
    return dome / dome.max()


def _retention(curve: FleetRetention, lengths: Float[Array, " length"]) -> Float[np.ndarray, " length"]:
    """Return the share that is kept: the same at all lengths, or rising logistically to it."""
    if curve.length_50 is None or curve.length_25 is None:
        return np.full(len(lengths), curve.share)
    return curve.share * np.array(logistic(lengths, curve.length_50, curve.length_50 - curve.length_25))


def past_catch(table: AgeModelSettings) -> Float[np.ndarray, "year fleet"]:
    """Return each fleet's catch in every year of the past, in tonnes."""
    years = np.array(table.catch_years)
    return np.column_stack([interpolate_knots(fleet.catch, years, outside=0.0) for fleet in table.fleet])


def shares_of_limit(table: AgeModelSettings) -> Float[np.ndarray, " fleet"]:
    """Return each fleet's share of a limit: as given, or else as in the last year of real fishing, or else even."""
    shares = np.array([fleet.share or 0.0 for fleet in table.fleet])
    if not shares.any():
        catch = past_catch(table)
        years_fished = catch[is_real_fishing(catch.sum(1)) & catch.any(1)]
        shares = years_fished[-1] if len(years_fished) else np.ones(len(table.fleet))
    return shares / shares.sum()


def ageing_error(table: AgeModelSettings) -> Float[np.ndarray, "age age"]:
    """Return the chance that a fish of each true age is read as each age. A reading is normal, and rounded."""
    ages = np.arange(table.oldest_age + 1)
    sd = np.maximum(table.ageing_cv * ages[:, None], _LEAST_AGEING_SD)
    share_below = special.ndtr((ages[:-1] + 0.5 - ages[:, None]) / sd)
    return np.diff(share_below, prepend=0, append=1)


@compiled
def _life_history(biology: Biology, gears: Gears, shares: Float[Array, " fleet"]) -> LifeHistory:
    return life_history(biology, age_schedules(biology.first_length, gears.selectivity, biology, gears), gears, shares)


def life_history_of(table: AgeModelSettings) -> LifeHistory:
    """Return what a rule may know of the stock's biology, for its calculations per recruit."""
    biology = biology_of(table)
    return _life_history(biology, gears_of(table, biology.length), shares_of_limit(table))
