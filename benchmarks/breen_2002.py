"""The 2002 form beside Table 10 of Breen et al. (2002): `python -m benchmarks.breen_2002 DIR`.

It needs the CRA 3 files. Biomass here has the paper's definition, under each year's own size limits and
selectivity. Nothing is tuned.
"""

import sys
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd

from lobster_assess import fit
from lobster_assess.compute.compilation import compiled
from lobster_assess.models.length.model import LengthModel
from lobster_assess.stock.files.loader import load_stock
from lobster_assess.stock.structure.fleets import LANDED_WEIGHT
from tests.support import cra3
from tests.support.stocks import change

PUBLISHED = {"total": [4337, 4971, 7097], "recruited": [582, 503, 1732], "vulnerable": [334, 109, 794]}
PERIODS = {"1974-79": range(1974, 1980), "1992": [1992], "2001": [2001]}

# The medians of Table 10's unlabelled rows, as we read them. The peaks were fixed, at values that the scan has lost.
PARAMETERS = {
    "M": 0.28,
    "growth_increment_male": 1.73,
    "growth_increment_female": 2.96,
    "growth_ratio_male": -0.54 / 1.73,
    "growth_ratio_female": -1.25 / 2.96,
    "growth_cv_male": 0.91,
    "growth_cv_female": 0.91,
    "maturity_50": 37.47,
    "maturity_spread": 18.55,
    "selectivity_left_male_1": 2.71,
    "selectivity_left_female_1": 6.32,
    "selectivity_left_male_2": 2.84,
    "selectivity_left_female_2": 8.05,
    "selectivity_peak_male_1": 54.0,
    "selectivity_peak_male_2": 54.0,
}
VULNERABILITY = {"male": [0.89, 1.0], "immature_female": [0.001, 0.26], "mature_female": [0.001, 0.08]}
LN_R0 = 14.41


def biomasses(folder, values):
    """Total, recruited and vulnerable biomass in each period of the table, and the seasons whose catch is not taken."""
    model = LengthModel(load_stock(folder))

    def at_the_start_of_each_year(values, data):
        history = model.history(values, data)
        dynamics = data.dynamics
        numbers = jnp.concatenate([history.numbers[::2], history.final_numbers[None]])
        regime = jnp.append(dynamics.regime[::2], dynamics.regime[-2])
        curves = history.curves.of(regime)
        weights = {
            "total": curves.weight,
            "recruited": curves.weight * dynamics.regimes.above_limit[regime, None],
            "vulnerable": curves.counted(model.structure.main_fleet, LANDED_WEIGHT),
        }
        short = (dynamics.equation.shortfall(history.f).max(1) > 0.01).sum()
        return {name: (numbers * weight).sum((1, 2, 3)) for name, weight in weights.items()}, short

    by_year, short = compiled(at_the_start_of_each_year)(values, model.data)
    row = {
        (name, period): by_year[name][np.array(years) - model.structure.first_year].mean()
        for name in PUBLISHED
        for period, years in PERIODS.items()
    }
    return row | {("seasons", "short"): short}


def mode_of(folder):
    result = fit(folder, folder / "fit", quiet=True)
    table = result.table("parameters")
    is_yearly = table.name.str.endswith("]")
    values = dict(zip(table.name[~is_yearly], table["mode"][~is_yearly], strict=True))
    values["recruitment_deviation"] = table["mode"][is_yearly].to_numpy()
    print(
        f"{folder.parent.name}: objective {result.summary['mode']['objective']:.0f}, of which priors "
        f"{result.summary['mode']['priors']:.0f} and tags {result.summary['mode']['likelihoods']['tags']:.0f}; "
        f"ln_R0 {values['ln_R0']:.2f}; mean deviation {values['recruitment_deviation'].mean():.2f}"
    )
    return values


def with_their_parameters(folder, **more):
    changes = {f"parameters.{name}": {"fixed": value} for name, value in (PARAMETERS | more).items()}
    changes |= {f"parameters.vulnerability_{number}": None for number in range(1, 5)}
    return change(cra3.form_2002(folder), changes | {"vulnerability": VULNERABILITY})


def main(folder: Path) -> None:
    ours = cra3.form_2002(folder / "ours")
    free_r0 = with_their_parameters(folder / "free R0")
    theirs = with_their_parameters(folder / "theirs", ln_R0=LN_R0)
    their_mode = mode_of(theirs)
    no_deviations = their_mode | {"recruitment_deviation": 0 * their_mode["recruitment_deviation"], "sigma_R": 0.0}
    rows = {
        "The paper": {
            (name, period): value for name in PUBLISHED for period, value in zip(PERIODS, PUBLISHED[name], strict=True)
        },
        "Our mode": biomasses(ours, mode_of(ours)),
        "Its parameters, with constant recruitment": biomasses(theirs, no_deviations),
        "Its parameters, with deviations fitted": biomasses(theirs, their_mode),
        "The same, with ln_R0 fitted too": biomasses(free_r0, mode_of(free_r0)),
    }
    print(pd.DataFrame(rows).T.astype(float).round().to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
