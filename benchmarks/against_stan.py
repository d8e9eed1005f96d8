"""CRA 5 beside tuned Stan: `python benchmarks/against_stan.py [SEED ...]`. Exits 1 if it misses a target.

Gradients are timed in turn with Stan's on one core, before and after each whole run. Stan's time for an effective draw
is its time for a gradient, times the 2,500 of them that it needs, and so leaves out its sampler's own work.
"""

import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

from common import CONTROL, CRA5, keep_to_one_core

STANS_GRADIENTS = 2500  # For each effective draw, with a dense metric. `stan/run_stan.py sample` measures it.
MOST_TIME, MOST_GRADIENTS, LEAST_SAMPLING, LEAST_COMMAND, MOST_GB = 0.5, 300, 15, 8, 3
ROUNDS, REPEATS, IN_A_CALL = 3, 1000, 25


def gradients() -> list[tuple[float, float]]:
    """Seconds for Stan's and ours. Ours is in a compiled loop, as it is within NUTS, and as Stan's is."""
    keep_to_one_core()
    import jax

    from lobster_assess.compute.compilation import compiled
    from lobster_assess.inference.density import Density
    from lobster_assess.inference.optimisation.mode import find_mode
    from lobster_assess.models.length.model import LengthModel
    from lobster_assess.stock.files.loader import load_stock

    density = Density(LengthModel(load_stock(CONTROL)))

    @compiled
    def several(position: Any, inputs: Any) -> Any:
        def again(_: Any, last: Any) -> Any:
            return jax.value_and_grad(density.potential)(position + 1e-30 * (last[0] + last[1]), inputs)

        return jax.lax.fori_loop(0, IN_A_CALL, again, (0.0, 0 * position))

    position, found = find_mode(density).position, []
    stan = [sys.executable, Path(__file__).parent / "stan" / "run_stan.py", "gradient", CRA5, "--repeats", str(REPEATS)]
    for _ in range(ROUNDS):
        theirs = json.loads(subprocess.check_output(stan))["ms_per_gradient"] / 1000
        times = timeit.repeat(lambda: several(position, density.inputs), number=1, repeat=REPEATS // IN_A_CALL)
        found.append((theirs, statistics.median(times) / IN_A_CALL))
    return found


def whole_run(seed: str) -> dict[str, Any]:
    """The CPU seconds of this whole process, and of those spent in drawing and adapting."""
    import lobster_assess
    from lobster_assess.inference.mcmc.sampler import Sampler

    spent = []

    def timed(method: Callable[..., Any]) -> Callable[..., Any]:
        def wrapped(*arguments: Any) -> Any:
            began, found = time.process_time(), method(*arguments)
            spent.append(time.process_time() - began)
            return found

        return wrapped

    Sampler.draw, Sampler.add, began = timed(Sampler.draw), timed(Sampler.add), time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        state = lobster_assess.run(CONTROL, folder, seed=int(seed), quiet=True).summary["convergence"]
    usage = {"sampling": sum(spent), "command": time.process_time(), "wall": time.perf_counter() - began}
    return state | usage | {"gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9}


def apart(*arguments: str) -> Any:
    return json.loads(subprocess.check_output([sys.executable, __file__, "--part", *arguments]))


def main(seeds: list[str]) -> None:
    from lobster_assess.compute.compilation_cache import keep_compiled_code

    keep_compiled_code()
    with tempfile.TemporaryDirectory() as folder:  # A short run, so that the others find their code compiled.
        subprocess.run(
            [sys.executable, "-m", "lobster_assess", "run", CONTROL, "--out", folder, "--draws", "4", "--quiet"],
            stdout=subprocess.DEVNULL,
        )
    times, rows = apart("gradients"), []
    for seed in seeds:
        run, times = apart("whole_run", seed), times + apart("gradients")
        stan, draws = (
            STANS_GRADIENTS * statistics.median(theirs for theirs, _ in times[-2 * ROUNDS :]),
            run["min_ess_bulk"],
        )
        rows.append(
            (run["gradient_evaluations"] / draws, stan * draws / run["sampling"], stan * draws / run["command"])
        )
        print(
            f"Seed {seed}: converged {run['converged']}, {run['draws']} draws, {run['divergences']} divergent, "
            f"ESS {draws:.0f}, {run['wall']:.0f} s, {run['gb']:.2f} GB; {', '.join(f'{own:.1f}' for own in rows[-1])}",
            flush=True,
        )
        if not run["converged"] or run["gb"] > MOST_GB:
            sys.exit(1)
    ratios = [ours / theirs for theirs, ours in times]
    ratio, (cost, sampling, command) = statistics.median(ratios), map(statistics.median, zip(*rows, strict=True))
    print(f"Time for a gradient, over Stan's: {ratio:.2f}, from {min(ratios):.2f} to {max(ratios):.2f}.")
    print(f"Gradients for each effective draw: {cost:.0f}.")
    print(
        f"Effective draws a CPU second, over Stan's: {sampling:.1f} in sampling, {command:.1f} for the whole command."
    )
    sys.exit(ratio > MOST_TIME or cost > MOST_GRADIENTS or sampling < LEAST_SAMPLING or command < LEAST_COMMAND)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--part"]:
        print(json.dumps({"gradients": gradients, "whole_run": whole_run}[sys.argv[2]](*sys.argv[3:])))
    else:
        main(sys.argv[1:] or ["1", "2", "3"])
