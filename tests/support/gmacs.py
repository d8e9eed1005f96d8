"""A simulated stock in GMACS's files, with the options that St Matthew lacks, and a plain version of GMACS's model.

It has 17 bins and 6 seasons, and counts thousands of crabs weighed in kg. The plain version keeps those units.
"""

from types import SimpleNamespace

import numpy as np
from scipy import optimize, stats

YEARS = range(2001, 2013)
EDGES = np.arange(100.5, 186, 5)
SIZES = (EDGES[:-1] + EDGES[1:]) / 2
SHARES_OF_M = np.array([0.0, 0.1, 0.3, 0.2, 0.4, 0.0])
KG = np.round(1.1e-7 * SIZES**3.28, 6)
MATURE = 1.0 * (SIZES > 115)
M, SIGMA, RHO = 0.22, np.exp(-0.7), 0.3
POT_YEARS, TRAWL_YEARS = range(2002, 2013), range(2005, 2013)
DISCARD_MORTALITY = {"pot": lambda year: 0.2 if year < 2011 else 0.3, "trawl": lambda year: 0.65}
CATCH_EMPHASIS = {("pot", 1): 4, ("pot", 0): 2, ("trawl", 2): 1}  # By fleet and type.
INDEX_YEARS = {1: range(2002, 2008), 2: range(2008, 2013)}
TAGS = [(first, years, year) for first in (1, 4, 8) for years, year in ((1, 2004), (2, 2005), (3, 2010))]

TRUTH = SimpleNamespace(
    ln_r0=7.7,
    recruit_size=(108.0, 0.9),
    growth=(24.0, 0.06, 3.7),
    moult=(140.0, 0.09),
    selectivity={"early": (125.0, 7.0), "late": (134.0, 5.0)},
    retention=(136.0, 2.0),
    q={1: 5e-4, 2: 7e-4},
    added_cv={1: 0.15, 2: 0.1},
    deviations=np.random.default_rng(1).normal(-0.1, 0.4, len(YEARS)),
    ln_f={
        "pot": dict(zip(POT_YEARS, np.random.default_rng(2).normal(-0.7, 0.3, len(POT_YEARS)), strict=True)),
        "trawl": dict(zip(TRAWL_YEARS, np.random.default_rng(3).normal(-6, 0.5, len(TRAWL_YEARS)), strict=True)),
    },
)


def logistic(middle, scale):
    return 1 / (1 + np.exp(-(SIZES - middle) / scale))


def selectivity(fleet, year):
    if fleet == "trawl":
        return np.ones(len(SIZES))
    curve = logistic(*TRUTH.selectivity["early" if year < 2008 else "late"])
    return curve / curve[-1]


def retention(fleet):
    return logistic(*TRUTH.retention) if fleet == "pot" else np.zeros(len(SIZES))


def deaths(fleet, year):
    return selectivity(fleet, year) * (retention(fleet) + (1 - retention(fleet)) * DISCARD_MORTALITY[fleet](year))


def caught(fleet, year, kind):
    return selectivity(fleet, year) * {0: 1, 1: retention(fleet), 2: 1 - retention(fleet)}[kind]


def transition():
    a, b, sd = TRUTH.growth
    grown = np.zeros((len(SIZES), len(SIZES)))
    for row, size in enumerate(SIZES):
        grown[row, row:] = np.diff([0, *stats.norm.cdf(EDGES[row + 1 : -1], size + a - b * size, sd), 1])
    middle, cv = TRUTH.moult
    moults = 1 - logistic(middle, middle * cv)
    return np.diag(1 - moults) + moults[:, None] * grown


def recruit_sizes():
    mean, scale = TRUTH.recruit_size
    shares = np.diff(stats.gamma.cdf(EDGES, mean / scale, scale=scale)) * (np.arange(len(SIZES)) < 5)
    return shares / shares.sum()


TRANSITION, RECRUIT_SIZES = transition(), recruit_sizes()


def one_year(numbers, fishing, recruits):
    """The numbers at the start of each season and of the next year, and Z in season 3, which has all the fishing."""
    starts = [numbers]
    for season, share in enumerate(SHARES_OF_M, 1):
        numbers = numbers * np.exp(-share * M - fishing * (season == 3))
        if season == 6:
            numbers = numbers @ TRANSITION + recruits * RECRUIT_SIZES
        starts.append(numbers)
    return starts, SHARES_OF_M[2] * M + fishing


