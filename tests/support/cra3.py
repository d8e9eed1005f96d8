"""The real CRA 3 data of 2014, which came with no control file, as two stocks.

The weights and fixed values here are those of the team's `sensitivity.out`. The bounds, priors and initial values, the
years of the eras and deviations, and the table of vulnerabilities are assumed: docs/validation.md says why.
"""

import shutil

import numpy as np
import pandas as pd

from lobster_assess import init
from tests.support.stocks import change, edit_table
from tests.support.team import REFERENCE_DATA

CRA3 = REFERENCE_DATA / "cra3-2014"
CONTROL = """\
CRA3_rebuilt
1945 2013 2013 2017  1979 2  0 1  30 90 2 32 2
1 1 2  1945 1981 1995 2013  1  1 1  # regions, areas, eras and their years
CRA3Base.dat CRA3-1 CRA3-2 12345
1 1 1 0 1 0  10 7 2 2 2 1  7 0.88 1.2 1 2 0.2 1000000  1.25 0.16 0.68
0.25 0.25 2100  0.3 0.3
0 1 3 -1 0  0 2  0 0 45 60 1985 2010  1
1 1  1945 2013  2002 2011  1 1 1 1 1 1 1 1 1
-1 -10 4 0 0 0 0.001       # common sigma
1 1 25 0 0 0 18            # ln R0
-1 0 0.99 0 0 0 0
1 0.01 0.35 2 0.12 0.4 0.12  # M
1 -2.3 2.3 1
-1 0.1 0.8 0 0 0 0.4
-1 0.2 1 0 0 0 0.8
1 -25 0 0 0 0 -6  1 -25 2 0 0 0 -3  -1 -25 0 0 0 0 -17  -1 -25 0 0 0 0 -6  -1 0.001 2 0 0 0 1
-1 30 80 0 0 0 41.25  -1 1 60 0 0 0 11.83
1 1 20 0 0 0 3.5  1 0.001 1 0 0 0 0.8  -1 0.1 15 0 0 0 5  1 0.01 2 0 0 0 0.5  # male growth
1 1 20 0 0 0 3.5  1 0.001 1 0 0 0 0.5  -1 0.1 15 0 0 0 5  1 0.01 2 0 0 0 0.5  # female growth
-1 0 1 0 0 0 0  -1 0.01 5 0 0 0 1  -1 0.01 10 0 0 0 1  -1 0.01 10 0 0 0 1
2 1 2
1 1 50 0 0 0 4.1  1 1 50 0 0 0 9.2  -1 1 250 0 0 0 200  -1 1 250 0 0 0 200  1 30 90 0 0 0 55  1 30 90 0 0 0 64
12345
1  {vulnerability}
1 0.01 1 0 0 0 0.8  1 0.01 1 0 0 0 0.8  1 0.01 1 0 0 0 0.8  1 0.01 1 0 0 0 0.8
-1 0 0.4 0 0 0 0
1  4.16e-6 1.3e-5 1.3e-5  2.9354 2.545 2.5452  0.1 0.02 12345
"""


