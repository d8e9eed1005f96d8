"""Figures of the sampler's draws, for the pages of runs and of reviews."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lobster_assess.reporting.figures.panels import add_legend_from, add_panel, add_panels
from lobster_assess.reporting.figures.plot import Plot
from lobster_assess.reporting.figures.style import BLUE, FONT_SIZE, ORANGE, SMALL_FONT_SIZE
from lobster_assess.reporting.text.formatting import quantity_label
from lobster_assess.results.contents import AnyContents

_MOST_PAIRED = 5  # The number of quantities in the pairs plot.


def _quantity_labels(results: AnyContents) -> dict[str, str]:
    """Return the label of each parameter and indicator, with its unit where the results have one."""
    labels = {}
    for table in ("chain_summary", "parameters", "indicators"):
        if table in results.tables:
            for row in results.tables[table].itertuples():
                labels[row.name] = quantity_label(row.name, getattr(row, "unit", ""))
    return labels


def _traced_names(traces: pd.DataFrame) -> pd.Index:
    """Return the quantities in the table `traces`, with the slowest to mix first."""
    return traces.columns.drop(["chain", "draw", "diverging"])


def _mark_divergences(axes: Axes, x: pd.Series, y: pd.Series) -> None:
    axes.plot(x, y, "kx", markersize=6, label="Divergent")


def _draw_traces(figure: Figure, results: AnyContents) -> None:
    """Draw the path of each chain, with a panel for each quantity."""
    traces = results.tables["traces"]
    labels = _quantity_labels(results)
    names = _traced_names(traces)
    divergent = traces[traces.diverging]
    panels = add_panels(figure, len(names), columns=3, height=2)
    for axes, name in zip(panels, names, strict=True):
        for chain, draws in traces.groupby("chain"):
            axes.plot(draws.draw, draws[name], linewidth=0.4, alpha=0.7, label=f"Chain {chain + 1}")
        if len(divergent):
            _mark_divergences(axes, divergent.draw, divergent[name])
        axes.set(title=labels[name], xlabel="Draw")
    add_legend_from(figure, panels[-1])
    for line in figure.legends[0].get_lines():
        line.set_linewidth(2)  # The traces are too thin for their colours to be told apart in a legend.


def _draw_prior_posterior(figure: Figure, results: AnyContents) -> None:
    """Draw each parameter's posterior histogram under its prior density."""
    by_name = results.tables["prior_posterior"].groupby("name", sort=False)
    labels = _quantity_labels(results)
    panels = add_panels(figure, len(by_name), columns=4, height=1.45)
    for axes, (name, rows) in zip(panels, by_name, strict=True):
        axes.fill_between(rows.value, rows.posterior_density, step="mid", color=BLUE, alpha=0.5, label="Posterior")
        axes.plot(rows.value, rows.prior_density, color=ORANGE, label="Prior")
        axes.set(yticks=[], ylim=0)
        axes.set_title(labels[name], fontsize=SMALL_FONT_SIZE)
        axes.locator_params("x", nbins=4)
    figure.supylabel("Probability density", fontsize=FONT_SIZE)
    add_legend_from(figure, panels[-1])


def _draw_ranks(figure: Figure, results: AnyContents) -> None:
    """Draw a histogram of each chain's ranks among all the draws. A lone chain has been split into halves."""
    by_name = results.tables["ranks"].groupby("name", sort=False)
    labels = _quantity_labels(results)
    noun = "Chain" if results.tables["traces"].chain.nunique() > 1 else "Half"
    panels = add_panels(figure, len(by_name), columns=3, height=2)
    for axes, (name, rows) in zip(panels, by_name, strict=True):
        for chain, histogram in rows.groupby("chain"):
            axes.step(histogram["quantile"], histogram.share, where="mid", label=f"{noun} {chain + 1}")
        axes.set(title=labels[name], xlabel="Quantile of all draws", ylim=0)
    figure.supylabel(f"Share of the {noun.lower()}", fontsize=FONT_SIZE)
    add_legend_from(figure, panels[-1])


