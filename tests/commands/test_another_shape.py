"""A simulated stock of one season in 5 mm carapace bins, made by the steps of docs/first-assessment.md."""

import numpy as np
import pandas as pd
import pytest

from lobster_assess import InputError, check, fit, init, simulate
from tests.support.stocks import change

YEARS = np.arange(1996, 2021)


def carapace_stock(folder):
    init(folder)
    tables = {
        "catch": {
            "year": YEARS,
            "size_limited": np.interp(YEARS, [1996, 2002, 2010], [150, 420, 180]),
            "unrestricted": 10,
        },
        "size_limits": {"year": YEARS, "male": 105, "female": 100},
        "indices": {"series": "cpue", "year": YEARS, "value": 1, "se": 0.05},
        "length_frequencies": {
            "year": YEARS,
            "source": "pots",
            "weight": 100,
            "sex": "M",
            "80-85": 1,
            "85-90": 1,
            "sexes_measured": "all",
        },
        "tags": {
            "sex": ["M", "F"] * 150,
            "release_size": np.linspace(75, 140, 300),
            "recapture_size": 99,
            "days_at_liberty": 400,
        },
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    changes = {
        "years": {"first": 1996, "last": 2020, "start_month": 11, "reference": [2000, 2003]},
        "sizes": {"first": 60, "width": 5, "bins": 22},
        "weight": {sex: {"a": 5e-7, "b": 3} for sex in ("male", "immature_female", "mature_female")},
        "growth.reference_sizes": [90, 140],
        "recruitment": {"size_mean": 65, "size_sd": 4, "deviation_years": [1996, 2018]},
        "projection": {"last_year": 2025, "size_limited": 180, "unrestricted": 10, "resample_years": [2005, 2015]},
        "vulnerability": {
            "male": 1,
            "immature_female": "vulnerability_female_1",
            "mature_female": "vulnerability_female_1",
        },
        "length_frequencies": {},
        "indices.catch_rate": None,
        "indices.puerulus": None,
    }
    sizes = {
        "maturity_50": (95, 65, 130),
        "selectivity_peak_male_1": (105, 70, 150),
        "selectivity_peak_female_1": (110, 70, 150),
    }
    for sex in ("male", "female"):
        sizes |= {f"growth_increment_{sex}": (10, 2, 30), f"selectivity_left_{sex}_1": (14, 2, 50)}
    changes |= {
        f"parameters.{name}": dict(zip(("initial", "lower", "upper"), v, strict=True)) for name, v in sizes.items()
    }
    change(folder, changes)
    with pytest.raises(InputError) as caught:
        check(folder)
    spare = [problem.split(": ")[1].split()[0] for problem in caught.value.problems if "not a parameter" in problem]
    return change(folder, {f"parameters.{name}": None for name in spare})


@pytest.mark.study
def test_from_init_to_a_report(tmp_path):
    truth = pd.DataFrame({"name": ["ln_R0"], "value": [13.0]})
    stock = simulate(carapace_stock(tmp_path / "design"), tmp_path / "stock", truth=truth, quiet=True)
    result = fit(stock, tmp_path / "out", quiet=True)
    true, mode = pd.read_csv(stock / "true_indicators.csv", index_col="name").value, result.summary["mode"]
    assert result.converged
    assert result.summary["warnings"] == []
    for name in ("B_current", "B_ref", "MSY"):
        assert abs(mode["indicators"][name] - true[name]) < 3 * mode["standard_errors"][name] < true[name] / 2
    assert len(list((tmp_path / "out" / "figures").iterdir())) == 13
