"""Figures of the sampler's draws."""

from matplotlib.figure import Figure

from lobster_assess.reporting.drawing import BLUE, ORANGE, Plot, key_below, panels
from lobster_assess.reporting.wording import label
from lobster_assess.runs.folder import Contents


def _labels(results: Contents) -> dict[str, str]:
    tables = (results.tables["parameters"], results.tables["indicators"])
    return {name: label(name, unit) for rows in tables for name, unit in zip(rows.name, rows.unit, strict=True)}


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


CHAINS = (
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
