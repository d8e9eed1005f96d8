"""Simulation-based calibration of a small length model: `python -m benchmarks.sbc [REPLICATES]`, in the checkout.

Each replicate draws parameters from the priors, simulates data, and samples the posterior. If the simulator, the
likelihood and the sampler agree, the rank of the truth among the draws is uniform. Exits 1 if it is not.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

from lobster_assess.assessment.derived_quantities import DerivedQuantities
from lobster_assess.assessment.simulated_stock import true_values
from lobster_assess.compute.compilation import compiled
from lobster_assess.diagnostics.refits.variants import with_settings
from lobster_assess.inference.coordinates import to_parameters
from lobster_assess.inference.mcmc.nuts_kernel import compile_kernel
from lobster_assess.inference.mcmc.sampler import Sampler
from lobster_assess.inference.optimisation.mode import mode_from
from lobster_assess.models.length.model import LengthModel
from lobster_assess.models.length.simulation import LengthSimulator
from lobster_assess.stock.base_stock import sort_table_rows
from lobster_assess.stock.files.loader import load_stock
from lobster_assess.stock.length.schema import LENGTHS
from tests.support.stocks import SMALL

CHAINS, DRAWS, THIN, BINS, LEVEL = 2, 200, 4, 10, 0.01
# Normal priors, as mean and SD, cut off at three SDs. The recruitment deviations keep their own.
PRIORS = {"ln_R0": (12.2, 0.15), "M": (0.15, 0.03), "maturity_50": (55, 3), "vulnerability_male": (0.6, 0.1)}
PRIORS |= {"growth_increment_male": (5, 0.7), "growth_ratio_male": (0.6, 0.1), "growth_increment_female": (4.5, 0.7)}
PRIORS |= {"selectivity_peak_male_1": (55, 3), "selectivity_peak_female_1": (60, 3)}
PRIORS |= {"ln_q_cpue": (-6, 0.5), "ln_q_catch_rate": (-3, 0.5), "ln_q_puerulus": (-12, 0.5)}
INDICATORS = ("B_current", "B_ref", "MSY")


def small_model() -> LengthModel:
    changes = {
        f"parameters.{name}": {"initial": mean, "lower": mean - 3 * sd, "upper": mean + 3 * sd}
        | {"prior": {"kind": "normal", "mean": mean, "sd": sd}}
        for name, (mean, sd) in PRIORS.items()
    }
    # The robust likelihood of tags is no density, so no data can be drawn from it.
    stock = with_settings(load_stock(SMALL), changes | {"tags.likelihood": "normal"})
    return LengthModel(stock, merges_identical_tags=False)


def ranks(replicates: int) -> tuple[pd.DataFrame, int]:
    model, random, rows, divergent = small_model(), np.random.default_rng(1), [], 0
    # Simulated samples are of whole animals, and must be of the size that is fitted.
    assert (model.data.lengths[LENGTHS].size_n % 1 == 0).all()
    first, simulate, terms = DerivedQuantities(model), LengthSimulator(model), compiled(model.terms)
    while len(rows) < replicates:
        drawn = {name: stats.truncnorm.rvs(-3, 3, *prior, random_state=random) for name, prior in PRIORS.items()}
        truth = true_values(model.stock, drawn, random)
        if random.exponential() < terms(truth, model.data).likelihoods["catch_penalty"]:
            continue  # The penalty for a catch that cannot be taken is part of the prior.
        tables = {name: sort_table_rows(name, own) for name, own in simulate(truth, random).items()}
        simulated = LengthModel(replace(model.stock, tables=tables), merges_identical_tags=False)
        quantities = DerivedQuantities(simulated, first)
        density, seed = quantities.density, len(rows)
        sampler, kernel = (
            Sampler(density, mode_from(density, density.initial), CHAINS, seed, 0.9),
            compile_kernel(density),
        )
        for length in (*sampler.stages, DRAWS):
            sampler.add(block := sampler.draw(kernel, length, lambda _: None))
        draws = quantities.evaluate_draws(to_parameters(density, block.position[:, ::THIN]), 0, seed)
        truth = quantities.evaluate(density.vector(truth)).values | truth
        below = {name: (draws[name] < truth[name]).sum(("chain", "draw")) for name in (*PRIORS, *INDICATORS)}
        deviations = (draws.recruitment_deviation < truth["recruitment_deviation"]).sum(("chain", "draw"))
        below |= {f"deviation {int(own.deviation_year)}": own for own in deviations}
        rows.append({name: int(count) for name, count in below.items()})
        divergent += int(block.diverging.sum())
        print(f"{len(rows)} of {replicates}", end="\r", file=sys.stderr)
    return pd.DataFrame(rows), divergent


if __name__ == "__main__":
    with threadpool_limits(1):
        found, divergent = ranks(int(sys.argv[1]) if sys.argv[1:] else 150)
    shares = (found + np.random.default_rng(0).random(found.shape)) / (CHAINS * DRAWS // THIN + 1)
    counts = shares.apply(lambda own: np.histogram(own, BINS, (0, 1))[0]).T
    table = counts.assign(p=stats.chisquare(counts, axis=1).pvalue.round(3))
    print(f"{table.to_string()}\nDivergent draws: {divergent} of {len(found) * CHAINS * DRAWS}.")
    print(f"90% intervals cover {((shares > 0.05) & (shares < 0.95)).mean(axis=None):.1%} of the true values.")
    print(f"The smallest of {len(table)} p-values is {table.p.min()}; the limit is {LEVEL / len(table):.4f}.")
    sys.exit(bool(table.p.min() < LEVEL / len(table)))
