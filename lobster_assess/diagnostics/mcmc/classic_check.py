"""The check that applies the classic tests of convergence to every chain, and gives one verdict on them all."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from lobster_assess.diagnostics.findings import SIGNIFICANCE_LEVEL, Effect, Finding
from lobster_assess.diagnostics.mcmc import classic_tests
from lobster_assess.diagnostics.wording import join_names
from lobster_assess.inference.mcmc import draw_statistics
from lobster_assess.inference.mcmc.draw_statistics import Draws

_LARGEST_SCALE_REDUCTION = 1.1

# The start of the sentence on each fault, by the column of the table that flags it.
_FAULTS = {
    "disagrees": f"Brooks and Gelman's factor is above {_LARGEST_SCALE_REDUCTION} for",
    "drifts": "By the tests of Geweke and of Heidelberger and Welch, a chain drifts for",
    "too_short": "By Raftery and Lewis's test, the run is too short for",
}


def classic_test_table(draws: Draws) -> pd.DataFrame:
    """Return a row for each chain of each quantity, with the statistics of every test and a flag for each fault."""
    rows = []
    for name, chains in draws.items():
        scale_reduction = classic_tests.brooks_gelman(draw_statistics.comparable(chains))
        for number, chain in enumerate(chains, start=1):
            stationarity = classic_tests.heidelberger_welch(chain)
            run_length = classic_tests.raftery_lewis(chain)
            row = {
                "name": name,
                "chain": number,
                "geweke_z": classic_tests.geweke(chain),
                "heidelberger_p": stationarity.p,
                "heidelberger_discarded": stationarity.discarded,
                "heidelberger_half_width": stationarity.half_width,
                "raftery_burn_in": run_length.burn_in,
                "raftery_needed": run_length.needed,
                "raftery_dependence": run_length.dependence,
                "brooks_gelman": scale_reduction.factor,
                "brooks_gelman_limit": scale_reduction.upper_limit,
            }
            rows.append(row)
    tests = pd.DataFrame(rows)

    # Of so many tests, one in twenty fails at 5% by chance. So a chain must fail both, and Geweke's by far.
    passes_geweke = tests.geweke_z.abs() < stats.norm.isf(SIGNIFICANCE_LEVEL / 2 / len(tests))
    fails_heidelberger = tests.heidelberger_discarded.isna()
    total_draws = next(iter(draws.values())).size
    return tests.assign(
        drifts=~passes_geweke & fails_heidelberger,
        too_short=tests.groupby("name").raftery_needed.transform("median") > total_draws,
        disagrees=tests.brooks_gelman > _LARGEST_SCALE_REDUCTION,
    )


def check_classic_tests(tests: pd.DataFrame, draws: Draws, parameters: Sequence[str], effect: Effect | None) -> Finding:
    """Return the verdict on a `classic_test_table` of `draws`. It carries `effect` if any fault is flagged."""
    check = "Classic tests of convergence"
    sentences = []
    for column, opening in _FAULTS.items():
        if tests[column].any():
            sentences.append(f"{opening} {join_names(tests.name[tests[column]].unique())}.")
    if sentences:
        return Finding(check=check, passed=False, text=" ".join(sentences), effect=effect)

    share_rejected = (tests.geweke_z.abs() > stats.norm.isf(0.025)).mean()
    text = (
        f"At 5%, Geweke's test rejects {share_rejected:.0%} of {len(tests)} chains of {len(draws)} quantities. "
        f"The largest factor of Brooks and Gelman is {tests.brooks_gelman.max():.3f}"
    )
    parameter_chains = [draw_statistics.comparable(draws[name]) for name in parameters if name in draws]
    multivariate_factor = classic_tests.multivariate_brooks_gelman(np.stack(parameter_chains, axis=-1))
    if np.isfinite(multivariate_factor):
        text += f", and that of all parameters together is {multivariate_factor:.2f}"
    return Finding(check=check, passed=True, text=f"{text}.")