def equilibrium(fishing, recruits):
    starts = [np.zeros(len(SIZES))]
    for _ in range(199):
        starts, _ = one_year(starts[-1], fishing, recruits)
    return starts


def f_of(fleet, year):
    return np.exp(TRUTH.ln_f[fleet].get(year, -np.inf))


def history():
    """The numbers by season, and Z, of each year."""
    starts, years = equilibrium(0, np.exp(TRUTH.ln_r0)), {}
    for year, deviation in zip(YEARS, TRUTH.deviations, strict=True):
        fishing = sum(f_of(fleet, year) * deaths(fleet, year) for fleet in TRUTH.ln_f)
        starts, z = one_year(starts[-1], fishing, np.exp(TRUTH.ln_r0 + deviation))
        years[year] = SimpleNamespace(starts=starts, z=z, mean=starts[2] * (1 - np.exp(-z)) / z)
    return years


def unit_of(fleet, year, kind):
    return 2 if kind == 1 and year < 2005 else 1


def predictions():
    years = history()
    catches = {
        (fleet, kind, year): f_of(fleet, year)
        * (years[year].mean * caught(fleet, year, kind) * (KG if unit_of(fleet, year, kind) == 1 else 1)).sum()
        for fleet, kind in CATCH_EMPHASIS
        for year in TRUTH.ln_f[fleet]
    }
    indices = {
        (series, year): TRUTH.q[series] * years[year].starts[2] * np.exp(-years[year].z / 2) @ caught("pot", year, 1)
        for series, span in INDEX_YEARS.items()
        for year in span
    }
    sizes = {(kind, year): years[year].mean * caught("pot", year, kind) for kind in (1, 0) for year in POT_YEARS}
    tags = {tag: np.linalg.matrix_power(TRANSITION, tag[1])[tag[0] - 1] * selectivity("pot", tag[2]) for tag in TAGS}
    return SimpleNamespace(
        catches=catches,
        indices=indices,
        sizes={key: animals / animals.sum() for key, animals in sizes.items()},
        tags={key: animals / animals.sum() for key, animals in tags.items()},
    )


def observations():
    random, expected = np.random.default_rng(4), predictions()
    return SimpleNamespace(
        catches={key: value * random.lognormal(0, 0.03) for key, value in expected.catches.items()},
        indices={key: value * random.lognormal(0, 0.2) for key, value in expected.indices.items()},
        sizes={key: random.multinomial(300, shares) for key, shares in expected.sizes.items()},
        tags={key: random.multinomial(80, shares) for key, shares in expected.tags.items()},
    )


def likelihoods():
    """GMACS's terms, times their emphases, without the constants that docs/gmacs.md lists."""
    seen, expected = observations(), predictions()
    terms = dict.fromkeys(["catch", "index 1", "index 2", "sizes 1", "sizes 0", "tags"], 0.0)
    for key, value in seen.catches.items():
        sd = np.sqrt(np.log(1 + 0.05**2))
        terms["catch"] += CATCH_EMPHASIS[key[:2]] * (np.log(sd) + (np.log(value / expected.catches[key]) / sd) ** 2 / 2)
    for (series, year), value in seen.indices.items():
        precision, emphasis = {1: (1, 1), 2: (2, 0.5)}[series]
        sd = np.sqrt(np.log(1 + 0.1**2) / precision + np.log(1 + TRUTH.added_cv[series] ** 2))
        residual = np.log(value / expected.indices[series, year])
        terms[f"index {series}"] += emphasis * (np.log(sd) + (residual / sd) ** 2 / 2)
    for (kind, year), counts in seen.sizes.items():
        sample_size, emphasis = {1: (150 * 0.5, 1), 0: (150 * 0.8 * 1.5, 2)}[kind]
        log_shares = np.log(expected.sizes[kind, year] + 1e-8)
        terms[f"sizes {kind}"] -= emphasis * sample_size * (counts / counts.sum()) @ log_shares
    for key, counts in seen.tags.items():
        terms["tags"] -= 0.7 * counts @ np.log(expected.tags[key] + 1e-5)
    squares = {fleet: len(ln_f) * np.var(list(ln_f.values())) for fleet, ln_f in TRUTH.ln_f.items()}
    return terms | {"f_penalty": 2 * (0.001 * squares["pot"] + 0.01 * squares["trawl"])}


