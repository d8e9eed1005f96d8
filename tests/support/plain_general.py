"""The history of a general stock, season by season, written plainly. Equilibria are found by waiting for them."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from tests.support.plain_general_processes import PlainProcesses, SeasonProcesses, span

YEARS_TO_SETTLE = 150


@dataclass
class Period:
    """One season of the history."""

    processes: SeasonProcesses
    numbers: np.ndarray  # At its start.
    f: dict  # By fleet.


def measure_of(row):
    """The fate, unit and value of a row of catches."""
    if pd.notna(getattr(row, "catch", None)):
        return row.fate, "weight", row.catch
    return row.fate, "numbers", row.numbers


def beverton_holt(depletion, steepness):
    return 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)


class PlainGeneral(PlainProcesses):
    """A general stock, taken through its years. `periods` has each season by its year and number."""

    def __init__(self, settings, tables, values, is_fished=True):
        super().__init__(settings, tables, values)
        self.has_beverton_holt = settings.recruitment.stock_recruit == "beverton_holt"
        self.periods = {}
        self.spawning_biomass = {}
        self.recruits = {}

        numbers, first_depletion = self.start()
        for year in self.years:
            for season in self.seasons:
                processes = self.in_season(year, season)
                if season == settings.seasons.spawning:
                    self.spawning_biomass[year] = self.spawners(numbers, processes)
                f = self.fishing_mortality(numbers, processes, year, season) if is_fished else {}
                self.periods[year, season] = Period(processes, numbers, dict.fromkeys(settings.fleets, 0.0) | f)
                recruits = 0
                if processes.arriving.any():
                    recruits = self.recruits[year] = self.recruitment(year, first_depletion)
                numbers = self.step(numbers, processes, f, recruits)
        self.final_numbers = numbers

    def spawners(self, numbers, processes):
        return (numbers * processes.weight * self.spawning_share()).sum()

    def step(self, numbers, processes, f, recruits):
        """Deaths, growth, maturation and recruitment, in that order."""
        survivors = numbers * np.exp(-processes.total_mortality(f))
        following = recruits * processes.arriving
        for i, section in enumerate(self.settings.classes.values()):
            grown = survivors[i] @ processes.growth[i]
            following[i] += grown * (1 - processes.maturing[i])
            if section.matures_into is not None:
                following[self.classes.index(section.matures_into)] += grown * processes.maturing[i]
        return following

    def settled(self, year, f, recruits):
        """The numbers at the start of each season, after many years of the same processes and F, by season."""
        numbers = np.zeros((len(self.classes), self.bins))
        starts = {}
        for _ in range(YEARS_TO_SETTLE):
            for season in self.seasons:
                starts[season] = numbers
                numbers = self.step(numbers, year[season], f.get(season, {}), recruits)
        return starts

    def settled_spawners(self, year, f, recruits):
        season = self.settings.seasons.spawning
        return self.spawners(self.settled(year, f, recruits)[season], year[season])

    def settled_recruitment(self, spawners_at_r0, year):
        """R / R0 where recruits just replace their parents, with the steepness of a year."""
        if not self.has_beverton_holt:
            return 1
        depletion = spawners_at_r0 / self.unfished_spawners
        steepness = self.value("steepness", year)
        return optimize.brentq(lambda r: beverton_holt(r * depletion, steepness) / r - 1, 1e-9, 10)

    def start(self):
        """The first year's numbers, and the depletion of the years before it."""
        year = {season: self.in_season(self.first, season) for season in self.seasons}
        r0 = math.exp(self.value("ln_R0", self.first))
        unfished = self.settled(year, {}, r0)[1]
        self.unfished_spawners = self.settled_spawners(year, {}, r0)
        if self.settings.years.start == "unfished":
            return unfished, 1
        if self.settings.years.start == "free":
            numbers = np.exp([[self.values[f"ln_N_{name}_{i + 1}"] for i in range(self.bins)] for name in self.classes])
            return numbers, self.spawners(numbers, year[1]) / self.spawners(unfished, year[1])
        fleet = self.directed_fleets()[0]
        seasons = self.seasons_fished(fleet)
        f = {season: {fleet: -math.log(1 - self.values["initial_U"]) / len(seasons)} for season in seasons}
        recruits = r0 * self.settled_recruitment(self.settled_spawners(year, f, r0), self.first)
        return self.settled(year, f, recruits)[1], self.settled_spawners(year, f, recruits) / self.unfished_spawners

    # Recruitment

    def deviation_years(self):
        return span(self.settings.recruitment.deviation_years or (self.first, self.last))

    def anomaly(self, year):
        """ln(R / R0), before any stock-recruitment."""
        section = self.settings.recruitment
        years = self.deviation_years()
        if year < years[0]:
            return 0
        anomaly = 0
        if section.autocorrelated:
            anomaly = self.value("recruitment_autocorrelation", year) * self.anomaly(year - 1)
        if year > years[-1]:
            return anomaly
        sigma = self.value("sigma_R", year)
        anomaly += self.values["recruitment_deviation"][year - years[0]] * sigma / self.values["sigma_R"]
        is_estimated = self.settings.parameters["recruitment_deviation"].fixed is None
        if is_estimated and year >= (section.bias_corrected_from or self.first):
            anomaly -= sigma**2 / 2
        return anomaly

    def recruitment_at_ssb0(self, year):
        return math.exp(self.value("ln_R0", year) + self.anomaly(year))

    def recruitment(self, year, first_depletion):
        if not self.has_beverton_holt:
            return self.recruitment_at_ssb0(year)
        spawned = year - self.settings.recruitment.spawning_lag
        depletion = first_depletion if spawned < self.first else self.spawning_biomass[spawned] / self.unfished_spawners
        return self.recruitment_at_ssb0(year) * beverton_holt(depletion, self.value("steepness", year))

    # Fishing

    def catch_rows(self, fleet):
        return [row for row in self.rows("catch") if row.fleet == fleet]

    def seasons_fished(self, fleet):
        return sorted({row.season for row in self.catch_rows(fleet) if measure_of(row)[2] > 0})

    def directed_fleets(self):
        fleets = self.settings.fleets
        named = [name for name, fleet in fleets.items() if fleet.future == "limit"]
        return named or [name for name, fleet in fleets.items() if fleet.fishing != "none" and not fleet.future][:1]

    def shortfall(self, f):
        """The share of a catch that the cap on F leaves untaken."""
        return max(2 * f / self.settings.max_fishing_mortality - 1, 0) ** 3

    def estimated_f(self, fleet, year, season):
        rows = self.catch_rows(fleet)
        years = sorted({row.year for row in rows if row.season == season})
        name = f"ln_F_{fleet}" if len({row.season for row in rows}) == 1 else f"ln_F_{fleet}_season_{season}"
        return math.exp(self.values[name][years.index(year)])

    def fishing_mortality(self, numbers, processes, year, season):
        """Each fleet's F. Those that are solved take turns to meet their catch, until none needs to change."""
        f = {}
        to_solve = {}
        for row in self.rows("catch"):
            if (row.year, row.season) != (year, season):
                continue
            if self.settings.fleets[row.fleet].fishing == "estimated":
                f[row.fleet] = self.estimated_f(row.fleet, year, season)
            elif measure_of(row)[2] > 0:
                to_solve[row.fleet] = measure_of(row)

        def excess(rate, fleet):
            fate, unit, catch = to_solve[fleet]
            return processes.catch(numbers, f | {fleet: rate}, fleet, fate, unit) - catch * (1 - self.shortfall(rate))

        for _ in range(100):
            before = dict(f)
            for fleet in to_solve:
                f[fleet] = optimize.brentq(excess, 0, self.settings.max_fishing_mortality, args=(fleet,), xtol=1e-14)
            if all(abs(f[fleet] - before.get(fleet, 0)) < 1e-12 for fleet in to_solve):
                return f
        raise AssertionError("the F did not settle")
