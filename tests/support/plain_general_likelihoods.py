"""The negative log likelihoods of a general stock's observations, one row or sample at a time."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from tests.support.plain_general import Period, measure_of
from tests.support.plain_general_processes import CURVES_BY_MOULT


def likelihoods(plain):
    """Each term of a `PlainGeneral`'s objective, by the name that results give it."""
    terms = defaultdict(float)
    for of_one_kind in (_catches, _penalties, _indices, _length_samples, _tag_increments, _tag_counts):
        for name, term in of_one_kind(plain):
            terms[name] += term
    return dict(terms)


def _optional(row, column, default):
    value = getattr(row, column, None)
    return default if pd.isna(value) else value


def _normal(error, sigma):
    return math.log(sigma) + (error / sigma) ** 2 / 2


def _catches(plain):
    for fleet, section in plain.settings.fleets.items():
        rows = plain.catch_rows(fleet) if section.fishing == "estimated" else []
        for row in rows:
            fate, unit, observed = measure_of(row)
            period = plain.periods[row.year, row.season]
            predicted = period.processes.catch(period.numbers, period.f, fleet, fate, unit)
            name = f"catch_{fleet}" if fate == "retained" else f"catch_{fleet}_{fate}"
            if unit == "numbers" and any(measure_of(other)[:2] == (fate, "weight") for other in rows):
                name += "_numbers"
            sigma = math.sqrt(math.log(1 + row.cv**2))
            yield name, _optional(row, "emphasis", 1) * _normal(math.log(observed / predicted), sigma)


def _penalties(plain):
    for fleet, section in plain.settings.fleets.items():
        f = [period.f[fleet] for period in plain.periods.values() if period.f[fleet] > 0]
        if section.fishing == "solved":
            yield "catch_penalty", sum((100 * plain.shortfall(rate)) ** 2 for rate in f)
        if section.fishing == "estimated" and section.f_penalty:
            yield "f_penalty", section.f_penalty * len(f) * np.var(np.log(f))


def _met(plain, year, season, timing, fleet, fate, unit):
    """What a fleet meets at one time. The year after the last has the mortality of the last one's first season."""
    period = plain.periods[min(year, plain.last), season]
    now = period if year <= plain.last else Period(plain.in_season(year, 1), plain.final_numbers, {})
    if timing == "throughout":
        present = period.processes.mean_numbers(now.numbers, period.f)
    else:
        present = now.numbers * np.exp(-timing * period.processes.total_mortality(period.f))
    return present * now.processes.counted(fleet, fate, unit)


def _indices(plain):
    for row in plain.rows("indices"):
        section = plain.settings.indices[row.series]
        timing = _optional(row, "timing", section.timing)
        met = _met(plain, row.year, row.season, timing, section.fleet, section.fate, section.unit)
        abundance = sum(met[plain.classes.index(name)].sum() for name in section.classes or plain.classes)
        if section.power:
            abundance **= plain.value(f"power_{row.series}", row.year)

        owner = section.catchability_of or row.series
        if plain.settings.indices[owner].log_catchability:
            q = math.exp(plain.value(f"ln_q_{owner}", row.year))
        else:
            q = plain.value(f"q_{owner}", row.year)

        variance = (row.se**2 + section.process_error**2) / section.weight**2
        if section.added_cv:
            variance += math.log(1 + plain.value(f"added_cv_{row.series}", row.year) ** 2)
        median = q * abundance * (math.exp(-variance / 2) if section.bias_corrected else 1)
        yield row.series, section.emphasis * _normal(math.log(row.value / median), math.sqrt(variance))


