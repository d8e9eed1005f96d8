"""Figures of the sampler's draws."""

from matplotlib.figure import Figure

from lobster_assess.reporting.figures.style import BLUE, ORANGE, Plot, key_below, panels
from lobster_assess.reporting.text.assessment import label
from lobster_assess.results.contents import Contents

_PAIRED = 5


def _labels(results: Contents) -> dict[str, str]:
    """With units, where the results have them."""
    tables = [results.tables[name] for name in ("chain_summary", "parameters", "indicators") if name in results.tables]
    return {row.name: label(row.name, getattr(row, "unit", "")) for rows in tables for row in rows.itertuples()}


def _traces(figure: Figure, results: Contents) -> None:
    rows, labels = results.tables["traces"], _labels(results)
    names, divergent = rows.columns.drop(["chain", "draw", "diverging"]), rows[rows.diverging]
    for axes, name in zip(panels(figure, len(names), 3, height=2), names, strict=True):
        for chain, part in rows.groupby("chain"):
            axes.plot(part.draw, part[name], linewidth=0.4, alpha=0.7, label=f"Chain {chain + 1}")
        if len(divergent):
            axes.plot(divergent.draw, divergent[name], "kx", markersize=6, label="Divergent")
        axes.set(title=labels[name], xlabel="Draw")
    key_below(figure, *axes.get_legend_handles_labels())
    for line in figure.legends[0].get_lines():
        line.set_linewidth(2)


def _prior_posterior(figure: Figure, results: Contents) -> None:
    groups, labels = results.tables["prior_posterior"].groupby("name", sort=False), _labels(results)
    for axes, (name, rows) in zip(panels(figure, len(groups), 4, height=1.45), groups, strict=True):
        axes.fill_between(rows.value, rows.posterior_density, step="mid", color=BLUE, alpha=0.5, label="Posterior")
        axes.plot(rows.value, rows.prior_density, color=ORANGE, label="Prior")
        axes.set(yticks=[], ylim=0)
        axes.set_title(labels[name], fontsize=8.5)
        axes.locator_params("x", nbins=4)
    figure.supylabel("Probability density", fontsize=9.5)
    key_below(figure, *axes.get_legend_handles_labels())


def _ranks(figure: Figure, results: Contents) -> None:
    groups, labels = results.tables["ranks"].groupby("name", sort=False), _labels(results)
    noun = "Chain" if results.tables["traces"].chain.nunique() > 1 else "Half"
    for axes, (name, rows) in zip(panels(figure, len(groups), 3, height=2), groups, strict=True):
        for chain, part in rows.groupby("chain"):
            axes.step(part["quantile"], part.share, where="mid", label=f"{noun} {chain + 1}")
        axes.set(title=labels[name], xlabel="Quantile of all draws", ylim=0)
    figure.supylabel(f"Share of the {noun.lower()}", fontsize=9.5)
    key_below(figure, *axes.get_legend_handles_labels())


def _running_quantiles(figure: Figure, results: Contents) -> None:
    groups, labels = results.tables["running_quantiles"].groupby("name", sort=False), _labels(results)
    for axes, (name, rows) in zip(panels(figure, len(groups), 3, height=2), groups, strict=True):
        for chain, part in rows.groupby("chain"):
            colour = axes.plot(part.draws, part["median"], label=f"Chain {chain + 1}")[0].get_color()
            axes.plot(part.draws, part[["q05", "q95"]], "--", color=colour, linewidth=0.9)
        axes.set(title=labels[name], xlabel="Draws so far")
    key_below(figure, *axes.get_legend_handles_labels())


def _pairs(figure: Figure, results: Contents) -> None:
    rows, labels = results.tables["traces"], _labels(results)
    names = rows.columns.drop(["chain", "draw", "diverging"])[:_PAIRED]
    side, divergent = max(len(names) - 1, 1), rows[rows.diverging]
    for at, axes in enumerate(panels(figure, side**2, side, height=1.9, sharex="col", sharey="row")):
        row, column = divmod(at, side)
        if column > row:
            axes.remove()
            continue
        x, y = names[column], names[min(row + 1, len(names) - 1)]
        axes.scatter(rows[x], rows[y], 3, BLUE, alpha=0.25, linewidths=0)
        axes.plot(divergent[x], divergent[y], "kx", markersize=6)
        axes.locator_params(axis="x", nbins=3)
        axes.set_xlabel(labels[x] * (row == side - 1), fontsize=8.5)
        axes.set_ylabel(labels[y] * (column == 0), fontsize=8.5)


def _energy(figure: Figure, results: Contents) -> None:
    (axes,), rows = panels(figure, height=2.4), results.tables["energy"]
    axes.fill_between(rows.energy, rows.levels, step="mid", color=BLUE, alpha=0.5, label="Energy, less its mean")
    axes.step(rows.energy, rows.changes, where="mid", color=ORANGE, label="Its change from draw to draw")
    axes.set(xlabel="Energy", ylabel="Probability density", ylim=0)
    key_below(figure, *axes.get_legend_handles_labels())


CHAINS = TRACES, PRIOR_POSTERIOR = (
    Plot(
        "traces",
        "Traces",
        "The slowest parameters, then the main indicators, after warm-up. Chains that have mixed lie on top of each "
        "other in one level band.",
        ("traces",),
        _traces,
    ),
    Plot(
        "prior_posterior",
        "Prior and posterior",
        "Where the data are informative, the posterior is much narrower than the prior, which then looks flat. A "
        "posterior that copies its prior, or piles up at a bound, rests on that assumption.",
        ("prior_posterior",),
        _prior_posterior,
    ),
)
REVIEWED_CHAINS = (
    TRACES,
    Plot(
        "ranks",
        "Ranks",
        "Where each chain's draws fall among all the draws. Chains that have mixed are all about level, at 0.05. A "
        "lone chain is shown in halves.",
        ("ranks",),
        _ranks,
    ),
    Plot(
        "running_quantiles",
        "Running quantiles",
        "Each chain's median, and its 5% and 95% quantiles (dashed), as draws are added. They should settle and agree.",
        ("running_quantiles",),
        _running_quantiles,
    ),
    Plot(
        "pairs",
        "Pairs of the slowest parameters",
        "Round clouds are easy to sample. A thin ridge shows parameters that the data cannot tell apart. Crosses are "
        "divergent draws.",
        ("traces",),
        _pairs,
    ),
    Plot(
        "energy",
        "Energy",
        "The changes should spread as widely as the energy itself, or more. If not, the chains reach the tails slowly.",
        ("energy",),
        _energy,
    ),
    PRIOR_POSTERIOR,
)
