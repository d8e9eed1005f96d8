"""CRA 5 beside release 0.1.0: `python benchmarks/against_release.py OLD_PYTHON RUN`. For Linux.

OLD_PYTHON is a Python that has that release installed. RUN is a run of CRA 5 by either, of which only the draws are
read. Each release does each job in a process of its own. They take turns on one core, and are timed in CPU seconds,
after compilation. Exits 1 if this release is too slow at either job, or if the two disagree on the gradient.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import CONTROL, keep_to_one_core

PLAN = Path(__file__).with_name("bentley.toml")
GRADIENTS_A_ROUND = 200
DRAWS_A_ROUND = 40
TOLERANCE = 1e-6  # On the difference between the releases' results, relative to the largest of them.

Round = Callable[[], np.ndarray]  # One round of a job, which returns its result.


def gradients(run: Path, is_old: bool) -> Round:
    """Return gradients at the posterior mean. They are in a compiled loop, as they are within NUTS."""
    import jax

    from lobster_assess.inference.coordinates import to_position
    from lobster_assess.inference.density import Density
    from lobster_assess.models.length.model import LengthModel

    if is_old:
        from lobster_assess.models.compilation import compiled
        from lobster_assess.runs.assessments import RunFolder
        from lobster_assess.runs.netcdf import read_draws
        from lobster_assess.stock.loading import load_stock
    else:
        from lobster_assess.compute.compilation import compiled
        from lobster_assess.results.netcdf import read_draws
        from lobster_assess.results.run_folder import RunFolder
        from lobster_assess.stock.files.loader import load_stock

    stock = load_stock(CONTROL)
    density = Density(LengthModel(stock))
    draws = read_draws(RunFolder(run))
    means = {p.name: draws[p.name].mean(("chain", "draw")).to_numpy() for p in stock.parameters if p.free}
    position = to_position(density, density.vector(means))

    @compiled
    def several(position, inputs):
        def again(_, last):  # Each depends on the last, so that the compiler keeps them all.
            return jax.value_and_grad(density.potential)(position + 1e-30 * (last[0] + last[1]), inputs)

        _, gradient = jax.lax.fori_loop(0, GRADIENTS_A_ROUND, again, (0.0, 0 * position))
        return gradient

    return lambda: np.asarray(several(position, density.inputs))


def evaluation(run: Path, is_old: bool) -> Round:
    """Return the scoring of all Bentley's rules on some of the draws. Its result is each rule's mean catch."""
    if is_old:
        from lobster_assess._progress import Progress
        from lobster_assess.management.batches import Futures
        from lobster_assess.management.fisheries.length_operating import LengthOperatingModel
        from lobster_assess.management.plans.loading import load_plan
        from lobster_assess.management.simulator import Simulator
        from lobster_assess.runs.assessments import RunFolder
        from lobster_assess.runs.folder import ResultFolder
        from lobster_assess.runs.netcdf import read_draws
        from lobster_assess.stock.loading import load_stock
    else:
        from lobster_assess.io.progress import Progress
        from lobster_assess.mse.operating_models.length.model import LengthOperatingModel
        from lobster_assess.mse.plans.plan import load_plan
        from lobster_assess.mse.simulation.batches import Futures
        from lobster_assess.mse.simulation.simulator import Simulator
        from lobster_assess.results.folder import ResultFolder
        from lobster_assess.results.netcdf import read_draws
        from lobster_assess.results.run_folder import RunFolder
        from lobster_assess.stock.files.loader import load_stock

    plan = load_plan(PLAN)
    model = LengthOperatingModel(load_stock(CONTROL), read_draws(RunFolder(run)), plan)
    simulator = Simulator([model], plan, 64)
    futures = Futures(DRAWS_A_ROUND, (1,))

    def score() -> np.ndarray:
        with tempfile.TemporaryDirectory() as folder:
            scores = simulator.score(plan.rules, futures, ResultFolder(folder), "scores", Progress(quiet=True))
        return scores.sums[..., scores.names.index("mean_catch")]

    return score


class Job(NamedTuple):
    """Some work that both releases do."""

    prepare: Callable[[Path, bool], Round]
    rounds: int
    most_ratio: float  # Of this release's time to the old one's.
    must_agree: bool  # Whether both releases must give the same result.


JOBS = {
    "gradient": Job(gradients, rounds=41, most_ratio=1.1, must_agree=True),
    # The first index that rules read differs between the releases, and so do their catches: see docs/upgrading.md.
    "evaluation": Job(evaluation, rounds=15, most_ratio=1.15, must_agree=False),
}


class Timing(NamedTuple):
    """What a worker says of one round."""

    cpu_seconds: float
    peak_gb: float  # Of its whole process so far.
    result: list[float]
    package: str  # The file that it imported.


def work(job: str, run: str, release: str) -> None:
    """Do a round of a job for each line of input, and answer with a line of JSON."""
    import lobster_assess

    one_round = JOBS[job].prepare(Path(run), release == "old")
    for _ in sys.stdin:
        began = time.process_time()
        result = one_round()
        cpu_seconds = time.process_time() - began
        peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        print(json.dumps(Timing(cpu_seconds, peak_gb, result.ravel().tolist(), lobster_assess.__file__)), flush=True)


def start_worker(python: str, job: str, run: str, release: str) -> subprocess.Popen[str]:
    """Start a process that does `work`. It compiles its own code, so that both releases' memory includes that."""
    dropped = {"JAX_COMPILATION_CACHE_DIR", "PYTHONPATH"} if release == "old" else {"JAX_COMPILATION_CACHE_DIR"}
    environment = {name: value for name, value in os.environ.items() if name not in dropped}
    command = [python, __file__, "--worker", job, run, release]
    return subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def timed_round(worker: subprocess.Popen[str]) -> Timing:
    """Have a worker do one round, and wait for it."""
    print(file=worker.stdin, flush=True)
    if not (answer := worker.stdout.readline()):
        sys.exit(f"{worker.args[0]} stopped with status {worker.wait()}.")
    return Timing(*json.loads(answer))


