"""A GPU beside the same machine's CPU: `python benchmarks/device.py`. It needs no files but the package's own.

It times rule evaluation in both precisions, and NUTS, on the bundled example. Exits 1 if the two disagree.
`--stand-in` puts the CPU in the GPU's place, which checks this script and measures nothing useful.
"""

import sys
import tempfile
import time
from pathlib import Path

import jax
import numpy as np

import lobster_assess as la
from lobster_assess.compute.devices import find_devices
from lobster_assess.mse.operating_models.sources import operating_models_for
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.mse.simulation.batches import Futures
from lobster_assess.mse.simulation.engines.choice import engine_for
from lobster_assess.mse.simulation.experiment import Experiment
from lobster_assess.results.run_folder import RunFolder

PLAN = Path(__file__).with_name("bentley.toml")


def main(stand_in: bool) -> None:
    places = {"CPU": "cpu", "device": jax.devices("cpu") if stand_in else find_devices("gpu")}
    plan, futures, agree = load_plan(PLAN), Futures(10 if stand_in else 2500, (1,)), True
    with tempfile.TemporaryDirectory() as folder:
        for name, device in places.items():
            began = time.perf_counter()
            state = la.run(
                "example", Path(folder, name), device=device, draws=20 if stand_in else 400, quiet=True
            ).summary["convergence"]
            print(
                f"run, {name}: {time.perf_counter() - began:.0f} s with compilation, "
                f"for an ESS of {state['min_ess_bulk']:.0f}."
            )
        model = operating_models_for(plan, {"": RunFolder(Path(folder, "CPU"))})[""].model
    for bits in (64, 32):
        seconds, catches = {}, {}
        for name, device in places.items():
            engine = engine_for(Experiment([model], plan, bits), plan, [], device, None)
            for _ in range(2):  # The first time, it compiles.
                began = time.perf_counter()
                catches[name] = sum(
                    own.sums[..., 0] for own in engine.score_batches(plan.rules, futures, futures.batches(1))
                )
                seconds[name] = time.perf_counter() - began
        gap, rate = (
            np.abs(catches["device"] / catches["CPU"] - 1).max(),
            len(plan.rules) * futures.size * plan.settings.all_years / seconds["device"],
        )
        print(
            f"evaluate, {bits} bits: {rate:,.0f} stock-years a second, "
            f"{seconds['CPU'] / seconds['device']:.1f} times the CPU's. Mean catches differ by {gap:.1g}."
        )
        agree &= gap < 0.005
    sys.exit(not agree)


if __name__ == "__main__":
    main("--stand-in" in sys.argv)
