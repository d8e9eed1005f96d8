"""Reads the assessment team's own results for CRA 5, which are the expected values of many tests."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

REFERENCE_DATA = Path(os.environ.get("LOBSTER_ASSESS_REFERENCE_DATA", Path(__file__).parents[3] / "shared" / "data"))
CRA5 = REFERENCE_DATA / "cra5-2015"
CONTROL = CRA5 / "base011CRA5.ctl"


def table(name, folder=CRA5):
    return pd.read_csv(folder / name, sep=r"\s+")


def parameters(folder=CRA5):
    """The team's mode under our names."""
    blocks = (block.split(":", 1) for block in (folder / "rlmod_v10.par").read_text().split("#")[2:])
    par = {name.strip(): np.array(text.split(), float) for name, text in blocks}
    names = {
        "lnsigmatilde": ["ln_sigma"],
        "lnR0_r": ["ln_R0"],
        "Mpars": ["M"],
        "sigmaR": ["sigma_R"],
        "qCPUE": ["ln_q_cpue"],
        "qPoo": ["ln_q_puerulus"],
        "qCR": ["ln_q_catch_rate"],
        "CPUEpow": ["cpue_power"],
        "Matpars[1]": ["maturity_50"],
        "Matpars[2]": ["maturity_spread"],
        "G2est_pars[1]": ["growth_min_sd"],
        "G2est_pars[2]": ["tag_sd"],
    }
    growth = {"Gest_pars[1]": "increment", "Gest_pars[2]": "ratio", "G3est_pars[1]": "shape", "G3est_pars[2]": "cv"}
    names |= {block: [f"growth_{part}_male", f"growth_{part}_female"] for block, part in growth.items()}
    names |= {f"vuln[{n}]": [f"vulnerability_{n}"] for n in range(1, 5)}
    curves = [f"selectivity_{part}_{sex}" for part in ("left", "right", "peak") for sex in ("male", "female")]
    names |= {f"sel_pars[{n}]": [f"{curve}_1", f"{curve}_2"] for n, curve in enumerate(curves, 1)}
    values = {name: value for block, ours in names.items() for name, value in zip(ours, par[block], strict=True)}
    return values | {"recruitment_deviation": par["Rdev_par"]}
