"""The commands and their options.

Each command calls the public function of the same name, and prints what it returns. Typer prints a command's docstring
as its help.
"""

from importlib.metadata import version
from typing import Annotated

import typer
from typer import Argument, Option

import lobster_assess as api
from lobster_assess.cli import text
from lobster_assess.io.formats import to_json
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.results.run_options import CHAINS, MAX_DRAWS, SEED, TARGET_ACCEPT

# Exit statuses.
BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 done; 2 bad input or usage; 3 results written but not converged; 130 stopped by Ctrl-C.",
)

_STOCK_HELP = "A stock.toml or gmacs.dat, the folder of either, an MSLM control file, or a bundled example's name."
_PLAN_HELP = "A TOML file, or the name of a bundled plan. If it names a Python file, that file is run."

# The arguments and options that several commands share.
Stock = Annotated[str, Argument(metavar="STOCK", help=_STOCK_HELP)]
Plan = Annotated[str, Argument(metavar="PLAN", help=_PLAN_HELP)]
NoPython = Annotated[bool, Option("--no-python", help="Refuse a plan that names a Python file.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Out = Annotated[str, Option(metavar="DIR", help="The folder to write.")]
Seed = Annotated[int, Option(help="The same seed gives the same results.")]
Force = Annotated[bool, Option("--force", help="Replace what the folder holds from other inputs.")]
Device = Annotated[str, Option(metavar="cpu|gpu", help="Where to do the heavy work.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Spread the heavy work over this Dask cluster.")]
Quiet = Annotated[bool, Option("--quiet", help="Show no progress.")]


def _show_version(requested: bool) -> None:
    if requested:
        print(version("lobster-assess"))
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    """Bayesian length-based stock assessment for lobsters. Start with: lobster-assess run"""


@app.command()
def run(
    stock: Annotated[str, Argument(metavar="[STOCK]", help=_STOCK_HELP)] = "example",
    out: Out = "results",
    seed: Seed = SEED,
    chains: Annotated[int, Option(help="The number of chains.")] = CHAINS,
    draws: Annotated[
        int | None, Option(help="Draws a chain, in place of the rule to stop. More extends a run.")
    ] = None,
    max_draws: Annotated[int, Option(help="The cap on draws a chain. Raise it to carry a run on.")] = MAX_DRAWS,
    target_accept: Annotated[float, Option(help="Nearer 1, steps are shorter and diverge less.")] = TARGET_ACCEPT,
    profile_starts: Annotated[
        bool, Option("--profile-starts", help="Start the chains along the profile of ln_R0, or of B0.")
    ] = False,
    device: Device = "cpu",
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Assess a stock: mode, NUTS, projection and report.

    Samples until R-hat is at most 1.01, and bulk and tail ESS at least 400, for every parameter and indicator. If it is
    stopped, the same command carries on.
    """
    result = api.run(
        stock,
        out,
        seed=seed,
        chains=chains,
        draws=draws,
        max_draws=max_draws,
        target_accept=target_accept,
        profile_starts=profile_starts,
        device=device,
        force=force,
        quiet=quiet,
    )
    text.show_result(result)
    raise typer.Exit(0 if result.converged else NOT_CONVERGED)


@app.command()
def fit(
    stock: Stock,
    out: Out,
    tags_only: Annotated[bool, Option("--tags-only", help="Fit growth to the tags alone.")] = False,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Find the mode alone, with standard errors and a report."""
    result = api.fit(stock, out, tags_only=tags_only, force=force, quiet=quiet)
    text.show_result(result)
    raise typer.Exit(0 if result.summary["mode"]["converged"] else NOT_CONVERGED)


@app.command()
def check(stock: Stock, json: Json = False) -> None:
    """Read and check a stock, and say what was understood."""
    description = api.check(stock)
    if json:
        print(to_json(description), end="")
    else:
        text.show_check(description)


@app.command()
def init(
    out: Annotated[str, Argument(metavar="DIR", help="The folder to write.")],
    stock: Annotated[str, Option("--from", metavar="STOCK", help=_STOCK_HELP)] = "example",
    force: Force = False,
) -> None:
    """Write an editable stock folder, with a commented stock.toml."""
    folder = api.init(out, stock, force=force)
    print(f"Wrote {folder / 'stock.toml'} and its tables.")


@app.command()
def project(
    run: Annotated[str, Argument(metavar="RUN", help="A folder written by run.")],
    catch: Annotated[
        list[float] | None, Option(help="Tonnes a year under the limit. Repeat it for each catch.")
    ] = None,
    unrestricted: Annotated[float | None, Option(help="Tonnes a year that the limit does not govern.")] = None,
    years: Annotated[int | None, Option(help="How many years after the last fitted year.")] = None,
    recruitment: Annotated[
        str | None, Option(metavar="KIND", help="Future deviations: resample, lognormal or autocorrelated.")
    ] = None,
    from_settlement: Annotated[
        bool, Option("--from-settlement", help="Take recruitment from settlement, where that is known.")
    ] = False,
    season_1_share: Annotated[float | None, Option(help="Season 1's share of both catches.")] = None,
    reserve: Annotated[float, Option(help="The share of the stock that a new marine reserve takes.")] = 0.0,
    seed: Annotated[int | None, Option(help="The seed of future recruitment.")] = None,
    out: Annotated[str | None, Option(metavar="DIR", help="Also write the full tables here.")] = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Project a run's draws at other catches, as a decision table.

    Any option that is left out is as in the run.
    """
    summary = RunFolder(run).summary()
    decisions = api.project(
        run,
        out,
        catch=catch,
        unrestricted=unrestricted,
        years=years,
        recruitment=recruitment,  # type: ignore[arg-type]  # Any word passes here, so that `project` can refuse it.
        from_settlement=from_settlement,
        season_1_share=season_1_share,
        reserve=reserve,
        seed=seed,
        force=force,
        quiet=quiet,
    )
    text.show_decisions(summary, decisions)


@app.command()
def evaluate(
    plan: Plan,
    out: Out,
    run: Annotated[
        list[str] | None,
        Option("--run", metavar="RUN", help="A folder written by run. Repeat it to judge rules on several together."),
    ] = None,
    seed: Annotated[int | None, Option(help="By default, the run's.")] = None,
    precision: Annotated[int, Option(metavar="32|64", help="Bits in the stock's arithmetic. 32 is quicker.")] = 64,
    device: Device = "cpu",
    scheduler: Scheduler = None,
    no_python: NoPython = False,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Try decision rules in closed loop on a run's draws, or on a model that the plan states, and rank them.

    If it is stopped, the same command carries on.
    """
    result = api.evaluate(
        plan,
        out,
        run=run,
        seed=seed,
        precision=precision,
        device=device,
        scheduler=scheduler,
        allow_python=not no_python,
        force=force,
        quiet=quiet,
    )
    text.show_evaluation(result)


@app.command()
def advise(
    plan: Plan,
    index: Annotated[float | None, Option(help="This year's index, as the rule reads it.")] = None,
    current: Annotated[float | None, Option(help="The limit in force, in tonnes.")] = None,
    prerecruits: Annotated[float | None, Option(help="This year's pre-recruit index.")] = None,
    history: Annotated[
        str | None,
        Option(
            metavar="FILE", help="Earlier years: year, index, catch_limit and perhaps prerecruits, catch, discards."
        ),
    ] = None,
    ages: Annotated[
        str | None, Option(metavar="FILE", help="For Tier 3: year, age, count and perhaps fleet, region.")
    ] = None,
    evaluation: Annotated[
        str | None, Option(metavar="DIR", help="The rule's evaluation, to warn of an index outside the range tested.")
    ] = None,
    no_python: NoPython = False,
    json: Json = False,
) -> None:
    """Give next year's catch limit from a plan of one rule, with its working."""
    advice = api.advise(
        plan,
        index,
        current,
        prerecruits=prerecruits,
        history=history,
        ages=ages,
        evaluation=evaluation,
        allow_python=not no_python,
    )
    if json:
        print(to_json(advice), end="")
    else:
        text.show_advice(advice)


@app.command()
def review(
    run: Annotated[str, Argument(metavar="RUN", help="A folder written by run or fit, or a table of MCMC draws.")],
    trials: Annotated[str | None, Option(metavar="FILE", help="A review file, with your own trials.")] = None,
    mcmc: Annotated[
        list[str] | None, Option(metavar="TRIAL", help="Also sample this trial. Repeat it for each.")
    ] = None,
    calibrate: Annotated[int | None, Option(metavar="N", help="Simulate and refit this many data sets.")] = None,
    out: Annotated[str | None, Option(metavar="DIR", help="By default, review within the run's folder.")] = None,
    scheduler: Scheduler = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Check a run's chains and fit, and find what its result depends on.

    If it is stopped, the same command carries on.
    """
    result = api.review(
        run, out, trials=trials, mcmc=mcmc, calibrate=calibrate, scheduler=scheduler, force=force, quiet=quiet
    )
    text.show_review(result)


@app.command()
def simulate(
    stock: Stock,
    out: Out,
    truth: Annotated[
        str | None, Option(metavar="FILE", help="A table of name and value. By default, the stock's mode.")
    ] = None,
    seed: Seed = SEED,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Write a stock folder of simulated data, with its true values."""
    folder = api.simulate(stock, out, truth=truth, seed=seed, force=force, quiet=quiet)
    print(f"Wrote the simulated stock {folder / 'stock.toml'}, with its true values in {folder / 'truth.csv'}.")


@app.command()
def report(
    runs: Annotated[list[str], Argument(metavar="RUN...", help="One result folder, or several of fit or run.")],
    out: Annotated[
        str | None, Option(metavar="DIR", help="By default the run's own folder, or for several runs, comparison.")
    ] = None,
    force: Force = False,
) -> None:
    """Rebuild a result folder's report, or compare several runs."""
    page = api.report(*runs, out=out, force=force)
    print(f"Report: {page}")


@app.command()
def examples() -> None:
    """List the bundled stocks and plans."""
    text.show_examples(api.examples())
