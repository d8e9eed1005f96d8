"""The processes of a general stock in one season, written plainly from its settings and tables.

Nothing in the `plain_general` files is shared with the package. Arrays are by class and bin, and seasons count from 1.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

UNBOUNDED = ("ln_", "growth_intercept_", "growth_slope_")
CURVES_BY_MOULT = ("moult", "linear", "matrix")


@dataclass
class SeasonProcesses:
    """All that acts on the animals in one season, apart from F and the number of recruits."""

    natural_mortality: np.ndarray  # m M, as a column by class.
    weight: np.ndarray  # Tonnes.
    caught: dict  # By fleet, for a unit of F: S v.
    kept: dict  # K.
    killed: dict  # S v (K + (1 - K) d).
    growth: np.ndarray  # A matrix for each class.
    maturing: np.ndarray
    arriving: np.ndarray  # The share of the year's recruits.

    def total_mortality(self, f):
        z = self.natural_mortality * np.ones_like(self.weight)
        for fleet, rate in f.items():
            z = z + rate * self.killed[fleet]
        return z

    def counted(self, fleet, fate, unit):
        """What one animal adds to a measure of a fleet's catch, for a unit of F."""
        share = {"total": 1, "retained": self.kept[fleet], "discarded": 1 - self.kept[fleet]}[fate]
        return self.caught[fleet] * share * (self.weight if unit == "weight" else 1)

    def mean_numbers(self, numbers, f):
        """N (1 - exp(-Z)) / Z."""
        return numbers * special.exprel(-self.total_mortality(f))

    def catch(self, numbers, f, fleet, fate, unit):
        return f[fleet] * (self.mean_numbers(numbers, f) * self.counted(fleet, fate, unit)).sum()

    def weight_killed(self, numbers, f, fleet):
        return f[fleet] * (self.mean_numbers(numbers, f) * self.killed[fleet] * self.weight).sum()


def logistic(size, size_50, spread):
    return 1 / (1 + 19 ** (-(size - size_50) / spread))


def smooth_maximum(a, b):
    return (a + b + math.hypot(a - b, 0.1)) / 2


def span(years):
    return range(years[0], years[1] + 1)