def is_fast_enough(job: str, old_python: str, run: str) -> bool:
    """Time one job in both releases, print how they compare, and return whether this one is within its limit."""
    with start_worker(old_python, job, run, "old") as old, start_worker(sys.executable, job, run, "new") as new:
        first_old = timed_round(old)  # These two compile it.
        first_new = timed_round(new)
        assert first_old.package != first_new.package, "OLD_PYTHON imports this release"
        if JOBS[job].must_agree:
            largest = np.abs(first_old.result).max()
            np.testing.assert_allclose(first_new.result, first_old.result, atol=TOLERANCE * largest)
        pairs = [(timed_round(old), timed_round(new)) for _ in range(JOBS[job].rounds)]

    for release, first, rounds in zip(("0.1.0", "this"), (first_old, first_new), zip(*pairs, strict=True), strict=True):
        seconds = statistics.median(timing.cpu_seconds for timing in rounds)
        print(
            f"{job}, {release}: {seconds:.3f} s a round, {first.cpu_seconds:.1f} s for the first, "
            f"which compiles; {rounds[-1].peak_gb:.2f} GB at most."
        )
    ratios = [of_new.cpu_seconds / of_old.cpu_seconds for of_old, of_new in pairs]
    print(
        f"{job}, this / 0.1.0: median {statistics.median(ratios):.2f}, from {min(ratios):.2f} to {max(ratios):.2f}; "
        f"the limit is {JOBS[job].most_ratio}.",
        flush=True,
    )
    return statistics.median(ratios) <= JOBS[job].most_ratio


def main(old_python: str, run: str) -> None:
    keep_to_one_core()
    print(f"A round is {GRADIENTS_A_ROUND} gradients, or every rule on {DRAWS_A_ROUND} draws.", flush=True)
    are_met = [is_fast_enough(job, old_python, run) for job in JOBS]
    sys.exit(not all(are_met))


if __name__ == "__main__":
    if sys.argv[1] == "--worker":
        work(*sys.argv[2:])
    else:
        main(*sys.argv[1:])