def _draw_running_quantiles(figure: Figure, results: AnyContents) -> None:
    """Draw each chain's median and 90% interval against the number of draws that they are taken from."""
    by_name = results.tables["running_quantiles"].groupby("name", sort=False)
    labels = _quantity_labels(results)
    panels = add_panels(figure, len(by_name), columns=3, height=2)
    for axes, (name, rows) in zip(panels, by_name, strict=True):
        for chain, quantiles in rows.groupby("chain"):
            (median_line,) = axes.plot(quantiles.draws, quantiles["median"], label=f"Chain {chain + 1}")
            axes.plot(quantiles.draws, quantiles[["q05", "q95"]], "--", color=median_line.get_color(), linewidth=0.9)
        axes.set(title=labels[name], xlabel="Draws so far")
    add_legend_from(figure, panels[-1])


def _draw_pairs(figure: Figure, results: AnyContents) -> None:
    """Draw the lower triangle of a scatter-plot matrix of the slowest quantities. A lone one is set against itself."""
    traces = results.tables["traces"]
    labels = _quantity_labels(results)
    names = _traced_names(traces)[:_MOST_PAIRED]
    divergent = traces[traces.diverging]
    side = max(len(names) - 1, 1)
    panels = add_panels(figure, side**2, columns=side, height=1.9, sharex="col", sharey="row")
    for index, axes in enumerate(panels):
        row, column = divmod(index, side)
        if column > row:
            axes.remove()
            continue
        x_name = names[column]
        y_name = names[min(row + 1, len(names) - 1)]
        axes.scatter(traces[x_name], traces[y_name], s=3, c=BLUE, alpha=0.25, linewidths=0)
        _mark_divergences(axes, divergent[x_name], divergent[y_name])
        axes.locator_params(axis="x", nbins=3)
        axes.set_xlabel(labels[x_name] if row == side - 1 else "", fontsize=SMALL_FONT_SIZE)
        axes.set_ylabel(labels[y_name] if column == 0 else "", fontsize=SMALL_FONT_SIZE)


def _draw_energy(figure: Figure, results: AnyContents) -> None:
    """Draw the distribution of the Hamiltonian's energy, and that of its change between successive draws."""
    axes = add_panel(figure, height=2.4)
    rows = results.tables["energy"]
    axes.fill_between(rows.energy, rows.levels, step="mid", color=BLUE, alpha=0.5, label="Energy, less its mean")
    axes.step(rows.energy, rows.changes, where="mid", color=ORANGE, label="Its change from draw to draw")
    axes.set(xlabel="Energy", ylabel="Probability density", ylim=0)
    add_legend_from(figure, axes)


_TRACES_PLOT = Plot(
    name="traces",
    title="Traces",
    caption="The slowest parameters, then the main indicators, after warm-up. Chains that have mixed lie on top of "
    "each other in one level band.",
    tables=("traces",),
    draw=_draw_traces,
)

_PRIOR_POSTERIOR_PLOT = Plot(
    name="prior_posterior",
    title="Prior and posterior",
    caption="Where the data are informative, the posterior is much narrower than the prior, which then looks flat. "
    "A posterior that copies its prior, or piles up at a bound, rests on that assumption.",
    tables=("prior_posterior",),
    draw=_draw_prior_posterior,
)

RUN_CHAIN_PLOTS = (_TRACES_PLOT, _PRIOR_POSTERIOR_PLOT)

REVIEW_CHAIN_PLOTS = (
    _TRACES_PLOT,
    Plot(
        name="ranks",
        title="Ranks",
        caption="Where each chain's draws fall among all the draws. Chains that have mixed are all about level, at "
        "0.05. A lone chain is shown in halves.",
        tables=("ranks",),
        draw=_draw_ranks,
    ),
    Plot(
        name="running_quantiles",
        title="Running quantiles",
        caption="Each chain's median, and its 5% and 95% quantiles (dashed), as draws are added. They should settle "
        "and agree.",
        tables=("running_quantiles",),
        draw=_draw_running_quantiles,
    ),
    Plot(
        name="pairs",
        title="Pairs of the slowest parameters",
        caption="Round clouds are easy to sample. A thin ridge shows parameters that the data cannot tell apart. "
        "Crosses are divergent draws.",
        tables=("traces",),
        draw=_draw_pairs,
    ),
    Plot(
        name="energy",
        title="Energy",
        caption="The changes should spread as widely as the energy itself, or more. If not, the chains reach the "
        "tails slowly.",
        tables=("energy",),
        draw=_draw_energy,
    ),
    _PRIOR_POSTERIOR_PLOT,
)
