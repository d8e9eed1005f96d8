"""Small general stocks, drawn at random. Their observations are arbitrary numbers of a plausible size.

Options are dealt from shuffled packs that run on from one stock to the next, so that a few stocks use them all.
"""

import re
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from lobster_assess.stock.general.parameters import general_parameter_meanings
from lobster_assess.stock.general.schema import GeneralSettings
from lobster_assess.stock.general.stock import GeneralStock

SEED = 1
STOCKS = 9
FIRST = 2001
LAST = 2005
YEARS = range(FIRST, LAST + 1)
LOGISTICS = ("logistic", "logistic_95", "logistic_scale")

# Each class's sex and the class that it matures into.
CLASSES = (
    {"male": ("male", None), "immature": ("female", "mature"), "mature": ("female", None)},
    {"crab": ("both", None)},
    {"male": ("male", None), "female": ("female", None)},
    {"adult": ("male", None), "young": ("male", "middling"), "middling": ("male", "adult")},
    {"hen": ("female", None), "cock": ("male", None), "small_hen": ("female", "hen"), "small_cock": ("male", "cock")},
)
FLEETS = (
    ("solved", "solved", "solved", "estimated"),
    ("estimated", "estimated", "none"),
    ("none", "solved"),
    ("estimated", "solved", "solved"),
    ("solved", "solved", "solved", "solved"),
)
# The first pattern that matches the start of a parameter's name gives its typical value.
TYPICAL = {
    "ln_R0": 13.5, "M": 0.25, "sigma_R": 0.4, "recruitment_deviation": 0.0, "recruitment_autocorrelation": 0.4,
    "steepness": 0.8, "recruit_size_mean": 60, "recruit_size_sd": 8, "recruit_size_scale": 1.2, "maturity_50": 72,
    "maturity_spread": 18, "initial_U": 0.2, "ln_N": 12.0, "growth_increment": 10, "growth_ratio": 0.6,
    "growth_shape": 1.4, "growth_cv": 0.5, "growth_max": 13, "growth_half_size": 80, "growth_spread": 45,
    "growth_intercept": 15, "growth_slope": 0.07, "growth_sd": 5, "growth_min_sd": 3, "moult_50": 95, "moult_cv": 0.15,
    "tag_sd": 1.5, ".*_50": 68, ".*_95": 98, ".*_spread": 20, ".*_scale": 8, "selectivity_peak": 82,
    "selectivity_left": 18, "selectivity_right": 35, "selectivity_bin": 0.6, "retention_minimum": 67,
    "retention_maximum": 96, "vulnerability": 0.7, "discard_mortality": 0.3, "ln_F": -2.5, "ln_q": -1.0, "q_": 0.4,
    "power": 0.8, "added_cv": 0.2, "ln_theta": 0.0,
}  # fmt: skip
CANNOT_VARY = ("recruitment_deviation", "initial_U", "ln_N", "ln_F")


class DrawnStock(NamedTuple):
    stock: GeneralStock
    values: dict  # Of every parameter.


def typical_value(name):
    return next(value for pattern, value in TYPICAL.items() if re.match(pattern, name))


def stock_of(settings, tables, entries=None):
    """A stock with these settings and rows, each of whose parameters is free and starts at its typical value."""
    tables = {name: pd.DataFrame(rows) for name, rows in tables.items() if rows}
    settings = {"format": 1, "name": "Drawn at random", "simulated": True, "parameters": {}} | settings
    for name, meaning in general_parameter_meanings(GeneralSettings.model_validate(settings), tables).items():
        bounds = {"lower": max(meaning.above, -50), "upper": min(meaning.most, 500)}
        free = {"initial": typical_value(name), **bounds}
        settings["parameters"][name] = free if entries is None else entries(name, free)
    return GeneralStock(settings=GeneralSettings.model_validate(settings), tables=tables)


@cache
def drawn_stocks(seed=SEED):
    dealer = Dealer(np.random.default_rng(seed))
    return [StockDraw(dealer).drawn() for _ in range(STOCKS)]


