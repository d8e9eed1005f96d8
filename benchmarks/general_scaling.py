"""How a gradient's cost grows with fleets, seasons and classes: `python -m benchmarks.general_scaling`.

The stocks are simulated, with 40 years and 20 size bins. Every fleet fishes in every season, and has its own
selectivity, CPUE and yearly length samples. Every class has its own growth. Each larger stock is timed in turn with the
smallest, on one core. Exits 1 if one grows faster than its arithmetic does.
"""

import sys
import tempfile
import timeit
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import tomlkit

from benchmarks.common import keep_to_one_core
from benchmarks.scaling import SLACK, growth

YEARS = range(1981, 2021)
BIN_EDGES = np.arange(50, 151, 5)
YEARLY_CATCH = 100.0  # Tonnes, shared equally among the fleets and seasons.
REPEATS = 200


class Shape(NamedTuple):
    """The size of a stock's structure, and how its fleets' F is found."""

    fleets: int = 2
    seasons: int = 2
    classes: int = 2
    fishing: str = "solved"

    @property
    def fleet_names(self) -> list[str]:
        return [f"fleet_{number}" for number in range(1, self.fleets + 1)]

    @property
    def class_names(self) -> list[str]:
        return [f"class_{number}" for number in range(1, self.classes + 1)]


class Comparison(NamedTuple):
    smaller: Shape
    larger: Shape
    most_growth: float  # That of its arithmetic.


COMPARISONS = {
    # Newton's method has a Jacobian with a term for each pair of fleets.
    "8 fleets in place of 2, with F solved": Comparison(Shape(), Shape(fleets=8), 4**2),
    "8 fleets in place of 2, with F estimated": Comparison(
        Shape(fishing="estimated"), Shape(fleets=8, fishing="estimated"), 4
    ),
    "8 seasons in place of 2": Comparison(Shape(), Shape(seasons=8), 4),
    "8 classes in place of 2": Comparison(Shape(), Shape(classes=8), 4),
}


def free(initial: float, lower: float, upper: float) -> dict[str, float]:
    return {"initial": initial, "lower": lower, "upper": upper}


def parameters(shape: Shape) -> dict[str, dict[str, float]]:
    """Return the stock's parameters, whose initial values are the true ones."""
    entries = {
        "ln_R0": free(14, 10, 20),
        "M": free(0.2, 0.05, 1),
        "sigma_R": {"fixed": 0.4},
        "recruitment_deviation": free(0, -3, 3),
        "recruit_size_mean": {"fixed": 58},
        "recruit_size_sd": {"fixed": 4},
    }
    for name in shape.class_names:
        entries[f"growth_intercept_{name}"] = free(14, 5, 30)
        entries[f"growth_slope_{name}"] = free(0.07, 0, 0.2)
        entries[f"growth_sd_{name}"] = free(3, 1, 10)
    for position, name in enumerate(shape.fleet_names):
        entries[f"selectivity_50_{name}"] = free(70 + 2 * position, 50, 120)
        entries[f"selectivity_spread_{name}"] = free(12, 2, 40)
        entries[f"ln_q_cpue_{name}"] = free(-7, -20, 0)
    return entries


def settings(shape: Shape) -> dict[str, object]:
    """Return the stock file. Animals grow and recruit in the last season."""
    animals = {"sex": "both", "weight": {"a": 8e-7, "b": 3}, "spawning": {"size_50": 85, "size_95": 100}}
    return {
        "format": 1,
        "name": "Scaling",
        "simulated": True,
        "tables": {name: f"{name}.csv" for name in ("catch", "indices", "length_frequencies")},
        "years": {"first": YEARS[0], "last": YEARS[-1]},
        "sizes": {"edges": BIN_EDGES.tolist()},
        "seasons": {"count": shape.seasons},
        "classes": {name: animals | {"growth": name} for name in shape.class_names},
        "growth": {name: {"curve": "linear"} for name in shape.class_names},
        "recruitment": {"sizes": "normal"},
        "fleets": {name: {"fishing": shape.fishing, "selectivity": "logistic"} for name in shape.fleet_names},
        "indices": {f"cpue_{name}": {"fleet": name} for name in shape.fleet_names},
        "length_frequencies": {name: {"fleet": name} for name in shape.fleet_names},
        "parameters": parameters(shape),
    }


def sampling_design(shape: Shape) -> dict[str, pd.DataFrame]:
    """Return the stock's tables, with 1 in place of each index and frequency."""

    def every(**columns: object) -> pd.DataFrame:
        return pd.DataFrame(product(*columns.values()), columns=list(columns))

    catch = every(year=YEARS, season=range(1, shape.seasons + 1), fleet=shape.fleet_names)
    catch = catch.assign(fate="retained", catch=YEARLY_CATCH / shape.fleets / shape.seasons)
    indices = every(series=[f"cpue_{name}" for name in shape.fleet_names], year=YEARS)
    lengths = every(year=YEARS, source=shape.fleet_names, sex=shape.class_names, size=BIN_EDGES[:-1] + 2.5)
    return {
        "catch": catch.assign(cv=0.1) if shape.fishing == "estimated" else catch,
        "indices": indices.assign(season=1, value=1.0, se=0.2),
        "length_frequencies": lengths.assign(season=1, weight=100, frequency=1),
    }


@cache
def gradient(shape: Shape) -> Callable[[], object]:
    """Return a function that takes one gradient of a simulated stock, at its true values."""
    from lobster_assess.assessment.simulated_stock import true_values
    from lobster_assess.inference.density import Density
    from lobster_assess.models.length.model import LengthModel
    from lobster_assess.models.length.simulation import LengthSimulator
    from lobster_assess.stock.files.loader import load_stock

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "stock.toml").write_text(tomlkit.dumps(settings(shape)))
        for name, rows in sampling_design(shape).items():
            rows.to_csv(Path(folder, f"{name}.csv"), index=False)
        design = load_stock(folder)

    random = np.random.default_rng(1)
    truth = true_values(design, {}, random)
    tables = LengthSimulator(LengthModel(design))(truth, random)
    density = Density(LengthModel(replace(design, tables=tables)))
    take_gradient = partial(density.at, density.vector(truth))

    evaluation, slopes = take_gradient()
    assert np.isfinite(evaluation.objective)
    assert slopes.any()
    assert evaluation.components.get("catch_penalty", 0) == 0
    return take_gradient


def main() -> None:
    keep_to_one_core()
    is_too_slow = False
    for name, (smaller, larger, most_growth) in COMPARISONS.items():
        ratio = growth(gradient(smaller), gradient(larger), REPEATS)
        seconds = np.median(timeit.repeat(gradient(larger), number=1, repeat=REPEATS))
        print(f"A gradient, with {name}: {ratio:.1f} times the time, or {1000 * seconds:.2f} ms.", flush=True)
        is_too_slow |= ratio > SLACK * most_growth
    sys.exit(is_too_slow)


if __name__ == "__main__":
    main()
