"""The production stocks that tests use, and a plain version of their model."""

import numpy as np
import pandas as pd
import tomlkit

YEARS = np.arange(1981, 2021)
CATCH = np.interp(YEARS, [1981, 1992, 2002, 2020], [300, 1100, 330, 420]).round()
TRUTH = {"B0": 8000.0, "r": 0.25, "shape": 0.5, "ln_q_cpue": -8.0, "sigma_cpue": 0.1}


def produced(biomass, values):
    return values["r"] / values["shape"] * biomass * (1 - (biomass / values["B0"]) ** values["shape"])


def plain_biomass(values, catch=CATCH, factors=None, first=None):
    biomass = [first or values["B0"]]
    for at, taken in enumerate(catch):
        factor = 1 if factors is None else factors[at]
        biomass.append(biomass[-1] + factor * produced(biomass[-1], values) - taken)
    return np.array(biomass)


def write_stock(folder, catch=CATCH, cpue=None):
    """Simulated, in one table of year, catch and cpue."""
    if cpue is None:
        errors = TRUTH["sigma_cpue"] * np.random.default_rng(3).standard_normal(len(YEARS))
        cpue = np.exp(TRUTH["ln_q_cpue"] + errors) * plain_biomass(TRUTH)[:-1]
    folder.mkdir(exist_ok=True)
    pd.DataFrame({"year": YEARS, "catch": catch, "cpue": np.round(cpue, 4)}).to_csv(folder / "data.csv", index=False)
    bounds = {"B0": (20000, 500, 60000), "r": (0.4, 0.01, 1.5), "ln_q_cpue": (-7, -15, 0), "sigma_cpue": (0.3, 0.01, 2)}
    stock = {"format": 1, "name": "Small production", "simulated": True, "model": "production"}
    stock |= {"tables": {"catch": "data.csv", "indices": "data.csv"}, "years": {"first": 1981, "last": 2020}}
    stock |= {"production": {"form": "surplus"}, "indices": {"cpue": {}}}
    stock |= {"projection": {"last_year": 2025, "size_limited": 400}}
    stock["parameters"] = {
        name: dict(zip(("initial", "lower", "upper"), values, strict=True)) for name, values in bounds.items()
    } | {"shape": {"fixed": 0.5}}
    (folder / "stock.toml").write_text(tomlkit.dumps(stock))
    return folder