class Dealer:
    """Deals each option of a pack once, in a random order, before it deals any again."""

    def __init__(self, random):
        self.random = random
        self.left = {}

    def __call__(self, pack, *options):
        if not self.left.get(pack):
            self.left[pack] = self.random.permutation(len(options)).tolist()
        return options[self.left[pack].pop()]

    def some(self, section, **options):
        """About half of some optional keys."""
        return {key: value for key, value in options.items() if self(f"{section}.{key}", True, False)}


class StockDraw:
    """The drawing of one stock."""

    def __init__(self, deal):
        self.deal = deal
        self.random = deal.random
        self.classes = deal("classes", *CLASSES)
        self.seasons = list(range(1, deal("seasons", 1, 2, 3, 3, 4) + 1))
        even = {"first": 50.0, "width": 12.0, "bins": 5}
        self.sizes = deal("sizes", even, {"edges": [50, 62, 78, 90, 110]}, {"edges": [50, 60, 68, 77, 90, 100, 112]})
        self.edges = np.array(self.sizes.get("edges", 50.0 + 12 * np.arange(6)), float)
        self.midpoints = (self.edges[:-1] + self.edges[1:]) / 2
        self.target = deal("target", "msy", "spawners_per_recruit", "mean_spawning_biomass")
        self.fishing = {f"fleet_{'abcd'[i]}": kind for i, kind in enumerate(deal("fleets", *FLEETS))}
        names = "catch indices length_frequencies tags tag_counts weights mortality_shares covariates"
        self.tables = {name: [] for name in names.split()}

    def pick(self, options):
        options = list(options)
        return options[self.random.integers(len(options))]

    def several(self, options):
        """One or more of some options, in their own order."""
        options = list(options)
        chosen = self.random.choice(len(options), self.random.integers(1, len(options) + 1), replace=False)
        return [options[i] for i in sorted(chosen)]

    def years(self):
        return sorted(self.random.integers(FIRST, LAST + 1, 2).tolist())

    def add(self, table, **row):
        self.tables[table].append(row)

    def drawn(self):
        deal = self.deal
        start = deal("start", "unfished", "fished", "free")
        settings = {
            "years": {"first": FIRST, "last": LAST, "start": start, **deal.some("years", reference=[2002, 2004])}
        }
        settings["sizes"] = self.sizes
        settings["seasons"] = self.season_section()
        settings["classes"] = {name: self.class_section(name) for name in self.classes}
        groups = dict.fromkeys(each.get("growth", each["sex"]) for each in settings["classes"].values())
        settings["growth"] = {group: self.growth_section(group) for group in groups}
        settings["recruitment"] = self.recruitment_section(settings["seasons"], start)
        self.fleets = {}
        for name in self.fishing:
            self.fleets[name] = self.fleet_section(name)
            self.add_catches(name)
        settings["fleets"] = self.fleets
        settings["indices"] = {name: self.index_section(name) for name in ("early", "late", "other")}
        settings["length_frequencies"] = {name: self.length_section(name) for name in ("deck", "port")}
        settings["tags"] = deal.some("tags", weight=0.8, likelihood="normal", count_floor=1e-5, count_emphasis=0.5)
        settings |= self.future_sections()
        if self.target == "mean_spawning_biomass" and deal("cap", True, True, False):
            settings["max_fishing_mortality"] = 0.1
        for year in range(FIRST, LAST + deal("covariate years", 1, 2)):
            self.add("covariates", covariate="heat", year=year, value=self.random.uniform(-1, 1))

        stock = stock_of(settings, self.tables, self.entry)
        return DrawnStock(stock, {parameter.name: self.value(parameter) for parameter in stock.parameters})

    def entry(self, name, free):
        if name == "recruitment_deviation" and self.deal("fixed deviations", True, False, False, False):
            return {"fixed": 0.0}
        if name.startswith(CANNOT_VARY):
            return free
        blocks = self.pick([[[2003, 2003]], [[2004, 2006]], [[2001, 2002], [2005, 2005]]])
        varying = ({"blocks": blocks}, {"covariate": "heat"}, {"blocks": blocks, "covariate": "heat"}, {}, {}, {})
        return free | self.deal(f"variation of {typical_value(name)}", *varying)

    def value(self, parameter):
        noise = self.random.uniform(-1, 1, len(parameter.years) or ())
        if parameter.name.endswith("_heat"):
            return np.asarray(0.04 * noise)
        if parameter.name.startswith(("ln_", "recruitment_deviation")):
            return np.asarray(parameter.initial + 0.4 * noise * parameter.free)
        return np.asarray(parameter.initial * (1 + (0.5 if "_bin_" in parameter.name else 0.08) * noise))

    # The animals

    def mortality_shares(self):
        shares = self.random.uniform(0.3, 1, len(self.seasons))
        if len(shares) > 1 and self.deal("pulse", True, False):
            shares[self.random.integers(len(shares))] = 0
        return (shares / shares.sum()).tolist()

    def season_section(self):
        for year in self.several(YEARS) if self.deal("shares by year", True, False) else ():
            for season, share in zip(self.seasons, self.mortality_shares(), strict=True):
                self.add("mortality_shares", year=year, season=season, share=share)
        named = {process: self.several(self.seasons) for process in ("growth", "recruitment")}
        section = self.deal("named seasons", named, named, {}, dict.fromkeys(named, self.seasons))
        section |= self.deal.some("seasons", mortality_shares=self.mortality_shares())
        return section | {"count": len(self.seasons), "spawning": self.pick(self.seasons)}

    def class_section(self, name):
        deal = self.deal
        sex, matures_into = self.classes[name]
        section = {"sex": sex, "matures_into": matures_into, **deal.some("class", own_mortality=True)}
        if deal("own growth", True, False, False):
            section["growth"] = f"like_{name}"
        if len(self.classes) > 2 and name == next(iter(self.classes)):
            section |= deal.some("class", recruit_share=0.3)
        if matures_into is None:
            by_bin = np.linspace(0, 1, len(self.midpoints)).tolist()
            section["spawning"] = deal("spawning", 0.9, by_bin, {"size_50": 70, "size_95": 90})

        kg = self.random.uniform(0.8, 1.2) * 1e-6 * self.midpoints**3
        section["weight"] = deal("weight", {"a": 1.1e-6, "b": 2.98}, kg.tolist(), None)
        word = deal("weighed", name, sex, "both")
        if not any(row["sex"] == word for row in self.tables["weights"]):
            years = [FIRST, 2004] if section["weight"] is None else deal("years weighed", [], [], [2003, LAST + 1])
        else:
            years = []
            section["weight"] = section["weight"] or kg.tolist()
        for year in years:
            for size, weight in zip(self.midpoints, kg * self.random.uniform(0.9, 1.1), strict=True):
                self.add("weights", year=year, sex=word, size=size, weight=weight)
        return section

    def growth_section(self, group):
        curve = self.deal("curve", "schnute_francis", "inverse_logistic", "moult", "linear", "matrix")
        section = {"curve": curve, **self.deal.some("growth", moult_probability=True, reference_sizes=[55, 90])}
        bins = len(self.midpoints)
        if curve == "matrix":
            matrix = np.triu(self.random.uniform(0.1, 1, (bins, bins)))
            section["matrix"] = (matrix / matrix.sum(axis=1, keepdims=True)).round(8).tolist()
        elif self.deal("tags", True, True, False):
            for year in (self.pick(YEARS), self.pick(YEARS), np.nan):
                release = self.random.uniform(55, 85)
                moults = self.pick([0, 1, 2])
                sizes = {"release_size": release, "recapture_size": release + 7 * moults + self.random.uniform(-2, 3)}
                self.add("tags", sex=group, **sizes, days_at_liberty=60 + 300 * moults, moults=moults, year=year)
        for years_at_liberty in self.deal("tag counts", (), (1, 3)):
            sample = {"year": self.pick(YEARS), "fleet": self.pick(self.fishing), "years_at_liberty": years_at_liberty}
            release = self.pick([0, 1])
            for size in self.midpoints[release : release + 3]:
                sizes = {"release_size": self.midpoints[release], "recapture_size": size}
                self.add("tag_counts", sex=group, **sample, **sizes, count=self.pick([1, 2, 5]))
        return section

    def recruitment_section(self, seasons, start):
        deal = self.deal
        given = [5.0, 3.0, 1.0] + [0.0] * (len(self.midpoints) - 3)
        section = {"sizes": deal("recruit sizes", "normal", "gamma", given)}
        section |= deal.some(
            "recruits", largest_size=65, deviation_years=[2002, 2004], bias_corrected_from=2003, autocorrelated=True
        )
        if deal(f"stock-recruitment with a start that is {start}", True, True, False):
            arrive_before_count = min(seasons.get("recruitment", self.seasons[-1:])) < seasons["spawning"]
            lag = max(deal("lag", 0, 0, 0, 3), int(arrive_before_count))
            section |= {"stock_recruit": "beverton_holt", "spawning_lag": lag}
        return section

    # The fleets

    def fleet_section(self, name):
        deal = self.deal
        is_main = self.fishing[name] != "none" and all(each["fishing"] == "none" for each in self.fleets.values())
        section = {"fishing": self.fishing[name]}
        if self.fleets and deal("shares selectivity", True, False, False, False):
            section["selectivity_of"] = next(iter(self.fleets))
        else:
            section["selectivity"] = deal("selectivity", *LOGISTICS, "double_normal", "by_bin", "all")
            section["selectivity_by"] = deal("selectivity by", "stock", "sex", "class")
            section["scaled_at"] = deal("scaled at", None, "peak", 85)
        retention = deal("retention", *LOGISTICS, "all", "none", "minimum_size", "size_limits")
        section["retention"] = "all" if is_main and retention == "none" else retention
        section["retention_by"] = deal("retention by", "stock", "sex", "class")

        by_season = [deal("vulnerability", 0.5, f"vulnerability_{name}", 1.0) for _ in self.seasons]
        section |= deal.some("fleet", vulnerability={self.pick(self.classes): by_season})
        if len(self.classes) > 1:
            section |= deal.some("fleet", closed_seasons={list(self.classes)[-1]: self.several(self.seasons)})
        if self.fishing[name] == "estimated":
            section |= deal.some("fleet", f_penalty=2.0)
        if is_main:
            section["future"] = deal("main future", None, "limit")
        elif self.fishing[name] != "none":
            has_named_main = any(each.get("future") == "limit" for each in self.fleets.values())
            future = deal(f"future under {self.target}", None, "limit", "F", "catch", "catch", "catch")
            section["future"] = future if has_named_main or future != "limit" else "F"
        return section

    def fates(self, fleet):
        """Those that every class of a fleet's catch can have, outside a closed season."""
        retention = self.fleets[fleet]["retention"]
        return {"all": ["total", "retained"], "none": ["total", "discarded"]}.get(
            retention, ["total", "retained", "discarded"]
        )

    def add_catches(self, fleet):
        if self.fishing[fleet] == "none":
            return
        is_solved = self.fishing[fleet] == "solved"
        measures = [(fate, column) for fate in self.fates(fleet) for column in ("catch", "numbers")]
        dealt = self.deal(f"{self.fishing[fleet]} from one of {self.fates(fleet)}", *measures)
        measures = [dealt] if is_solved else dict.fromkeys([dealt, *self.several(measures)[-2:]])
        seasons = self.seasons if self.deal("fishes all year", True, True, False) else self.several(self.seasons)
        yearly = 12 if self.tables["catch"] else 50
        missing = self.deal("years not fished", [], [2002], [LAST])
        for year in YEARS:
            for season in seasons:
                if year in missing and not (is_solved and season == seasons[0]):
                    continue
                for fate, column in measures:
                    tonnes = yearly * self.random.uniform(0.5, 1.5) / len(seasons) * (0.2 if fate == "discarded" else 1)
                    row = {column: tonnes * (year not in missing) * (1 if column == "catch" else 2500)}
                    if not is_solved:
                        row |= {"cv": self.random.uniform(0.3, 0.6), "emphasis": self.pick([np.nan, 0.5])}
                    self.add("catch", year=year, season=season, fleet=fleet, fate=fate, **row)

    def future_sections(self):
        deal = self.deal
        target = self.target
        rule = {"target": target}
        if target != "msy":
            rule |= deal.some("rule", alpha=0.05, abc_share=0.75, full_f_each_season=True)
        if target == "spawners_per_recruit":
            rule |= deal("share", {}, {"spawners_per_recruit": 0.7})
        if target == "mean_spawning_biomass":
            rule |= deal.some("rule", years=[FIRST, 2003], gamma=0.8)
            rule |= deal("closure", {"beta": 1.0}, {"beta": 1.0}, {})
        processes = ("fishing", "mortality", "mortality_share", "growth", "weight", "selectivity")
        spans = {f"{process}_years": self.years() for process in processes}
        return {"reference_points": rule, "projection": deal.some("future", resample_years=[2003, 2004], **spans)}

    # Observations

    def times(self):
        """Some years and seasons, perhaps with the start of the year after the last."""
        next_year = self.deal("next year", [], [], [(LAST + 1, 1)])
        return [(year, self.pick(self.seasons)) for year in (FIRST, 2003, 2004, LAST)] + next_year

    def index_section(self, name):
        deal = self.deal
        fleet = self.pick(self.fleets)
        section = {"fleet": fleet, "timing": deal("index timing", 0.0, 0.5, 0.9, "throughout")}
        section |= deal.some(
            "index", unit="numbers", power=True, weight=0.7, process_error=0.15, added_cv=True, bias_corrected=True
        )
        section |= deal.some("index", emphasis=1.5, classes=list(self.classes)[: self.pick([1, 2])])
        if "retained" in self.fates(fleet):
            section |= deal.some("index", fate="retained")
        if name == "late" and deal("shares q", True, False):
            section["catchability_of"] = "early"
        else:
            section["log_catchability"] = deal("log q", True, True, False)
        has_own_timings = deal("own timings", True, False, False)
        for year, season in self.times():
            value = self.random.uniform(50, 150) * (1000 if "unit" in section else 1)
            timing = self.pick([np.nan, 0.25]) if has_own_timings else np.nan
            self.add("indices", series=name, year=year, season=season, value=value, se=0.4, timing=timing)
        return section

    def length_section(self, source):
        deal = self.deal
        fleet = self.pick(self.fleets)
        fate = deal("sampled fate", "total", "retained", "discarded", "discarded")
        section = {"fleet": fleet, "fate": fate if fate in self.fates(fleet) else "total"}
        section["likelihood"] = deal("likelihood", "multinomial", "dirichlet_multinomial", "robust_normal")
        section |= deal.some(
            section["likelihood"], timing=0.3, weight=0.6, sex_ratio_weight=0.4, sizes=[65, 95], emphasis=2.0
        )
        # An animal that cannot be in the sample has a share of 0, which only an offset makes possible.
        has_sharp_limits = section["fate"] != "total" and "size" in self.fleets[fleet]["retention"]
        if has_sharp_limits or deal(f"offset of {section['likelihood']}", True, False, False):
            section["offset"] = 1e-3

        sexes = list(dict.fromkeys(sex for sex, _ in self.classes.values()))
        may_lack_a_class = section["fate"] == "retained" and "closed_seasons" in self.fleets[fleet]
        for year, season in self.times():
            words = deal("told apart", list(self.classes), list(self.classes), sexes, sexes[-1:], ["both"])
            has_wide_class = deal("wide class", True, False, False, False)
            for word in ["both"] if may_lack_a_class else words:
                sample = {"year": year, "season": season, "source": source, "weight": self.random.uniform(4, 12)}
                cells = [(size, np.nan) for size in self.midpoints]
                if has_wide_class:
                    cells[1:3] = [(self.edges[1], self.edges[3])]
                is_empty = len(words) > 1 and word == words[1] and deal("empty class", True, False, False, False)
                for (size, size_to), count in zip(cells, self.random.permutation(len(cells)), strict=True):
                    frequency = 0.0 if is_empty else float(count)
                    self.add("length_frequencies", **sample, sex=word, size=size, size_to=size_to, frequency=frequency)
        return section
