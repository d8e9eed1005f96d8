"""The reference points of a general stock, written plainly: equilibrium yield, the proxies for MSY, and the OFL."""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from tests.support.plain_general import measure_of
from tests.support.plain_general_processes import SeasonProcesses, span


class Equilibrium(NamedTuple):
    landings: float  # Of the directed fleets.
    vulnerable_biomass: float
    spawning_biomass: float


class YearAhead(NamedTuple):
    spawning_biomass: float
    killed: float
    landed: float


class PlainFuture:
    """The future of a `PlainGeneral`. Each F is by season and then by fleet."""

    def __init__(self, plain):
        self.plain = plain
        self.assumed = plain.settings.projection
        self.directed = plain.directed_fleets()
        self.recent_years = span(self.assumed.fishing_years or (max(plain.first, plain.last - 4), plain.last))
        self.natural_mortality = self.mean(self.assumed.mortality_years, plain.natural_mortality)
        self.year = {season: self.mean_season(season) for season in plain.seasons}

        main_rows = [row for row in plain.catch_rows(self.directed[0]) if measure_of(row)[2] > 0]
        last_fished = max(row.year for row in [row for row in main_rows if row.fate != "discarded"] or main_rows)
        self.last_f = {
            season: {fleet: plain.periods[last_fished, season].f[fleet] for fleet in self.directed}
            for season in plain.seasons
        }
        self.others = [fleet for fleet in plain.settings.fleets if fleet not in self.directed]

    def mean(self, years, in_year):
        return np.mean([in_year(year) for year in (span(years) if years else [self.plain.last])], axis=0)

    def mean_season(self, season):
        plain = self.plain

        def mean_of(years, part):
            return self.mean(years, lambda year: getattr(plain.periods[year, season].processes, part))

        def mean_by_fleet(part):
            by_year = [plain.periods[year, season].processes for year in span(self.assumed.selectivity_years or last)]
            return {
                fleet: np.mean([getattr(each, part)[fleet] for each in by_year], 0) for fleet in plain.settings.fleets
            }

        last = (plain.last, plain.last)
        share = self.mean(self.assumed.mortality_share_years, lambda year: plain.mortality_share(year, season))
        return SeasonProcesses(
            natural_mortality=share * self.natural_mortality,
            weight=mean_of(self.assumed.weight_years, "weight"),
            caught=mean_by_fleet("caught"),
            kept=mean_by_fleet("kept"),
            killed=mean_by_fleet("killed"),
            growth=mean_of(self.assumed.growth_years, "growth"),
            maturing=mean_of(self.assumed.growth_years, "maturing"),
            arriving=mean_of(self.assumed.growth_years, "arriving"),
        )

    def with_others(self, multiplier, pattern):
        """A multiple of the directed fleets' pattern of F, with the other fleets at their recent F."""
        f = {}
        for season in self.plain.seasons:
            recent = [self.plain.periods[year, season].f for year in self.recent_years]
            f[season] = {fleet: np.mean([each[fleet] for each in recent]) for fleet in self.others}
            f[season] |= {fleet: multiplier * rate for fleet, rate in pattern[season].items()}
        return f

    def vulnerable_biomass(self, numbers):
        fleet = self.directed[0]
        return (numbers * self.year[self.plain.seasons_fished(fleet)[0]].counted(fleet, "retained", "weight")).sum()

    # Maximum sustainable yield

    def future_catch(self, processes, numbers, f, fleet):
        fate = "total" if self.plain.settings.fleets[fleet].retention == "none" else "retained"
        return processes.catch(numbers, f, fleet, fate, "weight")

    def held_catches(self):
        """The recent catch of each fleet that keeps it, by season and fleet."""
        held = {}
        for fleet in self.others:
            for season in self.plain.seasons if self.plain.settings.fleets[fleet].future == "catch" else ():
                recent = [self.plain.periods[year, season] for year in self.recent_years]
                catches = [self.future_catch(each.processes, each.numbers, each.f, fleet) for each in recent]
                held[season, fleet] = np.mean(catches)
        return held

    def equilibrium(self, multiplier):
        """Where the stock settles at a multiple of the last F. A fleet that keeps its catch adjusts its F to do so."""
        plain = self.plain
        f = self.with_others(multiplier, self.last_f)
        held = self.held_catches()
        for (season, fleet), catch in held.items():
            f[season][fleet] *= catch > 0
        r0 = math.exp(plain.value("ln_R0", plain.last))
        spawning = plain.settings.seasons.spawning
        for _ in range(200):
            starts = plain.settled(self.year, f, r0)
            scale = plain.settled_recruitment(plain.spawners(starts[spawning], self.year[spawning]), plain.last)
            starts = {season: scale * numbers for season, numbers in starts.items()}
            taken = {
                (season, fleet): self.future_catch(self.year[season], starts[season], f[season], fleet)
                for season in plain.seasons
                for fleet in plain.settings.fleets
            }
            if all(math.isclose(taken[cell], catch, rel_tol=1e-8) for cell, catch in held.items()):
                return Equilibrium(
                    landings=sum(catch for (_, fleet), catch in taken.items() if fleet in self.directed),
                    vulnerable_biomass=self.vulnerable_biomass(starts[1]),
                    spawning_biomass=plain.spawners(starts[spawning], self.year[spawning]),
                )
            for (season, fleet), catch in held.items():
                f[season][fleet] *= catch / taken[season, fleet] if catch else 1
        raise AssertionError("the held catches cannot be taken")

    # The sloping control rule

    def mean_recruits(self):
        years = span(self.assumed.resample_years) if self.assumed.resample_years else self.plain.deviation_years()
        return np.mean([self.plain.recruits[year] for year in years])

    def at_rule_f(self, rule_f):
        """Every fleet's F when the main fleet's is `rule_f`, over the year or else in each season that it fishes."""
        plain = self.plain
        yearly = {fleet: sum(f[fleet] for f in self.last_f.values()) for fleet in self.directed}
        pattern = self.last_f
        if plain.settings.reference_points.full_f_each_season:
            pattern = {
                season: {fleet: yearly[fleet] * (season in plain.seasons_fished(fleet)) for fleet in self.directed}
                for season in plain.seasons
            }
        return self.with_others(rule_f / yearly[self.directed[0]], pattern)

    def target(self):
        """F_msy and SSB_msy. F_msy goes no higher than where the cap on F starts to act."""
        plain = self.plain
        section = plain.settings.reference_points
        if section.target == "mean_spawning_biomass":
            first_to_spawn = np.flatnonzero(plain.spawning_share().any(axis=1))[0]
            biomass = [plain.spawning_biomass[year] for year in (span(section.years) if section.years else plain.years)]
            return section.gamma * self.natural_mortality[first_to_spawn, 0], np.mean(biomass)

        recruits = self.mean_recruits()
        wanted = section.spawners_per_recruit * plain.settled_spawners(self.year, {}, recruits)

        def surplus(rule_f):
            return plain.settled_spawners(self.year, self.at_rule_f(rule_f), recruits) - wanted

        highest = plain.settings.max_fishing_mortality / 2
        f_msy = highest if surplus(highest) > 0 else 0 if surplus(0) < 0 else optimize.brentq(surplus, 0, highest)
        return f_msy, wanted + surplus(f_msy)

    def year_ahead(self, rule_f):
        plain = self.plain
        numbers = plain.final_numbers
        killed = 0
        landed = 0
        for season, f in self.at_rule_f(rule_f).items():
            processes = self.year[season]
            if season == plain.settings.seasons.spawning:
                spawning_biomass = plain.spawners(numbers, processes)
            killed += sum(processes.weight_killed(numbers, f, fleet) for fleet in f)
            landed += sum(processes.catch(numbers, f, fleet, "retained", "weight") for fleet in self.directed)
            numbers = plain.step(numbers, processes, f, self.mean_recruits())
        return YearAhead(spawning_biomass, killed, landed)

    def control_rule(self):
        """The rule's quantities, by the names that results give them."""
        section = self.plain.settings.reference_points
        f_msy, ssb_msy = self.target()

        def status(rule_f):
            return self.year_ahead(rule_f).spawning_biomass / ssb_msy

        if status(f_msy) > 1:
            f_ofl = f_msy
        elif status(0) < section.beta:
            f_ofl = 0
        else:
            f_ofl = optimize.brentq(lambda f: f_msy * (status(f) - section.alpha) / (1 - section.alpha) - f, 0, f_msy)
        year = self.year_ahead(f_ofl)
        return {
            "F_msy": f_msy,
            "SSB_msy": ssb_msy,
            "F_ofl": f_ofl,
            "OFL": year.killed,
            "ABC": section.abc_share * year.killed,
            "OFL_landings": year.landed,
            "SSB_next": year.spawning_biomass,
        }
