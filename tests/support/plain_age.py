"""Section 11 of Wayte (2009), equation by equation, in plain loops. It reads a plan's [age] table as a dictionary."""

from itertools import product

import numpy as np
from scipy import optimize, stats


def _logistic(length, quarter, half):
    return 1 / (1 + 3 ** ((half - length) / (half - quarter)))


def _line(knots, at, outside=None):
    return np.interp(at, sorted(knots), [knots[key] for key in sorted(knots)], outside, outside)


class PlainAge:
    def __init__(self, age, cap=0.95):
        self.age, self.cap, self.ages, self.regions = age, cap, range(age["oldest_age"] + 1), age["regions"]
        self.stocks, self.fleets = age["stock"], age["fleet"]
        self.cells = list(product(range(len(self.stocks)), range(2), self.ages))
        longest = max(self.sex(j, s)["asymptotic_length"] for j, s, _ in self.cells)
        self.edges = np.linspace(0, 1.4 * longest, age["length_bins"] + 1)
        self.length = (self.edges[1:] + self.edges[:-1]) / 2
        self.shape = (len(self.stocks), len(self.regions), 2, len(self.ages))
        self.first_lengths = np.zeros((len(self.stocks), 2, len(self.ages)))
        for j, s, a in self.cells:
            own = self.sex(j, s)
            self.first_lengths[j, s, a] = own["asymptotic_length"] * (
                1 - np.exp(-own["growth_rate"] * (a - own["age_at_zero_length"]))
            )
        years = [year for fleet in self.fleets for year in fleet["catch"]]
        self.years = range(min(years), max(years) + 1)
        self.per_recruit = self._settled()

    def sex(self, j, s):
        return self.stocks[j].get("male" if s else "female", self.stocks[j]["female"])

    def m(self, j, s):
        return self.sex(j, s).get("natural_mortality", self.stocks[j]["natural_mortality"])

    def weight(self, j, s):
        return self.sex(j, s)["weight"]["a"] * self.length ** self.sex(j, s)["weight"]["b"] / 1000

    def at_length(self, j, a, mean):
        first, last = self.stocks[j]["length_cv"]
        below = stats.norm.cdf(self.edges[1:-1], mean, (first + a / self.ages[-1] * (last - first)) * mean)
        return np.diff([0, *below, 1])

    def grown(self, j, s, length, years, pace=1.0):
        own = self.sex(j, s)
        return length + (length - own["asymptotic_length"]) * (np.exp(-own["growth_rate"] * years) - 1) * pace

    def tables(self, lengths):
        """The spread of lengths in the middle of the year, and the mature weight of a female at its start."""
        spread = {(j, s, a): self.at_length(j, a, self.grown(j, s, lengths[j, s, a], 0.5)) for j, s, a in self.cells}
        fecundity = np.zeros((len(self.stocks), len(self.ages)))
        for (j, stock), a in product(enumerate(self.stocks), self.ages[1:]):
            above = np.clip((self.edges[1:] - stock.get("maturity_length", 0)) / self.edges[1], 0, 1)
            mature = above * (a >= stock.get("maturity_age", 0))
            fecundity[j, a] = self.at_length(j, a, lengths[j, 0, a]) @ (mature * self.weight(j, 0))
        return spread, fecundity

    def selectivity(self, gear, deviation=0.0):
        own = gear["selectivity"]
        curve = _logistic(self.length, own["length_25"], own["length_50"])
        if "falling_50" in own:
            curve = curve * _logistic(self.length, own["falling_25"], own["falling_50"])
            curve /= curve.max()
        with np.errstate(divide="ignore"):
            return 1 / (1 + np.exp(-(np.log(curve / (1 - curve)) + deviation)))

    def retention(self, fleet):
        own = fleet.get("retention", {})
        return own.get("share", 1) * (
            _logistic(self.length, own["length_25"], own["length_50"]) if "length_50" in own else 1
        )

    def moving(self, j, a, noise):
        stated = self.stocks[j].get("movement", {"rates": {}})
        share = _line(stated.get("by_age", {0: 1}), a)
        matrix = np.array(
            [[stated["rates"].get(r, {}).get(to, 0) * share for to in self.regions] for r in self.regions]
        )
        matrix = (matrix + np.diag(1 - matrix.sum(1))) * (1 if noise is None else noise[j, a])
        return matrix / matrix.sum(1, keepdims=True)

    def aged(self, alive, noise=None):
        older = np.zeros(self.shape)
        for j, s, a in self.cells:
            older[j, :, s, min(a + 1, self.ages[-1])] += alive[j, :, s, a] @ self.moving(j, a, noise)
        return older

    def spawning(self, numbers, fecundity):
        return np.array(
            [[numbers[j, r, 0] @ fecundity[j] for r in range(len(self.regions))] for j in range(len(numbers))]
        )

    def _settled(self):
        """By following an unfished stock for a long time, with its recruits in all held at 1."""
        fecundity, numbers = self.tables(self.first_lengths)[1], np.zeros(self.shape)
        sizes = np.array([stock.get("recruits", 1.0) for stock in self.stocks])
        homes = np.array(
            [
                [stock.get("regions", dict.fromkeys(self.regions, 1)).get(r, 0) for r in self.regions]
                for stock in self.stocks
            ]
        )
        survival = np.exp(-np.array([[self.m(j, s) for s in range(2)] for j in range(len(sizes))]))[:, None, :, None]
        for year in range(600):
            where = homes if year < 60 else self.spawning(numbers, fecundity)
            numbers[..., 0] = (sizes[:, None] / sizes.sum() * where / where.sum(1, keepdims=True) / 2)[..., None]
            numbers = self.aged(numbers * survival)
        self.sizes, self.spawners_each = sizes / sizes.sum(), self.spawning(numbers, fecundity).sum(1)
        return numbers

    def year(self, numbers, r0, catches, tables, recruitment, deviations=None, noise=None):
        """The next numbers, and what happened."""
        (spread, fecundity), numbers = tables, numbers.copy()
        spawning = self.spawning(numbers, fecundity)
        for j, stock in enumerate(self.stocks):
            h, total, unfished = stock["steepness"], spawning[j].sum(), r0 * self.spawners_each[j]
            recruits = 4 * h * r0 * self.sizes[j] * total / (unfished * (1 - h) + total * (5 * h - 1))
            numbers[j, :, :, 0] = (0.5 * recruits * spawning[j] / total * recruitment[j])[:, None]
        where = [self.regions.index(fleet["region"]) for fleet in self.fleets]
        curves = [
            self.selectivity(fleet, 0 if deviations is None else deviations[f]) for f, fleet in enumerate(self.fleets)
        ]
        kept, lost = np.zeros((2, len(self.fleets)))
        ages, lengths = np.zeros((len(where), 2, len(self.ages))), np.zeros((len(where), 2, len(self.length)))
        for (f, fleet), (j, s, a) in product(enumerate(self.fleets), self.cells):
            caught = curves[f] * spread[j, s, a] * numbers[j, where[f], s, a] * np.exp(-self.m(j, s) / 2)
            kept[f] += caught @ (self.weight(j, s) * self.retention(fleet))
            lost[f] += caught @ (self.weight(j, s) * (1 - self.retention(fleet)))
            ages[f, s, a] += (caught * self.retention(fleet)).sum()
            lengths[f, s] += caught * self.retention(fleet)
        rates = catches / kept
        rates = rates * [min(1, self.cap / max(rates[np.equal(where, r)].sum(), 1e-300)) for r in where]
        alive = np.zeros(self.shape)
        for r, (j, s, a) in product(range(len(self.regions)), self.cells):
            u = sum(rates[f] * curves[f] @ spread[j, s, a] for f in range(len(where)) if where[f] == r)
            alive[j, r, s, a] = numbers[j, r, s, a] * np.exp(-self.m(j, s)) * (1 - u)
        found = {"catch": rates @ kept, "discards": rates @ lost, "vulnerable": kept, "ages": ages, "lengths": lengths}
        found |= {
            "depletion": spawning.sum() / (r0 * self.spawners_each.sum()),
            "numbers": numbers,
            "spawning": spawning,
        }
        return self.aged(alive, noise), found

    def past(self, r0):
        numbers, tables = r0 * self.per_recruit, self.tables(self.first_lengths)
        for year in self.years:
            catches = np.array([_line(fleet["catch"], year, 0) for fleet in self.fleets])
            deviations = [np.exp(_line(stock.get("past_deviations", {0: 0}), year, 0)) for stock in self.stocks]
            numbers, _ = self.year(numbers, r0, catches, tables, deviations)
        return numbers, self.spawning(numbers, tables[1]).sum() / (r0 * self.spawners_each.sum())

    def tuned(self, low, high):
        r0 = optimize.brentq(lambda r0: self.past(r0)[1] - self.age["depletion"], low, high, rtol=1e-12)
        return r0, self.past(r0)[0]