def reference_points():
    """Tier 3, with the selectivity and discard mortality of 2010 to 2012, and the trawl's mean F of 2009 to 2012."""
    recruits = np.exp(TRUTH.ln_r0 + TRUTH.deviations[1:10]).mean()
    pot = np.mean([deaths("pot", year) for year in (2010, 2011, 2012)], axis=0)
    trawl = np.mean([f_of("trawl", year) for year in range(2009, 2013)]) * deaths("trawl", 2012)

    def mature(starts):
        return starts[4] @ (KG * MATURE)

    b_msy = 0.35 * mature(equilibrium(0, recruits))
    f_msy = optimize.brentq(lambda f: mature(equilibrium(f * pot + trawl, recruits)) - b_msy, 0, 5, xtol=1e-12)
    numbers = history()[2012].starts[-1]
    f = 0
    for _ in range(50):
        starts, z = one_year(numbers, f * pot + trawl, recruits)
        f = f_msy * min((mature(starts) / b_msy - 0.1) / 0.9, 1)
    ofl = (f * pot + trawl) * starts[2] * (1 - np.exp(-z)) / z @ KG
    return {"SSB_msy": b_msy, "F_msy": f_msy, "F_ofl": f, "OFL": ofl, "ABC": 0.8 * ofl}


def true_parameters():
    """The truth under our names, by the map in docs/gmacs.md."""
    innovations = TRUTH.deviations - RHO * np.append(0, TRUTH.deviations[:-1]) + SIGMA**2 / 2
    values = {"ln_R0": TRUTH.ln_r0 + np.log(1000), "recruitment_deviation": innovations}
    for names, truth in {
        ("recruit_size_mean", "recruit_size_scale"): TRUTH.recruit_size,
        ("growth_intercept_male", "growth_slope_male", "growth_sd_male"): TRUTH.growth,
        ("moult_50_male", "moult_cv_male"): TRUTH.moult,
        ("selectivity_50_pot", "selectivity_scale_pot"): TRUTH.selectivity["early"],
        ("selectivity_50_pot_2008", "selectivity_scale_pot_2008"): TRUTH.selectivity["late"],
        ("retention_50_pot", "retention_scale_pot"): TRUTH.retention,
    }.items():
        values |= dict(zip(names, truth, strict=True))
    for series in INDEX_YEARS:
        values |= {f"q_pot_{series}": TRUTH.q[series] / 1000, f"added_cv_pot_{series}": TRUTH.added_cv[series]}
    return values | {f"ln_F_{fleet}": np.array(list(ln_f.values())) for fleet, ln_f in TRUTH.ln_f.items()}


def words(values):
    return " ".join(map(str, values))


def data_file():
    seen = observations()
    catches = [
        f"{year} 3 {1 + (fleet == 'trawl')} 1 {value / multiplier} 0.05 {kind} {unit_of(fleet, year, kind)} "
        f"{multiplier} 0 {DISCARD_MORTALITY[fleet](year)} # catch {fleet} {kind} {year}"
        for (fleet, kind, year), value in seen.catches.items()
        for multiplier in [1.538 if fleet == "trawl" else 1]
    ]
    indices = [
        f"{series} {year} 3 1 1 0 {value} 0.1 2 0.5 # index {year}" for (series, year), value in seen.indices.items()
    ]
    sizes = [
        f"{year} 3 1 1 {kind} 0 0 150 {words(counts)} # sizes {kind} {year}"
        for (kind, year), counts in seen.sizes.items()
    ]
    tags = [
        f"{first} 1 {last} {years} 1 1 {year} {count} # tag {first} {last} {years}"
        for (first, years, year), counts in seen.tags.items()
        for last, count in enumerate(counts, 1)
        if count
    ]
    rows = "\n".join
    return f"""\
2001 2012 6 2 # years, seasons and fleets
1 # sexes
1 # shell conditions
1 # maturity states
17 6 6 5 1
17 # largest bin
{words(EDGES)}
1
{words(SHARES_OF_M)} # shares of M
Pot Trawl
0 1 1 1 1 0 # continuous
0 # layout of catches
3 11 11 8
{rows(catches)}
0 # layout of indices
2 2 2
{len(indices)} # rows of indices
{rows(indices)}
0 2 11 11
17 17 # columns
{rows(sizes)}
3 {len(tags)} # growth data
{rows(tags)}
0 0 # covariates
9999
"""