def _composition(likelihood, counts, expected, n, theta, offset):
    """The negative log likelihood of one composition with an effective sample size of n."""
    if n == 0 or sum(counts) == 0:
        return 0
    added = 0 if likelihood == "multinomial" else offset
    observed = np.array(counts) / sum(counts) + added
    predicted = np.array(expected) / sum(expected) + added
    total = 0
    for o, p in zip(observed / observed.sum(), predicted / predicted.sum(), strict=True):
        if likelihood == "robust_normal":
            u = (o * (1 - o) + 0.1 / len(counts)) / n
            total += math.log(u) / 2 - math.log(math.exp(-((o - p) ** 2) / (2 * u)) + 0.01)
        elif likelihood == "multinomial" and o > 0:
            total -= n * o * math.log(p + offset)
        elif o > 0:
            total -= math.lgamma(n * o + theta * n * p) - math.lgamma(theta * n * p)
    if likelihood == "dirichlet_multinomial":
        total += math.lgamma(n + theta * n) - math.lgamma(theta * n)
    return total


def _in_cells(plain, rows, by_bin, tail_limits):
    """The counts and the expected numbers in each cell. A row with `size_to` here spans whole bins."""
    first, last = (0, plain.bins) if tail_limits is None else map(plain.bin_of, tail_limits)
    cell_of_bin = list(range(plain.bins))
    counts = defaultdict(float)
    for row in rows:
        upper = _optional(row, "size_to", row.size)
        cell = plain.bin_of((row.size + upper) / 2)
        counts[min(max(cell, first), last)] += row.frequency
        for i, midpoint in enumerate(plain.midpoints):
            if row.size < midpoint < upper:
                cell_of_bin[i] = cell
    expected = defaultdict(float)
    for cell, numbers in zip(cell_of_bin, by_bin, strict=True):
        expected[min(max(cell, first), last)] += numbers
    return [counts[cell] for cell in expected], list(expected.values())


def _length_samples(plain):
    samples = defaultdict(lambda: defaultdict(list))
    for row in plain.rows("length_frequencies"):
        samples[row.year, row.season, row.source][row.sex].append(row)

    for (year, season, source), rows_by_sex in samples.items():
        section = plain.settings.length_frequencies[source]
        met = _met(plain, year, season, section.timing, section.fleet, section.fate, "numbers")
        theta = None
        if section.likelihood == "dirichlet_multinomial":
            theta = math.exp(plain.value(f"ln_theta_{source}", year))

        total = 0
        counts_by_sex = []
        expected_by_sex = []
        for word, rows in rows_by_sex.items():
            counts, expected = _in_cells(plain, rows, met[plain.classes_called(word)].sum(axis=0), section.sizes)
            total += _composition(
                section.likelihood, counts, expected, section.weight * rows[0].weight, theta, section.offset
            )
            counts_by_sex.append(sum(counts))
            expected_by_sex.append(sum(expected))
        if len(rows_by_sex) > 1:
            n = section.sex_ratio_weight * np.mean([rows[0].weight for rows in rows_by_sex.values()])
            total += _composition(section.likelihood, counts_by_sex, expected_by_sex, n, theta, offset=0)
        yield f"lengths_{source}", section.emphasis * total


def _tag_increments(plain):
    section = plain.settings.tags
    for row in plain.rows("tags"):
        year = int(_optional(row, "year", plain.last))
        is_by_moult = plain.settings.growth[row.sex].curve in CURVES_BY_MOULT
        time = row.moults if is_by_moult else (row.days_at_liberty + 1) / 365
        mean, sd = plain.grown(row.sex, year, row.release_size, time)
        sigma = math.hypot(sd, plain.value("tag_sd", year)) / section.weight
        floor = 0.01 if section.likelihood == "robust" else 0
        yield "tags", math.log(sigma) - math.log(math.exp(-(((row.recapture_size - mean) / sigma) ** 2) / 2) + floor)


def _tag_counts(plain):
    section = plain.settings.tags
    for row in plain.rows("tag_counts"):
        shares = np.eye(plain.bins)[plain.bin_of(row.release_size)]
        for _ in range(row.years_at_liberty):
            for season in plain.seasons:
                shares = shares @ plain.growth(row.sex, row.year, season)
        first_class = next(name for name in plain.classes if plain.growth_group(name) == row.sex)
        shares = shares * plain.selectivity(row.fleet, first_class, row.year)
        share = shares[plain.bin_of(row.recapture_size)] / shares.sum()
        yield "tag_counts", -section.count_emphasis * row.count * math.log(share + section.count_floor)
