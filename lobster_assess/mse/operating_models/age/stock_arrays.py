"""A plan's [age] table as the arrays of the age model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from lobster_assess.compute.compilation import compiled, in_double_precision
from lobster_assess.models.age.biology import Biology, Gears, exposure, logistic
from lobster_assess.models.age.per_recruit import LifeHistory, life_history
from lobster_assess.mse.plans.age import AgeModel, AgeStock, Retention, Selectivity
from lobster_assess.stock.fishing_history import is_real_fishing

_LONGEST = 1.4  # Times the greatest asymptotic length, where the bins end.


def between(knots: Mapping[int, float], at: np.ndarray, outside: float | None = None) -> np.ndarray:
    """Straight lines between the knots. Beyond them, `outside`, or else the nearest."""
    where = sorted(knots)
    return np.interp(at, where, [knots[own] for own in where], outside, outside) if knots else 0.0 * at


def biology_of(stated: AgeModel) -> Biology:
    stocks, age = stated.stock, np.arange(stated.oldest_age + 1)
    sexes = [(stock.female, stock.male or stock.female) for stock in stocks]

    def of_each(name: str) -> np.ndarray:
        return np.array([[getattr(sex, name) for sex in pair] for pair in sexes])[..., None]

    asymptote, rate = of_each("asymptotic_length"), of_each("growth_rate")
    width = _LONGEST * asymptote.max() / stated.length_bins
    length = width * (np.arange(stated.length_bins) + 0.5)
    mortality = [
        [sex.natural_mortality or own.natural_mortality for sex in pair]
        for own, pair in zip(stocks, sexes, strict=True)
    ]
    home = np.array([[own.regions.get(name, 0.0 if own.regions else 1.0) for name in stated.regions] for own in stocks])
    recruits = np.array([stock.recruits for stock in stocks])
    maturity = [
        np.outer(age >= (own.maturity_age or 0), np.clip((length - (own.maturity_length or 0)) / width + 0.5, 0, 1))
        for own in stocks
    ]
    return Biology(
        natural_mortality=np.array(mortality),
        steepness=np.array([stock.steepness for stock in stocks]),
        recruit_share=recruits / recruits.sum(),
        first_length=asymptote * -np.expm1(-rate * (age - of_each("age_at_zero_length"))),
        asymptotic_length=asymptote,
        growth_rate=rate,
        length_cv=np.array([np.linspace(*stock.length_cv, len(age)) for stock in stocks])[:, None],
        length=length,
        weight=np.array([[sex.weight.a * length**sex.weight.b / 1000 for sex in pair] for pair in sexes]),
        maturity=np.array(maturity),
        movement=np.array([_movement(stock, stated.regions, age) for stock in stocks]),
        home=home / home.sum(1, keepdims=True),
    )


def _movement(stock: AgeStock, regions: tuple[str, ...], age: np.ndarray) -> np.ndarray:
    """One rate is the share that leaves each of the stock's regions, spread evenly over its others."""
    rates = stock.movement.rates
    if not isinstance(rates, dict):
        own = list(stock.regions or regions)
        rates = {origin: {to: rates / (len(own) - 1) for to in own if to != origin} for origin in own}
    leaving = np.array([[rates.get(origin, {}).get(to, 0.0) for to in regions] for origin in regions])
    return np.eye(len(regions)) + between(stock.movement.by_age, age)[:, None, None] * (
        leaving - np.diag(leaving.sum(1))
    )


def _selectivity(stated: Selectivity, length: np.ndarray) -> np.ndarray:
    curve = np.array(logistic(length, stated.length_50, stated.length_50 - stated.length_25))
    if stated.falling_50 is None or stated.falling_25 is None:
        return curve
    curve *= np.array(logistic(length, stated.falling_50, stated.falling_50 - stated.falling_25))
    return curve / curve.max()


def _retention(stated: Retention, length: np.ndarray) -> np.ndarray:
    if stated.length_50 is None or stated.length_25 is None:
        return np.full(len(length), stated.share)
    return stated.share * np.array(logistic(length, stated.length_50, stated.length_50 - stated.length_25))


@in_double_precision
def gears_of(stated: AgeModel, length: Any) -> Gears:
    fleets, surveys = stated.fleet, stated.survey
    kept = [fleet.retention for fleet in fleets] + [Retention()] * len(surveys)
    places = [(fleet.region or stated.regions[0],) for fleet in fleets] + [s.regions or stated.regions for s in surveys]
    return Gears(
        selectivity=np.array([_selectivity(gear.selectivity, length) for gear in stated.gears]),
        retention=np.array([_retention(own, length) for own in kept]),
        regions=np.array([[1.0 * (name in own) for name in stated.regions] for own in places]),
        timing=np.array([0.5] * len(fleets) + [survey.timing for survey in surveys]),
        counts_spawners=np.array([0.0] * len(fleets) + [1.0 * (own.measures == "spawning") for own in surveys]),
    )


def past_catch(stated: AgeModel) -> np.ndarray:
    """By year and fleet."""
    return np.column_stack([between(fleet.catch, np.array(stated.catch_years), 0.0) for fleet in stated.fleet])


def shares_of(stated: AgeModel) -> np.ndarray:
    """Each fleet's share of a limit: as stated, or else as in the last year of real fishing, or else even."""
    catch = past_catch(stated)
    catch = catch[is_real_fishing(catch.sum(1))]
    options = [[fleet.share or 0 for fleet in stated.fleet], *catch[::-1], np.ones(len(stated.fleet))]
    shares = np.array(next(own for own in options if any(own)))
    return shares / shares.sum()


def ageing_of(stated: AgeModel) -> np.ndarray:
    """A reading is normal about the true age, and rounded."""
    age = np.arange(stated.oldest_age + 1)
    below = special.ndtr((age[:-1] + 0.5 - age[:, None]) / np.maximum(stated.ageing_cv * age[:, None], 1e-9))
    return np.diff(below, prepend=0, append=1)


@compiled
def _life_history(biology: Biology, gears: Gears, shares: np.ndarray) -> LifeHistory:
    return life_history(biology, exposure(biology.first_length, gears.selectivity, biology, gears), gears, shares)


def life_history_of(stated: AgeModel) -> LifeHistory:
    biology = biology_of(stated)
    return _life_history(biology, gears_of(stated, biology.length), shares_of(stated))
