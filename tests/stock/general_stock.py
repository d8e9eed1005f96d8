"""A small general stock that has every table, written as a user would write it. Its numbers are made up."""

from collections.abc import Mapping
from pathlib import Path

YEARS = range(2001, 2007)
SIZES = (55, 65, 75, 85)

STOCK_FILE = """\
format = 1
name = "Test bank"
simulated = true

[tables]
catch = "catch.csv"
indices = "indices.csv"
length_frequencies = "length_frequencies.csv"
tags = "tags.csv"
tag_counts = "tag_counts.csv"
weights = "weights.csv"
mortality_shares = "mortality_shares.csv"
covariates = "covariates.csv"

[years]
first = 2001
last = 2006

[sizes]
edges = [50, 60, 70, 80, 90]

[seasons]
count = 2
mortality_shares = [0.4, 0.6]

[classes.male]
sex = "male"
weight = { a = 1e-6, b = 3 }

[classes.juvenile]
sex = "female"
weight = [0.2, 0.3, 0.4, 0.6]
matures_into = "adult"

[classes.adult]
sex = "female"
spawning = 1.0

[growth.male]
curve = "moult"

[growth.female]
curve = "matrix"
matrix = [[0.5, 0.5, 0, 0], [0, 0.6, 0.4, 0], [0, 0, 0.7, 0.3], [0, 0, 0, 1]]

[recruitment]
sizes = [0.8, 0.2, 0, 0]

[fleets.trap]
selectivity = "logistic"
retention = "minimum_size"
closed_seasons = { adult = [2] }
vulnerability = { male = [1.0, "vulnerability_winter"] }

[fleets.trawl]
fishing = "estimated"
selectivity_of = "trap"
retention = "none"

[fleets.survey]
fishing = "none"
selectivity = "all"

[indices.autumn]
fleet = "survey"

[indices.cpue]
fleet = "trap"
fate = "retained"

[length_frequencies.observers]
fleet = "trap"

[parameters]
ln_R0 = { initial = 14, lower = 10, upper = 20 }
M = { initial = 0.2, lower = 0.05, upper = 1, blocks = [[2003, 2004]] }
sigma_R = { fixed = 0.5 }
recruitment_deviation = { initial = 0, lower = -3, upper = 3 }
maturity_50_juvenile = { fixed = 65 }
maturity_spread_juvenile = { fixed = 10 }
growth_increment_male = { initial = 8, lower = 1, upper = 20 }
growth_ratio_male = { fixed = 0.8 }
growth_cv_male = { fixed = 0.3 }
growth_min_sd = { fixed = 1 }
tag_sd = { fixed = 1 }
selectivity_50_trap = { initial = 65, lower = 50, upper = 90 }
selectivity_spread_trap = { fixed = 10 }
retention_minimum_trap = { fixed = 70 }
vulnerability_winter = { fixed = 0.8 }
discard_mortality_trap = { fixed = 0.1 }
discard_mortality_trawl = { fixed = 0.8 }
ln_q_autumn = { initial = -1, lower = -10, upper = 2, covariate = "temperature" }
ln_q_cpue = { initial = -6, lower = -20, upper = 0 }
"""


def _csv(header: str, rows: list[str]) -> str:
    return "\n".join([header, *rows]) + "\n"


FILES = {
    "stock.toml": STOCK_FILE,
    "catch.csv": _csv(
        "year,season,fleet,fate,catch,numbers,cv",
        [f"{year},1,trap,retained,{year - 1960}.5,," for year in YEARS]
        + [f"{year},2,trap,retained,{year - 1990},," for year in YEARS]
        + [f"{year},2,trawl,discarded,,{year + 3000},0.2" for year in YEARS],
    ),
    "indices.csv": _csv(
        "series,year,season,value,se",
        [f"autumn,{year},2,{year - 1700},0.2" for year in YEARS]
        + [f"cpue,{year},1,1.{year - 2000},0.15" for year in YEARS],
    ),
    "length_frequencies.csv": _csv(
        "year,season,source,weight,sex,size,frequency",
        [
            f"{year},1,observers,50,{sex},{size},{size // 5 + year % 7}"
            for year in (2002, 2005)
            for sex in ("male", "female")
            for size in SIZES
        ],
    ),
    "tags.csv": _csv(
        "sex,release_size,recapture_size,days_at_liberty,year,moults",
        ["male,55,63,370,2002,1", "male,62,77,700,2003,2", "male,71,71,40,2005,0"],
    ),
    "tag_counts.csv": _csv(
        "year,fleet,sex,release_size,recapture_size,years_at_liberty,count",
        ["2003,trap,male,55,65,1,12", "2003,trap,male,55,75,1,3"],
    ),
    "weights.csv": _csv("year,sex,size,weight", [f"2001,adult,{size},0.{size - 30}" for size in SIZES]),
    "mortality_shares.csv": _csv("year,season,share", ["2002,1,0.3", "2002,2,0.7"]),
    "covariates.csv": _csv("covariate,year,value", [f"temperature,{year},{(year - 2003.5) / 2}" for year in YEARS]),
}

Edit = tuple[str, str, str]  # A file, some of its text, and what replaces that text wherever it is.


def write_general_stock(folder: Path, *edits: Edit, files: Mapping[str, str] | None = None) -> Path:
    """Write the stock with some edits, and with `files` in place of those of the same names. Return its folder."""
    texts = FILES | dict(files or {})
    for file, old, new in edits:
        assert old in texts[file], f"{file} has no {old!r}"
        texts[file] = texts[file].replace(old, new)
    folder.mkdir(parents=True, exist_ok=True)
    for file, text in texts.items():
        (folder / file).write_text(text, encoding="utf-8")
    return folder