class PlainProcesses:
    """The curves and rates of a general stock at one set of parameter `values`."""

    def __init__(self, settings, tables, values):
        self.settings = settings
        self.tables = tables
        self._rows = {name: list(table.itertuples()) for name, table in tables.items()}
        self.values = values
        self.first = settings.years.first
        self.last = settings.years.last
        self.years = range(self.first, self.last + 1)
        self.seasons = range(1, settings.seasons.count + 1)
        self.classes = list(settings.classes)
        sizes = settings.sizes
        self.edges = np.array(sizes.edges or [sizes.first + sizes.width * i for i in range(sizes.bins + 1)])
        self.midpoints = (self.edges[:-1] + self.edges[1:]) / 2
        self.bins = len(self.midpoints)

    def rows(self, table):
        return self._rows.get(table, [])

    def bin_of(self, size):
        return sum(size >= edge for edge in self.edges[1:-1])

    def classes_called(self, word):
        if word in self.classes:
            return [self.classes.index(word)]
        return [i for i, name in enumerate(self.classes) if word in ("both", self.settings.classes[name].sex)]

    def value(self, name, year):
        """A parameter in one year: its block's value, and then the effect of its covariate."""
        entry = self.settings.parameters[name]
        value = float(self.values[name])
        for block in entry.blocks:
            if year in span(block):
                value = float(self.values[f"{name}_{block[0]}"])
        if entry.covariate is None:
            return value
        known = [row for row in self.rows("covariates") if row.covariate == entry.covariate]
        nearest = min(known, key=lambda row: abs(row.year - year))
        effect = float(self.values[f"{name}_{entry.covariate}"]) * nearest.value
        moult_ratios = [
            f"growth_ratio_{group}" for group, each in self.settings.growth.items() if each.curve == "moult"
        ]
        if name.startswith(UNBOUNDED) or name in moult_ratios:
            return value + effect
        if name.startswith(("discard_mortality_", "steepness", "recruitment_autocorrelation")):
            return special.expit(special.logit(value) + effect)
        return value * math.exp(effect)

    def in_season(self, year, season):
        """The processes of one season. The year after the last has the last one's shares of M."""
        fleets = self.settings.fleets
        caught = {
            fleet: np.array([self.caught(fleet, name, year, season) for name in self.classes]) for fleet in fleets
        }
        kept = {fleet: np.array([self.kept(fleet, name, year, season) for name in self.classes]) for fleet in fleets}
        killed = {}
        for fleet in fleets:
            name = f"discard_mortality_{fleet}"
            dying = self.value(name, year) if name in self.values else 0
            killed[fleet] = caught[fleet] * (kept[fleet] + (1 - kept[fleet]) * dying)
        return SeasonProcesses(
            natural_mortality=self.mortality_share(min(year, self.last), season) * self.natural_mortality(year),
            weight=self.weight(year),
            caught=caught,
            kept=kept,
            killed=killed,
            growth=np.array([self.growth(self.growth_group(name), year, season) for name in self.classes]),
            maturing=np.array([self.maturing(name, year, season) for name in self.classes]),
            arriving=self.arriving(year, season),
        )

    # The animals

    def natural_mortality(self, year):
        names = [f"M_{name}" if each.own_mortality else "M" for name, each in self.settings.classes.items()]
        return np.array([[self.value(name, year)] for name in names])

    def mortality_share(self, year, season):
        for row in self.rows("mortality_shares"):
            if (row.year, row.season) == (year, season):
                return row.share
        shares = self.settings.seasons.mortality_shares
        return shares[season - 1] if shares else 1 / len(self.seasons)

    def weight(self, year):
        kg = [[self.kg(name, size_bin, year) for size_bin in range(self.bins)] for name in self.classes]
        return np.array(kg) / 1000

    def kg(self, name, size_bin, year):
        section = self.settings.classes[name]
        for word in (name, section.sex, "both"):
            for row in self.rows("weights"):
                if (row.year, row.sex) == (year, word) and self.bin_of(row.size) == size_bin:
                    return row.weight
        if section.weight is None:
            return self.kg(name, size_bin, year - 1)
        if isinstance(section.weight, tuple):
            return section.weight[size_bin]
        return section.weight.a * self.midpoints[size_bin] ** section.weight.b

    def spawning_share(self):
        shares = np.zeros((len(self.classes), self.bins))
        for i, section in enumerate(self.settings.classes.values()):
            ogive = section.spawning
            if isinstance(ogive, float | tuple):
                shares[i] = ogive
            else:
                shares[i] = logistic(self.midpoints, ogive.size_50, ogive.size_95 - ogive.size_50)
        return shares

    def share_of_year(self, named_seasons, season):
        """The share of a year's growth or recruitment that falls in one season. By default it is all in the last."""
        named_seasons = named_seasons or [self.seasons[-1]]
        return 1 / len(named_seasons) if season in named_seasons else 0

    def maturing(self, name, year, season):
        if self.settings.classes[name].matures_into is None:
            return np.zeros(self.bins)
        size_50 = self.value(f"maturity_50_{name}", year)
        in_a_year = logistic(self.midpoints, size_50, self.value(f"maturity_spread_{name}", year))
        return self.share_of_year(self.settings.seasons.growth, season) * in_a_year

    def arriving(self, year, season):
        section = self.settings.recruitment
        if section.sizes == "normal":
            z = (self.edges - self.value("recruit_size_mean", year)) / self.value("recruit_size_sd", year)
            by_size = np.diff(special.ndtr(z))
        elif section.sizes == "gamma":
            scale = self.value("recruit_size_scale", year)
            by_size = np.diff(special.gammainc(self.value("recruit_size_mean", year) / scale, self.edges / scale))
        else:
            by_size = np.array(section.sizes)
        if section.largest_size is not None:
            by_size[self.bin_of(section.largest_size) + 1 :] = 0

        classes = self.settings.classes
        stated = {name: each.recruit_share for name, each in classes.items() if each.recruit_share is not None}
        matured = [each.matures_into for each in classes.values()]
        others = [name for name in classes if name not in stated and name not in matured]
        shares = stated | {name: (1 - sum(stated.values())) / len(others) for name in others}
        by_class = [shares.get(name, 0) for name in classes]
        return self.share_of_year(self.settings.seasons.recruitment, season) * np.outer(
            by_class, by_size / by_size.sum()
        )

    # Growth

    def growth_group(self, name):
        return self.settings.classes[name].growth or self.settings.classes[name].sex

    def grown(self, group, year, size, time):
        """The mean and the SD of size after a time, which is a number of moults or of years, as the curve has it."""
        section = self.settings.growth[group]
        small, large = section.reference_sizes

        def of(role):
            return self.value(f"growth_{role}_{group}", year)

        if section.curve in CURVES_BY_MOULT:
            variance = 0
            for _ in range(int(time)):
                if section.curve == "linear":
                    increment = of("intercept") - of("slope") * size
                    variance += of("sd") ** 2
                else:
                    at_large = of("increment") * of("ratio")
                    line = of("increment") + (at_large - of("increment")) * (size - small) / (large - small)
                    increment = smooth_maximum(line, 0)
                    variance += smooth_maximum(of("cv") * increment, self.value("growth_min_sd", year)) ** 2
                size += increment
            return size, math.sqrt(variance)

        if section.curve == "schnute_francis":  # As Francis (1995) writes it.
            b = of("shape")
            y1, y2 = small**b, large**b
            l1, l2 = (small + of("increment")) ** b, (large + of("increment") * of("ratio")) ** b
            a = math.log((y2 - y1) / (l2 - l1))
            c = (y2 * l1 - y1 * l2) / (l1 - y1 + y2 - l2)
            later = (size**b * math.exp(-a * time) + c * (1 - math.exp(-a * time))) ** (1 / b)
        else:
            fastest, half_size, spread = of("max"), of("half_size"), of("spread")

            def age(at_size):  # The integral of dt/dl.
                return (at_size + spread / math.log(19) * 19 ** ((at_size - half_size) / spread)) / fastest

            later = optimize.brentq(lambda end: age(end) - age(size) - time, size, size + fastest * time)
        return later, max(of("cv") * (later - size) / time, self.value("growth_min_sd", year)) * math.sqrt(time)

    def growth(self, group, year, season):
        """A season's growth matrix, from the bin of each row to that of each column."""
        section = self.settings.growth[group]
        share_of_year = self.share_of_year(self.settings.seasons.growth, season)
        matrix = np.eye(self.bins)
        if share_of_year == 0:
            return matrix
        for start, size in enumerate(self.midpoints):
            if section.curve == "matrix":
                row = np.array(section.matrix[start]) / sum(section.matrix[start])
            else:
                mean, sd = self.grown(group, year, size, 1 if section.curve in CURVES_BY_MOULT else share_of_year)
                row = np.diff([0, *special.ndtr((self.edges[1:-1] - mean) / sd), 1])
                if section.curve == "linear":
                    row[start] += row[:start].sum()
                    row[:start] = 0
            moulting = 1
            if section.moult_probability:
                size_50 = self.value(f"moult_50_{group}", year)
                moulting = 1 / (1 + math.exp((size - size_50) / (size_50 * self.value(f"moult_cv_{group}", year))))
            matrix[start] = (1 - moulting) * matrix[start] + moulting * row
        return matrix

    # The fleets

    def curve(self, process, shape, fleet, shared_by, name, year):
        ending = {"stock": "", "sex": f"_{self.settings.classes[name].sex}", "class": f"_{name}"}[shared_by]

        def of(part):
            return self.value(f"{process}_{part}_{fleet}{ending}", year)

        def in_bin(i):
            size, lower, upper = self.midpoints[i], self.edges[i], self.edges[i + 1]
            match shape:
                case "all":
                    return 1.0
                case "none":
                    return 0.0
                case "logistic":
                    return logistic(size, of("50"), of("spread"))
                case "logistic_95":
                    return logistic(size, of("50"), of("95") - of("50"))
                case "logistic_scale":
                    return 1 / (1 + math.exp(-(size - of("50")) / of("scale")))
                case "double_normal":
                    return 0.5 ** (((size - of("peak")) / of("left" if size < of("peak") else "right")) ** 2)
                case "by_bin":
                    return of(f"bin_{i + 1}")
                case "minimum_size":
                    return max(upper - max(lower, of("minimum")), 0) / (upper - lower)
                case "size_limits":
                    return max(min(upper, of("maximum")) - max(lower, of("minimum")), 0) / (upper - lower)
            raise NotImplementedError(shape)

        return np.array([in_bin(i) for i in range(self.bins)])

    def selectivity(self, fleet, name, year):
        owner = self.settings.fleets[fleet].selectivity_of or fleet
        section = self.settings.fleets[owner]
        curve = self.curve("selectivity", section.selectivity, owner, section.selectivity_by, name, year)
        if section.scaled_at is None:
            return curve
        return curve / (curve.max() if section.scaled_at == "peak" else curve[self.bin_of(section.scaled_at)])

    def caught(self, fleet, name, year, season):
        by_season = self.settings.fleets[fleet].vulnerability.get(name)
        vulnerability = by_season[season - 1] if by_season else 1
        if isinstance(vulnerability, str):
            vulnerability = self.value(vulnerability, year)
        return vulnerability * self.selectivity(fleet, name, year)

    def kept(self, fleet, name, year, season):
        section = self.settings.fleets[fleet]
        if season in section.closed_seasons.get(name, ()):
            return np.zeros(self.bins)
        return self.curve("retention", section.retention, fleet, section.retention_by, name, year)
