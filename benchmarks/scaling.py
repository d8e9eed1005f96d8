"""How cost grows with the size of the problem: `python -m benchmarks.scaling RUN`, where RUN is a run of CRA 5.

Each is timed in turn with the usual size, on one core. Exits 1 if one grows faster than its arithmetic does.
"""

import sys
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import CONTROL, keep_to_one_core
from tests.support.stocks import change, edit_table

SLACK = 1.25


def more_tags(folder: Path) -> None:
    def copied(rows: pd.DataFrame) -> pd.DataFrame:
        rows = pd.concat([rows] * 10)
        return rows.assign(recapture_size=rows.recapture_size + np.random.default_rng(0).random(len(rows)))

    edit_table(folder / "tags.csv", copied)


def more_years(folder: Path) -> None:
    """The stock's 70 years again before them, in one season, with their own deviations and the first year's catch."""

    def earlier(rows: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([*(rows[:1].assign(year=year) for year in range(1875, 1945)), rows])

    for name in ("catch.csv", "size_limits.csv"):
        edit_table(folder / name, earlier)
    change(folder, {"years.first": 1875, "recruitment.deviation_years": [1875, 2015]})


def growth(usual: Callable[[], Any], larger: Callable[[], Any], repeats: int) -> float:
    usual(), larger()  # Compiles them.
    return float(np.median([timeit.timeit(larger, number=1) / timeit.timeit(usual, number=1) for _ in range(repeats)]))


def main(run: str) -> None:
    keep_to_one_core()
    from lobster_assess import init
    from lobster_assess.inference.density import Density
    from lobster_assess.models.length.model import LengthModel
    from lobster_assess.mse.operating_models.sources import operating_models_for
    from lobster_assess.mse.plans.plan import load_plan
    from lobster_assess.mse.simulation.batches import Futures
    from lobster_assess.mse.simulation.simulator import Simulator
    from lobster_assess.results.run_folder import RunFolder
    from lobster_assess.stock.files.loader import load_stock

    def gradient(edit: Callable[[Path], Any]) -> Callable[[], Any]:
        with tempfile.TemporaryDirectory() as folder:
            edit(init(folder, CONTROL))
            density = Density(LengthModel(load_stock(folder)))
        return partial(density.at, density.initial)

    def evaluation(rules: int, draws: int) -> Callable[[], Any]:
        rule = {"kind": "power", "target_catch": np.linspace(200, 300, rules), "target_index": 1.0}
        plan, futures = load_plan({"rule": [rule]}), Futures(draws, (1,))
        engine = Simulator([operating_models_for(plan, {"": RunFolder(run)})[""].model], plan).engine
        return lambda: list(engine.score_batches(plan.rules, futures, futures.batches(1)))

    usual, few = gradient(lambda _: None), evaluation(32, 50)
    finer = partial(change, changes={"sizes.width": 1.0, "sizes.bins": 62})
    found = {
        "A gradient, with twice the bins": (growth(usual, gradient(finer), 200), 4),
        "A gradient, with twice the years": (growth(usual, gradient(more_years), 200), 2),
        "A gradient, with ten times the tags": (growth(usual, gradient(more_tags), 200), 10),
        "An evaluation, with ten times the draws": (growth(few, evaluation(32, 500), 3), 10),
        "An evaluation, with ten times the rules": (growth(few, evaluation(320, 50), 3), 10),
    }
    for name, (ratio, _) in found.items():
        print(f"{name}: {ratio:.1f} times the time.")
    sys.exit(any(ratio > SLACK * most for ratio, most in found.values()))


if __name__ == "__main__":
    main(sys.argv[1])
