"""The length model written slowly and plainly from its equations. It shares no model code with the package."""

import datetime as dt

import numpy as np
from scipy import integrate, optimize, special, stats

SEXES = ("male", "immature_female", "mature_female")
GROWS_AS = ("male", "female", "female")


def larger(a, b):
    return (a + b + np.hypot(a - b, 0.1)) / 2


class Plain:
    def __init__(self, stock, values):
        self.s, self.tables, self.p = stock.settings, stock.tables, values
        self.edges = self.s.sizes.first + self.s.sizes.width * np.arange(self.s.sizes.bins + 1)
        self.size = (self.edges[:-1] + self.edges[1:]) / 2
        self.weight = np.array([curve.a * self.size**curve.b / 1000 for _, curve in self.s.weight])
        self.limits = self.tables["size_limits"].set_index(["year", "season"])
        self.matrices, self.last = {}, self.s.years.last
        self.run()

    def seasons(self, year):
        return (1, 2) if year >= (self.s.years.two_seasons_from or np.inf) else (1,)

    def growth(self, sex, era, size, time):
        """Mean and SD of the increment after some years, or some moults."""
        suffix = f"_{sex}_{era}" if len(self.s.growth.eras) > 1 else f"_{sex}"
        p = {
            name[7 : -len(suffix)]: v
            for name, v in self.p.items()
            if name.startswith("growth_") and name.endswith(suffix)
        }
        (small, large), least = self.s.growth.reference_sizes, self.p["growth_min_sd"]
        if self.s.growth.curve == "moult":
            now, variance = size, 0
            for _ in range(time):
                j = larger(
                    p["increment"] + (p["increment"] * p["ratio"] - p["increment"]) * (now - small) / (large - small), 0
                )
                now, variance = now + j, variance + larger(p["cv"] * j, least) ** 2
            return now - size, np.sqrt(variance)
        if self.s.growth.curve == "inverse_logistic":
            path = integrate.solve_ivp(
                lambda _, now: p["max"] / (1 + 19 ** ((now - p["half_size"]) / p["spread"])),
                (0, time),
                [size],
                rtol=1e-12,
            )
            increment = path.y[0, -1] - size
        else:
            b, one, two = p["shape"], small + p["increment"], large + p["increment"] * p["ratio"]
            a = np.log((large**b - small**b) / (two**b - one**b))
            c = (large**b * one**b - small**b * two**b) / (one**b - small**b + large**b - two**b)
            increment = (size**b * np.exp(-a * time) + c * (1 - np.exp(-a * time))) ** (1 / b) - size
        return increment, max(p["cv"] * increment / time, least) * np.sqrt(time)

    def matrix(self, sex, era, time):
        """An era such as 1.25 has growth a quarter of the way from the first era's to the second's."""
        if (sex, era, time) not in self.matrices:
            edges = [-np.inf, *self.edges[1:-1], np.inf]
            earlier, later, share = int(era), int(np.ceil(era)), era % 1
            grown = [
                (size, *np.array([1 - share, share]) @ [self.growth(sex, at, size, time) for at in (earlier, later)])
                for size in self.size
            ]
            self.matrices[sex, era, time] = np.array(
                [np.diff(stats.norm.cdf(edges, size + j, sd)) for size, j, sd in grown]
            )
        return self.matrices[sex, era, time]

    def transition(self, sex, year, season):
        def of(era):
            if self.s.growth.curve != "moult":
                return self.matrix(sex, era, 1 / len(self.seasons(year)))
            moults = [
                end for end in getattr(self.s.growth, f"{sex}_moults") if end == season or len(self.seasons(year)) == 1
            ]
            return np.linalg.matrix_power(self.matrix(sex, era, 1), len(moults))

        eras = self.s.growth.eras
        era = max(sum(first <= year for first, _ in eras), 1)
        if era >= len(eras) or year <= eras[era - 1][1]:
            return of(era)
        if self.s.growth.between_eras == "increments":
            return of(era + (year - eras[era - 1][1]) / (eras[era][0] - 1 - eras[era - 1][1]))
        share = (year - eras[era - 1][1]) / (eras[era][0] - eras[era - 1][1])
        return (1 - share) * of(era) + share * of(era + 1)

    def selectivity(self, sex, epoch):
        if self.s.fishery.selectivity == "logistic":
            middle, spread = (self.p[f"selectivity_{part}_{sex}_{epoch}"] for part in ("50", "spread"))
            return 1 / (1 + 19 ** (-(self.size - middle) / spread))
        peak, left = (self.p[f"selectivity_{part}_{sex}_{epoch}"] for part in ("peak", "left"))
        right = self.p[f"selectivity_right_{sex}" + ("" if self.s.fishery.shared_right_width else f"_{epoch}")]
        share = special.expit(5 * (self.size - peak)) if self.s.fishery.selectivity == "blended" else self.size >= peak
        return (1 - share) * 0.5 ** ((self.size - peak) / left) ** 2 + share * 0.5 ** ((self.size - peak) / right) ** 2

    def above_limit(self, year, season):
        """As `legal_by_size`, but a sex whose season is closed has the other season's limit."""
        legal = self.legal_by_size(year, season)
        if legal.any(1).all():
            return legal
        return np.where(legal.any(1, keepdims=True), legal, self.legal_by_size(year, 3 - season))

    def legal_by_size(self, year, season):
        limits = self.limits.loc[(min(year, self.last), season), list(GROWS_AS)].to_numpy()[:, None]
        if self.s.fishery.size_limit_rule == "midpoint":
            return 1.0 * (self.size > limits)
        return np.clip((self.edges[1:] - limits) / self.s.sizes.width, 0, 1)

    def rules(self, year, season):
        """V and L. Later years have the last year's rules."""
        epoch, annual = (
            1 + sum(year >= change for change in self.s.fishery.selectivity_changes),
            len(self.seasons(year)) == 1,
        )
        vulnerable, legal = [], self.legal_by_size(year, season)
        for sex, like in zip(SEXES, GROWS_AS, strict=True):
            seasonal = [self.p.get(cell, cell) for cell in getattr(self.s.vulnerability, sex)]
            vulnerable.append(self.selectivity(like, epoch) * (np.mean(seasonal) if annual else seasonal[season - 1]))
        if not annual and season in self.s.fishery.berried_seasons:
            legal[2] = 0
        return np.array(vulnerable), legal

    def fish(self, n, f, v, legal, dt):
        """The share that survives, and the two catches."""
        killed = v * (legal + self.s.fishery.handling_mortality * (1 - legal))
        if self.s.fishery.mortality == "finite":
            first = 1 - f[0] * killed
            catches = f[0] * (n * self.weight * v * legal).sum(), f[1] * (n * first * self.weight * v).sum()
            return first * (1 - f[1] * v) * np.exp(-self.p["M"] * dt), np.array(catches)
        z = self.p["M"] * dt + f[0] * killed + f[1] * v
        caught = n * self.weight * v * (1 - np.exp(-z)) / z
        return np.exp(-z), np.array([f[0] * (caught * legal).sum(), f[1] * caught.sum()])

    def advance(self, alive, recruits, year, season):
        dt = 1 / len(self.seasons(year))
        n = [row @ self.transition(sex, year, season) for row, sex in zip(alive, GROWS_AS, strict=True)]
        matured = n[1] / (1 + 19 ** (-(self.size - self.p["maturity_50"]) / self.p["maturity_spread"]))
        matured *= dt if self.s.growth.maturation == "each_year" else 1
        spread = np.exp(-(((self.size - self.s.recruitment.size_mean) / self.s.recruitment.size_sd) ** 2) / 2)
        new = recruits * dt * spread / spread.sum()
        return np.array([n[0] + new, n[1] - matured + new, n[2] + matured])

    def step(self, n, year, season, catch, recruits):
        dt, (v, legal), stated = 1 / len(self.seasons(year)), self.rules(year, season), self.s.fishery
        f = optimize.root(lambda f: self.fish(n, f, v, legal, dt)[1] - catch, [0.0, 0.0], tol=1e-13).x
        survival, vulnerable = self.fish(n, f, v, legal, dt)[0], n * self.weight * v * legal
        seen = {"start": n, "f": f, "biomass": (vulnerable * np.sqrt(survival)).sum(), "pots": n * v}
        if stated.index_biomass == "less_half_catch":
            seen["biomass"] = vulnerable.sum() - catch[0] / 2
        if stated.sampled_at == "throughout":
            seen["pots"] *= (1 - survival) / -np.log(survival)
        return self.advance(n * survival, recruits, year, season), seen

    def open_share(self, year):
        return np.prod([1 - reserve.share for reserve in self.s.fishery.reserves if reserve.year <= year])

    def spawners(self, n):
        return n[2] @ self.weight[2]

    def spawned(self, spawners):
        """Recruitment as a share of R0."""
        if self.s.recruitment.stock_recruit == "none":
            return 1
        h = self.p["steepness"]
        return 0.8 * h * spawners / (0.2 * self.ssb0 * (1 - h) + (h - 0.2) * spawners)

    def expected_recruits(self, year):
        """Before stock-recruitment."""
        stated = self.s.recruitment
        first, last = stated.deviation_years
        if year < first:
            return np.exp(self.p["ln_R0"])
        at = sum(not any(a < y <= b for a, b in stated.deviation_groups) for y in range(first + 1, min(year, last) + 1))
        corrected = year > self.s.years.first or stated.bias_correct_first_year
        corrected = corrected and self.s.parameters["recruitment_deviation"].fixed is None
        return np.exp(self.p["ln_R0"] + self.p["recruitment_deviation"][at] - corrected * self.p["sigma_R"] ** 2 / 2)

    def recruits(self, year):
        spawning_year = min(max(year - self.s.recruitment.spawning_lag, self.s.years.first), self.last + 1)
        return self.expected_recruits(year) * self.spawned(self.density[spawning_year])

    def settle(self, n, year, f, spawning=True, unrestricted=None, r0=None):
        """Numbers and yield after centuries of one year's rules. F_NSL adjusts to take `unrestricted`, if given."""
        rules, ground = (
            [self.rules(year, season) for season in self.seasons(year)],
            self.open_share(year) if spawning else 1,
        )
        for _ in range(2000):
            before, total = n, 0
            recruits = (
                (r0 or np.exp(self.p["ln_R0"])) * ground * (self.spawned(self.spawners(n) / ground) if spawning else 1)
            )
            for at, (v, legal) in enumerate(rules):
                for _ in range(2 * (unrestricted is not None)):
                    f[at, 1] *= unrestricted[at] / self.fish(n, f[at], v, legal, 1 / len(rules))[1][1]
                survival, taken = self.fish(n, f[at], v, legal, 1 / len(rules))
                n, total = self.advance(n * survival, recruits, year, at + 1), total + taken[0]
            if np.allclose(n, before, rtol=1e-11):
                break
        return n, total

    def run(self):
        first, count = self.s.years.first, len(self.seasons(self.s.years.first))
        n = self.settle(0 * self.weight, first, np.zeros((count, 2)), spawning=False)[0]
        self.ssb0, self.periods, self.density = self.spawners(n), {}, {}
        if self.s.fishery.initial_exploitation:
            left = (1 - self.p["initial_U"]) ** (1 / count)
            n = self.settle(
                n, first, np.array([[1 - left if self.s.fishery.mortality == "finite" else -np.log(left), 0]] * count)
            )[0]
        for year, season, *catch in self.tables["catch"].itertuples(index=False):
            if season == 1:
                n = n * self.open_share(year) / self.open_share(year - 1)
                self.density[year] = self.spawners(n) / self.open_share(year)
            n, self.periods[year, season] = self.step(
                n, year, season, catch, self.open_share(year) * self.recruits(year)
            )
        self.final, self.density[self.last + 1] = n, self.spawners(n) / self.open_share(self.last)

    def reference_biomass(self, n):
        v, legal = self.rules(self.last, 1)
        return (n * self.weight * v * legal).sum()

    def indicators(self):
        years, catch = self.s.years, self.tables["catch"].set_index(["year", "season"]).size_limited
        starts = {year: self.periods[year, 1]["start"] for year in range(years.first, years.last + 1)}
        found = {"SSB": self.spawners(starts[self.last]), "SSB0": self.ssb0}
        found["U_current"] = catch[self.last, 1] / self.reference_biomass(starts[self.last])
        recent = range(self.s.projection.resample_years[0], self.s.projection.resample_years[1] + 1)
        no_fishing = np.zeros((len(self.seasons(self.last)), 2))
        settled = self.settle(self.final, self.last, no_fishing, r0=np.mean([*map(self.expected_recruits, recent)]))[0]
        found |= {"B0_now": self.reference_biomass(settled), "SSB0_now": self.spawners(settled)}
        recruited = self.weight * self.above_limit(self.last, 1)
        for name, of in (("B", self.reference_biomass), ("B_recruited", lambda n: (n * recruited).sum())):
            found[f"{name}_current"], found[f"{name}_min"] = of(self.final), min(map(of, starts.values()))
            found[f"{name}_ref"] = np.mean(
                [of(starts[year]) for year in range(years.reference[0], years.reference[1] + 1)]
            )
        return found

    def steady(self, multiplier):
        """Yield and reference biomass at a multiple of the last F, with the last unrestricted catch or none."""
        seasons, held = self.seasons(self.last), self.s.fishery.msy_with_unrestricted
        f = np.array([self.periods[self.last, season]["f"] * [multiplier, held] for season in seasons])
        unrestricted = self.tables["catch"].unrestricted.to_numpy()[-len(seasons) :] if held else None
        n, total = self.settle(self.final, self.last, f, unrestricted=unrestricted)
        return total, self.reference_biomass(n)

    def project(self, catch, recruits, shares=None, reserve=0):
        """Numbers at the start of each future year. `recruits` are before stock-recruitment."""
        last = self.tables["catch"][["size_limited", "unrestricted"]].to_numpy()[-len(self.seasons(self.last)) :]
        n, starts, density = self.final * (1 - reserve), [], dict(self.density)
        ground = self.open_share(self.last) * (1 - reserve)
        for year, yearly in enumerate(recruits, self.last + 1):
            starts.append(n)
            density[year] = self.spawners(n) / ground
            yearly = yearly * ground * self.spawned(density[year - self.s.recruitment.spawning_lag])
            for season, share in enumerate(last / last.sum(0) if shares is None else shares, 1):
                n, _ = self.step(n, year, season, share * np.array(catch), yearly)
        return starts

    def likelihoods(self):
        scale, terms = np.exp(self.p["ln_sigma"]), dict.fromkeys(self.s.indices, 0.0)
        for row in self.tables["indices"].itertuples() if "indices" in self.tables else ():
            terms[row.series] += self.index_term(row, scale)
        if "tags" in self.tables:
            terms["tags"] = sum(self.tag_term(row, scale) for row in self.tables["tags"].itertuples())
        if "length_frequencies" in self.tables:
            samples = self.tables["length_frequencies"].groupby(["year", "season", "source"])
            terms["length_frequency"] = sum(self.sample_term(key, rows, scale) for key, rows in samples)
        return terms

    def index_term(self, row, scale):
        index = self.s.indices[row.series]
        later, seen = index.later_process_error, self.periods.get((row.year, row.season))
        process = later.value if later and row.year >= later.from_year else index.process_error
        sigma = scale * np.sqrt(row.se**2 + process**2) / index.weight
        q = np.exp(self.p[f"ln_q_{row.series}"] + self.p.get(f"q_drift_{row.series}", 0) * (row.year - self.last))
        if index.kind == "puerulus":
            abundance = self.recruits(row.year + index.lag)
        elif index.kind == "prerecruit":
            abundance = (seen["pots"] * (1 - self.above_limit(row.year, row.season))).sum()
        else:
            abundance = seen["biomass"] ** (self.p["cpue_power"] if index.kind == "cpue" else 1)
        corrected = index.kind != "puerulus" if index.bias_corrected is None else index.bias_corrected
        return np.log(sigma) + (np.log(row.value / (q * abundance)) / sigma + corrected * sigma / 2) ** 2 / 2

    def tag_term(self, row, scale):
        time, era, start_month = (row.days_at_liberty + 1) / 365, 1, self.s.years.start_month
        if released := getattr(row, "release_date", None):
            released = dt.date.fromisoformat(released)
            year = released.year - (released.month < start_month)
            era = 1 + np.argmin([max(first - year, year - last, 0) for first, last in self.s.growth.eras] or [0])
        if self.s.growth.curve == "moult":
            days = [released + dt.timedelta(day) for day in range(1, int(row.days_at_liberty) + 1)]
            ends = [(start_month + 6 * season - 1) % 12 + 1 for season in getattr(self.s.growth, f"{row.sex}_moults")]
            time = sum(day.day == 1 and day.month in ends for day in days)
        increment, sd = self.growth(row.sex, int(getattr(row, "era", era)), row.release_size, time)
        sigma = scale * np.sqrt(sd**2 + self.p["tag_sd"] ** 2) / self.s.tags.weight
        z = (row.recapture_size - row.release_size - increment) / sigma
        return np.log(sigma) + (z**2 / 2 if self.s.tags.likelihood == "normal" else -np.log(np.exp(-(z**2) / 2) + 0.01))

    def cells(self, key, rows):
        """For each sex of a sample: its weight, and the observed and predicted amounts in each cell that is fitted."""
        options, pots = self.s.length_frequencies, self.periods[key[:2]]["pots"]
        market, seen = key[2] in options.market_sources, np.ones_like(pots)
        if market:
            seen = self.legal_by_size(*key[:2])
            for row in seen if options.market_skips_first_bin else ():
                row[np.argmax(row > 0)] = 0
        groups = {sex: [at] for at, sex in enumerate(SEXES)}
        if market or "female" in set(rows.sex):
            groups = {"male": [0], "mature_female": [1, 2]}
        for sex, classes in groups.items():
            own = rows[rows.sex == sex] if len(classes) == 1 else rows[rows.sex != "male"]
            if not (rows.sex.eq("male") == (sex == "male")).any():
                continue  # That sex was not measured.
            if "size_to" in own and own.size_to.notna().all():
                inside = [
                    np.clip(np.minimum(self.edges[1:], to) - np.maximum(self.edges[:-1], size), 0, None)
                    for size, to in zip(own["size"], own.size_to, strict=True)
                ]
                yield (
                    getattr(options, sex).weight,
                    own.frequency.to_numpy(),
                    inside @ pots[classes].sum(0) / self.s.sizes.width,
                )
                continue
            observed = np.array([own.frequency[own["size"] == size].sum() for size in self.size]) * (
                seen[classes[0]] > 0
            )
            cell = np.clip(self.size, *(getattr(options, sex).sizes or (0, np.inf)))
            parts = [cell == size for size in np.unique(cell[seen[classes[0]] > 0])]
            amounts = [[values[part].sum() for part in parts] for values in (observed, (pots * seen)[classes].sum(0))]
            yield getattr(options, sex).weight, *np.array(amounts)

    def sample_term(self, key, rows, scale):
        options, sexes, weight = self.s.length_frequencies, list(self.cells(key, rows)), rows.weight.iloc[0]
        totals = np.array([(observed.sum(), predicted.sum()) for _, observed, predicted in sexes])
        if options.likelihood == "normal":
            total = 0
            for own, observed, predicted in sexes:
                observed, predicted = observed / totals[:, 0].sum(), predicted / totals[:, 1].sum()
                sd = scale / (np.clip(weight, 1, 10) * own * np.sqrt(observed + 0.1))
                total += (np.log(sd) + ((observed - predicted) / sd) ** 2 / 2).sum()
            return total
        parts = [(options.sex_ratio_weight, *totals.T), *(sex for sex in sexes if sex[1].any())]
        return sum(self.composition_term(weight * own, o / o.sum(), p / p.sum(), scale) for own, o, p in parts)

    def composition_term(self, n, observed, predicted, scale):
        if self.s.length_frequencies.likelihood == "dirichlet_multinomial":
            alpha, ln_gamma = np.exp(self.p["ln_theta"]) * n * predicted, special.gammaln
            return (
                ln_gamma(n + alpha.sum())
                - ln_gamma(alpha.sum())
                - (ln_gamma(n * observed + alpha) - ln_gamma(alpha)).sum()
            )
        if self.s.parameters["ln_sigma"].fixed is None:
            return n / scale * stats.entropy(observed, predicted) + (len(observed) - 1) * np.log(scale) / 2
        return -n / scale * special.xlogy(observed, predicted).sum()
