"""The command that evaluates decision rules by closed-loop simulation."""

import os
from collections.abc import Mapping, Sequence

from threadpoolctl import threadpool_limits

from lobster_assess.compute.cluster import DaskClient, connected
from lobster_assess.compute.devices import Devices
from lobster_assess.io.errors import InputError, Place
from lobster_assess.io.locks import lock_folder
from lobster_assess.io.progress import Progress
from lobster_assess.mse.evaluation import RuleEvaluation
from lobster_assess.mse.operating_models.sources import ModelSource, operating_models_for
from lobster_assess.mse.plans.plan import PlanLike, load_plan
from lobster_assess.mse.selection.leading_rule import leading_rule_file
from lobster_assess.mse.simulation.engines.choice import engine_for
from lobster_assess.mse.summary import evaluation_summary
from lobster_assess.reporting.pages import evaluation_report
from lobster_assess.results.evaluation_folder import EvaluationFolder
from lobster_assess.results.manifest import Manifest
from lobster_assess.results.result import Result
from lobster_assess.results.run_folder import RunFolder, named_runs
from lobster_assess.results.run_options import checked_seed
from lobster_assess.stock.files.loader import PathLike


def evaluate(
    plan: PlanLike,
    out: PathLike,
    *,
    run: PathLike | Sequence[PathLike] | None = None,
    seed: int | None = None,
    precision: int = 64,
    device: str | Devices = "cpu",
    scheduler: str | DaskClient | None = None,
    allow_python: bool = True,
    force: bool = False,
    quiet: bool = False,
) -> Result:
    """Simulate a plan's decision rules in closed loop, rank them, and write a folder of results with a report.

    This is a management strategy evaluation. The operating model is made from the posterior draws of a run, or is
    stated in the plan. Every rule meets the same random numbers. Work is saved as it goes, so the same call carries on
    where it stopped, and does nothing more once it has finished.

    Parameters
    ----------
    plan
        The rules, scenarios, objectives and constraints: a TOML file, the name of a bundled plan, or a dictionary laid
        out like the file.
    out
        The folder to write.
    run
        A folder that `run` has written, or a list of them. Several runs count equally in the ranking, and a rule must
        meet each constraint on each. Leave this out if the plan states its own model, under [production] or [age].
    seed
        The seed of the random numbers. By default it is that of the first run, or 1 if there is no run.
    precision
        The bits of the simulation's floating-point numbers: 64, or 32, which is quicker.
    device
        Where to simulate: "cpu", "gpu" or a list of JAX devices.
    scheduler
        The address of a Dask scheduler, or a Dask client, to spread the work over a cluster's CPUs.
    allow_python
        A plan can name a Python file, which is named on standard error and then run. If this is false, such a plan is
        refused. A function given directly in a dictionary is always allowed.
    force
        Whether to replace results that `out` already holds. The same evaluation, if unfinished, is still carried on.
    quiet
        Whether to leave out the messages of progress.

    Returns
    -------
    Result
        The finished folder. Its `table("rules")` has each rule's performance statistics, utility and rank in each
        scenario. Its `summary["leader"]` is the best rule, or None if no rule meets every constraint.

    Raises
    ------
    InputError
        If the plan, a run or an option is at fault; if the plan asks for something that the operating model cannot
        supply; or if `out` holds results from other inputs and `force` is false.

    Examples
    --------
    Compare two constant catches on a Schaefer stock whose maximum sustainable yield is 500 t.

    >>> import lobster_assess as la
    >>> plan = {
    ...     "years": 10,
    ...     "futures": 20,
    ...     "production": {"B0": 5000, "r": 0.4, "shape": 1, "q": 0.001, "first_biomass": 2500},
    ...     "observation": {"sd": 0.2},
    ...     "catches": {"first_limit": 300},
    ...     "rule": [{"kind": "constant", "catch": [200, 400]}],
    ...     "objective": [{"indicator": "mean_catch"}],
    ... }
    >>> result = la.evaluate(plan, "constant-catches", quiet=True)
    >>> result.table("rules")["mean_catch"].round().astype(int).tolist()
    [200, 400]
    >>> result.summary["leader"]["label"]
    'constant(catch = 400)'
    """
    loaded_plan = load_plan(plan, allow_python=allow_python)
    progress = Progress(quiet)
    folder = EvaluationFolder(out)
    runs = _open_runs(run)
    if any(run_folder.path.resolve() == folder.path.resolve() for run_folder in runs.values()):
        raise Place(str(out)).error("this folder holds the run itself; give the evaluation another.")
    if precision not in (32, 64):
        raise InputError(f"precision is {precision!r}; give 32 or 64.")
    precision = int(precision)

    sources = operating_models_for(loaded_plan, runs)
    first_source = next(iter(sources.values()))
    seed = checked_seed(first_source.seed if seed is None else seed)
    models = {label: source.model for label, source in sources.items()}
    evaluation = RuleEvaluation(loaded_plan, models, seed, precision)
    # Work that the folder already holds is carried on only if all of these are the same.
    identity: Manifest = {
        "plan": loaded_plan.fingerprint,
        "run": [source.inputs.get("posterior_sha256") for source in sources.values()],
        "seed": seed,
        "precision": precision,
    }

    with lock_folder(folder.path, progress.say), connected(scheduler) as client, threadpool_limits(1):
        simulator = evaluation.simulator
        simulator.engine = engine_for(simulator.experiment, loaded_plan, list(runs.values()), device, client)
        folder.claim(identity, loaded_plan.files, force)
        if folder.is_complete:
            folder.report_done(progress)
        else:
            _run_and_write(evaluation, sources, folder, progress)
    return Result(out)


def _open_runs(run: PathLike | Sequence[PathLike] | None) -> dict[str, RunFolder]:
    """Return the folder of each run that was given, by a label that tells it from the others."""
    if isinstance(run, str | os.PathLike):
        return named_runs([run])
    return named_runs(run or [])


def _run_and_write(
    evaluation: RuleEvaluation, sources: Mapping[str, ModelSource], folder: EvaluationFolder, progress: Progress
) -> None:
    """Run an evaluation, and write its tables, summary and report, with a plan of the leading rule if one passes."""
    output = evaluation.run(folder, progress)
    summary = evaluation_summary(evaluation, output.tables["rules"], sources)
    files = dict(output.files)
    leader = summary["leader"]
    if leader is not None:
        files |= leading_rule_file(output.rules[leader["rule"] - 1], evaluation.plan)
    progress.say("Writing the report.")
    folder.finish(summary, output.tables, evaluation_report, files)
