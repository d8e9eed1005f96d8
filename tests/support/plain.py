"""The length model written slowly and plainly from its equations. It shares no model code with the package."""

import numpy as np
from scipy import optimize, stats

SEXES = ("male", "immature_female", "mature_female")
GROWS_AS = ("male", "female", "female")


class Plain:
    def __init__(self, stock, values):
        self.s, self.tables, self.p = stock.settings, stock.tables, values
        self.edges = self.s.sizes.first + self.s.sizes.width * np.arange(self.s.sizes.bins + 1)
        self.size = (self.edges[:-1] + self.edges[1:]) / 2
        self.weight = np.array([curve.a * self.size**curve.b / 1000 for _, curve in self.s.weight])
        self.matrices = {(sex, dt): self.transition(sex, dt) for sex in ("male", "female") for dt in (0.5, 1.0)}
        self.limits = self.tables["size_limits"].set_index(["year", "season"])
        self.run()

    def growth(self, sex, size, dt):
        small, large = self.s.growth.reference_sizes
        b, alpha = self.p[f"growth_shape_{sex}"], self.p[f"growth_increment_{sex}"]
        one, two = small + alpha, large + alpha * self.p[f"growth_ratio_{sex}"]
        a = np.log((large**b - small**b) / (two**b - one**b))
        c = (large**b * one**b - small**b * two**b) / (one**b - small**b + large**b - two**b)
        increment = (size**b * np.exp(-a * dt) + c * (1 - np.exp(-a * dt))) ** (1 / b) - size
        return increment, max(self.p[f"growth_cv_{sex}"] * increment / dt, self.p["growth_min_sd"]) * np.sqrt(dt)

    def transition(self, sex, dt):
        rows = []
        for size in self.size:
            increment, sd = self.growth(sex, size, dt)
            rows.append(np.diff(stats.norm.cdf([-np.inf, *self.edges[1:-1], np.inf], size + increment, sd)))
        return np.array(rows)

    def rules(self, year, season):
        """V and L. Later years have the last year's rules."""
        year = min(year, self.s.years.last)
        epoch = 1 + sum(year >= change for change in self.s.fishery.selectivity_changes)
        annual = year < self.s.years.two_seasons_from
        vulnerable, legal = [], []
        for sex, like in zip(SEXES, GROWS_AS, strict=True):
            peak, left, right = (self.p[f"selectivity_{part}_{like}_{epoch}"] for part in ("peak", "left", "right"))
            curve = np.array(
                [0.5 ** ((size - peak) ** 2 / (left if size < peak else right) ** 2) for size in self.size]
            )
            seasonal = [self.p.get(cell, cell) for cell in getattr(self.s.vulnerability, sex)]
            vulnerable.append(curve * (np.mean(seasonal) if annual else seasonal[season - 1]))
            limit = self.limits.loc[(year, season), like]
            share = np.clip((self.edges[1:] - limit) / self.s.sizes.width, 0, 1)
            berried = sex == "mature_female" and not annual and season in self.s.fishery.berried_seasons
            legal.append((self.size > limit if self.s.fishery.size_limit_rule == "midpoint" else share) * (not berried))
        return np.array(vulnerable), np.array(legal, float)

    def z(self, f, v, legal, dt):
        return self.p["M"] * dt + v * (f[0] * (legal + self.s.fishery.handling_mortality * (1 - legal)) + f[1])

    def catches(self, n, f, v, legal, dt):
        z = self.z(f, v, legal, dt)
        caught = n * self.weight * v * (1 - np.exp(-z)) / z
        return np.array([f[0] * (caught * legal).sum(), f[1] * caught.sum()])

    def advance(self, n, z, recruits, dt):
        n = np.array([row @ self.matrices[sex, dt] for row, sex in zip(n * np.exp(-z), GROWS_AS, strict=True)])
        matured = n[1] * dt / (1 + 19 ** (-(self.size - self.p["maturity_50"]) / self.p["maturity_spread"]))
        spread = stats.norm.pdf(self.size, self.s.recruitment.size_mean, self.s.recruitment.size_sd)
        new = recruits * dt * spread / spread.sum()
        return np.array([n[0] + new, n[1] - matured + new, n[2] + matured])

    def step(self, n, year, season, catch, recruits):
        dt, (v, legal) = 1.0 if year < self.s.years.two_seasons_from else 0.5, self.rules(year, season)
        f = optimize.root(lambda f: self.catches(n, f, v, legal, dt) - catch, [0.0, 0.0], tol=1e-13).x
        z = self.z(f, v, legal, dt)
        seen = {"start": n, "f": f, "biomass": (n * self.weight * v * legal * np.exp(-z / 2)).sum()}
        return self.advance(n, z, recruits, dt), seen | {"pots": n * v * (1 - np.exp(-z)) / z}

    def recruits(self, year):
        first, last = self.s.recruitment.deviation_years
        if year < first:
            return np.exp(self.p["ln_R0"])
        corrected = year > self.s.years.first or self.s.recruitment.bias_correct_first_year
        deviation = self.p["recruitment_deviation"][min(year, last) - first]
        return np.exp(self.p["ln_R0"] + deviation - corrected * self.p["sigma_R"] ** 2 / 2)

    def run(self):
        n, dt = 0 * self.weight, 1.0 if self.s.years.first < self.s.years.two_seasons_from else 0.5
        for _ in range(int(30 / self.p["M"] / dt)):
            n = self.advance(n, self.p["M"] * dt, np.exp(self.p["ln_R0"]), dt)
        self.periods = {}
        for year, season, *catch in self.tables["catch"].itertuples(index=False):
            n, self.periods[year, season] = self.step(n, year, season, catch, self.recruits(year))
        self.final = n

    def reference_biomass(self, n):
        v, legal = self.rules(self.s.years.last, 1)
        return (n * self.weight * v * legal).sum()

    def indicators(self):
        years = self.s.years
        biomass = {y: self.reference_biomass(self.periods[y, 1]["start"]) for y in range(years.first, years.last + 1)}
        return {
            "B_current": self.reference_biomass(self.final),
            "B_ref": np.mean([biomass[year] for year in range(years.reference[0], years.reference[1] + 1)]),
            "B_min": min(biomass.values()),
            "U_current": self.tables["catch"].size_limited.iloc[-2] / biomass[years.last],
            "SSB": self.periods[years.last, 1]["start"][2] @ self.weight[2],
            "SSB0": self.periods[years.first, 1]["start"][2] @ self.weight[2],
        }

    def steady(self, multiplier):
        """Yield and reference biomass, after many years at a multiple of the last F and the last unrestricted catch."""
        last, n = self.s.years.last, self.final
        rules, unrestricted = [self.rules(last, season) for season in (1, 2)], self.tables["catch"].unrestricted[-2:]
        f = np.array([self.periods[last, season]["f"] * [multiplier, 1] for season in (1, 2)])
        for _ in range(200):
            total = 0
            for season, catch in enumerate(unrestricted):
                for _ in range(2):
                    taken = self.catches(n, f[season], *rules[season], 0.5)
                    f[season, 1] *= catch / taken[1]
                total += taken[0]
                n = self.advance(n, self.z(f[season], *rules[season], 0.5), np.exp(self.p["ln_R0"]), 0.5)
        return total, self.reference_biomass(n)

    def likelihoods(self):
        scale, terms = np.exp(self.p["ln_sigma"]), dict.fromkeys(self.s.indices, 0.0)
        for row in self.tables["indices"].itertuples() if "indices" in self.tables else ():
            index = self.s.indices[row.series]
            later = index.later_process_error
            process = later.value if later and row.year >= later.from_year else index.process_error
            sigma, q = scale * np.sqrt(row.se**2 + process**2) / index.weight, np.exp(self.p[f"ln_q_{row.series}"])
            if index.kind == "puerulus":
                z = np.log(row.value / (q * self.recruits(row.year + index.lag))) / sigma
            else:
                power = self.p["cpue_power"] if index.kind == "cpue" else 1
                z = np.log(row.value / (q * self.periods[row.year, row.season]["biomass"] ** power)) / sigma + sigma / 2
            terms[row.series] += np.log(sigma) + z**2 / 2
        if "tags" in self.tables:
            terms["tags"] = sum(self.tag_term(row, scale) for row in self.tables["tags"].itertuples())
        if "length_frequencies" in self.tables:
            samples = self.tables["length_frequencies"].groupby(["year", "season", "source"])
            terms["length_frequency"] = sum(self.sample_term(key[:2], rows) for key, rows in samples) / scale
        return terms

    def tag_term(self, row, scale):
        increment, sd = self.growth(row.sex, row.release_size, (row.days_at_liberty + 1) / 365)
        sigma = scale * np.sqrt(sd**2 + self.p["tag_sd"] ** 2) / self.s.tags.weight
        z = (row.recapture_size - row.release_size - increment) / sigma
        return np.log(sigma) - np.log(np.exp(-(z**2) / 2) + 0.01)

    def sample_term(self, period, rows):
        pots, total, options = self.periods[period]["pots"], 0.0, self.s.length_frequencies
        for sex, predicted in zip(SEXES, pots, strict=True):
            own, (low, high) = rows[rows.sex == sex], getattr(options, sex).sizes or (0, np.inf)
            if own.frequency.sum() == 0:
                continue
            share = own.frequency.sum() / rows.frequency.sum()
            total -= options.sex_ratio_weight * share * np.log(predicted.sum() / pots.sum())
            for size, frequency in zip(own["size"], own.frequency, strict=True):
                together = np.clip(self.size, low, high) == np.clip(size, low, high)
                expected = predicted[together].sum() / predicted.sum()
                total -= getattr(options, sex).weight * frequency / own.frequency.sum() * np.log(expected)
        return rows.weight.iloc[0] * total

    def project(self, catch, recruits):
        """Reference biomass at the start of each future year."""
        last = self.tables["catch"][["size_limited", "unrestricted"]].to_numpy()[-2:]
        n, biomass = self.final, []
        for at, yearly in enumerate(recruits, 1):
            biomass.append(self.reference_biomass(n))
            for season, share in enumerate(last / last.sum(0), 1):
                n, _ = self.step(n, self.s.years.last + at, season, share * catch, yearly)
        return np.array(biomass)
