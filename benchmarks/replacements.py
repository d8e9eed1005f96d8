"""Our own numerical routines against the libraries': `python -m benchmarks.replacements RUN`, for a run of CRA 5.

Each is swapped for the library's in a real job, on one core. Exits 1 if one of ours gains less than 5%.
"""

import statistics
import sys
import tempfile
import time
import timeit
import tomllib
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy import optimize

import lobster_assess
from benchmarks.common import keep_to_one_core

LEAST_RATIO = 1.05
REFITS = Path(__file__).parents[1] / "data" / "plans" / "cra5-assessments.toml"


def time_ratio(theirs: Callable[[], object], ours: Callable[[], object], rounds: int) -> float:
    """Return the median ratio of CPU times, over interleaved rounds."""
    ratios = []
    for _ in range(rounds):
        their_seconds, our_seconds = (timeit.timeit(job, number=1, timer=time.process_time) for job in (theirs, ours))
        ratios.append(their_seconds / our_seconds)
    return statistics.median(ratios)


def exponential_and_logarithm(run: str) -> float:
    """Return the time for a gradient with JAX's functions, over that with ours."""
    import jax

    from lobster_assess.compute import elementary_functions
    from lobster_assess.compute.compilation import compiled
    from lobster_assess.inference.density import Density
    from lobster_assess.inference.optimisation.mode import find_mode
    from lobster_assess.models.length.model import LengthModel
    from lobster_assess.results.run_folder import RunFolder

    density = Density(LengthModel(RunFolder(Path(run)).stock()))
    position = find_mode(density).position

    def compile_gradients() -> Callable[[], object]:
        def gradients(position, inputs):
            def again(_, last):  # Each depends on the last, so that the compiler keeps them all.
                return jax.value_and_grad(density.potential)(position + 1e-30 * (last[0] + last[1]), inputs)

            return jax.lax.fori_loop(0, 100, again, (0.0, 0 * position))

        program = compiled(gradients)
        program(position, density.inputs)
        return lambda: program(position, density.inputs)

    with ExitStack() as swaps:
        for module in [module for name, module in sys.modules.items() if name.startswith("lobster_assess.models")]:
            for name in ("exp", "log"):
                if getattr(module, name, None) is getattr(elementary_functions, name):
                    swaps.enter_context(patch.object(module, name, getattr(jax.numpy, name)))
        jax.clear_caches()
        theirs = compile_gradients()
    return time_ratio(theirs, compile_gradients(), rounds=60)


def bounded_bfgs(run: str) -> float:
    """Return the gradients for the refits of two futures with SciPy's L-BFGS-B, over those with our minimiser."""
    from lobster_assess.inference.optimisation import warm_start
    from lobster_assess.inference.optimisation.bounded_minimiser import Descent

    def library(problem, start, curvature, most_steps, least_gain):
        def objective(steps):
            value, gradient = problem.objective(np.clip(start + steps * problem.scale, problem.lower, problem.upper))
            return value, gradient * problem.scale

        bounds = optimize.Bounds((problem.lower - start) / problem.scale, (problem.upper - start) / problem.scale)
        options = {"ftol": 1e-10, "gtol": 1e-3, "maxcor": 50, "maxiter": most_steps}
        with warnings.catch_warnings(action="ignore"):
            found = optimize.minimize(objective, 0 * start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return Descent(np.clip(start + found.x * problem.scale, problem.lower, problem.upper), gain=np.nan)

    def gradients(label: str) -> float:
        plan = tomllib.loads(REFITS.read_text()) | {"futures": 2}
        plan.pop("scenario", None)
        with tempfile.TemporaryDirectory() as folder:
            rules = lobster_assess.evaluate(plan, folder, run=run, quiet=True).table("rules")
        print(f"{label}: {rules.fallbacks.sum():.0f} of {rules.refits.sum():.0f} refits failed.", flush=True)
        return rules.refit_gradients.sum()

    ours = gradients("Ours")
    with patch.object(warm_start, "bounded_bfgs", library):
        return gradients("L-BFGS-B") / ours


def index_histogram(run: str) -> float:
    """Return the time for the rules of Breen et al. (2003) with NumPy's search for the bins, over that with ours.

    Their model is cheap, so the bins count for more than on CRA 5. It needs no run.
    """
    from lobster_assess.io.progress import Progress
    from lobster_assess.mse.operating_models.sources import operating_models_for
    from lobster_assess.mse.performance import index_histogram
    from lobster_assess.mse.plans.plan import load_plan
    from lobster_assess.mse.simulation.batches import Futures
    from lobster_assess.mse.simulation.simulator import Simulator
    from lobster_assess.results.folder import ResultFolder

    plan = load_plan("breen-2003-rules")
    simulator = Simulator([source.model for source in operating_models_for(plan, {}).values()], plan, 64)

    def ours() -> None:
        with tempfile.TemporaryDirectory() as folder:
            simulator.score(plan.rules, Futures(1000, (1,)), ResultFolder(folder), "scores", Progress(quiet=True))

    def searched(indices: np.ndarray, index_today: float) -> np.ndarray:
        return np.searchsorted(index_histogram.edges(index_today)[1:-1], indices, side="right")

    def theirs() -> None:
        with patch.object(index_histogram, "bins_of", searched):
            ours()

    ours()  # Compiles it.
    return time_ratio(theirs, ours, rounds=11)


def main(run: str) -> None:
    keep_to_one_core()
    ratios = []
    for comparison in (exponential_and_logarithm, index_histogram, bounded_bfgs):
        ratios.append(comparison(run))
        print(f"{comparison.__name__}: the library's costs {ratios[-1]:.2f} times ours.", flush=True)
    sys.exit(min(ratios) < LEAST_RATIO)


if __name__ == "__main__":
    main(sys.argv[1])
