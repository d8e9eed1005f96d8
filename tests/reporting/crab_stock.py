"""A small invented crab stock with a sloping control rule, and with every kind of data that a report draws by fleet."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

YEARS = range(2011, 2021)
CLOSED_YEARS = (2015, 2016)
LOWER_EDGES = (90, 105, 120)

STOCK_FILE = """
format = 1
name = "Invented crab"
simulated = true
years = { first = 2011, last = 2020 }
sizes = { first = 90, width = 15, bins = 3 }
seasons = { count = 4, spawning = 4 }
recruitment = { sizes = [1, 0, 0] }
reference_points = { target = "mean_spawning_biomass", years = [2011, 2018], abc_share = 0.75 }
projection = { last_year = 2023, catch = 100 }

[tables]
catch = "catch.csv"
indices = "indices.csv"
length_frequencies = "length_frequencies.csv"
tag_counts = "tag_counts.csv"

[classes]
male = { sex = "male", growth = "crab", weight = [0.7, 1.2, 1.9], spawning = [0, 1, 1] }
female = { sex = "female", growth = "crab", weight = [0.6, 0.9, 1.3] }

[growth.crab]
curve = "matrix"
matrix = [[0.2, 0.7, 0.1], [0, 0.4, 0.6], [0, 0, 1]]

[fleets]
pot = { fishing = "estimated", selectivity = "logistic", retention = "minimum_size", closed_seasons = { female = [3] } }
trawl = { selectivity = "all", retention = "none" }
survey = { fishing = "none", selectivity = "all" }

[indices]
survey = { fleet = "survey" }

[length_frequencies]
survey = { fleet = "survey" }
observers = { fleet = "pot" }

[parameters]
ln_R0 = { initial = 14, lower = 10, upper = 18 }
M = { fixed = 0.2, blocks = [[2014, 2014]] }
M_2014 = { fixed = 0.6 }
sigma_R = { fixed = 0.4 }
recruitment_deviation = { initial = 0, lower = -3, upper = 3 }
selectivity_50_pot = { fixed = 100, blocks = [[2017, 2020]] }
selectivity_50_pot_2017 = { initial = 105, lower = 80, upper = 130, prior = { kind = "normal", mean = 105, sd = 5 } }
selectivity_spread_pot = { fixed = 20 }
retention_minimum_pot = { fixed = 120 }
discard_mortality_pot = { fixed = 0.2 }
discard_mortality_trawl = { fixed = 0.8 }
ln_q_survey = { fixed = 0 }
"""


def write_crab_stock(folder: Path) -> Path:
    """Write the stock file and its tables to a new folder, and return that."""
    folder.mkdir()
    (folder / "stock.toml").write_text(STOCK_FILE)
    random = np.random.default_rng(1)
    tables = {
        "catch": _catch(),
        "indices": _indices(random),
        "length_frequencies": _length_frequencies(random),
        "tag_counts": _tag_counts(),
    }
    for name, rows in tables.items():
        rows.to_csv(folder / f"{name}.csv", index=False)
    return folder


def _catch() -> pd.DataFrame:
    rows = [(year, 2, "trawl", "discarded", 10.0, None, None) for year in YEARS]
    for year in sorted(set(YEARS) - set(CLOSED_YEARS)):
        rows.append((year, 3, "pot", "retained", 400.0 + 20 * (year - 2011), None, 0.03))
        rows.append((year, 3, "pot", "discarded", None, 400_000, 0.5))
    return pd.DataFrame(rows, columns=["year", "season", "fleet", "fate", "catch", "numbers", "cv"])


def _indices(random: np.random.Generator) -> pd.DataFrame:
    rows = pd.DataFrame(product(YEARS, (1, 4)), columns=["year", "season"])
    trend = 8000 * np.exp(-0.07 * (rows.year - 2011))
    return rows.assign(series="survey", value=(trend * random.lognormal(0, 0.15, len(rows))).round(), se=0.15)


def _length_frequencies(random: np.random.Generator) -> pd.DataFrame:
    samples = [(year, 1, "survey", sex) for year, sex in product(YEARS, ("male", "female"))]
    samples += [(year, 3, "observers", "male") for year in YEARS if year not in CLOSED_YEARS]
    rows = [
        (*sample, 30, size, count)
        for sample in samples
        for size, count in zip(LOWER_EDGES, random.multinomial(50, [0.2, 0.22, 0.58]), strict=True)
    ]
    return pd.DataFrame(rows, columns=["year", "season", "source", "sex", "weight", "size", "frequency"])


def _tag_counts() -> pd.DataFrame:
    rows = [(90, 90, 1, 4), (90, 105, 1, 30), (90, 120, 1, 6), (105, 105, 1, 11), (105, 120, 1, 25)]
    rows += [(90, 105, 2, 9), (90, 120, 2, 14)]
    columns = ["release_size", "recapture_size", "years_at_liberty", "count"]
    return pd.DataFrame(rows, columns=columns).assign(year=2013, fleet="pot", sex="crab")
