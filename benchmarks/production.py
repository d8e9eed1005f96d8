"""The final 60 rules for CRA 6, beside a plain Python loop on one core: `python benchmarks/production.py RUN`.

RUN is a run of cra6-surplus. Our time includes the random numbers and the checkpoints. Exits 1 if it misses its target.
"""

import statistics
import sys
import tempfile
import time

import numpy as np
from common import keep_to_one_core
from python_loop import one_run

LEAST_RATIO, ROUNDS = 50, 15


def main(run: str) -> bool:
    keep_to_one_core()
    from lobster_assess.io.progress import Progress
    from lobster_assess.mse.operating_models.sources import operating_models_for
    from lobster_assess.mse.plans.plan import load_plan
    from lobster_assess.mse.simulation.batches import Futures
    from lobster_assess.mse.simulation.program import future_inputs
    from lobster_assess.mse.simulation.simulator import Simulator
    from lobster_assess.results.folder import ResultFolder
    from lobster_assess.results.run_folder import named_runs

    plan = load_plan("cra6-final")
    (source,), (base,), futures = (
        operating_models_for(plan, named_runs([run])).values(),
        plan.settings.scenarios,
        Futures(2000, (1,)),
    )
    simulator = Simulator([source.model], plan)
    model = source.model
    years = plan.settings.all_years
    first_batch = futures.numbers_in(model)[futures.batches(model.futures_at_once)[0]]
    first = future_inputs(model, model.replicates(first_batch, base, futures.seed), plan.settings, base, futures.seed)
    errors = first.errors.observation["cpue"].tolist()
    columns = {**first.draw.values, **first.reference_levels, "q": first.draw.q, "B_current": first.draw.start.biomass}
    draws = [{name: float(column[future]) for name, column in columns.items()} for future in range(len(errors))]
    runs = list(zip(draws, first.process_error.deviations.added.tolist(), errors, strict=True))
    ratios = []
    rules = [dict(rule.parameters) for rule in plan.rules]
    for _ in range(1 + ROUNDS):
        began = time.perf_counter()
        theirs = [[one_run(rule, *own) for own in runs] for rule in rules]
        plain = len(rules) * len(runs) * years / (time.perf_counter() - began)
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            scores = simulator.score(plan.rules, futures, ResultFolder(folder), "scores", Progress(quiet=True))
            fast = len(rules) * futures.size * years / (time.perf_counter() - began)
        for name in theirs[0][0]:
            sums = [sum(own[name] for own in by_run) for by_run in theirs]
            np.testing.assert_allclose(scores.sums[0, 0, 0, :, scores.names.index(name)], sums, rtol=1e-6, err_msg=name)
        ratios.append(fast / plain)
        print(f"Stock-years a second: Python {plain:,.0f}, ours {fast:,.0f}.", flush=True)
    ratios = ratios[1:]  # The first round compiles.
    ratio = statistics.median(ratios)
    print(f"Ours / Python: median {ratio:.0f}, from {min(ratios):.0f} to {max(ratios):.0f}. The results agree.")
    return ratio >= LEAST_RATIO


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1]))