CONTROL_FILE = f"""\
2 1 1
2008 0 # group 1
2001 2013 # group 2
2001 # first deviation
2012 # last deviation
0 # terminal moult
1 -3 0.5
0 # start
1
1 # lambda
0 # stock-recruit
1 200 5
1940 1950 2050 2050 # bias
7.5 -10 20 1 0 -10 20 # R0
12 -10 20 -3 0 -10 20
8 -10 20 -1 0 -10 20
110 103 165 2 0 72.5 7.25
1.2 0.001 20 3 0 0.1 5
-0.7 -10 0.75 -1 0 -10 0.75 # sigma
0.73 0.2 1 -2 3 3 2
0.3 0 1 -3 3 1.01 1.01 # rho
2 {words(KG)} # weights
{words(MATURE)}
{words(MATURE)}
5 0
8 1 0 # growth
2 0 # moulting
22 10 50 0 0 20 7 0 0 0 0 0 0 0.3 # intercept
0.05 -0.4 20 0 0 10 7 0 0 0 0 0 0 0.3
3 0.01 100 0 0 3 7 0 0 0 0 0 0 0.3
141 65 165 0 0 999 7 0 0 0 0 0 0 0.3
0.08 -0.1 2 0 0 2 7 0 0 0 0 0 0 0.3
0 0 0 0 0 0 1 0 0 0 0 0.3 0 # settings of M
0.22 0.01 1 2 0.18 0.04 -1 # M
0 0
2 5 # selectivity
0 0 # nested
0 0
1 1 # rescaled
0 0 # at bin
0 0
2 6 # retention
1 0 # retention flag
0 0
0 0 # asymptote
120 105 180 0 100 190 3 1 0 0 0 0 0 0.3 # selectivity 50
6 0.01 40 0 0.1 50 3 1 0 0 0 0 0 0.3
130 105 180 0 100 190 3 0 # block
6 0.01 20 0 0.1 50 3 0
135 105 180 0 100 190 3 0 0 0 0 0 0 0.3
2.5 0.0001 20 0 0.1 50 3 0 0 0 0 0 0 0.3
0 1 1 0 0 0 0 0 0 0.3 # settings of q 1
0 2 0.5 0 0 0 0 0 0 0.3 # settings of q 2
0.0006 0.0000001 0.01 0 0 1 1 # q 1
0.0006 0.0000001 0.01 0 0 1 1 # q 2
0 0 0 0 0 0 0.3
0 0 0 0 0 0 0.3 # settings of CV 2
0.1 0.0000001 0.5 0 0.5 100 6 # CV 1
0.1 0.0000001 0.5 0 0.5 100 6 # CV 2
0.36 0 3 15 2 -1 -12 4 -10 10 -10 10
0.002 0 4 15 2 -1 -12 4 -10 10 -10 10
1 1 # likelihoods
0 0 # tails
0.01 0.01
1 2 # aggregator
1 1
0.5 0.8
1 2
0 0
1 0.1 5 0 0 999 -4 # sample size
1.5 0.1 5 0 0 999 -4
0.7
4 2 1
0 0 0.001 0
0 0 0.01 0
10000 0 1 0 0 # penalties 1 to 5
0 1 1 1 1 2 1 1 # penalties 6 to 13
9999
"""
PROJECTION_FILE = """\
0
0 1 # fleets
2002 2010
2002 2010
2009 2012
0 0
0 0
0
2010 0
0.35
3 # tier
0.1 0.25 1 0.8
0 2020
9999
"""
RUN_FILE = """\
made.dat made.ctl made.prj
t thousands Simulated_crab
0 0.1 1 1 1 1 1
0 # peel
10 # last phase
-1 1
0 # pin
1
9999
"""


def files():
    return {"gmacs.dat": RUN_FILE, "made.dat": data_file(), "made.ctl": CONTROL_FILE, "made.prj": PROJECTION_FILE}
