"""Bentley's experiment on a run of CRA 5: `python benchmarks/evaluation.py RUN`. Exits 1 if it misses a target.

First the whole command, on all cores, and on fewer draws with ten times the rules. Then the loop beside a NumPy one,
interleaved on one core.
"""

import statistics
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
from common import Usage, keep_to_one_core, measured
from numpy_loop import one_future

PLAN = Path(__file__).with_name("bentley.toml")
LEAST_RATIO, MOST_GB, MOST_GROWTH = 100, 2, 0.5
ROUNDS, DRAWS_A_ROUND = 15, 40
# For one stock-year: in each of two seasons, three growth products of 32 by 32, and 2.5 passes over 96 cells (on
# average 1.5 of Newton's, and the last) at about 25 operations for an exponential and 20 for the rest.
OPERATIONS = 2 * (3 * 2 * 32 * 32 + 2.5 * 96 * 45)
COMPARED = ("mean_catch", "mean_cpue", "diversity", "p_change")


def whole_command(run: str, name: str, text: str) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        (plan := Path(folder) / "plan.toml").write_text(text)
        usage = measured("evaluate", plan, "--run", run, "--out", Path(folder) / "out")
    print(
        f"{name}: {usage.seconds:.0f} s on {usage.cpu_seconds / usage.seconds:.1f} cores, {usage.peak_gb:.2f} GB.",
        flush=True,
    )
    return usage


def whole_commands(run: str) -> bool:
    shorter = PLAN.read_text().replace("futures = 2500", "futures = 100")
    changes = [0.001 * tenth for tenth in range(10)]
    larger = shorter.replace("cpue_years =", f"min_change = {changes}\ncpue_years =")
    plans = {
        "250 rules, 100 draws": shorter,
        "2,500 rules, 100 draws": larger,
        "250 rules, 2,500 draws": PLAN.read_text(),
    }
    few, many, whole = usages = [whole_command(run, name, text) for name, text in plans.items()]
    print(f"Memory grows by {(growth := many.peak_gb / few.peak_gb - 1):.0%} at ten times the rules.")
    return not any(usage.status for usage in usages) and whole.peak_gb < MOST_GB and growth < MOST_GROWTH


def peak_operations(precision: int) -> float:
    """A second, on this core, in a large matrix product."""
    import jax

    with jax.enable_x64(True):
        matrix, product = jax.numpy.ones((1024, 1024), f"float{precision}"), jax.jit(lambda own: own @ own)
        return 2 * 1024**3 / min(timeit.repeat(lambda: product(matrix).block_until_ready(), number=1, repeat=6))


def beside_numpy(run: str) -> bool:
    keep_to_one_core()
    import jax

    from lobster_assess.compute.compilation import compiled
    from lobster_assess.io.progress import Progress
    from lobster_assess.mse.operating_models.length.model import LengthOperatingModel
    from lobster_assess.mse.plans.plan import load_plan
    from lobster_assess.mse.simulation.batches import Futures
    from lobster_assess.mse.simulation.program import future_inputs
    from lobster_assess.mse.simulation.simulator import Simulator
    from lobster_assess.results.folder import ResultFolder
    from lobster_assess.results.netcdf import read_draws
    from lobster_assess.results.run_folder import RunFolder

    plan, source = load_plan(PLAN), RunFolder(run)
    model, rules, (base,) = (
        LengthOperatingModel(source.stock(), read_draws(source), plan),
        plan.rules,
        plan.settings.scenarios,
    )
    simulators, start = {bits: Simulator([model], plan, bits) for bits in (64, 32)}, compiled(model.start)
    years = plan.settings.all_years

    def ours(simulator: Simulator, futures: Futures) -> tuple[float, np.ndarray]:
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            scores = simulator.score(rules, futures, ResultFolder(folder), "scores", Progress(quiet=True))
            return time.perf_counter() - began, scores.sums[0, 0, 0][:, [scores.names.index(name) for name in COMPARED]]

    for simulator in simulators.values():
        ours(simulator, Futures(1, (1,)))  # Compiles it.
    ratios, shares = ({bits: [] for bits in simulators} for _ in range(2))
    for seed in range(ROUNDS):
        futures = Futures(DRAWS_A_ROUND, (seed,))
        first = model.replicates(futures.numbers_in(model)[:1], base, futures.seed)
        future = jax.tree.map(lambda array: array[0], future_inputs(model, first, plan.settings, base, futures.seed))
        beginning = start(future.draw, model.scenario_inputs(base))
        recruits = future.process_error.recruits
        began = time.perf_counter()
        theirs = [
            one_future(rule, beginning.constants, beginning.state, recruits, future.errors, model.first_limit)
            for rule in rules
        ]
        plain = len(rules) * years / (time.perf_counter() - began)
        for bits, simulator in simulators.items():
            seconds, scores = ours(simulator, futures)
            if bits == 64:
                np.testing.assert_allclose(scores, np.array(theirs)[:, : len(COMPARED)], rtol=1e-5)
            fast = futures.size * len(rules) * years / seconds
            ratios[bits].append(fast / plain)
            shares[bits].append(fast * OPERATIONS / peak_operations(bits))
            print(f"Stock-years a second: NumPy {plain:,.0f}, ours in {bits} bits {fast:,.0f}.", flush=True)
    for bits, own in ratios.items():
        print(
            f"Ours in {bits} bits / NumPy: median {statistics.median(own):.0f}, from {min(own):.0f} to {max(own):.0f}; "
            f"{statistics.median(shares[bits]):.0%} of the core's peak."
        )
    return statistics.median(ratios[64]) >= LEAST_RATIO


if __name__ == "__main__":
    met = ["--loop-only" in sys.argv or whole_commands(sys.argv[1]), beside_numpy(sys.argv[1])]
    sys.exit(not all(met))
