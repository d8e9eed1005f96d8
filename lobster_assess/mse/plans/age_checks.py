"""The checks of a plan's age-structured model that span several of its tables."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from lobster_assess.io.errors import suggestion
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.mse.plans.age import AgeModelSettings, AgeScenario, RegionalMovement
from lobster_assess.mse.plans.schema import PlanSettings
from lobster_assess.stock.common_schema import MOST_YEARS

# A gear whose selectivity begins above this multiple of the greatest asymptotic length was probably given in mm.
_LONGEST_FISH_OVER_ASYMPTOTE = 1.2


def age_model_problems(settings: PlanSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a message for each fault in a plan's [age] table, and in its scenarios' departures from that table."""
    model = settings.age
    if model is None:
        return
    age_places = places.within("age")
    yield from _duplicate_name_problems(model, age_places)
    yield from _gear_region_problems(model, age_places)
    yield from _stock_problems(model, age_places)
    yield from _selectivity_problems(model, age_places)
    yield from _catch_problems(model, age_places)
    for position, scenario in enumerate(settings.scenario):
        if scenario.age is not None:
            yield from _scenario_problems(model, scenario.age, places.within("scenario", str(position), "age"))


def _duplicate_name_problems(model: AgeModelSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a message for each name that two regions share, or that two gears share."""
    names_by_key = {"region": model.regions, "fleet": tuple(gear.name for gear in model.gears)}
    for key, names in names_by_key.items():
        for name, count in Counter(names).items():
            if count > 1:
                yield places.of(key).says(f"the name {name} is used twice; give each its own.")


def _gear_region_problems(model: AgeModelSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a message for each fleet or survey whose region is missing or unknown."""
    for position, fleet in enumerate(model.fleet):
        if fleet.region is not None:
            region_places = places.within("fleet", str(position), "region")
            yield from _unknown_region_problems([fleet.region], model.regions, region_places)
        elif len(model.regions) > 1:
            yield places.of("fleet", str(position)).says(f"say which region {fleet.name} fishes, with region.")
    for position, survey in enumerate(model.survey):
        region_places = places.within("survey", str(position), "regions")
        yield from _unknown_region_problems(survey.regions, model.regions, region_places)


def _stock_problems(model: AgeModelSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a message for each fault in a stock's regions, movement or age at maturity."""
    for position, stock in enumerate(model.stock):
        stock_places = places.within("stock", str(position))
        yield from _unknown_region_problems(stock.regions, model.regions, stock_places.within("regions"))
        yield from _movement_problems(stock.movement, model.regions, stock_places.within("movement"))
        if stock.maturity_age is not None and stock.maturity_age > model.oldest_age:
            yield stock_places.of("maturity_age").says("this is above oldest_age; lower it.")


def _selectivity_problems(model: AgeModelSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a message for each gear that selects only lengths that no fish reaches."""
    longest = max(sex.asymptotic_length for stock in model.stock for sex in stock.sexes.values())
    for position, gear in enumerate(model.gears):
        if gear.selectivity.length_25 > _LONGEST_FISH_OVER_ASYMPTOTE * longest:
            if position < len(model.fleet):
                place = places.of("fleet", str(position), "selectivity")
            else:
                place = places.of("survey", str(position - len(model.fleet)), "selectivity")
            text = f"no fish grows to this selectivity, as the longest mean is {longest:g} cm; give it in cm."
            yield place.says(text)


def _catch_problems(model: AgeModelSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield a message if the fleets' shares of the limit are incomplete, or their catches span too many years."""
    shares = [fleet.share for fleet in model.fleet if fleet.share is not None]
    if shares and (len(shares) < len(model.fleet) or sum(shares) == 0):
        yield places.of("fleet").says("give every fleet a share of the limit, not all 0, or give none a share.")
    if len(model.catch_years) > MOST_YEARS:
        yield places.of("fleet").says(f"the catches span over {MOST_YEARS} years; check their years.")


def _scenario_problems(model: AgeModelSettings, departures: AgeScenario, places: KeyPlaces) -> Iterator[str]:
    """Yield a message for each fault in a scenario's movement, and each fleet that it names but the model lacks."""
    if departures.movement is not None:
        yield from _movement_problems(departures.movement, model.regions, places.within("movement"))
    fleet_names = [fleet.name for fleet in model.fleet]
    for name in departures.selectivity or {}:
        if name not in fleet_names:
            yield places.of("selectivity").says(f"there is no fleet {name}; {suggestion(name, fleet_names)}")


def _movement_problems(movement: RegionalMovement, regions: Sequence[str], places: KeyPlaces) -> Iterator[str]:
    """Yield a message for each fault in a table of movement. `places` are those within that table."""
    if isinstance(movement.rates, dict):
        for origin, rate_to in movement.rates.items():
            yield from _unknown_region_problems([origin, *rate_to], regions, places)
            if origin in rate_to or sum(rate_to.values()) > 1:
                text = f"the rates from {origin} must be to other regions, and sum to at most 1; change them."
                yield places.of().says(text)
    if movement.rates and len(regions) == 1:
        yield places.of().says("there is only one region; name several in age.regions, or remove movement.")


def _unknown_region_problems(names: Iterable[str], regions: Sequence[str], places: KeyPlaces) -> Iterator[str]:
    for name in names:
        if name not in regions:
            yield places.of().says(f"there is no region {name}; {suggestion(name, regions)}")
