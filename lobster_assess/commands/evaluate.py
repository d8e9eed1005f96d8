"""The command that evaluates decision rules."""

import os
from collections.abc import Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from lobster_assess.compute.cluster import connected
from lobster_assess.io.errors import InputError, Place
from lobster_assess.io.locks import alone_in
from lobster_assess.io.progress import Progress
from lobster_assess.mse.evaluation import Evaluation
from lobster_assess.mse.operating_models.sources import sources_of
from lobster_assess.mse.plans.plan import PlanLike, load_plan
from lobster_assess.mse.simulation.engines.choice import engine_for
from lobster_assess.mse.summary import evaluation_summary, leading_rule_file
from lobster_assess.reporting.pages import evaluation_report
from lobster_assess.results.evaluation_folder import EvaluationFolder
from lobster_assess.results.result import Result
from lobster_assess.results.run_folder import named_runs
from lobster_assess.results.run_options import checked_seed
from lobster_assess.stock.files.loader import PathLike


def evaluate(
    plan: PlanLike,
    out: PathLike,
    *,
    run: PathLike | Sequence[PathLike] | None = None,
    seed: int | None = None,
    precision: int = 64,
    device: str | Sequence[Any] = "cpu",
    scheduler: Any = None,
    allow_python: bool = True,
    force: bool = False,
    quiet: bool = False,
) -> Result:
    """Run a plan's rules in closed loop on a run's draws, rank them, and write the folder `out` with a report.

    `plan` is a TOML file, the name of a bundled plan, or a dictionary laid out like the file. `run` is a folder or a
    list of them; without it, the plan states its own model. The seed is the first run's unless one is given.
    The scores are `table("rules")` of the result. The same call carries on where it stopped.

    A `precision` of 32 is quicker. `device` is "cpu", "gpu" or a list of JAX devices. `scheduler` is the address of a
    Dask scheduler, or a Dask client.

    A plan can name a Python file, which is named on standard error and then run. `allow_python=False` refuses it.
    """
    stated = load_plan(plan, allow_python=allow_python)
    progress, folder = Progress(quiet), EvaluationFolder(out)
    runs = named_runs([run] if isinstance(run, str | os.PathLike) else run or [])
    if any(own.path.resolve() == folder.path.resolve() for own in runs.values()):
        raise Place(str(out)).error("this folder holds the run itself; give the evaluation another.")
    if precision not in (32, 64):
        raise InputError(f"precision is {precision!r}; give 32 or 64.")
    sources = sources_of(stated, runs)
    seed = checked_seed(next(iter(sources.values())).seed if seed is None else seed)
    evaluation = Evaluation(stated, {label: source.model for label, source in sources.items()}, seed, int(precision))
    hashes = [source.inputs.get("posterior_sha256") for source in sources.values()]
    identity = {"plan": stated.fingerprint, "run": hashes, "seed": seed, "precision": int(precision)}
    with alone_in(folder.path, progress.say), connected(scheduler) as client, threadpool_limits(1):
        simulator = evaluation.simulator
        simulator.engine = engine_for(simulator.experiment, stated, list(runs.values()), device, client)
        folder.claim(identity, stated.files, force)
        if folder.whole:
            folder.report_done(progress)
            return Result(out)
        rules, tables, files = evaluation.run(folder, progress)
        summary = evaluation_summary(evaluation, tables["rules"], sources, seed)
        if summary["leader"]:
            files = {**files, **leading_rule_file(rules[summary["leader"]["rule"] - 1], stated)}
        progress.say("Writing the report.")
        folder.finish(summary, tables, evaluation_report, files)
    return Result(out)