def control_file(folder, vulnerability="1 0  2 3  4 3"):
    """In the 2014 file version, beside copies of the data."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("CRA3Base.dat", "CRA3-1", "CRA3-2"):
        shutil.copyfile(CRA3 / name, folder / name)
    (folder / "cra3.ctl").write_text(CONTROL.format(vulnerability=vulnerability))
    return folder / "cra3.ctl"


def team_parameters():
    mode = pd.read_csv(CRA3 / "parampost.out", sep=r"\s+").iloc[0]
    names = {"ln_sigma": "lnStilde", "ln_R0": "lnR0", "M": "M", "sigma_R": "sigmaR", "cpue_power": "CPUEpow"}
    names |= {"ln_q_cpue": "qCPUE", "ln_q_catch_rate": "qCR", "maturity_50": "mat50_", "maturity_spread": "mat95add"}
    names |= {"growth_min_sd": "StdMin", "tag_sd": "StdObs"} | {
        f"vulnerability_{n}": f"{n}vulnest" for n in range(1, 5)
    }
    for n in (1, 2):
        for sex, letter in (("male", "M"), ("female", "F")):
            growth = {"increment": "galpha", "ratio": "gdiff", "shape": "Gshape", "cv": "GrowthCV"}
            names |= {f"growth_{part}_{sex}_{n}": f"{name}{letter}{n}" for part, name in growth.items()}
            curve = {"left": "VL", "right": "VR", "peak": "SelectMax"}
            names |= {f"selectivity_{part}_{sex}_{n}": f"{name}{n}{letter}" for part, name in curve.items()}
    recruits = pd.read_csv(CRA3 / "CRA3Recruitment.out", sep=r"\s+").Recruitment.to_numpy()
    recruits = recruits / np.where(np.arange(1945, 2014) >= 1999, 0.9, 1)  # They list those outside the reserve.
    deviations = np.log(recruits) - mode.lnR0 + (np.arange(len(recruits)) > 0) * mode.sigmaR**2 / 2
    return {ours: mode[theirs] for ours, theirs in names.items()} | {"recruitment_deviation": deviations}


def form_2002(folder):
    """The same data to 2000, in the 2002 form, with the weights and prior that Breen et al. (2002) state."""
    stock = init(folder / "2002", control_file(folder / "mslm"), force=True)

    def halved(rows):
        early = rows[rows.year < 1979]
        if "size_limited" in rows:
            early = early.assign(size_limited=early.size_limited / 2, unrestricted=early.unrestricted / 2)
        return pd.concat([early, early.assign(season=2), rows[rows.year.between(1979, 2000)]])

    def recaptured_by_2000(rows):
        return rows[pd.to_datetime(rows.release_date) + pd.to_timedelta(rows.days_at_liberty, "D") < "2001-04-01"]

    for name in ("catch", "size_limits"):
        edit_table(stock / f"{name}.csv", halved)
    edit_table(
        stock / "indices.csv", lambda rows: rows[rows.year <= 2000].assign(se=rows.se.mask(rows.series != "cpue", 0.2))
    )
    edit_table(stock / "length_frequencies.csv", lambda rows: rows[rows.year <= 2000])
    edit_table(stock / "tags.csv", lambda rows: recaptured_by_2000(rows).drop(columns="era"))
    changes = {"preset": "2002", "years.last": 2000, "years.two_seasons_from": None, "growth.eras": None}
    changes |= {"recruitment": {"deviation_years": [1960, 1998], "deviation_groups": [[1960, 1964], [1965, 1969]]}}
    changes |= {
        "fishery.reserves": None,
        "tags.weight": 1.0,
        "indices.cpue.weight": 2.0,
        "indices.catch_rate.weight": 1.0,
    }
    changes |= {"length_frequencies.sex_ratio_weight": None}
    changes |= {f"length_frequencies.{sex}.weight": 9.0 for sex in ("male", "immature_female", "mature_female")}
    changes |= {
        "projection": {"last_year": 2006, "size_limited": 337, "unrestricted": 110, "resample_years": [1987, 1996]}
    }
    parameters = {"ln_sigma": {"initial": 0, "lower": -5, "upper": 3}}
    parameters["maturity_50"] = {"initial": 50, "lower": 30, "upper": 80}
    parameters["maturity_spread"] = {"initial": 12, "lower": 1, "upper": 60}
    parameters["M"] = {
        "initial": 0.12,
        "lower": 0.01,
        "upper": 0.3,
        "prior": {"kind": "lognormal", "mean": 0.12, "cv": 0.04},
    }
    for sex, left, peak in (("male", 4.1, 55), ("female", 9.2, 64)):
        # The paper's priors are lost. These are centred on the initial values of CRA 5's control file.
        for part, mean, lower, upper in (("left", left, 1, 50), ("peak", peak, 30, 90)):
            prior = {"kind": "normal", "mean": mean, "sd": round(0.2 * mean, 2)}
            entry = {"initial": mean, "lower": lower, "upper": upper, "prior": prior}
            parameters |= {f"selectivity_{part}_{sex}_{n}": entry for n in (1, 2)}
        parameters |= {
            f"growth_{part}_{sex}_{n}": None for part in ("increment", "ratio", "shape", "cv") for n in (1, 2)
        }
        parameters |= {f"selectivity_right_{sex}_{n}": None for n in (1, 2)} | {
            f"selectivity_right_{sex}": {"fixed": 200}
        }
        parameters[f"growth_increment_{sex}"] = {"initial": 2, "lower": 0.1, "upper": 10}
        parameters[f"growth_ratio_{sex}"] = {"initial": 0.5, "lower": -3, "upper": 3}
        parameters[f"growth_cv_{sex}"] = {"initial": 0.5, "lower": 0.01, "upper": 2}
    # Left free, the peak trades off against vulnerability along a ridge that the chains do not cross.
    # 60 mm is the size limit.
    parameters |= {f"selectivity_peak_female_{n}": {"fixed": 60} for n in (1, 2)}
    return change(stock, changes | {f"parameters.{name}": entry for name, entry in parameters.items()})
