"""Published values beside ours. Each function gives rows with `published`, `ours`, and how far apart they may be.

Where nothing is asserted, `allowed` is blank. docs/validation.md says why for each such cell.
"""

import tomllib
from pathlib import Path

import jax
import numpy as np
import pandas as pd

from lobster_assess.assessment.projections.production import scalar_values
from lobster_assess.compute.compilation import compiled
from lobster_assess.models.production.model import ProductionModel
from lobster_assess.results.netcdf import read_draws
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.stock.files.loader import bundled_plans

# Breen (2009): the function values of section 4.2, and the medians of Tables 4 and 5, in tonnes.
MODES = {"surplus": 52.74, "constant": 51.26}
DRAWS = 2000  # A chain. With fewer, the Monte Carlo error of the median of sigma_pot is near its tolerance.
MEDIANS = {
    "surplus": {"objective": 56.41, "likelihood_day": 69.82, "likelihood_pot": -13.68, "B0": 18724.55, "r": 0.120}
    | {"q_day": np.exp(-9.97) * 1000, "q_pot": np.exp(-14.26) * 1000, "sigma_day": 0.267, "sigma_pot": 0.083}
    | {"sdnr_day": 0.915, "sdnr_pot": 1.468, "B_last": 2485.325, "B_last_over_B0": 0.133, "B_min": 1404.32}
    | {"B_msy": 7809.08, "B_last_over_B_msy": 0.318, "MSY": 722.71, "P_current": 455.814, "B_last_over_B_min": 1.767},
    "constant": {"objective": 54.42, "likelihood_day": 70.10, "likelihood_pot": -15.98, "B0": 19403.6, "P": 375.764}
    | {"q_day": np.exp(-10.13) * 1000, "q_pot": np.exp(-14.14) * 1000, "sigma_day": 0.273, "sigma_pot": 0.106}
    | {"sdnr_day": 0.907, "sdnr_pot": 0.978, "B_last": 2029.5, "B_last_over_B0": 0.1048, "B_min": 1409.41}
    | {"B_last_over_B_min": 1.434},
}
# Breen et al. (2003): Table 4, and the sums of Table 29.
F_N = {0.05: 0.2356, 0.06: 0.2151, 0.07: 0.1984, 0.08: 0.1845, 0.09: 0.1726, 0.1: 0.1623, 0.15: 0.1251}
RANK_SUMS = {"cooke": 450, "bentley_gradient": 437, "geromont_glazer": 417, "bentley_fn": 489, "punt_smith": 359}
FUTURES_2003 = 4000
# The cells of Tables 12 and 13 that are outside their tolerance, as docs/validation.md lists them.
MISMATCHES_2003 = [
    *(("base", kind, "p_collapse") for kind in ("haist", "geromont_glazer", "punt_smith")),
    *((trial, "benchmark", "p_collapse") for trial in ("r1", "r4")),
    *(("r9c", "benchmark", f"min_{name}_q20") for name in ("biomass", "catch", "commercial", "non_commercial")),
    ("r9d", "benchmark", "min_commercial_q20"),
]


def _table(name):
    return pd.read_csv(Path(__file__).with_name(name), comment="#")


def plan(name, **changes):
    return tomllib.loads(bundled_plans()[name].read_text(encoding="utf-8")) | changes


def misses(rows):
    return rows[(rows.ours - rows.published).abs() > rows.allowed]


def unexplained(rows):
    missed = misses(rows)
    return missed[~missed.set_index(["scenario", "kind", "name"]).index.isin(MISMATCHES_2003)]


def posterior(form, run):
    folder = RunFolder(run)
    model, draws = ProductionModel(folder.stock()), read_draws(folder).stack(sample=("chain", "draw"))

    def of_one(values):
        terms, fits = model.terms(values, model.data).likelihoods, model.outputs(values, model.data)[1]
        found = {"objective": sum(terms.values())}
        for name, fit in fits.items():
            found |= {f"likelihood_{name}": terms[name], f"q_{name}": jax.numpy.exp(values[f"ln_q_{name}"])}
            found[f"sdnr_{name}"] = fit.residuals(model.data.indices[name].value).std()
        return found

    derived = compiled(jax.vmap(of_one))(scalar_values(model.stock, draws))
    rows = [("mode", MODES[form], folder.summary()["mode"]["objective"], 0.02)]
    for name, median in MEDIANS[form].items():
        rows.append((name, median, np.median(derived[name] if name in derived else draws[name]), 0.03 * abs(median)))
    return pd.DataFrame(rows, columns=["name", "published", "ours", "allowed"])


def cra6_rules(form, rules):
    """`rules` are the scores of cra6-explorations on one run."""
    theirs = _table("cra6_rules.csv").query("form == @form").drop(columns="form").set_index(["kind", "level"])
    ours = rules.assign(level=rules.catch.fillna(rules.target_catch), years_below_b_min=50 * rules.p_below_b_min)
    ours, rows = ours.set_index(["kind", "level"]), []
    for (kind, level), row in theirs.iterrows():
        catch, cpue, years = (0.015, 0.05, 1.5) if form == "constant" else (0.04, 0.07, 1.0)
        allowed = {"mean_catch": catch * row.mean_catch, "mean_cpue": cpue * row.mean_cpue, "years_below_b_min": years}
        if row.p_collapse < 0.01:
            allowed["aav"] = 0.1 * row.aav
        if (kind, level) == ("power", 0) or (form == "surplus" and row.p_collapse >= 0.04):
            allowed = {}
        for name, value in row.drop("table").dropna().items():
            rows.append((int(row.table), kind, level, name, value, ours.loc[(kind, level), name], allowed.get(name)))
    return pd.DataFrame(rows, columns=["table", "kind", "level", "name", "published", "ours", "allowed"])


def rules_2003(rules):
    """`rules` are the scores of breen-2003-tuned. Table 12 and the benchmark's rows, which are Table 13, must match."""
    key = ["scenario", "kind"]
    rows = _table("rules_2003.csv").melt(["table", *key], var_name="name", value_name="published").dropna()
    ours = rules.assign(aav_q50=100 * rules.aav_q50, p_collapse=100 * rules.p_collapse)
    rows = rows.merge(ours.melt(key, rows.name.unique(), "name", "ours"))
    share = np.where(rows.name.isin(["low_biomass_index_q80", "p_collapse"]), 0.2, 0.03)
    rows["allowed"] = pd.Series(share * rows.published).where((rows.table == 12) | (rows.kind == "benchmark"))
    return rows.sort_values("table", kind="stable")


def per_recruit(table):
    rows = pd.DataFrame({"n": F_N.keys(), "published": F_N.values()}).merge(table[["n", "f"]])
    return rows.rename(columns={"f": "ours"}).assign(allowed=0.03 * rows.published)
